"""Make the traces and the sample report of docs/first-ecg.md, from the simulated ECG.

Needs the `files` extra.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from beatwise.device.demo import simulated_ecg
from beatwise.device.sources.faults import FAULTS, NO_FAULT, Fault
from beatwise.device.sources.playlist import high_passed
from beatwise.kernels.samples import to_millivolts

IMAGES = Path(__file__).resolve().parents[1] / "docs/images"
MAX_BYTES = 150_000
RATE_HZ = 250
PANELS = {
    "Good": NO_FAULT,
    "Flat line": FAULTS["flat"],
    "Noise from movement": FAULTS["noise"],
    "Mains hum": FAULTS["hum"],
    "Clipped": FAULTS["clipping"],
    "Too small": FAULTS["scale"],
    "Slow waves filtered away": FAULTS["passband"],
    "Upside down": FAULTS["reversed"],
}


def lead_ii_mv(seconds: float, fault: Fault) -> NDArray[np.float64]:
    """As an AD8232 with this fault would give it."""
    blocks = high_passed(simulated_ecg(seconds, RATE_HZ, ["II"]), 0.5, RATE_HZ)
    return to_millivolts(np.concatenate(list(fault.change(blocks, RATE_HZ))))[:, 0]


def traces() -> Image.Image:
    figure = Figure((9, 7.4), dpi=110, layout="constrained")
    figure.suptitle("Simulated lead II, as the board sends it. Not a person's recording.")
    grid = figure.subplots(4, 2, sharex=True, sharey=True)
    for axes, (title, fault) in zip(grid.flat, PANELS.items(), strict=True):
        mv = lead_ii_mv(7, fault)[4 * RATE_HZ :]
        colour = "#0b6b3a" if fault is NO_FAULT else "#222222"
        axes.plot(np.arange(len(mv)) / RATE_HZ, mv, color=colour, linewidth=1)
        axes.set_title(title, loc="left", color=colour, fontweight="bold", fontsize=11)
        axes.set(xlim=(0, 3), ylim=(-1.7, 1.7), xticks=range(4), xlabel="seconds", ylabel="mV")
        axes.grid(color="#f3cfcf")
        axes.label_outer()
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return Image.open(picture)


def first_page() -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        ecg, report = Path(folder, "simulated-ecg.csv"), Path(folder, "report.png")
        np.savetxt(ecg, lead_ii_mv(30, NO_FAULT), fmt="%.3f")
        flags = f"--rate {RATE_HZ} --leads II --units mV --highpass 0.5".split()
        command = [sys.executable, "-m", "beatwise", "analyze", ecg, *flags, "--report", report]
        subprocess.run(command, check=True)
        pages = Image.open(report).convert("RGB")
    page = pages.crop((0, 0, pages.width, pages.width * 210 // 297))
    return page.resize((page.width // 2, page.height // 2), Image.Resampling.LANCZOS)


def save(image: Image.Image, name: str) -> None:
    picture = io.BytesIO()
    reduced = image.convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE, kmeans=3)
    reduced.save(picture, "PNG", optimize=True)
    if picture.tell() > MAX_BYTES:
        sys.exit(f"{name} is {picture.tell()} bytes, over {MAX_BYTES}")
    (IMAGES / name).write_bytes(picture.getvalue())


if __name__ == "__main__":
    save(traces(), "traces.png")
    save(first_page(), "sample-report.png")
