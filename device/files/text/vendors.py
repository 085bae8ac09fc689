"""Exports whose headers say more than a name and a unit. Each function describes every column."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from beatwise.device.files.raw_file import Channel
from beatwise.device.sources.frontends import get_profile
from beatwise.errors import InputError

from .dialect import NUMBER, kind_of
from .layout import Layout

# The range of PLUX's ECG sensors is the supply over the gain.
_BITALINO = get_profile("bitalino")
_BITALINO_RANGE_UV = 2**10 * _BITALINO.uv_per_count
_BIOSIGNALSPLUX_RANGE_UV = 3.0e6 / 1019
_BRAINFLOW_BOARDS = {
    15: ("Ganglion", 4, 200),
    24: ("Cyton", 8, 250),
    32: ("Cyton with Daisy", 16, 125),
}


@dataclass(frozen=True)
class Export:
    columns: list[Channel]
    note: str
    rate_hz: float | None = None


def recognise(layout: Layout, columns: list[Channel]) -> Export | None:
    readers: list[Callable[[Layout, list[Channel]], Export | None]]
    readers = [_opensignals, _openbci, _brainflow]
    return next(filter(None, (reader(layout, columns) for reader in readers)), None)


def _opensignals(layout: Layout, columns: list[Channel]) -> Export | None:
    line = next((line for line in layout.preamble if '"sampling rate"' in line), None)
    if line is None or '"sensor"' not in line:
        return None
    described: list[Channel] = []
    try:
        devices = json.JSONDecoder().raw_decode(line[line.index("{") :])[0].values()
        for device in sorted(devices, key=lambda device: device.get("position", 0)):
            sensors, rate_hz = device["sensor"], float(device["sampling rate"])
            digital = len(device["column"]) - len(sensors)
            described += [Channel(0, "digital" if i else "nSeq") for i in range(digital)]
            resolutions = device["resolution"][-len(sensors) :]
            for sensor, bits in zip(sensors, resolutions, strict=True):
                # The header does not always say that the counts were converted.
                cells = (cell for row in layout.sample for cell in row[len(described) :][:1])
                fractions = any(kind_of(cell) == NUMBER and float(cell) % 1 for cell in cells)
                described.append(_sensor(device, sensor, bits, fractions))
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError("the OpenSignals header is damaged: export the file again") from error
    described += [Channel(0, "other")] * len(columns)
    scale = ", at the ECG sensor's nominal scale" * any(c.zero for c in described)
    numbered = [replace(c, number=i + 1) for i, c in enumerate(described[: len(columns)])]
    return Export(numbered, f"Read as an OpenSignals export{scale}.", rate_hz)


def _sensor(device: dict[str, Any], sensor: str, bits: int, fractions: bool) -> Channel:
    if not sensor.upper().startswith("ECG"):
        return Channel(0, "raw" if sensor.upper() == "RAW" else "other")
    bitalino = "bitalino" in device.get("device", "")
    highpass_hz = _BITALINO.highpass_hz if bitalino else 0.0
    if fractions or device.get("convertedValues"):
        return Channel(0, "ECG", 1000, highpass_hz=highpass_hz)
    range_uv = _BITALINO_RANGE_UV if bitalino else _BIOSIGNALSPLUX_RANGE_UV
    return Channel(0, "ECG", range_uv / 2.0**bits, 2.0 ** (bits - 1), highpass_hz)


def _openbci(layout: Layout, columns: list[Channel]) -> Export | None:
    preamble = "\n".join(layout.preamble)
    if "%OpenBCI" not in preamble:
        return None
    stated = re.search(r"Number of channels = (\d+)", preamble)
    named = sum("EXG" in column.name for column in columns)
    room = max((n for n in (4, 8, 16) if n < len(columns)), default=1)
    channels = named or (int(stated[1]) if stated else room)
    return Export(_exg(columns, channels), "Read as an OpenBCI GUI export, in microvolts.")


def _brainflow(layout: Layout, columns: list[Channel]) -> Export | None:
    """BrainFlow writes no header. Rows end in a Unix time and a marker; boards differ in width."""
    cells = layout.dialect.cells(layout.first_row)
    if any(column.name for column in columns) or len(cells) not in _BRAINFLOW_BOARDS:
        return None
    if set(map(kind_of, cells)) != {NUMBER} or not 1e9 < float(cells[-2]) < 1e10:
        return None
    board, channels, rate_hz = _BRAINFLOW_BOARDS[len(cells)]
    columns = _exg(columns, channels)
    columns[-2] = replace(columns[-2], name="time (s)")
    return Export(columns, f"Inferred a BrainFlow export from a {board}, in microvolts.", rate_hz)


def _exg(columns: list[Channel], channels: int) -> list[Channel]:
    """A sample counter, the channels, then whatever else the board sends."""
    first = [Channel(1, "index")]
    first += [Channel(i + 2, f"EXG Channel {i}", 1.0) for i in range(channels)]
    rest = [Channel(column.number, column.name) for column in columns[len(first) :]]
    return (first + rest)[: len(columns)]
