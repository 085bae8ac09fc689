"""Copy a bundle to a board over ssh, install it, and run the benchmark there."""

import io
import re
import secrets
import shlex
import subprocess
import sys
import tarfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from beatwise.device.leads import standard_lead
from beatwise.device.model import choose_model
from beatwise.errors import BeatwiseError, InputError
from beatwise.firmware.files import Files

DEFAULT_PREFIX = "/opt/beatwise"
_SSH_FAILED = 255
_BENCH_FAILED = 3


@dataclass(frozen=True)
class Step:
    login: list[str]
    script: str

    def __str__(self) -> str:
        return f"{shlex.join(self.login)}:\n    {self.script}"

    def run(self, content: bytes | None = None) -> int:
        # The login shell may be any shell, so it only gets to start sh.
        command = [*self.login, shlex.join(["sh", "-c", self.script])]
        try:
            return subprocess.run(command, input=content).returncode
        except FileNotFoundError:
            raise InputError(f"{command[0]} is not installed: install OpenSSH's client") from None


@dataclass(frozen=True)
class Plan:
    """Two ssh commands, since the bundle and a sudo prompt cannot share one's input."""

    host: str
    copy: Step
    install: Step


def check_prefix(prefix: str) -> str:
    prefix = prefix.rstrip("/")
    if not re.fullmatch(r"(/\.?[A-Za-z0-9_][A-Za-z0-9_.-]*)+", prefix):
        raise InputError("--prefix must be an absolute path of letters, digits and _ . -")
    return prefix


def _bench(prefix: str, options: Mapping[str, Any]) -> list[str]:
    """Of the model that the service will use, where that is known; else of every model."""
    command = [f"{prefix}/current/bin/beatwise", "bench"]
    if "model" in options:
        return [*command, "--model", f"{prefix}/current/model.tflite"]
    model = choose_model(standard_lead(lead) or "" for lead in options.get("leads", "").split(","))
    return [*command, "--model", model.info.name] if model else command


def plan(host: str, *, ssh: str, prefix: str, options: Mapping[str, Any]) -> Plan:
    if not re.fullmatch(r"(\w[\w.-]*@)?[\w:][\w.:%-]*", host, re.ASCII):
        raise InputError(f"{host!r} is not a host: give it as user@host")
    try:
        client = shlex.split(ssh)
    except ValueError:
        client = []
    if not client:
        raise InputError("--ssh is not a command: give one such as 'ssh -p 2222'")
    prefix = check_prefix(prefix)
    folder = f"/tmp/beatwise-{secrets.token_hex(8)}"
    copy = f"mkdir -m 700 {folder} && {{ tar -xzmf - -C {folder} || ! rm -rf {folder}; }}"
    install = (
        f'trap "rm -rf {folder}" EXIT; as=sudo; [ "$(id -u)" != 0 ] || as=; '
        f"$as sh {folder}/install.sh {prefix} || exit 1; "
        f"{shlex.join(_bench(prefix, options))} || exit {_BENCH_FAILED}"
    )
    terminal = ["-t"] if sys.stdin and sys.stdin.isatty() else []
    return Plan(host, Step([*client, host], copy), Step([*client, *terminal, host], install))


def _archive(files: Files) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=6) as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def deploy(files: Files, steps: Plan) -> None:
    """What the board prints passes through: the benchmark on stdout, progress on stderr."""
    status = steps.copy.run(_archive(files))
    if status == _SSH_FAILED:
        raise BeatwiseError(f"cannot log in to {steps.host}: check that `ssh {steps.host}` works")
    if status:
        raise BeatwiseError(f"cannot copy the bundle to {steps.host}: check for space in its /tmp")
    status = steps.install.run()
    if status == _SSH_FAILED:
        raise BeatwiseError(f"the connection to {steps.host} was lost: run this again")
    if status == _BENCH_FAILED:
        raise BeatwiseError(
            f"Beatwise is running on {steps.host}, but its benchmark failed: see above, and "
            "choose a smaller model or a faster board"
        )
    if status:
        raise BeatwiseError(
            f"the installation on {steps.host} failed: fix the error shown above, and run this "
            "again"
        )
