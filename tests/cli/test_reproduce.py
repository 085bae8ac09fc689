"""Every method end to end on real records, as small as it will go.

The command runs in this process, so that TensorFlow is imported once.
"""

import json
import shutil

import pytest
from distributed import LocalCluster

from beatwise.cli import main
from beatwise.device import analyze
from beatwise.host.methods import METHODS, Settings, fair
from beatwise.host.methods.catalogue import FAIR_FEATURES
from beatwise.host.methods.runs import Run
from beatwise.host.methods.tables import fill_tables
from beatwise.host.metrics import patient_bootstrap
from support import ROOT, beatwise
from support.ecg import LEADS, synthetic_ecg

TINY = {"patients": 4, "per_record": 2, "folds": 2, "epochs": 1, "rate": 100}
SWT = ("swt-knn", "--patients", 4, "--folds", 2)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    # A thousand draws for each of some 150 figures would be a good part of these tests' time.
    monkeypatch.setitem(patient_bootstrap.__kwdefaults__, "draws", 50)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(["reproduce", "--out", str(tmp_path), *map(str, arguments)])
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status else out

    return run


def tiny(settings):
    return [f"--{name.replace('_', '-')}={TINY[name]}" for name in settings if name in TINY]


def test_list_names_the_fourteen_methods():
    names = [line.split()[0] for line in beatwise("reproduce", "--list").stdout.splitlines()]
    assert " ".join(names) == (
        "inception swt-svm swt-knn lead-search ica-peaks split-leakage lstm-lead-ii lstm-12-lead "
        "lstm-any-rate dwt-pca dilated-resnet fbse-ewt cnn-2d mlp"
    )


@pytest.mark.parametrize("name", METHODS)
def test_each_method_under_its_protocol(name, run, data_dir, tmp_path):
    printed = run(name, "--data", data_dir, *tiny(METHODS[name].settings))
    result = json.loads((tmp_path / f"{name}.json").read_text())
    figures = result["figures"]
    # After one epoch a network may still give one answer to everything, and so get no figure.
    assert all(bool(f["ours"]) != bool(f["refused"]) and f["title"] in printed for f in figures)
    assert any(figure["counts"] for figure in figures)
    assert {f["task"] for f in figures} - {None} == METHODS[name].claims.keys()
    assert not any(f["mixed"] and f["published"] and METHODS[name].by_patient for f in figures)
    assert "patients 4 (default: all)" in printed
    plots = list(tmp_path.glob(f"{name}*.png"))
    assert len(plots) == 1 + (name in ("lead-search", "lstm-any-rate"))
    if name == "lead-search":
        accuracies = [triple.get("accuracy", 0) for triple in result["ranking"]]
        assert len({triple["leads"] for triple in result["ranking"]}) == 84
        assert accuracies == sorted(accuracies, reverse=True)
    if name == "ica-peaks":
        assert figures[0]["ours"]["f1"] > 0.95


def test_a_ptbxl_cohort_has_the_papers_patients(run, data_dir, tmp_path):
    printed = run("swt-svm", "--data", data_dir, "--database", "ptbxl", "--folds", 2)
    figure = json.loads((tmp_path / "swt-svm-ptbxl.json").read_text())["figures"][0]
    assert {name: n["patients"] for name, n in figure["counts"].items()} == {
        "control": 52,
        "MI": 30,
    }
    assert figure["ours"]["largest_class"] == pytest.approx(52 / 82)
    assert figure["interval"][0] < figure["ours"]["accuracy"] < figure["interval"][1]
    assert "the same method on another database" in printed


def test_all_of_ptbxl_has_the_six_sites_and_tests_on_fold_10(run, data_dir):
    options = ("--database", "ptbxl-all", "--patients", 4, "--per-record", 1, "--epochs", 1)
    detection, sites = json.loads(run("dwt-pca", "--data", data_dir, *options, "--json"))["figures"]
    assert [n["patients"] for n in detection["counts"].values()] == [4, 4]
    assert (len(sites["counts"]), sites["task"], sites["mixed"]) == (6, "6 sites", False)


def test_all_does_only_the_runs_that_are_missing(run, data_dir, tmp_path, monkeypatch):
    small = Run("swt-knn", Settings(folds=2, patients=4))
    monkeypatch.setattr("beatwise.cli.reproduce.RUNS", [small])
    assert run("--all", "--list") == f"to do  {small.command}\n"
    run("--all", "--data", data_dir)
    assert run("--all", "--list").startswith("done")
    run("--all", "--data", tmp_path / "no data")


