"""The detector on signals whose beats are known by construction."""

import numpy as np
import pytest

from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.peaks import detect_r_peaks
from beatwise.kernels.samples import MAX_UV, to_microvolts
from support.detector import push_blocks
from support.ecg import LEADS, synthetic_ecg

RATE = 500
EIGHT = ("I", "II", *LEADS[6:])


def ecg(seconds=30, leads=("II",), **options):
    return synthetic_ecg(seconds, RATE, leads, **options)


def waves(peaks, seconds, *shapes, seed=0):
    """A lead made of (offset s, width s, height mV) bumps around each peak."""
    offset = np.arange(seconds * RATE)[:, None] / RATE - peaks
    bumps = sum(mv * np.exp(-0.5 * ((offset - at) / width) ** 2) for at, width, mv in shapes)
    return bumps.sum(axis=1) + np.random.default_rng(seed).normal(0, 0.005, len(offset))


def noise(shape, mv, seed=1):
    return np.random.default_rng(seed).normal(0, mv, shape)


def assert_beats(signal, peaks, *, rate=RATE, within_s=0.012, but=(0, 0)):
    """The beats are `peaks`, except perhaps in the stretch `but`."""
    found = detect_r_peaks(signal, rate) / rate
    found, peaks = (at[(at < but[0]) | (at >= but[1])] for at in (found, peaks))
    np.testing.assert_allclose(found, peaks, atol=within_s, rtol=0)
    return found - peaks


@pytest.mark.parametrize("rate", [100, 125, 130, 250, 360, 500, 513.625, 1000, 2000, 8000])
def test_every_rate_gives_the_same_beats(rate):
    assert_beats(*synthetic_ecg(20, rate), rate=rate, within_s=0.004 + 0.5 / rate)


@pytest.mark.parametrize("bpm", [30, 45, 100, 150, 190, 220])
@pytest.mark.parametrize("leads", [("II",), ("V2",), LEADS])
def test_heart_rates(bpm, leads):
    assert_beats(*ecg(bpm=bpm, leads=leads), within_s=0.03)


@pytest.mark.parametrize("gain", [0.1, 0.2, 10, 1000, 5000])
def test_scale_does_not_matter(gain):
    signal, peaks = ecg()
    assert_beats(signal * gain, peaks)


@pytest.mark.parametrize("leads", [("II",), ("V3",), EIGHT])
def test_an_inverted_lead_gives_the_same_beats(leads):
    signal = ecg(leads=leads, noise_mv=0.05)[0]
    np.testing.assert_array_equal(detect_r_peaks(-signal, RATE), detect_r_peaks(signal, RATE))


@pytest.mark.parametrize("offset_mv", [300, -300])
def test_an_electrode_offset_changes_nothing(offset_mv):
    signal = np.round(ecg(10)[0], 3)
    np.testing.assert_array_equal(
        detect_r_peaks(signal + offset_mv, RATE), detect_r_peaks(signal, RATE)
    )


