"""Episodes in which ST leaves the wearer's own reference."""

import numpy as np
import pytest

from beatwise.device.analysis import analyze_blocks
from beatwise.device.signal import SignalFormat
from beatwise.host.conditions import amplifier
from beatwise.host.st_shift import OCCLUSIONS_UV
from beatwise.kernels.samples import to_microvolts
from support.ecg import LEADS
from support.st import ecg, ramp, read, seconds_of
from support.stream import run_stream

STRAP = ("ECG",)


def strap(seconds, uv=0, course=np.ones_like, rate=100, **options):
    return ecg(seconds, STRAP, rate, {"ECG": uv}, course, **options)


def episodes(signal, **options):
    return read(signal, **options).st_episodes


def scaled(signal, gain, course):
    return signal._replace(mv=signal.mv * (1 + (gain - 1) * course(seconds_of(signal)))[:, None])


@pytest.mark.parametrize("rate", [50, 250])
@pytest.mark.parametrize("uv", [200, -150])
def test_an_episode_is_found_without_a_lead_name(uv, rate):
    result = read(strap(560, uv, lambda t: ramp(120)(t) - ramp(300)(t), rate))
    (episode,) = result.st_episodes
    assert 120 < episode["start_s"] < episode["alert_s"] < 200
    assert episode["end_s"] == pytest.approx(360, abs=20)
    assert episode["peak_uv"] == pytest.approx(uv, abs=20)
    assert (episode["leads"], episode["territory"]) == (["ECG"], None)
    assert (result.verdict, result.headline) == ("unreadable", "st-change")


@pytest.mark.parametrize("bpm", [50, 110])
@pytest.mark.parametrize("artery", OCCLUSIONS_UV)
def test_an_occlusion_alerts_within_90_s_and_names_its_artery(artery, bpm):
    (episode,) = episodes(ecg(220, LEADS, 100, OCCLUSIONS_UV[artery], ramp(100), bpm=bpm))
    assert 100 < episode["alert_s"] <= 190
    assert episode["territory"] == artery


def test_diffuse_depression_names_no_artery():
    shift = dict.fromkeys(["V2", "V3", "V4", "V5", "V6"], -150)
    (episode,) = episodes(ecg(220, LEADS, 100, shift, ramp(100)))
    assert episode["territory"] is None


def test_a_shift_that_stays_does_not_become_normal():
    (episode,) = episodes(strap(4000, 130, ramp(120), rate=50))
    assert episode["end_s"] is None
    assert episode["peak_uv"] == pytest.approx(130, abs=15)


def test_slow_drift_and_small_shifts_raise_nothing():
    assert episodes(strap(3000, 150, ramp(120, 2700), rate=50)) == []
    assert episodes(strap(400, 45, ramp(120, 1))) == []


def test_a_t_wave_that_comes_sooner_in_a_fast_rhythm_raises_nothing():
    parts = [ecg(40, ("II", "V2"), 100, bpm=bpm) for bpm in (60, 60, 60, 80, 100, 120, 140, 140)]
    assert episodes(parts[0]._replace(mv=np.concatenate([part.mv for part in parts]))) == []


@pytest.mark.parametrize(("gain", "uv"), [(0.7, 150), (1.25, -150)])
def test_a_change_of_posture_raises_nothing_but_a_later_episode_does(gain, uv):
    turn = ramp(150, 2)
    signal = scaled(strap(560, uv, lambda t: turn(t) + ramp(400)(t)), gain, turn)
    (episode,) = episodes(signal)
    assert 400 < episode["alert_s"] < 520


def test_a_sudden_shift_of_st_alone_alerts_and_so_does_a_slow_one_with_the_qrs():
    assert len(episodes(strap(260, 150, ramp(150, 1)))) == 1
    assert len(episodes(scaled(strap(300, 300, ramp(150)), 0.8, ramp(150)))) == 1


def test_the_reference_and_the_episode_survive_gaps_and_noise():
    signal = strap(600, 200, ramp(130))
    times_s = seconds_of(signal)
    signal.mv[((times_s > 120) & (times_s < 200)) | ((times_s > 300) & (times_s < 330))] = np.nan
    noisy = (times_s > 400) & (times_s < 560)
    signal.mv[noisy] = np.random.default_rng(0).normal(0, 0.5, (noisy.sum(), 1))
    (episode,) = episodes(signal)
    assert 200 < episode["alert_s"] < 245
    assert episode["end_s"] is None


def test_a_change_during_noise_is_not_taken_for_posture():
    signal = strap(360, 200, ramp(130))
    times_s = seconds_of(signal)
    for start_s in np.random.default_rng(0).uniform(120, 240, 300):
        after_s = times_s - start_s
        signal.mv[:, 0] += 80 * after_s * np.exp(-0.5 * (after_s / 0.02) ** 2)
    (episode,) = episodes(signal)
    assert episode["peak_uv"] >= 180


def test_an_electrode_moved_during_a_gap_raises_nothing():
    signal = scaled(strap(300, 150, ramp(140, 1)), 0.6, ramp(140, 1))
    signal.mv[12000:16000] = np.nan
    assert episodes(signal) == []


def test_a_lead_that_goes_flat_or_is_no_ecg_raises_nothing():
    signal = ecg(300, ("II", "V2", "ECG"), 100, {"V2": 180})
    signal.mv[15000:, 1] = 0
    signal.mv[:, 2] = np.cumsum(np.random.default_rng(0).normal(0, 0.02, len(signal.mv)))
    assert episodes(signal) == []


def test_an_episode_shows_through_a_known_high_pass():
    (episode,) = episodes(amplifier(strap(260, 150, ramp(100))), highpass=0.5)
    assert episode["peak_uv"] == pytest.approx(150, abs=20)


def test_st_needs_a_scale_but_intervals_do_not():
    signal = strap(260, 300, ramp(100))
    result = analyze_blocks(SignalFormat(100, STRAP, scale_known=False), [to_microvolts(signal.mv)])
    assert (result.st_episodes, result.st_change) == ([], None)
    assert result.measurements["st_uv"] == {"ECG": None}
    assert result.measurements["qrs_ms"] is not None


@pytest.mark.parametrize("seconds", [8, 30])
def test_a_spot_check_is_compared_with_an_earlier_recording(seconds):
    earlier = read(strap(seconds, 100, rate=500, bpm=60, seed=1))
    assert episodes(strap(seconds, 100), reference=earlier) == []
    (episode,) = episodes(strap(seconds, -30), reference=earlier)
    assert episode["peak_uv"] == pytest.approx(-130, abs=20)
    assert episodes(strap(seconds, -30)) == []


@pytest.mark.parametrize("bpm", [36, 70])
def test_the_size_of_the_blocks_changes_nothing(bpm):
    signal = ecg(200, ("II", "V2"), 250, {"V2": 300}, ramp(90), bpm=bpm, noise_mv=0.02)
    signal.mv[30000:30400] = np.nan
    first, *others = (
        run_stream(signal.mv, 250, signal.leads, ("II",), cuts, block_ticks=block_ticks)
        for block_ticks, cuts in ((64, ()), (4, (1, 777)), (250, range(13, 50000, 997)))
    )
    assert {"measurement", "st-episode"} <= {event.event for event in first}
    assert others == [first, first]
