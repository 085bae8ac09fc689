"""What the signal path makes of an observation. The set-up is judged there, and not here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from beatwise.device.events import Event, Summary, Verdict
from beatwise.device.model import choose_model, setup_checks
from beatwise.device.options import ReadingOptions
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.rate_meter import PATTERN_RATE_HZ
from beatwise.device.sources.retime import Retimer
from beatwise.kernels.samples import Samples

from .observation import Observation

SETUP_CAUSES = ("reversed", "passband", "wrong-lead", "wrong-rate", "not-ecg")
# One bad second is a cough, and no fault of the set-up.
_LASTING_S = 3
_LEAST_READABLE_S = 5


@dataclass(frozen=True)
class Evidence:
    """`faults` has the reason, with its cure, for each cause that lasted.

    With `clean`, there were enough good beats. `passed` has the leads that the set-up check
    read, if it accepted them.
    """

    summary: Summary
    faults: dict[str, str]
    clean: bool
    passed: tuple[str, ...]


def _evidence(events: Sequence[Event], checked: tuple[str, ...] = ()) -> Evidence:
    summary = events[-1]
    assert isinstance(summary, Summary)
    verdicts = [event for event in events if isinstance(event, Verdict)]
    seconds = Counter(verdict.cause for verdict in verdicts)
    faults = {
        verdict.cause: verdict.reason
        for verdict in verdicts
        if verdict.cause and verdict.reason and seconds[verdict.cause] >= _LASTING_S
        if verdict.cause not in SETUP_CAUSES
    }
    # The set-up check may change its mind, and the summary has its last word.
    if summary.cause and summary.reason:
        faults[summary.cause] = summary.reason
    clean = sum(seconds[cause] for cause in (None, *SETUP_CAUSES)) >= _LEAST_READABLE_S
    return Evidence(summary, faults, clean, checked if clean and not summary.cause else ())


def _run(format: SignalFormat, samples_uv: Samples, checked: bool) -> Evidence:
    pipeline = Pipeline(format, options=ReadingOptions(trust_setup=not checked))
    checks = setup_checks(pipeline.model) if checked and pipeline.model else []
    leads = tuple(checks[0].info.window.leads) if checks else ()
    return _evidence(pipeline.push(samples_uv) + pipeline.finish(), leads)


def gather(seen: Observation, *, placed: bool, trust_setup: bool) -> Evidence:
    """Without `placed`, nobody has said where the electrodes of the one channel are."""
    if seen.events:
        return _evidence(seen.events)
    # What rules out a verdict from the start would hide every other fault, so it is left out.
    format, samples_uv = replace(seen.format, highpass_hz=0), seen.samples_uv
    checked = not trust_setup
    if format.rate_hz < PATTERN_RATE_HZ:
        samples_uv = Retimer(format.rate_hz / PATTERN_RATE_HZ).process(samples_uv)
        format, checked = replace(format, rate_hz=PATTERN_RATE_HZ), False
    if placed and choose_model(format.leads):
        if format.scale_known:
            return _run(format, samples_uv, checked)
        # A single lead needs no scale.
        for lead in ("II", "I"):
            if lead in format.leads:
                column = samples_uv[:, [format.leads.index(lead)]]
                return _run(replace(format, leads=(lead,)), column, checked)
    first = samples_uv[:, [0]]
    as_i, as_ii = (
        _run(replace(format, leads=(lead,)), first, checked and not placed) for lead in ("I", "II")
    )
    # Only what holds for both leads is sure to hold.
    agreed = as_i.summary.cause == as_ii.summary.cause != "wrong-lead"
    faults = {
        cause: reason.replace(" (lead I)", "")
        for cause, reason in as_i.faults.items()
        if agreed or cause not in SETUP_CAUSES
    }
    return replace(as_i, faults=faults, passed=as_i.passed if agreed else ())
