"""A report in words and tables: the model's card, and a summary for the terminal."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from beatwise.device.leads import available_leads

from .scoring import CLEAN

Report = dict[str, Any]

_FEWEST_TO_NAME = 8
_FACING = {
    "anterior": {"V1", "V2", "V3", "V4"},
    "inferior": {"II", "III", "aVF"},
    "lateral": {"I", "aVL", "V5", "V6"},
}
_INPUTS = {
    "median": "the running median beat",
    "beat": "one beat",
    "segment": "a segment",
}


def number(value: float | None) -> str:
    return "–" if value is None else f"{value:.3f}"


def percent(value: float | None) -> str:
    return "–" if value is None else f"{100 * value:.1f} %"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _text(value: object) -> str:
    """A user's words, kept from acting as Markdown or HTML."""
    return re.sub(r"[\\`*_<>\[\]|&]", r"\\\g<0>", " ".join(str(value).split()))


def _figure(part: Report, name: str) -> str:
    """With its interval. Where all cases agree the bootstrap has no width, and says nothing."""
    show = number if name.startswith("auc") else percent
    low, high = part.get("intervals", {}).get(name, (None, None))
    interval = "" if low == high else f" ({show(low).removesuffix(' %')} to {show(high)})"
    return show(part[name]) + interval


def _main_rows(report: Report) -> tuple[list[str], list[list[str]]]:
    parts = [report[name] for name in ("test", "outside") if report[name]]
    rows = [["Records (infarct, normal)"]]
    rows[0] += [f"{part['records']} ({part['positives']}, {part['normals']})" for part in parts]
    for label, name in (
        ("AUC, infarct against normal", "auc_vs_norm"),
        ("AUC, infarct against all others", "auc_vs_all"),
        ("Sensitivity", "sensitivity"),
        ("Specificity, all others", "specificity"),
        ("Specificity, normal", "specificity_vs_norm"),
        ("Refused as unreadable", "refused"),
    ):
        rows.append([label, *(_figure(part, name) for part in parts)])
    rows.append(["Refused, of infarcts", *(percent(part["refused_infarcts"]) for part in parts)])
    for label, name in ("infarcts", "infarct"), ("all others", "others"), ("normal", "normal"):
        rows.append([f"Clear pattern, {label}", *(percent(part["clear"][name]) for part in parts)])
    rows.append(["Brier score", *(number(part["calibration"]["brier"]) for part in parts)])
    return [f"At threshold {report['threshold']:g}", *(part["data"] for part in parts)], rows


def _condition_rows(report: Report) -> tuple[list[str], list[list[str]]]:
    header = ["Condition", "AUC, normal", "AUC, all", "Sensitivity"]
    header += ["False positives, normal", "False positives, all", "Refused"]
    names = ["auc_vs_norm", "auc_vs_all", "sensitivity"]
    names += ["false_positives_vs_norm", "false_positives", "refused"]
    conditions = report["conditions"].items()
    return header, [[key, *(_figure(each, name) for name in names)] for key, each in conditions]


def _setup_rows(report: Report) -> tuple[list[str], list[list[str]]]:
    setups = report["mistakes"] | {"real handheld recordings": report["handheld"]}
    rows = [
        [
            name,
            *(percent(each[key]) for key in ("flagged", "clear", "refused")),
            ", ".join(
                f"{cause} {percent(share)}" for cause, share in [*each["causes"].items()][:2]
            ),
        ]
        for name, each in setups.items()
        if each
    ]
    return ["Set-up", "Infarct pattern", "Clear pattern", "Refused", "Main causes"], rows


def _delay(delay: Report) -> str:
    return (
        f"When a normal ECG is followed by an infarct's with no break ({delay['pairs']} simulated "
        f"changes), the verdict follows after {delay['median_s']:.0f} s in the median, and within "
        f"{delay['nine_in_ten_s']:.0f} s in nine of ten."
    )


def _timing(report: Report) -> list[str]:
    parts = (("stability", _stability), ("delay", _delay))
    return [words(report[key]) for key, words in parts if report[key]]


def _stability(stability: Report) -> str:
    return (
        f"Over {stability['hours']:.1f} hours of MIT-BIH ({stability['records']} records, "
        f"{percent(stability['readable'])} readable), the rolling verdict flips between its two "
        f"readable states {stability['flips_per_hour']:.1f} times an hour "
        f"({stability['median_flips_per_hour']:.1f} in the median record). Counting `unreadable` "
        f"too, it changes {stability['changes_per_hour']:.1f} times an hour."
    )


def summary_text(report: Report) -> str:
    """The main figures in aligned columns."""
    blocks = [report["model"]["name"]]
    tables = [_main_rows(report)] + [_condition_rows(report)] * (len(report["conditions"]) > 1)
    tables += [_setup_rows(report)] * bool(report["mistakes"])
    for header, rows in tables:
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
        blocks.append("\n".join(lines).replace("–", "-"))
    return "\n\n".join(blocks + _timing(report))


def _facts(model: Report) -> str:
    window, training = model["window"], model["training"]
    rows = [
        ("Leads", ", ".join(window["leads"])),
        (
            "Input",
            f"{_INPUTS[window['kind']]}{', at a standard size' * window['normalised']}: "
            f"{window['samples']} samples, {window['rate_hz']} Hz",
        ),
        ("Outputs", ", ".join(model["classes"])),
        ("Size", f"{model['parameters']:,} parameters, {model['multiply_adds']:,} multiply-adds"),
    ]
    if {"data", "records", "patients", "infarcts"} <= set(training):
        counts = "{records} records of {patients} patients, {infarcts} with an infarct"
        rows.append(("Trained on", _text(f"{counts.format(**training)}, from {training['data']}")))
    if checked := model["quantisation"]:
        both = f"{number(checked['float_auc'])} in float, {number(checked['int8_auc'])} in int8"
        rows.append(("Validation AUC", both))
    return table(["Property", "Value"], rows)


