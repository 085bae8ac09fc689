"""PTB-XL in the place of PTB: the same method on another database."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .samples import CONTROL, INFARCT, Groups
from .settings import ALL_PATIENTS, COHORT

# Every record exists at this rate, so a partial download cannot hint at a class by its rate.
PTBXL_RATE_HZ = 100
# What a paper had that used the whole of PTB.
WHOLE_PTB = {CONTROL: 52, INFARCT: 148}
_OTHER_DATABASE = (
    "This is the same method on another database. PTB-XL's records last 10 s and are read at "
    "100 Hz; few of its infarcts are recent, and its controls are patients with a normal ECG. "
)
NOTES = {
    COHORT: _OTHER_DATABASE + "The seed draws as many patients of each class as the paper had.",
    ALL_PATIENTS: _OTHER_DATABASE
    + "All the patients of the paper's classes are used. Unless --folds is given, one split "
    "replaces the folds: by patient, it tests on PTB-XL's fold 10.",
}


def draw_cohort(groups: Groups, sizes: Mapping[str, int], seed: int) -> Groups:
    """All the records of up to `sizes` patients of each group. None is in two groups."""
    patients = {name: {record.patient for record in group} for name, group in groups.items()}
    memberships = Counter(patient for own in patients.values() for patient in own)
    rng, cohort = np.random.default_rng(seed), {}
    for name, group in groups.items():
        eligible = sorted(patient for patient in patients[name] if memberships[patient] == 1)
        drawn = set(rng.permutation(eligible)[: sizes[name]])
        cohort[name] = [replace(r, fold=None) for r in group if r.patient in drawn]
    return cohort
