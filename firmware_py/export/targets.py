"""What each target is made of."""

import os
import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from beatwise import __version__
from beatwise.device.leads import available_leads
from beatwise.device.model import Model, choose_model, load_model
from beatwise.device.pipeline import fallbacks_of, resolve_threshold
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.firmware.files import Files, template, write_files
from beatwise.firmware.samplers import sampler_files
from beatwise.kernels.frame import FrameFormat
from beatwise.kernels.samples import LEADS, RATE_HZ

from .coral import COMPILED, MODEL, coral_files
from .library import Project, library, readme, source_lists, sources_for_make
from .linux import build_programs, linux_sources
from .stages import left_out


def _cortex_m4(project: Project) -> Files:
    files = library(replace(project, vectors=False))
    return files | sources_for_make(files) | template("stm32")


def _c(project: Project) -> Files:
    files = library(project)
    lists = (f"set({k}\n  {' '.join(v)})\n" for k, v in source_lists(files).items())
    return files | template("c") | {"sources.cmake": "".join(lists).encode()}


def _arduino(project: Project) -> Files:
    """An Arduino library has its headers beside its sources."""
    files = {f"src/{name.partition('/')[2]}": text for name, text in library(project).items()}
    properties = {
        "name": "Beatwise",
        "version": __version__,
        "author": "The Beatwise project",
        "maintainer": "The Beatwise project",
        "sentence": "Detects the ECG pattern of myocardial infarction, on 32-bit boards.",
        "paragraph": "A research tool, not a medical device.",
        "category": "Signal Input/Output",
        "url": "",
        "architectures": "*",
        "includes": "beatwise.h",
    }
    text = "".join(f"{key}={value}\n" for key, value in properties.items())
    return files | template("arduino") | {"library.properties": text.encode()}


def _linux(project: Project) -> Files:
    sources = linux_sources(project)
    return sources | build_programs(sources)


# Each target's files, and what to do with them.
_PROJECTS: dict[str, tuple[Callable[[Project], Files], str]] = {
    "cortex-m4": (_cortex_m4, "run make in the folder, then make flash"),
    "c": (_c, "build it in the folder with cmake -B build && cmake --build build"),
    "arduino": (_arduino, "move it into your sketchbook's libraries folder, and open an example"),
    "linux": (_linux, "copy the program for your processor to the board; make rebuilds them"),
}
_SAMPLERS = {
    "micropython": "copy main.py to the board, or let beatwise deploy --sampler PORT do it",
    "uno": "open the sketch in the Arduino IDE, and upload it",
}
TARGETS = (*_PROJECTS, "coral", *_SAMPLERS)


def _refuse(target: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} cannot be used with --target {target}: leave it out")


def _find_model(
    choice: Model | str | os.PathLike[str] | None, leads: Sequence[str] | None
) -> Model:
    if choice is not None:
        return load_model(choice)
    model = choose_model(SignalFormat(RATE_HZ, tuple(leads or ["II"])).leads)
    if model is None:
        raise InputError("no shipped model reads these leads: include I or II, or give --model")
    return model


def _input_format(model: Model, rate_hz: float | None, leads: Sequence[str] | None) -> FrameFormat:
    needed = model.info.window.leads
    signal = SignalFormat(RATE_HZ if rate_hz is None else rate_hz, tuple(leads or needed))
    if unknown := [lead for lead in signal.leads if lead not in LEADS]:
        raise InputError(f"{unknown[0]!r} is not a lead: choose --leads from {', '.join(LEADS)}")
    if lacking := [lead for lead in needed if lead not in available_leads(signal.leads)]:
        raise InputError(
            f"{model.info.name} also needs {', '.join(lacking)}: add the missing leads to --leads, "
            "or choose another --model"
        )
    return FrameFormat(signal.rate_hz, signal.leads)


def _coral_advice(files: Files, out: Path) -> str:
    model = shlex.quote(str(out / MODEL))
    if COMPILED in files:
        return f"run beatwise monitor with --model {model} --backend edgetpu"
    return (
        f"edgetpu_compiler is not installed, so run edgetpu_compiler {MODEL} on a computer that "
        "has it"
    )


def export(
    target: str,
    out: str | os.PathLike[str],
    *,
    model: Model | str | os.PathLike[str] | None = None,
    rate_hz: float | None = None,
    leads: Sequence[str] | None = None,
    threshold: float | str | None = None,
    without: Sequence[str] = (),
    overwrite: bool = False,
) -> str:
    """Write one of TARGETS into the folder `out`, and return a line that says what to do next.

    `rate_hz` and `leads` describe the board's input: by default, the model's leads at 250 Hz.
    `without` names stages to leave out.
    """
    folder = Path(out)
    if target in _SAMPLERS:
        _refuse(target, model=model, rate=rate_hz, threshold=threshold, without=without or None)
        what, files, advice = "the sampler", sampler_files(target, leads), _SAMPLERS[target]
    elif target == "coral":
        _refuse(target, rate=rate_hz, threshold=threshold, without=without or None)
        chosen = _find_model(model, leads)
        what, files = chosen.info.name, coral_files(chosen)
        advice = _coral_advice(files, folder)
        if COMPILED not in files and (folder / COMPILED).exists():
            raise InputError(
                f"{folder / COMPILED} may belong to another model: remove it, or choose another "
                "--out"
            )
    elif target in _PROJECTS:
        chosen = _find_model(model, leads)
        format = _input_format(chosen, rate_hz, leads)
        absent = left_out(without)
        # Only a Linux board is sure to have room for the fallback models.
        fallbacks = (
            tuple(fallbacks_of(chosen, threshold))
            if target == "linux" and "pattern" not in absent
            else ()
        )
        project = Project(chosen, format, resolve_threshold(chosen, threshold), fallbacks, absent)
        make_files, advice = _PROJECTS[target]
        what = chosen.info.name
        files = {"README.txt": readme(project, f"Next: {advice}.")} | make_files(project)
    else:
        raise InputError(f"there is no target {target!r}: give one of {', '.join(TARGETS)}")
    write_files(files, folder, overwrite=overwrite)
    return f"wrote {what} for {target} to {folder}: {advice}"
