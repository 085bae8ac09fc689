"""Every build of the signal path gives the same bits, and none trips a sanitizer."""

import struct
from pathlib import Path

import numpy as np
import pytest

from beatwise.device.demo import simulated_ecg
from beatwise.kernels._core import ffi
from beatwise.kernels.findings import EVENT_NAMES, TABLE
from beatwise.kernels.samples import LEAD_OFF, LEADS, MISSING, lead_code, to_microvolts
from beatwise.kernels.stream import ModelSpec, model_struct
from beatwise.kernels.window import Window
from support import C_FLAGS, ROOT, rhythms, tool, windows
from support.build import run
from support.ecg import synthetic_ecg

SANITIZE = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
BUILDS = {
    "native": ("cc", ["-O2"], None),
    "sanitized": ("clang", SANITIZE, None),
    "sanitized-plain": ("gcc", [*SANITIZE, "-DBW_PLAIN_C"], None),
    "aarch64-neon": ("aarch64-linux-gnu-gcc", ["-O2", "-static"], "qemu-aarch64"),
    "armv7-neon": ("arm-linux-gnueabihf-gcc", ["-O2", "-static", "-mfpu=neon"], "qemu-arm"),
    "armv6": (
        "arm-linux-gnueabihf-gcc",
        ["-O2", "-static", "-march=armv6+fp", "-marm"],
        "qemu-arm",
    ),
    "windows": (windows.COMPILER, [*windows.FLAGS, windows.BINARY_STDIO], windows.WINE),
}


def build(folder, compiler, flags, emulator):
    core, program = ROOT / "kernels_c", folder / "driver.exe"
    prefix = [tool(emulator)] if emulator else []
    sources = [Path(__file__).with_name("stream_driver.c"), *sorted(core.glob("src/**/*.c"))]
    run(compiler, *C_FLAGS, *flags, f"-I{core}/include", *sources, "-o", program)
    return [*prefix, program]


def encode(rate, leads, window, frames, every_stage=True, highpass_millihz=0):
    head = ffi.new("bw_input *", [round(rate * 1000), len(leads), [*map(lead_code, leads)]])
    model = model_struct(ModelSpec(window))
    extras = struct.pack("<2H", every_stage, highpass_millihz)
    return (
        bytes(ffi.buffer(head)) + bytes(ffi.buffer(model)) + extras + frames.astype("<i4").tobytes()
    )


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


def episodes(rng):
    """Signals with an ST episode, with each kind of rhythm, and with a lead that drops out."""
    leads = ("I", "II", *LEADS[6:])
    closing = np.concatenate(list(simulated_ecg(115, 100, leads, st_rise_s=(70, 80))))
    closing[2000:2600, 3] = LEAD_OFF
    opening = np.concatenate(list(simulated_ecg(60, 50, ["V2"])))
    lasting = np.concatenate(list(simulated_ecg(110, 50, ["V2"], st_rise_s=(70, 80))))
    symbols = "N" * 20 + "NNNS" * 3 + "V" * 10 + "N" * 90
    intervals_s = [*[0.8] * 20, *[0.8, 0.8, 0.8, 0.5] * 3, *[0.35] * 10, 0.8, 0.8, 4]
    intervals_s += [*rhythms.fibrillating(87)]
    uneven = to_microvolts(rhythms.ecg_of(symbols, intervals_s)[0]).reshape(-1, 1)
    one = Window(("II",))
    return [
        encode(100, leads, Window(("II", "V2")), closing),
        encode(50, ("V2",), one, np.concatenate([lasting, opening, opening, opening]), True, 500),
        encode(rhythms.RATE, ("II",), one, uneven),
        encode(rhythms.RATE, ("II",), one, abuse(uneven, rng), True, 500),
    ]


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
    abused = [
        (rate, leads, window, abuse(to_microvolts(ecg) + 300_000, rng))
        for rate, leads, window in cases
        for ecg in [synthetic_ecg(24, rate, leads, noise_mv=0.02)[0]]
    ]
    plain = encode(*abused[0], every_stage=False)
    return [plain, *(encode(*case) for case in abused), *episodes(rng)]


def events(program, data, block_ticks):
    return run(*program, block_ticks, input=data)


@pytest.fixture(scope="module")
def expected(inputs, tmp_path_factory):
    program = build(tmp_path_factory.mktemp("plain"), "cc", ["-O0", "-DBW_PLAIN_C"], None)
    return [events(program, data, 64) for data in inputs]


def test_the_inputs_reach_the_classifier(expected):
    for output in expected[:6]:
        rows = [line.split() for line in output.splitlines()]
        assert len({row[8] for row in rows if row[0] == b"0"}) > 6


def test_the_inputs_bring_out_every_event_and_finding(expected):
    lines = b"".join(expected).decode().splitlines()
    assert {int(line.split()[0]) for line in lines} == set(range(len(EVENT_NAMES)))
    words = {word for line in lines for word in line.split()}
    assert [each.key for each in TABLE if f"#{each.row.number}" not in words] == []


@pytest.mark.parametrize("name", BUILDS)
def test_same_events_as_plain_c(name, inputs, expected, tmp_path, request):
    if name == "windows":
        request.getfixturevalue("wine")
    program = build(tmp_path, *BUILDS[name])
    runs = [(program, 4), (program, 250)]
    if name == "armv6":  # that was with NEON, which it finds by itself
        runs.append(([program[0], "-cpu", "max,neon=off", program[1]], 8))
    for program, block_ticks in runs:
        assert [events(program, data, block_ticks) for data in inputs] == expected
