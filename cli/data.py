"""`beatwise data`"""

import json
from pathlib import Path
from typing import Any

import click

from beatwise.errors import InputError

_DATABASES = ("ptbxl", "ptbdb", "mitdb", "nstdb")
_FOR_STAGES = ("cinc2017", "afdb", "nsrdb", "qtdb", "ludb", "ltstdb")
_FOLDER: dict[str, Any] = {
    "type": click.Path(file_okay=False, path_type=Path),
    "envvar": "BEATWISE_DATA",
    "default": "data",
}

data_option = click.option(
    "--data", help="The folder of `beatwise data`. Default: $BEATWISE_DATA, then ./data.", **_FOLDER
)


@click.command()
@click.argument("folder", **_FOLDER)
@click.option("--download", "fetch", is_flag=True, help="First fetch whatever is missing.")
@click.option(
    "--only",
    type=click.Choice(_DATABASES + _FOR_STAGES),
    multiple=True,
    help="Fetch this database; repeatable. Default: the first four, which the models need.",
)
@click.option("--small", is_flag=True, help="Fetch PTB-XL at 100 Hz: a fifth of the size.")
@click.option("--url", metavar="URL", help="Fetch from a mirror of https://physionet.org/files.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def command(
    folder: Path, fetch: bool, only: tuple[str, ...], small: bool, url: str | None, as_json: bool
) -> None:
    """Summarise the ECG databases in FOLDER, or download them there from PhysioNet.

    FOLDER defaults to $BEATWISE_DATA, then to ./data. A stopped download resumes when it is run
    again, and a file that is already there is never replaced.

    \b
    Example:
      beatwise data ecg --download
      beatwise data ecg
    """
    from beatwise.host.data.summary import summarise

    if not fetch and (only or small or url):
        raise InputError("--only, --small and --url say how to download: add --download")
    if fetch:
        from beatwise.host.data.download import PHYSIONET, download

        for database in only or _DATABASES:
            download(database, folder, url=url or PHYSIONET, small=small)
    summary = summarise(folder)
    if as_json:
        click.echo(json.dumps({"version": 1} | summary))
        return
    for database, facts in summary.items():
        click.echo(database)
        for name, value in facts.items():
            if isinstance(value, dict):
                value = ", ".join(f"{ascii(key)[1:-1]}: {count}" for key, count in value.items())
            if value != "":
                click.echo(f"  {name:<10} {value}")
