"""A benchmark report, for reading."""

from collections.abc import Iterator
from typing import Any

from .bounds import DEFAULT_DELAY_S

_ROWS = {
    "rhythm": "up to rhythm, per second",
    "measurements": "up to ST change, per second",
    "network": "network, per window",
    "setup": "set-up check, per window",
    **{each: f"all stages, per {each}" for each in ("block", "beat", "verdict")},
}


def machine_line(machine: dict[str, Any]) -> str:
    parts = {
        "board": "{}",
        "processor": "{}",
        "architecture": "{}",
        "cores": "{} cores",
        "max_mhz": "{} MHz",
        "governor": "{} governor",
        "memory_mb": "{} MB",
        "system": "{}",
        "python": "Python {}",
        "beatwise": "Beatwise {}",
        "engine_path": "{} engine",
    }
    return ", ".join(form.format(machine[key]) for key, form in parts.items() if machine[key])


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _stages(result: dict[str, Any]) -> Iterator[str]:
    title = f"{result['model']} on {result['backend']}, {result['clock']} ms"
    yield f"{title:<36}{'p50':>10}{'p99':>10}{'worst':>10}"
    for stage, times in result["latency_ms"].items():
        name = _ROWS.get(stage, f"{stage}, per second")
        yield f"  {name:<34}" + "".join(f"{times[key]:10.4f}" for key in ("p50", "p99", "worst"))


def _summary(results: list[dict[str, Any]]) -> Iterator[str]:
    width = max(len(name) for name in ["MODEL", *(result["model"] for result in results)])
    row = f"{{:<{width}}}  {{:<8}}{{:>12}}{{:>8}}{{:>18}}{{:>9}}{{:>9}}".format
    yield row(
        "MODEL", "BACK END", "BEAT P99 MS", "CORE %", "REAL-TIME FACTOR", "DELAY S", "PEAK MB"
    )
    for result in results:
        yield row(
            result["model"],
            result["backend"],
            _number(result["latency_ms"].get("beat", {}).get("p99"), 3),
            _number(result["cpu_percent"], 3),
            _number(result["real_time_factor"], 5),
            _number(result["delay_s"], 3),
            _number(result["peak_memory_mb"], 1),
        )


def report_lines(report: dict[str, Any]) -> Iterator[str]:
    bounds = report["bounds"]
    yield f"Machine: {machine_line(report['machine'])}"
    yield (
        "Signal: {duration_s} s of simulated ECG, {leads} leads at {rate_hz} Hz, "
        "in blocks of {block_ms} ms".format(**report["signal"])
    )
    for result in report["results"]:
        yield ""
        yield from _stages(result)
    yield ""
    yield from _summary(report["results"])
    yield ""
    for backend in dict.fromkeys(entry["backend"] for entry in report["skipped"]):
        entries = [entry for entry in report["skipped"] if entry["backend"] == backend]
        models = ", ".join(entry["model"] for entry in entries)
        yield f"Not run on {backend}: {models} ({entries[0]['reason']})"
    limits = [
        f"beat and verdict p99 {bounds['beat_ms']:g} ms",
        f"{bounds['cpu_percent']:g} % of a core",
        f"delay {bounds['delay_s']:g} s"
        if bounds["delay_s"]
        else f"delay {DEFAULT_DELAY_S:g} s for the default models",
        *([f"{bounds['memory_mb']:g} MB"] if bounds["memory_mb"] else []),
    ]
    yield f"Limits: {', '.join(limits)}"
    yield from (f"BROKEN  {line}" for line in report["broken"])
    if report["passed"]:
        yield "All limits are met."
