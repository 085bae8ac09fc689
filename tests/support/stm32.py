"""Builds the STM32F4 firmware, runs it in QEMU, and measures it."""

import contextlib
import re
import select
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass

from beatwise.device.model import load_model
from beatwise.firmware.export import export
from beatwise.kernels._core import lib
from beatwise.kernels.frame import EventFrame, FindingFrame, FrameDecoder, LoadFrame
from support import C_FLAGS, ROOT, tool
from support.boards import STEADY_RECORD, fields, framed, host_events, record_uv
from support.build import run

RATE_HZ = 500
TIMEOUT_S = 300
STRICT = [f"WARNINGS={' '.join(C_FLAGS)}"]
# With `-icount shift=4` an instruction takes 16 ns, and QEMU's TIM2 counts nanoseconds. Its SysTick
# runs at 168 MHz, so a second at the firmware's 84 MHz is half of one of QEMU's.
COUNTS_PER_INSTRUCTION = 16
INSTRUCTIONS_PER_S = 1e9 / 2 / COUNTS_PER_INSTRUCTION
# The load is taken between these verdicts: 20 beats at 75 bpm, once the stream has settled.
FROM_S, TO_S = 5, 21


class Workshop:
    """One folder for every build, so that make compiles only what differs from the last."""

    def __init__(self, folder):
        self.folder = folder
        self._builds = 0

    def build(self, model, *variables, rate_hz=RATE_HZ, **options):
        tool("arm-none-eabi-gcc")
        export("cortex-m4", self.folder, model=model, rate_hz=rate_hz, overwrite=True, **options)
        run("make", "-C", self.folder, *STRICT, *variables)
        self._builds += 1
        return shutil.copy(self.folder / "firmware.elf", self.folder / f"{self._builds}.elf")

    def build_replay(self, model, data, seconds, *variables, **options):
        shutil.copy(ROOT / "tests/firmware/rigs/input_replay.c", self.folder)
        (self.folder / "replay.bin").write_bytes(data)
        rate = f"BOARD_FLAGS=-DREPLAY_BYTES_PER_S={-(-len(data) // seconds)}"
        return self.build(model, "INPUT=replay", rate, *variables, **options)


def sizes(elf):
    """Flash, and RAM with all of the stack and the stream's memory."""
    text, data, bss = map(int, run("arm-none-eabi-size", elf).splitlines()[1].split()[:3])
    return text + data, data + bss


@contextlib.contextmanager
def booted(elf, *options, pass_fds=()):
    command = [tool("qemu-system-arm"), "-M", "netduinoplus2", "-display", "none"]
    command += ["-monitor", "none", "-kernel", elf, *options]
    pipes = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "bufsize": 0,
        "pass_fds": pass_fds,
    }
    with tempfile.TemporaryFile() as log, subprocess.Popen(command, stderr=log, **pipes) as qemu:
        try:
            yield qemu
        finally:
            qemu.kill()
            log.seek(0)
            sys.stderr.write(log.read().decode())


def is_event(frame, kind):
    return isinstance(frame, EventFrame) and frame.event.kind == kind


def has_summary(frames):
    return len(frames) > 1 and is_event(frames[-2], lib.BW_EVENT_SUMMARY)


def exchange(elf, data=b"", *, until=has_summary, usart=1):
    """Boot, feed `data` to a UART once it listens, and gather frames until there are enough.

    The first frame only says that it listens. With no data, time is counted in instructions,
    and so is the same on every run.
    """
    options = ["-serial", "null"] * (usart - 1) + ["-serial", "stdio"]
    options += [] if data else ["-icount", "shift=4,sleep=off"]
    decoder, frames = FrameDecoder(), []
    with booted(elf, *options) as qemu:
        while True:
            sending = [qemu.stdin] if frames and data else []
            readable, writable, _ = select.select([qemu.stdout], sending, [], TIMEOUT_S)
            assert readable or writable, "the firmware has gone silent"
            if writable:
                data = data[qemu.stdin.write(data[: select.PIPE_BUF]) :]
            if readable:
                received = qemu.stdout.read(4096)
                assert received, "QEMU has stopped"
                for frame in decoder.feed(received):
                    frames.append(frame)
                    if until(frames[1:]):
                        assert decoder.skipped_bytes == 0
                        return frames[1:]


def events_of(frames):
    return [fields(frame.event) for frame in frames if isinstance(frame, EventFrame | FindingFrame)]


def micro_arena_bytes(model):
    """TFLite Micro's own account of its arena, which it only prints."""
    script = (
        "import sys; from tflite_micro.python.tflite_micro import runtime as r;"
        "r.Interpreter.from_bytes(sys.stdin.buffer.read(), arena_size=1 << 20,"
        " intrepreter_config=r.InterpreterConfig.kAllocationRecording).print_allocations()"
    )
    done = subprocess.run([sys.executable, "-c", script], input=model.content, capture_output=True)
    total = re.search(rb"Arena allocation total (\d+) bytes", done.stdout + done.stderr)
    assert total, done.stderr.decode()
    return int(total[1])


@dataclass(frozen=True)
class Figures:
    flash_bytes: int
    ram_bytes: int
    stack_bytes: int
    instructions_per_s: int
    worst_step_instructions: int
    classified_beats: int
    input_bytes_per_s: float
    queue_peak_bytes: int
    queue_bytes: int
    same_events: bool


def measure(workshop, name, data_dir, without=()):
    """A real record at its true pace, on a core that spends 2.7 cycles on each instruction."""
    model = load_model(name)
    leads, seconds = model.info.window.leads, TO_S + 2
    flash_bytes, ram_bytes = sizes(workshop.build(model, without=without))
    signal_uv = record_uv(data_dir / STEADY_RECORD, leads, seconds)
    data = framed(signal_uv, leads)
    # No spare RAM, so that it has to run in what was counted.
    ram = f"RAM_KB={-(-(ram_bytes + 8) // 1024)}"
    elf = workshop.build_replay(model, data, seconds, ram, without=without)
    frames = exchange(elf)
    loads = [at for at, frame in enumerate(frames) if isinstance(frame, LoadFrame)]
    first, last, end = loads[FROM_S - 1], loads[TO_S - 1], frames[-1]
    busy = frames[last].busy_counts - frames[first].busy_counts
    beats = [e for e in events_of(frames[first:last]) if e["kind"] == lib.BW_EVENT_BEAT]
    return Figures(
        flash_bytes,
        ram_bytes,
        end.stack_bytes,
        busy // COUNTS_PER_INSTRUCTION // (TO_S - FROM_S),
        frames[last].worst_step_counts // COUNTS_PER_INSTRUCTION,
        sum(not beat["reason"] for beat in beats),
        len(data) / seconds,
        end.queue_peak_bytes,
        end.queue_bytes,
        events_of(frames) == host_events(model, signal_uv, leads),
    )
