"""What is promised of the shipped models, measured through the streaming path.

The gates are on fold 9, so that retraining until they pass selects nothing on the test fold.
"""

import json
from functools import cache

import numpy as np
import pytest

from beatwise.device import analyze
from beatwise.device.model import (
    DEFAULT_MODELS,
    SETUP_CHECKS,
    SETUP_FOLDER,
    load_model,
    setup_checks,
    shipped_models,
)
from beatwise.host.conditions import Noise, standard_conditions
from beatwise.host.data import Signal, load_ptbxl, split_by_fold
from beatwise.host.data.arrhythmia import load_cinc2017
from beatwise.host.data.summary import whole_records
from beatwise.host.evaluation.figures import Figures
from beatwise.host.evaluation.scoring import CLEAN, score_conditions, score_records
from beatwise.host.evaluation.setups import RIGHT, score_mistakes, score_signals
from beatwise.host.evaluation.stability import verdict_stability
from beatwise.host.rebuild import SHIPPED
from beatwise.host.recipes import RECIPES
from support import ROOT

# AUC against normal ECGs, and against all others.
FLOORS = {
    "12-lead": (0.965, 0.930),
    "limb": (0.946, 0.882),
    "lead-ii": (0.907, 0.823),
    "lead-i": (0.882, 0.783),
    "inception": (0.941, 0.820),
    "lstm": (0.920, 0.800),
}
HARSH = [
    "AD8232, 10 bits",
    "0.3 Hz wander, 0.5 mV",
    "muscle noise, 12 dB",
    "electrode noise, 12 dB",
]
# The filters deal with hum and rates before any model sees them, so one model stands for all.
CONDITIONS = dict.fromkeys(DEFAULT_MODELS, HARSH)
CONDITIONS["lead-ii"] = [*HARSH, "50 Hz hum, 0.2 mV", "sampled at 100 Hz"]
# A single lead shows these only as another real lead. docs/setup-check.md says so.
HIDDEN_SWAPS = {"lead-ii": "arm electrodes swapped", "lead-i": "right arm and left leg swapped"}


@pytest.fixture(scope="module")
def records(data_dir):
    return split_by_fold(load_ptbxl(data_dir)).validation


@pytest.fixture(scope="module")
def measured(records):
    @cache
    def measure(name):
        model = load_model(name)
        return Figures(records, score_records(model, records), model.info.thresholds[0])

    return measure


def test_what_is_shipped_is_what_the_recipes_make():
    assert shipped_models() == list(SHIPPED)
    assert [check.stem for check in sorted(SETUP_FOLDER.iterdir())] == sorted(SETUP_CHECKS)
    for name in SHIPPED:
        assert setup_checks(load_model(name))
        assert load_model(name).info.window == RECIPES[name].window


@pytest.mark.parametrize("name", DEFAULT_MODELS)
def test_size(name):
    model = load_model(name)
    assert model.parameters <= 25_000
    assert model.multiply_adds <= 600_000
    operators = {operator.name for operator in model.graph.operators}
    assert operators <= {"CONV_2D", "FULLY_CONNECTED", "RESHAPE"}


@pytest.mark.parametrize("name", SHIPPED)
def test_accuracy(measured, name):
    figures = measured(name).headline()
    assert figures["auc_vs_norm"] >= FLOORS[name][0]
    assert figures["auc_vs_all"] >= FLOORS[name][1]


@pytest.mark.parametrize("name", SHIPPED)
def test_the_card_states_what_the_file_does(name):
    stored = load_model(name).info.scores["test"]
    card = (ROOT / "docs" / "cards" / f"{name}.md").read_text("utf-8")
    for key in ("auc_vs_norm", "auc_vs_all"):
        assert f"| {stored[key]:.3f} (" in card


@pytest.mark.parametrize("name", DEFAULT_MODELS)
def test_few_are_refused_and_probabilities_are_calibrated(measured, name):
    figures = measured(name)
    assert figures.scores.refused.mean() <= 0.03
    assert figures.scores.refused[figures.infarct].mean() <= 0.04
    assert figures.calibration()["expected_error"] <= 0.06


@pytest.mark.parametrize("name", CONDITIONS)
def test_front_ends_cost_little(data_dir, records, name):
    model, some = load_model(name), records[::2]
    every = standard_conditions(Noise.find(data_dir, testing=True))
    scores = score_conditions(model, some, {key: every[key] for key in CONDITIONS[name]})
    figures = {k: Figures(some, s, model.info.thresholds[0]).headline() for k, s in scores.items()}
    clean = figures.pop(CLEAN)
    for condition, worse in figures.items():
        for key in ("false_positives", "false_positives_vs_norm"):
            assert worse[key] - clean[key] <= 0.03, (condition, key)
        for key in ("auc_vs_norm", "auc_vs_all"):
            assert clean[key] - worse[key] <= 0.01, (condition, key)


@pytest.mark.parametrize("name", DEFAULT_MODELS)
def test_a_wrong_set_up_raises_no_more_alarms_than_a_right_one(records, name):
    shares = score_mistakes(load_model(name), records[::6])
    right = shares.pop(RIGHT)["flagged"]
    if name in HIDDEN_SWAPS:
        assert shares.pop(HIDDEN_SWAPS[name])["causes"]["reversed"] > 0.1
    assert not {key: each for key, each in shares.items() if each["flagged"] > right + 0.03}


def test_handheld_recordings_seldom_raise_an_alarm(data_dir):
    strips = [s for s in load_cinc2017(data_dir / "cinc2017") if s.label == "N" and not s.held_out]
    signals = (Signal(s.values, s.rate_hz, ("I",)) for s in (strip.read() for strip in strips))
    shares = score_signals(load_model("lead-i"), signals)
    assert shares["clear"] <= 0.05 and shares["flagged"] <= 0.2
    assert shares["refused"] - shares["causes"]["reversed"] < 0.06


def test_the_sites_are_told_apart(measured):
    sites = measured("12-lead").sites(load_model("12-lead").info)
    assert {"anterior", "inferior", "lateral"} <= set(sites)
    assert all(site["intervals"]["auc"][0] > 0.6 for site in sites.values())
    assert sites["lateral"]["sensitivity"] > 0.4


def test_the_verdict_does_not_flicker(data_dir):
    stability = verdict_stability(load_model("lead-ii"), whole_records(data_dir / "mitdb")[::4])
    assert stability["readable"] > 0.9
    assert stability["flips_per_hour"] < 10


@pytest.mark.parametrize("name", SHIPPED)
def test_the_demos_beats_get_their_verdicts(name):
    demo = json.loads((ROOT / "device" / "demo" / "beats.json").read_text())
    for kind, verdict in (("normal", "no-infarct-pattern"), ("infarct", "infarct-pattern")):
        beat = demo["beats"][kind]["uv"]
        signal_mv = np.tile(np.transpose(list(beat.values())), (15, 1)) / 1000
        assert analyze(signal_mv, demo["rate_hz"], list(beat), model=name).verdict == verdict
