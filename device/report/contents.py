"""What goes into a report, and which stretches of the recording it shows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from beatwise.device.analysis import Analysis
from beatwise.device.excerpt import Excerpt, read_excerpts, shown_leads
from beatwise.device.files import Recording
from beatwise.device.headlines import RHYTHMS, cause_words
from beatwise.device.median_beat import COMPARED_S, MedianBeat, median_beat

from . import words
from .beat_panel import beat_panel
from .occlusion import influence
from .overlay import overlay_panel
from .sheet import Panel
from .strips import Row, conventional_rows, rhythm_lead, span_s, strip_panel
from .subject import Subject
from .trend import trend_panel
from .verdict_history import STRIP_S, VerdictHistory

_LONG_S = 120
_BEFORE_EPISODE_S = 2
_STRIP_ROOM_MM = 70


@dataclass(frozen=True)
class Contents:
    """`ecg(room_mm, spread)` is the main ECG: within that height, and spread out in it or not."""

    front: words.Front
    ecg: Callable[[float, bool], Panel]
    panels: list[Panel]
    notes: words.Notes


def contents(subject: Subject) -> Contents:
    analysis, format = subject.analysis, subject.recording.format
    history = VerdictHistory(analysis, subject.start_s)
    leads = shown_leads(format.leads)
    length_s = span_s(leads, history.duration_s)
    whole = history.duration_s < length_s + 1
    typical_s = history.typical_start_s(length_s)
    urgent = None if whole else _urgent_stretch(subject, history, length_s)
    remark, main_s = urgent or ("a typical stretch" * (analysis.probability is not None), typical_s)
    if urgent and analysis.headline != "fast-wide":
        typical_s = main_s  # the median beat should show it too
    extras = {} if whole else _extra_strips(subject, history)
    compared = history.compared_s()

    spans = [(at, at + length_s) for at in (main_s, typical_s)]
    spans += [(at, at + STRIP_S) for at in extras.values()]
    spans += [(at - COMPARED_S, at) for at in compared]
    main, typical, *others = read_excerpts(format, subject.recording.blocks(), spans)

    beat = median_beat(typical, history.normal_s) if analysis.heart_rate_bpm else None
    panels = _overlay(subject, history, others[len(extras) :])
    if history.duration_s:
        panels.append(trend_panel(history, analysis))
    if beat:
        shading = None
        if subject.model and analysis.probability is not None:
            shading = influence(typical, format, history, subject.model, subject.backend)
        # The ST levels of a long recording as a whole need not be those of these beats.
        steady = history.duration_s < _LONG_S and not analysis.st_episodes
        measured = (
            analysis.measurements
            if steady
            else history.measured_in(typical) or analysis.measurements
        )
        levels_uv = measured.get("st_uv") or {}
        panels.append(beat_panel(beat, shading, levels_uv, history.clock(typical_s), format))
    rows = [Row((rhythm_lead(leads),), rhythm=True)]
    panels += [
        strip_panel(name, rows, part, history, format, _STRIP_ROOM_MM, False)
        for name, part in zip(extras, others, strict=False)
    ]
    name = "ECG"
    if not whole:
        name += f", from {history.clock(main_s)}" + f" ({remark})" * bool(remark)
    ecg = partial(strip_panel, name, conventional_rows(leads, length_s), main, history, format)
    return Contents(words.front(subject, beat), ecg, panels, words.notes(subject, history))


def reference_beat(recording: Recording, analysis: Analysis) -> MedianBeat | None:
    """The median beat of a recording that another is compared with: from its start, like ST's."""
    history = VerdictHistory(analysis)
    first_s = history.normal_s[0] if len(history.normal_s) else 0
    spans = [(first_s, first_s + 2 * COMPARED_S)]
    return median_beat(
        read_excerpts(recording.format, recording.blocks(), spans)[0], history.normal_s
    )


def _urgent_stretch(
    subject: Subject, history: VerdictHistory, length_s: float
) -> tuple[str, float] | None:
    """What the headline is about belongs on the first page."""
    key = subject.analysis.headline
    if key == "fast-wide" and (start_s := history.longest_episode_s(key)) is not None:
        return "the longest fast wide run", history.fitted(start_s - _BEFORE_EPISODE_S, length_s)
    if key == "st-change" and (compared := history.compared_s()):
        return "the largest ST change", history.fitted(compared[0] - STRIP_S, length_s)
    raised = [stretch for stretch in history.headlines if stretch.name == key == "st-elevation"]
    if longest := max(raised, key=lambda stretch: stretch.length_s, default=None):
        middle_s = longest.start_s + longest.length_s / 2
        return "with ST elevation", history.fitted(middle_s - length_s / 2, length_s)
    return None


def _overlay(subject: Subject, history: VerdictHistory, excerpts: list[Excerpt]) -> list[Panel]:
    beats = [median_beat(excerpt, history.normal_s) for excerpt in excerpts]
    if not beats or not beats[0]:
        return []
    reference, source = subject.reference, "recorded earlier"
    if len(beats) > 1 and beats[1] and not reference:
        reference, source = beats[1], f"at {history.clock(excerpts[1].end_s)}"
    present = f"at {history.clock(excerpts[0].end_s)}"
    return [overlay_panel(beats[0], present, reference, source, history.largest_change_uv())]


def _extra_strips(subject: Subject, history: VerdictHistory) -> dict[str, float]:
    """Where else a reader will want to look, by title."""
    extras: dict[str, float] = {}
    for kind, words_for in RHYTHMS.items():
        on_first_page = kind == "fast-wide" == subject.analysis.headline
        if not on_first_page and (start_s := history.longest_episode_s(kind)) is not None:
            name = f"{words_for.capitalize()}: the longest episode, from {history.clock(start_s)}"
            extras[name] = history.fitted(start_s - _BEFORE_EPISODE_S)
    if history.duration_s < _LONG_S:
        return extras
    if subject.analysis.infarct_pattern_s and (start_s := history.highest_start_s()) is not None:
        extras[f"Highest probability, from {history.clock(start_s)}"] = start_s
    worst = max(history.unreadable, key=lambda stretch: stretch.length_s, default=None)
    if worst and worst.start_s > STRIP_S:
        name = f"Longest unreadable stretch ({cause_words(worst.name)})"
        extras[f"{name}, from {history.clock(worst.start_s)}"] = history.fitted(worst.start_s - 5)
    return extras
