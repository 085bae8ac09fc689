"""The filters and the detector beside their peers, each through its Python interface."""

import bottleneck
import numpy as np
import pytest
import sleepecg
from scipy import ndimage, signal
from tables import OURS

from beatwise.kernels import MainsFilter, MedianFilter, Resampler, SavitzkyGolay
from beatwise.kernels.peaks import detect_r_peaks
from beatwise.kernels.samples import to_microvolts

WINDOW = 249
MEDIANS = {
    OURS: lambda x: MedianFilter(WINDOW).process(x),
    "scipy.ndimage": lambda x: ndimage.median_filter(x, WINDOW, origin=WINDOW // 2),
    "bottleneck": lambda x: bottleneck.move_median(x, WINDOW),
}
SMOOTHERS = {
    OURS: lambda x: SavitzkyGolay().process(x)[14:],
    "scipy.signal": lambda x: signal.savgol_filter(x, 15, 3)[7:-7],
}
DETECTORS = {OURS: detect_r_peaks, "SleepECG": sleepecg.detect_heartbeats}


@pytest.fixture(scope="module")
def inputs(recordings):
    """Microvolts at 250 Hz: the start of every recording, and noise, which moves a median most."""
    ecg = np.concatenate([Resampler(360).process(to_microvolts(x[:7200])) for x in recordings])
    return {"ECG": ecg, "noise": np.random.default_rng(0).integers(-999, 999, len(ecg), np.int32)}


@pytest.mark.parametrize("who", MEDIANS)
@pytest.mark.parametrize("kind", ["ECG", "noise"])
def test_median(timed, tables, inputs, kind, who):
    work, x = f"running median of {WINDOW}, {kind}", inputs[kind]
    median, seconds = timed(work, MEDIANS[who], x)
    np.testing.assert_array_equal(median[WINDOW:], MEDIANS[OURS](x)[WINDOW:])
    tables.race(work, who, seconds / len(x), per="sample", target=3)


@pytest.mark.parametrize("who", SMOOTHERS)
def test_savitzky_golay(timed, tables, inputs, who):
    x = inputs["ECG"]
    # SciPy gets the type it computes in, so that it is not charged for a conversion.
    smooth, seconds = timed("Savitzky-Golay", SMOOTHERS[who], x if who == OURS else x.astype(float))
    np.testing.assert_allclose(smooth, SMOOTHERS[OURS](x), atol=1)
    tables.race("Savitzky-Golay", who, seconds / len(x), per="sample", target=5)
    if who == OURS:
        tables.loops["Savitzky-Golay"] = "wide", 8 * len(x) / seconds  # symmetric taps fold


def test_mains(timed, tables, inputs):
    out, seconds = timed("other stages", lambda: MainsFilter().process(inputs["ECG"]))
    tables.loops["mains filter"] = "wide", 16 * len(out) / seconds


@pytest.mark.parametrize(("rate", "taps"), [(360, 18), (1000, 48)])
def test_resampler(timed, tables, inputs, rate, taps):
    out, seconds = timed("other stages", lambda: Resampler(rate).process(inputs["ECG"]))
    tables.loops[f"resampler from {rate} Hz"] = "wide", taps * len(out) / seconds


@pytest.mark.parametrize("who", DETECTORS)
def test_r_peaks(timed, tables, recordings, who):
    work = "R peaks at 360 Hz"
    beats, seconds = timed(work, lambda: sum(len(DETECTORS[who](x, 360)) for x in recordings))
    samples = sum(map(len, recordings))
    assert 60 < beats / (samples / 360 / 60) < 90
    tables.race(work, who, seconds / samples, per="sample", target=2)
    if who == OURS:
        tables.loops[work] = "memory", sum(x.nbytes for x in recordings) / seconds


def test_reading_the_recordings(timed, tables, recordings):
    _, seconds = timed("limits", lambda: [x.view(np.int64).max() for x in recordings])
    tables.limits["memory"] = sum(x.nbytes for x in recordings) / seconds
