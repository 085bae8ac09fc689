"""`beatwise quantize`"""

from pathlib import Path

import click

from beatwise.errors import InputError


@click.command()
@click.argument("run", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="Default: RUN/NAME.tflite."
)
@click.option("--force", is_flag=True, help="Replace --out if it exists.")
def command(run: Path, out: Path | None, force: bool) -> None:
    """Convert a RUN folder of `beatwise train` to an int8 model file, and print its path.

    The int8 ranges are calibrated on training data. Probabilities and thresholds are then set on
    validation data. The command fails if an operator is not supported, if validation AUC falls by
    more than 0.005, or if another installed runtime gives different results.

    \b
    Example:
      beatwise train lead-ii --no-quantize --out runs/mine
      beatwise quantize runs/mine --out mine.tflite
    """
    from beatwise.host.outputs import replace_file
    from beatwise.host.training import start_tensorflow

    start_tensorflow()
    from beatwise.host.training.finish import finish
    from beatwise.host.training.run import Run

    trained = Run.load(run)
    out = out or run / f"{trained.info.name}.tflite"
    if out.exists() and not force:
        raise InputError(f"{out} exists: choose another --out, or add --force")
    replace_file(out, finish(trained))
    click.echo(out)
