"""Keeps the recordings in a folder under a size, by deleting the oldest parts."""

import contextlib
import re
from collections.abc import Collection
from pathlib import Path

# Nothing but what the recorder writes is counted, or ever deleted.
_OURS = re.compile(r"(ecg_\d{8}_\d{6}(?:x\d+)?)_(\d{3,})\.(hea|dat|qrs|jsonl|leadoff)")


def stored_parts(directory: Path, session: str) -> dict[str, dict[Path, int]]:
    """The files of each part with their sizes, oldest part first.

    A Pi's clock may be behind after a boot, so the running `session` is the newest by right.
    """
    found = []
    for path in directory.iterdir():
        if match := _OURS.fullmatch(path.name):
            with contextlib.suppress(FileNotFoundError):
                age = match[1] == session, match[1], int(match[2])
                # The header goes first, so that no record is ever left without its samples.
                found.append((age, match[3] != "hea", path, path.lstat().st_size))
    parts: dict[str, dict[Path, int]] = {}
    for _, _, path, size_bytes in sorted(found):
        parts.setdefault(path.stem, {})[path] = size_bytes
    return parts


def surplus(
    parts: dict[str, dict[Path, int]], limit_bytes: int, keep: Collection[str]
) -> list[str]:
    """The oldest parts, without which the rest fit."""
    excess_bytes = sum(sum(files.values()) for files in parts.values()) - limit_bytes
    names = []
    for name, files in parts.items():
        if excess_bytes > 0 and name not in keep:
            names.append(name)
            excess_bytes -= sum(files.values())
    return names
