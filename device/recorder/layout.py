"""The files of one part of a session. docs/recordings.md describes them."""

import json
import re
import struct
from collections.abc import Iterable
from dataclasses import asdict, dataclass

import numpy as np

from beatwise.device.events import Beat
from beatwise.device.headlines import kind_of
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MAX_UV, MISSING, Samples

VERSION = 1
SAMPLE_BYTES = 3
LEAD_OFF_HEADING = f"# beatwise-lead-off {VERSION}\n"
END_OF_ANNOTATIONS = b"\0\0"
# WFDB's format 24 holds exactly the core's range of microvolts, and this one value more.
_INVALID = -MAX_UV - 1
_COMMENT = re.compile(r"^# beatwise-recording (\d+) (.*)$", re.MULTILINE)
# N, S, V, Q, and | for an artefact, which WFDB does not count as a beat.
_BEAT_CODES = {
    "normal": 1,
    "supraventricular": 9,
    "ventricular": 5,
    "unclassified": 13,
    "noise": 16,
}
_NOTE, _RHYTHM, _SKIP, _AUX = 22, 28, 59, 63


@dataclass(frozen=True)
class PartInfo:
    """`first_sample` counts from the start of the session."""

    session: str
    first_sample: int
    format: SignalFormat
    model: str | None
    threshold: float | None
    started: str


def header_text(name: str, info: PartInfo, samples: int | None, checksums: list[int]) -> str:
    """Without `samples`, WFDB readers take the length from the signal file, however it ends."""
    format = info.format
    unit = "mV" if format.scale_known else "NU"
    length = "" if samples is None else f" {samples}"
    lines = [f"{name} {len(format.leads)} {format.rate_hz:.10g}{length}"]
    for lead, checksum in zip(format.leads, checksums, strict=True):
        label = re.sub(r"[^\w .+-]", "_", lead, flags=re.ASCII)
        lines.append(f"{name}.dat 24 1000(0)/{unit} 24 0 0 {checksum} 0 {label}")
    lines.append(f"# beatwise-recording {VERSION} {json.dumps(asdict(info))}")
    return "\n".join(lines) + "\n"


def parse_header(text: str) -> PartInfo | None:
    """None for a WFDB header that is not ours."""
    match = _COMMENT.search(text)
    if not match:
        return None
    if match[1] != str(VERSION):
        raise InputError(f"this recording is version {match[1]}, not {VERSION}: upgrade Beatwise")
    try:
        fields = json.loads(match[2])
        format = fields["format"]
        return PartInfo(
            str(fields["session"]),
            int(fields["first_sample"]),
            SignalFormat(
                float(format["rate_hz"]),
                tuple(map(str, format["leads"])),
                bool(format["scale_known"]),
                float(format["highpass_hz"]),
                bool(format.get("modified")),
            ),
            fields["model"] and str(fields["model"]),
            fields["threshold"] and float(fields["threshold"]),
            str(fields["started"]),
        )
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise InputError(
            "the beatwise-recording line of a header is damaged: delete that line to read the "
            "part as a plain WFDB record"
        ) from error


def to_stored(block_uv: Samples) -> Samples:
    return np.where(block_uv <= LEAD_OFF, _INVALID, block_uv.clip(-MAX_UV, MAX_UV)).astype("<i4")


def pack(stored: Samples) -> bytes:
    return stored.reshape(-1, 1).view(np.uint8)[:, :SAMPLE_BYTES].tobytes()


def unpack(data: bytes, channels: int) -> Samples:
    wide = np.zeros((len(data) // SAMPLE_BYTES, 4), np.uint8)
    wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, SAMPLE_BYTES)
    stored = (wide.view("<i4") >> 8).reshape(-1, channels)
    return np.where(stored == _INVALID, MISSING, stored).astype(np.int32)


def annotation(beat: Beat, interval: int) -> bytes:
    """A beat in the MIT annotation format, `interval` samples after the last annotation."""
    note = f"{beat.cause}" if beat.probability is None else f"p={beat.probability:.3f}"
    return _annotation(_BEAT_CODES[kind_of(beat)], interval, note)


def annotation_file(
    beats: Iterable[Beat], irregular_s: Iterable[tuple[float, float]], rate_hz: float
) -> bytes:
    """Beats, and the spans of irregular rhythm under the names that WFDB's `epicmp` compares."""
    changes = [
        (time_s, name)
        for span_s in irregular_s
        for time_s, name in zip(span_s, ("(AFIB", "(N"), strict=True)
    ]
    marks: list[tuple[float, Beat | str]] = [*changes, *((beat.time_s, beat) for beat in beats)]
    parts, last = [_annotation(_NOTE, 0, f"## time resolution: {rate_hz:.10g}")], 0
    for time_s, mark in sorted(marks, key=lambda each: each[0]):
        interval = round(time_s * rate_hz) - last
        last += interval
        parts.append(
            annotation(mark, interval)
            if isinstance(mark, Beat)
            else _annotation(_RHYTHM, interval, mark)
        )
    return b"".join(parts) + END_OF_ANNOTATIONS


def _annotation(code: int, interval: int, note: str) -> bytes:
    data = b""
    while interval > 1023:
        skip = min(interval, 2**31 - 1)
        data += struct.pack("<3H", _SKIP << 10, skip >> 16, skip & 0xFFFF)
        interval -= skip
    words = struct.pack("<2H", code << 10 | interval, _AUX << 10 | len(note))
    return data + words + note.encode() + b"\0" * (len(note) % 2)
