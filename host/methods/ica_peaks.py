"""Martin (2021): the ICA R-peak detector, on MIT-BIH's annotations and against our detector."""

from collections import Counter
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from beatwise.host.beat_scoring import BeatScore, annotated_records, score_beats
from beatwise.host.data import Signal, load_ptb
from beatwise.host.metrics import patient_bootstrap
from beatwise.host.progress import progress
from beatwise.kernels.peaks import detect_r_peaks

from . import martin
from .figures import Figure
from .study import Study
from .transforms.ica import ica_r_peaks

DEPARTURES = (
    "The component is chosen automatically: the one with the most evenly spaced peaks in the first "
    "10 s and, among near equals, the tallest in the leads.",
    "Open, so chosen: the 500 ms are centred on the sample, a peak's width is that of the part "
    "beyond the threshold, and of two peaks within 200 ms the taller is kept.",
    "PTB has no beat annotations, so there the reference is Beatwise's detector. MIT-BIH has two "
    "leads, not 12. Beats match one to one within 150 ms.",
)
_TASK = "R peaks"


def _ica(signal: Signal, mains_hz: int) -> tuple[NDArray, int]:
    return ica_r_peaks(martin.filtered(signal, mains_hz=mains_hz), signal.rate_hz)


def _figure(
    title: str,
    scores: list[BeatScore],
    patients: list[str],
    published: dict[str, float],
    task: str | None = None,
) -> Figure:
    total = sum(scores, BeatScore())
    found, missed = np.array([(score.found, score.missed) for score in scores]).T
    return Figure(
        title,
        {"sensitivity": total.sensitivity, "precision": total.precision, "f1": total.f1},
        published,
        patient_bootstrap(
            lambda rows: BeatScore(found[rows].sum(), missed[rows].sum()).sensitivity, patients
        ),
        {"all": {"patients": len(set(patients)), "samples": total.found + total.missed}},
        places=2,
        task=task,
    )


def run(study: Study) -> list[Figure]:
    records = study.limit(load_ptb(study.data))
    mitdb = islice(annotated_records(study.data / "mitdb"), study.settings.patients)
    theirs, ours, patients = [], [], []
    for each in progress(mitdb, "MIT-BIH", "record"):
        theirs.append(each.score(_ica(Signal(each.signal_mv, each.rate_hz, ()), 60)[0]))
        ours.append(each.score(detect_r_peaks(each.signal_mv, each.rate_hz)))
        # Records 201 and 202 are of one man.
        patients.append("201" if each.name == "202" else each.name)
    agreement, chosen = [], Counter[int]()
    for record in progress(records, "PTB", "record"):
        signal = record.read()
        peaks, component = _ica(signal, 50)
        agreement.append(
            score_beats(detect_r_peaks(signal.mv, signal.rate_hz), peaks, signal.rate_hz)
        )
        chosen[component] += 1
    study.details["components"] = {str(index + 1): chosen[index] for index in sorted(chosen)}
    return [
        _figure(
            "ICA on PTB's 12 leads, against our detector",
            agreement,
            [r.patient for r in records],
            study.published(_TASK),
            _TASK,
        ),
        Figure(
            "PTB records whose first component is chosen",
            {"share": chosen[0] / len(records)},
            {"share": 63 / 80},
            counts={
                "all": {"patients": len({r.patient for r in records}), "samples": len(records)}
            },
        ),
        _figure("ICA on MIT-BIH, against its annotations", theirs, patients, {}),
        _figure("Our detector on the same two leads", ours, patients, {}),
    ]
