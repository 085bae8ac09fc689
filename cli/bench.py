"""`beatwise bench`: latency and memory on this machine, against real-time bounds."""

import json
import math
from collections.abc import Callable
from typing import Any

import click

from beatwise.device.bench import Bounds, run_benchmark
from beatwise.device.bench.bounds import DEFAULT_DELAY_S
from beatwise.device.bench.text import report_lines
from beatwise.errors import BeatwiseError


def _positive(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise click.BadParameter("give a finite number above 0")
    return value


def _bound(field: str, metavar: str, meaning: str) -> Callable[[Any], Any]:
    return click.option(
        f"--max-{field.replace('_', '-')}",
        field,
        type=float,
        callback=_positive,
        default=getattr(Bounds(), field),
        show_default=True,
        metavar=metavar,
        help=meaning,
    )


@click.command()
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="NAME|PATH",
    help="Test this model. Can be repeated. Default: all shipped models.",
)
@click.option(
    "--backend",
    "backends",
    multiple=True,
    metavar="NAME",
    help="Test this back end. Can be repeated. Default: all installed.",
)
@_bound("beat_ms", "MS", "Limit for the time to process a beat or a verdict (99th percentile).")
@_bound("cpu_percent", "PERCENT", "Limit for CPU use, as a share of one core.")
@_bound(
    "delay_s",
    "S",
    f"Limit for the delay from an R peak to its result. Default: {DEFAULT_DELAY_S}, for the "
    "default models only.",
)
@_bound("memory_mb", "MB", "Limit for peak memory. Default: none.")
@click.option(
    "--duration",
    type=click.IntRange(20, 3600),
    default=120,
    show_default=True,
    metavar="S",
    help="Seconds of signal for each model and back end.",
)
@click.option(
    "--clock",
    type=click.Choice(["cpu", "wall"]),
    default="cpu",
    show_default=True,
    help="`wall` also counts the time lost to other programs.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    models: tuple[str, ...],
    backends: tuple[str, ...],
    duration: int,
    clock: str,
    as_json: bool,
    **bounds: Any,
) -> None:
    """Check that this computer is fast enough to analyse an ECG in real time.

    Each model and back end analyses a simulated 12-lead ECG at 1 kHz, as fast as it can. The time
    of each stage and the memory use are printed. The exit status is 1 if a limit is exceeded.

    \b
    Example:
      beatwise bench --model lead-ii --max-beat-ms 2
    """
    report = run_benchmark(
        models=models, backends=backends, bounds=Bounds(**bounds), duration_s=duration, clock=clock
    )
    click.echo(json.dumps(report) if as_json else "\n".join(report_lines(report)))
    if broken := report["broken"]:
        more = f" (and {len(broken) - 1} more)" if broken[1:] else ""
        raise BeatwiseError(f"{broken[0]}{more}: use another model or back end, or raise the limit")
