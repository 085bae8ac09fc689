"""`beatwise models`: list the shipped models, or describe one."""

import json
import shutil
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import click

from beatwise.device.metadata import format_version
from beatwise.device.model import Model, load_model, shipped_models
from beatwise.device.plan import make_plan
from beatwise.errors import InputError

_WINDOWS = {
    "median": "the running median beat",
    "beat": "one beat",
    "segment": "a segment",
}
_LABEL_WIDTH = 18


def _engine(model: Model) -> dict[str, Any]:
    try:
        plan = make_plan(model.graph)
    except InputError as error:
        return {"plan_bytes": None, "ram_bytes": None, "refusal": str(error)}
    return {"plan_bytes": len(plan.content), "ram_bytes": plan.ram_bytes, "refusal": None}


def _facts(model: Model) -> dict[str, Any]:
    return {
        "format_version": format_version(model.info),
        **asdict(model.info),
        "path": str(model.path),
        "file_bytes": len(model.content),
        "parameters": model.parameters,
        "multiply_adds": model.multiply_adds,
        "operators": dict(Counter(operator.name for operator in model.graph.operators)),
        "engine": _engine(model),
    }


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    return f"{value:.4g}" if isinstance(value, float) else "-" if value is None else str(value)


def _tree(entries: dict[str, Any], indent: str = "  ") -> Iterator[tuple[str, str]]:
    for key, value in entries.items():
        if isinstance(value, dict) and any(isinstance(item, dict) for item in value.values()):
            yield indent + key, ""
            yield from _tree(value, indent + "  ")
        else:
            yield indent + key, _text(value)


def _description(model: Model) -> Iterator[tuple[str, str]]:
    info, window, engine = model.info, model.info.window, _engine(model)
    yield info.name, info.description
    yield "Leads", ", ".join(window.leads)
    yield (
        "Input",
        f"{_WINDOWS[window.kind]}{', scaled to a standard size' * window.normalised}: "
        f"{window.samples} samples at {window.rate_hz} Hz, "
        f"from {window.before_ms} ms before the R peak",
    )
    yield "Thresholds", _text(dict(zip(info.classes, info.thresholds, strict=True)))
    if info.operating_points:
        yield "Operating points", _text(info.operating_points)
    yield "Size", f"{model.parameters:,} parameters, {model.multiply_adds:,} multiply-adds a beat"
    yield (
        "Native engine",
        engine["refusal"]
        or f"{engine['plan_bytes']:,} bytes of constants, {engine['ram_bytes']:,} bytes of RAM",
    )
    yield "File", f"{model.path} ({len(model.content):,} bytes)"
    for title, entries in (("Training", info.training), ("Scores", info.scores)):
        if entries:
            yield title, ""
            yield from _tree(entries)


def _print_rows(rows: Iterator[tuple[str, str]], label_width: int) -> None:
    width = max(min(shutil.get_terminal_size((100, 24)).columns, 100), label_width + 20)
    for label, text in rows:
        wrapped = textwrap.fill(
            text,
            width,
            initial_indent=f"{label} ".ljust(label_width),
            subsequent_indent=" " * label_width,
            break_long_words=False,
            break_on_hyphens=False,
        )
        click.echo(wrapped or label)


def _listing(models: list[Model]) -> Iterator[tuple[str, str]]:
    yield f"{'NAME':<12}{'LEADS':<14}{'PARAMETERS':>10}", "DESCRIPTION"
    for model in models:
        leads = model.info.window.leads
        shown = ",".join(leads) if len(leads) <= 3 else f"{len(leads)} leads"
        yield f"{model.info.name:<11} {shown:<14}{model.parameters:>10,}", model.info.description


@click.command()
@click.argument("name", metavar="[NAME|PATH]", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print everything, as JSON.")
def command(name: str | None, as_json: bool) -> None:
    """List the shipped models, or describe one: its input, thresholds, size, data and scores.

    \b
    Example:
      beatwise models
      beatwise models lead-ii --json
    """
    models = [load_model(each) for each in (shipped_models() if name is None else [name])]
    if as_json:
        facts = [_facts(model) for model in models]
        click.echo(json.dumps(facts if name is None else facts[0], indent=2))
    elif name is None:
        _print_rows(_listing(models), 38)
    else:
        _print_rows(_description(models[0]), _LABEL_WIDTH)
