"""The parts of the report that are text."""

from typing import Any

from beatwise import __version__
from beatwise.device.analysis import Analysis
from beatwise.device.events import DISCLAIMER
from beatwise.device.files.formatting import (
    VERDICTS,
    chance,
    count,
    duration,
    lead_list,
    sentence,
)
from beatwise.device.model import Model

from .sheet import GREY, HEIGHT, INK, LINE_MM, RULE, WIDTH, Section, Sheet, shorten, wrap
from .strips import cause_words
from .trend import COLORS
from .verdict_history import VerdictHistory

FOOTER_MM = 6
_LISTED = 5
_COLUMN_LINES = 32


def summary_section(title: str, analysis: Analysis) -> Section:
    rate = analysis.heart_rate_bpm
    facts = {
        "Recording": title,
        "Signal": f"{duration(analysis.duration_s)}, {lead_list(analysis.leads)}, "
        f"{analysis.rate_hz:g} Hz",
        "Heart rate": f"{rate:.0f} bpm" if rate else "unknown",
        "Beats": f"{len(analysis.beats):,} found, "
        f"{sum(beat.probability is not None for beat in analysis.beats):,} classified",
    }
    verdict = VERDICTS[analysis.verdict] + (f": {analysis.site}" if analysis.site else "")
    lines = [line for text in _finding(analysis) for line in wrap(text, 140, 8)][:3]

    def draw(sheet: Sheet, top: float) -> None:
        sheet.text(0, top + 4.5, "ECG report", 14, weight="bold")
        sheet.text(
            WIDTH, top + 4.5, "Automated analysis, not reviewed by a clinician", 8, GREY, ha="right"
        )
        sheet.line([0, WIDTH], [top + 7, top + 7], INK, 0.8)
        for index, (name, value) in enumerate(facts.items()):
            sheet.text(0, top + 12 + 4.3 * index, name, 8, GREY)
            sheet.text(20, top + 12 + 4.3 * index, shorten(value, 88, 8), 8)
        color = COLORS[analysis.verdict]
        sheet.boxes([(114, top + 9.3, 1.2, 17)], color)
        sheet.text(118, top + 13.8, shorten(verdict, 140, 13, "bold"), 13, color, weight="bold")
        for index, line in enumerate(lines):
            sheet.text(118, top + 18.4 + LINE_MM * index, line, 8)
        sheet.text(0, top + 31, DISCLAIMER, 7.5, GREY)

    return Section(32, draw)


def _finding(analysis: Analysis) -> list[str]:
    if analysis.probability is None:
        return [sentence(analysis.reason or "no verdict")]
    score = (
        f"Probability of an infarct pattern {chance(analysis.probability)}, against a threshold of "
        f"{analysis.threshold:.2f}, by model {analysis.model}."
    )
    time = (
        f"Readable for {duration(analysis.readable_s)}, with an infarct pattern for "
        f"{duration(analysis.infarct_pattern_s)}."
    )
    return [score, time] if analysis.duration_s >= 60 else [score]


def notes_section(
    analysis: Analysis, history: VerdictHistory, model: Model | None, notes: tuple[str, ...]
) -> Section:
    columns = {
        "How far to trust this": (104, _accuracy(analysis, model)),
        "Unreadable stretches": (66, _unreadable(analysis, history)),
        "How the file was read": (78, list(notes) or ["Nothing had to be inferred."]),
    }
    wrapped = {
        title: (width, [line for text in texts for line in wrap(text, width)][:_COLUMN_LINES])
        for title, (width, texts) in columns.items()
    }

    def draw(sheet: Sheet, top: float) -> None:
        x = 0
        for title, (width, lines) in wrapped.items():
            sheet.text(x, top + 3.2, title, 9, weight="bold")
            sheet.lines(x, top + 7.6, lines)
            x += width + 6

    return Section(4.5 + LINE_MM * max(len(lines) for _, lines in wrapped.values()), draw)


def _accuracy(analysis: Analysis, model: Model | None) -> list[str]:
    if model is None or analysis.probability is None:
        return ["There is no verdict. This report says nothing for or against an infarct pattern."]
    caveat = "The pattern is mostly that of an old infarct, and its absence rules nothing out."
    scores = _mapping(model.info.scores.get("test"))
    own = scores | {"threshold": model.info.thresholds[0]}
    points = map(_mapping, _mapping(scores.get("operating_points")).values())
    point = next((p for p in (own, *points) if p.get("threshold") == analysis.threshold), own)
    if (rates := _percentages(point)) is None:
        return [f"This model carries no measured sensitivity or specificity. {caveat}"]
    found, passed = rates
    records = scores.get("records")
    tested = count(records, "ECG") if isinstance(records, int) else "ECGs"
    source = f" ({scores['data']})" if isinstance(scores.get("data"), str) else ""
    text = (
        f"Tested on {tested} it had never seen{source}, this model found {found} of every 100 "
        f"infarcts and missed {100 - found} (sensitivity {found}%). Of every 100 ECGs without "
        f"one, it passed {passed} and wrongly flagged {100 - passed} (specificity {passed}%)."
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
        f"{history.clock(s.start_s)} to {history.clock(s.end_s)}: {cause_words(s.cause)}"
        for s in sorted(longest, key=lambda stretch: stretch.start_s)
    ]
    if len(stretches) > _LISTED:
        total = duration(sum(stretch.length_s for stretch in stretches))
        lines.insert(0, f"{len(stretches):,}, lasting {total}. The longest:")
    if analysis.gaps:
        lines.append(f"No signal: {count(analysis.gaps, 'gap')}, {duration(analysis.gap_s)}.")
    return lines or ["None." if analysis.probability is not None else "All of it."]


def draw_footer(sheet: Sheet, title: str, page: int, pages: int) -> None:
    sheet.line([0, WIDTH], [HEIGHT - 3.5] * 2, RULE, 0.4)
    sheet.text(0, HEIGHT, f"Beatwise {__version__}   ·   {shorten(title, 100, 6.5)}", 6.5, GREY)
    text = f"Print at actual size: a large square is 5 mm   ·   Page {page} of {pages}"
    sheet.text(WIDTH, HEIGHT, text, 6.5, GREY, ha="right")
