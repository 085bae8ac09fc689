"""The public `analyze`, with the shipped models."""

import json

import numpy as np
import pytest
import wfdb
from scipy import signal

from beatwise.device import analyze
from beatwise.errors import InputError
from support.ecg import LEADS, synthetic_ecg


@pytest.fixture(scope="module")
def infarct(data_dir):
    """An infero-lateral infarct from PTB, at 1000 Hz."""
    return wfdb.rdrecord(data_dir / "ptbdb/patient001/s0010_re", sampto=15_000).p_signal[:, :12]


@pytest.mark.parametrize(
    ("leads", "model"),
    [
        (LEADS, "12-lead"),
        (("aVF", "III", "V1"), "limb"),
        (("II", "V5"), "lead-ii"),
        (("I",), "lead-i"),
    ],
)
def test_the_model_that_uses_most_leads_is_chosen(leads, model):
    ecg, peaks = synthetic_ecg(leads=leads)
    result = analyze(ecg, 500, leads)
    assert (result.model, result.leads, result.rate_hz) == (model, list(leads), 500)
    assert result.reason is None
    assert 0 < result.probability < 1
    assert [beat.time_s for beat in result.beats] == pytest.approx(peaks, abs=0.02)
    assert result.heart_rate_bpm == pytest.approx(72, abs=1.5)


def test_the_json_keys_are_attributes():
    result = analyze(synthetic_ecg()[0][:, 0], 500, ["MLII"])
    printed = json.loads(json.dumps(result.to_dict()))
    for key in ("verdict", "probability", "reason", "heart_rate_bpm", "model", "leads", "rate_hz"):
        assert printed[key] == getattr(result, key)
    assert printed["beats"][1]["probability"] == result.beats[1]["probability"] is not None
    assert printed["beats"][-1]["probability"] is None


def test_the_order_and_dress_of_leads_do_not_matter():
    ecg, _ = synthetic_ecg(leads=LEADS)
    names = [f"Lead {lead.lower()}" for lead in reversed(LEADS)]
    assert analyze(ecg[:, ::-1], 500, names).events == analyze(ecg, 500, LEADS).events


@pytest.mark.parametrize(("leads", "model"), [(["ecg"], None), (["V1"], None), (["II"], "limb")])
def test_a_lead_no_model_reads_still_gives_beats(leads, model):
    ecg, peaks = synthetic_ecg()
    result = analyze(ecg, 500, leads, model=model)
    assert (result.verdict, result.probability) == ("unreadable", None)
    assert "--leads" in result.reason
    assert [beat.probability for beat in result.beats] == [None] * len(peaks)
    assert result.heart_rate_bpm == pytest.approx(72, abs=1.5)


@pytest.mark.parametrize("empty", [[], np.empty((0, 1))])
def test_no_samples_is_unreadable(empty):
    result = analyze(empty, 500, ["II"])
    assert (result.verdict, result.beats, result.heart_rate_bpm) == ("unreadable", [], None)


def test_the_threshold_moves_the_verdict_and_not_the_probability():
    ecg, _ = synthetic_ecg()
    low, high = (analyze(ecg, 500, ["II"], threshold=p) for p in (1e-6, "0.9999"))
    assert (low.verdict, high.verdict) == ("infarct-pattern", "no-infarct-pattern")
    assert low.probability == high.probability


@pytest.mark.parametrize("rate", [100, 125, 130, 250, 360, 500, 513.625, 2000, 8000])
def test_a_real_infarct_reads_the_same_at_every_rate(infarct, rate):
    reference = analyze(infarct, 1000, LEADS)
    resampled = signal.resample_poly(infarct, round(rate * 8), 8000, padtype="line")
    result = analyze(resampled, rate, LEADS)
    assert result.verdict == reference.verdict == "infarct-pattern"
    assert result.probability == pytest.approx(reference.probability, abs=0.05)
    assert [beat.time_s for beat in result.beats] == pytest.approx(
        [beat.time_s for beat in reference.beats], abs=0.009
    )


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((np.zeros((9, 1)), None, ["II"]), {}, "--rate"),
        ((np.zeros((9, 1)), 49, ["II"]), {}, "50 to 8000"),
        ((np.zeros((2, 900)), 500, ["I", "II"]), {}, "transpose"),
        ((np.zeros((9, 2)), 500, ["II", "MLII"]), {}, "named twice"),
        ((np.zeros((9, 1)), 500, None), {}, "leads="),
        ((["a"], 500, ["II"]), {}, "millivolts"),
        ((np.zeros(9), 500, ["II"]), {"model": "none"}, "lead-ii"),
        ((np.zeros(9), 500, ["II"]), {"backend": "gpu"}, "native"),
        ((np.zeros(9), 500, ["x"]), {"backend": "gpu"}, "native"),
        ((np.zeros(9), 500, ["II"]), {"threshold": 50}, "between 0 and 1"),
    ],
)
def test_bad_arguments_name_the_cure(arguments, options, message):
    with pytest.raises(InputError, match=message):
        analyze(*arguments, **options)


def test_a_pattern_in_a_modified_lead_is_never_clear(infarct):
    standard, torso = (analyze(infarct[:, 1], 1000, [name]) for name in ("II", "MLII"))
    assert standard.probability == torso.probability
    assert (standard.headline, torso.headline) == ("infarct-pattern", "borderline-pattern")
