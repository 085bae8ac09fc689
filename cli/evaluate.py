"""`beatwise evaluate`"""

import json
from pathlib import Path

import click

from beatwise.errors import InputError

from . import options
from .data import data_option


@click.command()
@click.argument("model", metavar="NAME|PATH")
@data_option
@click.option(
    "--manifest",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Score the WFDB records in this CSV file, not PTB-XL.",
)
@click.option(
    "--split",
    "part",
    type=click.Choice(["test", "validation"]),
    default="test",
    help="test (default) uses PTB-XL's fold 10 and PTB. validation uses only fold 9.",
)
@options.threshold
@click.option("--quick", is_flag=True, help="Skip the simulated front ends, PTB and MIT-BIH.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for report.json, the plots and the model's card.",
)
@click.option("--force", is_flag=True, help="Write into --out even if it is not empty.")
@click.option("--update", is_flag=True, help="Store the main scores in the model file.")
@click.option("--json", "as_json", is_flag=True, help="Print the whole report as one JSON object.")
def command(
    model: str,
    data: Path,
    manifest: Path | None,
    part: str,
    threshold: str | None,
    quick: bool,
    out: Path | None,
    force: bool,
    update: bool,
    as_json: bool,
) -> None:
    """Measure the accuracy of a shipped model or a model file on held-out records.

    Each record is analysed in the same way as by `beatwise analyze`.

    NAME can also be an analysis stage: beats, rhythm, measurements, st-elevation or st-change. For
    a stage, --quick uses only a part of each large database.

    \b
    Example:
      beatwise evaluate lead-ii --data ecg --out lead-ii-report
      beatwise evaluate rhythm --data ecg
    """
    from beatwise.device.model import load_model, shipped_models
    from beatwise.host.evaluation import evaluate, held_out, save_report, summary_text, with_scores
    from beatwise.host.evaluation.stages import STAGES, load_stage
    from beatwise.host.outputs import claim_folder, replace_file

    if model in STAGES:
        if manifest or threshold or out or update:
            raise InputError(
                f"{model} is not a model: leave out --manifest, --threshold, --out and --update"
            )
        stage = load_stage(model)
        scores = stage.score(data, part=part, quick=quick)
        click.echo(json.dumps(scores) if as_json else stage.summary_text(scores))
        return
    loaded = load_model(model)
    if update and (threshold or part != "test" or model in shipped_models()):
        raise InputError(
            "--update needs your own model file, its default threshold and the test split: give a "
            "path, and leave out --threshold and --split"
        )
    records, title = held_out(loaded, part, data=data, manifest=manifest)
    if out:
        claim_folder(out, force=force)
    report = evaluate(
        loaded,
        records,
        title=title,
        data=data,
        threshold=threshold,
        quick=quick,
        outside=part == "test",
    )
    if out:
        save_report(report, out)
    if update:
        replace_file(Path(model), with_scores(loaded, report))
    click.echo(json.dumps(report) if as_json else summary_text(report))
