"""The rhythm, its episodes and its totals."""

import numpy as np
import pytest

from beatwise.errors import InputError
from beatwise.kernels.rhythm import rhythm_of_beats, rhythm_of_signal
from beatwise.kernels.samples import LEAD_OFF, to_microvolts
from support.rhythms import RATE, ecg_of, fibrillating, with_ectopy
from support.stream import only, run_stream


def read(symbols, intervals_s):
    ecg, peaks = ecg_of(symbols, intervals_s)
    return rhythm_of_signal(ecg, RATE), peaks


def kinds_of(found):
    return [episode.kind for episode in found.episodes]


@pytest.mark.parametrize("beats", [15, 45, 300])
@pytest.mark.parametrize("symbol", "fN")
def test_random_intervals_are_irregular_with_or_without_a_p_wave(symbol, beats):
    rhythms = [
        read(symbol * beats, fibrillating(beats, seed=s))[0].summary["rhythm"] for s in range(10)
    ]
    assert rhythms.count("irregular") >= (8 if beats < 20 else 10)


@pytest.mark.parametrize("pattern", ["N", "f", "NV", "NNV", "NS", "NNS", "NNNVV", "NNNNNS"])
@pytest.mark.parametrize("beats", [13, 120])
def test_patterns_of_ectopic_beats_are_regular(pattern, beats):
    found = rhythm_of_signal(with_ectopy((pattern * beats)[:beats])[0], RATE)
    assert (found.summary["rhythm"], found.episodes) == ("regular", [])


@pytest.mark.parametrize("beats_a_breath", [4.3, 6, 9])
@pytest.mark.parametrize("beats", [30, 300])
def test_sinus_arrhythmia_is_regular(beats_a_breath, beats):
    intervals_s = 0.9 + 0.12 * np.sin(2 * np.pi * np.arange(beats) / beats_a_breath)
    found, _ = read("N" * beats, intervals_s)
    assert (found.summary["rhythm"], found.episodes) == ("regular", [])


def test_an_irregular_episode_is_dated_back_to_its_start_and_end():
    found, peaks = read(
        "N" * 100 + "f" * 90 + "N" * 100, [0.8] * 100 + [*fibrillating(90, 0.75)] + [0.8] * 100
    )
    assert found.spans("irregular") == [pytest.approx((peaks[99], peaks[189]), abs=3)]
    totals = found.summary["rhythm_s"]
    assert found.summary["rhythm"] == "regular"
    assert totals["irregular"] == pytest.approx(np.ptp(found.spans("irregular")))
    assert totals["regular"] + totals["irregular"] == pytest.approx(np.ptp(peaks), abs=2)


@pytest.mark.parametrize("beats", [3, 8, 200])
@pytest.mark.parametrize("rr_s", [0.28, 0.4, 0.55])
def test_a_ventricular_run_is_fast_and_wide(beats, rr_s):
    found, peaks = read(
        "N" * 15 + "V" * beats + "N" * 9, [0.8] * 15 + [0.5] + [rr_s] * (beats - 1) + [0.9] * 9
    )
    assert found.spans("fast-wide") == [pytest.approx((peaks[15], peaks[14 + beats]), abs=0.1)]


def test_an_uneven_triplet_counts_once_a_clean_beat_follows():
    found, peaks = read("N" * 15 + "VVV" + "N" * 9, [0.8] * 15 + [0.5, 0.36, 0.55] + [0.9] * 9)
    assert found.spans("fast-wide") == [pytest.approx((peaks[15], peaks[17]), abs=0.1)]


@pytest.mark.parametrize(("run", "rr_s"), [("VV", 0.4), ("VVVVV", 0.7), ("S" * 12, 0.4)])
def test_a_couplet_a_slow_run_and_a_narrow_run_are_not(run, rr_s):
    found, _ = read("N" * 15 + run + "N" * 9, [0.8] * 15 + [rr_s] * len(run) + [0.9] * 9)
    assert "fast-wide" not in kinds_of(found)


def test_a_signal_that_starts_in_a_wide_tachycardia_is_fast_and_wide():
    assert "fast-wide" in kinds_of(read("V" * 28, 0.36)[0])
    assert kinds_of(read("N" * 28, 0.36)[0]) == ["fast"]
    assert kinds_of(read("L" * 20, 0.55)[0]) == ["fast"]


def test_a_live_verdict_names_a_run_while_it_lasts():
    ecg, peaks = ecg_of(
        "N" * 15 + "V" * 30 + "N" * 12, [0.8] * 15 + [0.5] + [0.36] * 29 + [0.9] * 12
    )
    verdicts = only("verdict", run_stream(ecg, RATE))
    during = [v for v in verdicts if peaks[17] < v.time_s < peaks[44]]
    assert {v.findings["headline"] for v in during} == {"fast-wide"}
    assert "noise" not in {v.cause for v in verdicts}
    assert verdicts[-1].findings["headline"] == "no-infarct-pattern"


