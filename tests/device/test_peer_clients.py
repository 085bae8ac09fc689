"""The vendors' own clients read our simulators, and get what our decoders get."""

import importlib
from importlib import resources

import numpy as np
import pytest

from beatwise.device.sources.frontends import get_profile, make_decoder
from support import skip
from support.live import ecg_uv, simulated, until
from support.wire import decode, encode


def _peer(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        skip(f"{module} is not installed")


def _assert_ours_rounds(theirs_uv, profile, signal):
    ours_uv = decode(make_decoder(profile), encode(profile, signal))
    assert np.abs(ours_uv - theirs_uv).max() < 0.500001


def test_brainflow_reads_the_cyton(monkeypatch):
    shim = _peer("brainflow.board_shim")
    # Before Python 3.12, its own way of finding its library needs the retired pkg_resources.
    monkeypatch.setattr(shim, "files", lambda _: resources.files("brainflow"), raising=False)
    leads = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
    profile = get_profile("cyton").override(leads=leads)
    signal = ecg_uv(4, 250, leads) + np.array([0, -150_000, 150_000, 0, 0, 0, 0, 0], np.int32)
    shim.BoardShim.disable_board_logger()
    with simulated(profile, np.tile(signal, (100, 1)), 250, speed=10) as path:
        parameters = shim.BrainFlowInputParams()
        parameters.serial_port = path
        board = shim.BoardShim(shim.BoardIds.CYTON_BOARD, parameters)
        board.prepare_session()
        board.start_stream()
        until(lambda: board.get_board_data_count() >= len(signal))
        board.stop_stream()
        data = board.get_board_data()[:, : len(signal)]
        board.release_session()
    assert data[0].tolist() == [n % 256 for n in range(len(signal))]
    theirs_uv = data[1:9].T
    assert np.abs(theirs_uv - signal).max() < 0.03
    _assert_ours_rounds(theirs_uv, profile, signal)


@pytest.mark.parametrize(("channels", "rate"), [(1, 1000), (2, 100), (3, 100), (4, 100), (6, 1000)])
def test_the_bitalino_package_reads_the_bitalino(channels, rate):
    bitalino = _peer("bitalino")
    leads = ("I", "II", "V1", "V2", "V5", "V6")[:channels]
    profile = get_profile("bitalino").override(leads=leads, rate=rate)
    signal = ecg_uv(1, rate, leads)
    with simulated(profile, np.tile(signal, (600, 1)), rate, speed=5) as path:
        device = bitalino.BITalino(path)
        device.start(rate, list(range(channels)))
        data = device.read(len(signal))
        device.stop()
        device.close()
    assert data[:, 0].tolist() == [n % 16 for n in range(len(signal))]
    bits = np.array([10, 10, 10, 10, 6, 6])[:channels]
    # The transfer function of the ECG sensor's data sheet.
    theirs_uv = (data[:, 5:] / 2**bits - 0.5) * 3.3 / 1100 * 1e6
    assert (np.abs(theirs_uv - signal.clip(-1500, 1497)) <= 3000 / 2**bits).all()
    _assert_ours_rounds(theirs_uv, profile, signal)
