"""Vendors' exports, the choice of channels, and the scale."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beatwise.device.sources.frontends import get_profile, make_encoder
from beatwise.errors import InputError
from beatwise.kernels.samples import LEADS, to_microvolts
from support.files import ecg_mv, gaps_s, lines, noted, read

SIGNAL = ecg_mv(8, 250, ("I", "II", "V1"))
MV = SIGNAL[:, 1]
UV = 1000 * MV
N = np.arange(len(MV))
NOISE = np.random.default_rng(0).normal(0, 1, len(MV))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ecg.txt"


@pytest.mark.parametrize(
    ("rate", "lead", "unit", "mark", "rate_hz"),
    [
        ("Sample Rate,512 hertz", "Lead,Lead I", "Unit", ".", 512),
        ("Messrate,512 Hertz", "Ableitung,Ableitung I", "Einheit", ",", 512),
        ('Messrate,"511,422 Hertz"', "Ableitung,Ableitung I", "Einheit", ",", 511.422),
        ("Fréquence d'échantillonnage,512\xa0hertz", "Dérivation,Dérivation I", "Unité", ",", 512),
        (
            "Frecuencia de muestreo,512,922 hercios",
            "Derivación,Derivación I",
            "Unidad",
            ",",
            512.922,
        ),
        ("サンプルレート,513.406ヘルツ", "リード,リードI", "単位", ".", 513.406),
        ("采样速率,512赫兹", "导联,导联I", "单位", ".", 512),
        ("Näytteenottotaajuus,512 hertsiä", "Kytkentä,Kytkentä I", "Yksikkö", ",", 512),
    ],
)
def test_apple_watch(path, rate, lead, unit, mark, rate_hz):
    header = (
        'Name,Erika Mustermann\nDate of Birth,"12.08.1964"\nRecorded Date,2024-05-01 07:30:12\n'
        f'Symptoms,\nSoftware Version,1.90\nDevice,"Watch6,2"\n{rate}\n\n\n{lead}\n{unit},µV\n\n'
    )
    values = lines("{:g}", (UV + NOISE / 10).round(3)).replace(".", mark)
    recording, signal = read(path, header + values)
    assert (recording.format.rate_hz, recording.format.leads) == (rate_hz, ("I",))
    assert_array_equal(signal[:, 0], MV)
    padded = lines("{},,", (header + values).splitlines())  # as a spreadsheet saves it again
    assert_array_equal(read(path, padded)[1], signal)
    assert "Mustermann" not in repr(recording) and "1964" not in repr(recording.notes)


def test_a_name_over_the_columns_is_never_repeated(path):
    text = "Erika Mustermann,12.08.1964 f\n" + lines("{},{}", MV, MV)
    recording, _ = read(path, text, rate=250)
    assert recording.format.leads == ("ECG", "ECG2")
    with pytest.raises(InputError, match="has channel 1, channel 2:"):
        read(path, rate=250, leads=["I", "II", "III"])


def test_polar_goes_by_the_sensor_clock(path):
    phone = [f"2024-07-26T21:56:{10 + i // 73 * 0.55:06.3f}" for i in N]
    rows = lines("{};{};{:.6f};{:.0f}", phone, 599636646177065964 + N * 7692308, N * 7.692308, UV)
    recording, signal = read(
        path, "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n" + rows
    )
    assert (recording.format.rate_hz, recording.format.leads) == (130, ("ecg",))
    assert_array_equal(signal[:, 0], MV)


@pytest.mark.parametrize(
    ("device", "bits", "range_mv"), [("bitalino_rev", 10, 3), ("biosignalsplux", 16, 3 / 1.019)]
)
def test_opensignals(path, device, bits, range_mv):
    facts = {"device": device, "sensor": ["EDA", "ECG"], "column": ["nSeq", "DI", "A1", "A2"]}
    facts |= {"sampling rate": 250, "resolution": [4, 1, bits, bits]}
    counts = np.rint((MV / range_mv + 0.5) * 2**bits).astype(int)
    header = f"# OpenSignals Text File Format\n# {json.dumps({'00:07': facts})}\n# EndOfHeader\n"
    rows = lines("{}\t0\t{}\t{}\t", N % 16, counts[::-1], counts)
    recording, signal = read(path, header + rows, leads=["II"])
    assert recording.format.rate_hz == 250
    assert_allclose(signal[:, 0], MV, atol=0.002)
    converted = header + lines("{}\t0\t{}\t{}\t", N % 16, counts[::-1], MV)
    for options in ({}, {"units": "mV"}):
        assert_array_equal(read(path, converted, **options)[1][:, 0], MV)


CYTON = [
    N % 256,
    9 * NOISE,
    UV,
    *[np.full(len(N), -187500.02)] * 6,
    *[NOISE.round(1) * (N % 10 == 0)] * 3,
]
STAMPS = 1.7e9 + N // 120 * 0.48
GUI = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
EXG = "".join(f"EXG Channel {i}, " for i in range(8)) + "Accel Channel 0, " * 3
OPENBCI = {
    "GUI 5": f"{GUI}Sample Index, {EXG}Timestamp, Timestamp (Formatted)\n"
    + lines("{:.2f}, " * 13 + "2023-11-14 22:13:{:06.3f}", *CYTON, STAMPS, STAMPS % 60),
    "GUI 3": "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
    + lines("{}" + ", {:.2f}" * 11, *CYTON),
    "BrainFlow": lines("{:f}\t" * 12 + "0.0\t" * 10 + "{:f}\t0.0", *CYTON, STAMPS),
}


@pytest.mark.parametrize("text", OPENBCI.values(), ids=OPENBCI)
def test_openbci_finds_the_channel_with_beats(path, text):
    recording, signal = read(path, text)
    assert (recording.format.rate_hz, recording.format.leads) == (250, ("EXG Channel 1",))
    assert_array_equal(signal[:, 0], MV)
    assert noted(read(path, leads=["II"])[0], "EXG Channel 1 is II")


@pytest.mark.parametrize("header", [f"{GUI}Sample Index, {EXG}{'Other, ' * 10}Timestamp, x\n", ""])
@pytest.mark.parametrize(
    "lost", [[(1000, 282)], [(2050, 256)], [(700, 40), (2000, 9), (3333, 250), (5000, 530)]]
)
def test_a_counter_outranks_a_hosts_stamps(path, header, lost):
    uv = 1000 * ecg_mv(30, 250)[:, 0]
    rows = np.delete(np.arange(len(uv)), np.concatenate([np.r_[at : at + n] for at, n in lost]))
    stamps = 1.7e9 + rows // 120 * 0.48 + np.random.default_rng(0).uniform(0, 0.03, 99)[rows // 120]
    row = "{}\t{:f}\t" + "0.0\t" * 20 + "{:f}\t0.0"
    recording, signal = read(path, header + lines(row, rows % 256, uv[rows], stamps), leads="2=II")
    assert (recording.format.rate_hz, len(signal)) == (250, len(uv))
    assert_array_equal(signal[~np.isnan(signal)], uv[rows] / 1000)
    gaps = [[at / 250, (at + n) / 250] for at, n in lost]
    # A whole turn of the counter leaves no mark in it, so only the stamps can place it.
    assert_allclose(gaps_s(recording, signal), gaps, atol=0.48 * (lost[0][1] == 256))


@pytest.mark.parametrize(
    ("heading", "leads", "named", "columns"),
    [
        ("V1,ii,AVF", None, ("V1", "II", "aVF"), [0, 1, 2]),
        ("I,II,V1", ["II"], ("II",), [1]),
        ("I,II,V1", ["V1", "I"], ("V1", "I"), [2, 0]),
        ("I,II,V1", ["1=II", "2=I"], ("II", "I"), [0, 1]),
        ("a,b,c", ["I", "-", "V1"], ("I", "V1"), [0, 2]),
        ("a,b,c", ["b=II"], ("II",), [1]),
        ("pleth,ECG,resp", ["II"], ("II",), [1]),
        ("Zach,ECG2,Ava", ["1=", "2=", "3="], ("ECG", "ECG2", "ECG3"), [0, 1, 2]),
        ("p,q,r", None, ("ECG", "ECG2", "ECG3"), [0, 1, 2]),
        ("p,q,r", ["ECG"], ("ECG",), [0]),
        ("I,II,V1", ["ECG"], ("ECG",), [0]),
        ("p,q,r", ["ECG2=II"], ("II",), [1]),
        ("p,q,r", ["channel 3"], ("ECG",), [2]),
        ("resp,q,pleth", ["ECG"], ("ECG",), [1]),
    ],
)
def test_leads(path, heading, leads, named, columns):
    text = f"{heading}\n" + lines("{},{},{}", *SIGNAL.T)
    recording, signal = read(path, text, rate=250, leads=leads, units="mV")
    assert recording.format.leads == named
    assert_array_equal(signal, SIGNAL[:, columns])


def test_no_lead_is_suggested_blindly(path):
    recording, _ = read(path, lines("{}", MV), rate=250, units="mV")
    assert noted(recording, "a watch are lead I") and not noted(recording, "--leads II")


@pytest.mark.parametrize(("name", "modified"), [("MLII", True), ("II", False)])
def test_a_modified_lead_is_said(path, name, modified):
    recording, _ = read(path, f"{name}\n" + lines("{}", MV), rate=250, units="mV")
    assert recording.format.leads == ("II",) and noted(recording, "modified lead") == modified


def test_twelve_nameless_columns_are_named_only_if_the_limb_leads_fit(path):
    twelve, row = ecg_mv(4, 250, LEADS).T, ",".join(["{}"] * 12)
    recording, _ = read(path, lines(row, *twelve), rate=250)
    assert recording.format.leads == LEADS and noted(recording, "standard order")
    recording, _ = read(path, lines(row, *twelve[[0, 1, 2, 3, 5, 4, *range(6, 12)]]), rate=250)
    assert not set(recording.format.leads) & set(LEADS)


@pytest.mark.parametrize("leads", [["II"], ["I", "I", "II"], ["9=II"], ["-", "-", "-"]])
def test_leads_that_do_not_fit(path, leads):
    with pytest.raises(InputError, match="--leads"):
        read(path, lines("{},{},{}", *SIGNAL.T), rate=250, leads=leads)


@pytest.mark.parametrize(("factor", "unit"), [(1, "mV"), (1e-3, "V")])
def test_a_unit_that_the_values_imply_is_said(path, factor, unit):
    recording, signal = read(path, "II\n" + lines("{:.6f}", MV * factor), rate=250)
    assert_array_equal(signal[:, 0], MV)
    assert noted(recording, f"Inferred {unit} ")


UNSCALED = {
    "counts": np.rint(512 + UV / 3),
    "signed counts": np.rint(UV / 4.88),
    "an amplifier's volts": 1.65 + 1.1 * MV,
    "standardised": (MV - MV.mean()) / MV.std(),
    "from 0 to 1": (MV - MV.min()) / np.ptp(MV),
    "over its peak": MV / MV.max(),
}


@pytest.mark.parametrize("values", UNSCALED.values(), ids=UNSCALED)
def test_any_other_scale_stays_unknown(path, values):
    recording, signal = read(path, "II\n" + lines("{}", values), rate=250)
    assert not recording.format.scale_known and noted(recording, "--units")
    assert 1 < np.ptp(signal) < 2


def test_scale_and_highpass_flags(path):
    recording, signal = read(path, lines("{}", UV / 2), rate=250, scale=2, highpass=7)
    assert_array_equal(signal[:, 0], MV)
    assert recording.format.highpass_hz == 7


def test_a_profile_scales_counts_only(path):
    recording, _ = read(path, lines("{}", UNSCALED["counts"]), frontend="bitalino")
    assert recording.format == get_profile("bitalino").format()
    assert noted(recording, "usual 1000 Hz") and noted(recording, "usual wiring")
    with pytest.raises(InputError, match="--rate"):
        read(path, frontend="ad8232")
    recording, _ = read(path, lines("{}", 7.5 + MV), rate=250, frontend="ad8232")
    assert not recording.format.scale_known and noted(recording, "give --scale")


VOLTS = 1.65 + 1.1 * MV
AD8232 = {
    "an Uno": ("", np.rint(VOLTS / 5 * 1024), {}),
    "12 bits": ("", np.rint(VOLTS / 3.3 * 4096), {}),
    "16 bits": ("", np.rint(VOLTS / 3.3 * 65536), {}),
    "volts": ("", VOLTS, {}),
    "stated volts": ("out (V)\n", VOLTS, {}),
    "stated millivolts": ("out (mV)\n", np.rint(1000 * VOLTS), {}),
    "told volts": ("", VOLTS, {"units": "V"}),
    "already at the skin": ("ecg (mV)\n", MV, {}),
}


@pytest.mark.parametrize(("heading", "values", "options"), AD8232.values(), ids=AD8232)
def test_an_ad8232_on_any_converter(path, heading, values, options):
    _, signal = read(path, heading + lines("{}", values), rate=250, frontend="ad8232", **options)
    assert_allclose(signal[:, 0], MV, atol=0.003)


@pytest.mark.parametrize("frontend", ["cyton", "beatwise", "ads1292r"])
def test_captured_bytes(path, frontend):
    profile = get_profile(frontend).override(rate=250, leads=["II"])
    encoder = make_encoder(profile)
    content = encoder.encode(to_microvolts(MV[:, None])) + encoder.end()
    _, signal = read(path, content, frontend=frontend, rate=250, leads=["II"])
    assert_allclose(signal[:1990, 0], MV[:1990], atol=0.013)
    with pytest.raises(InputError, match="no olimex samples"):
        read(path, frontend="olimex")
