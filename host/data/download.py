"""Fetch the databases from PhysioNet or a mirror: checked, and resumable at any point."""

import hashlib
import logging
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import requests

from beatwise.errors import BeatwiseError, InputError
from beatwise.host.progress import progress

PHYSIONET = "https://physionet.org/files"


class Database(NamedTuple):
    address: str
    wanted: str  # a pattern for the names of its files that are of use


# No part starts with a dot, so a name cannot lead out of the folder.
_NAME = r"\w[\w-]*"
_WHOLE = rf"({_NAME}/)*{_NAME}\.(hea|dat|xyz|atr|csv)"
DATABASES = {
    "ptbxl": Database("ptb-xl/1.0.3", _WHOLE),
    "ptbdb": Database("ptbdb/1.0.0", _WHOLE),
    "mitdb": Database("mitdb/1.0.0", _WHOLE),
    "nstdb": Database("nstdb/1.0.0", _WHOLE),
    "cinc2017": Database(
        "challenge-2017/1.0.0",
        rf"training/({_NAME}/)*A\d+\.(hea|mat)|(training/)?REFERENCE(-v3)?\.csv",
    ),
    "afdb": Database("afdb/1.0.0", rf"{_NAME}\.(hea|atr|qrs)"),
    "nsrdb": Database("nsrdb/1.0.0", rf"{_NAME}\.(hea|atr)"),
    "qtdb": Database("qtdb/1.0.0", rf"{_NAME}\.(hea|dat|atr|q1c)"),
    "ludb": Database("ludb/1.0.1", rf"(data/)?{_NAME}\.(hea|dat|csv|i{{1,3}}|av[rlf]|v[1-6])"),
    "ltstdb": Database("ltstdb/1.0.0", rf"{_NAME}\.(hea|dat|sta)"),
}
MAX_FILE_BYTES = 512 << 20
_INDEX = "SHA256SUMS.txt"
_ENTRY = re.compile(r"^([0-9a-f]{64}) [ *]?(\S.*?)\r?$", re.MULTILINE)
_CONNECTIONS = 4
_ATTEMPTS = 4
_TIMEOUT_S = 30
_CHUNK_BYTES = 1 << 14

log = logging.getLogger(__name__)


def download(database: str, folder: Path, *, url: str = PHYSIONET, small: bool = False) -> int:
    """Complete `folder / database`; returns how many files were fetched.

    A file that is already there is never replaced. `small` takes PTB-XL at 100 Hz, not 500 Hz.
    """
    if not re.match(r"https?://\w", url):
        raise InputError(f"--url is {url!r}: give an address that starts with https:// or http://")
    root = folder / database
    fetcher = _Fetcher(f"{url.rstrip('/')}/{DATABASES[database].address}", root)
    wanted = re.compile(rf"{DATABASES[database].wanted}|LICENSE\.txt", re.ASCII)
    unwanted = "records500/" if small else "records100/"
    sums = {
        name: digest
        for digest, name in _ENTRY.findall(fetcher.index())
        if wanted.fullmatch(name) and not name.startswith(unwanted)
    }
    if not sums:
        raise BeatwiseError(f"{fetcher.url}/{_INDEX} lists no records: check --url")
    # The label tables come first, so that a download that was stopped is already of use.
    missing = sorted((n for n in sums if not (root / n).exists()), key=lambda n: ("/" in n, n))
    pool = ThreadPoolExecutor(_CONNECTIONS)
    try:
        done = pool.map(lambda name: fetcher.fetch(name, sums[name]), missing)
        for _ in progress(
            done, database, "file", total=len(sums), initial=len(sums) - len(missing)
        ):
            pass
    finally:
        fetcher.stopped.set()
        pool.shutdown(cancel_futures=True)
    differing = [n for n in sorted(sums.keys() - missing) if _sha256(root / n) != sums[n]]
    if differing:
        log.warning(
            "%s: kept %d files that differ from the published ones, such as %s: "
            "delete a file to fetch it again",
            *(database, len(differing), differing[0]),
        )
    return len(missing)


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


class _Fetcher:
    def __init__(self, url: str, root: Path) -> None:
        self.url = url
        self.root = root
        self.stopped = threading.Event()
        self._local = threading.local()

    def index(self) -> str:
        path = self.root / f"{_INDEX}.part"
        path.unlink(missing_ok=True)
        self._complete(_INDEX, path)
        text = path.read_text("ascii", "replace")
        path.unlink()
        return text

    def fetch(self, name: str, digest: str) -> None:
        part = self.root / f"{name}.part"
        # The second round starts from nothing, in case the part left from before was the fault.
        for _ in range(2):
            self._complete(name, part)
            if self.stopped.is_set():
                return
            if _sha256(part) == digest:
                part.replace(self.root / name)
                return
            part.unlink()
        raise BeatwiseError(f"{self.url}/{name} fails its checksum: try later, or another --url")

    def _complete(self, name: str, part: Path) -> None:
        for attempt in range(_ATTEMPTS):
            try:
                return self._append(name, part)
            except requests.RequestException as error:
                status = None if error.response is None else error.response.status_code
                lasting = status is not None and status < 500 and status != 429
                if lasting or attempt == _ATTEMPTS - 1 or self.stopped.wait(0.2 * 3**attempt):
                    raise BeatwiseError(
                        f"could not fetch {self.url}/{name} ({status or type(error).__name__}): "
                        "check the network and --url, then run this again to resume"
                    ) from error
        return None

    def _append(self, name: str, part: Path) -> None:
        if not hasattr(self._local, "session"):
            self._local.session = requests.Session()
        have = part.stat().st_size if part.exists() else 0
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
        with self._local.session.get(
            f"{self.url}/{name}", headers=headers, stream=True, timeout=_TIMEOUT_S
        ) as response:
            if have and response.status_code == requests.codes.range_not_satisfiable:
                return
            response.raise_for_status()
            part.parent.mkdir(parents=True, exist_ok=True)
            with part.open(
                "ab" if response.status_code == requests.codes.partial else "wb"
            ) as file:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    if self.stopped.is_set():
                        return
                    if file.tell() + len(chunk) > MAX_FILE_BYTES:
                        raise BeatwiseError(
                            f"{self.url}/{name} is over {MAX_FILE_BYTES >> 20} MB, "
                            "too large for a file of these databases: check --url"
                        )
                    file.write(chunk)
