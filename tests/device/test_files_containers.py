"""MATLAB, JSON and Excel files, and the formats that are named but not read."""

import io
import json
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from beatwise.device.files import find_recordings
from beatwise.errors import InputError
from support.files import ecg_mv, gaps_s, noted, read

SIGNAL = ecg_mv(4, 250, ("I", "II"))
LEAD_I, LEAD_II = SIGNAL.T.tolist()
MS = (4 * np.arange(len(SIGNAL))).tolist()
ROWS = [{"time_ms": t, "I": a, "II": b} for t, a, b in zip(MS, LEAD_I, LEAD_II, strict=True)]
PATIENT = {"name": "Erika Mustermann", "born": 1964}


def check(recording, signal):
    assert (recording.format.rate_hz, recording.format.leads) == (250, ("I", "II"))
    assert_array_equal(signal, SIGNAL)
    assert "Mustermann" not in repr(recording)


STRUCTURES = {
    "a matrix": {"val": (1000 * SIGNAL.T).tolist(), "Fs": 250, "leads": ["I", "II"], "unit": "uV"},
    "a list for each lead": {"patient": PATIENT, "sampleRate": 250, "I": LEAD_I, "II": LEAD_II},
    "nested": {"ecg": {"sampling_frequency": "250 Hz", "leads": {"I": LEAD_I, "II": LEAD_II}}},
    "under each lead": {"fs": 250, "I": {"data": LEAD_I}, "II": {"data": LEAD_II}},
    "named entries": {
        "channels": [
            {"label": "Lead I", "rate": 250, "unit": "mV", "samples": LEAD_I},
            {"label": "Lead II", "rate": 250, "unit": "mV", "samples": LEAD_II},
        ]
    },
    "with times": {"t": MS, "I": LEAD_I, "II": LEAD_II, "peaks": [125, 333]},
    "split": {"columns": ["ms", "I", "II"], "data": np.c_[MS, SIGNAL].tolist()},
}
DOCUMENTS = STRUCTURES | {
    "rows": ROWS,
    "rows in packets": [{"samples": ROWS[i : i + 73]} for i in range(0, len(ROWS), 73)],
    "packets": [
        {"timestamp": MS[i], "I": LEAD_I[i : i + 73], "II": LEAD_II[i : i + 73]}
        for i in range(0, len(MS), 73)
    ],
    "quoted numbers": {"fs": "250", "I": list(map(str, LEAD_I)), "II": list(map(str, LEAD_II))},
}


@pytest.mark.parametrize("document", DOCUMENTS.values(), ids=DOCUMENTS)
def test_json(tmp_path, document):
    check(*read(tmp_path / "ecg.json", json.dumps(document, indent=1)))


def test_json_as_it_is_saved(tmp_path):
    check(*read(tmp_path / "ecg.txt", "\n".join(map(json.dumps, ROWS)), "utf-16"))
    check(*read(tmp_path / "ecg.json", json.dumps(SIGNAL.tolist()), rate=250, leads="I,II"))
    check(*read(tmp_path / "ecg.txt", f"```json\n// rest\n{json.dumps(ROWS)}\n```"))
    text = json.dumps([*LEAD_II[:250], *[None, "n/a"] * 125, *LEAD_II[500:]])
    assert gaps_s(*read(tmp_path / "ecg.json", text, rate=250)).tolist() == [[1, 2]]
    with pytest.raises(InputError, match="JSON is damaged or cut short"):
        read(tmp_path / "ecg.json", text[:-9])
    with pytest.raises(InputError, match="no array of numbers"):
        read(tmp_path / "ecg.json", json.dumps({"patient": PATIENT}))


@pytest.mark.parametrize("variables", STRUCTURES.values(), ids=STRUCTURES)
def test_matlab(tmp_path, variables):
    savemat(tmp_path / "ecg.mat", variables, do_compression=True)
    check(*read(tmp_path / "ecg.mat"))


def test_matlab_4_and_text(tmp_path):
    path, told = tmp_path / "ecg.mat", {"rate": 250, "leads": "I,II", "units": "mV"}
    savemat(path, {"val": SIGNAL.T, "template": SIGNAL[:200, 0]}, format="4")
    check(*read(path, **told))
    assert noted(read(path, **told)[0], "1 shorter array")
    with pytest.raises(InputError, match="cut short"):
        read(path, path.read_bytes()[:999], **told)
    np.savetxt(path, SIGNAL)
    check(*read(path, **told))


@pytest.mark.parametrize(
    "stamp",
    [lambda ms: ms, lambda ms: datetime(2024, 5, 1, 9) + timedelta(milliseconds=ms)],
    ids=["numbers", "dates"],
)
def test_excel(tmp_path, stamp):
    book = openpyxl.Workbook()
    book.active.append(list(PATIENT.values()))
    sheet = book.create_sheet("Erika Mustermann")
    for row in (["Resting ECG"], [], [None, "Time", "Lead I\n(mV)", "Lead II\n(mV)"]):
        sheet.append(row)
    for ms, *values in zip(MS, LEAD_I, LEAD_II, strict=True):
        sheet.append([None, stamp(ms), *values])
    book.save(path := tmp_path / "ecg.xlsx")
    recording, signal = read(path)
    check(recording, signal)
    assert noted(recording, "sheet 2 of 2")
    with pytest.raises(InputError, match="damaged"):
        read(path, path.read_bytes()[:-99])


def archive():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        file.writestr("ecg.csv", "1\n2\n")
    return buffer.getvalue()


NOISE = np.random.default_rng(0).bytes(3000)
FOREIGN = {
    "AliveCor": ("ecg", b"ALIVE\0\0\0" + NOISE),
    "Biopac": ("ecg.acq", NOISE),
    "an HDF5": ("ecg.h5", b"\x89HDF\r\n\x1a\n" + NOISE),
    "MATLAB 7.3": ("ecg.mat", b"MATLAB 7.3 MAT-file" + NOISE),
    "Office": ("ecg.xls", b"\xd0\xcf\x11\xe0" + NOISE),
    "PDF": ("ecg.pdf", b"%PDF-1.4"),
    "archive": ("ecg.zip", archive()),
    "XML of no known kind": ("ecg.xml", "<?xml version='1.0'?><Erika/>".encode("utf-16")),
    "web page": ("ecg.csv", b"<!DOCTYPE html>\n<html>"),
    "not known": ("ecg.bin", NOISE),
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_a_format_that_is_not_read_is_named(tmp_path, kind):
    name, content = FOREIGN[kind]
    for frontend in (None, "ad8232") if kind == "not known" else (None, "ad8232", "cyton"):
        with pytest.raises(InputError, match=kind) as error:
            read(tmp_path / name, content, frontend=frontend)
        assert "--" not in str(error.value) and "Erika" not in str(error.value)


def test_a_folder_lists_them_but_not_their_sidecars(tmp_path):
    listed = ["a.dcm", "b.scp", "c.xml", "d.json", "e.mat", "f.xlsx", "g.edf"]
    for name in (*listed, "g.json", "~$f.xlsx"):
        (tmp_path / name).touch()
    assert [path.name for path in find_recordings([tmp_path])] == listed
