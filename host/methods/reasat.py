"""What the methods of Reasat (2019) share: the patients, the preprocessing and the folds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from beatwise.host.data import Signal
from beatwise.kernels import BaselineFilter, Resampler, SavitzkyGolay
from beatwise.kernels.samples import RATE_HZ, to_microvolts
from beatwise.kernels.window import Window

from .folds import Fold
from .samples import CONTROL, INFARCT, Samples, infarct_groups, patient_count, resample, segments
from .study import Study

TASK = "inferior MI"
LEADS = ("II", "III", "aVF")
WINDOW = Window(LEADS, "segment", rate_hz=64, samples=196)
_PATIENTS = {CONTROL: 52, INFARCT: 30}
_ENOUGH_INFERIOR = 10


def _filtered(lead_mv: NDArray, rate_hz: float) -> NDArray:
    resampler = Resampler(rate_hz)
    uv = np.concatenate([resampler.process(to_microvolts(lead_mv)), resampler.flush()])
    for stage in (BaselineFilter(), SavitzkyGolay()):
        uv = stage.process(np.pad(uv, (0, stage.delay_samples), "edge"))[stage.delay_samples :]
    return uv / 1000


def preprocess(signal: Signal) -> NDArray:
    """Segments of 196 samples at 64 Hz. The paper's filters are the device's own."""
    filtered = np.column_stack([_filtered(lead, signal.rate_hz) for lead in signal.mv.T])
    return segments(resample(filtered, RATE_HZ, WINDOW.rate_hz), WINDOW.samples)


def inferior_samples(study: Study, leads: Sequence[str]) -> Samples:
    groups = infarct_groups(study.records())
    inferior = [record for record in groups[INFARCT] if record.location == "inferior"]
    if (count := patient_count(inferior)) < _ENOUGH_INFERIOR:
        inferior = [record for record in groups[INFARCT] if "inferior" in record.sites]
        study.changed["class"] = (
            f"MI is any that involves the inferior wall, as only {count} patients have it there "
            "alone (paper: 30)"
        )
    groups = study.cohort(groups | {INFARCT: inferior}, _PATIENTS)
    return study.collect(groups, lambda record: preprocess(study.read(record, leads)), _PATIENTS)


def everything(samples: Samples) -> Fold:
    """For the feature measures, which the paper takes on the data that was learnt from."""
    rows = np.arange(len(samples.y))
    return Fold(rows, rows[:0], rows)
