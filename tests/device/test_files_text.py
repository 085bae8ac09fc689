"""Delimited text: every form must give the very samples that were written."""

import gzip
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beatwise.device.files.text import reader
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF
from support.files import ecg_mv, gaps_s, lines, noted, read

TWO = ecg_mv(4, leads=("I", "II"))
LEAD_I, LEAD_II = TWO.T
UV = np.rint(1000 * LEAD_II).astype(int)
COUNTS = 512 + UV // 3
N = np.arange(len(UV))
T = N / 500
BARE = lines("{:.3f}", LEAD_II)
TABLE = "time (s),I (mV),II (mV)\n" + lines("{:.3f},{:.3f},{:.3f}", T, LEAD_I, LEAD_II)
TOLD = {"rate": 500, "leads": ["II"], "units": "mV"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ecg.csv"


def german(text):
    return text.replace(",", ";").replace(".", ",")


ONE_LEAD = {
    "bare column": BARE,
    "no last newline": BARE.strip(),
    "trailing comma": BARE.replace("\n", ",\n"),
    "one line": BARE.strip().replace("\n", ","),
    "one line with spaces": BARE.replace("\n", " "),
    "one line, decimal commas": german(BARE.replace("\n", ",")),
    "a Python list": str(LEAD_II.tolist()),
    "unnamed index": ",ecg\n" + lines("{},{:.3f}", N, LEAD_II),
    "index and no heading": lines("{},{:.3f}", N + 1, LEAD_II),
    "pandas without names": ",0\n" + lines("{},{:.3f}", N, LEAD_II),
    "R's row names": '"x"\n' + lines('"{}" {:.3f}', N + 1, LEAD_II),
    "blank lines": BARE.replace("\n", "\r\r\n"),
    "fragment": "47\n" + BARE,
    "decimal comma": german(BARE),
    "quoted decimal comma": lines('"{:.3f}"', LEAD_II).replace(".", ","),
    "exponents": lines("{:.18e}", LEAD_II),
    "true minus": BARE.replace("-", "−"),
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", BARE),
    "banner": "=~=~=~= PuTTY log 2024.01.05 10:00:00 =~=~=~=\nReady on COM3\n\n" + BARE,
    "plotter labels": lines("ecg:{:.3f},bpm:{}", LEAD_II, 70 + N // 500),
    "unit after each value": lines("{:.3f} mV", LEAD_II),
    "remarks between rows": BARE.replace("\n", "\nBPM: 72\n# ok\n", 3),
    "remarks all through": BARE.replace("0\n", "0\nBPM: 72\n"),
    "a heart rate now and then": "ecg,hr\n" + BARE.replace("17\n", "17,72\n"),
    "footer": BARE + "\nEnd of recording\nSamples: 2000\n",
}


@pytest.mark.parametrize("text", ONE_LEAD.values(), ids=ONE_LEAD)
def test_one_lead(path, text):
    assert_array_equal(read(path, text, **TOLD)[1][:, 0], LEAD_II)


def test_brackets_on_every_row_are_no_minus_signs(path):
    with pytest.raises(InputError, match="no column holds numbers"):
        read(path, lines("({})", COUNTS), **TOLD)


ROWS = TABLE.partition("\n")[2]
TWO_LEADS = {
    "commas": TABLE,
    "tabs": TABLE.replace(",", "\t"),
    "bars": TABLE.replace(",", " | "),
    "spaces": TABLE.replace(",", "   "),
    "semicolons": german(TABLE),
    "minus signs last": german(re.sub(r"-([\d.]+)", r"\1-", TABLE)),
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", TABLE),
    "tabs and decimal commas": german(TABLE).replace(";", "\t"),
    "quoted decimal commas": "".join(
        '"' + row.replace(";", '","') + '"\n' for row in german(TABLE).splitlines()
    ),
    "each line quoted": lines('"{}"', TABLE.splitlines()),
    "old Mac": TABLE.replace("\n", "\r"),
    "Excel's hint": "sep=;\n" + german(TABLE),
    "title": "Resting ECG,,\n,,\n" + TABLE,
    "names in a comment": "# time ECG_I_mV ECG_II_mV\n" + ROWS.replace(",", " "),
    "units in a second row": "'Elapsed time','i','MLII'\n'seconds','mV','mV'\n" + ROWS,
    "units in a comment": "# Units: mV\n# Columns: t, Lead I, Lead II\n" + ROWS,
    "German": german("Zeit [s],EKG I [mV],Ableitung II [mV]\n" + ROWS),
    "French": german("Temps (s),DI (mV),Dérivation II (mV)\n" + ROWS),
    "Russian": "Время,Отведение I (мВ),Отведение II (мВ)\n" + ROWS,
    "Shimmer": "sep=\t\nS_Timestamp_CAL\tS_ECG_LA-RA_24BIT_CAL\tS_ECG_LL-RA_24BIT_CAL\t\n"
    + "ms\tmV\tmV\t\n"
    + lines("{:.1f}\t{:.3f}\t{:.3f}\t", 1.7e12 + 2 * N, LEAD_I, LEAD_II),
    "PhysioBank by interval": "'sample interval','i','ii'\n'0.002 sec','mV','mV'\n"
    + lines("{},{:.3f},{:.3f}", N, LEAD_I, LEAD_II),
    "other signals": "t,resp,I,note,II,spo2\n"
    + lines("{:.3f},{:.2f},{:.3f},rest,{:.3f},98", T, np.sin(T), LEAD_I, LEAD_II),
    "thousands": "time (ms),I (uV),II (uV)\n"
    + lines('"{:,}","{:,.0f}","{:,}"', 2 * N, 1000 * LEAD_I, UV),
    "German thousands": "Zeit (ms);I (µV);II (µV)\n"
    + lines("{:,};{:,.0f};{:,}", 2 * N, 1000 * LEAD_I, UV).replace(",", "."),
    "a line for each lead": "# fs = 500\n"
    + lines("{} (mV),{}", ["I", "II"], [",".join(map(str, lead)) for lead in TWO.T]),
    "an empty lead": TABLE.replace("\n", ",\n").replace("(mV),\n", "(mV),V1 (mV)\n"),
    "more cells at first": "t,I,II,rr\n" + ROWS.replace("\n", ",0.83\n", 90),
    "fewer cells at first": "t,I,II,rr\n"
    + ROWS.replace("\n", ",0.83\n").replace(",0.83\n", "\n", 90),
    "more cells at each beat": TABLE.replace("17\n", "17,72,833\n"),
    "units in the cells": "t,I,II\n" + lines("{:.3f} s,{:.3f},{:.3f}", T, LEAD_I, LEAD_II),
    "an error for a time": TABLE.replace("\n0.000,", "\n#DIV/0!,"),
    "totals under clock times": "t,I,II\n"
    + lines("09:00:{:06.3f},{},{}", T, LEAD_I, LEAD_II)
    + "Total,1.5,2.5\n",
    "repeated heading": TABLE.replace("\n2.000,", "\ntime (s),I (mV),II (mV)\n2.000,"),
}


@pytest.mark.parametrize("text", TWO_LEADS.values(), ids=TWO_LEADS)
def test_a_table_needs_no_flags(path, text):
    recording, signal = read(path, text)
    assert (recording.format.rate_hz, recording.format.leads) == (500, ("I", "II"))
    assert recording.format.scale_known
    assert_array_equal(signal, TWO)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437", "mac-roman"],
)
def test_encodings_keep_the_micro_sign(path, encoding):
    _, signal = read(path, "II (µV)\n" + lines("{}", UV), encoding, rate=500)
    assert_array_equal(signal[:, 0], LEAD_II)


def test_one_stray_byte_does_not_spoil_utf8(path):
    _, signal = read(path, b"# caf\xe9\n" + ("II (µV)\n" + lines("{}", UV)).encode(), rate=500)
    assert_array_equal(signal[:, 0], LEAD_II)


def test_an_initial_is_no_unit(path):
    assert not read(path, "Patient: Ms V\n" + lines("{}", COUNTS), rate=500)[0].format.scale_known


def test_compressed(path):
    packed = gzip.compress(TABLE.encode())
    assert_array_equal(read(path, packed)[1], TWO)
    with pytest.raises(InputError, match="cut short"):
        read(path, packed[:-100])


@pytest.mark.parametrize(
    "text", [TABLE, ONE_LEAD["one line"], ONE_LEAD["blank lines"]], ids=["rows", "line", "blanks"]
)
def test_chunks_change_nothing(path, monkeypatch, text):
    options = {} if text is TABLE else TOLD
    whole = read(path, text, **options)[1]
    monkeypatch.setattr(reader, "_CHUNK", 1999)
    monkeypatch.setattr(reader, "_KEPT_VALUES", 0)
    assert_array_equal(read(path, **options)[1], whole)


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("# Sampling Rate (Hz):= 500.00", 500),
        ("%Sample Rate = 250 Hz", 250),
        ("// fs=360", 360),
        ("Abtastrate;1.000 Hz", 1000),
        ("Sample rate: 2 kHz", 2000),
        ("# filter 150 Hz\n# recorded at 513.625 Hz", 513.625),
        ("Interval=\t0.004 s", 250),
    ],
)
def test_stated_rates(path, line, rate_hz):
    recording, signal = read(path, f"{line}\n{BARE}", units="mV")
    assert recording.format.rate_hz == rate_hz
    assert_array_equal(signal[:, 0], LEAD_II)


