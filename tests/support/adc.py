"""Stand-ins for the hardware behind the ADC sources: a sysfs tree, and the ADS1292R's registers."""

import os
from collections import deque, namedtuple

import numpy as np

Edge = namedtuple("Edge", "edge timestamp")


class Clock:
    """Stands in for the `time` module. `delays_ns` maps the number of a sleep to its overrun."""

    WALL_NS = 1_800_000_000 * 10**9

    def __init__(self, delays_ns=None):
        self.now_ns, self.sleeps, self.delays_ns = 10**12, 0, delays_ns or {}

    def monotonic_ns(self):
        return self.now_ns

    def monotonic(self):
        return self.now_ns / 1e9

    def time_ns(self):
        return self.WALL_NS + self.now_ns

    def sleep(self, seconds):
        self.now_ns += round(seconds * 1e9) + self.delays_ns.get(self.sleeps, 0)
        self.sleeps += 1


def write_tree(folder, files):
    for name, value in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{value}\n")
    return folder


def iio_device(root, chip, *, modern=False, number=0):
    """What the kernel's driver for `chip` shows. The device node is a FIFO."""
    elements, control = ("buffer0", "buffer0") if modern else ("scan_elements", "buffer")
    files, scanned = {"name": chip}, {}
    if chip == "mcp3008":
        files |= {f"in_voltage{n}_raw": 512 for n in range(8)} | {"in_voltage_scale": "3.222656250"}
    elif chip == "ads1298":
        for n in range(8):
            files |= {f"in_voltage{n}_raw": 0, f"in_voltage{n}_scale": "0.000047683"}
            scanned[f"in_voltage{n}"] = (n, "le:s24/32>>0")
        files["sampling_frequency"] = 250
    else:
        scale, kind, rates = {
            "ads1115": ("0.125000000", "le:s16/16>>0", "8 16 32 64 128 250 475 860"),
            "ads1015": ("2.000000000", "le:s12/16>>4", "128 250 490 920 1600 2400 3300"),
        }[chip]
        for n in range(4):
            files |= {f"in_voltage{n}_raw": 0, f"in_voltage{n}_scale": scale}
            files[f"in_voltage{n}_sampling_frequency"] = 128
            scanned[f"in_voltage{n}"] = (4 + n, kind)
        scanned |= {"in_voltage0-voltage1": (0, kind), "in_timestamp": (8, "le:s64/64>>0")}
        files |= {"sampling_frequency_available": rates, "current_timestamp_clock": "realtime"}
        files["trigger/current_trigger"] = ""
    for name, (index, kind) in scanned.items():
        files |= {f"{elements}/{name}_{k}": v for k, v in (("en", 0), ("index", index))}
        files[f"{elements}/{name}_type"] = kind
    if scanned:
        files |= {f"{control}/enable": 0, f"{control}/length": 2}
        (root / "dev").mkdir(exist_ok=True)
        os.mkfifo(root / f"dev/iio:device{number}")
    return write_tree(root / f"sys/bus/iio/devices/iio:device{number}", files)


def iio_trigger(root):
    files = {"name": "beatwise", "sampling_frequency": "100.000000"}
    return write_tree(root / "sys/bus/iio/devices/trigger0", files)


