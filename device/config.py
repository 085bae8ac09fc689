"""The TOML file that holds the options of `beatwise monitor`."""

import difflib
import json
import math
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from beatwise.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
MAX_BYTES = 65536

_TEXT = ((str,), "text in quotes")
_NUMBER = ((int, float), "a number")
_WHOLE = ((int,), "a whole number")
_SWITCH = ((bool,), "true or false")
KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    "source": _TEXT,
    "frontend": _TEXT,
    "rate": _NUMBER,
    "leads": ((list, str), 'a list such as ["I", "II"]'),
    "units": _TEXT,
    "scale": _NUMBER,
    "highpass": _NUMBER,
    "baud": _WHOLE,
    "trust_rate": _SWITCH,
    "wait": _NUMBER,
    "model": _TEXT,
    "backend": _TEXT,
    "threshold": ((int, float, str), "a probability, or an operating point in quotes"),
    "invert": _SWITCH,
    "trust_setup": _SWITCH,
    "sex": _TEXT,
    "age": _NUMBER,
    "reference": _TEXT,
    "duration": _NUMBER,
    "jsonl": _SWITCH,
    "record": _TEXT,
    "rotate": _NUMBER,
    "record_limit": _NUMBER,
    "on_verdict": _TEXT,
    "on_alert": _TEXT,
    "web": _SWITCH,
    "web_host": _TEXT,
    "web_port": _WHOLE,
}


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES} bytes: give a Beatwise TOML file")
        return tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: check the path given to --config") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8 ({error}): correct the file") from None


def _check(path: Path | str, key: str, value: Any) -> None:
    if key not in KEYS:
        close = difflib.get_close_matches(key, KEYS, 1)
        cure = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(KEYS)}"
        raise InputError(f"{path}: unknown key {key!r}: {cure}")
    types, expected = KEYS[key]
    if (
        type(value) not in types
        or (isinstance(value, list) and not all(isinstance(item, str) for item in value))
        or (isinstance(value, float) and not math.isfinite(value))
        or (isinstance(value, str) and "\0" in value)
    ):
        raise InputError(f"{path}: {key} must be {expected}")


def is_model_file(model: str) -> bool:
    return model.endswith(".tflite") or os.sep in model


def load_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Option values as the command line would give them, keyed as the flags are, with `_` for `-`.

    A model file is found from the folder of the configuration, so that the two can move together.
    """
    path = Path(path)
    options = _parse(path)
    version = options.pop("version", None)
    if type(version) is not int:
        raise InputError(f"{path} states no version: begin it with `version = {VERSION}`")
    if version != VERSION:
        raise InputError(f"{path} is version {version}, not {VERSION}: upgrade Beatwise")
    for key, value in options.items():
        _check(path, key, value)
    if isinstance(options.get("leads"), list):
        options["leads"] = ",".join(options["leads"])
    if "threshold" in options:
        options["threshold"] = str(options["threshold"])
    if is_model_file(options.get("model", "")):
        options["model"] = str(path.absolute().parent / options["model"])
    return options


def format_config(options: Mapping[str, Any]) -> str:
    """The text of a file that holds these options."""
    lines = ["# Options of `beatwise monitor`. Flags on the command line override them."]
    for key, value in options.items():
        _check("the options", key, value)
    for key, value in {"version": VERSION, **options}.items():
        # JSON's strings, numbers, booleans and lists are TOML's too, but for DEL.
        text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        lines.append(f"{key} = {text}")
    return "\n".join(lines) + "\n"
