import numpy as np
import pytest
from scipy import ndimage, signal

from beatwise.errors import InputError
from beatwise.kernels import BaselineFilter, MainsFilter, MedianFilter, Resampler, SavitzkyGolay
from beatwise.kernels.samples import MAX_UV, MISSING, to_microvolts
from support.ecg import synthetic_ecg

RATES = [100, 125, 130, 249.999, 250, 250.001, 360, 500, 513.625, 1000, 2000, 7999.123, 8000]


def causal_median(x, window):
    padded = np.r_[np.full(window - 1, x[0]), x]
    return ndimage.median_filter(padded, window)[window // 2 :][: len(x)]


def in_blocks(process, x, rng):
    cuts = np.cumsum(rng.choice([0, 1, 2, 7, 16, 31, 33, 250], len(x)))
    return np.concatenate([process(block) for block in np.split(x, cuts[cuts < len(x)])])


def resample(x, rate):
    resampler = Resampler(rate)
    return np.r_[resampler.process(x), resampler.flush()]


def tone(hz, rate, amplitude=100_000, seconds=2):
    time = np.arange(round(seconds * rate)) / rate
    return np.rint(amplitude * np.sin(2 * np.pi * hz * time)).astype(np.int32)


@pytest.mark.parametrize("window", [1, 2, 3, 7, 8, 9, 16, 24, 125, 249, 250, 1001])
def test_median_equals_scipy(window):
    rng = np.random.default_rng(window)
    for x in [
        rng.integers(-(2**31), 2**31, 3000),
        rng.integers(-2, 3, 3000),
        rng.choice([-(2**31), 0, 2**31 - 1], 3000),
        np.cumsum(rng.integers(-5, 7, 3000)),
        np.arange(3000, 0, -1),
    ]:
        x = x.astype(np.int32)
        assert np.array_equal(MedianFilter(window).process(x), causal_median(x, window))


def test_baseline_equals_two_scipy_medians():
    x = to_microvolts(synthetic_ecg(rate=250)[0][:, 0]) + tone(0.3, 250, 800, 10) + 300_000
    baseline = causal_median(causal_median(x, 125), 249)
    delayed = np.r_[np.full(186, x[0]), x[:-186]]
    assert np.array_equal(BaselineFilter().process(x), delayed - baseline)


def test_savitzky_golay_is_within_rounding_of_scipy():
    x = np.random.default_rng(0).integers(-100_000, 100_000, 5000) + 300_000
    error = SavitzkyGolay().process(x)[14:] - signal.savgol_filter(x.astype(float), 15, 3)[7:-7]
    assert np.abs(error).max() < 0.6


def test_mains_filter_is_within_rounding_of_scipy():
    taps = MainsFilter().process(np.r_[0, 2**24, np.zeros(30, int)])[1:] / 2**24
    x = np.r_[0, np.random.default_rng(0).integers(-MAX_UV, MAX_UV, 5000)]
    assert np.abs(MainsFilter().process(x) - signal.lfilter(taps, 1, x)).max() <= 0.5


@pytest.mark.parametrize(
    ("hz", "least", "most"),
    [(hz, 0.98, 1.02) for hz in (1, 10, 20, 28)]
    + [(hz, 0, 1e-4) for hz in (50, 60)]
    + [(hz, 0, 0.01) for hz in (49.5, 50.5, 59.5, 60.5, 100, 120)],
)
def test_mains_filter_keeps_the_ecg_band_and_removes_hum(hz, least, most):
    gain = MainsFilter().process(tone(hz, 250, seconds=4))[-500:].std() * 2**0.5 / 100_000
    assert least <= gain <= most


@pytest.mark.parametrize("rate", RATES)
def test_resampler_keeps_a_tone_and_its_timing(rate):
    out = resample(tone(20, rate), rate)
    assert len(out) == np.ceil(round(2 * rate) * 250 / rate)
    assert np.abs(out[20:480] - tone(20, 250)[20:480]).max() < 300


@pytest.mark.parametrize(("rate", "up", "down"), [(100, 5, 2), (360, 25, 36), (1000, 1, 4)])
def test_resampler_agrees_with_scipy(rate, up, down):
    x = to_microvolts(synthetic_ecg(rate=rate)[0][:, 0])
    taps = signal.firwin(12 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 7))
    expected = signal.resample_poly(x.astype(float), up, down, window=taps)
    assert np.abs(resample(x, rate) - expected)[20:-20].max() < 2


@pytest.mark.parametrize("rate", [500, 513.625, 1000, 8000])
def test_resampler_stops_what_would_alias(rate):
    for hz in np.linspace(175, rate / 2 - 1, 12):
        assert np.abs(resample(tone(hz, rate), rate)[20:-20]).max() < 200


@pytest.mark.parametrize("rate", RATES)
def test_resampler_passes_an_offset_unchanged(rate):
    assert set(resample(np.full(3000, MAX_UV), rate)) == {MAX_UV}


@pytest.mark.parametrize("seed", range(3))
def test_block_size_never_changes_the_output(seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(-MAX_UV, MAX_UV, 9000)
    for make in [lambda: MedianFilter(249), BaselineFilter, SavitzkyGolay, MainsFilter]:
        assert np.array_equal(in_blocks(make().process, x, rng), make().process(x))
    for rate in [*RATES, *rng.uniform(100, 8000, 5)]:
        resampler = Resampler(rate)
        pieces = np.r_[in_blocks(resampler.process, x, rng), resampler.flush()]
        assert np.array_equal(pieces, resample(x, rate))


def test_microvolts_are_rounded_clamped_and_marked():
    mv = [0.0014, -0.0016, 1e308, -1e9, np.nan, np.inf, -np.inf]
    uv = [1, -2, MAX_UV, -MAX_UV, MISSING, MISSING, MISSING]
    assert to_microvolts(mv * 4).tolist() == uv * 4
    assert [to_microvolts([value])[0] for value in mv] == uv


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MedianFilter(0), "1 to 65535"),
        (lambda: MedianFilter(2.5), "whole number"),
        (lambda: MedianFilter(3).process(np.zeros(3)), "integers"),
        (lambda: MedianFilter(3).process(np.zeros((3, 2), int)), "one channel"),
        (lambda: MedianFilter(3).process([2**31]), "scale them down"),
        (lambda: SavitzkyGolay().process([2**30]), "scale them down"),
        (lambda: Resampler(49), "50 to 8000"),
        (lambda: Resampler(float("nan")), "--rate"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
