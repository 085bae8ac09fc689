"""`beatwise reproduce`: rerun a published method."""

import json
from pathlib import Path
from typing import Any

import click

from beatwise.errors import InputError
from beatwise.host.methods import METHODS, Settings, reproduce
from beatwise.host.methods.runs import RUNS
from beatwise.host.methods.settings import DATABASES
from beatwise.host.methods.tables import fill_tables
from beatwise.host.methods.terminal import as_text
from beatwise.host.outputs import replace_file

_FOLDER = click.Path(file_okay=False, path_type=Path)


def _count(name: str, low: int, high: int, text: str, metavar: str = "N") -> Any:
    return click.option(name, type=click.IntRange(low, high), metavar=metavar, help=text)


@click.command()
@click.argument("name", required=False)
@click.option("--list", "listing", is_flag=True, help="Name the methods.")
@click.option(
    "--data",
    type=_FOLDER,
    envvar="BEATWISE_DATA",
    metavar="DIR",
    help="The folder that holds ptbdb, ptbxl and mitdb. Default: $BEATWISE_DATA.",
)
@click.option(
    "--database",
    type=click.Choice(list(DATABASES)),
    help="ptb is the papers' own. ptbxl draws as many patients from PTB-XL as the paper had. "
    "ptbxl-all takes all of them.",
)
@click.option(
    "--out",
    type=_FOLDER,
    default="results",
    show_default=True,
    metavar="DIR",
    help="The folder for results, plots and finished folds.",
)
@click.option(
    "--fair",
    is_flag=True,
    help="Train and test on the same PTB-XL folds as every other classifier, not as the paper "
    "did. NAME may then also be resnet, a shipped model or a model file.",
)
@_count("--epochs", 1, 100_000, "Train for at most N epochs.")
@_count("--cpu-minutes", 1, 100_000, "Share about N minutes of CPU among the networks trained.")
@_count("--folds", 2, 1000, "Use N folds, also where the paper leaves one patient out.")
@_count("--patients", 4, 1_000_000, "Use at most N patients of each class (and PTB-XL fold).")
@_count("--per-record", 1, 100_000, "Use at most N beats or segments of each record.")
@_count("--rate", 50, 2000, "Work at this sample rate.", "HZ")
@click.option("--learning-rate", type=float, metavar="X", help="Train at this learning rate.")
@click.option(
    "--seed",
    type=click.IntRange(0, 2**31 - 1),
    default=0,
    metavar="N",
    help="Draw other patients, splits and first weights.",
)
@click.option(
    "--jobs", type=click.IntRange(1, 256), default=1, metavar="N", help="Train N folds at once."
)
@click.option("--scheduler", metavar="ADDRESS", help="Send the folds to this Dask cluster.")
@click.option("--force", is_flag=True, help="Replace a result that was made with other settings.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option(
    "--all",
    "everything",
    is_flag=True,
    help="Do each run behind the manual's tables that --out lacks. This takes many hours. "
    "With --list, only print their commands.",
)
@click.option(
    "--tables",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    multiple=True,
    metavar="PAGE",
    help="Rewrite the marked tables of this Markdown page from the results in --out.",
)
def command(
    name: str | None,
    listing: bool,
    everything: bool,
    data: Path | None,
    out: Path,
    as_json: bool,
    tables: tuple[Path, ...],
    **options: Any,
) -> None:
    """Run a published method again, and print our figures beside the paper's.

    Every difference from the paper is printed with the result. If a run is interrupted, the same
    command goes on from the last finished fold.

    \b
    Example:
      beatwise reproduce --list
      beatwise reproduce swt-svm --data data
      beatwise reproduce inception --data data --database ptbxl --cpu-minutes 30
      beatwise reproduce cnn-2d --fair --data data
    """
    if sum(map(bool, (name, listing, tables and not everything, everything and not listing))) != 1:
        raise InputError("give a method's name, or one of --list, --all and --tables")
    how = {key: options.pop(key) for key in ("fair", "jobs", "scheduler", "force")}
    settings = Settings(**options)
    if everything and (settings.given() or how["fair"]):
        raise InputError("--all gives each run its own settings: to change one, name a method")
    if name:
        result = reproduce(name, _named(data), out, settings=settings, **how)
        click.echo(json.dumps(result) if as_json else as_text(result))
    elif listing and everything:
        for run in RUNS:
            click.echo(f"{'to do' if run.is_due(out) else 'done':<7}{run.command}")
    elif listing:
        for each, method in METHODS.items():
            click.echo(f"{each:<16}{method.summary:<35}{method.study}")
    else:
        for run in (run for run in RUNS if everything and run.is_due(out)):
            click.echo(run.command, err=True)
            how["fair"] = run.fair
            reproduce(run.name, _named(data), out, settings=run.settings, **how)
        for path in tables:
            page = path.read_text(encoding="utf-8", errors="surrogateescape")
            replace_file(path, fill_tables(page, out).encode(errors="surrogateescape"))


def _named(data: Path | None) -> Path:
    if data is None:
        raise InputError(
            "name the folder of the databases with --data; `beatwise data` fetches them"
        )
    return data
