"""The signal path over a whole recording."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatwise.errors import InputError
from beatwise.kernels.samples import Samples, to_microvolts

from .events import LOG_VERSION, Beat, Event, Summary, Verdict
from .pipeline import ModelChoice, Pipeline
from .signal import SignalFormat

_BLOCK_SAMPLES = 4096


@dataclass(frozen=True)
class Analysis:
    """The keys of `analyze --json`. `events` adds each gap, and each change of the verdict."""

    verdict: str
    probability: float | None
    threshold: float | None
    cause: str | None
    reason: str | None
    site: str | None
    sites: dict[str, float] | None
    heart_rate_bpm: float | None
    model: str | None
    leads: list[str]
    rate_hz: float
    duration_s: float
    readable_s: float
    infarct_pattern_s: float
    gaps: int
    gap_s: float
    beats: list[Beat] = field(repr=False)
    events: list[Event] = field(repr=False)
    findings: dict[str, Any] = field(default_factory=dict, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        del values["events"], values["findings"], values["beats"]
        beats = [
            {"time_s": beat.time_s, "probability": beat.probability, "cause": beat.cause}
            | beat.findings
            for beat in self.beats
        ]
        return {"version": LOG_VERSION} | values | self.findings | {"beats": beats}

    def __getattr__(self, key: str) -> Any:
        if key != "findings" and key in self.findings:
            return self.findings[key]
        raise AttributeError(f"an Analysis has no {key!r}")


def analyze_blocks(
    format: SignalFormat,
    blocks: Iterable[Samples],
    *,
    model: ModelChoice = None,
    backend: str | None = None,
    threshold: float | str | None = None,
) -> Analysis:
    """As `analyze`, for int32 microvolts that come in blocks. Only the events are kept."""
    pipeline = Pipeline(format, model=model, backend=backend, threshold=threshold)
    events: list[Event] = []

    def keep(new: list[Event]) -> None:
        events.extend(e for e in new if not isinstance(e, Verdict) or e.changed)

    for block in blocks:
        keep(pipeline.push(block))
    keep(pipeline.finish())
    summary = events[-1]
    assert isinstance(summary, Summary)
    shared = {f.name for f in fields(Analysis)} & {f.name for f in fields(Summary)} - {"beats"}
    return Analysis(
        leads=list(format.leads),
        rate_hz=format.rate_hz,
        duration_s=summary.time_s,
        beats=[event for event in events if isinstance(event, Beat)],
        events=events,
        **{name: getattr(summary, name) for name in shared},
    )


def analyze(
    signal_mv: ArrayLike,
    rate: float,
    leads: Sequence[str] | str,
    *,
    model: ModelChoice = None,
    backend: str | None = None,
    threshold: float | str | None = None,
) -> Analysis:
    """Find and classify the beats of a signal shaped (samples, leads). NaN marks a gap.

    `rate` is in Hz, and `leads` names each column. `model` is a shipped model's name or a path,
    and `threshold` a probability or the name of one of its operating points.
    """
    if leads is None:
        raise InputError('the leads are unknown: name each column, as in leads=["I", "II"]')
    format = SignalFormat(rate, tuple(leads.split(",") if isinstance(leads, str) else leads))
    try:
        signal = np.asarray(signal_mv)
        if signal.dtype.kind not in "fiu":
            signal = signal.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the signal is not an array of millivolts: {error}") from error
    if signal.ndim == 1 and (len(format.leads) == 1 or not signal.size):
        signal = signal.reshape(-1, len(format.leads))
    if signal.shape[1:] != (len(format.leads),):
        raise InputError(
            f"the signal is shaped {signal.shape}, but the leads named call for "
            f"(samples, {len(format.leads)}): transpose it, or name one lead for each column"
        )
    blocks = (
        to_microvolts(signal[start : start + _BLOCK_SAMPLES])
        for start in range(0, len(signal), _BLOCK_SAMPLES)
    )
    return analyze_blocks(format, blocks, model=model, backend=backend, threshold=threshold)
