"""The C stream with a transparent classifier, for tests that should not depend on a model."""

import numpy as np

from beatwise.device.event_reader import EventReader
from beatwise.kernels._core import ffi
from beatwise.kernels.samples import to_microvolts
from beatwise.kernels.stream import ModelSpec, Stream
from beatwise.kernels.window import Window

_T_WAVE = slice(56, 80)


def run_stream(signal, rate, leads=("II",), model_leads=None, cuts=(), **options):
    """Events for millivolts, or int32 microvolts. An inverted T wave counts as an infarct."""
    window = Window(tuple(model_leads or leads), smooth=False)

    def classify(cut):
        uv = np.frombuffer(ffi.buffer(cut.uv, 2 * 96 * len(window.leads)), np.int16)
        cut.output[0] = int(np.clip(-uv.reshape(96, -1)[_T_WAVE, 0].mean() / 3, -127, 127))

    uv = signal if signal.dtype == np.int32 else to_microvolts(signal)
    stream = Stream(rate, leads, ModelSpec(window), classify, **options)
    read = EventReader(leads)
    blocks = np.split(uv.reshape(len(uv), len(leads)), cuts)
    events = [read(raw) for block in blocks for raw in stream.push(block)]
    return events + [read(raw) for raw in stream.finish()]


def only(kind, events):
    return [event for event in events if event.event == kind]
