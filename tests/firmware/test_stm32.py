import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import time
import zlib
from pathlib import Path

import numpy as np
import pytest

from beatwise.device.model import load_model
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import get_profile
from beatwise.kernels._core import lib
from beatwise.kernels.frame import FrameDecoder, FrameEncoder, FrameFormat, LoadFrame, ModelFrame
from beatwise.kernels.samples import LEAD_OFF, LEADS, MISSING
from support import BEATWISE, stm32
from support.boards import INFARCT_RECORD, framed, host_events, record_uv
from support.build import run
from support.live import Watch, ecg_uv, simulated

RIGS = Path(__file__).with_name("rigs")
MODELS = ["lead-ii", "12-lead", "inception", "lstm"]
# Flash and RAM in bytes, and instructions for each second of ECG.
BUDGETS = {"lead-ii": (80_000, 20_000, 1_000_000), "12-lead": (96_000, 56_000, 3_500_000)}
RESERVED_STACK_BYTES = 2688
# st-flash, before a core that answers only in reset.
ASLEEP = '#!/bin/sh\n[ "$1" = --connect-under-reset ] && echo "flashed: $*"\n'


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    return stm32.Workshop(tmp_path_factory.mktemp("stm32"))


@pytest.fixture(scope="module", params=MODELS)
def name(request):
    return request.param


def classified(events):
    return sum(event["kind"] == lib.BW_EVENT_BEAT and not event["reason"] for event in events)


def verdicts(count):
    return lambda frames: sum(isinstance(frame, LoadFrame) for frame in frames) == count


