"""Rebuild every shipped model, its card, and the demo's beats: `make models`."""

import logging
import re
import sys
import time
from pathlib import Path

import click
from joblib import Parallel, delayed

from beatwise.device.model import DEFAULT_MODELS, SETUP_CHECKS, load_model
from beatwise.errors import BeatwiseError

from .data import load_ptbxl, ptbxl, split_by_fold
from .demo_beats import demo_beats
from .evaluation import evaluate, held_out, with_scores
from .evaluation.card import Report, model_card, overview
from .evaluation.plots import save_plots
from .outputs import replace_file
from .recipes import RECIPES
from .training import start_tensorflow

SHIPPED = (*DEFAULT_MODELS, "inception", "lstm")
_SEEDS = {"12-lead": 1}  # chosen on fold 9; the other models have 0
_OVERVIEW = re.compile(r"(?<=<!-- scores -->\n).*(?=<!-- end of scores -->)", re.DOTALL)


def _train(name: str, data: Path) -> bytes:
    start_tensorflow()
    from .training.finish import finish
    from .training.train import train

    split = split_by_fold(load_ptbxl(data))
    seed = _SEEDS.get(name, 0)
    return finish(train(RECIPES[name], split, name=name, source=ptbxl.CREDIT, data=data, seed=seed))


def _score(path: Path, data: Path) -> tuple[bytes, Report]:
    model = load_model(path)
    records, title = held_out(model, "test", data=data)
    report = evaluate(model, records, title=title, data=data)
    return with_scores(model, report), report


def rebuild(data: Path, root: Path, *, retrain: bool = True, jobs: int = 2) -> None:
    """No model changes until all have been trained. Then each is scored beside the others, since
    its set-up check and its fallbacks are part of what it says."""
    folder = root / "device" / "models"
    paths = {name: folder / f"{name}.tflite" for name in SHIPPED}
    if retrain:
        checks = {f"setup-{name}": folder / "setup" / f"{name}.tflite" for name in SETUP_CHECKS}
        # The processes share cached windows and teachers, so those that make them come first.
        order = {"limb": paths["limb"], "12-lead": paths["12-lead"]} | checks | paths
        trained = Parallel(jobs, batch_size=1)(delayed(_train)(name, data) for name in order)
        for path, content in zip(order.values(), trained, strict=True):
            replace_file(path, content)
        replace_file(root / "device" / "demo" / "beats.json", demo_beats(load_ptbxl(data)).encode())
    built = Parallel(jobs, batch_size=1)(delayed(_score)(path, data) for path in paths.values())
    for (name, path), (content, report) in zip(paths.items(), built, strict=True):
        replace_file(path, content)
        card = root / "docs" / "cards" / f"{name}.md"
        replace_file(card, model_card(report, [f"{name}.png"]).encode())
        save_plots(report, card.with_suffix(".png"))
    page = root / "docs" / "models.md"
    table = overview([report for _, report in built]) + "\n"
    replace_file(page, _OVERVIEW.sub(lambda _: table, page.read_text("utf-8")).encode())


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--scores-only", is_flag=True, help="Keep the weights; renew scores and cards.")
@click.option("--jobs", type=click.IntRange(1, len(SHIPPED)), default=2, show_default=True)
def main(data: Path, scores_only: bool, jobs: int) -> None:
    """Rebuild the shipped models from DATA. Run it in the root of the source folder."""
    if not Path("docs/models.md").is_file():
        raise click.UsageError("run this in the root of the Beatwise source folder")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("beatwise").setLevel(logging.INFO)
    start = time.monotonic()
    try:
        rebuild(data, Path(), retrain=not scores_only, jobs=jobs)
    except BeatwiseError as error:
        sys.exit(f"beatwise: {error}")
    click.echo(f"rebuilt {', '.join(SHIPPED)} in {(time.monotonic() - start) / 60:.0f} min")


if __name__ == "__main__":
    main()
