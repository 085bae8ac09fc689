"""The Markdown tables of the manual, from a folder of results."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from beatwise.errors import InputError

from . import cells
from .catalogue import METHODS
from .conclusions import Evidence, at_chance, compared_measures, conclude, evidence
from .results import Result, is_outdated, read_result
from .runs import FAIR_RUNS, paper_runs
from .settings import DATABASES, command_line

# Left out of the rows for classifiers, to keep them narrow.
_MINOR = ("precision", "f1", "youden")
_SPLIT_TITLE = re.compile(r"(?:(.+); b|B)y (patient|beat|segment|frame|window)")
_MARKED = re.compile(r"(<!-- results: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
_NOT_YET = "not yet run"


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    if not (body := [[cell.replace("|", "\\|") for cell in row] for row in rows]):
        return ["Not yet run."]
    return [f"|{'|'.join(row)}|" for row in (head, ["---"] * len(head), *body)]


def _command(result: Result) -> str:
    given, fair = result["request"]["settings"], result["protocol"] == "fair"
    return f"`{command_line(result['method'], given, fair=fair)}`"


def _share(figure: dict[str, Any], measure: str) -> str:
    return cells.number(measure, figure["ours"].get(measure))


def _named(published: dict[str, float], value: Callable[[str], str]) -> str:
    """The measures that decide a conclusion. Accuracy goes without its name."""
    return ", ".join(
        value(m) if m == "accuracy" else f"{cells.name_of(m)} {value(m)}"
        for m in compared_measures(published) or ["accuracy"]
    )


def _summary_cells(published: dict[str, float], shown: Evidence | None) -> list[str]:
    theirs = _named(published, lambda m: cells.number(m, published.get(m), 2))
    theirs = theirs if published else "above chance"
    if shown is None:
        return [theirs, "–", "–", "–", "–"]
    figure = shown.figure
    where = DATABASES[shown.result["database"]] + ", mixed" * figure["mixed"]
    if at_chance(figure):
        return [theirs, "chance", "chance", _share(figure, "largest_class"), where]
    ours = _named(published, lambda m: cells.ours(figure, m))
    return [
        theirs,
        ours,
        *(_share(figure, m) for m in ("balanced_accuracy", "largest_class")),
        where,
    ]


def _summary(folder: Path) -> list[str]:
    rows = []
    for name, method in METHODS.items():
        results = [run.result(folder) for run in paper_runs(name)]
        for task, published in method.claims.items():
            conclusion, shown = conclude(method, task, results)
            conclusion = conclusion if any(results) else _NOT_YET
            rows.append([f"`{name}`", task, *_summary_cells(published, shown), conclusion])
    head = ("Method", "Task", "Published", "Ours", "Balanced accuracy", "Largest class", "Data")
    return _table((*head, "Conclusion"), rows)


def _balanced(figure: dict[str, Any]) -> str:
    if figure["refused"]:
        return "no figure"
    # The first release's files have no balanced accuracy, but all that it takes.
    recalls = [row[i] / sum(row) for i, row in enumerate(figure["confusion"]) if sum(row)]
    balanced = figure["ours"].get("balanced_accuracy", sum(recalls) / len(recalls))
    return "chance" if at_chance(figure) else cells.number("balanced_accuracy", balanced)


def _databases(folder: Path) -> list[str]:
    """Balanced accuracy by patient, for each task that has been run on some database."""

    def cell(task: str, result: Result | None) -> str:
        apart = [each for each in evidence(task, [result]) if not each.figure["mixed"]]
        return _balanced(apart[0].figure) if apart else "no figure" if result else _NOT_YET

    rows = []
    for name, method in METHODS.items():
        results = [run.result(folder) for run in paper_runs(name)]
        if len(results) == len(DATABASES) and any(results):
            for task in method.claims:
                label = f"`{name}`" + f", {task}" * (len(method.claims) > 1)
                rows.append([label, *(cell(task, result) for result in results)])
    return _table(("Method", *DATABASES.values()), rows)


def _splits(folder: Path) -> list[str]:
    """Each task on PTB that was run both by patient and with patients mixed."""
    rows = []
    for name in (name for name in METHODS if (folder / f"{name}.json").exists()):
        tasks: dict[str, dict[bool, str]] = {}
        for figure in read_result(folder / f"{name}.json")["figures"]:
            if title := _SPLIT_TITLE.fullmatch(figure["title"]):
                task = f"`{name}`, {title[1].lower()}" if title[1] else f"`{name}`"
                tasks.setdefault(task, {})[title[2] == "patient"] = _balanced(figure)
        rows += [[task, both[False], both[True]] for task, both in tasks.items() if len(both) == 2]
    return _table(("Balanced accuracy on PTB", "Patients mixed", "Patients apart"), rows)


def _one_result(result: Result) -> list[str]:
    rows = []
    for figure in result["figures"]:
        shown = [m for m in figure["ours"] if m not in _MINOR or "accuracy" not in figure["ours"]]
        measures = list(dict.fromkeys([*shown, *figure["published"]]))
        ours, theirs = (
            " / ".join(cell(figure, m) for m in measures) for cell in (cells.ours, cells.theirs)
        )
        rows.append(
            [
                figure["title"],
                " / ".join(map(cells.name_of, measures)),
                "no figure" if figure["refused"] else ours,
                theirs if figure["published"] else "",
                figure["refused"] or cells.counts(figure),
            ]
        )
    lines = _table(("", "Measure", "Ours", "Published", "Patients (samples)"), rows)
    lines += ["", f"{_command(result)} took {result['cpu_s']:,} CPU-seconds."]
    notes = [f"This run: {'; '.join(result['changed'])}."] if result["changed"] else []
    return lines + cells.bullets("", [*notes, *result["departures"]])[1:]


def _fair_results(folder: Path) -> list[Result]:
    if results := [read_result(path) for path in sorted(folder.glob("fair-*.json"))]:
        return results
    raise InputError(f"{folder} holds no fair-*.json: run `beatwise reproduce NAME --fair`")


def _fair_runs(folder: Path) -> list[str]:
    runs = [
        [_command(r), "; ".join(r["changed"]), f"{r['cpu_s']:,}"] for r in _fair_results(folder)
    ]
    return _table(("Command", "Changed", "CPU-seconds"), runs)


def _fair_table(results: Sequence[Result], folder: Path) -> list[str]:
    if len({result["tested"] for result in results}) > 1:
        raise InputError(
            f"the fair results in {folder} were tested on different records: "
            "run them all with the same --data and --patients"
        )
    rows = [row for result in results for row in result["rows"]]
    rows.sort(key=lambda row: -(row["int8"] or row["float"])["auc_vs_all"])
    lines = _table(cells.FAIR_HEAD, map(cells.fair_cells, rows))
    return [*lines, "", f"Patients (records) tested: {cells.counts(results[0])}."]


def _fair(folder: Path) -> list[str]:
    results, lines = _fair_results(folder), []
    if current := [result for result in results if not is_outdated(result)]:
        lines += [*_fair_table(current, folder), ""]
    if outdated := [result for result in results if is_outdated(result)]:
        lines += ["**Not yet run again.** These older rows compare only with each other.", ""]
        lines += [*_fair_table(outdated, folder), ""]
    if missing := [f"`{run.name}`" for run in FAIR_RUNS if not run.path(folder).exists()]:
        lines += [f"Not yet run: {', '.join(missing)}.", ""]
    return lines[:-1]


_TABLES = {"summary": _summary, "databases": _databases, "splits": _splits}
_TABLES |= {"fair": _fair, "fair-runs": _fair_runs}


def _markdown(name: str, folder: Path) -> list[str]:
    if name in _TABLES:
        return _TABLES[name](folder)
    return _one_result(read_result(folder / f"{name}.json"))


def fill_tables(page: str, folder: Path) -> str:
    """`page` with fresh tables between each `<!-- results: NAME -->` and `<!-- end -->`.

    NAME is one of the manual's tables, or a result file without its ending.
    """
    if not _MARKED.search(page):
        raise InputError("the page has no `<!-- results: NAME -->` ... `<!-- end -->`: add them")
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}: name the folder of results with --out")
    try:
        return _MARKED.sub(lambda m: "\n".join([m[1], *_markdown(m[2], folder), "", m[3]]), page)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"a result in {folder} is damaged ({error!r}): run it again") from error
