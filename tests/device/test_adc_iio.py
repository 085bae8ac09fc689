import contextlib
import fcntl
import itertools
import json
import os
import struct
import subprocess
import sys
import time
import types

import numpy as np
import pytest

from beatwise.device import analyze
from beatwise.device.demo import simulated_ecg
from beatwise.device.events import Status
from beatwise.device.sources.adc import buffer, open_adc, sampler
from beatwise.device.sources.adc.sample_grid import SampleGrid
from beatwise.device.sources.adc.sampler import poll
from beatwise.device.sources.adc.sysfs import ScanLayout
from beatwise.errors import BeatwiseError, InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING
from support import beatwise
from support.adc import Clock, iio_device, iio_trigger, write_tree

PERIOD_NS = 4_000_000


@pytest.fixture
def kernel(tmp_path):
    """Puts bytes into the device's buffer."""
    with contextlib.ExitStack() as stack:

        def push(data):
            node = os.open(tmp_path / "dev/iio:device0", os.O_RDWR)
            stack.callback(os.close, node)
            fcntl.fcntl(node, fcntl.F_SETPIPE_SZ, 1 << 20)
            os.write(node, data)

        yield push


@contextlib.contextmanager
def opened(root, device, **options):
    source = open_adc(f"iio:{device},root={root}", **options)
    signal = source.open()
    try:
        yield source, signal
    finally:
        source.close()


def collect(source, count):
    blocks, events, deadline = [], [], time.monotonic() + 60
    while sum(map(len, blocks)) < count:
        assert time.monotonic() < deadline
        item = source.read()
        (events if isinstance(item, Status) else blocks).append(item)
    return np.concatenate(blocks)[:count], events


def ads1x15_scans(words, slots):
    start_ns = time.monotonic_ns()
    return b"".join(
        struct.pack("<h6xq", word, start_ns + slot * PERIOD_NS)
        for word, slot in zip(words, slots, strict=True)
    )


def snapshot(root):
    return {path: path.read_text() for path in (root / "sys").rglob("*") if path.is_file()}


@pytest.mark.parametrize("modern", [False, True])
@pytest.mark.parametrize(("chip", "fastest"), [("ads1115", "860"), ("ads1015", "3300")])
def test_ads1x15_is_set_up_scaled_and_put_back(tmp_path, kernel, chip, fastest, modern):
    device, trigger = iio_device(tmp_path, chip, modern=modern), iio_trigger(tmp_path)
    elements = device / ("buffer0" if modern else "scan_elements")
    write_tree(elements, {"in_voltage3_en": 1})
    before = snapshot(tmp_path)
    # Both chips put 1.1 V at 8800 in the 16-bit word.
    kernel(ads1x15_scans([8800, -8800, 17600, 0], [0, 1, 4, 5]))
    with opened(tmp_path, chip, frontend="ad8232", leads=["II"]) as (source, signal):
        state = {path.name: text.strip() for path, text in snapshot(tmp_path).items()}
        block, _ = collect(source, 6)
    assert block[:, 0].tolist() == [1000, -1000, MISSING, MISSING, 2000, 0]
    assert (signal.rate_hz, signal.leads, signal.highpass_hz) == (250, ("II",), 0.5)
    assert signal.scale_known
    on = {name for name, text in state.items() if name.endswith("_en") and text == "1"}
    assert on == {"in_voltage0_en", "in_timestamp_en"}
    assert (state["enable"], state["current_trigger"]) == ("1", "beatwise")
    assert state["in_voltage0_sampling_frequency"] == fastest
    assert state["current_timestamp_clock"] == "monotonic"
    assert snapshot(tmp_path) == before and trigger.exists()


def test_a_silent_adc_becomes_a_gap(tmp_path, kernel):
    iio_device(tmp_path, "ads1115"), iio_trigger(tmp_path)
    kernel(ads1x15_scans([0], [0]))
    with opened(tmp_path, "") as (source, signal):
        assert (collect(source, 20)[0][1:] == MISSING).all()
    assert not signal.scale_known and signal.leads == ("ECG",)


def test_jitter_and_losses_are_reported(tmp_path, kernel):
    iio_device(tmp_path, "ads1115"), iio_trigger(tmp_path)
    kernel(ads1x15_scans([0], [0]))
    with opened(tmp_path, "ads1115") as (source, _):
        start_ns = int(source._capture.first[0, 0])
        late_ns = np.where(np.arange(2600) % 20 == 7, 2_000_000, 0)
        times_ns = np.delete(
            start_ns + np.arange(2600, dtype=np.int64) * PERIOD_NS + late_ns, [0, 500, 900]
        )
        kernel(b"".join(struct.pack("<h6xq", 0, ns) for ns in times_ns))
        collect(source, 2600)
        details = source.read().details
    assert (details["missed"], details["samples"]) == (2, 2600)
    assert details["jitter_ms"] == pytest.approx({"p50": 0, "p99": 2, "worst": 2}, abs=0.03)


