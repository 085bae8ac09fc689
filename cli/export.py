"""`beatwise export`."""

from pathlib import Path

import click

from beatwise.cli import options
from beatwise.firmware.export import TARGETS, export
from beatwise.firmware.export.stages import STAGES


@click.command()
@click.option("--target", type=click.Choice(TARGETS), required=True, help="What to write.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="DIR",
    help="The output folder.",
)
@options.model
@options.rate
@options.leads
@options.threshold
@click.option(
    "--without",
    type=click.Choice(list(STAGES)),
    multiple=True,
    help="Leave this stage out, to save flash, RAM and time. Can be repeated.",
)
@click.option("--force", is_flag=True, help="Replace files in DIR that differ.")
def command(
    target: str,
    out: Path,
    model: str | None,
    rate: float | None,
    leads: list[str] | None,
    threshold: str | None,
    without: tuple[str, ...],
    force: bool,
) -> None:
    """Write firmware, a C library or a sketch for a board. The targets are:

    \b
      cortex-m4    firmware for an STM32F4, with a Makefile
      c            a plain C library, with CMake
      arduino      a library and examples for 32-bit boards
      linux        a static program for AArch64 and ARMv7
      coral        the model, checked and compiled for the Edge TPU
      micropython  an AD8232 sampler for the Pico and ESP32 (no model)
      uno          an AD8232 sampler for the Arduino Uno (no model)

    --rate and --leads describe the board's input, and decide how much memory is reserved. The
    default is the model's leads at 250 Hz. Without --model or --leads, the lead is II.

    \b
    Example:
      beatwise export --model lead-ii --target cortex-m4 --out firmware
    """
    click.echo(
        export(
            target,
            out,
            model=model,
            rate_hz=rate,
            leads=leads,
            threshold=threshold,
            without=without,
            overwrite=force,
        )
    )
