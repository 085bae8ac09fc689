"""An IIO device's attributes under /sys, and the layout of the scans in its buffer."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatwise.errors import BeatwiseError, InputError

_DEVICES = "sys/bus/iio/devices"
_TYPE = re.compile(r"(le|be):([su])(\d+)/(8|16|32|64)(?:>>(\d+))?")


def named(root: Path, pattern: str) -> dict[Path, str]:
    """The name of each IIO device or trigger whose folder matches."""
    files = sorted((root / _DEVICES).glob(f"{pattern}/name"))
    return {file.parent: file.read_text().strip() for file in files}


class Device:
    def __init__(self, root: Path, wanted: str) -> None:
        """`wanted` is a driver's name for the chip, `deviceN`, or empty for the only device."""
        devices = named(root, "iio:device*")
        found = [
            path
            for path, name in devices.items()
            if wanted.lower() in ("", name.lower(), path.name.removeprefix("iio:"))
        ]
        if not found and wanted.lower() == "ads1115":
            # Older kernels give both chips this name.
            found = [path for path, name in devices.items() if name == "ads1015"]
        if not devices:
            raise InputError(
                "there is no IIO device: add the ADC's overlay to /boot/firmware/config.txt, "
                "check its wiring and reboot"
            )
        if len(found) != 1:
            choices = ", ".join(f"{path.name} ({name})" for path, name in devices.items())
            raise InputError(f"iio:{wanted} matches {len(found)} devices: use one of {choices}")
        self.path = found[0]
        self.name = devices[self.path]
        self.node = root / "dev" / self.path.name

    def first(self, *names: str) -> str | None:
        return next((name for name in names if (self.path / name).exists()), None)

    def attribute(self, channel: int, name: str) -> str | None:
        """A channel's attribute may be its own, or shared by its type or by the whole device."""
        return self.first(f"in_voltage{channel}_{name}", f"in_voltage_{name}", name)

    def get(self, name: str) -> str:
        return (self.path / name).read_text().strip()

    def number(self, channel: int, name: str) -> float | None:
        attribute = self.attribute(channel, name)
        try:
            return None if attribute is None else float(self.get(attribute))
        except OSError:
            return None  # as when the driver was given no reference voltage


def set_until_exit(stack: contextlib.ExitStack, path: Path, value: object) -> None:
    """Write an attribute, and put back what it held when the stack closes."""
    before = path.read_text().strip()
    if before == str(value):
        return
    try:
        path.write_text(f"{value}\n")
    except PermissionError:
        raise
    except OSError as error:
        raise InputError(
            f"the driver refused {value} for {path.name} ({error.strerror}): try fewer channels, "
            "another --rate, or mode=polled in the source"
        ) from None

    @stack.callback
    def restore() -> None:
        with contextlib.suppress(OSError):
            path.write_text(f"{before}\n")


@dataclass(frozen=True)
class _Field:
    offset: int
    dtype: np.dtype
    signed: bool
    bits: int
    shift: int


class ScanLayout:
    """Elements lie in order of index, each aligned to its size, and the scan to the largest."""

    def __init__(self, elements: Sequence[tuple[int, str]]) -> None:
        """`elements` holds each one's `_index` and `_type`, in the order wanted from `decode`."""
        fields, end = {}, 0
        for index, text in sorted(elements):
            match = _TYPE.fullmatch(text)
            if not match or not 0 < int(match[3]) <= int(match[4]) - int(match[5] or 0):
                raise BeatwiseError(f"cannot decode IIO samples of type {text}: use mode=polled")
            size = int(match[4]) // 8
            dtype = np.dtype(f"{'<' if match[1] == 'le' else '>'}u{size}")
            end += -end % size
            fields[index] = _Field(end, dtype, match[2] == "s", int(match[3]), int(match[5] or 0))
            end += size
        self._fields = [fields[index] for index, _ in elements]
        self.size = end + -end % max(field.dtype.itemsize for field in self._fields)

    def decode(self, data: bytes) -> NDArray[np.int64]:
        """(scans, elements) from whole scans."""
        scans = np.frombuffer(data, np.uint8).reshape(-1, self.size)
        values = np.empty((len(scans), len(self._fields)), np.int64)
        for column, field in enumerate(self._fields):
            words = scans[:, field.offset : field.offset + field.dtype.itemsize].copy()
            # Up to the top and back down drops the unused bits on both sides and extends the sign.
            top = words.view(field.dtype)[:, 0].astype(np.uint64) << (64 - field.bits - field.shift)
            values[:, column] = (top.view(np.int64) if field.signed else top) >> (64 - field.bits)
        return values
