"""The stable surface as a set of lines, so that what a release had can be compared with today.

`python tests/release/surface.py` prints it.
"""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import click

import beatwise.firmware
import beatwise.kernels
from beatwise.cli import COMMANDS
from beatwise.device.config import KEYS
from beatwise.device.model import shipped_models
from beatwise.device.sources.frontends import PROFILES
from beatwise.firmware.export import TARGETS
from beatwise.kernels._core import ffi, lib

PYTHON = {
    "errors": "BeatwiseError InputError",
    "device": "Analysis Beat Event Gap Status Summary Verdict analyze monitor",
    "device.analysis": "analyze_blocks",
    "device.backends": "open_backend",
    "device.demo": "simulated_ecg",
    "device.files": "find_recordings open_recording",
    "device.metadata": "ModelInfo",
    "device.model": "Model load_model",
    "device.plan": "make_plan",
    "device.report": "write_report",
    "kernels": "BaselineFilter MainsFilter MedianFilter Resampler SavitzkyGolay detect_r_peaks",
    "kernels.frame": "FrameDecoder FrameEncoder FrameFormat",
    "quantize": "ALLOWED_OPERATORS check_parity quantize with_info",
    "host.beat_scoring": "BeatScore score_database",
    "host.data": "load_ptbxl split_by_fold",
    "host.methods": "Settings reproduce",
}
# The plan's layout is between Python and the engine, and has a version of its own.
PRIVATE_HEADERS = {"bw_plan.h"}
PRIVATE_STRUCTS = {"bw_frame_decoder"}


def _arguments(name, function):
    """An argument that could be left out, or given by position, must stay so."""
    for at, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"python {name}({argument.name})"
        if argument.kind == argument.POSITIONAL_OR_KEYWORD:
            yield f"python {name}({argument.name}) is number {at}"
        if argument.default is not argument.empty:
            yield f"python {name}({argument.name}) is optional"


def _python():
    for module, names in PYTHON.items():
        for short in names.split():
            value = getattr(importlib.import_module(f"beatwise.{module}"), short)
            name = f"beatwise.{module}.{short}"
            yield f"python {name}"
            if inspect.isclass(value) and issubclass(value, Exception):
                continue
            if callable(value):
                yield from _arguments(name, value)
            if inspect.isclass(value):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                members = {*dir(value), *(field.name for field in fields)}
                yield from (f"python {name}.{each}" for each in members if each[0] != "_")


def _commands():
    for name in COMMANDS:
        command = importlib.import_module(f"beatwise.cli.{name}").command
        yield f"command {name}"
        for option in command.params:
            if isinstance(option, click.Option):
                yield from (f"command {name} {flag}" for flag in option.opts)


def _c():
    folders = [
        Path(beatwise.kernels.__file__).with_name("include"),
        Path(beatwise.firmware.__file__).with_name("templates") / "library" / "include",
    ]
    for header in (path for folder in folders for path in folder.glob("*.h")):
        if header.name in PRIVATE_HEADERS:
            continue
        yield f"c {header.name}"
        text = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.DOTALL)
        for call in re.findall(
            r"^\w[^;{}#]*?\b(?:bw|beatwise)_\w+\([^;{}]*\);", text, re.MULTILINE
        ):
            yield f"c {' '.join(call.split())}"
        for name in set(re.findall(r"\b(?:BW|BEATWISE)_[A-Z0-9_]+\b(?<!_H)", text)):
            yield f"c {name}"
        for members in re.findall(r"typedef enum \{(.*?)\}", text, re.DOTALL):
            names = re.findall(r"BW_\w+\b(?![()])", members)
            yield from (f"c {name} = {getattr(lib, name)}" for name in names)
        for name in re.findall(r"\} (bw_\w+);", text):
            if name not in PRIVATE_STRUCTS and ffi.typeof(name).kind == "struct":
                for at, (member, _) in enumerate(ffi.typeof(name).fields):
                    yield f"c {name}.{member} is number {at}"


def surface():
    names = {"config": KEYS, "frontend": PROFILES, "model": shipped_models(), "target": TARGETS}
    listed = (f"{kind} {name}" for kind, each in names.items() for name in each)
    return {*_python(), *_commands(), *_c(), *listed}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