def test_ads1298_channels_come_in_the_order_asked_and_sign_extended(tmp_path, kernel):
    device = iio_device(tmp_path, "ads1298", modern=True)
    kernel(struct.pack("<4I", 20972, -41943 & 0xFFFFFF, 0x7FFFFF, 0x800000))
    options = {"leads": ["I", "II"], "rate": 500}
    with opened(tmp_path, "ads1298,channels=5+2", **options) as (source, signal):
        assert (device / "sampling_frequency").read_text() == "500\n"
        assert collect(source, 2)[0].tolist() == [[-2000, 1000], [-399994, 399994]]
    assert signal.scale_known and signal.rate_hz == 500


def test_an_ads1298_on_another_clock_is_measured_and_a_stall_marked(tmp_path, kernel, monkeypatch):
    iio_device(tmp_path, "ads1298")
    kernel(b"")
    clock, sent = Clock(), [0]
    began_ns = clock.now_ns

    def read_available(descriptor, limit):
        due = int((clock.now_ns - began_ns) * 244.14 / 1e9)  # a 2 MHz crystal, not 2.048
        scans, sent[0] = [n for n in range(sent[0], due) if not 1000 <= n < 1500], due
        return bytes(4 * len(scans))

    monkeypatch.setattr(buffer, "read_available", read_available)
    monkeypatch.setattr(buffer, "time", clock)
    monkeypatch.setattr("beatwise.device.sources.adc.source.time", clock)
    with opened(tmp_path, "ads1298") as (source, signal):
        missing = np.flatnonzero(collect(source, 2500)[0])
    assert signal.rate_hz == pytest.approx(244.14, abs=0.3)
    assert missing[0] == 1000 and len(missing) == pytest.approx(500, abs=10)


def test_a_full_fifo_without_timestamps_is_followed_by_a_gap(tmp_path, kernel):
    iio_device(tmp_path, "ads1298")
    kernel(bytes(4 * buffer.LENGTH) + struct.pack("<I", 20972))
    with opened(tmp_path, "ads1298") as (source, _):
        block, _ = collect(source, buffer.LENGTH + 2)
    assert not block[: buffer.LENGTH].any()
    assert block[buffer.LENGTH :, 0].tolist() == [MISSING, 1000]


def test_mcp3008_is_polled_by_a_process_that_ends_with_the_source(tmp_path):
    write_tree(iio_device(tmp_path, "mcp3008"), {"in_voltage1_raw": 853})
    with opened(tmp_path, "mcp3008,channels=0+1,gain=1100") as (source, signal):
        block, events = collect(source, 100)
        process = source._capture.take.__self__._process
    assert {tuple(row) for row in block.tolist()} - {(MISSING, MISSING)} == {(1500, 2499)}
    assert signal.scale_known and "polled" in events[0].message
    assert process.returncode is not None


def test_a_sampler_with_nothing_to_say_still_ends_with_its_parent(tmp_path):
    path = write_tree(tmp_path, {"raw": "a bus error"}) / "raw"
    job = json.dumps({"paths": [str(path)], "rate_hz": 100})
    done = subprocess.run([sys.executable, sampler.__file__, job], input=b"", timeout=60)
    assert done.returncode == 0


def test_monitor_gives_the_verdict_of_the_ecg_at_the_electrodes(tmp_path, kernel):
    iio_device(tmp_path, "ads1115"), iio_trigger(tmp_path)
    signal_mv = np.concatenate(list(simulated_ecg(14, 250, ["II"], infarct=True))) / 1000
    slots = np.delete(np.arange(len(signal_mv)), range(500, 525))
    words = np.rint((1650 + 1100 * signal_mv[slots, 0]) / 0.125).astype(int)
    kernel(ads1x15_scans(words, slots))
    flags = ["--frontend", "ad8232", "--leads", "II", "--duration", 14, "--jsonl"]
    done = beatwise("monitor", f"iio:ads1115,root={tmp_path}", *flags)
    summary = json.loads(done.stdout.splitlines()[-1])
    signal_mv[500:525] = np.nan
    expected = analyze(signal_mv, 250, ["II"])
    assert (summary["verdict"], summary["gaps"]) == (expected.verdict, 1)
    assert summary["probability"] == pytest.approx(expected.probability, abs=0.02)


def test_an_mcp3008_whose_driver_knows_no_scale_needs_vref(tmp_path):
    (iio_device(tmp_path, "mcp3008") / "in_voltage_scale").unlink()
    with pytest.raises(InputError, match=r"vref=3\.3"), opened(tmp_path, "mcp3008,gain=1100"):
        pass
    with opened(tmp_path, "mcp3008,gain=1100,vref=3.3") as (source, signal):
        assert signal.scale_known and collect(source, 1)[0] == 1500


