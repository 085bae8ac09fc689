"""The papers' splits: what each keeps apart, and what it lets leak."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from beatwise.errors import InputError
from beatwise.host.data import Record
from beatwise.host.methods import Settings
from beatwise.host.methods.cohorts import draw_cohort
from beatwise.host.methods.figures import classification
from beatwise.host.methods.folds import holdouts, k_folds
from beatwise.host.methods.runner import Runner
from beatwise.host.methods.samples import (
    OTHER,
    UNTRAINED,
    cut_at,
    infarct_groups,
    resample,
    segments,
    spread_segments,
)
from beatwise.host.methods.study import Scored, Study


def records(kind, patients):
    return [
        Record(name, Path(name), f"{kind}{patient}", infarct=kind == "mi", normal=kind == "normal")
        for patient in range(patients)
        for name in (f"{kind}{patient}a", f"{kind}{patient}b")
    ]


def study(folder, **settings):
    return Study("test", folder, folder, Settings(**settings), Runner(folder))


def five_rows(record):
    return np.zeros((5, 1))


@pytest.fixture
def samples(tmp_path):
    return study(tmp_path).collect(
        infarct_groups(records("normal", 20) + records("mi", 10)), five_rows
    )


def shared(units, fold):
    return any(
        set(units[a]) & set(units[b]) for a, b in zip(fold, [*fold[1:], fold[0]], strict=True)
    )


@pytest.mark.parametrize(
    ("by", "patients_leak", "records_leak"),
    [("patient", False, False), ("record", True, False), ("sample", True, True)],
)
def test_k_folds_test_everything_once(samples, by, patients_leak, records_leak):
    folds = k_folds(samples, 5, by, validate=True)
    everything = list(range(len(samples.y)))
    assert sorted(np.concatenate([fold.test for fold in folds])) == everything
    assert all(sorted(np.concatenate(fold)) == everything for fold in folds)
    assert all(len(fold.validation) for fold in folds)
    assert any(shared(samples.patients, fold) for fold in folds) == patients_leak
    assert any(shared(samples.owner, fold) for fold in folds) == records_leak


def test_leaving_one_patient_out(samples):
    tested = [set(samples.patients[fold.test]) for fold in k_folds(samples, None, "patient")]
    assert [len(patients) for patients in tested] == [1] * 30


def test_holdouts_divide_each_class_60_10_30(samples):
    folds = holdouts(samples, 5)
    for fold in folds:
        assert not shared(samples.patients, fold)
        assert [samples.counts(rows)["MI"]["patients"] for rows in fold] == [6, 1, 3]
        assert [samples.counts(rows)["control"]["patients"] for rows in fold] == [12, 2, 6]
    assert len({row for fold in folds for row in fold.test}) == len(samples.y)


def test_other_diagnoses_are_scored_and_never_learnt_from(tmp_path):
    groups = infarct_groups(records("normal", 6) + records("mi", 6)) | {OTHER: records("other", 3)}
    samples = study(tmp_path).collect(groups, five_rows)
    folds = k_folds(samples, 3, "patient", validate=True)
    assert all(UNTRAINED not in samples.y[[*fold.train, *fold.validation]] for fold in folds)
    assert sum((samples.y[fold.test] == UNTRAINED).sum() for fold in folds) == 30


def test_a_small_class_is_refused_by_name_and_count(tmp_path):
    with pytest.raises(InputError, match="needs 4 patients, and MI has 3"):
        study(tmp_path).collect(infarct_groups(records("normal", 9) + records("mi", 3)), five_rows)


def test_reductions_are_applied_and_noted(tmp_path):
    reduced = study(tmp_path, patients=4, per_record=2)
    samples = reduced.collect(infarct_groups(records("normal", 9) + records("mi", 5)), five_rows)
    assert samples.counts(np.arange(len(samples.y)))["MI"] == {"patients": 4, "samples": 16}
    assert set(reduced.changed.values()) == {
        "per record 2 (default: all)",
        "patients 4 (default: all)",
    }


def test_a_figure_is_scored_on_the_rows_given(samples):
    rows = np.r_[np.flatnonzero(samples.y == 1)[:20], np.flatnonzero(samples.y == 0)[:10]]
    called = np.r_[np.ones(15, int), np.zeros(15, int)]
    figure = classification("", Scored(samples, rows, np.eye(2)[called]))
    assert figure.confusion == [[10, 0], [5, 15]]
    assert (figure.ours["sensitivity"], figure.ours["specificity"]) == (0.75, 1)
    assert figure.counts["MI"] == {"patients": 2, "samples": 20}


def test_segments_lie_end_to_end_or_overlap_to_reach_a_count():
    signal = np.arange(25)[:, None]
    assert segments(signal, 10)[:, 0, 0].tolist() == [0, 10]
    assert spread_segments(signal, 10, 4).x[:, 0, 0].tolist() == [0, 5, 10, 15]
    assert spread_segments(signal, 30, 4).x.shape == (0, 30, 1)


@pytest.mark.parametrize(("length", "step"), [(10, 2), (10, 8), (10, 10)])
def test_no_moment_of_a_record_is_on_two_sides_of_a_split(tmp_path, length, step):
    everyone = records("normal", 6) + records("mi", 6)

    def windows(record):
        moments = 1000 * everyone.index(record) + np.arange(120)
        return cut_at(moments, np.arange(0, 121 - length, step), length)

    samples = study(tmp_path).collect(infarct_groups(everyone), windows)
    folds = k_folds(samples, 5, "sample", validate=True)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(samples.y)))
    for fold in folds:
        train, validation, test = (set(samples.x[rows].ravel()) for rows in fold)
        assert not (train & validation or train & test or validation & test)
        assert len(fold.train) > len(samples.y) / 3
        assert shared(samples.owner, fold)


def test_a_cohort_is_seeded_and_keeps_whole_patients_of_one_class():
    both = records("mi", 1)
    groups = {"control": records("normal", 30) + both, "MI": records("mi", 9)}
    first, again, other = (draw_cohort(groups, {"control": 7, "MI": 20}, s) for s in (0, 0, 1))
    assert first == again != other
    assert [len(group) for group in first.values()] == [14, 16]
    assert not set(both) & {*first["control"], *first["MI"]}


def test_classes_are_weighted_to_the_papers_mix(tmp_path):
    groups = infarct_groups(records("normal", 18) + records("mi", 6))
    samples = study(tmp_path).collect(groups, five_rows, {"control": 1, "MI": 3})
    assert samples.class_weights == pytest.approx((1 / 3, 3))
    called = samples.y.copy()
    called[np.flatnonzero(called)[:30]] = 0
    ours = classification("", Scored(samples, np.arange(240), np.eye(2)[called])).ours
    assert (ours["accuracy"], ours["balanced_accuracy"], ours["largest_class"]) == (
        0.625,
        0.75,
        0.75,
    )


def test_a_classifier_that_learnt_nothing_gets_no_figure(samples):
    rows = np.arange(len(samples.y))
    constant = classification("", Scored(samples, rows, np.eye(2)[0 * rows]))
    assert (constant.ours, constant.refused) == ({}, "it answered control every time")
    fit = {"losses": [0.7], "out_of_time": False, "fit": 0.52}
    guessing = classification("", Scored(samples, rows, np.eye(2)[rows % 2], fits=[fit]))
    assert (guessing.ours, "did not learn" in guessing.refused) == ({}, True)


@pytest.mark.parametrize(("up", "down"), [(10, 1), (1, 5), (32, 125)])
def test_resampling_is_scipys(up, down):
    signal = np.random.default_rng(0).normal(size=(500, 2)).astype(np.float32)
    expected = resample_poly(signal, up, down, padtype="line")
    np.testing.assert_allclose(resample(signal, down, up), expected, atol=1e-5)
