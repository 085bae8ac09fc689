"""What a data folder holds."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from beatwise.errors import InputError

from .ptb import load_ptb
from .ptbxl import load_ptbxl
from .record import Record, is_present

# The file that each record of the other databases is scored by.
_LABEL_FILES = {
    "cinc2017": "A*.mat",
    "afdb": "*.qrs",
    "nsrdb": "*.atr",
    "qtdb": "*.q1c",
    "ludb": "*.ii",
    "ltstdb": "*.sta",
}


def describe(records: Sequence[Record]) -> dict[str, Any]:
    def tally(values: Any) -> dict[str, int]:
        return {str(key): count for key, count in sorted(Counter(filter(None, values)).items())}

    return {
        "records": len(records),
        "patients": len({record.patient for record in records}),
        "infarct": sum(record.infarct for record in records),
        "normal": sum(record.normal for record in records),
        "other": sum(not (record.infarct or record.normal) for record in records),
        "sites": tally(site for record in records for site in record.sites),
        "stages": tally(record.stage for record in records),
        "diagnoses": tally(name for record in records for name in record.diagnoses),
        "folds": tally(record.fold for record in records),
    }


def whole_records(folder: Path) -> list[Path]:
    headers = (header.with_suffix("") for header in sorted(folder.glob("*.hea")))
    return list(filter(is_present, headers))


def summarise(folder: Path) -> dict[str, dict[str, Any]]:
    """An entry for each database that is there."""
    found = {}
    if any(any(root.glob("records*/*/*.dat")) for root in (folder, folder / "ptbxl")):
        records = load_ptbxl(folder)
        fast = sum(record.path.name.endswith("_hr") for record in records)
        rates = {"500 Hz": fast, "100 Hz": len(records) - fast}
        found["ptbxl"] = describe(records) | {"rates": rates}
    if any(any(root.glob("patient*/*.dat")) for root in (folder, folder / "ptbdb")):
        found["ptbdb"] = describe(load_ptb(folder))
    for name in ("mitdb", "nstdb"):
        if paths := whole_records(folder / name):
            found[name] = {"records": len(paths)}
    for name, labels in _LABEL_FILES.items():
        if count := len({path.stem for path in (folder / name).rglob(labels)}):
            found[name] = {"records": count}
    if not found:
        raise InputError(f"no database in {folder}: run `beatwise data {folder} --download`")
    return found