@pytest.mark.parametrize(
    "text", [BARE, "# notch 100 Hz\n" + BARE, "time,ecg\n" + lines("{},{}", N, UV), ""]
)
def test_no_rate_is_ever_assumed(path, text):
    with pytest.raises(InputError, match="--rate"):
        read(path, text)


@pytest.mark.parametrize("first", [N, 2 * N + 1000, COUNTS[::-1]])
def test_two_whole_numbers_are_not_a_decimal(path, first):
    _, signal = read(path, lines("{},{}", first, COUNTS), rate=500, leads=["2=II"], units="uV")
    assert_array_equal(signal[:, 0], COUNTS / 1000)


@pytest.mark.parametrize("mark", ["nan", "NaN", "NA", "", '""', "#N/A", "null", "-"])
@pytest.mark.parametrize("template", ["{1}", "{0:.3f},{1}"])
def test_missing_values_are_a_gap(path, mark, template):
    cells = [mark if 500 <= i < 1000 else f"{value:.3f}" for i, value in enumerate(LEAD_II)]
    recording, signal = read(path, lines(template, T, cells), **TOLD)
    assert gaps_s(recording, signal).tolist() == [[1, 2]]
    assert_array_equal(signal[1000:, 0], LEAD_II[1000:])


@pytest.mark.parametrize("off", ["!", "Leads off!", "! check the pads", "Electrode off, wait"])
@pytest.mark.parametrize("template", ["{1}", "12:00:{0:06.3f} -> {1}"])
def test_an_arduino_log_marks_lead_off(path, template, off):
    cells = [off if i < 100 or 500 <= i < 1000 else count for i, count in enumerate(COUNTS)]
    recording, signal = read(path, lines(template, T, cells), rate=500, frontend="ad8232")
    raw = np.concatenate(list(recording.blocks()))[:, 0]
    assert_array_equal(raw == LEAD_OFF, [cell == off for cell in cells])
    assert_allclose(signal[1000:, 0], (COUNTS[1000:] - 512) * 3.3 / 1024 / 1.1, atol=0.001)


