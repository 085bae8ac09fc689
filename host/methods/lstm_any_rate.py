"""Martin (2021): a lead II LSTM of 50, 25, 10 and 1, trained at random sample rates."""

from dataclasses import replace
from functools import partial

import numpy as np
import tf_keras as keras
from numpy.typing import NDArray

from beatwise.host.data import load_ptb, load_ptbxl, split_by_fold
from beatwise.host.data.splits import TEST_FOLD

from . import martin, plots
from .figures import Figure, classification
from .folds import fold_of
from .network_learner import NetworkLearner, probabilities
from .networks import graves_lstm
from .runner import Arrays
from .samples import OTHER, infarct_groups, require_patients
from .study import Scored, Study

DEPARTURES = (
    *martin.DEPARTURES,
    "R peaks come from Beatwise's detector: ICA cannot see a width of 10 ms in records at 100 Hz.",
    "A record that is present only at 100 Hz is resampled; the paper's low-pass is at 45 Hz.",
    "The figures at other rates are from one beat of each record.",
    "Each batch has one random rate. Beats are kept, validated and scored at 500 Hz.",
)
TRAINED_HZ = (250, 1000)
_RATE_HZ = 500
_SWEEP_HZ = (100, 150, 200, 250, 500, 1000, 1500, 2000, 2800, 4000)
# The fused LSTM keeps every step of every gate, so long beats go through a few at a time.
_BEATS_AT_ONCE = 64
build = partial(graves_lstm.build, 1, (50, 25, 10), decision_ms=80, rates_hz=TRAINED_HZ)


def _sweep(swept: int, network: keras.Model, x: NDArray) -> Arrays:
    """The scores of the first `swept` beats at each rate."""
    scores = []
    for rate_hz in _SWEEP_HZ:
        beats = martin.at_rate(x[:swept], rate_hz)
        parts = np.split(beats, range(_BEATS_AT_ONCE, swept, _BEATS_AT_ONCE))
        scores.append(np.concatenate([probabilities(network, part) for part in parts]))
    return {"sweep": np.array(scores)}


def run(study: Study) -> list[Figure]:
    groups = martin.with_other_diagnoses(load_ptbxl(study.data))
    groups[OTHER] = [record for record in groups[OTHER] if record.fold == TEST_FOLD]
    outside = infarct_groups(load_ptb(study.data))
    require_patients(outside)
    groups |= {name: groups[name] + records for name, records in outside.items()}
    samples = study.collect(groups, lambda record: martin.low_passed_beats(record, _RATE_HZ))
    ptb = [record for record in samples.records if record.fold is None]
    split = split_by_fold([record for record in samples.records if record.fold is not None])
    for part in (split.train, split.validation, split.test):
        require_patients(infarct_groups(part))
    swept = samples.rows_of(record for record in split.test if record.infarct or record.normal)
    swept = swept[np.unique(samples.owner[swept], return_index=True)[1]]
    fold = fold_of(samples, replace(split, test=[*split.test, *ptb]))
    fold = fold._replace(test=np.concatenate([swept, np.setdiff1d(fold.test, swept)]))

    schedule = study.schedule(replace(martin.SCHEDULE, balance=True))
    learner = NetworkLearner(
        build,
        schedule,
        study.settings.seed,
        report=partial(_sweep, len(swept)),
        label="epochs",
        checkpoints=None if study.runner.scheduler else study.runner.folder,
    )
    [result] = study.fit(learner, samples, [fold], "training")

    by_rate = {
        rate_hz: classification(f"At {rate_hz} Hz", Scored(samples, swept, scores))
        for rate_hz, scores in zip(_SWEEP_HZ, result["sweep"], strict=True)
    }
    study.details["rates"] = [
        {"rate_hz": hz, "interval": f.interval, **f.ours} for hz, f in by_rate.items()
    ]
    plots.accuracy_by_rate(by_rate, TRAINED_HZ, study.out / f"{study.name}-rates.png")
    study.details["validation_losses"] = result["losses"].tolist()
    scored = Scored(samples, fold.test, result["scores"], fits=[result])
    tested = scored.among(split.test)
    return [
        classification("PTB-XL fold 10, MI against normal", tested, study.published("MI"), "MI"),
        classification("PTB, never trained on", scored.among(ptb), {"auc": 0.880}),
        *martin.breakdown(tested),
    ]
