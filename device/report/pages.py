"""What goes into a report, and on which page."""

from beatwise.device.analysis import Analysis
from beatwise.device.files import Recording
from beatwise.device.model import Model

from .beat_panel import beat_section
from .excerpt import read_excerpts, shown_leads
from .median_beat import median_beat
from .occlusion import influence
from .sheet import HEIGHT, Section, Sheet
from .strips import Row, cause_words, conventional_rows, rhythm_lead, span_s, strip_section
from .trend import trend_section
from .verdict_history import STRIP_S, VerdictHistory
from .words import FOOTER_MM, draw_footer, notes_section, summary_section

_SPACE_MM = 3.5
_LONG_S = 120


def draw_pages(
    title: str, recording: Recording, analysis: Analysis, model: Model | None, backend: str | None
) -> list[Sheet]:
    sheets: list[Sheet] = []
    top = float(HEIGHT)
    for section in _sections(title, recording, analysis, model, backend):
        if top + section.height > HEIGHT - FOOTER_MM:
            sheets.append(Sheet())
            top = 0
        section.draw(sheets[-1], top)
        top += section.height + _SPACE_MM
    for page, sheet in enumerate(sheets, 1):
        draw_footer(sheet, title, page, len(sheets))
    return sheets


def _sections(
    title: str, recording: Recording, analysis: Analysis, model: Model | None, backend: str | None
) -> list[Section]:
    format, history = recording.format, VerdictHistory(analysis)
    leads = shown_leads(format.leads)
    length_s = span_s(leads, history.duration_s)
    start_s = history.typical_start_s(length_s)
    extras = _extra_strips(history)
    spans = [(start_s, start_s + length_s), *((at, at + STRIP_S) for at in extras.values())]
    main, *others = read_excerpts(recording, spans)

    whole = history.duration_s < length_s + 1
    name = "ECG" if whole else f"ECG, {history.clock(main.start_s)} to {history.clock(main.end_s)}"
    name += " (a typical stretch)" if not whole and analysis.probability is not None else ""
    sections = [
        summary_section(title, analysis),
        strip_section(name, conventional_rows(leads, length_s), main, history, format),
    ]
    closing = notes_section(analysis, history, model, recording.notes)
    if history.duration_s:
        closing = _together(trend_section(history, analysis), closing)
    if analysis.heart_rate_bpm and (beat := median_beat(main, history)):
        scored = analysis.probability is not None
        shading = influence(main, format, history, model, backend) if model and scored else None
        room_mm = HEIGHT - FOOTER_MM - closing.height - _SPACE_MM
        sections.append(
            beat_section(beat, shading, leads, history.clock(start_s), format, max(room_mm, 70))
        )
    sections.append(closing)
    rows = [Row((rhythm_lead(leads),), rhythm=True)]
    pairs = zip(extras, others, strict=True)
    return sections + [strip_section(name, rows, part, history, format) for name, part in pairs]


def _together(first: Section, second: Section) -> Section:
    def draw(sheet: Sheet, top: float) -> None:
        first.draw(sheet, top)
        second.draw(sheet, top + first.height + _SPACE_MM)

    return Section(first.height + _SPACE_MM + second.height, draw)


def _extra_strips(history: VerdictHistory) -> dict[str, float]:
    """Where else a reader of a long recording will want to look, by title."""
    extras: dict[str, float] = {}
    if history.duration_s < _LONG_S:
        return extras
    if (start_s := history.highest_start_s()) is not None:
        extras[f"Highest probability, at {history.clock(start_s)}"] = start_s
    worst = max(history.unreadable, key=lambda stretch: stretch.length_s, default=None)
    if worst and worst.start_s > STRIP_S:
        start_s = min(worst.start_s - STRIP_S // 2, int(history.duration_s) - STRIP_S)
        name = f"Start of the longest unreadable stretch ({cause_words(worst.cause)})"
        extras[f"{name}, at {history.clock(worst.start_s)}"] = start_s
    return extras
