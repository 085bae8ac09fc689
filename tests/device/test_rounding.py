"""Half microvolts round one way, wherever the signal comes from."""

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

from beatwise.device.analysis import analyze, analyze_blocks
from beatwise.device.files import open_recording
from beatwise.device.sources.frontends import get_profile, make_decoder
from beatwise.kernels.samples import to_microvolts
from support.files import lines

HALVES = np.arange(-4000, 4001)
ROUNDED_UV = np.sign(HALVES) * ((np.abs(HALVES) + 1) // 2)
UNITS = pytest.mark.parametrize(("units", "per_unit"), [("uV", 2), ("mV", 2e3), ("V", 2e6)])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_in_python(dtype):
    mv = (HALVES / 2000).astype(dtype)
    assert_array_equal(to_microvolts(mv), ROUNDED_UV)
    assert [to_microvolts([value])[0] for value in mv] == ROUNDED_UV.tolist()


@UNITS
def test_in_a_file(tmp_path, units, per_unit):
    (tmp_path / "ecg.txt").write_text(lines("{}", HALVES / per_unit))
    recording = open_recording(tmp_path / "ecg.txt", rate=250, units=units)
    assert_array_equal(np.concatenate(list(recording.blocks()))[:, 0], ROUNDED_UV)


@UNITS
def test_live(units, per_unit):
    profile = get_profile("ascii").override(rate=250, leads=["II"], units=units)
    decoder = make_decoder(profile, from_start=True)
    assert_array_equal(decoder.feed(lines("{}", HALVES / per_unit).encode())[:, 0], ROUNDED_UV)


def test_a_record_in_half_microvolts_has_one_probability(data_dir):
    name = data_dir / "ptbdb/patient001/s0010_re"
    recording = open_recording(name, leads=["II"])
    from_file = analyze_blocks(recording.format, recording.blocks())
    from_array = analyze(wfdb.rdrecord(str(name), channel_names=["ii"]).p_signal, 1000, ["II"])
    assert from_file.probability is not None
    assert from_file.to_dict() == from_array.to_dict()
