"""Counts bytes and instructions in QEMU, for the manual's tables of Arm processors."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np

from beatwise.device.model import load_model, shipped_models
from beatwise.device.plan import make_plan
from beatwise.firmware.export.stages import STAGES, left_out
from support import ROOT, pages, processors, stm32
from support.engine_builds import Build

HEADLINE_MODELS = ["lead-ii", "12-lead"]


def millions(count):
    return f"{count / 1e6:.2f} M"


def firmware_table(measured):
    header = ["Model", "Flash", "RAM", "Stack used", "Instructions a second", "Worst step"]
    header += ["Queue, peak of size", "Engine RAM", "TFLite Micro arena"]
    rows = []
    for name, figures in measured.items():
        model = load_model(name)
        assert figures.same_events, f"{name} does not give the host's events"
        sizes = figures.flash_bytes, figures.ram_bytes, figures.stack_bytes
        rows.append(
            [
                f"`{model.info.name}`",
                *(f"{size:,}" for size in sizes),
                millions(figures.instructions_per_s),
                millions(figures.worst_step_instructions),
                f"{figures.queue_peak_bytes:,} of {figures.queue_bytes:,}",
                f"{make_plan(model.graph).ram_bytes:,}",
                f"{stm32.micro_arena_bytes(model):,}",
            ]
        )
    return pages.table(header, rows)


def stages_table(workshop, measured, data_dir):
    """A stage costs what leaving it out saves, once the stages that need it are gone."""

    def costs(without):
        found = [
            stm32.measure(workshop, name, data_dir, without) if without else measured[name]
            for name in HEADLINE_MODELS
        ]
        return np.array([[f.flash_bytes, f.ram_bytes, f.instructions_per_s] for f in found])

    without = {frozenset(): costs(())} | {left_out([name]): costs([name]) for name in STAGES}
    rows = {"the rest, which always stays": costs(list(STAGES))}
    for name in STAGES:
        gone = left_out([name])
        rows[f"`{name}`"] = without[gone - {name}] - without[gone]
    header = ["Stage", "Flash", "RAM", "Instructions a second"]
    lines = [
        [
            label,
            *(f"{one:,} / {twelve:,}" for one, twelve in (cost // [1, 1, 1000] * [1, 1, 1000]).T),
        ]
        for label, cost in rows.items()
    ]
    return pages.table(header, lines)


def processors_table(folder, measured, data_dir):
    counts = [millions(measured[name].instructions_per_s) for name in HEADLINE_MODELS]
    rows = [["Cortex-M4", "STM32F4", *counts]]
    for name, processor in processors.PROCESSORS.items():
        found = [processors.measure(name, m, folder / name, data_dir) for m in HEADLINE_MODELS]
        assert all(same for _, same in found), f"{name} does not give the host's events"
        rows.append([name, processor.boards, *(millions(count) for count, _ in found)])
    return pages.table(["Processor", "As in", "One lead", "Twelve leads"], rows, words=2)


def networks_table(folder):
    build, rows = Build("cortex-m4", folder), []
    for name in HEADLINE_MODELS:
        model = load_model(name)
        windows = np.zeros((3, model.graph.inputs[0].size), np.int8)
        (result,) = build.run("scalar", [(make_plan(model.graph).content, windows)])
        count, work = result.instructions, model.multiply_adds
        rows.append([f"`{name}`", f"{work:,}", f"{round(count, -3):,.0f}", f"{count / work:.2f}"])
    return pages.table(["Network", "Multiply-adds", "Instructions", "For each"], rows)


def tables(folder, models, data_dir):
    """Each with its page."""
    workshop = stm32.Workshop(folder / "stm32")
    measured = {
        name: stm32.measure(workshop, name, data_dir) for name in models or shipped_models()
    }
    yield "boards/stm32.md", firmware_table(measured)
    if not models:
        yield "boards/c-library.md", stages_table(workshop, measured, data_dir)
        yield "benchmarks.md", processors_table(folder, measured, data_dir)
        yield "benchmarks.md", networks_table(folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="measure only the firmware with these models")
    parser.add_argument("--update", action="store_true", help="also put the tables into the pages")
    options = parser.parse_args()
    data_dir = Path(os.environ.get("BEATWISE_DATA", "data"))
    with tempfile.TemporaryDirectory() as folder:
        for page, lines in tables(Path(folder), options.models, data_dir):
            print(*lines, "", sep="\n", flush=True)
            if options.update:
                pages.replace_table(ROOT / "docs" / page, lines)


if __name__ == "__main__":
    main()
