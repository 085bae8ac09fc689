"""The C library that every compiled target starts from: the core, with one model built in."""

import zlib
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

import beatwise.kernels
from beatwise import __version__
from beatwise.device.events import DISCLAIMER, INFARCT, NO_INFARCT, UNREADABLE
from beatwise.device.model import Model, setup_checks
from beatwise.device.plan import Plan, make_plan
from beatwise.device.reasons import REASONS, cause_of
from beatwise.firmware.files import Files, read_folder, template, under
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.frame import FrameFormat, ModelFrame, model_values
from beatwise.kernels.spec import model_struct, network_values, score_of

from .c_text import GENERATED, defines, initializer, words
from .stages import switches

# The stream's unit of work. RAM grows with it, and instructions per sample fall.
BLOCK_TICKS = 8
# State holds pointers: sized on a 32-bit computer, it is a little larger on a 64-bit one.
_POINTER_MARGIN_BYTES = 1024
_STEPS = "BW_ENGINE_STEPS"
_KERNELS = Path(beatwise.kernels.__file__).parent


@dataclass(frozen=True)
class Project:
    """What is being exported. `format` is the input that static memory is sized for."""

    model: Model
    format: FrameFormat
    threshold: float
    fallbacks: tuple[tuple[Model, float], ...] = ()  # each with its threshold
    without: frozenset[str] = frozenset()  # the stages that are left out
    vectors: bool = True  # whether the processor may have vector instructions

    @property
    def thresholds(self) -> tuple[float, ...]:
        return (self.threshold, *self.model.info.thresholds[1:])

    @property
    def models(self) -> list[tuple[Model, float]]:
        """With their thresholds: the main one, any fallbacks, and the set-up checks for those."""
        checks = setup_checks(self.model)[: None if self.fallbacks else 1]
        if "setup-check" in self.without:
            checks = []
        return [
            (self.model, self.threshold),
            *self.fallbacks,
            *((c, c.spec.threshold) for c in checks),
        ]

    @property
    def networks(self) -> list[dict[str, Any]]:
        """The members of a `bw_network` for each model."""
        specs = [replace(model.spec, threshold=threshold) for model, threshold in self.models]
        return [{"model": model_struct(spec), **network_values(spec)} for spec in specs]

    def stream_bytes(self, engine_bytes: int) -> int:
        """As laid out on this computer, which is never less than on a microcontroller."""
        source = self.format.struct()
        config = ffi.new("bw_stream_config *", {"block_ticks": BLOCK_TICKS})
        config.input = [source.rate_millihz, source.channels, list(source.leads)]
        described = self.networks
        networks = ffi.new(
            "bw_network[]", [each | {"model": each["model"][0]} for each in described]
        )
        config.model = networks[0].model
        options = {
            "networks": networks + 1,
            "network_count": len(networks) - 1,
        }
        options |= {"measure": "measurements" not in self.without, "scratch_bytes": engine_bytes}
        return lib.bw_stream_size_with(config, ffi.new("bw_stream_options *", options))


def _header(project: Project, plans: list[Plan]) -> str:
    source = project.format.struct()
    small = project.stream_bytes(max((plan.ram_bytes for plan in plans), default=0))
    large = project.stream_bytes(max((plan.vector_ram_bytes for plan in plans), default=0))
    return (
        f"{GENERATED}#ifndef BEATWISE_MODEL_H\n#define BEATWISE_MODEL_H\n\n"
        f"/* The input: {', '.join(project.format.leads)} at {project.format.rate_hz:g} Hz. */\n"
        + defines(
            BEATWISE_RATE_MILLIHZ=source.rate_millihz,
            BEATWISE_CHANNELS=source.channels,
            BEATWISE_LEADS=list(source.leads[0 : source.channels]),
        )
        + "\n#if defined(__ARM_NEON) || defined(__linux__)"
        + " || defined(__LP64__) || defined(_WIN64)\n"
        + defines(BEATWISE_MEMORY_BYTES=large + _POINTER_MARGIN_BYTES)
        + "#else\n"
        + defines(BEATWISE_MEMORY_BYTES=small)
        + "#endif\n\n/* For the library's own use. */\n"
        + defines(
            BEATWISE_NETWORKS=len(project.models),
            BEATWISE_RUNS_NETWORKS=int(bool(plans)),
            BEATWISE_MEASURES=int("measurements" not in project.without),
            BEATWISE_BLOCK_TICKS=BLOCK_TICKS,
            BEATWISE_VERDICT_NAMES=[UNREADABLE, NO_INFARCT, INFARCT],
            BEATWISE_CAUSE_NAMES=[cause_of(reason) or "" for reason in range(max(REASONS) + 1)],
        )
        + "\n#endif\n"
    )


def _source(project: Project, plans: list[Plan]) -> str:
    info = project.model.info
    scores = tuple(map(score_of, project.thresholds))
    crc32 = zlib.crc32(project.model.content)
    described = ModelFrame(
        project.format, info.name, crc32, info.window.leads, info.classes, scores
    )
    contents = "".join(
        f"static const uint32_t plan_{n}[] = {words(plan.content)};\n\n"
        for n, plan in enumerate(plans)
    )
    path = "BW_PATH_BEST" if project.vectors else "BW_PATH_SCALAR"
    engines = "".join(f"    {{plan_{n}, sizeof plan_{n}, {path}}},\n" for n in range(len(plans)))
    engines = engines or "    {NULL, 0, 0},\n"
    return (
        f'{GENERATED}#include "beatwise_data.h"\n\n'
        f"const bw_frame_format beatwise_format = {initializer(project.format.struct())};\n\n"
        f"const bw_frame_model beatwise_description = {initializer(model_values(described))};\n\n"
        f"const bw_network beatwise_networks[] = {initializer(project.networks)};\n\n"
        f"{contents}const bw_engine_config beatwise_engines[] = {{\n{engines}}};\n"
    )


def readme(project: Project, how: str) -> bytes:
    info, format = project.model.info, project.format
    without = f"Left out: {', '.join(sorted(project.without))}.\n\n" if project.without else ""
    return (
        f"Beatwise {__version__} (MIT licence), with the model {info.name}:\n{info.description}\n\n"
        f"Input: {', '.join(format.leads)} at {format.rate_hz:g} Hz. "
        f"An infarct pattern is reported from a probability of {project.threshold:g}.\n\n"
        f"{without}{how}\n\n{DISCLAIMER}\n"
    ).encode()


def library(project: Project) -> Files:
    """`include/` and `src/`, with nothing left for a compiler's flags to say."""
    models = [] if "pattern" in project.without else project.models
    plans = [make_plan(model.graph, vectors=project.vectors) for model, _ in models]
    files = template("library")
    for folder in ("include", "src"):
        files |= under(folder, read_folder(_KERNELS / folder, "*.[ch]"))
    del (
        files["include/bw_samples.h"],
        files["src/filters/bw_samples.c"],
    )  # floating point, for Python
    mask = reduce(or_, (plan.step_mask for plan in plans), 0)
    for name, why, values in (
        ("engine/bw_steps.h", "Only the kinds of step that these networks have", {_STEPS: mask}),
        ("bw_stages.h", "Left out by beatwise export --without", switches(project.without)),
    ):
        if values:
            files[f"src/{name}"] = (
                f"/* {why}. */\n{defines(**values)}".encode() + files[f"src/{name}"]
            )
    files["include/beatwise_model.h"] = _header(project, plans).encode()
    files["src/beatwise_model.c"] = _source(project, plans).encode()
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
