"""Every build of the signal path gives the same bits, and none trips a sanitizer."""

from pathlib import Path

import numpy as np
import pytest

from beatwise.kernels._core import ffi
from beatwise.kernels.samples import LEAD_OFF, LEADS, MISSING, lead_code, to_microvolts
from beatwise.kernels.stream import ModelSpec, model_struct
from beatwise.kernels.window import Window
from support import C_FLAGS, ROOT, tool, windows
from support.build import run
from support.ecg import synthetic_ecg

SANITIZE = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
ARMV7 = ["-O2", "-static", "-march=armv7-a"]
BUILDS = {
    "native": ("cc", ["-O2"], None),
    "sanitized": ("clang", SANITIZE, None),
    "sanitized-plain": ("gcc", [*SANITIZE, "-DBW_PLAIN_C"], None),
    "aarch64-neon": ("aarch64-linux-gnu-gcc", ["-O2", "-static"], "qemu-aarch64"),
    "armv7-neon": ("arm-linux-gnueabihf-gcc", [*ARMV7, "-mfpu=neon"], "qemu-arm"),
    "armv7": ("arm-linux-gnueabihf-gcc", [*ARMV7, "-mfpu=vfpv3-d16"], "qemu-arm"),
    "windows": (windows.COMPILER, [*windows.FLAGS, windows.BINARY_STDIO], windows.WINE),
}


def build(folder, compiler, flags, emulator):
    core, program = ROOT / "kernels_c", folder / "driver.exe"
    prefix = [tool(emulator)] if emulator else []
    sources = [Path(__file__).with_name("stream_driver.c"), *sorted(core.glob("src/**/*.c"))]
    run(compiler, *C_FLAGS, *flags, f"-I{core}/include", *sources, "-o", program)
    return [*prefix, program]


def encode(rate, leads, window, frames):
    head = ffi.new("bw_input *", [round(rate * 1000), len(leads), [*map(lead_code, leads)]])
    model = model_struct(ModelSpec(window))
    return bytes(ffi.buffer(head)) + bytes(ffi.buffer(model)) + frames.astype("<i4").tobytes()


def abuse(frames, rng):
    """Gaps of both kinds, rail-to-rail steps, noise and the extremes of int32."""
    for _ in range(12):
        start = rng.integers(len(frames) // 2, len(frames))
        part = frames[start : start + rng.choice([1, 3, 40, len(frames) // 25])]
        part[:, rng.integers(frames.shape[1]) :] = rng.choice(
            [MISSING, LEAD_OFF, -(2**31), 2**31 - 1, -(2**30)]
        )
    count = len(frames) // 8
    frames[-count:] = rng.choice([-(2**30), 2**30], frames[-count:].shape)
    frames[-2 * count : -count] += rng.integers(-40_000, 0, frames[-count:].shape) * (
        frames[-2 * count : -count] > -(2**29)
    )
    return frames


@pytest.fixture(scope="module")
def inputs():
    rng = np.random.default_rng(1)
    cases = [
        (500, LEADS, Window(("I", "II", *LEADS[6:]), smooth=False, knee_uv=600)),
        (100, ("II",), Window(("II",))),
        (250, ("aVR", "III", "V2"), Window(("II", "III", "aVF"), "segment", 64, 196, 2562)),
        (513.625, ("V5", "II"), Window(("II",), "beat", 100, 100, 500)),
        (8000, ("I", "II"), Window(("I", "II"))),
        (360, ("V1",), Window(("I",))),
    ]
    return [
        encode(rate, leads, window, abuse(to_microvolts(ecg) + 300_000, rng))
        for rate, leads, window in cases
        for ecg in [synthetic_ecg(24, rate, leads, noise_mv=0.02)[0]]
    ]


def events(program, data, block_ticks):
    return run(*program, block_ticks, input=data)


@pytest.fixture(scope="module")
def expected(inputs, tmp_path_factory):
    program = build(tmp_path_factory.mktemp("plain"), "cc", ["-O0", "-DBW_PLAIN_C"], None)
    return [events(program, data, 64) for data in inputs]


def test_the_inputs_reach_the_classifier(expected):
    for output in expected[:-1]:
        rows = np.loadtxt(output.splitlines())
        assert len(set(rows[rows[:, 0] == 0, -1])) > 6


@pytest.mark.parametrize("name", BUILDS)
def test_same_events_as_plain_c(name, inputs, expected, tmp_path, request):
    if name == "windows":
        request.getfixturevalue("wine")
    program = build(tmp_path, *BUILDS[name])
    for block_ticks in (4, 250):
        assert [events(program, data, block_ticks) for data in inputs] == expected