@pytest.mark.parametrize("name", [*FAIR_FEATURES, "lead-ii", "cnn-2d"])
def test_the_fair_rows(name, run, data_dir, tmp_path):
    arguments = (name, "--fair", "--data", data_dir, *tiny(fair.settings_of(name)))
    result = json.loads(run(*arguments, "--json"))
    assert {group["patients"] for group in result["counts"].values()} == {4}
    row = result["rows"][0]
    assert (row["int8"] is None) == (name in FAIR_FEATURES)
    scores = row["int8"] or row["float"]
    low, high = scores["intervals"]["auc_vs_all"]
    assert low <= scores["auc_vs_all"] <= high
    table = fill_tables("<!-- results: fair -->\n<!-- end -->", tmp_path)
    assert f"|{row['parameters']:,}|" in table
    if name == "cnn-2d":
        signal, model = synthetic_ecg(12, 500, LEADS)[0], tmp_path / "cnn-2d.tflite"
        assert analyze(signal, 500, LEADS, model=model).probability is not None


def test_sites_with_too_few_patients_are_refused(run, data_dir, tmp_path):
    for patient in (1, 2, 8, 12, 49, 294):
        shutil.copytree(
            data_dir / f"ptbdb/patient{patient:03}", tmp_path / f"few/patient{patient:03}"
        )
    assert "control has 0" in run("swt-svm", "--data", tmp_path / "few", status=2)
    printed = run("dilated-resnet", "--data", tmp_path / "few")
    assert "no figure: a class needs 4 patients, and control has 0, anterior has 1" in printed
    assert "99.99" in printed


def test_a_cluster_gives_the_same_figures_and_a_rerun_needs_none(run, data_dir, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    arguments = (*SWT, "--data", data_dir)
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as cluster:
        arguments_there = (*arguments, "--scheduler", cluster.scheduler_address)
        there = run(*arguments_there)
    assert run(*arguments_there) == there
    shutil.rmtree(tmp_path / "folds")
    assert run(*arguments) == there


def test_a_result_made_with_other_settings_is_kept(run, data_dir, tmp_path):
    run(*SWT, "--data", data_dir)
    before = (tmp_path / "swt-knn.json").read_text()
    assert "--force" in run(*SWT, "--data", data_dir, "--seed", 1, status=2)
    assert (tmp_path / "swt-knn.json").read_text() == before
    run(*SWT, "--data", data_dir, "--seed", 1, "--force")
    assert (tmp_path / "swt-knn.json").read_text() != before
    (tmp_path / "mlp.tflite").write_text("mine")
    assert "--force" in run("mlp", "--fair", "--data", data_dir, status=2)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((), "--list"),
        (("lstm",), "there is no method 'lstm'"),
        (("resnet",), "--fair"),
        (("swt-svm",), "no PTB records"),
        (("swt-svm", "--epochs", 3), "--epochs means nothing to swt-svm"),
        (("mlp", "--learning-rate", "nan"), "learning rate"),
        (("fbse-ewt", "--rate", 50), "--rate 100 or more"),
        (("mlp", "--folds", 1), "--folds"),
        (("lstm-any-rate", "--database", "ptbxl"), "--database means nothing"),
        (("mlp", "--fair", "--cpu-minutes", 5), "--cpu-minutes means nothing"),
        (("--all", "--epochs", 3), "name a method"),
        (("mlp", "--all"), "one of --list, --all and --tables"),
        (("lead-search", "--fair"), "compares classifiers"),
        (("--tables", ROOT / "LICENSE"), "has no `<!-- results"),
    ],
)
def test_bad_input(run, tmp_path, arguments, said):
    assert said in run(*arguments, "--data", tmp_path, status=2)


def test_the_first_releases_results_still_open():
    names = ("mlp", "dilated-resnet", "splits", "fair", "fair-runs", "summary")
    page = "".join(f"<!-- results: {name} -->\n<!-- end -->\n" for name in names)
    tables = fill_tables(page, ROOT / "tests/cli/results_v1")
    for stored in ("54.5 (43.8–65.4)", "|`mlp`|79.6|50.4|", "0.876 (0.838–0.907)", "--epochs 10"):
        assert stored in tables
    assert "|59.36|–|–|–|–|not yet run|" in tables


@pytest.mark.parametrize("page", ["reproduce.md", "comparison.md"])
def test_the_docs_tables_are_those_of_the_result_files(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert fill_tables(text, ROOT / "docs" / "results") == text
