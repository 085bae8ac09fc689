"""Build the engine for another processor or with sanitizers, and run plans in it."""

import struct
from dataclasses import dataclass

import numpy as np

from beatwise.kernels.engine import PATHS
from support import C_FLAGS, ROOT, tool
from support.build import run
from support.windows import COMPILER, FLAGS, WINE

_SANITIZE = "-O0 -fsanitize=address,undefined -fno-sanitize-recover=all"
_BARE = "-mthumb --specs=rdimon.specs -Wl,--section-start=.vectors=0"
_BOARD = "qemu-system-arm -M mps2-an386 -icount shift=0 -nographic -semihosting -kernel"
_INSTRUCTIONS_A_TICK = 40
# The compiler with its flags, and the emulator.
BUILDS = {
    "sanitized": (f"clang {_SANITIZE}", ""),
    "aarch64": ("aarch64-linux-gnu-gcc -O2 -static", "qemu-aarch64"),
    "aarch64-dot": ("aarch64-linux-gnu-gcc -O2 -static -march=armv8.2-a+dotprod", "qemu-aarch64"),
    "armv6": ("arm-linux-gnueabihf-gcc -O2 -static -march=armv6+fp -marm", "qemu-arm"),
    "windows": (" ".join([COMPILER, *FLAGS]), WINE),
    "cortex-m4": (f"arm-none-eabi-gcc -O2 -mcpu=cortex-m4 {_BARE}", _BOARD),
    "cortex-m0": (f"arm-none-eabi-gcc -Os -mcpu=cortex-m0plus {_BARE}", _BOARD),
}


@dataclass(frozen=True)
class Result:
    outputs: np.ndarray | None  # None if the plan was refused
    instructions: float  # for one window; on a Cortex-M only


class Build:
    def __init__(self, name, folder, *flags):
        compiler, emulator = (words.split() for words in BUILDS[name])
        self._folder, self._command = folder, [*emulator, folder / "driver.exe"]
        if emulator:
            tool(emulator[0])
        core = ROOT / "kernels_c"
        sources = [ROOT / "tests/kernels/engine_driver.c", *core.glob("src/engine/*.c")]
        run(*compiler, *C_FLAGS, *flags, f"-I{core}/include", *sources, "-o", folder / "driver.exe")

    def run(self, path, cases):
        """A Result for each (plan bytes, int8 windows)."""
        with open(self._folder / "cases", "wb") as file:
            for plan, windows in cases:
                file.write(struct.pack("<4i", PATHS[path], len(plan), *windows.shape))
                file.write(plan + windows.tobytes())
        run(*self._command, cwd=self._folder, input=b"")
        results = []
        with open(self._folder / "results", "rb") as file:
            for _, windows in cases:
                size, ticks = struct.unpack("<2i", file.read(8))
                outputs = np.frombuffer(file.read(size), np.int8).reshape(len(windows), -1)
                instructions = ticks * _INSTRUCTIONS_A_TICK / len(windows)
                results.append(Result(outputs if size else None, instructions))
        return results
