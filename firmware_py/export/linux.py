"""The `linux` target: a static program for boards whose Python is too old for the package."""

import json
import logging
import shutil
import subprocess
import tempfile
from pathlib import Path

from beatwise.device.events import DISCLAIMER
from beatwise.device.model import Model
from beatwise.device.reasons import REASONS
from beatwise.errors import BeatwiseError
from beatwise.firmware.files import Files, template, write_files
from beatwise.kernels.findings import slot_names, unknown_names
from beatwise.kernels.samples import lead_code

from .c_text import GENERATED, defines
from .library import Project, library, sources_for_make

log = logging.getLogger(__name__)

_COMPILERS = {"aarch64": "aarch64-linux-gnu", "armv7": "arm-linux-gnueabihf"}


def _escaped(text: str) -> str:
    return json.dumps(text)[1:-1]


def _reason(code: int) -> tuple[str, str | None]:
    before, leads, after = REASONS.get(code, ("", ""))[1].partition("{leads}")
    return _escaped(before), _escaped(after) if leads else None


def _labels(model: Model, threshold: float) -> list[object]:
    """The members of `labels` in json.c."""
    info = model.info
    return [
        sum(1 << lead_code(lead) for lead in info.window.leads),
        _escaped(info.name),
        json.dumps(threshold),
        len(info.classes),
        [_escaped(name) for name in info.classes],
        info.thresholds,
    ]


def _texts(project: Project) -> bytes:
    patterns = [(project.model, project.threshold), *project.fallbacks]
    values = defines(
        DISCLAIMER=DISCLAIMER,
        LEAD_NAMES=slot_names(unknown_names(4)),
        JSON_MODELS=[_labels(*each) for each in patterns],
        JSON_REASONS=[_reason(code) for code in range(max(REASONS) + 1)],
    )
    return (GENERATED + values).encode()


def linux_sources(project: Project) -> Files:
    files = library(project)
    return files | sources_for_make(files) | template("linux") | {"texts.h": _texts(project)}


def build_programs(sources: Files) -> Files:
    """The program for each processor whose cross compiler is installed."""
    programs = {}
    with tempfile.TemporaryDirectory() as folder:
        write_files(sources, Path(folder))
        for processor, triplet in _COMPILERS.items():
            name = f"beatwise-{processor}"
            if not (shutil.which(f"{triplet}-gcc") and shutil.which("make")):
                log.warning("%s is not built: install gcc-%s and make", name, triplet)
                continue
            log.info("building %s", name)
            done = subprocess.run(
                ["make", "-s", name], cwd=folder, capture_output=True, text=True, errors="replace"
            )
            if done.returncode:
                lines = done.stderr.splitlines() or [""]
                cause = next((line for line in lines if "error" in line), lines[0])
                raise BeatwiseError(
                    f"{name} did not build ({cause}): check that gcc-{triplet} has its C library"
                )
            programs[name] = Path(folder, name).read_bytes()
    return programs