def test_without_a_trigger_the_ads1115_is_polled(tmp_path, caplog):
    iio_device(tmp_path, "ads1115")
    with opened(tmp_path, "ads1115") as (source, _):
        assert "polled" in source.read().message
    assert "iio-trig-hrtimer" in caplog.text


def test_lead_off_pins(tmp_path, monkeypatch):
    levels = {23: False, 24: False}

    def gpio(chip, line, direction):
        return contextlib.nullcontext(types.SimpleNamespace(read=lambda: levels[line]))

    monkeypatch.setitem(sys.modules, "periphery", types.SimpleNamespace(GPIO=gpio))
    iio_device(tmp_path, "mcp3008")
    with opened(tmp_path, "mcp3008,lead-off=23+24", frontend="ad8232") as (source, _):
        assert set(collect(source, 20)[0].flat) - {MISSING} == {1500}
        levels[24] = True
        assert set(collect(source, 100)[0].flat) - {MISSING} == {LEAD_OFF}


def test_polling_keeps_its_grid_through_delays(tmp_path):
    path = write_tree(tmp_path, {"raw": 7}) / "raw"
    clock = Clock({10: 1_500_000, 20: 13_000_000})
    records = np.array(list(itertools.islice(poll([path], 250, clock), 1000)))
    grid = SampleGrid(250, 1, records[0, 0])
    grid = grid.place(records[:, 0], records[:, 2:].astype(np.int32))
    assert np.flatnonzero(grid == MISSING).tolist() == [20, 21, 22]
    assert records[-1, 0] - records[0, 0] == 1002 * PERIOD_NS


@pytest.mark.parametrize("speed", [0.998, 1.002])
@pytest.mark.parametrize("block", [1, 10, 5000])
def test_drift_and_jitter_make_no_false_gap(speed, block):
    rng = np.random.default_rng(1)
    slots = np.delete(np.arange(10000), [4000, 7000, 7001])
    times_ns = (slots * PERIOD_NS / speed + rng.uniform(0, 1e6, len(slots))).astype(np.int64)
    grid, values = SampleGrid(250, 1, times_ns[0]), slots[:, None].astype(np.int32)
    parts = [slice(at, at + block) for at in range(0, len(slots), block)]
    grid = np.concatenate([grid.place(times_ns[part], values[part]) for part in parts])[:, 0]
    assert np.flatnonzero(grid == MISSING).tolist() == [4000, 7000, 7001]
    assert (grid[slots] == slots).all()


def test_scan_layout_aligns_shifts_and_masks():
    types_ = ["be:u10/16>>2", "le:s24/32>>8", "be:s20/32", "le:s64/64>>0"]
    layout = ScanLayout(list(enumerate(types_)))
    scan = b"\xff\xff..\xaa\xfe\xff\xff\xff\xf0\x00\x05...." + struct.pack("<q", -9)
    assert layout.size == 24
    assert layout.decode(scan * 2).tolist() == [[1023, -2, 5, -9]] * 2
    with pytest.raises(BeatwiseError, match="mode=polled"):
        ScanLayout([(0, "le:s16/16X4>>0")])


@pytest.mark.parametrize(
    ("device", "options", "message"),
    [
        ("max1", {}, r"device0 \(ads1115\), iio:device1 \(mcp3008\)"),
        ("", {}, "matches 2 devices"),
        ("ads1115,chanels=1", {}, "no option 'chanels'"),
        ("ads1115,gain=nan", {}, "positive number"),
        ("ads1115,channels=1+1", {}, "different numbers"),
        ("ads1115,channels=4", {}, "no channel 4"),
        ("ads1115", {"leads": ["I", "II"]}, "one channel at a time"),
        ("ads1115,channels=0", {"leads": ["I", "II"]}, "names 2 for 1"),
        ("ads1115", {"rate": 800}, "at most 774"),
        ("ads1115,channels=1", {"frontend": "ad8232"}, "cha_gain=1"),
        ("ads1115", {"frontend": "cyton"}, "not an amplifier"),
        ("ads1115,mode=buffered", {}, "no IIO trigger"),
        ("mcp3008,mode=buffered", {}, "no buffer"),
        ("mcp3008", {"rate": 2000}, "up to 1000 Hz"),
        ("mcp3008", {"rate": 0}, "outside 50"),
    ],
)
def test_mistakes_name_their_cure_and_change_nothing(tmp_path, device, options, message):
    write_tree(iio_device(tmp_path, "ads1115"), {"in_voltage1_scale": "0.062500000"})
    iio_device(tmp_path, "mcp3008", number=1)
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=message), opened(tmp_path, device, **options):
        pass
    assert snapshot(tmp_path) == before


def test_no_device_points_at_the_overlay(tmp_path):
    with pytest.raises(InputError, match="overlay"), opened(tmp_path, "ads1115"):
        pass
