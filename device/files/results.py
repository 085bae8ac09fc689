"""Results as text: a few lines for one file, and a table for many."""

import csv
import io
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence

from beatwise.device.events import UNREADABLE
from beatwise.device.formatting import chance, count, duration, lead_list, moment, printable
from beatwise.device.headlines import (
    CHAOS_S,
    cure,
    headline_key,
    headline_of,
    modified_lead_notes,
    probability_words,
    shown_cause,
)
from beatwise.device.totals import episode_rows, totals

from .batch import Result

CSV_COLUMNS = (
    "file", "verdict", "probability", "site", "heart_rate_bpm", "beat_count", "duration_s",
    "readable_s", "infarct_pattern_s", "gaps", "model", "threshold", "leads", "rate_hz", "cause",
    "reason", "notes", "error",
    "headline", "strength", "caution", "fallback_leads", "st_elevation", "st_change",
    "st_episodes", "rhythm", "irregular_s", "fast_wide_s", "pause_s", "supraventricular_beats",
    "ventricular_beats", "lowest_bpm", "highest_bpm", "sdnn_ms", "rmssd_ms", "pr_ms", "qrs_ms",
    "qt_ms", "qtc_ms", "noise_or_chaotic_s", "start_s",
)  # fmt: skip
_NAME_COLUMNS, _TEXT_COLUMNS = 13, 67


def describe(result: Result) -> str:
    said = headline_of(result)
    signal = f"{duration(result['duration_s'])}"
    signal += f" from {moment(result['start_s'])}" if result["start_s"] else ""
    signal += f", {lead_list(result['leads'])}, {result['rate_hz']:g} Hz"
    if result["gaps"]:
        signal += f", {count(result['gaps'], 'gap')} ({duration(result['gap_s'])})"
    if result["verdict"] != UNREADABLE and result["duration_s"] >= 60:
        signal += f"; readable for {duration(result['readable_s'])}"
    reading = {
        "Verdict": [said.title, said.detail],
        "Caution": said.cautions,
        "What to do": [said.advice],
        "Findings": said.findings,
    }
    figures = episode_rows(result)
    if result["verdict"] != UNREADABLE:
        figures["Probability"] = [probability_words(result)]
    figures |= {name: [text] for name, text in totals(result).items()} | {"Signal": [signal]}
    return f"{_named_rows(reading)}\n\n{_named_rows(figures)}"


def _named_rows(rows: Mapping[str, Sequence[str]]) -> str:
    def wrap(text: str) -> list[str]:
        return textwrap.wrap(printable(text), _TEXT_COLUMNS, break_on_hyphens=False)

    return "\n".join(
        f"{'' if number else name:{_NAME_COLUMNS}}{line}"
        for name, texts in rows.items()
        for number, line in enumerate(line for text in texts for line in wrap(text))
    )


def as_table(results: list[Result]) -> str:
    rows = [("file", "verdict", "probability", "bpm", "length", "model", ""), *map(_row, results)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, "<<>>><<", widths, strict=True)).rstrip()
        for row in rows
    ]
    tally = Counter(row[1] for row in rows[1:])
    totals = ", ".join(f"{number:,} {verdict}" for verdict, number in tally.most_common())
    reasons = {result["cause"]: result["reason"] for result in results if cure(result)}
    cures = [printable(f"{cause}: {reason}") for cause, reason in reasons.items()]
    alarming = {headline_key(each): each for each in results if _is_alarming(each)}
    cures += [f"{key}: {headline_of(each).advice}" for key, each in alarming.items()]
    return "\n".join([*lines, "", *cures, f"{count(len(results), 'file')}: {totals}"])


def _is_alarming(result: Result) -> bool:
    return not result["error"] and headline_of(result).tone in ("urgent", "warning")


def _row(result: Result) -> tuple[str, ...]:
    name = printable(result["file"])
    if result["error"]:
        return name, "error", "", "", "", "", printable(result["error"])
    remarks = [
        shown_cause(result) or result["site"],
        "partly noise-or-chaotic"
        if result["noise_or_chaotic_s"] >= CHAOS_S and not result["cause"]
        else None,
        result["caution"],
        result["fallback_leads"] and f"only from {' '.join(result['fallback_leads'])}",
        "modified lead" if modified_lead_notes(result) else None,
    ]
    return (
        name,
        headline_key(result),
        "" if result["probability"] is None else chance(result["probability"]),
        f"{result['heart_rate_bpm']:.0f}" if result["heart_rate_bpm"] else "",
        duration(result["duration_s"]),
        printable(result["model"] or ""),
        printable("; ".join(filter(None, remarks))),
    )


def as_csv(results: list[Result]) -> str:
    """Text is always quoted, so that no other separator can start a new cell inside it."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(CSV_COLUMNS)
    writer.writerows([_cell(row.get(key)) for key in CSV_COLUMNS] for row in map(_flat, results))
    return text.getvalue()


def _flat(result: Result) -> Result:
    """Nested keys get columns of their own. No leads is "none", as an empty cell means unknown."""
    if result.get("error"):
        return result
    return {
        **result,
        **result["measurements"],
        **{f"{kind}_beats": number for kind, number in result["ectopic_beats"].items()},
        **{f"{kind.replace('-', '_')}_s": time_s for kind, time_s in result["rhythm_s"].items()},
        **{key: "none" for key in ("st_elevation", "st_change") if result[key] == []},
        "st_episodes": None if result["st_change"] is None else len(result["st_episodes"]),
    }


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = printable(" ".join(value) if isinstance(value, list) else value)
    # A spreadsheet would run a cell that starts like a formula.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
