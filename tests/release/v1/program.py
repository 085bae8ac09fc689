"""Written against the manual of version 1. It must run unchanged: do not edit it."""

import sys
from pathlib import Path

import numpy as np

from beatwise.device import Beat, Gap, Status, Summary, Verdict, analyze, monitor
from beatwise.device.analysis import analyze_blocks
from beatwise.device.backends import open_backend
from beatwise.device.files import open_recording
from beatwise.device.model import load_model
from beatwise.errors import InputError
from beatwise.kernels import MedianFilter, Resampler, detect_r_peaks
from beatwise.kernels.frame import FrameDecoder, FrameEncoder, FrameFormat

here = Path(sys.argv[1])
model_file = here / "model.tflite"
recording = open_recording(here / "recording")
signal_uv = np.concatenate(list(recording.blocks()))[:1400]
signal_mv = signal_uv / 1000

result = analyze(signal_mv, 125, ["II"], model=model_file)
print(result.verdict, round(result.probability, 1), round(result.heart_rate_bpm), len(result.beats))
print(analyze_blocks(recording.format, recording.blocks(), model=model_file).gaps)

counts = {Beat: 0, Verdict: 0, Gap: 0, Summary: 0}
for event in monitor(np.array_split(signal_mv, 9), rate=125, leads=["II"], model=model_file):
    assert event.to_dict()["event"] == event.event and event.time_s >= 0
    if type(event) in counts:
        counts[type(event)] += 1
    elif isinstance(event, Status):
        assert event.message
print(*counts.values(), event.verdict, event.beats)
assert Beat(1.0, 0.5, 0.8, None) in {Beat(time_s=1.0, probability=0.5, rr_s=0.8)}

model = load_model(model_file)
window = model.spec.quantize(np.zeros((96, 1)))
print(round(model.spec.probabilities(open_backend(model, "native").run(window))[0], 4))

print(len(detect_r_peaks(signal_mv, 125)), len(Resampler(125).process(signal_uv[:, 0].copy())))
print(MedianFilter(3).process(np.array([1, 9, 2, 3], np.int32)).tolist())

encoder = FrameEncoder(FrameFormat(rate_hz=250, leads=("II",), uv_per_count=2.93))
data = encoder.encode([[0], [100]])
print(data.hex(), FrameDecoder().feed(data)[0].uv.tolist())

try:
    analyze(signal_mv, 1, ["II"])
except InputError as error:
    print(isinstance(error, ValueError))
