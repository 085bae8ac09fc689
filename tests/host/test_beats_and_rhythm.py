"""Beat kinds and rhythm on real recordings, and the code that scores and fits them."""

import json
import re
import shutil

import numpy as np
import pytest

from beatwise.errors import InputError
from beatwise.host import fit_beats
from beatwise.host.data import arrhythmia, load_ptbxl
from beatwise.host.data.arrhythmia import Annotations, read_annotations, read_channels, within
from beatwise.host.evaluation.stages import beats, rhythm
from beatwise.kernels.rhythm import rhythm_of_signal
from beatwise.kernels.stream import extract_windows
from beatwise.kernels.window import Window
from support import ROOT, beatwise


def first_channel(data_dir, name, gain=1):
    signal = read_channels(data_dir / "mitdb" / name)
    return rhythm_of_signal(gain * signal.mv[:, 0], signal.rate_hz)


def test_misses_and_false_detections_count_and_fusion_beats_do_not():
    notes = Annotations(np.arange(1.0, 7), np.array([2, 2, 2, 0, 3, 1]), [(8.0, "VFL")])
    found = beats.score_kinds(
        np.array([1.1, 2, 3.5, 4, 5, 6, 9]), np.array([2, -1, 2, 2, 2, 1, 2]), notes
    )
    ventricular = found["ventricular"]
    assert (ventricular.found, ventricular.missed, ventricular.false) == (1, 2, 2)
    assert (found["supraventricular"].f1, found["normal"].missed) == (1, 1)


def test_ventricular_beats_of_unseen_patients(data_dir):
    report = json.loads(
        beatwise("evaluate", "beats", "--data", data_dir, "--quick", "--json").stdout
    )
    for name in ("MIT-BIH DS2", "QT Database, European records"):
        assert report["scores"][name]["first channel"]["normal"]["sensitivity"] > 0.97
    ventricular = report["scores"]["MIT-BIH DS2"]["first channel"]["ventricular"]
    assert ventricular["beats"] > 500
    assert ventricular["sensitivity"] >= 0.92
    assert ventricular["positive_predictivity"] >= 0.90
    assert f"of {ventricular['beats']:,} |" in beats.summary_text(report)


def test_the_rhythm_on_a_part_of_each_database(data_dir):
    report = rhythm.score(data_dir, part="validation", quick=True)
    scores = report["scores"]
    assert scores["cinc2017"]["f1"] >= 0.78
    assert scores["cinc2017"]["normal_flagged"] <= 0.015
    assert scores["ptbxl"]["sensitivity"] >= 0.85
    assert scores["ptbxl"]["specificity"] >= 0.97
    assert scores["afdb"]["sensitivity"] >= 0.96
    assert scores["afdb"]["specificity"] >= 0.97
    assert scores["nsrdb"]["irregular_a_day"] <= 1
    assert max(each["fast_wide_an_hour"] for each in scores["nstdb"].values()) <= 1
    assert "false episodes a day" in rhythm.summary_text(report)


def test_flutter_is_never_called_just_noise(data_dir):
    found = first_channel(data_dir, "207")
    seconds = np.arange(1.0, 1800)
    flutter = seconds[within(seconds - 1, read_annotations(data_dir / "mitdb/207").spans("VFL"))]
    warned = within(flutter, found.spans("fast-wide")) | np.isin(flutter, found.chaotic_s)
    assert warned.mean() > 0.95


def test_the_runs_of_record_205_are_found(data_dir):
    runs = first_channel(data_dir, "205").spans("fast-wide")
    annotated = read_annotations(data_dir / "mitdb/205").spans("VT")
    overlaps = np.array([[a < end and start < b for a, b in annotated] for start, end in runs])
    assert overlaps.any(axis=1).all()
    assert overlaps.any(axis=0).sum() >= len(annotated) - 1 == 5


def test_clean_couplets_are_ventricular_and_stay_out_of_the_model(data_dir):
    signal, notes = read_channels(data_dir / "mitdb/208"), read_annotations(data_dir / "mitdb/208")
    windows = extract_windows(signal.mv[:, 0], signal.rate_hz, ["II"], Window(("II",)))
    assert np.mean(beats.true_groups(windows.time_s, notes) == arrhythmia.VENTRICULAR) < 0.005
    found = first_channel(data_dir, "208")
    assert beats.score_kinds(found.time_s, found.kinds, notes)["ventricular"].sensitivity > 0.97


@pytest.mark.parametrize("gain", [0.25, 4])
def test_the_gain_hardly_changes_a_kind(data_dir, gain):
    usual, scaled = (first_channel(data_dir, "106", each).kinds for each in (1, gain))
    assert np.mean(usual == scaled) > 0.998


@pytest.fixture(scope="module")
def signals(data_dir):
    return [
        each.read(["I", "II"]) for each in [r for r in load_ptbxl(data_dir) if r.fold == 9][::2]
    ]


@pytest.mark.parametrize("gain", [1, 0.25])
def test_few_ten_second_records_are_refused(signals, gain):
    refused = [
        not extract_windows(
            gain * mv[:, number % 2], rate_hz, ["II"], Window(("II",), smooth=False)
        ).readable
        for number, (mv, rate_hz, _) in enumerate(signals)
    ]
    assert np.mean(refused) <= (0.01 if gain == 1 else 0.02)


def test_the_challenge_is_read_in_its_published_layout(data_dir, tmp_path):
    (tmp_path / "training/A00").mkdir(parents=True)
    for path in (data_dir / "cinc2017").rglob("A0000[56].*"):
        shutil.copy(path, tmp_path / "training/A00")
    (tmp_path / "training/REFERENCE.csv").write_text("A00/A00005,O\nA00/A00007,N\n")
    (tmp_path / "REFERENCE-v3.csv").write_text("A00005,A\nA00007,N\n")
    [strip] = arrhythmia.load_cinc2017(tmp_path)
    assert (strip.label, strip.held_out, strip.read().rate_hz) == ("A", False, 300)


@pytest.mark.parametrize("stage", [beats, rhythm])
def test_absent_data_names_the_cure(stage, tmp_path):
    with pytest.raises(InputError, match=r"beatwise data .* --download"):
        stage.score(tmp_path)


def test_fitted_weights_are_in_the_cores_units():
    rng = np.random.default_rng(0)
    features = np.c_[rng.normal(50, 40, (20000, 2)), np.full(20000, 64)]
    positive = rng.logistic(size=20000) < features @ [200, 0, -120] / 4096
    weights = fit_beats.fit([fit_beats.Examples(features, positive, np.ones(20000))], [0], 1)
    assert weights == pytest.approx([200, 0, -120], abs=8)


def test_the_cores_weights_are_as_the_fit_writes_them():
    text = (ROOT / "kernels_c/src/beats/bw_weights.h").read_text()
    found = re.findall(r"BW_(\w+)_WEIGHTS \\\n +{(.*)}", text)
    assert fit_beats.header({name: json.loads(f"[{values}]") for name, values in found}) == text
