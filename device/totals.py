"""The figures of a whole recording as named rows, for the summary, `analyze` and the report."""

import math
from collections.abc import Callable, Iterable, Sequence

from .events import Event, Verdict
from .formatting import count, duration, moment
from .headlines import RHYTHMS, Reading, st_episode_words

_INTERVALS = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc"}
_LISTED_EPISODES = 3


def totals(reading: Reading) -> dict[str, str]:
    """A row with nothing to say is left out."""
    variability = _in_ms(reading, {"sdnn_ms": "SDNN", "rmssd_ms": "RMSSD"})
    rows = {
        "Heart rate": heart_rate(reading),
        "Beats": beats(reading),
        "Rhythm": _rhythms(reading),
        "Variability": variability,
        "Intervals": intervals(reading),
    }
    return {name: text for name, text in rows.items() if text}


def heart_rate(reading: Reading) -> str:
    if not reading.get("heart_rate_bpm"):
        return "unknown"
    text = f"{reading['heart_rate_bpm']:.0f} bpm"
    if reading.get("lowest_bpm") and reading.get("highest_bpm"):
        text += f" (lowest {reading['lowest_bpm']:.0f}, highest {reading['highest_bpm']:.0f})"
    return text


def beats(reading: Reading) -> str:
    text = f"{reading['beat_count']:,}"
    ectopic = {k: n for k, n in (reading.get("ectopic_beats") or {}).items() if n is not None}
    if not ectopic or not reading.get("heart_rate_bpm"):
        return text
    kinds = " and ".join(f"{number:,} {kind}" for kind, number in ectopic.items() if number)
    return f"{text}, with {kinds}" if kinds else f"{text}, none ectopic"


def intervals(reading: Reading) -> str:
    return _in_ms(reading.get("measurements") or {}, _INTERVALS)


def chaotic_s(events: Iterable[Event], duration_s: float) -> float:
    """For how long the headline was `noise-or-chaotic`. Verdicts that repeat may be left out."""
    verdicts = [event for event in events if isinstance(event, Verdict)]
    ends_s = [*(verdict.time_s for verdict in verdicts[1:]), duration_s]
    spans = zip(verdicts, ends_s, strict=False)
    return sum(
        (end - each.time_s for each, end in spans if each.headline == "noise-or-chaotic"), 0.0
    )


def episode_span(episode: Reading) -> str:
    end = "the end" if episode["end_s"] is None else moment(episode["end_s"])
    return f"{moment(episode['start_s'])} to {end}"


def episode_rows(reading: Reading) -> dict[str, list[str]]:
    """When the episodes that matter most happened, so that a reader can go and look at them."""
    found = {
        "ST change": _listed(
            reading.get("st_episodes") or (),
            lambda each: abs(each["peak_uv"] or 0),
            lambda each: f"{episode_span(each)}: {st_episode_words(each)}",
        )
    }
    for kind, name in (("fast-wide", "Fast, wide"), ("pause", "Pause"), ("irregular", "Irregular")):
        found[name] = _listed(
            [each for each in reading.get("rhythm_episodes") or () if each["kind"] == kind],
            lambda each: math.inf if each["end_s"] is None else each["end_s"] - each["start_s"],
            episode_span,
        )
    return {name: lines for name, lines in found.items() if lines}


def _listed(
    episodes: Sequence[Reading], size: Callable[[Reading], float], words: Callable[[Reading], str]
) -> list[str]:
    """The largest few, in the order of time."""
    largest = sorted(episodes, key=size, reverse=True)[:_LISTED_EPISODES]
    lines = [words(each) for each in sorted(largest, key=lambda each: each["start_s"])]
    others = len(episodes) - len(largest)
    return lines + [f"and {count(others, 'smaller one')}"] * bool(others)


def _rhythms(reading: Reading) -> str:
    return "; ".join(
        f"{RHYTHMS[kind].partition(',')[0]} for {duration(seconds)}"
        for kind, seconds in (reading.get("rhythm_s") or {}).items()
        if seconds
    )


def _in_ms(values: Reading, names: dict[str, str]) -> str:
    known = {name: values[key] for key, name in names.items() if values.get(key) is not None}
    return ", ".join(f"{name} {value:.0f} ms" for name, value in known.items())