def _misses(report: Report) -> str:
    training, groups = report["model"]["training"], report["test"]["by"]
    leads, lines = available_leads(report["model"]["window"]["leads"]), []
    for wall in (wall for wall, facing in _FACING.items() if not leads & facing):
        line = f"None of its leads faces the {wall} wall, so it sees that only by indirect signs."
        if alone := groups["site"].get(f"{wall} alone"):
            found = f"{percent(alone['sensitivity'])} of the {alone['positives']} test infarcts"
            line += f" It finds {found} that are {wall} alone."
        lines.append(line)
    lines.append("No standard lead faces the posterior wall or the right ventricle.")
    if "acute" in training and "infarcts" in training:
        lines.append(
            f"Of its {_text(training['infarcts'])} training infarcts, {_text(training['acute'])} "
            "are marked acute. An acute infarct can look different, or leave the ECG unchanged."
        )
    if training.get("other_diagnoses") == 0:
        lines.append("It learnt from infarcts and normal ECGs only, so other diseases mislead it.")
    others = {name: g for name, g in groups["diagnosis"].items() if name != "normal"}
    counts = {name: group["records"] - group["positives"] for name, group in others.items()}
    named = [name for name, count in counts.items() if count >= _FEWEST_TO_NAME]
    worst = sorted(named, key=lambda name: -others[name]["false_positives"])[:3]
    if worst:
        rates = (
            f"{_text(n)} ({percent(others[n]['false_positives'])} of {counts[n]})" for n in worst
        )
        lines.append(f"Without an infarct, it reports one most often in: {', '.join(rates)}.")
    return "\n".join(f"- {line}" for line in lines)


def _breakdown(test: Report) -> str:
    rows = [
        [
            f"{grouping}: {_text(name)}",
            group["positives"],
            _figure(group, "sensitivity"),
            group["records"] - group["positives"],
            _figure(group, "specificity"),
            number(group["auc_vs_all"]),
        ]
        for grouping, groups in test["by"].items()
        for name, group in groups.items()
    ]
    return table(["Group", "Infarcts", "Sensitivity", "Others", "Specificity", "AUC"], rows)


def _sites(report: Report) -> str:
    names = ("auc", "sensitivity", "specificity")
    rows = [
        [site, part["data"], f"{each['positives']} of {each['infarcts']}"]
        + [_figure(each, name) for name in names]
        for part in filter(None, (report["test"], report["outside"]))
        for site, each in part["sites"].items()
    ]
    return table(["Site", "Data", "Infarcts there", "AUC", "Sensitivity", "Specificity"], rows)


def model_card(report: Report, pictures: Sequence[str]) -> str:
    model, test = report["model"], report["test"]
    names = ("sensitivity", "specificity", "specificity_vs_norm")
    points = [
        [f"`{key}`", f"{point['threshold']:g}", *(percent(point[name]) for name in names)]
        for key, point in test["operating_points"].items()
    ]
    blocks = [
        f"# Model card: `{model['name']}`",
        f"{_text(model['description'])} For research; not a medical device.",
        _facts(model),
        "## Scores",
        "Generated from the output of `beatwise evaluate`: by record, in int8, through the "
        "streaming path, with 95 % intervals from a bootstrap over patients. A refused record is "
        "ranked at the threshold, and counts against sensitivity or specificity.",
        table(*_main_rows(report)),
        " ".join(f"![Plot of the scores]({picture})" for picture in pictures),
        "## What it misses",
        _misses(report),
    ]
    if points:
        header = ["`--threshold`", "Probability", "Sensitivity", "Specificity, all", "Normal"]
        blocks += ["## Operating points", f"Set on validation records; scored on {test['data']}."]
        blocks.append(table(header, points))
    if test["sites"]:
        blocks += ["## Naming the site", "Each site against infarcts elsewhere.", _sites(report)]
    blocks += [f"## By group, on {test['data']}", _breakdown(test)]
    if set(report["conditions"]) != {CLEAN}:
        blocks += ["## Front ends and noise", f"Simulated on {test['data']}; no hardware."]
        blocks.append(table(*_condition_rows(report)))
    if report["mistakes"]:
        method = f"Simulated on the normal ECGs of {test['data']}."
        if handheld := report["handheld"]:
            method += (
                f" The last row is real: {handheld['records']} recordings in normal rhythm "
                "from the 2017 Challenge. They have no infarct labels, and many are upside down."
            )
        blocks += ["## Wrong set-ups", method, table(*_setup_rows(report))]
    if timing := _timing(report):
        blocks += ["## Stability and delay", *timing]
    return "\n\n".join(blocks) + "\n"


def overview(reports: Sequence[Report]) -> str:
    """A row for each model, linked to its card."""
    header = ["Model", "Parameters", "AUC, normal / all", "Sensitivity"]
    header += ["False alarms, normal / all", "Refused", "PTB AUC, normal / all"]
    rows = []
    for report in reports:
        model, test, outside = report["model"], report["test"], report["outside"] or {}
        alarms = ("false_positives_vs_norm", "false_positives")
        aucs = ("auc_vs_norm", "auc_vs_all")
        rows.append(
            [
                "[`{0}`](cards/{0}.md)".format(model["name"]),
                f"{model['parameters']:,}",
                " / ".join(number(test[name]) for name in aucs),
                percent(test["sensitivity"]),
                " / ".join(percent(test[name]) for name in alarms),
                percent(test["refused"]),
                " / ".join(number(outside.get(name)) for name in aucs),
            ]
        )
    return table(header, rows)