SHAPES = {
    "tall T": [(0, 0.011, 1), (0.27, 0.04, 1.6)],
    "peaked T": [(0, 0.011, 0.6), (0.25, 0.03, 1.0)],
    "tall P": [(-0.18, 0.02, 0.35), (0, 0.011, 1), (0.27, 0.045, 0.3)],
    "wide": [(0, 0.035, 1.2), (0.3, 0.06, -0.5)],
    "notched": [(-0.03, 0.016, 1), (0.03, 0.016, 1), (0.3, 0.06, -0.4)],
    "biphasic": [(-0.016, 0.012, 1), (0.016, 0.012, -1), (0.27, 0.045, 0.3)],
    "paced": [(-0.06, 0.001, 3), (0, 0.03, -1.5), (0.3, 0.06, 0.6)],
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bpm", [45, 70, 100])
def test_one_beat_a_cycle_marked_at_one_point(shape, bpm):
    peaks = ecg(bpm=bpm)[1]
    offsets = assert_beats(waves(peaks, 30, *SHAPES[shape]), peaks, within_s=0.06)
    assert offsets.std() < 0.003


def test_the_mark_does_not_jump_when_s_outgrows_r():
    peaks = ecg()[1]
    breathing = 1 + 0.1 * np.sin(np.arange(30 * RATE) / RATE * 1.5)
    signal = waves(peaks, 30, (0, 0.011, 1)) - breathing * waves(peaks, 30, (0.04, 0.011, 1))
    assert np.ptp(assert_beats(signal, peaks, within_s=0.03)) < 0.008


@pytest.mark.parametrize("start_s", np.arange(0.1, 1, 0.1))
def test_beats_are_found_from_the_first_second(start_s):
    signal, peaks = ecg(11)
    peaks = peaks[peaks > start_s - 0.05] - round(start_s * RATE) / RATE
    assert_beats(signal[round(start_s * RATE) :], peaks, but=(-1, 0.05))


@pytest.mark.parametrize(
    "signal",
    [
        np.zeros(60 * RATE),
        np.full(60 * RATE, 300.0),
        noise(60 * RATE, 0.01),
        np.cos(2 * np.pi * 50 * np.arange(60 * RATE) / RATE),
        np.cos(2 * np.pi * 60 * np.arange(60 * RATE) / RATE),
        np.full(RATE, np.nan),
        np.zeros(1),
        np.zeros(0),
        np.zeros((0, 3)),
    ],
)
def test_no_beats_in_nothing(signal):
    found = detect_r_peaks(signal, RATE)
    assert found.size == 0
    assert found.dtype == np.int64


@pytest.mark.parametrize("hum_hz", [50, 60])
def test_mains_hum_as_large_as_r(hum_hz):
    signal, peaks = ecg()
    assert_beats(signal[:, 0] + np.cos(2 * np.pi * hum_hz * np.arange(len(signal)) / RATE), peaks)


def test_a_good_ecg_after_a_flat_line():
    signal, peaks = ecg()
    assert_beats(np.r_[np.zeros(45 * RATE), signal[:, 0]], peaks + 45)


def test_p_waves_alone_are_not_beats():
    atria = ecg(40)[1]
    peaks = atria[(atria < 10) | (atria > 30)]
    signal = waves(atria, 40, (-0.16, 0.022, 0.15)) + waves(peaks, 40, (0, 0.011, 1.1), seed=1)
    assert_beats(signal, peaks)


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_sudden_change_of_size(gain):
    signal, peaks = ecg()
    signal[15 * RATE :] *= gain
    assert_beats(signal, peaks, but=(15, 18))


@pytest.mark.parametrize("start_s", [0, 0.3, 12])
@pytest.mark.parametrize("gain", [0.2, 1])
@pytest.mark.parametrize(
    "artefact",
    [
        np.full(RATE // 10, 10.0),
        np.full(2 * RATE, 10.0),
        noise(5 * RATE, 10),
        noise(5 * RATE, 1),
        np.tile(np.repeat([1e4, -1e4], RATE // 3), 8),
    ],
    ids=["spike", "step", "loud noise", "noise", "rail to rail"],
)
def test_detection_is_back_soon_after_an_artefact(artefact, gain, start_s):
    signal, peaks = ecg()
    signal = gain * signal[:, 0]
    signal[round(start_s * RATE) :][: len(artefact)] += artefact
    assert_beats(signal, peaks, but=(start_s - 0.4, start_s + len(artefact) / RATE + 4))


def test_nothing_crosses_a_gap():
    signal, peaks = ecg(40)
    signal[15 * RATE : 25 * RATE] = np.nan
    signal[25 * RATE :] = 0.2 * signal[25 * RATE :] + 300
    assert_beats(signal, peaks[(peaks < 15) | (peaks > 25)])
    found = detect_r_peaks(signal, RATE)
    alone = detect_r_peaks(signal[25 * RATE :], RATE) + 25 * RATE
    np.testing.assert_array_equal(found[found > 15 * RATE], alone)


def test_a_complex_cut_by_a_gap_never_counts_twice():
    peaks = ecg()[1]
    signal = waves(peaks, 30, (-0.04, 0.011, 1), (0.04, 0.011, 1))
    signal[round(peaks[10] * RATE)] = np.nan
    assert_beats(signal, peaks, within_s=0.05)


FAULTS = {
    "dead": lambda n: np.zeros(n),
    "missing": lambda n: np.full(n, np.nan),
    "noise": lambda n: noise(n, 1),
    "loud noise": lambda n: noise(n, 30),
    "pops": lambda n: 5.0 * (np.cumsum(noise(n, 1) > 2.7) % 2),
}


@pytest.mark.parametrize("start_s", [0, 10])
@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize(
    ("leads", "fault"),
    [(leads, fault) for leads in (EIGHT, ("I", "II", "V2", "V5")) for fault in FAULTS]
    + [(("I", "II"), fault) for fault in FAULTS if fault != "pops"],
)
def test_one_bad_lead_among_several(leads, fault, lead, start_s):
    signal, peaks = ecg(leads=leads)
    signal[start_s * RATE : 20 * RATE, lead] = FAULTS[fault]((20 - start_s) * RATE)
    # Leads outvote a bad one only if there are several, and once they have shown a beat.
    outvoted = len(leads) > 2 and (start_s > 0 or fault != "pops")
    settling = (0, 0) if outvoted else (start_s - 0.1, start_s + 1)
    assert_beats(signal, peaks, within_s=0.03, but=settling)


@pytest.mark.parametrize("seed", range(6))
def test_block_size_never_matters_and_the_bounds_hold_in_any_signal(seed):
    rng = np.random.default_rng(seed)
    signal = to_microvolts(synthetic_ecg(120, 250, EIGHT[: (1, 2, 8)[seed % 3]], bpm=90)[0].T)
    bursts = np.repeat(10 ** rng.uniform(0, 8, 240) * (rng.random(240) < 0.4), 125)
    signal = np.clip(signal + bursts * rng.normal(size=signal.shape), -2 * MAX_UV, 2 * MAX_UV)
    peaks, delays = push_blocks(signal, np.ones(signal.shape[1], int))
    assert len(peaks) > 50
    assert delays.max() <= lib.BW_DETECTOR_MAX_DELAY
    assert np.diff(peaks).min() >= lib.BW_DETECTOR_MIN_RR
    for sizes in ([signal.shape[1]], rng.integers(0, 40, 3000), rng.integers(0, 900, 200)):
        np.testing.assert_array_equal(push_blocks(signal, sizes)[0], peaks)


@pytest.mark.parametrize("bpm", [30, 72, 220])
def test_clean_beats_are_reported_within_350_ms(bpm):
    signal = to_microvolts(synthetic_ecg(40, 250, bpm=bpm)[0].T)
    peaks, delays = push_blocks(signal, np.ones(signal.shape[1], int))
    slowest_resampler_ms = 60
    assert 4 * delays[peaks > 2 * 250].max() + slowest_resampler_ms <= 350


def test_the_tick_counter_passes_32_bits():
    signal = to_microvolts(synthetic_ecg(40, 250)[0].T)
    start = 2**32 - 20 * 250

    def age(detector):
        ffi.cast("uint64_t *", detector)[0] = start  # the state begins with its count of ticks

    late = push_blocks(signal, [signal.shape[1]], prepare=age)[0] - start
    np.testing.assert_array_equal(late, push_blocks(signal, [signal.shape[1]])[0])


def test_state_fits_a_small_microcontroller():
    assert lib.bw_detector_size(1) <= 1200
    assert lib.bw_detector_size(8) <= 2000
    assert lib.bw_detector_size(0) == lib.bw_detector_size(9) == 0


@pytest.mark.parametrize(
    ("signal", "rate", "message"),
    [
        (np.zeros(100), None, "--rate"),
        (np.zeros(100), 49, "50 to 8000"),
        (np.zeros(100), float("nan"), "50 to 8000"),
        (np.zeros((2, 5000)), 500, "transpose"),
        (np.zeros((9, 2, 2)), 500, "shape"),
        (["a"], 500, "millivolts"),
    ],
)
def test_bad_input_is_refused(signal, rate, message):
    with pytest.raises(InputError, match=message):
        detect_r_peaks(signal, rate)
