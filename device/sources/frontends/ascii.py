"""A line of numbers for each sample. `!` stands for lead-off, and `nan` for a missing value."""

import math
import re
from dataclasses import replace

import numpy as np

from beatwise.device.leads import standard_lead
from beatwise.errors import InputError
from beatwise.kernels.findings import unknown_names
from beatwise.kernels.samples import LEAD_OFF, LEADS, MAX_CHANNELS, MISSING, Samples

from . import protocol
from .converters import ConverterWatch, has_converter, recognise_converter
from .profile import Profile

MAX_LINE_BYTES = 1024
# Junk passes for a line now and then, but not for this many alike in a row.
_LINES_TO_LOCK = 8
# No ECG in millivolts is whole numbers of this size, so they are a converter's counts.
_LEAST_RAW_COUNT = 50
_OFF = -math.inf
# float() would read 1_0 as ten.
_SEPARATORS = bytes.maketrans(b",;_", b"  ?")
_LABEL = re.compile(rb"([A-Za-z]\w*) *: *")
_TEXT = re.compile(rb"#[ -~\t]*|(?=.*[A-Za-z])[ -~\t]{2,}")

Row = list[float]


def _parse(line: bytes) -> Row | None:
    if b":" in line:
        line = _LABEL.sub(b" ", line)
    try:
        return list(map(float, line.replace(b"!", b"-inf").translate(_SEPARATORS).split())) or None
    except ValueError:
        return None


def _stands_out(rows: list[Row]) -> bool:
    """Whether the first value could be the tail of a number like the ones after it."""
    first, *rest = (row[0] for row in rows)
    rest = [value for value in rest if math.isfinite(value)]
    if not rest or not math.isfinite(first):
        return False
    return abs(first - rest[0]) > 2 * (max(rest) - min(rest))