@pytest.mark.parametrize(
    ("bpm", "kinds"),
    [(35, ["slow"]), (48, ["slow"]), (52, []), (98, []), (103, ["fast"]), (190, ["fast"])],
)
def test_the_limits_of_fast_and_slow(bpm, kinds):
    found, _ = read("N" * max(6, bpm // 6), 60 / bpm)
    assert kinds_of(found) == kinds
    rates = found.summary["lowest_bpm"], found.summary["highest_bpm"]
    assert rates == pytest.approx((bpm, bpm), rel=0.01)


@pytest.mark.parametrize(("kind", "rr_s"), [("fast", 0.45), ("slow", 1.5)])
def test_a_change_of_rate_is_dated_back(kind, rr_s):
    found, peaks = read("N" * 70, [0.8] * 20 + [rr_s] * 30 + [0.8] * 20)
    assert found.episodes == [
        (kind, pytest.approx(peaks[19], abs=0.1), pytest.approx(peaks[49], abs=0.1))
    ]


@pytest.mark.parametrize("pause_s", [3.05, 3.2, 3.22, 4, 7, 20])
def test_a_pause_lasts_from_beat_to_beat(pause_s):
    found, peaks = read("N" * 30, [0.8] * 16 + [pause_s] + [0.8] * 13)
    assert found.episodes == [
        ("pause", pytest.approx(peaks[15], abs=0.05), pytest.approx(peaks[16], abs=0.05))
    ]


def test_a_shorter_one_is_no_pause():
    assert read("N" * 30, [0.8] * 16 + [2.8] + [0.8] * 13)[0].episodes == []


@pytest.mark.parametrize("off", ["flag", "missing", "zero", "held", "rail", "noisy rail", "hum"])
@pytest.mark.parametrize("seconds", [3, 6])
def test_lead_off_is_never_a_pause(off, seconds):
    ecg = ecg_of("N" * 40, 0.8)[0]
    for start in (3075, 3150, 3225):
        time = np.arange(seconds * RATE) / RATE
        mv = {
            "zero": 0,
            "held": ecg[start],
            "rail": 3,
            "noisy rail": np.random.default_rng(0).normal(3, 0.003, len(time)),
            "hum": np.sin(2 * np.pi * 50 * time),
        }.get(off, np.nan)
        uv = to_microvolts(ecg)
        uv[start : start + len(time)] = LEAD_OFF if off == "flag" else to_microvolts(mv + 0 * time)
        assert only("rhythm-episode", run_stream(uv, RATE)) == []


def test_variability_is_over_normal_intervals_alone():
    intervals_s = 0.8 + 0.04 * np.sin(np.arange(200))
    pattern = np.array(["N"] * 200)
    pattern[20::20] = "V"
    intervals_s[20::20], intervals_s[21::20] = 0.5, 1.1
    found, _ = read(pattern, intervals_s)
    normal_ms = np.where(abs(intervals_s - 0.8) < 0.1, 1000 * intervals_s, np.nan)
    assert found.summary["sdnn_ms"] == pytest.approx(np.nanstd(normal_ms), abs=0.7)
    assert found.summary["rmssd_ms"] == pytest.approx(
        np.nanmean(np.diff(normal_ms) ** 2) ** 0.5, abs=0.7
    )


def test_noise_has_no_rhythm_and_no_figures():
    summary = rhythm_of_signal(np.random.default_rng(0).normal(0, 0.5, 120 * RATE), RATE).summary
    assert {summary[key] for key in ("rhythm", "lowest_bpm", "sdnn_ms")} == {None}
    assert not summary["maybe_chaotic"]


def test_a_wave_like_fibrillation_could_be_chaotic_and_a_flat_line_could_not():
    ecg = ecg_of("N" * 40, 0.8)[0]
    time = np.arange(12 * RATE) / RATE
    ecg[-len(time) :] = (
        0.5 * np.sin(2 * np.pi * (5 * time + np.sin(2 * time))) * (1.2 + np.sin(3 * time))
    )
    headlines = {v.findings["headline"] for v in only("verdict", run_stream(ecg, RATE))[-7:]}
    assert headlines <= {"noise-or-chaotic", "fast-wide"}
    assert run_stream(ecg[-len(time) :], RATE)[-1].findings["headline"] == "noise-or-chaotic"
    assert run_stream(0 * time, RATE)[-1].findings["headline"] == "unreadable"


def test_the_size_of_the_blocks_changes_no_finding():
    pattern = "N" * 15 + "V" * 9 + "NNSNNN" + "f" * 60 + "N" * 5
    intervals_s = [0.8] * 15 + [0.5] + [0.35] * 8 + [0.9, 0.8, 0.5, 1, 0.8, 4, *fibrillating(65)]
    ecg = ecg_of(pattern, intervals_s)[0]
    ecg[50 * RATE : 51 * RATE] = np.nan
    whole = run_stream(ecg, RATE)
    assert {"fast-wide", "pause", "irregular"} <= {
        e.findings["kind"] for e in only("rhythm-episode", whole)
    }
    assert run_stream(ecg, RATE, cuts=range(7, len(ecg), 97), block_ticks=4) == whole


def test_beat_times_alone_give_the_same_episodes():
    times = np.cumsum([0.8] * 100 + [*fibrillating(90, 0.75)] + [0.8] * 100 + [4] + [0.8] * 9)
    found = rhythm_of_beats(times)
    assert found.spans("irregular") == [pytest.approx((times[99], times[189]), abs=3)]
    assert found.spans("pause") == [pytest.approx((times[289], times[290]), abs=0.01)]
    assert rhythm_of_beats([]).summary["rhythm"] is None


@pytest.mark.parametrize("times", [[2, 1], [-1, 0], [1, np.nan], [[1, 2]], [np.inf]])
def test_bad_beat_times_are_refused(times):
    with pytest.raises(InputError, match="rising order"):
        rhythm_of_beats(times)


def test_a_wrong_unit_is_not_a_chaotic_rhythm():
    events = run_stream(1000 * ecg_of("N" * 20, 0.8, noise_mv=0.03)[0], RATE)
    assert events[-1].cause == "too-large"
    assert not any(event.findings.get("maybe_chaotic") for event in events)
