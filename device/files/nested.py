"""JSON and MATLAB files: arrays of samples somewhere among nested lists and structures."""

import json
import math
import re
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from beatwise.errors import require

from .arrays import Array, as_table
from .libraries import MAX_WHOLE_BYTES, check_size, guarded
from .names import lead_of, says_ecg
from .table import Table
from .text import open_text

# Around a document: white space, comments, and the fence that it was copied with.
_SPACE = re.compile(r"\s*(?:(?://|```).*(?:\n\s*|$))*")
Leaves = dict[str, Any]


def is_json(path: Path, start: str) -> bool:
    """Under another name, a bare list of numbers is left to the text reader."""
    named = {".json", ".jsonl"} & set(map(str.lower, path.suffixes[-2:]))
    return bool(re.match(_SPACE.pattern + (r"[\[{]" if named else r'[\s\[]*\{\s*"'), start))


def json_table(path: Path) -> Table:
    """One document, or one after another."""
    with open_text(path) as file:
        text = file.read(MAX_WHOLE_BYTES + 1)
    check_size("JSON", len(text))
    with guarded("the JSON is damaged or cut short"):
        documents, decoder, at = [], json.JSONDecoder(), 0
        while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
        return _table(documents[0] if len(documents) == 1 else documents)


def is_matlab(path: Path, magic: bytes) -> bool:
    """Version 4 has no mark. Version 7.3 is HDF5, and `save -ascii` is text."""
    old = path.suffix.lower() == ".mat" and 0 in magic[:4]
    return old or magic.startswith(b"MATLAB 5.0 MAT-file")


def matlab_table(path: Path) -> Table:
    io = require("scipy.io", "files")
    check_size("a MATLAB file", path.stat().st_size)
    with guarded("the MATLAB file is damaged or cut short"), path.open("rb") as file:
        check_size("a MATLAB file", 2 * sum(math.prod(shape) for _, shape, _ in io.whosmat(file)))
        variables = io.loadmat(file, simplify_cells=True)
        return _table({key: value for key, value in variables.items() if key[:2] != "__"})


def _table(document: Any) -> Table:
    arrays = {key: _as_array(value) for key, value in _leaves("", document).items()}
    return as_table({key: Array.of(array) for key, array in arrays.items() if array is not None})


def _leaves(key: str, node: Any) -> Leaves:
    """Every value or list of values under `node`, by the nearest key that says what it is."""
    if isinstance(node, np.ndarray) and node.dtype == object:
        node = node.tolist()
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        leads = [next(filter(None, map(_lead, item.values())), None) for item in node[:99]]
        if None in leads or len(set(leads)) < len(node):
            return _joined([_leaves("", item) for item in node])
        node = dict(zip(leads, node, strict=True))
    if not isinstance(node, dict):
        return {key: node}
    leaves: Leaves = {}
    for name, child in node.items():
        for found, value in _leaves(name, child).items():
            spare = (f"{found} ({n})" if n else found for n in count())
            leaves[next(each for each in spare if each not in leaves)] = value
    lists = [name for name, value in leaves.items() if isinstance(value, list | np.ndarray)]
    if len(lists) == 1 and not lead_of(lists[0]) and (lead_of(key) or says_ecg(key)):
        leaves[key] = leaves.pop(lists[0])
    return leaves


def _lead(value: Any) -> str | None:
    return lead_of(value) if isinstance(value, str) else None


def _joined(records: list[Leaves]) -> Leaves:
    """Rows or packets, end to end. What a packet says only once goes with its first sample."""
    columns: dict[str, list[Any]] = {}
    rows = 0
    for record in records:
        end = rows
        for key, value in record.items():
            column = columns.setdefault(key, [])
            column += [None] * (rows - len(column))
            column += list(value) if isinstance(value, list | np.ndarray) else [value]
            end = max(end, len(column))
        rows = end
    return {key: column + [None] * (rows - len(column)) for key, column in columns.items()}


def _as_array(value: Any) -> np.ndarray | None:
    """Numbers, even in quotes, with NaN for what is none; or else short texts; or nothing."""
    if isinstance(value, np.ndarray):
        return value if value.dtype.kind in "iufU" else None
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        items = value if isinstance(value, list) else [value]
    numbers = [item if isinstance(item, int | float) else None for item in items]
    texts = [item for item in items if isinstance(item, str)]
    if len(numbers) - numbers.count(None) > len(texts):
        return np.array(numbers, dtype=float)
    return np.array(texts[:99], dtype="U40") if texts else None