class Decoder(protocol.Decoder):
    def __init__(self, profile: Profile, *, from_start: bool = False) -> None:
        super().__init__(profile, from_start=from_start)
        self._width = 0
        self._names: list[str] = []
        self._suspect = not from_start
        self._watch = ConverterWatch(profile, self.notes) if has_converter(profile) else None

    def reset(self) -> None:
        self._partial = b""
        self._overlong = False
        # The next line may lack its beginning.
        self._suspect = True
        self._locked = False
        self._waiting: list[Row] = []

    def feed(self, data: bytes) -> Samples:
        *lines, self._partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        rows: list[Row] = []
        for line in lines:
            if self._overlong or len(line) > MAX_LINE_BYTES:
                self._overlong = False
                self._reject(line, rows)
                self._suspect = True
            elif line.strip():
                self._take(line, rows)
            elif not self._locked:
                self._suspect = False
        if len(self._partial) > MAX_LINE_BYTES:
            self.skipped_bytes += len(self._partial)
            self._partial, self._overlong = b"", True
        return self._convert(rows)

    def finish(self) -> Samples:
        # A line without its end is dropped: it may be the 51 of 512.
        block = self._convert(self._lock() if self._waiting and not self.skipped_bytes else [])
        return self._join([block, *self._watch.finish()]) if self._watch else block

    def diagnose(self, data: bytes) -> str | None:
        if data.count(b"!") > len(data) // 4:
            return "it only reports lead-off: attach the electrodes, and name them with --leads"
        at = self.profile.channels[0] if self._watch else 0
        values = [row[at] for row in map(_parse, data.splitlines()[1:-1]) if row and row[at:]]
        if self._watch and len(values) > _LINES_TO_LOCK and not recognise_converter(values):
            return (
                f"its values rest near {sorted(values)[len(values) // 2]:g}, which fits no usual "
                "ADC: attach the electrodes, or give --scale"
            )
        return None

    def _take(self, line: bytes, rows: list[Row]) -> None:
        row = _parse(line)
        if row is None:
            text = _TEXT.fullmatch(line)
            if not (text and line.startswith(b"#")):
                self._reject(line, rows)
                if not self._width:
                    self._note_names(line.translate(_SEPARATORS).split())
            self._suspect = not text or (self._locked and not line.startswith(b"#"))
            return
        if row == [_OFF]:
            row *= self._width or len(self.profile.wiring)
        suspect, self._suspect = self._suspect, False
        if suspect or not row or len(row) != (self._width or len(row)):
            self._reject(line, rows)
        elif self._locked:
            rows.append(row)
        else:
            if self._waiting and len(row) != len(self._waiting[0]):
                self._waiting.clear()
            self._note_names(_LABEL.findall(line))
            self._waiting.append(row)
            if len(self._waiting) == _LINES_TO_LOCK:
                rows += self._lock()

    def _reject(self, line: bytes, rows: list[Row]) -> None:
        self.skipped_bytes += len(line)
        self._waiting.clear()
        if self._locked:
            self.lost_samples += 1
            rows.append([math.nan] * self._width)

    def _note_names(self, words: list[bytes]) -> None:
        names = [standard_lead(word.decode("latin-1")) for word in words]
        if names and all(names) and len(set(names)) == len(names):
            self._names = [name for name in names if name]

    def _lock(self) -> list[Row]:
        rows, self._waiting, self._locked = self._waiting, [], True
        if not self._width:
            # A pipe may itself have joined the stream in mid-line.
            if self.from_start and not self.skipped_bytes and _stands_out(rows):
                del rows[0]
            self._describe(rows)
        return rows

    def _describe(self, rows: list[Row]) -> None:
        profile, width = self.profile, len(rows[0])
        if profile.wiring and len(profile.wiring) != width:
            raise InputError(
                f"each line holds {width} numbers, but the leads are {','.join(profile.wiring)}: "
                "name every column with --leads, using - for a column that is not an ECG"
            )
        if not profile.wiring:
            if width > MAX_CHANNELS:
                raise InputError(
                    f"each line holds {width} numbers: name up to {MAX_CHANNELS} with --leads, "
                    "using - for the others"
                )
            names = self._names
            if len(names) != width:
                # The signal path checks the limb leads against each other, so a wrong order shows.
                names = list(LEADS) if width == len(LEADS) else unknown_names(width)
            profile = replace(profile, wiring=tuple(names))
        values = [row[n] for row in rows for n in profile.channels if math.isfinite(row[n])]
        whole = all(value % 1 == 0 for value in values)
        raw = whole and max(map(abs, values), default=0) >= _LEAST_RAW_COUNT
        if raw and not profile.scale_given and not profile.limits:
            profile = replace(profile, uv_per_count=1.0, scale_known=False)
        self.profile, self._width = profile, width

    def _convert(self, rows: list[Row]) -> Samples:
        if not rows:
            return self.missing(0)
        values = np.array(rows).take(self.profile.channels, axis=1)
        if self._watch:
            refused = self._watch.refused
            block = self._join(self._watch.convert(values))
            self.lost_samples += self._watch.refused - refused
            return block
        block = self.profile.to_microvolts(values)
        block[values == _OFF] = LEAD_OFF
        return block


class Encoder(protocol.Encoder):
    # Tells the reader that the first line is whole.
    greeting = b"\r\n"

    def encode(self, block_uv: Samples) -> bytes:
        profile = self.profile
        values = np.zeros((len(block_uv), len(profile.wiring)))
        if profile.limits:
            values[:, profile.channels], decimals = profile.to_counts(block_uv), 0
        else:
            values[:, profile.channels] = block_uv / profile.uv_per_count + profile.offset
            decimals = max(0, math.ceil(math.log10(abs(profile.uv_per_count))))
        for mark, value in (LEAD_OFF, _OFF), (MISSING, math.nan):
            rows, columns = np.nonzero(block_uv == mark)
            values[rows, np.take(profile.channels, columns)] = value
        line = ",".join([f"%.{decimals}f"] * values.shape[1]) + "\r\n"
        text = line * len(values) % tuple(values.ravel().tolist())
        return text.replace("-inf", "!").encode()
