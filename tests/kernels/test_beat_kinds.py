"""Each beat gets its kind, and only normal ones reach the model."""

import numpy as np
import pytest

from beatwise.kernels.rhythm import rhythm_of_signal
from beatwise.kernels.stream import extract_windows
from beatwise.kernels.window import Window
from support.rhythms import RATE, ecg_of, fibrillating, with_ectopy
from support.stream import only, run_stream

PATTERNS = {
    "single": "NNNNNNNVNNNNNSNNNNN" * 2,
    "bigeminy": "NV" * 20,
    "trigeminy": "NNV" * 14,
    "couplets": "NNNN" + "VVNN" * 10,
    "atrial bigeminy": "NNNNNNNN" + "SN" * 15,
}


def symbols(ecg):
    return "".join("NSV?"[kind] for kind in rhythm_of_signal(ecg, RATE).kinds)


@pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
@pytest.mark.parametrize("gain", [0.25, 1, -1, 4, 12])
def test_kinds_need_no_lead_name_or_scale(pattern, gain):
    assert symbols(gain * with_ectopy(pattern)[0]) == pattern


@pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
def test_a_clean_trace_full_of_ectopic_beats_is_read_from_its_normal_ones(pattern):
    events = run_stream(with_ectopy(pattern)[0], RATE)
    causes = [beat.cause for beat in only("beat", events)]
    assert causes == [None if symbol == "N" else "ectopic" for symbol in pattern]
    assert {v.verdict for v in only("verdict", events)[7:]} == {"no-infarct-pattern"}
    counts = {"supraventricular": pattern.count("S"), "ventricular": pattern.count("V")}
    assert events[-1].findings["ectopic_beats"] == counts


def test_supraventricular_beats_stay_out_of_the_median():
    ecg = with_ectopy(PATTERNS["atrial bigeminy"])[0]
    windows = extract_windows(ecg, RATE, ["II"], Window(("II",), smooth=False))
    assert windows.beats[-1] == 4
    assert windows.uv[-1, 16, 0] > 90  # the sinus P wave


def test_bigeminy_that_starts_with_the_ectopic_beat_is_put_right_at_once():
    assert symbols(with_ectopy("VN" * 10)[0])[1:] == ("VN" * 10)[1:]


@pytest.mark.parametrize("symbol", "fL")
def test_ten_seconds_of_fibrillation_get_a_verdict_even_with_a_wide_qrs(symbol):
    for seed in range(10):
        ecg = ecg_of(symbol * 14, fibrillating(14, seed=seed))[0]
        assert run_stream(ecg, RATE)[-1].cause is None
        assert symbols(ecg).count("N") >= 10


def test_a_bundle_branch_block_is_normal_and_its_ectopic_beats_are_not():
    pattern = "LLLLLLV" * 4
    assert symbols(with_ectopy(pattern)[0]) == pattern.replace("L", "N")


def test_a_long_ventricular_run_never_becomes_the_normal_beat():
    pattern = "N" * 12 + "V" * 400 + "N" * 8
    assert symbols(ecg_of(pattern, [0.8] * 12 + [0.5] + [0.36] * 399 + [0.9] * 8)[0]) == pattern


def test_a_lasting_new_shape_at_the_old_pace_becomes_normal():
    ecg = ecg_of("N" * 40, 0.8)[0]
    ecg[round(16.4 * RATE) :] *= -1
    assert set(symbols(ecg)[25:]) == {"N"}


def test_a_clipped_beat_has_a_kind():
    ecg = np.clip(with_ectopy(PATTERNS["trigeminy"])[0], -0.6, 0.6)
    beats = only("beat", run_stream(ecg, RATE))
    assert "".join(beat.findings["kind"][0].upper() for beat in beats) == PATTERNS["trigeminy"]
    assert sum(beat.cause == "clipped" for beat in beats) > 10


def test_noise_gets_no_kind():
    ecg = ecg_of("N" * 40, 0.8)[0]
    ecg[12 * RATE : 24 * RATE] = np.convolve(
        np.random.default_rng(0).normal(0, 0.4, 12 * RATE), np.ones(9), "same"
    )
    beats = only("beat", run_stream(ecg, RATE))
    assert {beat.findings["kind"] for beat in beats if 18 < beat.time_s < 23} <= {None}
    assert {beat.findings["kind"] for beat in beats if beat.time_s > 26} == {"normal"}


@pytest.mark.parametrize("other", ["noise", "flat", "drops out"])
def test_a_bad_second_channel_does_no_harm(other):
    pattern = PATTERNS["single"]
    ecg = with_ectopy(pattern)[0]
    second = {
        "noise": np.random.default_rng(1).normal(0, 0.5, len(ecg)),
        "flat": 0 * ecg,
        "drops out": np.where(np.arange(len(ecg)) < 13 * RATE, ecg, np.nan),
    }[other]
    beats = only("beat", run_stream(np.c_[ecg, second], RATE, ("II", "V1"), ("II",)))
    assert [beat.findings["kind"] == "ventricular" for beat in beats] == [s == "V" for s in pattern]
