"""What the host says of a signal, for comparison with what a board says."""

import numpy as np

from beatwise.device.backends import open_backend
from beatwise.device.files import open_recording
from beatwise.device.model import setup_checks
from beatwise.kernels._core import ffi
from beatwise.kernels.findings import read_findings, slot_names, unknown_names
from beatwise.kernels.frame import FrameEncoder, FrameFormat
from beatwise.kernels.stream import Stream

# PTB records, 30 s or more at 1000 Hz: an inferior infarct at 82 bpm, and another at 76 bpm.
INFARCT_RECORD = "ptbdb/patient001/s0010_re"
STEADY_RECORD = "ptbdb/patient049/s0178lre"


def record_uv(path, leads, seconds, rate_hz=500):
    """Every so many samples of a 1000 Hz record."""
    recording = open_recording(path, leads=list(leads))
    assert recording.format.rate_hz == 1000
    return np.concatenate(list(recording.blocks()))[: seconds * 1000 : 1000 // rate_hz].copy()


def framed(signal_uv, leads, rate_hz=500, **options):
    """A whole stream of 16-bit frames, with at most 40 ms in each."""
    encoder = FrameEncoder(FrameFormat(rate_hz, tuple(leads), sample_bytes=2, **options))
    step = int(rate_hz) // 25
    blocks = (signal_uv[at : at + step] for at in range(0, len(signal_uv), step))
    return b"".join(map(encoder.encode, blocks)) + encoder.end()


def fields(event):
    """Every member of a bw_event, less the one finding that a board has no memory for."""
    found = read_findings(event, slot_names(unknown_names(4)))
    found.pop("heart_rate_bpm", None)
    members = {name: getattr(event, name) for name, _ in ffi.typeof("bw_event").fields}
    return members | {"scores": list(event.scores), "found": found}


def host_events(model, signal_uv, leads, rate_hz=500, **options):
    backends = [open_backend(each, "native") for each in (model, *setup_checks(model)[:1])]
    further = [
        (check.spec, each.native)
        for check, each in zip(setup_checks(model), backends[1:], strict=False)
    ]
    stream = Stream(rate_hz, leads, model.spec, backends[0].native, further=further, **options)
    return [*map(fields, stream.push(signal_uv)), *map(fields, stream.finish())]
