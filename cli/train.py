"""`beatwise train`"""

import json
from pathlib import Path

import click

from beatwise.errors import InputError

from .data import data_option


@click.command()
@click.argument("recipe", required=False)
@data_option
@click.option(
    "--manifest",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Learn from the WFDB records in this CSV file (record,patient,label), not from PTB-XL.",
)
@click.option(
    "--leads",
    metavar="V2,V5",
    help="The model's leads. With no RECIPE, the default models' recipe is used.",
)
@click.option("--name", help="The model's name. Default: the recipe's, or `custom`.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="Default: runs/NAME.")
@click.option("--epochs", type=click.IntRange(1, 10_000), help="Default: the recipe's.")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True)
@click.option("--quantize/--no-quantize", default=True, help="Also make the model file (default).")
@click.option("--force", is_flag=True, help="Write into --out even if it is not empty.")
@click.option(
    "--cross-validate",
    "parts",
    type=click.IntRange(2, 9),
    metavar="K",
    help="Only print the AUCs of K-fold cross-validation. The test records are not used.",
)
@click.option("--list", "show", is_flag=True, help="List the recipes.")
def command(
    recipe: str | None,
    data: Path,
    manifest: Path | None,
    leads: str | None,
    name: str | None,
    out: Path | None,
    epochs: int | None,
    seed: int,
    quantize: bool,
    force: bool,
    parts: int | None,
    show: bool,
) -> None:
    """Train a model, and print the path of the int8 model file.

    RECIPE names a network and its training settings. --list shows the recipes.

    \b
    Example:
      beatwise train lead-ii --data ecg
      beatwise train --leads V2,V5 --manifest mine.csv --name chest
    """
    from beatwise.device.metadata import ModelInfo, encode_info
    from beatwise.host.data import load_manifest, load_ptbxl, ptbxl, split_by_fold
    from beatwise.host.outputs import claim_folder, replace_file
    from beatwise.host.recipes import RECIPES, choose_recipe
    from beatwise.host.training import start_tensorflow

    if show:
        for key, each in RECIPES.items():
            click.echo(f"{key:<16}{each.description}")
        return
    chosen = choose_recipe(recipe, leads.split(",") if leads else None)
    if epochs:
        chosen = chosen.with_epochs(epochs)
    name = name or (recipe if recipe and not (leads or manifest) else "custom")
    try:
        encode_info(ModelInfo(name, "", chosen.window))
    except InputError:
        raise InputError(f"--name is {name!r}: use up to 64 letters, digits and dashes") from None
    if manifest:
        own = load_manifest(manifest)
        split, source = own.split, own.source
    else:
        split, source = split_by_fold(load_ptbxl(data)), ptbxl.CREDIT
    if parts:
        start_tensorflow()
        from beatwise.host.training.cross_validation import cross_validate

        click.echo(json.dumps(cross_validate(chosen, split, parts, data=data, seed=seed)))
        return
    out = out or Path("runs", name)
    claim_folder(out, force=force)

    start_tensorflow()
    from beatwise.host.training.finish import finish
    from beatwise.host.training.train import train

    run = train(chosen, split, name=name, source=source, data=data, seed=seed)
    run.save(out)
    if quantize:
        out /= f"{name}.tflite"
        replace_file(out, finish(run))
    click.echo(out)
