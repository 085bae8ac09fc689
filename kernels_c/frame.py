"""The `beatwise` frame, encoded and decoded by the same C as on a microcontroller."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.samples import LEADS, MAX_CHANNELS, Samples, lead_code

VERSION: int = lib.BW_FRAME_VERSION
_SEQUENCE_MASK = 0xFFFFFFFF


@dataclass(frozen=True)
class FrameFormat:
    """What every frame of samples says of itself. A channel of unknown placement reads `chN`."""

    rate_hz: float
    leads: tuple[str, ...]
    uv_per_count: float = 1.0
    scale_known: bool = True
    highpass_hz: float = 0.0
    lowpass_hz: float = 0.0
    sample_bytes: int = 3

    def struct(self) -> Any:
        """As a `bw_frame_format *`."""
        for what, value, least, most in [
            ("rate in Hz", self.rate_hz, 0.001, 4e6),
            ("number of channels", len(self.leads), 1, MAX_CHANNELS),
            ("scale in uV a count", self.uv_per_count, 1e-6, 4095),
            ("high-pass corner in Hz", self.highpass_hz, 0, 65),
            ("low-pass corner in Hz", self.lowpass_hz, 0, 65535),
            ("sample size in bytes", self.sample_bytes, 2, 3),
        ]:
            if not least <= value <= most:
                raise InputError(
                    f"a frame's {what} cannot be {value:g}: give {least:g} to {most:g}"
                )
        values = {
            "rate_millihz": round(self.rate_hz * 1000),
            "uv_per_count_q20": round(self.uv_per_count * lib.BW_FRAME_ONE_UV),
            "highpass_millihz": round(self.highpass_hz * 1000),
            "lowpass_hz": round(self.lowpass_hz),
            "scale_known": self.scale_known,
            "sample_bytes": self.sample_bytes,
            "channels": len(self.leads),
            "leads": [lead_code(lead) for lead in self.leads],
        }
        return ffi.new("bw_frame_format *", values)


@dataclass(frozen=True, eq=False)
class SampleFrame:
    """`lost` samples went missing just before these; if `restarted`, nobody knows how many."""

    format: FrameFormat
    uv: Samples
    sequence: int
    lost: int
    restarted: bool


@dataclass(frozen=True)
class EndFrame:
    """The samples have ended. The last `lost` of them never came."""

    lost: int


@dataclass(frozen=True, eq=False)
class EventFrame:
    """`event` is a `bw_event *`. `lost` events came before it; `restarted` marks a new stream."""

    event: Any
    sequence: int
    lost: int
    restarted: bool


@dataclass(frozen=True, eq=False)
class FindingFrame:
    """As an EventFrame, for the kinds of event that came after version 1."""

    event: Any
    lost: int


@dataclass(frozen=True)
class ModelFrame:
    """What makes the events, and from what input. `thresholds` are scores, one for each class."""

    format: FrameFormat
    name: str
    file_crc32: int
    leads: tuple[str, ...]
    classes: tuple[str, ...]
    thresholds: tuple[int, ...]


@dataclass(frozen=True)
class LoadFrame:
    """How hard the maker of the events has worked: see `bw_frame_load`."""

    busy_counts: int
    worst_step_counts: int
    counts_per_s: int
    stack_bytes: int
    queue_peak_bytes: int
    queue_bytes: int


Frame = SampleFrame | EndFrame | EventFrame | FindingFrame | ModelFrame | LoadFrame


class FrameDecoder:
    """Bytes in, cut anywhere; frames out. It drops what is damaged, and its memory is fixed."""

    def __init__(self) -> None:
        self._decoder = ffi.new("bw_frame_decoder *")
        self._frame = ffi.new("bw_frame *")
        self._format_struct = ffi.new("bw_frame_format *")
        self._event = ffi.new("bw_event *")
        self._lost_findings = 0
        self._last_format: tuple[bytes, FrameFormat] | None = None
        lib.bw_frame_decoder_init(self._decoder)

    @property
    def skipped_bytes(self) -> int:
        return self._decoder.skipped_bytes

    @property
    def other_version(self) -> int | None:
        """The version of any sound frames that were dropped for not being VERSION."""
        return self._decoder.other_version or None

    def feed(self, data: bytes) -> list[Frame]:
        start = ffi.from_buffer("uint8_t[]", data)
        frames: list[Frame] = []
        taken = 0
        while True:
            taken += lib.bw_frame_decode(
                self._decoder, start + taken, len(data) - taken, self._frame
            )
            if self._frame.type == lib.BW_FRAME_NONE:
                return frames
            if frame := self._read(self._frame):
                frames.append(frame)

    def _read(self, frame: Any) -> Frame | None:
        if frame.type == lib.BW_FRAME_SAMPLES:
            format = self._format(frame)
            uv = np.empty((frame.samples, len(format.leads)), np.int32)
            lib.bw_frame_read_samples(frame, ffi.from_buffer("int32_t[]", uv))
            return SampleFrame(format, uv, frame.sequence, frame.lost, bool(frame.restarted))
        if frame.type == lib.BW_FRAME_END:
            return EndFrame(frame.lost)
        if frame.type in (lib.BW_FRAME_EVENT, lib.BW_FRAME_FINDINGS):
            return self._gather(frame)
        if frame.type == lib.BW_FRAME_MODEL:
            return self._model(frame)
        load = ffi.new("bw_frame_load *")
        lib.bw_frame_read_load(frame, load)
        return LoadFrame(*(getattr(load, field.name) for field in fields(LoadFrame)))

    def _gather(self, frame: Any) -> EventFrame | FindingFrame | None:
        if frame.type == lib.BW_FRAME_FINDINGS:
            self._lost_findings += frame.lost
        if not lib.bw_frame_gather_event(frame, self._event):
            return None
        event, self._event = self._event, ffi.new("bw_event *")
        if frame.type == lib.BW_FRAME_EVENT:
            return EventFrame(event, frame.sequence, frame.lost, bool(frame.restarted))
        lost, self._lost_findings = self._lost_findings, 0
        return FindingFrame(event, lost)

    def _format(self, frame: Any) -> FrameFormat:
        struct = self._format_struct
        lib.bw_frame_read_format(frame, struct)
        raw = ffi.buffer(struct)[:]
        if self._last_format is None or raw != self._last_format[0]:
            codes = enumerate(struct.leads[0 : struct.channels], 1)
            format = FrameFormat(
                struct.rate_millihz / 1000,
                tuple(LEADS[code] if code < len(LEADS) else f"ch{n}" for n, code in codes),
                struct.uv_per_count_q20 / lib.BW_FRAME_ONE_UV,
                bool(struct.scale_known),
                struct.highpass_millihz / 1000,
                float(struct.lowpass_hz),
                struct.sample_bytes,
            )
            self._last_format = raw, format
        return self._last_format[1]

    def _model(self, frame: Any) -> ModelFrame:
        model = ffi.new("bw_frame_model *")
        lib.bw_frame_read_model(frame, model)
        text = ffi.unpack(model.names, model.names_bytes - 1).decode(errors="replace")
        # The names come off a wire and end up on a terminal.
        name, *classes = (
            "".join(c if c.isprintable() else "?" for c in part) for part in text.split("\0")
        )
        return ModelFrame(
            self._format(frame),
            name,
            model.file_crc32,
            tuple(lead for bit, lead in enumerate(LEADS) if model.leads >> bit & 1),
            tuple(classes),
            tuple(model.thresholds[0 : model.outputs]),
        )


def _encode(function: Any, *arguments: Any) -> bytes:
    out = ffi.new("uint8_t[]", lib.BW_FRAME_MAX_BYTES)
    size = function(out, *arguments)
    if not size:
        raise InputError("this does not fit in a frame: see docs/frame.md for the limits")
    return ffi.buffer(out, size)[:]


class FrameEncoder:
    """Numbers and frames samples. Add to `sequence` to declare that some were lost."""

    def __init__(self, format: FrameFormat, *, sequence: int = 0) -> None:
        self.sequence = sequence
        self._format = format.struct()

    def encode(self, counts: ArrayLike) -> bytes:
        """Frames for (samples, channels) of signed counts, MISSING or LEAD_OFF."""
        block = np.ascontiguousarray(counts, np.int32)
        channels = self._format.channels
        if block.ndim != 2 or block.shape[1] != channels:
            raise InputError(f"the samples are shaped {block.shape}: give (samples, {channels})")
        at = ffi.from_buffer("int32_t[]", block)
        frames = []
        done = 0
        while done < len(block):
            samples = ffi.new("size_t *", len(block) - done)
            arguments = self._format, self.sequence & _SEQUENCE_MASK, at + done * channels, samples
            frames.append(_encode(lib.bw_frame_encode_samples, *arguments))
            done += samples[0]
            self.sequence += samples[0]
        return b"".join(frames)

    def end(self) -> bytes:
        return _encode(lib.bw_frame_encode_end, self.sequence & _SEQUENCE_MASK)


def encode_event(sequence: int, event: Any) -> bytes:
    """The frame for a `bw_event *`."""
    return _encode(lib.bw_frame_encode_event, sequence & _SEQUENCE_MASK, event)


@ffi.def_extern()
def bw_python_send(context: Any, frame: Any, size: int) -> None:
    ffi.from_handle(context).extend(ffi.buffer(frame, size))


def encode_events(events: Iterable[Any]) -> bytes:
    """The frames that a board sends for a stream's events, findings included."""
    data = bytearray()
    handle = ffi.new_handle(data)
    sender = ffi.new("bw_frame_sender *", [lib.bw_python_send, handle])
    for event in events:
        lib.bw_frame_send_event(sender, event)
    return bytes(data)


def model_values(model: ModelFrame) -> dict[str, Any]:
    """The members of its `bw_frame_model`, with `names` as bytes."""
    names = b"".join(text.encode() + b"\0" for text in (model.name, *model.classes))
    if len(names) > lib.BW_FRAME_MAX_NAMES_BYTES:
        raise InputError(
            f"the names of the model and its classes take {len(names)} bytes: "
            f"shorten them to {lib.BW_FRAME_MAX_NAMES_BYTES}"
        )
    return {
        "file_crc32": model.file_crc32,
        "leads": sum(1 << lead_code(lead) for lead in model.leads),
        "outputs": len(model.thresholds),
        "thresholds": list(model.thresholds),
        "names_bytes": len(names),
        "names": names,
    }


def encode_model(model: ModelFrame) -> bytes:
    values = model_values(model)
    names = ffi.new("char[]", values["names"])
    struct = ffi.new("bw_frame_model *", values | {"names": names})
    return _encode(lib.bw_frame_encode_model, model.format.struct(), struct)
