"""An AD8232 behind each of the usual converters."""

import numpy as np
import pytest

from beatwise.device.sources.frontends import get_profile, make_decoder, recognise_converter
from beatwise.kernels.samples import LEAD_OFF, MISSING
from support.live import ecg_uv
from support.wire import decode

SIGNAL_UV = ecg_uv(20, 192)[:, 0] // 2
VOLTS = 1.65 + SIGNAL_UV * 1100e-6
BOARDS = {
    "3.3 V": np.rint(VOLTS / 3.3 * 1024),
    "Uno": np.rint(VOLTS / 5 * 1024),
    "ESP32": np.rint(VOLTS / 3.3 * 4096),
    "Pico": np.rint(VOLTS / 3.3 * 4096) * 16,
    "volts": VOLTS.round(3),
}


def _read(values, before=b"", sizes=()):
    decoder = make_decoder(get_profile("ad8232"))
    text = b"\r\n" + before + b"".join(b"%g\r\n" % value for value in values)
    return decode(decoder, text, sizes)[:, 0], list(decoder.notes)


@pytest.mark.parametrize("board", BOARDS)
def test_each_converter_gives_the_microvolts_at_the_skin_and_is_named(board):
    assert board in recognise_converter(np.append(BOARDS[board], [np.nan, -np.inf])).note
    for start in range(0, 160, 8):
        got, (note,) = _read(BOARDS[board][start:][:500])
        assert board in note
        assert np.abs(got - SIGNAL_UV[start:][:500]).max() <= 4


@pytest.mark.parametrize("board", ["Uno", "ESP32"])
@pytest.mark.parametrize("before", [b"!\r\n" * 300, b"0\r\n" * 300, b"500\r\n" * 300])
def test_a_start_without_electrodes_does_not_settle_the_scale(board, before):
    got, notes = _read(BOARDS[board], before)
    assert board in notes[-1] and len(got) == 300 + len(SIGNAL_UV)
    settled = np.flatnonzero(got <= LEAD_OFF)[-1] + 1
    assert got[settled - 1] == MISSING and settled < 1000
    assert np.abs(got[settled:] - SIGNAL_UV[settled - 300 :]).max() <= 4
    np.testing.assert_array_equal(_read(BOARDS[board], before, [7, 300] * 20)[0], got)


@pytest.mark.parametrize("values", [[], [13200] * 9, [0.1, -0.2], [512.5] * 9, [500, 5000, 9]])
def test_other_numbers_are_no_converters(values):
    assert recognise_converter(values) is None


def test_a_converter_that_is_only_assumed_is_said_to_be():
    assert _read([800] * 400)[1] == [
        "The ADC is not yet clear from the values, so a 10-bit converter at 3.3 V is assumed."
    ]


def test_a_scale_that_is_given_stands():
    decoder = make_decoder(get_profile("ad8232").override(scale=2.0))
    assert decode(decoder, b"\n" + b"338\n" * 9).ravel().tolist() == [-348] * 9
    assert not decoder.notes
