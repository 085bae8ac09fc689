"""The verdict under a wrong set-up, any gain and lost leads, on the simulated ECG."""

import json

import numpy as np
import pytest

from beatwise.device import Verdict, analyze, monitor
from beatwise.device.analysis import analyze_blocks
from beatwise.device.demo import simulated_ecg
from beatwise.device.model import DEFAULT_MODELS, SETUP_FOLDER, load_model, shipped_models
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.host import mistakes
from beatwise.host.data import Signal
from beatwise.host.windows import source_leads
from beatwise.kernels.samples import LEADS, to_microvolts
from support import beatwise

RATE = 250


def ecg(seconds=12, leads=LEADS, **options):
    return np.concatenate(list(simulated_ecg(seconds, RATE, leads, **options))) / 1000


def verdicts(signal_mv, leads, block=10**6):
    pipeline, uv = Pipeline(SignalFormat(RATE, tuple(leads))), to_microvolts(signal_mv)
    events = [e for at in range(0, len(uv), block) for e in pipeline.push(uv[at : at + block])]
    return [event for event in events + pipeline.finish() if isinstance(event, Verdict)]


def mistaken(name, mistake):
    leads = source_leads(load_model(name).info.window.leads)
    true = Signal(ecg().astype(np.float32), RATE, LEADS)
    return analyze(*mistakes.standard_mistakes(leads)[mistake](true, leads), model=name)


@pytest.mark.parametrize("name", shipped_models())
@pytest.mark.parametrize(
    ("mistake", "cause", "cure"),
    [
        ("rate given as half", "wrong-rate", "--rate"),
        ("rate given as double", "wrong-rate", "--rate"),
        ("7 Hz high-pass", "passband", "front end"),
    ],
)
def test_every_model_names_a_wrong_rate_or_filter(name, mistake, cause, cure):
    result = mistaken(name, mistake)
    assert (result.verdict, result.cause, result.probability) == ("unreadable", cause, None)
    assert cure in result.reason and "--trust-setup" in result.reason
    assert result.st_elevation is None and result.infarct_pattern_s == 0


@pytest.mark.parametrize(
    ("name", "mistake", "cause", "cure"),
    [
        ("lead-i", "lead I inverted", "reversed", "upside down (lead I)"),
        ("lead-ii", "lead II inverted", "reversed", "--invert"),
        ("lead-ii", "V1 given as lead II", "wrong-lead", "chest strap"),
        ("limb", "lead II inverted", "reversed", "upside down"),
        ("limb", "arm electrodes swapped", "reversed", "right arm and left arm"),
        ("12-lead", "arm electrodes swapped", "reversed", "right arm and left arm"),
        ("12-lead", "right arm and left leg swapped", "reversed", "right arm and left leg"),
    ],
)
def test_wrong_wiring_is_named_with_its_cure(name, mistake, cause, cure):
    result = mistaken(name, mistake)
    assert result.cause == cause and cure in result.reason
    assert all(beat.probability is None for beat in result.beats[2:])


def test_a_pulse_wave_and_an_impossible_heart_rate_are_no_ecg():
    for seed in range(3):
        pulse = mistakes.pulse_wave(["II"], np.random.default_rng(seed), 20)
        assert analyze(*pulse).verdict == "unreadable"
    assert analyze(*pulse).cause == "not-ecg"
    fast = analyze(ecg(60, ["II"]), RATE * 4, ["II"], trust_setup=True)
    assert (fast.verdict, fast.cause) == ("unreadable", "heart-rate")


def test_the_flags_turn_the_lead_or_overrule_the_check(tmp_path):
    np.savetxt(tmp_path / "ecg.txt", -ecg(leads=["I"]))
    given = ("analyze", tmp_path / "ecg.txt", "--rate", RATE, "--leads", "I", "--units", "mV")
    results = [
        json.loads(beatwise(*given, "--json", *flags).stdout)
        for flags in ([], ["--invert"], ["--trust-setup"])
    ]
    assert [each["verdict"] for each in results[:2]] == ["unreadable", "no-infarct-pattern"]
    assert results[2]["probability"] is not None
    assert any("--invert" in note for note in results[1]["notes"])
    *_, live = monitor([-ecg(leads=["I"])], rate=RATE, leads=["I"], invert=True)
    assert live.probability == results[1]["probability"]


