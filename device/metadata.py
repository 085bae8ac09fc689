"""The description stored inside every model file, as JSON under the metadata name `beatwise`."""

import json
import re
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from beatwise.errors import InputError
from beatwise.kernels._core import lib
from beatwise.kernels.samples import LEADS
from beatwise.kernels.window import KINDS, Window

METADATA_NAME = "beatwise"
# Version 2 added the normalised window. A file is written in the lowest version that can hold it.
FORMAT_VERSION = 2
MAX_METADATA_BYTES = 1 << 18
_MAX_DEPTH = 12
# Names end up in file names, C source and options, so they are kept plain.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_LABEL = re.compile(r"[A-Za-z0-9][A-Za-z0-9_. -]{0,63}")
_NAME_RULE = "1 to 64 letters, digits, dots, dashes or underscores"


@dataclass(frozen=True)
class ModelInfo:
    """Each output of the network is a logit for one of `classes`: `infarct`, then any sites.

    An output's probability is sigmoid(slope * logit + bias), by its pair in `calibration`, and it
    counts as present from its entry in `thresholds`. `operating_points` names other thresholds for
    the first class. `training` and `scores` are plain JSON.
    """

    name: str
    description: str
    window: Window
    classes: tuple[str, ...] = ("infarct",)
    calibration: tuple[tuple[float, float], ...] = ((1.0, 0.0),)
    thresholds: tuple[float, ...] = (0.5,)
    operating_points: dict[str, float] = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)
    scores: dict[str, Any] = field(default_factory=dict)


def _expect(condition: object, rule: str) -> None:
    if not condition:
        raise InputError(f"the model's metadata is invalid ({rule}): quantise the model again")


def _is_number(value: object, low: float, high: float) -> bool:
    return type(value) in (int, float) and low < value < high  # type: ignore[operator]


def _matches(pattern: re.Pattern[str], value: object) -> bool:
    return isinstance(value, str) and pattern.fullmatch(value) is not None


def _is_plain(value: object, depth: int = 0) -> bool:
    """Whether JSON is shallow, finite and free of characters that would steer a terminal."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        return depth < _MAX_DEPTH and all(_is_plain(item, depth + 1) for item in value)
    if isinstance(value, str):
        return value.replace("\n", "").isprintable()
    return value is None or isinstance(value, bool) or _is_number(value, -1e300, 1e300)


def _expect_keys(document: object, kind: type, what: str) -> None:
    names = [entry.name for entry in fields(kind)]
    _expect(
        isinstance(document, dict) and set(document) == set(names),
        f"{what} must have exactly the keys {', '.join(names)}",
    )


def _window(document: Any) -> Window:
    _expect_keys(document, Window, "window")
    leads = document["leads"]
    _expect(
        isinstance(leads, list) and leads and all(lead in LEADS for lead in leads),
        f"window.leads must be among {', '.join(LEADS)}",
    )
    _expect(len(set(leads)) == len(leads), "window.leads repeats a lead")
    _expect(document["kind"] in KINDS, "window.kind is unknown")
    for key in ("smooth", "normalised"):
        _expect(isinstance(document[key], bool), f"window.{key} must be true or false")
    for key, low, high in (
        ("rate_hz", 1, lib.BW_RATE_HZ),
        ("samples", 1, 65535),
        ("before_ms", 0, lib.BW_MAX_WINDOW_MS),
        ("knee_uv", 0, 65535),
    ):
        _expect(
            type(document[key]) is int and low <= document[key] <= high,
            f"window.{key} must be a whole number from {low} to {high}",
        )
    window = Window(**{**document, "leads": tuple(leads)})
    _expect(
        window.samples * 1000 <= lib.BW_MAX_WINDOW_MS * window.rate_hz,
        f"a window lasts at most {lib.BW_MAX_WINDOW_MS} ms",
    )
    return window


def _check_outputs(document: dict[str, Any]) -> None:
    classes = document["classes"]
    _expect(
        isinstance(classes, list)
        and 1 <= len(classes) <= lib.BW_MAX_OUTPUTS
        and all(_matches(_LABEL, name) for name in classes)
        and len(set(classes)) == len(classes),
        f"classes must be 1 to {lib.BW_MAX_OUTPUTS} different plain names",
    )
    for key in ("calibration", "thresholds"):
        _expect(
            isinstance(document[key], list) and len(document[key]) == len(classes),
            f"{key} needs one entry for each class",
        )
    for pair in document["calibration"]:
        _expect(
            isinstance(pair, list)
            and len(pair) == 2
            and all(_is_number(value, -100, 100) for value in pair),
            "a calibration is a slope and a bias, each between -100 and 100",
        )
    points = document["operating_points"]
    _expect(
        isinstance(points, dict) and all(_matches(_LABEL, name) for name in points),
        "operating_points must have plain names",
    )
    _expect(
        all(_is_number(value, 0, 1) for value in [*document["thresholds"], *points.values()]),
        "a threshold must lie between 0 and 1",
    )


def decode_info(encoded: bytes) -> ModelInfo:
    _expect(len(encoded) <= MAX_METADATA_BYTES, f"it is over {MAX_METADATA_BYTES} bytes")
    try:
        document = json.loads(encoded.decode())
    except (ValueError, RecursionError):
        document = None
    _expect(isinstance(document, dict), "it is not a JSON object")
    version = document.pop("format_version", None)
    _expect(type(version) is int and 1 <= version < 1 << 31, "it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the model is in format {version}, and this Beatwise reads up to format "
            f"{FORMAT_VERSION}: upgrade Beatwise"
        )
    _expect_keys(document, ModelInfo, "it")
    _expect(_is_plain(document), "it holds a control character, a NaN or too deep a nesting")
    _expect(_matches(_NAME, document["name"]), f"name must be {_NAME_RULE}")
    _expect(isinstance(document["description"], str), "description must be text")
    for key in ("training", "scores"):
        _expect(isinstance(document[key], dict), f"{key} must be an object")
    _check_outputs(document)
    if version == 1 and isinstance(document["window"], dict):
        document["window"].setdefault("normalised", False)
    document["window"] = _window(document["window"])
    document["classes"] = tuple(document["classes"])
    document["calibration"] = tuple((float(a), float(b)) for a, b in document["calibration"])
    document["thresholds"] = tuple(document["thresholds"])
    return ModelInfo(**document)


def format_version(info: ModelInfo) -> int:
    return 2 if info.window.normalised else 1


def encode_info(info: ModelInfo) -> bytes:
    """The stored form. What `decode_info` would refuse is refused here."""
    document: dict[str, Any] = {"format_version": format_version(info), **asdict(info)}
    if not info.window.normalised:
        del document["window"]["normalised"]
    text = json.dumps(document, separators=(",", ":"), default=lambda number: number.tolist())
    decode_info(text.encode())
    return text.encode()