@pytest.mark.parametrize("above", ["", "Name,Erika\nMessrate,500 Hertz\n\nEinheit,µV\n\n"])
def test_decimals_that_are_all_zero_are_no_channel(path, above):
    _, signal = read(path, above + lines("{},000", UV), rate=500, units="uV")
    assert_array_equal(signal, LEAD_II[:, None])


def test_a_damaged_line_does_not_make_decimals_a_channel(path):
    text = lines("{},{}", UV, 100 + N * 7919 % 390).replace("\n", "", 1)
    recording, signal = read(path, text, rate=500, units="uV")
    assert_array_equal(signal, LEAD_II[2:, None])
    assert noted(recording, "Skipped 1 line")


def test_empty_cells_at_the_start_keep_their_time(path):
    recording, signal = read(path, "II\n" + "\n" * 500 + BARE, **TOLD)
    assert gaps_s(recording, signal).tolist() == [[0, 1]]


@pytest.mark.parametrize("joined", ["0.1,0.0.2,0.3", "0.1,123456789,3"])
def test_two_lines_run_together_are_no_sample(path, joined):
    rows = lines("{:.3f},{:.3f}", LEAD_I, LEAD_II).splitlines()
    rows[700] = joined
    recording, signal = read(path, "I,II\n" + "\n".join(rows), rate=500, units="mV")
    assert np.isnan(signal).any(axis=1).nonzero()[0].tolist() == [700]
    assert noted(recording, "1 damaged row")


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (b"Dear diary,\nnothing\nhappened\ntoday\n", "no rows of numbers"),
        ((b"1," * 400 + b"\n") * 40, "too many columns"),
    ],
    ids=["prose", "beats"],
)
def test_other_files_get_a_cure(path, content, cure):
    with pytest.raises(InputError, match=cure):
        read(path, content, rate=500)


@pytest.mark.parametrize("text", ["", "time,II\n", "!\n!\n"])
def test_no_samples_is_no_error(path, text):
    assert np.isnan(read(path, text, **TOLD)[1]).all()


def test_damaged_text_never_raises_anything_else(path):
    rng = np.random.default_rng(0)
    texts = [text.encode()[:2500] for text in (*ONE_LEAD.values(), *TWO_LEADS.values())]
    alphabet = list(b'\n\n,;\t "!#-.:e09\0\xff')
    opened = 0
    for trial in range(150):
        content = bytearray(texts[trial % len(texts)])
        for at in rng.integers(0, rng.choice([60, len(content)]), rng.choice([2, 30])):
            content[at] = rng.choice(alphabet)
        try:
            read(path, bytes(content), rate=[None, 500][trial % 2])
            opened += 1
        except InputError as error:
            assert "\n" not in str(error)
    assert opened > 50
