"""Which parts of the beat drove the score: flatten each in turn, and ask the int8 model again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatwise.device.backends import open_backend
from beatwise.device.excerpt import Excerpt, Floats
from beatwise.device.median_beat import AFTER_S, BEFORE_S
from beatwise.device.model import Model
from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import to_millivolts
from beatwise.kernels.stream import extract_windows

from .verdict_history import VerdictHistory

STEP_S = 0.02
WIDTH_S = 0.04
_WINDOWS = 4


@dataclass(frozen=True)
class Influence:
    """For each lead the model reads: the logit lost when the beat is flat around each of `at_s`.

    So a positive value pushed the score towards an infarct pattern.
    """

    at_s: Floats
    logits: dict[str, Floats]


def influence(
    excerpt: Excerpt,
    format: SignalFormat,
    history: VerdictHistory,
    model: Model,
    backend: str | None,
) -> Influence | None:
    """The mean over a few of the very windows that the model saw in the excerpt."""
    window, spec, engine = model.info.window, model.spec, open_backend(model, backend)
    seen = extract_windows(to_millivolts(excerpt.raw_uv), format.rate_hz, format.leads, window)
    times_s = seen.time_s + excerpt.origin_s
    within = np.flatnonzero((times_s >= excerpt.start_s) & (times_s < excerpt.end_s))
    if not len(within):
        return None
    within = within[seen.beats[within] >= min(3, seen.beats[within].max())]
    chosen = np.unique(within[np.linspace(0, len(within) - 1, _WINDOWS).astype(int)])

    def logit(window_uv: NDArray[np.number]) -> float:
        probability = spec.probabilities(engine.run(spec.quantize(np.rint(window_uv))))[0]
        return float(np.log(probability / max(1 - probability, 1e-16)))

    at_s = np.arange(-BEFORE_S + STEP_S / 2, AFTER_S, STEP_S)
    offsets_s = np.arange(window.samples) / window.rate_hz - window.before_ms / 1000
    lost = np.zeros((len(window.leads), len(at_s)))
    for index in chosen:
        whole = logit(seen.uv[index])
        # A segment holds several beats, and the same part of each is flattened.
        peaks_s = history.time_s - times_s[index] if window.kind == "segment" else np.zeros(1)
        peaks_s = peaks_s[np.abs(peaks_s) < window.samples / window.rate_hz + 1]
        for place, centre_s in enumerate(at_s):
            away_s = np.abs(offsets_s[:, None] - peaks_s - centre_s).min(axis=1, initial=np.inf)
            # Sloping edges, because a step would be a feature of its own.
            kept = np.clip((away_s - WIDTH_S / 2) / STEP_S + 0.5, 0, 1)
            for lead in range(len(window.leads)):
                flattened = seen.uv[index].astype(float)
                flattened[:, lead] *= kept
                lost[lead, place] += (whole - logit(flattened)) / len(chosen)
    return Influence(at_s, dict(zip(window.leads, lost, strict=True)))
