"""The `linux` target: a static program for boards whose Python is too old for the package."""

import json
import logging
import shutil
import subprocess
import tempfile
from pathlib import Path

from beatwise.device.events import DISCLAIMER
from beatwise.device.reasons import REASONS
from beatwise.errors import BeatwiseError
from beatwise.firmware.files import Files, template, write_files
from beatwise.kernels.findings import slot_names, unknown_names

from .c_text import GENERATED, defines
from .library import Project, library, sources_for_make

log = logging.getLogger(__name__)

_COMPILERS = {"aarch64": "aarch64-linux-gnu", "armv7": "arm-linux-gnueabihf"}


def _escaped(text: str) -> str:
    return json.dumps(text)[1:-1]


def _reason(code: int) -> tuple[str, str | None]:
    before, leads, after = REASONS.get(code, ("", ""))[1].partition("{leads}")
    return _escaped(before), _escaped(after) if leads else None


def _texts(project: Project) -> bytes:
    info = project.model.info
    values = defines(
        DISCLAIMER=DISCLAIMER,
        LEAD_NAMES=slot_names(unknown_names(4)),
        THRESHOLDS=project.thresholds,
        JSON_THRESHOLD=json.dumps(project.threshold),
        JSON_MODEL=_escaped(info.name),
        JSON_CLASSES=[_escaped(name) for name in info.classes],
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
