"""Where the browser view listens, and whom it answers."""

import errno
import ipaddress
import os
import re
import secrets
import socket
from pathlib import Path

from beatwise.errors import InputError

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+?)\.?)(?::[0-9]{1,5})?")


def _token() -> str:
    """A new one each run, unless a service keeps it in a file so that open pages can reconnect."""
    token, name = secrets.token_urlsafe(16), os.environ.get("BEATWISE_TOKEN_FILE")
    if not name:
        return token
    with open(name, "a+b", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.seek(0)
        kept = file.read(256).strip()
        if not kept:
            file.write(token.encode())
            return token
    if not re.fullmatch(rb"[\w-]{16,128}", kept):
        raise InputError(f"{Path(name)} holds no token: delete it, and a new one is made")
    return kept.decode()


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"there is no port {port}: give --web-port from 0 to 65535")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
            raise InputError(
                f"port {port} is in use or reserved: choose another with --web-port"
            ) from None
        raise InputError(
            f"cannot serve on {host!r}: give --web-host an address of this machine, or 0.0.0.0"
        ) from None


class Access:
    def __init__(self, host: str, port: int) -> None:
        self.listener = _listen(host, port)
        bound, port = self.listener.getsockname()[:2]
        address, machine = ipaddress.ip_address(bound), socket.gethostname().lower()
        self._local = address.is_loopback
        self._names = {"localhost", host.lower()}
        self._token = None
        if not self._local:
            self._names |= {machine, *(f"{machine}.{end}" for end in ("local", "lan", "home.arpa"))}
            try:
                self._token = _token()
            except (OSError, InputError):
                self.listener.close()
                raise
        if address.is_unspecified:
            host = machine if "." in machine else f"{machine}.local"
        host = f"[{host}]" if ":" in host else host
        self.url = f"http://{host}:{port}/" + (f"?token={self._token}" if self._token else "")

    def refusal(self, host_header: str | None, token: str | None) -> str | None:
        if not self._knows(host_header or ""):
            return "Beatwise does not answer to this host name: use its IP address."
        given = (token or "").encode(errors="replace")
        if self._token and not secrets.compare_digest(given, self._token.encode()):
            return "The token is missing or wrong: open the whole address that Beatwise printed."
        return None

    def _knows(self, host_header: str) -> bool:
        """Another site can point its own name at this machine, but cannot be an IP address."""
        match = _HOST.fullmatch(host_header.lower())
        if not match:
            return False
        try:
            return ipaddress.ip_address(match[1] or match[2]).is_loopback or not self._local
        except ValueError:
            return match[2] in self._names
