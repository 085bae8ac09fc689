"""Results as text: a few lines for one file, and a table for many."""

import csv
import io
from collections import Counter

from beatwise.device.events import UNREADABLE

from .batch import Result
from .formatting import VERDICTS, chance, count, duration, lead_list, printable, sentence

CSV_COLUMNS = (
    "file", "verdict", "probability", "site", "heart_rate_bpm", "beat_count", "duration_s",
    "readable_s", "infarct_pattern_s", "gaps", "model", "threshold", "leads", "rate_hz", "cause",
    "reason", "notes", "error",
)  # fmt: skip


def describe(result: Result) -> str:
    verdict = VERDICTS[result["verdict"]] + (f" ({result['site']})" if result["site"] else "")
    rate = f"{result['heart_rate_bpm']:.0f} bpm" if result["heart_rate_bpm"] else "unknown"
    signal = f"{duration(result['duration_s'])}, {lead_list(result['leads'])}"
    signal += f", {result['rate_hz']:g} Hz"
    if result["gaps"]:
        signal += f", {count(result['gaps'], 'gap')} ({duration(result['gap_s'])})"
    rows = {"Verdict": verdict}
    if result["verdict"] == UNREADABLE:
        rows["Reason"] = sentence(result["reason"])
    else:
        rows["Probability"] = (
            f"{chance(result['probability'])} (threshold {result['threshold']:.2f}, "
            f"model {result['model']})"
        )
        if result["duration_s"] >= 60:
            rows["Readable"] = (
                f"{duration(result['readable_s'])}, "
                f"with an infarct pattern for {duration(result['infarct_pattern_s'])}"
            )
    rows |= {"Heart rate": f"{rate}, {count(result['beat_count'], 'beat')}", "Signal": signal}
    return "\n".join(f"{name:<12} {printable(value)}" for name, value in rows.items())


def as_table(results: list[Result]) -> str:
    rows = [("file", "verdict", "probability", "bpm", "length", "model", ""), *map(_row, results)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, "<<>>><<", widths, strict=True)).rstrip()
        for row in rows
    ]
    tally = Counter(result["verdict"] or "error" for result in results)
    totals = ", ".join(f"{number:,} {verdict}" for verdict, number in tally.most_common())
    reasons = {result["cause"]: result["reason"] for result in results if result.get("cause")}
    cures = [printable(f"{cause}: {reason}") for cause, reason in reasons.items()]
    return "\n".join([*lines, "", *cures, f"{count(len(results), 'file')}: {totals}"])


def _row(result: Result) -> tuple[str, ...]:
    name = printable(result["file"])
    if result["error"]:
        return name, "error", "", "", "", "", printable(result["error"])
    return (
        name,
        result["verdict"],
        "" if result["probability"] is None else chance(result["probability"]),
        f"{result['heart_rate_bpm']:.0f}" if result["heart_rate_bpm"] else "",
        duration(result["duration_s"]),
        printable(result["model"] or ""),
        printable(result["cause"] or result["site"] or ""),
    )


def as_csv(results: list[Result]) -> str:
    """Text is always quoted, so that no other separator can start a new cell inside it."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(CSV_COLUMNS)
    writer.writerows([_cell(result.get(key)) for key in CSV_COLUMNS] for result in results)
    return text.getvalue()


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = printable(" ".join(value) if isinstance(value, list) else value)
    # A spreadsheet would run a cell that starts like a formula.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
