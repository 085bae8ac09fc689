import itertools
import os
import time

import numpy as np
import pytest

from beatwise.device.sources.adc import open_adc
from beatwise.device.sources.adc.sample_grid import SampleGrid, measure_rate_hz
from beatwise.device.sources.adc.sampler import Ads1292
from beatwise.errors import BeatwiseError, InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING
from support import ROOT
from support.adc import PERIPHERY, Ads1292rModel, Clock
from support.ecg import synthetic_ecg

SIGNAL_MV = synthetic_ecg(4, 250, ("I", "II"))[0] - 150


def start(channels=(2,), gain=6, rate_hz=250, **faults):
    clock = Clock()
    model = Ads1292rModel(SIGNAL_MV, clock, **faults)
    driver = Ads1292(model, model, {"channels": channels, "gain": gain, "rate_hz": rate_hz}, clock)
    driver.start()
    return model, driver


def take(driver, count):
    return np.array(list(itertools.islice(driver.records(), count)))


@pytest.mark.parametrize(("channels", "gain", "rate_hz"), [([2], 6, 250), ([2, 1], 12, 1000)])
def test_registers_give_the_inputs_at_the_rate(channels, gain, rate_hz):
    model, driver = start(channels, gain, rate_hz)
    records = take(driver, 1000)
    expected = SIGNAL_MV[:, np.array(channels) - 1]
    assert records[:, 2:] * 2420 / gain / 2**23 == pytest.approx(expected, abs=1e-4)
    assert measure_rate_hz(records[:, 0], rate_hz) == pytest.approx(rate_hz)
    driver.stop()
    assert model.next_ns is None


def test_lead_off_marks_only_the_channel_of_that_electrode():
    _, driver = start([1, 2], off={1: 0b00001, 2: 0b00010, 3: 0b00100, 4: 0b01000, 5: 0b01111})
    assert take(driver, 7)[:, 1].tolist() == [0, 1, 1, 2, 2, 3, 0]


@pytest.mark.parametrize("wall_clock", [False, True])
def test_a_late_host_loses_samples_but_not_their_places(wall_clock):
    stalls = {50: 3_000_000, 100: 9_000_000, 300: 41_000_000}
    _, driver = start(speed=1.012, stalls=stalls, wall_clock=wall_clock)
    records = take(driver, 900)
    rate_hz = measure_rate_hz(records[:125, 0], 250)
    assert rate_hz == pytest.approx(253, abs=0.01)
    grid = SampleGrid(rate_hz, 1, records[0, 0]).place(records[:, 0], records[:, 2:])[:, 0]
    assert np.flatnonzero(grid == MISSING).tolist() == [100, 101, *range(300, 310)]
    good = np.flatnonzero(grid != MISSING)
    assert grid[good] * 2420.0 / 6 / 2**23 == pytest.approx(SIGNAL_MV[good, 1], abs=1e-4)


def test_a_frame_without_its_marker_is_dropped():
    model, driver = start()
    convert = model._convert
    model._convert = lambda: b"\xff" * 9 if model.converted == 2 else convert()
    assert (np.diff(take(driver, 4)[:, 0]) // 4_000_000).tolist() == [1, 2, 1]


def test_the_chip_is_set_up_again_after_a_brown_out():
    model, driver = start()
    before = take(driver, 5)
    model.reset()
    after = take(driver, 5)
    assert after[0, 0] - before[-1, 0] > 10**9
    assert after[:, 2] * 2420 / 6 / 2**23 == pytest.approx(SIGNAL_MV[5:10, 1], abs=1e-4)


@pytest.fixture
def wire(tmp_path, monkeypatch):
    """Puts the model where the sampling process finds python-periphery."""
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(ROOT / "tests")]))
    return lambda identity: (tmp_path / "periphery.py").write_text(
        PERIPHERY.format(identity=identity)
    )


def test_the_source_measures_the_rate_and_reports_lead_off(wire):
    wire(0x73)
    source = open_adc("spi:0.0", leads=["II"])
    signal, values, deadline = source.open(), set(), time.monotonic() + 60
    try:
        assert "ADS1292R" in source.read().message
        while not values >= {-1500, LEAD_OFF} and time.monotonic() < deadline:
            values |= set(np.ravel(item) if isinstance(item := source.read(), np.ndarray) else ())
    finally:
        source.close()
    assert values - {MISSING} == {-1500, LEAD_OFF}
    assert signal.rate_hz == pytest.approx(252.5, abs=0.05) and signal.scale_known


@pytest.mark.parametrize(
    ("source", "identity", "message"),
    [("spi:0.0", 0xFF, "ID 0xFF.*MISO"), ("spi:7.0", 0x73, "No such file.*groups spi and gpio")],
)
def test_wiring_faults_get_one_line(wire, source, identity, message):
    wire(identity)
    with pytest.raises(BeatwiseError, match=message):
        open_adc(source).open()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("spi:", {}, "spi:0.0"),
        ("spi:0.0,gain=5", {}, "1, 2, 3, 4, 6, 8, 12"),
        ("spi:0.0,channels=0", {}, "choose from 1, 2"),
        ("spi:0.0", {"rate": 360}, "125, 250, 500, 1000"),
        ("spi:0.0", {"frontend": "ad8232"}, "leave out --frontend"),
    ],
)
def test_impossible_settings_are_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        open_adc(source, **options)
