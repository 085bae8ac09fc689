"""A bad signal is unreadable, for the right reason, and a good one is not."""

import numpy as np
import pytest
import wfdb
from scipy import signal

from beatwise.kernels.samples import LEAD_OFF, LEADS, to_microvolts
from support.ecg import synthetic_ecg
from support.stream import only, run_stream

RATE = 500
TIME = np.arange(30 * RATE) / RATE
EIGHT = ("I", "II", *LEADS[6:])


def noise(sigma_mv, samples=30 * RATE, seed=0):
    return np.random.default_rng(seed).normal(0, sigma_mv, samples)


def verdicts(events):
    return [verdict.verdict for verdict in only("verdict", events)]


def assert_never_read(events):
    assert set(verdicts(events)) <= {"unreadable"}
    assert (events[-1].verdict, events[-1].probability) == ("unreadable", None)


def readable_from(events):
    """The time of the verdict from which every later one is readable."""
    return max(v.time_s for v in only("verdict", events) if v.verdict == "unreadable") + 1


@pytest.mark.parametrize("bpm", [30, 45, 72, 150, 220])
@pytest.mark.parametrize("gain", [0.18, 1, 4])
def test_any_plausible_rate_and_size_is_read(bpm, gain):
    summary = run_stream(synthetic_ecg(bpm=bpm)[0] * gain, RATE)[-1]
    assert summary.reason is None
    assert summary.heart_rate_bpm == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize("hz", [0.2, 0.5, 1, 1.2, 2, 3, 4, 5, 10, 20, 50, 60])
@pytest.mark.parametrize("wave", [np.sin, signal.square], ids=["sine", "square"])
def test_test_waves_and_hum_are_unreadable(wave, hz):
    for sigma_mv in (0, 0.01):
        assert_never_read(run_stream(wave(2 * np.pi * hz * TIME) + noise(sigma_mv), RATE))


@pytest.mark.parametrize("band_hz", [(0.5, 8), (5, 15), (1, 120)])
def test_an_hour_of_noise_never_gets_a_verdict_or_a_heart_rate(band_hz):
    taps = signal.butter(2, band_hz, "band", fs=250)
    events = run_stream(signal.lfilter(*taps, noise(1, 250 * 3600)), 250)
    assert_never_read(events)
    assert (events[-1].cause, events[-1].heart_rate_bpm) == ("noise", None)


@pytest.mark.parametrize("name", ["em", "ma", "bw"])
def test_real_noise_never_gets_a_verdict(data_dir, name):
    for channel in wfdb.rdrecord(data_dir / "nstdb" / name).p_signal.T:
        assert_never_read(run_stream(channel, 360))


@pytest.mark.parametrize("seconds", [0, 0.1, 1, 2])
def test_too_little_signal_names_the_minimum(seconds):
    events = run_stream(synthetic_ecg()[0][: round(seconds * RATE)], RATE)
    assert_never_read(events)
    assert "at least 3 similar beats" in events[-1].reason


def test_a_flat_line_has_no_beats():
    events = run_stream(np.full(60 * RATE, 1.5), RATE)
    assert_never_read(events)
    assert (events[-1].beats, events[-1].cause) == (0, "flat")


def test_a_good_ecg_after_a_flat_line_is_read_within_five_seconds():
    events = run_stream(np.r_[np.zeros(45 * RATE), synthetic_ecg(15)[0][:, 0]], RATE)
    assert min(beat.time_s for beat in only("beat", events)) > 45
    assert 45 < readable_from(events) <= 50
    assert events[-1].verdict == "no-infarct-pattern"


