"""Times one model on one back end. It runs as a process of its own, so that the peak memory is
that pair's alone: JSON arguments on standard input, a JSON result on standard output.
"""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from beatwise.device.backends import open_backend
from beatwise.device.events import Beat, Verdict
from beatwise.device.model import DEFAULT_MODELS, Model, load_model, setup_checks
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.samples import LEADS, RATE_HZ, Samples, allocate, pointer
from beatwise.kernels.stream import Stream

from .machine import peak_memory_mb
from .workload import BLOCK_MS, INPUT_RATE_HZ, workload_seconds

Clock = Callable[[], int]
CLOCKS: dict[str, Clock] = {"cpu": time.process_time_ns, "wall": time.perf_counter_ns}
_INDEPENDENT = [0, 1, *range(6, 12)]


def _percentiles(times_ns: list[int]) -> dict[str, float]:
    """Nearest-rank, so each figure is a time that was really taken."""
    ordered = sorted(times_ns)
    ranks = {"p50": 0.5, "p99": 0.99, "worst": 1.0}
    return {"count": len(ordered)} | {
        name: ordered[math.ceil(share * len(ordered)) - 1] / 1e6 for name, share in ranks.items()
    }


def _whole_path(pipeline: Pipeline, seconds: Iterable[Samples], clock: Clock) -> dict[str, Any]:
    blocks_ns, beats_ns, verdicts_ns, delays_s = [], [], [], []
    samples = 0
    for second in seconds:
        for block in np.split(second, 1000 // BLOCK_MS):
            start = clock()
            events = pipeline.push(block)
            blocks_ns.append(clock() - start)
            samples += len(block)
            for event in events:
                if isinstance(event, Beat) and event.probability is not None:
                    beats_ns.append(blocks_ns[-1])
                    delays_s.append(samples / INPUT_RATE_HZ - event.time_s)
                elif isinstance(event, Verdict):
                    verdicts_ns.append(blocks_ns[-1])
    times = {"block": blocks_ns, "beat": beats_ns, "verdict": verdicts_ns}
    return times | {"delay_s": max(delays_s, default=None)}


def _core(seconds: Iterable[Samples], clock: Clock, *, measure: bool) -> list[int]:
    """The later stages cannot run alone, so this is the C path as far as them, with no network."""
    stream, times = Stream(INPUT_RATE_HZ, LEADS, measure=measure), []
    for second in seconds:
        start = clock()
        list(stream.push_pieces(second))
        times.append(clock() - start)
    return times


def _stages(model: Model, seconds: Iterable[Samples], clock: Clock) -> dict[str, list[int]]:
    """Each C stage by itself, a second at a time: a live block's share is too brief to time."""
    memory: list[Any] = []

    def make(module: str, *arguments: int) -> Any:
        memory.append(allocate(getattr(lib, f"bw_{module}_size")(*arguments)))
        return getattr(lib, f"bw_{module}_init")(memory[-1], *arguments)

    leads, window = len(_INDEPENDENT), model.info.window
    resampler = make("resampler", 1000 * INPUT_RATE_HZ, leads, INPUT_RATE_HZ)
    detector, peaks = make("detector", leads), ffi.new("uint64_t[]", RATE_HZ)
    filters = {
        "mains": (lib.bw_fir_push, [make("fir", lib.BW_FIR_MAINS) for _ in window.leads]),
        "baseline": (lib.bw_baseline_push, [make("baseline") for _ in window.leads]),
    }
    if window.smooth:
        filters["smoothing"] = (
            lib.bw_fir_push,
            [make("fir", lib.BW_FIR_SAVGOL) for _ in window.leads],
        )
    times: dict[str, list[int]] = {name: [] for name in ("resampler", "detector", *filters)}
    stride = RATE_HZ + 1
    buffers = [ffi.new("int32_t[]", len(LEADS) * stride) for _ in range(2)]
    for second in seconds:
        rows, (source, target) = pointer(second.T[_INDEPENDENT].copy()), buffers
        start = clock()
        count = lib.bw_resampler_push(resampler, rows, len(second), len(second), source, stride)
        middle = clock()
        lib.bw_detector_push(detector, source, stride, count, peaks)
        times["detector"].append(clock() - middle)
        times["resampler"].append(middle - start)
        for name, (push, states) in filters.items():
            start = clock()
            for row, state in enumerate(states):
                push(state, source + row % leads * stride, target + row * stride, count)
            times[name].append(clock() - start)
            source, target = target, source
    return times


def _network(model: Model, name: str, seconds: Iterable[Samples], clock: Clock) -> list[int]:
    """The back end by itself, on the windows that the stream cuts."""
    backend, times = open_backend(model, name), []

    def classify(window: Any) -> None:
        values = np.frombuffer(ffi.buffer(window.input, model.graph.inputs[0].size), np.int8)
        start = clock()
        backend.run(values)
        times.append(clock() - start)

    stream = Stream(INPUT_RATE_HZ, LEADS, model.spec, classify, measure=False, reuse_scores=False)
    for second in seconds:
        list(stream.push(second))
    return times


def measure(model: str, backend: str, duration_s: int, clock: str) -> dict[str, Any]:
    def seconds() -> Iterator[Samples]:
        return workload_seconds(duration_s)

    # An accelerator's time is no processor's time.
    clock = "wall" if backend == "edgetpu" else clock
    loaded, now = load_model(model), CLOCKS[clock]
    pipeline = Pipeline(SignalFormat(INPUT_RATE_HZ, LEADS), model=loaded, backend=backend)
    path = _whole_path(pipeline, seconds(), now)
    memory_mb = peak_memory_mb()
    times = _stages(loaded, seconds(), now) | {
        "rhythm": _core(seconds(), now, measure=False),
        "measurements": _core(seconds(), now, measure=True),
        "network": _network(loaded, backend, seconds(), now),
    }
    for check in setup_checks(loaded)[:1]:
        times["setup"] = _network(check, "native", seconds(), now)
    times |= {name: path[name] for name in ("block", "beat", "verdict")}
    share = sum(path["block"]) / 1e9 / duration_s
    return {
        "model": loaded.info.name,
        "backend": backend,
        "default_model": loaded.info.name in DEFAULT_MODELS,
        "clock": clock,
        "classified_beats": len(path["beat"]),
        "latency_ms": {name: _percentiles(taken) for name, taken in times.items() if taken},
        "real_time_factor": share,
        "cpu_percent": 100 * share,
        "delay_s": path["delay_s"],
        "peak_memory_mb": memory_mb,
    }


def main() -> None:
    try:
        print(json.dumps(measure(**json.load(sys.stdin))))
    except InputError as error:
        print(json.dumps({"refusal": str(error)}))
