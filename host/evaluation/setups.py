"""What a model says when the set-up is wrong, and on recordings that people made themselves."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from beatwise.device import Analysis, analyze
from beatwise.device.events import INFARCT
from beatwise.device.leads import available_leads
from beatwise.device.model import Model
from beatwise.host.data import Record, Signal
from beatwise.host.mistakes import standard_mistakes
from beatwise.host.progress import progress
from beatwise.host.windows import MAX_SECONDS, source_leads

RIGHT = "recorded rightly"


def _outcome(result: Analysis) -> str:
    """The strength of an infarct pattern, the cause of a refusal, or else nothing."""
    return result.strength if result.verdict == INFARCT else result.cause or ""


def _shares(outcomes: Sequence[str]) -> dict[str, Any]:
    counts, records = Counter(outcomes), len(outcomes)
    clear, borderline, _ = (counts.pop(name, 0) for name in ("clear", "borderline", ""))
    return {
        "records": records,
        "flagged": (clear + borderline) / records,
        "clear": clear / records,
        "refused": counts.total() / records,
        "causes": {cause: count / records for cause, count in counts.most_common()},
    }


def score_mistakes(
    model: Model, records: Sequence[Record], *, threshold: float | None = None
) -> dict[str, dict[str, Any]]:
    """The normal records that have every lead, as they are and with each simulated mistake."""
    leads = source_leads(model.info.window.leads)
    mistakes = {RIGHT: Signal.select, **standard_mistakes(leads)}
    outcomes = defaultdict(list)
    for record in progress([r for r in records if r.normal], "wrong set-ups", "record"):
        true = record.read(seconds=MAX_SECONDS)
        if available_leads(true.leads) >= {"I", "II", "V1", *leads}:
            for name, mistake in mistakes.items():
                result = analyze(*mistake(true, leads), model=model, threshold=threshold)
                outcomes[name].append(_outcome(result))
    return {name: _shares(each) for name, each in outcomes.items()}


def score_signals(
    model: Model, signals: Iterable[Signal], *, threshold: float | None = None
) -> dict[str, Any] | None:
    outcomes = [_outcome(analyze(*each, model=model, threshold=threshold)) for each in signals]
    return _shares(outcomes) if outcomes else None
