"""Intervals and ST levels of the dominant beat, and the criteria of ST elevation."""

import numpy as np
import pytest

from beatwise.host.conditions import amplifier
from beatwise.host.st_shift import ELEVATIONS_UV, add_st_shift
from support.ecg import LEADS, synthetic_ecg
from support.st import ecg, ramp, read, seconds_of

INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")


def st_uv(signal, lead="II", **options):
    return read(signal, **options).measurements["st_uv"][lead]


def widened(signal):
    """Played at two thirds of its speed, so that the QRS takes over 140 ms."""
    return signal._replace(rate_hz=signal.rate_hz / 1.5)


@pytest.mark.parametrize("rate", [100, 500])
@pytest.mark.parametrize("gain", [0.3, 1, -2])
def test_intervals_match_the_waves_at_any_rate_and_gain(rate, gain):
    signal = ecg(rate=rate, bpm=60)
    found = read(signal._replace(mv=gain * signal.mv + 40)).measurements
    # Each wave is a Gaussian, which shows from about 2.4 widths before its centre. T ends where
    # its steepest tangent meets the baseline, 2 widths after.
    assert found["pr_ms"] == pytest.approx(168, abs=12)
    assert found["qrs_ms"] == pytest.approx(97, abs=12)
    assert found["qt_ms"] == pytest.approx(395, abs=12)


def test_qtc_is_fridericias():
    found = read(ecg(bpm=100)).measurements
    assert found["qtc_ms"] == pytest.approx(found["qt_ms"] / 0.6 ** (1 / 3), abs=3)


def test_there_is_no_pr_without_a_p_wave():
    signal = ecg(bpm=60)
    for peak_s in synthetic_ecg(10, 250, bpm=60)[1]:
        signal.mv[:, 0] -= 0.12 * np.exp(-0.5 * ((seconds_of(signal) - peak_s + 0.16) / 0.022) ** 2)
    found = read(signal).measurements
    assert found["pr_ms"] is None
    assert found["qt_ms"] is not None


@pytest.mark.parametrize("bpm", [50, 90, 140])
@pytest.mark.parametrize("uv", [-200, 100, 400])
def test_an_added_shift_reads_back_through_wander(bpm, uv):
    shifted = ecg(20, bpm=bpm, shift={"II": uv})
    shifted.mv[:, 0] += 0.3 * np.sin(2 * np.pi * 0.2 * seconds_of(shifted))
    change = st_uv(shifted) - st_uv(ecg(20, bpm=bpm))
    assert change == pytest.approx(uv, abs=max(20, abs(uv) / 10))


@pytest.mark.parametrize("bpm", [45, 75, 140])
def test_a_known_high_pass_is_undone(bpm):
    signal = ecg(20, bpm=bpm, shift={"II": 300})
    true_uv, filtered = st_uv(signal), amplifier(signal)
    assert st_uv(filtered, highpass=0.5) == pytest.approx(true_uv, abs=15)
    assert abs(st_uv(filtered) - true_uv) > 50


def test_limb_leads_are_derived():
    levels = read(ecg(leads=("II", "III"), shift={"I": -100, "II": 150})).measurements["st_uv"]
    expected = {"I": -100, "II": 150, "III": 250, "aVR": -25, "aVL": -175, "aVF": 200}
    assert levels == pytest.approx(expected, abs=15)


def test_premature_beats_stay_out_of_the_average():
    signal = ecg(20, bpm=45)
    true = read(signal).measurements
    for peak_s in synthetic_ecg(20, 250, bpm=45)[1]:
        after_s = seconds_of(signal) - peak_s - 0.58
        signal.mv[:, 0] -= 40 * after_s * np.exp(-0.5 * (after_s / 0.03) ** 2)
    found = read(signal).measurements
    assert found["st_uv"]["II"] == pytest.approx(true["st_uv"]["II"], abs=15)
    assert found["qt_ms"] == pytest.approx(true["qt_ms"], abs=15)


def test_the_summary_is_typical_of_a_long_recording():
    signal = ecg(300, shift={"II": 300}, course=ramp(240, 5))
    assert st_uv(signal) == pytest.approx(st_uv(ecg()), abs=10)


def test_what_cannot_be_measured_is_null():
    slow = read(ecg(leads=LEADS, rate=50))
    assert [slow.measurements[key] for key in INTERVALS] == [None] * 4
    assert slow.st_elevation is None

    thinned = read(ecg(leads=LEADS), highpass=1)
    assert thinned.measurements["qrs_ms"] is not None
    assert set(thinned.measurements["st_uv"].values()) == {None}
    assert thinned.st_elevation is None

    noise = ecg(30, ("ECG",))._replace(mv=np.random.default_rng(0).normal(0, 0.3, (7500, 1)))
    assert read(noise).measurements == dict.fromkeys(INTERVALS) | {"st_uv": {"ECG": None}}


@pytest.mark.parametrize(
    ("shift", "leads"),
    [
        (None, []),
        (ELEVATIONS_UV["anterior"], ["V1", "V2", "V3", "V4"]),
        (ELEVATIONS_UV["inferior"], ["II", "III", "aVF"]),
        ({"V4": 300}, []),
        ({"V1": 300, "V5": 300}, []),
        ({"V2": 170, "V3": 170}, []),
        ({"V5": 70, "V6": 70}, []),
        ({"V5": 140, "V6": 140}, ["V5", "V6"]),
        ({"V2": -300, "V3": -300}, []),
    ],
)
def test_elevation_needs_two_contiguous_leads_over_their_limits(shift, leads):
    result = read(ecg(leads=LEADS, shift=shift))
    assert result.st_elevation == leads
    assert (result.headline == "st-elevation") == bool(leads)
    assert not leads or result.verdict == "infarct-pattern"


@pytest.mark.parametrize(
    ("uv", "person", "met"),
    [
        (180, {"sex": "female"}, True),
        (180, {"sex": "male", "age": 60}, False),
        (225, {"sex": "male", "age": 60}, True),
        (225, {"sex": "male", "age": 30}, False),
        (225, {"age": 30}, True),
    ],
)
def test_sex_and_age_set_the_limit_in_v2_and_v3(uv, person, met):
    assert bool(read(ecg(leads=LEADS, shift={"V2": uv, "V3": uv}), **person).st_elevation) == met


def test_a_slight_rise_into_a_tall_t_wave_is_not_elevation():
    signal = ecg(leads=("V4", "V5"), bpm=60)
    for peak_s in synthetic_ecg(10, 250, bpm=60)[1]:
        signal.mv[:] += np.interp(seconds_of(signal) - peak_s, [0.03, 0.26, 0.36], [0, 0.5, 0])[
            :, None
        ]
    result = read(signal)
    assert min(result.measurements["st_uv"].values()) > 150
    assert result.st_elevation == []


def test_elevation_is_not_judged_in_one_lead_or_with_a_wide_qrs():
    assert read(ecg(shift={"II": 300})).st_elevation is None
    wide = read(add_st_shift(widened(ecg(leads=LEADS, bpm=100)), ELEVATIONS_UV["anterior"]))
    assert wide.wide_qrs is True
    assert wide.st_elevation is None


def test_elevation_that_lasts_is_not_outweighed():
    def course(times_s):
        return ramp(30, 5)(times_s) - ramp(120, 5)(times_s)

    signal = ecg(400, ("I", "II"), shift=ELEVATIONS_UV["inferior"], course=course)
    assert read(signal).st_elevation == ["II", "III", "aVF"]
