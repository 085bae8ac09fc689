"""Result files: one JSON object a run."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

from beatwise.device.model import Model
from beatwise.errors import InputError
from beatwise.host.outputs import replace_file

from .settings import PTB, Settings

FORMAT_VERSION = 1
Result = dict[str, Any]


def paper_stem(name: str, settings: Settings) -> str:
    return name if settings.database in (None, PTB) else f"{name}-{settings.database}"


def fair_stem(name: str) -> str:
    return f"fair-{Path(name).stem if name.endswith('.tflite') else Path(name).name}"


def model_digest(model: Model) -> str:
    return hashlib.sha256(model.content).hexdigest()[:16]


def is_outdated(result: Result) -> bool:
    """The first release named no database, and its protocols differed."""
    return "database" not in result


def plain(value: Any) -> Any:
    """As strict JSON holds it: lists for tuples, null for NaN, and six significant digits."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value


def write_result(result: Result, path: Path) -> None:
    replace_file(path, (json.dumps(result, indent=1, allow_nan=False) + "\n").encode())


def read_result(path: Path) -> Result:
    try:
        result = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        result = None
    if not isinstance(result, dict) or result.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} is not a result that this version can read: move it away, or run the "
            "method again with --force"
        )
    return result
