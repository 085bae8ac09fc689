"""The C library that every compiled target starts from: the core, with one model built in."""

import math
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import beatwise.kernels
from beatwise import __version__
from beatwise.device.events import DISCLAIMER, INFARCT, NO_INFARCT, UNREADABLE
from beatwise.device.model import Model
from beatwise.device.plan import Plan, make_plan
from beatwise.device.reasons import MAX_HIGHPASS_HZ, REASONS, cause_of
from beatwise.firmware.files import Files, read_folder, template, under
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.frame import FrameFormat, ModelFrame, model_values
from beatwise.kernels.spec import model_struct

from .c_text import GENERATED, defines, initializer, words

# The stream's unit of work. RAM grows with it, and instructions per sample fall.
BLOCK_TICKS = 8
# State holds pointers: sized on a 32-bit computer, it is a little larger on a 64-bit one.
_POINTER_MARGIN_BYTES = 1024
_KERNELS = Path(beatwise.kernels.__file__).parent


@dataclass(frozen=True)
class Project:
    """What is being exported. `format` is the input that static memory is sized for."""

    model: Model
    format: FrameFormat
    threshold: float

    @property
    def thresholds(self) -> tuple[float, ...]:
        return (self.threshold, *self.model.info.thresholds[1:])

    @property
    def model_struct(self) -> Any:
        return model_struct(replace(self.model.spec, threshold=self.threshold))

    @property
    def stream_bytes(self) -> int:
        """As laid out on this computer, which is never less than on a microcontroller."""
        source = self.format.struct()
        config = ffi.new("bw_stream_config *", {"block_ticks": BLOCK_TICKS})
        config.input = [source.rate_millihz, source.channels, list(source.leads)]
        model = self.model_struct
        config.model = model[0]
        return lib.bw_stream_size(config)


def _aligned(size: int) -> int:
    return -(-size // 8) * 8


def _header(project: Project, plan: Plan) -> str:
    source, stream = project.format.struct(), project.stream_bytes
    large = _aligned(plan.vector_ram_bytes) + stream + _POINTER_MARGIN_BYTES
    return (
        f"{GENERATED}#ifndef BEATWISE_MODEL_H\n#define BEATWISE_MODEL_H\n\n"
        f"/* The input: {', '.join(project.format.leads)} at {project.format.rate_hz:g} Hz. */\n"
        + defines(
            BEATWISE_RATE_MILLIHZ=source.rate_millihz,
            BEATWISE_CHANNELS=source.channels,
            BEATWISE_LEADS=list(source.leads[0 : source.channels]),
        )
        + "\n#if defined(__ARM_NEON) || defined(__LP64__) || defined(_WIN64)\n"
        + defines(BEATWISE_MEMORY_BYTES=large)
        + "#else\n"
        + defines(BEATWISE_MEMORY_BYTES=_aligned(plan.ram_bytes) + stream)
        + "#endif\n\n/* For the library's own use. */\n"
        + defines(
            BEATWISE_PLAN_BYTES=len(plan.content),
            BEATWISE_BLOCK_TICKS=BLOCK_TICKS,
            BEATWISE_MAX_HIGHPASS_MILLIHZ=round(MAX_HIGHPASS_HZ * 1000),
            BEATWISE_VERDICT_NAMES=[UNREADABLE, NO_INFARCT, INFARCT],
            BEATWISE_CAUSE_NAMES=[cause_of(reason) or "" for reason in range(max(REASONS) + 1)],
        )
        + "\n#endif\n"
    )


def _source(project: Project, plan: Plan) -> str:
    info = project.model.info
    scores = tuple(math.ceil(lib.BW_SCORE_ONE * math.log(p / (1 - p))) for p in project.thresholds)
    crc32 = zlib.crc32(project.model.content)
    described = ModelFrame(
        project.format, info.name, crc32, info.window.leads, info.classes, scores
    )
    return (
        f'{GENERATED}#include "beatwise_data.h"\n\n'
        f"const bw_frame_format beatwise_format = {initializer(project.format.struct())};\n\n"
        f"const bw_frame_model beatwise_description = {initializer(model_values(described))};\n\n"
        f"const bw_model beatwise_model = {initializer(project.model_struct)};\n\n"
        f"const uint32_t beatwise_plan[] = {words(plan.content)};\n"
    )


def readme(project: Project, how: str) -> bytes:
    info, format = project.model.info, project.format
    return (
        f"Beatwise {__version__} (MIT licence), with the model {info.name}:\n{info.description}\n\n"
        f"Input: {', '.join(format.leads)} at {format.rate_hz:g} Hz. "
        f"An infarct pattern is reported from a probability of {project.threshold:g}.\n\n"
        f"{how}\n\n{DISCLAIMER}\n"
    ).encode()


def library(project: Project) -> Files:
    """`include/` and `src/`, with nothing left for a compiler's flags to say."""
    plan = make_plan(project.model.graph)
    files = template("library")
    for folder in ("include", "src"):
        files |= under(folder, read_folder(_KERNELS / folder, "*.[ch]"))
    del (
        files["include/bw_samples.h"],
        files["src/filters/bw_samples.c"],
    )  # floating point, for Python
    steps = "src/engine/bw_steps.h"
    only = "/* Only the kinds of step that this model has. */\n"
    files[steps] = (only + defines(BW_ENGINE_STEPS=plan.step_mask)).encode() + files[steps]
    files["include/beatwise_model.h"] = _header(project, plan).encode()
    files["src/beatwise_model.c"] = _source(project, plan).encode()
    return files


def source_lists(files: Files) -> dict[str, list[str]]:
    """Named rather than globbed, so that what an older export left behind is never built."""
    sources = sorted(name for name in files if name.startswith("src/") and name.endswith(".c"))
    own = [name for name in sources if name.startswith("src/beatwise")]
    return {"CORE_SOURCES": [name for name in sources if name not in own], "EXPORT_SOURCES": own}


def sources_for_make(files: Files) -> Files:
    lists = source_lists(files).items()
    joint = " \\\n\t"
    return {"sources.mk": "".join(f"{k} = {joint.join(v)}\n" for k, v in lists).encode()}
