from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tf_keras as keras

from beatwise.errors import InputError
from beatwise.host.data import Record, Split, load_manifest
from beatwise.host.recipes import RECIPES, choose_recipe
from beatwise.host.training import teacher
from beatwise.host.training.cross_validation import cross_validate
from beatwise.host.training.fit import first_outputs
from beatwise.host.training.loop import Trainer, predict, seed_everything
from beatwise.host.training.recipe import Recipe
from beatwise.host.training.schedule import Schedule
from beatwise.host.training.targets import make_targets, supported_sites
from beatwise.kernels.window import Window
from support.labelled import write_manifest

INPUTS = np.random.default_rng(0).normal(size=(256, 2)).astype(np.float32)


def linear(schedule):
    seed_everything(0)
    return Trainer(keras.Sequential([keras.layers.Dense(1, input_shape=(2,))]), schedule)


def test_the_loop_learns_and_a_seed_repeats_it_exactly():
    trainer, examples = linear(Schedule(epochs=20, learning_rate=0.3)), (INPUTS, INPUTS[:, 0] > 0)
    history = trainer.fit(examples, seed=1)
    assert ((predict(trainer.network, INPUTS)[:, 0] > 0) == examples[1]).mean() > 0.97
    trainer.reset()
    assert trainer.fit(examples, seed=1) == history
    trainer.reset()
    assert trainer.fit(examples, seed=2) != history


def test_patience_stops_training_and_keeps_the_best_weights():
    trainer = linear(Schedule(epochs=50, learning_rate=0.1, decay="plateau", patience=3))
    opposite = INPUTS[:, 0] < 0
    history = trainer.fit((INPUTS, ~opposite), validation=(INPUTS, opposite))
    logits = predict(trainer.network, INPUTS)[:, 0]
    assert len(history) == 4
    assert np.mean(np.logaddexp(0, logits) - opposite * logits) == pytest.approx(history[0], 1e-4)


@pytest.mark.parametrize("stop", [2, 7])
def test_an_interrupted_fit_goes_on_to_the_same_end(tmp_path, stop):
    schedule = Schedule(epochs=50, learning_rate=0.1, decay="plateau", patience=8)
    validation, drawn = (INPUTS, INPUTS[:, 0] < 0), []

    def examples(rng):
        drawn.append(None)
        if len(drawn) == stop + 1:
            raise KeyboardInterrupt
        return INPUTS, INPUTS[:, 0] > 0

    with pytest.raises(KeyboardInterrupt):
        linear(schedule).fit(examples, validation=validation, resume=tmp_path / "fit.npz")
    resumed = linear(schedule)
    history = resumed.fit(examples, validation=validation, resume=tmp_path / "fit.npz")
    assert len(drawn) == len(history) + 1 and resumed.resumed_cpu_s > 0
    whole = linear(schedule)
    assert history == whole.fit(examples, validation=validation)
    assert (predict(resumed.network, INPUTS) == predict(whole.network, INPUTS)).all()


def test_balancing_removes_the_prior():
    trainer = linear(Schedule(epochs=20, learning_rate=0.1, balance=True))
    trainer.fit((0 * INPUTS, np.arange(256) < 16))
    assert abs(predict(trainer.network, 0 * INPUTS[:1])[0, 0]) < 0.3


@pytest.mark.parametrize("name", ["limb", "inception"])
def test_the_network_for_the_device_is_the_one_that_was_trained(name):
    recipe, rng = RECIPES[name], np.random.default_rng(0)
    inputs = rng.normal(size=(8, recipe.window.samples, len(recipe.window.leads)))
    network = recipe.build(3)
    Trainer(network, Schedule(epochs=3, learning_rate=0.02)).fit((inputs, rng.random((8, 3))))
    shipped = recipe.for_device(first_outputs(recipe, network, 1))
    np.testing.assert_allclose(predict(shipped, inputs), predict(network, inputs)[:, :1], atol=1e-4)


def cases(prefix, **counts):
    places = [place for place, count in counts.items() for _ in range(count)]
    return [
        Record("", Path(f"{prefix}{n}"), f"{prefix}{n}", True, False, location=place)
        for n, place in enumerate(places)
    ]


def test_only_sites_with_enough_cases_are_named():
    train = cases("t", anterior=30, inferior=30, lateral=30, posterior=29)
    validation = cases("v", anterior=5, inferior=5, lateral=4, posterior=5)
    assert supported_sites(Split(train, validation)) == ("anterior", "inferior")


def test_a_doubted_infarct_is_a_softer_target():
    (case,) = cases("t", inferior=1)
    records = [replace(case, statements={"IMI": likelihood}) for likelihood in (100, 50, 0)]
    targets = make_targets(records, ["infarct"], side_tasks=True)
    assert targets.values[:, 0].tolist() == [1, 0.75, 1]


def test_a_recipe_is_chosen_by_name_or_by_leads():
    assert choose_recipe(None, ["mlii", " v5"]).window.leads == ("II", "V5")
    assert choose_recipe("lstm", ["I"]).window == replace(RECIPES["lstm"].window, leads=("I",))
    for name, leads in ((None, None), ("none", ["I"]), (None, ["I", "i"]), (None, ["X"])):
        with pytest.raises(InputError):
            choose_recipe(name, leads)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        yield load_manifest(write_manifest(folder, patients=24))


def small_recipe(*leads):
    def build(window, outputs):
        flat = keras.layers.Flatten(input_shape=(window.samples, len(window.leads)))
        return keras.Sequential([flat, keras.layers.Dense(outputs)])

    schedule = Schedule(epochs=30, learning_rate=0.1)
    return Recipe(description="", network=build, window=Window(leads), schedule=schedule)


def test_a_teacher_corrects_a_wrong_label_if_it_has_its_leads(own, monkeypatch):
    monkeypatch.setattr(teacher, "_FEWEST_RECORDS", 10)
    records = [*own.records, *own.records, replace(own.records[0], infarct=False)]

    def taught(*leads):
        student = replace(small_recipe("V2"), teacher=small_recipe(*leads), side_tasks=True)
        return teacher.taught(student, records, ["infarct"], seed=0, label="")

    lessons = taught("V2", "V5")
    assert lessons.values[-1, 0] > 0.4 > 0.1 > lessons.values[1, 0]
    assert lessons.values.shape == (len(records), len(lessons.weights))
    assert taught("V2", "V6") is None


def test_cross_validation_never_reads_the_test_records(own):
    unreadable = [replace(record, path=Path("missing")) for record in own.split.test]
    scores = cross_validate(small_recipe("V5"), replace(own.split, test=unreadable), 2)
    assert scores == {"records": 20, "auc_vs_norm": 1, "auc_vs_all": 1}
