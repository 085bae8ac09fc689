"""Builds the whole path for an Arm processor, runs it in QEMU, and counts its instructions."""

import re
from dataclasses import dataclass
from unittest import mock

from beatwise.device.model import load_model
from beatwise.firmware.export import export, library
from beatwise.kernels.frame import FrameDecoder
from beatwise.kernels.samples import RATE_HZ
from support import C_FLAGS, ROOT, stm32, tool
from support.boards import STEADY_RECORD, framed, host_events, record_uv
from support.build import run

RIGS = ROOT / "tests/firmware/rigs"
# The verdicts between which the STM32 is measured are sent about a second later.
FROM_S, TO_S = stm32.FROM_S + 1, stm32.TO_S + 1
_BARE = "arm-none-eabi-gcc --specs=rdimon.specs"
_MAKEFILE = """\
driver.elf: $(patsubst %.c,%.o,$(wildcard src/*.c src/*/*.c)) driver.o
\t$(CC) $^ -Wl,--gc-sections $(LDFLAGS) -o $@
driver.o: {driver}
\t$(COMPILE.c) $< -o $@
CFLAGS = {flags} -ffunction-sections -Iinclude -MMD
-include $(wildcard *.d src/*.d src/*/*.d)
"""


@dataclass(frozen=True)
class Processor:
    boards: str
    compiler: str
    emulator: str
    block_ticks: int = RATE_HZ  # as in the Python package
    link: str = ""


PROCESSORS = {
    "Cortex-M0+": Processor(
        "Raspberry Pi Pico",
        f"{_BARE} -O2 -mcpu=cortex-m0plus -mthumb",
        # QEMU's one ARMv6-M machine, which faults as a Pico does on an unaligned access.
        "qemu-system-arm -M microbit -global nrf51-soc.sram-size=131072 -nographic -semihosting"
        " -kernel",
        library.BLOCK_TICKS,
        "-Wl,--section-start=.vectors=0,-Tdata=0x20000000,-u,vectors",
    ),
    # Debian's C library for 32-bit Arm needs ARMv7, so this has newlib.
    "ARMv6": Processor(
        "Pi Zero, Pi 1",
        f"{_BARE} -O3 -mcpu=arm1176jzf-s -marm -mfloat-abi=hard",
        "qemu-arm -cpu arm1176",
    ),
    # The flags of 32-bit Pi OS: NEON has to be found at run time.
    "ARMv7": Processor(
        "later Pis, 32-bit system",
        "arm-linux-gnueabihf-gcc -O3 -static -march=armv6+fp -marm",
        "qemu-arm -cpu cortex-a7",
    ),
    "AArch64": Processor(
        "later Pis, 64-bit system",
        "aarch64-linux-gnu-gcc -O3 -static",
        "qemu-aarch64 -cpu cortex-a53",
    ),
}


def build(folder, compiler, link=""):
    """Link the library that was exported to `folder` with the driver, as driver.elf."""
    rules = _MAKEFILE.format(driver=RIGS / "path_driver.c", flags=" ".join(C_FLAGS))
    (folder / "Makefile").write_text(rules)
    tool(compiler.split()[0])
    run("make", f"CC={compiler}", f"LDFLAGS={link}", cwd=folder)


def count(processor, folder, *arguments):
    """The instructions that an emulator runs. The last argument is the program."""
    emulator, *options = processor.emulator.split()
    major = int(re.search(rb"version (\d+)", run(emulator, "-version"))[1])
    plugin = ["-shared", "-fPIC", "-O2", f"-DPLUGIN_VERSION={1 if major < 9 else 2}"]
    run("cc", *C_FLAGS, *plugin, RIGS / "count_instructions.c", "-o", folder / "count.so")
    run(emulator, "-plugin", folder / "count.so", *options, *arguments, cwd=folder, input=b"")
    return int((folder / "instructions").read_text())


def measure(name, model_name, folder, data_dir):
    """Instructions for each second of ECG, and whether the events are the host's."""
    processor, model = PROCESSORS[name], load_model(model_name)
    with mock.patch.object(library, "BLOCK_TICKS", processor.block_ticks):
        export("c", folder, model=model, rate_hz=stm32.RATE_HZ, overwrite=True)
    build(folder, processor.compiler, processor.link)
    leads, counts = model.info.window.leads, []
    for seconds in (FROM_S, TO_S):
        signal_uv = record_uv(data_dir / STEADY_RECORD, leads, seconds)
        (folder / "input").write_bytes(framed(signal_uv, leads))
        counts.append(count(processor, folder, "driver.elf"))
    events = stm32.events_of(FrameDecoder().feed((folder / "output").read_bytes()))
    return (counts[1] - counts[0]) // (TO_S - FROM_S), events == host_events(
        model, signal_uv, leads
    )
