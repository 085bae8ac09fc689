"""Runs one method and files its result. Light to import: the methods load when they are run."""

import logging
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from beatwise import __version__
from beatwise.errors import InputError

from .catalogue import METHODS
from .results import FORMAT_VERSION, Result, fair_stem, paper_stem, plain, read_result, write_result
from .settings import DATABASES, Settings, flag

if TYPE_CHECKING:
    from .study import Study

_log = logging.getLogger(__name__)


def reproduce(
    name: str,
    data: Path | str,
    out: Path | str,
    *,
    settings: Settings | None = None,
    fair: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    force: bool = False,
) -> Result:
    """Run a method under its authors' protocol or, if `fair`, on the comparison's PTB-XL folds.

    Writes NAME.json, NAME-DATABASE.json or fair-NAME.json, and plots, into `out`, and returns
    the same object.
    A result made with other settings or data is replaced only with `force`.
    """
    from .runner import Runner
    from .study import Study

    settings, data, out = settings or Settings(), Path(data), Path(out)
    stem, accepted, measure = _fair(name) if fair else _paper(name, settings)
    if unused := sorted(set(settings.given()) - {*accepted, "seed"}):
        raise InputError(
            f"{flag(unused[0])} means nothing to {name}{' with --fair' * fair}: it takes "
            + ", ".join(map(flag, accepted))
        )
    path = out / f"{stem}.json"
    request = {"settings": settings.given(), "data": data.resolve().name}
    if not force:
        _protect(path, name, request)
    out.mkdir(parents=True, exist_ok=True)
    study = Study(name, data, out, settings, Runner(out / "folds" / stem, jobs, scheduler))
    start = time.process_time()
    body = measure(study)
    spent_s = time.process_time() - start + study.runner.cpu_elsewhere_s
    result = {"format_version": FORMAT_VERSION, "beatwise": __version__, "method": name}
    result |= {"protocol": "fair" if fair else "paper", "request": request, "cpu_s": round(spent_s)}
    result = plain(result | {"changed": list(study.changed.values()), **body, **study.details})
    write_result(result, path)
    _log.info("wrote %s", path)
    return result


def _protect(path: Path, name: str, request: Result) -> None:
    model = path.with_name(f"{Path(name).name}.tflite")
    if path.exists():
        earlier = read_result(path)
        if (earlier.get("method"), earlier.get("request")) != (name, request):
            raise InputError(
                f"{path} was made with other settings or data: give another --out, or --force"
            )
    elif path.name.startswith("fair-") and model.exists():
        raise InputError(f"{model} is not from this command: give another --out, or --force")


def _paper(
    name: str, settings: Settings
) -> tuple[str, tuple[str, ...], Callable[["Study"], Result]]:
    if name not in METHODS:
        raise InputError(
            f"there is no method {name!r}: see `beatwise reproduce --list`, "
            "or add --fair for resnet or a model"
        )
    method = METHODS[name]

    def measure(study: "Study") -> Result:
        from . import cohorts, plots

        module = method.load()
        figures = module.run(study)
        title = f"{name} ({method.study}) on {DATABASES[study.database]}"
        plots.against_published(figures, title, study.out / f"{study.stem}.png")
        moved = [cohorts.NOTES[study.database]] if study.database != method.database else []
        return {
            "study": method.study,
            "database": study.database,
            "departures": [*moved, *module.DEPARTURES],
            "figures": [asdict(figure) for figure in figures],
        }

    return paper_stem(name, settings), method.settings, measure


def _fair(name: str) -> tuple[str, tuple[str, ...], Callable[["Study"], Result]]:
    from . import fair

    return fair_stem(name), fair.settings_of(name), fair.run