@pytest.mark.parametrize("start_s", [0, 12])
@pytest.mark.parametrize(
    "artefact", [np.full(RATE // 2, 10), noise(2, 4 * RATE)], ids=["step", "noise"]
)
def test_the_verdict_is_back_within_five_seconds_of_an_artefact(start_s, artefact):
    ecg = synthetic_ecg(30)[0][:, 0]
    ecg[start_s * RATE :][: len(artefact)] += artefact
    events = run_stream(ecg, RATE)
    assert readable_from(events) <= start_s + len(artefact) / RATE + 5
    assert "infarct-pattern" not in verdicts(events)


def test_the_verdict_lapses_when_the_signal_does():
    ecg = synthetic_ecg(30)[0][:, 0]
    ecg[10 * RATE :] = 0
    assert {v.cause for v in only("verdict", run_stream(ecg, RATE)) if v.time_s > 13} == {"flat"}


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_the_wrong_unit_is_an_implausible_amplitude(factor):
    events = run_stream(synthetic_ecg()[0] * factor, RATE)
    assert_never_read(events)
    assert "for an ECG" in events[-1].reason


def test_clipping_is_unreadable_but_a_shaved_r_wave_is_not():
    ecg, peaks = synthetic_ecg()
    events = run_stream(np.clip(ecg, -0.3, 0.3), RATE)
    assert_never_read(events)
    assert (events[-1].cause, events[-1].beats) == ("clipped", len(peaks))
    assert_never_read(run_stream(np.clip(ecg * 12, -1.5, 1.5), RATE))
    assert run_stream(np.clip(ecg * 2, -1.5, 1.5), RATE)[-1].reason is None


def test_coarse_steps_are_not_clipping():
    ecg = np.round(synthetic_ecg(rate=125)[0] / 0.0246) * 0.0246
    assert {beat.cause for beat in only("beat", run_stream(ecg, 125))} <= {None, "edge"}


def test_lead_off_names_the_lead():
    uv = to_microvolts(synthetic_ecg(leads=("I", "II"))[0])
    uv[:, 1] = LEAD_OFF
    events = run_stream(uv, RATE, ("I", "II"))
    assert_never_read(events)
    assert "electrode is off (lead II)" in events[-1].reason


def test_one_dead_lead_of_twelve_is_named():
    ecg, peaks = synthetic_ecg(leads=LEADS)
    ecg[:, LEADS.index("V3")] = noise(0.002, len(ecg))
    events = run_stream(ecg, RATE, LEADS, EIGHT)
    assert_never_read(events)
    assert (events[-1].beats, "(lead V3)" in events[-1].reason) == (len(peaks), True)


@pytest.mark.parametrize("mix", [np.diag([2, 1, 1]), np.diag([1, 1, -1]), np.eye(3)[[1, 0, 2]]])
def test_limb_leads_that_contradict_each_other_are_named(mix):
    leads = ("I", "II", "III")
    events = run_stream(synthetic_ecg(leads=leads)[0] @ mix, RATE, leads, ("I", "II"))
    assert_never_read(events)
    assert "II = I + III (leads I, II, III)" in events[-1].reason


def test_hum_and_wander_common_to_all_leads_are_no_contradiction():
    common = 0.2 * np.sin(2 * np.pi * 60 * TIME) + 0.5 * np.sin(2 * np.pi * 0.3 * TIME)
    events = run_stream(synthetic_ecg(30, leads=LEADS)[0] + common[:, None], RATE, LEADS, EIGHT)
    assert readable_from(events) <= 4


@pytest.mark.parametrize("every", [2, 3, 5])
def test_ectopic_beats_do_not_swing_the_verdict(every):
    time = np.arange(40 * RATE) / RATE
    normal = synthetic_ecg(2, bpm=30)[0][RATE // 5 : RATE, 0]
    ectopic = 1.6 * np.exp(-(((time - 0.3) / 0.045) ** 2)) - 0.9 * np.exp(
        -(((time - 0.56) / 0.08) ** 2)
    )
    ecg = noise(0.005, len(time))
    for n in range(1, 45):
        early = n % every == every - 1
        start = round((n * 0.85 - 0.3 * early) * RATE)
        ecg[start : start + len(normal)] += ectopic[: len(normal)] if early else normal
    events = run_stream(ecg, RATE)
    assert set(verdicts(events)[7:38]) == {"no-infarct-pattern"}
    beats = only("beat", events)[3:]
    assert sum(beat.cause == "ectopic" for beat in beats) >= len(beats) // every - 1
    assert max(beat.probability or 0 for beat in beats) < 0.5


def test_a_lasting_change_turns_the_verdict_once():
    ecg = synthetic_ecg(40)[0][:, 0]
    ecg[20 * RATE :] *= -1
    told = [v for v in only("verdict", run_stream(ecg, RATE)) if v.changed and not v.reason]
    assert (told[0].verdict, told[-1].verdict) == ("no-infarct-pattern", "infarct-pattern")
    assert len(told) == 2
    assert 20 < told[-1].time_s <= 30