class Ads1292rModel:
    """The chip as its data sheet describes it, behind python-periphery's SPI and GPIO methods.

    `signal_mv` is (samples, 2) at the chip's inputs. `off` maps a sample's number to the loose
    electrodes: RLD, IN2N, IN2P, IN1N, IN1P from bit 4 down. `stalls` maps it to the nanoseconds
    for which the host is held up before it reads that sample.
    """

    DEFAULTS = (0x73, 0x02, 0x80, 0x10, 0, 0, 0, 0, 0, 0x02, 0x01, 0x0C)
    # For each register, the bits that have a fixed value, and that value.
    FIXED = ((1, 0x78, 0), (2, 0x84, 0x80), (3, 0x12, 0x10), (7, 0xC0, 0), (9, 2, 2), (10, 1, 1))

    def __init__(self, signal_mv, clock, *, speed=1.0, off=None, stalls=None, wall_clock=False):
        self.signal_mv, self.clock, self.speed = signal_mv, clock, speed
        self.off, self.stalls, self.wall_clock = off or {}, dict(stalls or {}), wall_clock
        self.edges, self.converted, self.frame = deque(maxlen=16), 0, bytes(9)
        self.reset()

    def reset(self):
        self.registers, self.continuous, self.next_ns = list(self.DEFAULTS), True, None

    def transfer(self, data):
        self._run()
        command = data[0]
        if command == 0:
            frame, self.frame = self.frame, bytes(9)
            return frame if self.continuous else bytes(len(data))
        if self.continuous and command != 0x11:
            return bytes(len(data))  # SDATAC must come before any other command
        if command == 0x06:
            self.reset()
        elif command in (0x10, 0x11):
            self.continuous = command == 0x10
        elif command == 0x08:
            self.next_ns = self.clock.monotonic_ns() + 4 * self._period_ns()
        elif command >= 0x20:
            span = slice(command & 0x1F, (command & 0x1F) + data[1] + 1)
            assert len(data) == data[1] + 3
            if command < 0x40:
                return bytes([0, 0, *self.registers[span]])
            self.registers[span] = data[2:]
            assert all(self.registers[at] & mask == bits for at, mask, bits in self.FIXED)
        return bytes(len(data))

    def poll(self, timeout):
        self._run()
        if not self.edges and timeout:
            wait_ns = self.next_ns - self.clock.monotonic_ns() if self.next_ns else timeout * 1e9
            self.clock.sleep(max(0, wait_ns + 1 + self.stalls.pop(self.converted, 0)) / 1e9)
            self._run()
        return bool(self.edges)

    def read_event(self):
        return Edge("falling", self.edges.popleft())

    def _period_ns(self):
        return round(1e9 / (125 << (self.registers[1] & 7)) / self.speed)

    def _run(self):
        while self.next_ns and self.next_ns <= self.clock.monotonic_ns():
            self.frame = self._convert()
            shift_ns = self.clock.time_ns() - self.clock.monotonic_ns() if self.wall_clock else 0
            self.edges.append(self.next_ns + shift_ns)
            self.next_ns += self._period_ns()
            self.converted += 1

    def _convert(self):
        config2 = self.registers[2]
        sensed = self.registers[7] & 0x0F if config2 & 0x40 else 0
        words = [0xC00000 | (self.off.get(self.converted, 0) & sensed) << 15]
        reference_mv = 4033 if config2 & 0x10 else 2420
        inputs_mv = self.signal_mv[self.converted % len(self.signal_mv)]
        for mv, setting in zip(inputs_mv, self.registers[4:6], strict=True):
            gain = (6, 1, 2, 3, 4, 8, 12)[setting >> 4 & 7]
            live = config2 & 0x20 and not setting & 0x8F
            code = round(mv * gain / reference_mv * (2**23 - 1)) if live else 0
            words.append(int(np.clip(code, -(2**23), 2**23 - 1)) & 0xFFFFFF)
        return b"".join(word.to_bytes(3, "big") for word in words)


PERIPHERY = """
import contextlib, ctypes, fcntl, struct, time, types
from support.adc import Ads1292rModel

off = {{n: 4 for n in range(20000) if n % 100 > 49}}
chip = Ads1292rModel([(0.25, -1.5)], time, speed=1.01, off=off)
chip.DEFAULTS = ({identity}, *chip.DEFAULTS[1:])

def SPI(path, mode, speed_hz):
    if path != "/dev/spidev0.0":
        raise OSError(2, "Opening SPI device: No such file or directory")
    assert mode == 1 and speed_hz <= 1_000_000
    return contextlib.nullcontext(types.SimpleNamespace(fd=99))

def ioctl(fd, request, message):
    # _IOW('k', 0, one transfer), as in linux/spi/spidev.h.
    assert (fd, request) == (99, 1 << 30 | len(message) << 16 | ord("k") << 8)
    sent, received, size, speed_hz, hold_us, *rest = struct.unpack("=QQIIH6B", message)
    # Each byte, and chip select after the last, must last four clocks of 512 kHz.
    assert min(8e6 / speed_hz, hold_us) > 4e6 / 512e3 and not any(rest)
    ctypes.memmove(received, chip.transfer(ctypes.string_at(sent, size)), size)

fcntl.ioctl = ioctl

def GPIO(path, line, direction, edge):
    assert (path, line, direction, edge) == ("/dev/gpiochip0", 17, "in", "falling")
    return contextlib.nullcontext(chip)
"""
