"""The signal path over a whole recording."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatwise.errors import InputError
from beatwise.kernels.findings import EVENT_NAMES
from beatwise.kernels.samples import Samples, to_microvolts

from .event_store import EventStore
from .events import LOG_VERSION, Beat, Event, Summary
from .options import ReadingOptions
from .pipeline import ModelChoice, Pipeline
from .signal import SignalFormat

_BLOCK_VALUES = 32768
_EPISODES = [name for name in EVENT_NAMES if "episode" in name]


@dataclass(frozen=True)
class Analysis:
    """The keys of `analyze --json`. `events` has all but the verdicts that say nothing new."""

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
    st_reference: bytes | None = field(default=None, kw_only=True, repr=False)

    def to_dict(self) -> dict[str, Any]:
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        del values["events"], values["findings"], values["beats"], values["st_reference"]
        beats = [
            {"time_s": beat.time_s, "probability": beat.probability, "cause": beat.cause}
            | beat.findings
            for beat in self.beats
        ]
        return {"version": LOG_VERSION} | values | self.findings | {"beats": beats}

    def _defer(self, **makers: Callable[[], Any]) -> None:
        """Make these fields when they are first read: that costs more than the analysis does."""
        for name in makers:
            del vars(self)[name]
        vars(self)["_makers"] = makers

    def __getstate__(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}

    def __getattr__(self, key: str) -> Any:
        if make := vars(self).get("_makers", {}).get(key):
            return vars(self).setdefault(key, make())
        if key != "findings" and key in self.findings:
            return self.findings[key]
        raise AttributeError(f"an Analysis has no {key!r}")


def _episodes(events: list[Event]) -> dict[str, list[dict[str, Any]]]:
    """An episode is sent when it starts and again when it ends. The last word on each counts."""
    latest: dict[str, dict[Any, Any]] = {name: {} for name in _EPISODES}
    for event in events:
        latest[event.event][event.start_s, event.findings.get("kind")] = event.findings
    return {
        f"{name.replace('-', '_')}s": [each[key] for key in sorted(each)]
        for name, each in latest.items()
    }


def analyze_blocks(
    format: SignalFormat,
    blocks: Iterable[Samples],
    *,
    model: ModelChoice = None,
    backend: str | None = None,
    threshold: float | str | None = None,
    **options: Any,
) -> Analysis:
    """As `analyze`, for int32 microvolts that come in blocks. Only the events are kept."""
    pipeline = Pipeline(
        format, model=model, backend=backend, threshold=threshold, options=ReadingOptions(**options)
    )
    store = EventStore(pipeline.read)
    for block in blocks:
        for events in pipeline.stream.push_pieces(block):
            store.add(events)
    store.add(pipeline.stream.finish())
    *episodes, summary = store.select([*_EPISODES, "summary"])
    assert isinstance(summary, Summary)
    shared = {f.name for f in fields(Analysis)} & {f.name for f in fields(Summary)}
    shared -= {"beats", "findings"}
    analysis = Analysis(
        leads=list(format.leads),
        rate_hz=format.rate_hz,
        duration_s=summary.time_s,
        beats=[],
        events=[],
        findings=summary.findings | _episodes(episodes),
        st_reference=pipeline.st_reference(),
        **{name: getattr(summary, name) for name in shared},
    )
    analysis._defer(beats=store.beats, events=store.events)
    return analysis


def analyze(
    signal_mv: ArrayLike,
    rate: float,
    leads: Sequence[str] | str,
    *,
    model: ModelChoice = None,
    backend: str | None = None,
    threshold: float | str | None = None,
    highpass: float = 0,
    trust_setup: bool = False,
    sex: str | None = None,
    age: float | None = None,
    reference: Analysis | None = None,
) -> Analysis:
    """Find and classify the beats of a signal shaped (samples, leads). NaN marks a gap.

    `rate` is in Hz, and `leads` names each column. `model` is a shipped model's name or a path,
    and `threshold` a probability or the name of one of its operating points. The other options are
    those of `beatwise analyze`, but `reference` is the result for the earlier recording.
    """
    if leads is None:
        raise InputError('the leads are unknown: name each column, as in leads=["I", "II"]')
    names = tuple(leads.split(",") if isinstance(leads, str) else leads)
    format = SignalFormat(rate, names, highpass_hz=highpass)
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
            f"the signal is shaped {signal.shape}, but the named leads need "
            f"(samples, {len(format.leads)}): transpose it, or name one lead for each column"
        )
    step = _BLOCK_VALUES // len(format.leads)
    blocks = (to_microvolts(signal[start : start + step]) for start in range(0, len(signal), step))
    return analyze_blocks(
        format,
        blocks,
        model=model,
        backend=backend,
        threshold=threshold,
        trust_setup=trust_setup,
        sex=sex,
        age=age,
        reference=reference,
    )
