"""WFDB, EDF, BDF and NumPy."""

import tracemalloc

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from beatwise.device.files import find_recordings, open_recording
from beatwise.errors import InputError
from support.files import ecg_mv, gaps_s, lines, noted, read

SIGNAL = ecg_mv(10, 250, ("I", "II"))


def write_wfdb(folder, name="rec", signal=SIGNAL, unit="mV", per_mv=1):
    wfdb.wrsamp(
        name, 250, [unit] * 2, ["i", "MLII"], signal * per_mv, fmt=["16"] * 2,
        adc_gain=[1000 / per_mv] * 2, baseline=[0, 0], write_dir=str(folder),
    )  # fmt: skip
    return folder / f"{name}.hea"


def write_edf(path, signal=SIGNAL, prefiltering=""):
    bdf = path.suffix == ".bdf"
    file, channel = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    scale = {"physical_dimension": "uV", "physical_range": (-4000, 4000)}
    channels = [
        channel(np.zeros(len(signal) // 10), 25, label="Resp"),
        channel(1000 * signal[:, 0], 250, label="EKG I", prefiltering=prefiltering, **scale),
        channel(np.zeros(2 * len(signal)), 500, label="EEG Fpz-Cz"),
        channel(1000 * signal[:, 1], 250, label="ECG II", **scale),
    ]
    patient = edfio.Patient(name="Erika_Mustermann")
    file(channels, patient=patient, annotations=[edfio.EdfAnnotation(1, None, "rest")]).write(path)
    return path


@pytest.mark.parametrize("name", ["rec", "rec.hea", "rec.dat"])
@pytest.mark.parametrize(("unit", "per_mv"), [("mV", 1), ("uV", 1000)])
def test_wfdb(tmp_path, name, unit, per_mv):
    write_wfdb(tmp_path, unit=unit, per_mv=per_mv)
    recording, signal = read(tmp_path / name)
    assert (recording.format.rate_hz, recording.format.leads) == (250, ("I", "II"))
    assert_array_equal(signal, SIGNAL)


def test_wfdb_headers_that_say_less_or_say_it_otherwise(tmp_path):
    header = write_wfdb(tmp_path, unit="uV", per_mv=1000)
    text = header.read_text()
    assert_array_equal(read(header, text.replace("uV", "µV"))[1], SIGNAL)
    assert_array_equal(read(header, text, "utf-16")[1], SIGNAL)
    assert_array_equal(read(header, text.replace("250 2500", "250"))[1], SIGNAL)
    assert not read(header, "rec 2 250\nrec.dat 16\nrec.dat 16\n")[0].format.scale_known
    with pytest.raises(InputError, match="--rate"):
        read(header, text.replace(" 250 2500", ""))
    with pytest.raises(InputError, match="damaged"):
        read(header, "Erika Mustermann\n")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2500\n", "2500 2016-11-30 23:01:02\n"),
        ("2500\n", "2500 12-Jun-2019 08:00:00\n"),
        ("2500\n", "2500 1999\n"),
        ("2500\n", "2500 8:00:00 12/31/1999\n"),
        ("rec 2", "rec.mat 2"),
        ("rec", "ward/7/rec"),
        ("rec", "C:\\data\\rec"),
    ],
)
@pytest.mark.parametrize("links", [True, False])
def test_wfdb_headers_as_they_are_published(tmp_path, monkeypatch, old, new, links):
    def refuse(*_):
        raise PermissionError

    if not links:
        monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    header = write_wfdb(tmp_path)
    assert old in header.read_text()
    recording, signal = read(header, header.read_text().replace(old, new))
    assert recording.format.leads == ("I", "II")
    assert_array_equal(signal, SIGNAL)
    assert find_recordings([tmp_path]) == [header]


def test_wfdb_with_a_short_or_missing_signal_file(tmp_path):
    header, data = write_wfdb(tmp_path), tmp_path / "rec.dat"
    data.write_bytes(data.read_bytes()[:4001])
    with pytest.raises(InputError, match=r"rec\.dat is cut short, with 1,000 of 2,500"):
        read(header)
    data.unlink()
    with pytest.raises(InputError, match=r"rec\.dat is missing"):
        read(header)


def test_wfdb_segments_are_one_record(tmp_path):
    write_wfdb(tmp_path, "a", SIGNAL[:1000])
    write_wfdb(tmp_path, "b", SIGNAL[1000:])
    assert_array_equal(read(tmp_path / "all.hea", "all/2 2 250 2500\na 1000\nb 1500\n")[1], SIGNAL)
    for name in ("notes.md", "LICENSE.txt", ".hidden.csv", "other.CSV"):
        (tmp_path / name).touch()
    assert [path.name for path in find_recordings([tmp_path])] == ["all.hea", "other.CSV"]


@pytest.mark.parametrize("name", ["ecg.edf", "ecg.bdf", "ecg.rec"])
def test_edf_with_annotations_and_mixed_rates(tmp_path, name):
    recording, signal = read(write_edf(tmp_path / name, prefiltering="HP:0.5Hz LP:40Hz"))
    format = recording.format
    assert (format.rate_hz, format.leads, format.highpass_hz) == (250, ("I", "II"), 0.5)
    assert_array_equal(signal, SIGNAL)
    assert "Mustermann" not in repr(recording)