def test_a_record_through_the_uart_gives_the_hosts_events_bit_for_bit(workshop, name, data_dir):
    model = load_model(name)
    leads = model.info.window.leads
    signal_uv = record_uv(data_dir / INFARCT_RECORD, leads, 15)
    signal_uv[3000:3100, 0] = LEAD_OFF
    data = bytearray(framed(signal_uv, leads))
    data[len(data) // 2] ^= 0x10
    (after,) = [frame for frame in FrameDecoder().feed(bytes(data)) if frame.lost]
    signal_uv[after.sequence - after.lost : after.sequence] = MISSING

    elf = workshop.build(model)
    assert b"smlad" in run("arm-none-eabi-objdump", "-d", elf)  # the DSP path is the one tested
    frames = stm32.exchange(elf, bytes(data))
    events = stm32.events_of(frames)
    assert events == host_events(model, signal_uv, leads)
    assert classified(events) >= 6
    assert sum(event["kind"] == lib.BW_EVENT_GAP for event in events) == 2
    described = frames[0].name, frames[0].file_crc32, frames[0].classes, frames[0].leads
    assert described == (name, zlib.crc32(model.content), model.info.classes, leads)


def test_it_keeps_up_with_a_live_signal_and_within_its_budgets(workshop, name, data_dir):
    figures = stm32.measure(workshop, name, data_dir)
    assert figures.same_events  # so no sample was lost: the host saw them all
    assert figures.classified_beats >= 20
    # QEMU sends in no time, and the replay is smooth. A real UART takes 20 ms over a second's
    # reports, and delivers a frame in a burst.
    more_bytes = 0.02 * figures.input_bytes_per_s + lib.BW_FRAME_MAX_BYTES
    assert 0 < figures.queue_peak_bytes < figures.queue_bytes - more_bytes
    assert 0 < figures.stack_bytes < RESERVED_STACK_BYTES - 256  # room for the ADC's interrupt
    if name in BUDGETS:
        flash_bytes, ram_bytes, instructions = BUDGETS[name]
        assert figures.flash_bytes <= flash_bytes
        assert figures.ram_bytes <= ram_bytes
        assert figures.instructions_per_s <= instructions


def test_the_emulator_counts_as_the_measurements_assume(workshop):
    shutil.copy(RIGS / "input_ruler.c", workshop.folder)
    (load,) = stm32.exchange(workshop.build("lstm", "INPUT=ruler"), until=verdicts(1))
    assert load.busy_counts / stm32.COUNTS_PER_INSTRUCTION == pytest.approx(2e6, abs=10)
    tenth = load.worst_step_counts / stm32.COUNTS_PER_INSTRUCTION
    assert tenth == pytest.approx(stm32.INSTRUCTIONS_PER_S / 10, abs=100)


def test_input_that_comes_too_fast_is_lost_as_gaps(workshop, data_dir):
    signal_uv = record_uv(data_dir / INFARCT_RECORD, ["II"], 30)
    elf = workshop.build_replay("lstm", framed(signal_uv, ["II"]), seconds=1)
    frames = stm32.exchange(elf, until=verdicts(7))
    assert frames[-1].queue_peak_bytes == frames[-1].queue_bytes
    assert any(stm32.is_event(frame, lib.BW_EVENT_GAP) for frame in frames)


def test_each_stream_is_taken_as_its_frames_describe_it(workshop, data_dir):
    model = load_model("lead-ii")
    twelve = record_uv(data_dir / INFARCT_RECORD, LEADS, 4, rate_hz=250)
    one = record_uv(data_dir / INFARCT_RECORD, ["II"], 6, rate_hz=1000)
    data = FrameEncoder(FrameFormat(40, ("II",))).encode(one[:80])
    data += FrameEncoder(FrameFormat(250, LEADS)).encode(twelve)
    data += framed(one, ["II"], 1000, highpass_hz=7) + framed(one, ["II"], 1000, scale_known=False)

    def three_summaries(frames):
        return sum(stm32.is_event(frame, lib.BW_EVENT_SUMMARY) for frame in frames) == 3

    frames = stm32.exchange(workshop.build(model), data, until=three_summaries, usart=2)
    events = stm32.events_of(frames)
    assert [(e["tick"], e["verdict"], e["reason"]) for e in events[:2]] == [
        (tick, lib.BW_UNREADABLE, lib.BW_REASON_MODEL) for tick in (250, 500)
    ]
    assert events[2:] == [
        *host_events(model, twelve, LEADS, 250),
        *host_events(model, one, ["II"], 1000, highpass_hz=7),
        *host_events(model, one, ["II"], 1000, refusal=lib.BW_REASON_UNKNOWN_SCALE),
    ]
    rates = [frame.format.rate_hz for frame in frames if isinstance(frame, ModelFrame)]
    assert list(dict.fromkeys(rates)) == [40, 250, 1000]


def test_the_adc_is_read_and_a_ramp_gets_no_verdict(workshop):
    elf = workshop.build("lead-ii", "INPUT=adc", rate_hz=250)
    frames = stm32.exchange(elf, until=verdicts(6))
    format = frames[-2].format
    assert (format.rate_hz, format.leads, format.highpass_hz) == (250, ("II",), 0.5)
    last = stm32.events_of(frames)[-1]
    assert last["reason"] not in (lib.BW_REASON_NONE, lib.BW_REASON_FLAT, lib.BW_REASON_GAP)


@pytest.mark.parametrize("name", ["lead-ii", "limb"])
def test_an_ecg_on_the_adc_gives_the_hosts_events(workshop, name, data_dir):
    model = load_model(name)
    leads = model.info.window.leads
    skin_uv = record_uv(data_dir / INFARCT_RECORD, leads, 14, rate_hz=1000)
    readings = np.rint(2048 + skin_uv * (1100 * 4096 / 3.3e6)).astype(int).clip(0, 4095)
    counts = (readings - 2048).reshape(-1, 4, len(leads)).sum(axis=1)
    signal_uv = np.floor(counts * 3.3e6 / 4096 / 4 / 1100 + 0.5).astype(np.int32)
    readings[8001:8042, -1], signal_uv[2000:2011, -1] = 0xFFFF, LEAD_OFF
    readings.astype("<u2").tofile(workshop.folder / "adc.bin")
    wrap = f"LDFLAGS=-Wl,--wrap=board_read_adc,--wrap=board_lead_is_off {RIGS / 'adc_replay.c'}"

    elf = workshop.build(model, "INPUT=adc", wrap, rate_hz=250)
    frames = stm32.exchange(elf, until=verdicts(11))
    events = stm32.events_of(frames)
    assert events == host_events(model, signal_uv, leads, 250, highpass_hz=0.5)[: len(events)]
    assert classified(events) >= 5
    assert frames[-1].stack_bytes < RESERVED_STACK_BYTES


def test_monitor_shows_the_boards_beats_and_verdicts(workshop, data_dir):
    signal_uv = record_uv(data_dir / INFARCT_RECORD, ["II"], 10)
    frames_in = framed(signal_uv, ["II"])
    elf = workshop.build_replay("lead-ii", frames_in, 10)
    with socket.create_server(("127.0.0.1", 0)) as server:
        wire = f"socket,id=wire,fd={server.fileno()},server=on"
        source = f"socket://127.0.0.1:{server.getsockname()[1]}"
        options = ["-icount", "shift=4,sleep=off", "-chardev", wire, "-serial", "chardev:wire"]
        with stm32.booted(elf, *options, pass_fds=[server.fileno()]):
            command = [*BEATWISE, "monitor", source, "--frontend", "beatwise", "--jsonl"]
            done = subprocess.run(command, capture_output=True, timeout=stm32.TIMEOUT_S)
    assert done.returncode == 0, done.stderr
    shown = [json.loads(line) for line in done.stdout.splitlines()]
    pipeline = Pipeline(SignalFormat(500, ("II",)), model="lead-ii")
    *expected, summary = (e.to_dict() for e in pipeline.push(signal_uv) + pipeline.finish())
    assert [event for event in shown[:-1] if event["event"] != "status"] == expected
    assert shown[-1] == summary | {"threshold": pytest.approx(summary["threshold"], abs=1e-3)}


def test_the_manuals_qemu_recipe_loses_no_sample(workshop):
    workshop.build("lead-ii")
    signal_uv = ecg_uv(8, 500)
    profile = get_profile("beatwise").override(rate=500, leads=["II"])
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with simulated(profile, signal_uv, 500, speed=8) as path:
        command = ["make", "-s", "-C", workshop.folder, *stm32.STRICT, "qemu"]
        command += [f"SOURCE={path}", f"PORT={port}"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as make:
            try:
                assert any(b"waiting for connection" in line for line in make.stderr)
                time.sleep(2)  # the user types the third command
                watch = Watch(f"socket://127.0.0.1:{port}", frontend="beatwise").wait()
            finally:
                os.killpg(make.pid, signal.SIGKILL)
    pipeline = Pipeline(SignalFormat(500, ("II",)), model="lead-ii")
    expected = pipeline.push(signal_uv) + pipeline.finish()
    assert [e.time_s for e in watch.only("beat")] == [
        e.time_s for e in expected if e.event == "beat"
    ]
    assert watch.events[-1].time_s == 8


def test_make_flash_writes_an_image_that_starts_at_its_vector_table(workshop, tmp_path):
    workshop.build("lead-ii")
    (tmp_path / "st-flash").write_text(ASLEEP)
    (tmp_path / "st-flash").chmod(0o755)
    path = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    said = run("make", "-s", "-C", workshop.folder, "flash", *stm32.STRICT, env=path)
    assert b"flashed: --connect-under-reset --reset write firmware.bin 0x08000000" in said
    image = (workshop.folder / "firmware.bin").read_bytes()
    stack, reset = struct.unpack_from("<II", image)
    assert stack == 0x20000000 + RESERVED_STACK_BYTES
    assert reset % 2 == 1 and 0 < reset - 0x08000000 < len(image)