def test_a_change_in_an_unbroken_run_is_never_blamed_on_the_wiring():
    signal = ecg(60, ["II"])
    signal[20 * RATE :] *= -1
    unbroken = verdicts(signal, ["II"])
    assert "reversed" not in {each.cause for each in unbroken}
    assert unbroken[-1].verdict == "infarct-pattern"
    signal[18 * RATE : 20 * RATE] = np.nan
    broken = verdicts(signal, ["II"])
    assert broken[-1].cause == "reversed"
    assert "infarct-pattern" not in {each.verdict for each in broken}


def test_mended_wiring_is_noticed_without_a_break_and_leaves_no_alarm():
    signal = ecg(90, ["II"])
    signal[: 20 * RATE] *= -1
    seen = verdicts(signal, ["II"])
    assert seen[15].cause == "reversed" and seen[-1].verdict == "no-infarct-pattern"
    assert "infarct-pattern" not in {each.verdict for each in seen}


@pytest.mark.parametrize("infarct", [False, True])
@pytest.mark.parametrize("lead", ["I", "II"])
def test_one_lead_needs_no_gain(lead, infarct):
    signal = ecg(leads=[lead], infarct=infarct)
    right = analyze(signal, RATE, [lead])
    for gain in (0.25, 4):
        assert analyze(gain * signal, RATE, [lead]).probability == pytest.approx(
            right.probability, abs=0.03
        )
    counts = analyze_blocks(
        SignalFormat(RATE, (lead,), scale_known=False), [to_microvolts(3 * signal)]
    )
    assert counts.verdict == right.verdict != "unreadable"
    assert not any((counts.measurements["st_uv"] or {}).values())
    assert [analyze(g * signal, RATE, [lead]).verdict for g in (1e-3, 1e3)] == ["unreadable"] * 2


@pytest.mark.parametrize("name", DEFAULT_MODELS)
def test_a_quarter_of_the_gain_raises_no_alarm(name):
    assert mistaken(name, "a quarter of the gain").verdict == "no-infarct-pattern"


@pytest.mark.parametrize("lost", [np.nan, 0])
@pytest.mark.parametrize(
    ("dropped", "model"),
    [(["V3"], "limb"), (["I", "III", "aVR", "aVL", "aVF"], "lead-ii"), (["II"], "lead-i")],
)
def test_a_smaller_model_takes_over_while_a_lead_is_out(dropped, model, lost):
    signal, info = ecg(45), load_model(model).info
    signal[12 * RATE : 30 * RATE, [LEADS.index(lead) for lead in dropped]] = lost
    seen = verdicts(signal, LEADS)
    assert [(seen[s].verdict, seen[s].fallback_leads) for s in (10, 28, 44)] == [
        ("no-infarct-pattern", leads) for leads in (None, list(info.window.leads), None)
    ]
    assert "infarct-pattern" not in {each.verdict for each in seen}
    assert verdicts(signal, LEADS, block=37) == seen
    alone = analyze(signal[14 * RATE : 24 * RATE], RATE, LEADS)
    assert (alone.model, alone.threshold, alone.sites) == (model, info.thresholds[0], None)


def test_a_set_up_check_is_no_model_and_a_low_rate_gets_no_pattern():
    with pytest.raises(InputError, match="set-up check"):
        analyze(ecg(leads=["II"]), RATE, ["II"], model=SETUP_FOLDER / "lead-ii.tflite")
    slow = analyze(ecg(20, ["II"]).reshape(-1, 5).mean(1), RATE / 5, ["II"])
    assert (slow.cause, slow.rhythm) == ("low-rate", "regular")
    assert slow.heart_rate_bpm == pytest.approx(68, abs=3)