def test_edf_leads_at_two_rates(tmp_path):
    channels = [
        edfio.EdfSignal(SIGNAL[:, 0], 250, label="I", physical_dimension="mV"),
        edfio.EdfSignal(SIGNAL[::2, 1], 125, label="II", physical_dimension="mV"),
    ]
    edfio.Edf(channels).write(tmp_path / "ecg.edf")
    recording, signal = read(tmp_path / "ecg.edf")
    assert_allclose(signal[::2], SIGNAL[::2], atol=0.001)
    assert noted(recording, "up to 250 Hz: II")


def test_an_interrupted_edf_has_a_gap(tmp_path):
    path = write_edf(tmp_path / "ecg.edf")
    content = (
        path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+9\x14\x14\0\0", b"+12\x14\x14\0")
    )
    assert gaps_s(*read(path, content)).tolist() == [[9, 12]]


def test_an_edf_cut_short(tmp_path):
    path = write_edf(tmp_path / "ecg.edf")
    recording, signal = read(path, path.read_bytes()[:-10])
    assert_array_equal(signal, SIGNAL[:2250])
    assert noted(recording, "9 of 10 records")


@pytest.mark.parametrize(
    "array",
    [SIGNAL, SIGNAL.T, np.asfortranarray(SIGNAL), SIGNAL.T.copy(), SIGNAL[None].astype(">f4")],
)
def test_npy_in_any_order(tmp_path, array):
    np.save(tmp_path / "ecg.npy", array)
    assert_array_equal(read(tmp_path / "ecg.npy", rate=250, leads="I,II", units="mV")[1], SIGNAL)


def test_numpy_files_that_describe_themselves(tmp_path):
    times_s = np.arange(len(SIGNAL)) / 250
    np.savez_compressed(
        tmp_path / "a.npz", x=1000 * SIGNAL.T, fs=250, leads=["I", "II"], units="uV"
    )
    np.savez(tmp_path / "b.npz", time=times_s, I=SIGNAL[:, 0], II=SIGNAL[:, 1])
    np.save(tmp_path / "c.npy", np.rec.fromarrays([times_s, *SIGNAL.T], names="t,I,II"))
    for name in ("a.npz", "b.npz", "c.npy"):
        recording, signal = read(tmp_path / name)
        assert (recording.format.rate_hz, recording.format.leads) == (250, ("I", "II"))
        assert_array_equal(signal, SIGNAL)


@pytest.mark.parametrize("array", [np.array([{}, {}]), np.zeros((3, 900, 2)), np.zeros((99, 99))])
def test_arrays_that_are_no_signal(tmp_path, array):
    np.save(tmp_path / "ecg.npy", array)
    with pytest.raises(InputError, match="samples, leads"):
        read(tmp_path / "ecg.npy", rate=250)


def write_npy(path, signal):
    np.save(path, signal)
    return path


def write_npz(path, signal):
    np.savez_compressed(path, signal)
    return path


def write_csv(path, signal):
    path.write_text(lines("{},{},{}", 4 * np.arange(len(signal)), *signal.T.tolist()))
    return path


WRITERS = {
    "ecg.hea": lambda path, signal: write_wfdb(path.parent, "ecg", signal),
    "ecg.edf": write_edf,
    "ecg.bdf": write_edf,
    "ecg.npy": write_npy,
    "ecg.npz": write_npz,
}


@pytest.mark.parametrize("name", WRITERS)
def test_damage_never_raises_anything_else(tmp_path, name):
    path = WRITERS[name](tmp_path / name, SIGNAL)
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for trial in range(60):
        content = bytearray(whole[: rng.integers(1, len(whole))] if trial % 4 == 0 else whole)
        for at in rng.integers(0, min(len(content), 1536 if "df" in name else 128), 4):
            content[at] = rng.choice(list(b"09- .x\xff"))
        try:
            read(path, bytes(content), rate=250)
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("name", ["ecg.hea", "ecg.bdf", "ecg.npy", "ecg.csv"])
def test_memory_does_not_grow_with_the_file(tmp_path, name, monkeypatch):
    monkeypatch.setattr("beatwise.device.files.text.reader._KEPT_VALUES", 0)
    monkeypatch.setattr("beatwise.device.files.text.reader._CHUNK", 1 << 15)
    monkeypatch.setattr("beatwise.device.files.table._HEAD_ROWS", 4096)
    peaks = []
    for repeats in (8, 24) if name == "ecg.csv" else (250, 750):
        path = WRITERS.get(name, write_csv)(tmp_path / name, np.tile(SIGNAL, (repeats, 1)))
        tracemalloc.start()
        recording = open_recording(path, rate=250, units="mV", leads="I,II")
        assert sum(map(len, recording.blocks())) == repeats * len(SIGNAL)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.15 * peaks[0]
