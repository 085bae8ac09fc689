"""The parts of the report that are text, whatever they are then laid out on."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

from beatwise.device import totals
from beatwise.device.analysis import Analysis
from beatwise.device.events import DISCLAIMER
from beatwise.device.files.span import in_file_time
from beatwise.device.formatting import count, duration, lead_list, moment
from beatwise.device.headlines import Headline, cause_words, headline_of, probability_words
from beatwise.device.median_beat import MedianBeat
from beatwise.device.model import Model
from beatwise.device.signal import SignalFormat

from .subject import Subject
from .verdict_history import VerdictHistory

UNREVIEWED = "Automated analysis, not reviewed by a clinician. It rules nothing out."
_LOWPASS_HZ = 35
_LISTED = 5

Notes = dict[str, list[str]]
"""Paragraphs under their titles."""


@dataclass(frozen=True)
class Front:
    """The head of the first page."""

    facts: dict[str, str]
    said: Headline
    warning: str = DISCLAIMER


def front(subject: Subject, beat: MedianBeat | None) -> Front:
    analysis, reading = subject.analysis, _reading(subject)
    said = headline_of(reading)
    advice = (
        _without_flags(said.advice) or "Check how the ECG was recorded and read, and repeat it."
    )
    findings = tuple(map(_without_flags, said.findings))
    if analysis.probability is not None:
        findings += (f"Probability of an infarct pattern {probability_words(reading)}.",)
    qrs_ms = reading["measurements"].get("qrs_ms")
    axis = beat.axis_degrees(qrs_ms) if beat and qrs_ms else None
    start = f" from {moment(subject.start_s)}" if subject.start_s else ""
    facts = {
        "Recording": subject.title,
        "Signal": f"{duration(analysis.duration_s)}{start}, {lead_list(analysis.leads)}, "
        f"{analysis.rate_hz:g} Hz",
        "Heart rate": totals.heart_rate(reading),
        "Beats": totals.beats(reading),
        "Intervals": totals.intervals(reading) or "not measured",
        "QRS axis": "" if axis is None else f"{axis}°".replace("-", "−"),
        "Filters": _filters(subject.recording.format),
    }
    facts = {name: text for name, text in facts.items() if text}
    return Front(facts, replace(said, advice=advice, findings=findings))


def notes(subject: Subject, history: VerdictHistory) -> Notes:
    reading = _reading(subject)
    rows = {name: [text] for name, text in totals.totals(reading).items()}
    rows = {name: rows[name] for name in ("Rhythm", "Variability") if name in rows}
    rows |= totals.episode_rows(reading)
    found = {
        "Rhythm and episodes": [
            text if index else f"{name}: {text}"
            for name, texts in rows.items()
            for index, text in enumerate(texts)
        ],
        "How far to trust this": _accuracy(subject.analysis, subject.model),
        "Unreadable stretches": _unreadable(subject.analysis, history),
        "How the file was read": list(filter(None, map(_without_flags, subject.recording.notes))),
    }
    return {title: texts for title, texts in found.items() if texts}


def _reading(subject: Subject) -> dict[str, Any]:
    values = in_file_time(replace(subject.analysis, beats=[]).to_dict(), subject.start_s)
    values["noise_or_chaotic_s"] = totals.chaotic_s(
        subject.analysis.events, subject.analysis.duration_s
    )
    return values | {"beat_count": len(subject.analysis.beats), "notes": subject.recording.notes}


def _without_flags(text: str) -> str:
    """The reader is not at a command line, so a clause that names a flag is left out."""
    sentences = []
    for sentence in re.split(r"(?<=\.) (?=[A-Z-])", text):
        clauses = re.split(r"(?=[:;] |, as --)", sentence.removesuffix("."))
        if kept := "".join(takewhile(lambda clause: "--" not in clause, clauses)):
            sentences.append(f"{kept}.")
    return " ".join(sentences)


def _filters(format: SignalFormat) -> str:
    recorder = f"{format.highpass_hz:g} Hz high-pass, " if format.highpass_hz else ""
    return f"{recorder}{min(_LOWPASS_HZ, format.rate_hz / 2):g} Hz low-pass, median baseline"


def _accuracy(analysis: Analysis, model: Model | None) -> list[str]:
    if model is None or analysis.probability is None:
        return ["There is no pattern verdict: nothing here is for or against an infarct pattern."]
    caveat = (
        "The model learned mostly from old infarcts. A result with no pattern rules nothing out."
    )
    scores = _mapping(model.info.scores.get("test"))
    own = scores | {"threshold": model.info.thresholds[0]}
    points = map(_mapping, _mapping(scores.get("operating_points")).values())
    point = next((p for p in (own, *points) if p.get("threshold") == analysis.threshold), own)
    if (rates := _percentages(point)) is None:
        return [f"This model has no measured sensitivity or specificity. {caveat}"]
    found, passed = rates
    records = scores.get("records")
    tested = count(records, "ECG") if isinstance(records, int) else "ECGs"
    source = f" ({scores['data']})" if isinstance(scores.get("data"), str) else ""
    text = (
        f"Tested on {tested} it had never seen{source}, this model found {found} of every 100 "
        f"infarcts and missed {100 - found} (sensitivity {found}%). Of every 100 ECGs without "
        f"one, it got {passed} right and wrongly flagged {100 - passed} (specificity {passed}%)."
    )
    if point["threshold"] != analysis.threshold:
        text += f" That was at a threshold of {point['threshold']:.2f}, not the one used here."
    return [f"{text} Other equipment may do worse. {caveat}"]


def _mapping(value: object) -> dict[str, Any]:
    """A user's own model may hold any JSON as its scores."""
    return value if isinstance(value, dict) else {}


def _percentages(point: dict[str, Any]) -> list[int] | None:
    rates = [point.get("sensitivity"), point.get("specificity")]
    valid = [round(100 * r) for r in rates if isinstance(r, int | float) and 0 <= r <= 1]
    return valid if len(valid) == 2 else None


def _unreadable(analysis: Analysis, history: VerdictHistory) -> list[str]:
    stretches = history.unreadable
    longest = sorted(stretches, key=lambda stretch: -stretch.length_s)[:_LISTED]
    lines = [
        f"{history.clock(s.start_s)} to {history.clock(s.end_s)}: {cause_words(s.name)}"
        for s in sorted(longest, key=lambda stretch: stretch.start_s)
    ]
    if len(stretches) > _LISTED:
        total = duration(sum(stretch.length_s for stretch in stretches))
        lines.insert(0, f"{len(stretches):,}, lasting {total}. The longest:")
    if analysis.gaps:
        lines.append(f"No signal: {count(analysis.gaps, 'gap')}, {duration(analysis.gap_s)}.")
    return lines
