"""The program that takes each sample, when the kernel cannot: `python sampler.py JOB`.

It is a process of its own because a thread would wait up to 5 ms for the interpreter lock whenever
a view is drawn, which is longer than a sample period. It is run by path and imports nothing of
Beatwise or NumPy, to stay small. JOB is JSON. Each record on standard output is native int64s: the
monotonic time in ns, lead-off bits by channel, and a count for each channel.
"""

import contextlib
import ctypes
import json
import os
import signal
import struct
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

Record = tuple[int, ...]

ADS1292_RATES_HZ = (125, 250, 500, 1000)
ADS1292_GAINS = (6, 1, 2, 3, 4, 8, 12)
_RESET, _START, _RDATAC, _SDATAC, _RREG, _WREG = 0x06, 0x08, 0x10, 0x11, 0x20, 0x40
_IDS = (0x73, 0x53)
# At this speed a byte outlasts the four chip clocks that decoding the one before it takes.
_SPI_HZ = 500_000
# Chip select must stay low for four chip clocks, 7.8 us, after the last bit.
_HOLD_US = 10
# Linux's SPI_IOC_MESSAGE(1), and its struct spi_ioc_transfer.
_SPI_MESSAGE, _SPI_TRANSFER = 0x40206B00, struct.Struct("=QQIIH6x")


class ChipError(Exception):
    pass


def poll(paths: Sequence[str], rate_hz: float, clock: Any = time) -> Iterator[Record]:
    """Read sysfs attributes at absolute deadlines, so that lateness never adds up."""
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(open(path, "rb", buffering=0)) for path in paths]
        period_ns, start_ns, slot = 1e9 / rate_hz, clock.monotonic_ns(), 0
        while True:
            clock.sleep(max(0, start_ns + slot * period_ns - clock.monotonic_ns()) / 1e9)
            slot = max(slot, int((clock.monotonic_ns() - start_ns) / period_ns + 0.25)) + 1
            try:
                counts = [int(os.pread(file.fileno(), 32, 0)) for file in files]
            except (OSError, ValueError):
                continue  # a failed bus transfer: the empty slot becomes a gap
            yield (clock.monotonic_ns(), 0, *counts)


class HeldSpi:
    """A transfer that holds chip select afterwards, which python-periphery's cannot."""

    def __init__(self, descriptor: int) -> None:
        import fcntl

        self._ioctl, self._descriptor = fcntl.ioctl, descriptor

    def transfer(self, data: bytes) -> bytes:
        buffer = ctypes.create_string_buffer(data, len(data))
        address = ctypes.addressof(buffer)
        message = _SPI_TRANSFER.pack(address, address, len(data), _SPI_HZ, _HOLD_US)
        self._ioctl(self._descriptor, _SPI_MESSAGE, message)
        return buffer.raw


