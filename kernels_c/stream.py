"""The binding of the whole C signal path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib

from .samples import (
    MAX_CHANNELS,
    RATE_HZ,
    Samples,
    allocate,
    lead_code,
    pointer,
    rate_millihz,
    to_microvolts,
)
from .spec import ModelSpec, model_struct, network_values
from .window import Window

__all__ = ["ModelSpec", "Stream", "Windows", "extract_windows", "model_struct"]

# A Python function of a `bw_window`, or a C `bw_classify_fn` with its context.
Classifier = Callable[[Any], None] | tuple[Any, Any]

# Frames go to C in pieces whose events fit the queue even if every other sample starts a gap.
_PIECE_SAMPLES = 32768
_LEAST_EVENTS = 256
_model_struct = lru_cache(32)(model_struct)
_uncleared = ffi.new_allocator(should_clear_after_alloc=False)


class _Callback:
    """Carries an exception across the C frames, which cannot."""

    def __init__(self, function: Callable[[Any], None]) -> None:
        self.function = function
        self.error: BaseException | None = None


@ffi.def_extern()
def bw_python_classify(context: Any, window: Any) -> int:
    callback = ffi.from_handle(context)
    try:
        callback.function(window)
    except BaseException as error:
        callback.error = error
        return 1
    return 0


class Stream:
    """Blocks of microvolts in, `bw_event` structs out. An event is valid until the next block.

    `further` holds the networks after the main one. `settings` are members of `bw_stream_settings`.
    """

    def __init__(
        self,
        rate_hz: float,
        leads: Sequence[str],
        spec: ModelSpec | None = None,
        classifier: Classifier | None = None,
        *,
        refusal: int = lib.BW_REASON_NONE,
        block_ticks: int = RATE_HZ,
        further: Sequence[tuple[ModelSpec, Classifier]] = (),
        highpass_hz: float = 0,
        measure: bool = True,
        reuse_scores: bool = True,
        **settings: Any,
    ) -> None:
        if not 1 <= len(leads) <= MAX_CHANNELS:
            raise InputError(f"a signal has 1 to {MAX_CHANNELS} channels, not {len(leads)}")
        self._channels = len(leads)
        self._queue = ffi.new("bw_queue *")
        config = ffi.new("bw_stream_config *")
        config.input = [rate_millihz(rate_hz), len(leads), list(map(lead_code, leads)), refusal]
        config.block_ticks = block_ticks
        config.on_event, config.event_context = ffi.addressof(lib, "bw_queue_add"), self._queue
        self._callbacks: list[tuple[_Callback, Any]] = []
        config.classify, config.classify_context = self._bind(classifier)
        options = ffi.new("bw_stream_options *", {"measure": measure, "reuse_scores": reuse_scores})
        options.highpass_millihz = min(round(highpass_hz * 1000), 0xFFFF)
        if spec is not None:
            config.model, options.clear_score = _model_struct(spec)[0], spec.clear_score
        networks = ffi.new("bw_network[]", [network_values(each) for each, _ in further])
        for network, (each, its_classifier) in zip(networks, further, strict=True):
            network.model = _model_struct(each)[0]
            network.classify, network.context = self._bind(its_classifier)
        options.networks, options.network_count = networks, len(networks)
        size_bytes = lib.bw_stream_size_with(config, options)
        if not size_bytes:
            raise InputError(f"block_ticks is {block_ticks}: choose 4 to {RATE_HZ}")
        self._memory = allocate(size_bytes)
        self._state = lib.bw_stream_init_with(self._memory, config, options)
        self._rr_counts = ffi.new("uint32_t[]", lib.BW_RR_COUNTS)
        settings |= {"all_events": True, "rr_counts": self._rr_counts}
        lib.bw_stream_configure(self._state, ffi.new("bw_stream_settings *", settings))
        self._finished = False

    def _bind(self, classifier: Classifier | None) -> tuple[Any, Any]:
        if not callable(classifier):
            return classifier or (ffi.NULL, ffi.NULL)
        callback = _Callback(classifier)
        self._callbacks.append((callback, ffi.new_handle(callback)))
        return lib.bw_python_classify, self._callbacks[-1][1]

    def reference(self) -> bytes | None:
        """The bytes of the `bw_reference` that a later stream can compare its ST levels with."""
        reference = ffi.new("bw_reference *")
        return ffi.buffer(reference)[:] if lib.bw_stream_reference(self._state, reference) else None

    def trace(self, features: Any) -> None:
        """Have the core fill this array of `bw_beat_features`, one for each beat from now on."""
        self._features = features
        lib.bw_stream_trace(self._state, features, len(features))

    def push(self, block_uv: Samples) -> Iterator[Any]:
        """Work is done as the result is iterated."""
        for events in self.push_pieces(block_uv):
            yield from events

    def push_pieces(self, block_uv: Samples) -> Iterator[Any]:
        """The same events, as arrays. Each is valid until the next."""
        if block_uv.dtype != np.int32 or block_uv.shape[1:] != (self._channels,):
            raise InputError(
                f"a block is int32 microvolts shaped (samples, {self._channels}), "
                f"not {block_uv.dtype} shaped {block_uv.shape}"
            )
        for start in range(0, len(block_uv), _PIECE_SAMPLES):
            piece = np.ascontiguousarray(block_uv[start : start + _PIECE_SAMPLES])
            yield self._call(len(piece), lib.bw_stream_push, pointer(piece), len(piece))

    def finish(self) -> Any:
        events = self._call(0, lib.bw_stream_finish)
        self._finished = True
        return events

    def _call(self, samples: int, function: Callable[..., None], *arguments: Any) -> Any:
        if self._finished:
            raise InputError("this stream has finished: make a new one for another signal")
        if self._queue.capacity < (room := samples + _LEAST_EVENTS):
            self._events = self._queue.events = _uncleared("bw_event[]", room)
            self._queue.capacity = room
        self._queue.count = 0
        function(self._state, *arguments)
        for callback, _ in self._callbacks:
            if callback.error:
                error, callback.error = callback.error, None
                raise error
        return self._events[0 : self._queue.count]


@dataclass(frozen=True)
class Windows:
    """What a model is shown of a signal. `beats` counts the beats in each median."""

    uv: NDArray[np.int16]
    time_s: NDArray[np.float64]
    beats: NDArray[np.int64]
    readable: bool


def extract_windows(
    signal_mv: ArrayLike, rate_hz: float, leads: Sequence[str], window: Window
) -> Windows:
    """Run the device's own path over a signal, and keep each window instead of classifying it."""
    shape = (window.samples, len(window.leads))
    uv, ticks, beats = bytearray(), [], []

    def keep(cut: Any) -> None:
        uv.extend(ffi.buffer(cut.uv, 2 * shape[0] * shape[1]))
        ticks.append(cut.tick)
        beats.append(cut.beats)

    stream = Stream(rate_hz, leads, ModelSpec(window), keep, measure=False, reuse_scores=False)
    signal_uv = to_microvolts(signal_mv)
    for _ in stream.push(signal_uv[:, None] if signal_uv.ndim == 1 else signal_uv):
        pass
    *_, summary = stream.finish()
    return Windows(
        np.frombuffer(uv, np.int16).reshape(-1, *shape),
        np.array(ticks) / RATE_HZ,
        np.array(beats, np.int64),
        summary.verdict != lib.BW_UNREADABLE,
    )
