"""Jenkinson (2018): a 2-D CNN, and an MLP, on 10 s of unfiltered signal."""

import math
from dataclasses import replace
from functools import partial

from beatwise.host.data import Signal
from beatwise.host.networks import cnn_2d, mlp
from beatwise.host.training.schedule import Schedule
from beatwise.kernels.samples import LEADS
from beatwise.kernels.window import Window

from .cohorts import WHOLE_PTB
from .figures import Figure, classification
from .folds import Unit
from .network_learner import NetworkLearner
from .samples import Overlapping, infarct_groups, resample, spread_segments
from .study import Study

DEPARTURES = (
    "Open, so chosen: MI against controls on 12 leads, a window about every 2 s, dropout of 0.25, "
    "no padding, batches of 32, a learning rate of 0.001, and five folds.",
    "The split is open too, so both are given, each beside the one published figure.",
    "By window, a stretch of each record is tested, and no window that overlaps it is learnt from.",
    "Ten epochs of a few short records are too few steps to learn from. There, epochs are added "
    "until a network has seen 1,000 batches; all of PTB would give it several times that.",
)
WINDOW = Window(LEADS, "segment", rate_hz=100, samples=1000)
_STEP_SAMPLES = 200
_SCHEDULE = Schedule(epochs=10, batch=32, learning_rate=1e-3, decay="constant", loss="softmax")
_LEAST_BATCHES = 1000
_NETWORKS = {"cnn-2d": cnn_2d.build, "mlp": mlp.build}
_TITLES: dict[Unit, str] = {"sample": "By window", "patient": "By patient"}


def _windows(signal: Signal) -> Overlapping:
    mv = resample(signal.mv, signal.rate_hz, WINDOW.rate_hz)
    return spread_segments(mv, WINDOW.samples, (len(mv) - WINDOW.samples) // _STEP_SAMPLES + 1)


def _schedule(windows: int) -> Schedule:
    """For networks that learn from at least so many windows."""
    epochs = math.ceil(_LEAST_BATCHES * _SCHEDULE.batch / windows)
    return replace(_SCHEDULE, epochs=max(_SCHEDULE.epochs, epochs))


def run(study: Study) -> list[Figure]:
    groups = study.cohort(infarct_groups(study.records()), WHOLE_PTB)
    samples = study.collect(groups, lambda record: _windows(study.read(record, LEADS)), WHOLE_PTB)
    splits = {title: study.folds(samples, 5, by) for by, title in _TITLES.items()}
    windows = [len(fold.train) for folds in splits.values() for fold in folds]
    schedule = study.schedule(_schedule(min(windows)), samples, len(windows))
    build = partial(_NETWORKS[study.name], WINDOW, 2)
    learner = NetworkLearner(build, schedule, study.settings.seed)
    return [
        classification(
            title, study.score(learner, samples, folds, title), study.published("MI"), "MI"
        )
        for title, folds in splits.items()
    ]