class Ads1292:
    """An ADS1292R or ADS1292. `spi` is a HeldSpi, and `drdy` python-periphery's GPIO."""

    def __init__(self, spi: Any, drdy: Any, job: dict[str, Any], clock: Any = time) -> None:
        self._spi, self._drdy, self._clock = spi, drdy, clock
        self._channels: list[int] = job["channels"]
        inputs = sum(0b11 << 2 * (channel - 1) for channel in self._channels)
        gain = ADS1292_GAINS.index(job["gain"]) << 4
        self._registers = {
            0x01: ADS1292_RATES_HZ.index(job["rate_hz"]),
            0x02: 0xE0,  # lead-off comparators and the 2.42 V reference on
            0x03: 0x10,  # DC lead-off detection with 6 nA
            0x04: gain if 1 in self._channels else 0x81,  # else powered down and shorted
            0x05: gain if 2 in self._channels else 0x81,
            0x06: 0x20 | inputs,  # right-leg drive from the inputs in use
            0x07: inputs,  # sense lead-off on them
            0x09: 0x02,  # respiration off
            0x0A: 0x07,  # internal right-leg reference
        }

    def start(self) -> None:
        # The chip powers up and resets into RDATAC, where it ignores register commands.
        for command in (_SDATAC, _RESET, _SDATAC):
            self._command(command)
        identity = self._read(0x00)
        if identity not in _IDS:
            raise ChipError(
                f"no ADS1292R answers (ID 0x{identity:02X}): check its power, MISO, MOSI, SCLK "
                "and CS, and that PWDN is high"
            )
        for address, value in self._registers.items():
            self._spi.transfer(bytes([_WREG | address, 0, value]))
            if self._read(address) != value:
                raise ChipError("the ADS1292R did not keep a setting: check and shorten its wires")
        self._clock.sleep(0.2)  # the reference settles
        self._command(_START)  # in RDATAC the chip may ignore it
        self._command(_RDATAC)

    def stop(self) -> None:
        self._command(_SDATAC)
        self._command(_RESET)  # stops converting, and ends the lead-off current

    def records(self) -> Iterator[Record]:
        while True:
            if not self._drdy.poll(1):
                # A brown-out leaves the chip idle with its default registers.
                with contextlib.suppress(ChipError):
                    self.start()
                continue
            edge_ns = self._drdy.read_event().timestamp
            if self._drdy.poll(0):
                continue  # that conversion has been overwritten
            frame = self._spi.transfer(bytes(9))
            status = int.from_bytes(frame[:3], "big")
            # An edge during the transfer tears the frame; a sound one is 1100, 7 bits, 13 zeros.
            if self._drdy.poll(0) or status & 0xF01FFF != 0xC00000:
                continue
            off = sum(
                1 << index
                for index, channel in enumerate(self._channels)
                if status >> (13 + 2 * channel) & 0b11
            )
            counts = [
                int.from_bytes(frame[3 * channel : 3 * channel + 3], "big", signed=True)
                for channel in self._channels
            ]
            yield (self._monotonic_ns(edge_ns), off, *counts)

    def _monotonic_ns(self, edge_ns: int) -> int:
        """Edges carry either clock, by library version; the wall clock steps when NTP sets it."""
        now_ns: int = self._clock.monotonic_ns()
        ages_ns = (now_ns - edge_ns, self._clock.time_ns() - edge_ns)
        return now_ns - next((age for age in ages_ns if 0 <= age < 10**9), 0)

    def _command(self, command: int) -> None:
        self._spi.transfer(bytes([command]))
        self._clock.sleep(0.002)

    def _read(self, address: int) -> int:
        return int(self._spi.transfer(bytes([_RREG | address, 0, 0]))[2])


def _ads1292(job: dict[str, Any]) -> Iterator[Record]:
    import periphery

    with contextlib.ExitStack() as stack:
        spi = stack.enter_context(periphery.SPI(job["spi"], 1, _SPI_HZ))
        if job["reset"] is not None:
            reset = stack.enter_context(periphery.GPIO(job["gpiochip"], job["reset"], "low"))
            time.sleep(0.01)
            reset.write(True)
            time.sleep(0.2)
        drdy = periphery.GPIO(job["gpiochip"], job["drdy"], "in", edge="falling")
        chip = Ads1292(HeldSpi(spi.fd), stack.enter_context(drdy), job)
        chip.start()
        stack.callback(chip.stop)
        yield from chip.records()


def _end_with_parent() -> None:
    """Standard input closes when the monitor dies, however that happens."""
    os.read(0, 1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def _main(job: dict[str, Any]) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    records: Any = _ads1292(job) if "spi" in job else poll(job["paths"], job["rate_hz"])
    try:
        with contextlib.closing(records):
            for record in records:
                os.write(1, struct.pack(f"={len(record)}q", *record))
    except BrokenPipeError:
        pass
    except ChipError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(
            f"cannot use the ADC ({error.strerror}): check the source's numbers, that nothing "
            "else has it open, and that you are in the groups spi and gpio"
        )


if __name__ == "__main__":
    _main(json.loads(sys.argv[1]))
