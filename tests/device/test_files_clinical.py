"""DICOM, HL7 aECG, SCP-ECG, GE MUSE and Philips XML."""

import gzip
import traceback

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydicom.data import get_testdata_file

from beatwise.device.analysis import analyze_blocks
from beatwise.errors import InputError
from beatwise.kernels.samples import LEADS
from support import clinical
from support.clinical import BORN, NAME, UV_PER_COUNT, WRITERS
from support.files import ecg_mv, noted, read

NAMES = ("I", "II", "V1")
COUNTS = np.rint(ecg_mv(2, leads=NAMES) * 1000 / UV_PER_COUNT).astype(int)
SIGNALS = dict(zip(NAMES, COUNTS.T, strict=True))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ecg"


@pytest.mark.parametrize("kind", WRITERS)
def test_the_signal_is_read(path, kind):
    recording, signal = read(path, WRITERS[kind](SIGNALS))
    format = recording.format
    assert (format.rate_hz, format.leads, format.scale_known) == (500, NAMES, True)
    assert format.highpass_hz == (0.16 if kind == "muse" else 0)
    assert_allclose(1000 * signal, COUNTS * UV_PER_COUNT, atol=0.501)
    assert len(recording.notes) == 1


@pytest.mark.parametrize("kind", WRITERS)
def test_no_name_or_birth_date_gets_out_of_a_whole_or_damaged_file(path, kind, caplog, recwarn):
    whole, rng, said, refused = WRITERS[kind](SIGNALS), np.random.default_rng(0), [], 0
    name = NAME.encode("utf-16-le" if kind == "philips" else "ascii")
    assert name in whole
    # Wherever the name turns up instead, a library might quote it.
    files = [whole, whole.replace(b">II<", b">%s<" % name), whole[: len(whole) // 2]]
    for at in rng.integers(0, 900, 30) + whole.index(name) - min(whole.index(name), 300):
        files.append(whole[:at] + name + whole[at + len(name) :])
    for content in files:
        try:
            said.append(repr(read(path, content)[0]))
        except InputError as error:
            said += traceback.format_exception(error, limit=0)
            refused += 1
    said += [caplog.text, *(str(warning.message) for warning in recwarn)]
    assert refused and not [text for text in said if NAME in text or f"{BORN}08" in text]


def test_xml_in_any_encoding_or_compressed(path):
    text = clinical.aecg(SIGNALS).decode().replace(NAME, "王芳")
    whole = read(path, text)[1]
    for encoding in ("gbk", "utf-16"):
        content = text.replace("'1.0'", f"'1.0' encoding='{encoding}'").encode(encoding)
        assert_array_equal(read(path, content)[1], whole)
    assert_array_equal(read(path, gzip.compress(text.encode()))[1], whole)


def test_leads_recorded_in_turn_are_not_mixed(path):
    recording, _ = read(path, clinical.scp(SIGNALS, starts=(1, 1, 1001)))
    assert recording.format.leads == ("I", "II") and noted(recording, "not used: V1")


def test_a_wrong_checksum_is_said(path):
    assert noted(read(path, clinical.scp(SIGNALS)[:-2] + b"\1\1")[0], "checksum")


def test_files_that_give_no_signal(path, monkeypatch):
    picture = get_testdata_file("CT_small.dcm", download=False)
    with pytest.raises(InputError, match="no rhythm waveform"), open(picture, "rb") as file:
        read(path, file.read())
    with pytest.raises(InputError, match="version or compression"):
        read(path, clinical.philips(SIGNALS).decode("utf-16").replace("1.04", "9.9"), "utf-16")
    monkeypatch.setattr("beatwise.device.files.libraries.MAX_WHOLE_BYTES", 1000)
    with pytest.raises(InputError, match="read whole, up to"):
        read(path, clinical.scp(SIGNALS))


def test_a_real_dicom_file_agrees_with_pydicom():
    name = get_testdata_file("waveform_ecg.dcm", download=False)
    recording, signal = read(name)
    assert (recording.format.rate_hz, recording.format.leads) == (1000, LEADS)
    assert_allclose(1000 * signal, pydicom.dcmread(name).waveform_array(0), atol=0.501)


def test_a_real_aecg(captures_dir):
    recording, _ = read(captures_dir / "hl7_aecg_example.xml")
    assert (recording.format.rate_hz, set(recording.format.leads)) == (500, set(LEADS))
    analysis = analyze_blocks(recording.format, recording.blocks())
    assert analysis.heart_rate_bpm == pytest.approx(71, abs=1.5) and analysis.cause is None
