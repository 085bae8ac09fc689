"""The decoders and encoders, away from any port."""

import struct
import tracemalloc

import numpy as np
import pytest

from beatwise.device.sources.frontends import PROFILES, get_profile, make_decoder, make_encoder
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, LEADS, MISSING, to_microvolts
from support.ecg import synthetic_ecg
from support.wire import complete, decode, encode

COUNTED = ["olimex", "cyton", "bitalino", "beatwise"]


def _signal(profile, seconds=2):
    signal_mv, _ = synthetic_ecg(seconds, profile.rate_hz, profile.leads)
    return to_microvolts(0.6 * signal_mv)


def _lines(text, name="ascii", from_start=False, **settings):
    decoder = make_decoder(get_profile(name).override(**settings), from_start=from_start)
    return decode(decoder, text), decoder


@pytest.mark.parametrize("name", PROFILES)
def test_what_is_encoded_comes_back_within_a_count(name):
    profile = complete(name)
    signal = _signal(profile)
    decoder = make_decoder(profile)
    got = decode(decoder, encode(profile, signal))
    assert got.dtype == np.int32 and got.shape == signal.shape
    step_uv = profile.uv_per_count if profile.limits else 0
    assert np.abs(got - signal).max() <= step_uv / 2 + 0.5
    assert decoder.lost_samples == decoder.skipped_bytes == 0


def _damage(data, rng):
    data = bytearray(data)
    at, size = rng.integers(len(data) // 4, 3 * len(data) // 4), rng.integers(1, 60)
    match rng.integers(4):
        case 0:
            data[at] ^= 1 << rng.integers(8)
        case 1:
            del data[at : at + size]
        case 2:
            data[at:at] = rng.bytes(size)
        case 3:
            data[at : at + size] = rng.bytes(size)
    return bytes(data)


@pytest.mark.parametrize("name", PROFILES)
def test_how_damaged_bytes_are_cut_up_changes_nothing(name):
    profile = complete(name)
    whole = encode(profile, _signal(profile)[:120], block=5)
    for seed in range(25):
        rng = np.random.default_rng(seed)
        data = _damage(_damage(whole, rng), rng)[rng.integers(40) :]
        at_once = decode(make_decoder(profile), data)
        assert len(at_once) > 40
        in_pieces = decode(make_decoder(profile), data, rng.integers(1, 70, len(data)))
        np.testing.assert_array_equal(in_pieces, at_once)


@pytest.mark.parametrize("name", PROFILES)
def test_random_bytes_give_no_samples_and_take_no_memory(name):
    rng = np.random.default_rng(1)
    decoder = make_decoder(complete(name))
    assert not len(decoder.feed(rng.bytes(4096)))
    tracemalloc.start()
    for filler in [None] * 20 + [b"5", b"\0", b"\xff"] * 30:
        assert not len(decoder.feed(filler * 4096 if filler else rng.bytes(4096)))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 50_000


def test_a_thousand_corruptions_of_our_frame_let_no_wrong_sample_through():
    profile = complete("beatwise")
    signal = _signal(profile)[:200]
    whole = encode(profile, signal, block=5)
    marked = 0
    for seed in range(1000):
        got = decode(make_decoder(profile), _damage(whole, np.random.default_rng(seed)))
        assert got.shape == signal.shape
        assert ((got == signal) | (got == MISSING)).all()
        marked += (got == MISSING).any()
    assert marked > 950


def test_a_thousand_flipped_bits_or_lost_bytes_of_a_bitalino_let_no_wrong_sample_through():
    profile = complete("bitalino")
    whole = encode(profile, _signal(profile)[450:550])
    clean = decode(make_decoder(profile), whole)
    for seed in range(1000):
        rng = np.random.default_rng(seed)
        data, at = bytearray(whole), rng.integers(60, 200)
        if seed % 2:
            data[at] ^= 1 << rng.integers(8)
        else:
            del data[at : at + rng.integers(1, 20)]
        got = decode(make_decoder(profile), bytes(data))
        assert got.shape == clean.shape and (got == MISSING).any()
        assert ((got == clean) | (got == MISSING)).all()


@pytest.mark.parametrize("name", COUNTED)
def test_a_counter_that_jumps_keeps_every_sample_in_its_place(name):
    profile = complete(name)
    signal = _signal(profile)[:100]
    encoder = make_encoder(profile)
    frames = [encoder.encode(row[None]) for row in signal]
    clean = decode(make_decoder(profile), b"".join(frames))
    decoder = make_decoder(profile)
    got = decode(decoder, b"".join(frames[:40] + frames[50:]))
    lost = (got == MISSING).all(axis=1)
    assert lost[40:50].all() and lost.sum() == decoder.lost_samples <= 12
    np.testing.assert_array_equal(got[~lost], clean[~lost])


def test_half_a_line_is_never_a_sample():
    for from_start in False, True:
        got, _ = _lines(b"12\r\n" + b"512\r\n" * 10 + b"51", units="uV", from_start=from_start)
        assert got.ravel().tolist() == [512] * 10


def test_the_first_line_of_a_file_is_kept():
    got, _ = _lines(b"".join(b"0.%03d\n" % n for n in range(10)), from_start=True)
    assert got.ravel().tolist() == list(range(10))


def test_a_damaged_line_and_its_remainder_are_marked():
    got, decoder = _lines(b"\n" + b"512\n" * 8 + b"5\xfe\n12\n512\n1 2\n512\n", units="uV")
    assert got.ravel()[8:].tolist() == [MISSING, MISSING, 512, MISSING, 512]
    assert decoder.lost_samples == 3


def test_lead_off_and_counts_of_an_ad8232():
    got, _ = _lines(b"\n" + b"!\r\n" * 8 + b"512\r\n1023\r\n512512\r\n0\r\n", "ad8232")
    assert got.ravel().tolist() == [LEAD_OFF] * 8 + [0, 1497, MISSING, -1500]


@pytest.mark.parametrize(
    ("header", "line", "settings", "leads", "values"),
    [
        (b"", b"0.1,-0.2", {}, ("ECG", "ECG2"), [100, -200]),
        (b"ii, AVF\n", b"0.1; -0.2;", {}, ("II", "aVF"), [100, -200]),
        (b"# a comment\n", b"I:0.1\tII: 2e-1", {}, ("I", "II"), [100, 200]),
        (b"Ready.\n", b"91234 0.5", {"leads": ["-", "MLII"]}, ("II",), [500]),
        (b"", b"nan,!,1", {"units": "V"}, ("ECG", "ECG2", "ECG3"), [MISSING, LEAD_OFF, 10**6]),
        (b"", b"0.1," * 12, {}, LEADS, [100] * 12),
        (b"", b"300", {"scale": -2.0}, ("ECG",), [-600]),
    ],
)
def test_forms_of_a_line(header, line, settings, leads, values):
    got, decoder = _lines(b"\n" + header + (line + b"\n") * 9, **settings)
    assert decoder.profile.leads == leads and decoder.profile.scale_known
    assert got.tolist() == [values] * 9


def test_raw_counts_are_not_taken_for_millivolts():
    assert not _lines(b"512\n" * 10)[1].profile.scale_known


def test_the_wrong_number_of_leads_is_named():
    with pytest.raises(InputError, match=r"3 numbers.*--leads"):
        _lines(b"1,2,3\n" * 10, leads=["I", "II"])


def test_bitalino_frames_from_the_protocol_description():
    profile = get_profile("bitalino")
    signal = profile.to_microvolts([[512]] * 5 + [[1023]])
    data = make_encoder(profile).encode(signal)
    assert (data[:3].hex(), data[-3:].hex()) == ("00080e", "fc0f56")


def _openview(kind, payload, footer=b"\x00\x0b"):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + footer


@pytest.mark.parametrize(
    ("name", "frame", "microvolts"),
    [
        ("ads1292r", _openview(2, struct.pack("<hhHHx", -40, 7, 12, 60)), [[-985]]),
        ("ads1292r", _openview(2, struct.pack("<hhHH", 2600, 7, 60, 12), b"\x0b"), [[1000]]),
        # The data sheet's example: code 0x3F96B is -0.64 mV.
        ("max30003", _openview(2, struct.pack("<III", 0xFE5A0003, 800, 75)), [[-643]]),
        ("max30003", _openview(2, struct.pack("<iII", -1685 << 6 | 0x17, 800, 75)), [[-643]]),
        ("ads1293", _openview(2, struct.pack("<3i", -6117, 6117, 12234)), [[-1000, 1000, 2000]]),
        ("ads1293", _openview(2, struct.pack("<3i", 6400000, 0, -8388608)), [[0, -685714, 213065]]),
        ("healthypi", _openview(2, struct.pack("<h18x", -5)), [[-5]]),
        ("healthypi", _openview(2, struct.pack("<i18x", 70000)) + _openview(4, bytes(19)), [[7e4]]),
        ("healthypi", _openview(3, struct.pack("<8i18x", *range(8))), [[n] for n in range(8)]),
    ],
)
def test_openview_payloads(name, frame, microvolts):
    got = decode(make_decoder(get_profile(name)), b"Initialization is done\r\n" + frame * 4)
    assert got.tolist() == microvolts * 4


def test_an_openview_frame_that_lost_bytes_is_marked():
    frame = _openview(2, struct.pack("<h7x", 40))
    got = decode(make_decoder(get_profile("ads1292r")), frame * 4 + frame[:6] + frame * 4)
    assert got.ravel().tolist() == [985] * 4 + [MISSING] + [985] * 4


def test_the_olimex_capture(captures_dir):
    data = (captures_dir / "olimex_p2_packets_nsr.bin").read_bytes()
    profile = get_profile("olimex").override(rate=125, scale=1.0)
    got = decode(make_decoder(profile), data).ravel()
    # After the board's last reset, the capture is whole packets.
    tail = data[data.index(b"logged.\r\n") + 9 :]
    words = [struct.unpack_from(">H", tail, at + 4)[0] for at in range(0, len(tail) - 16, 17)]
    assert len(words) > 6300
    assert (got[-len(words) :] + 512).tolist() == words
    assert np.count_nonzero(np.diff((got == MISSING).astype(int)) == 1) == 3


@pytest.mark.parametrize(
    ("name", "settings", "flag"),
    [
        ("cyton", {"units": "mV"}, "--scale"),
        ("cyton", {"leads": LEADS}, "--leads"),
        ("bitalino", {"rate": 500}, "--rate"),
        ("ascii", {"rate": 5}, "--rate"),
        ("ascii", {"scale": 0}, "--scale"),
        ("ascii", {"baud": 0}, "--baud"),
        ("ascii", {"leads": ["-"]}, "--leads"),
        ("ascii", {"highpass": float("nan")}, "--highpass"),
        ("ecg9000", {}, "--frontend"),
    ],
)
def test_impossible_settings_name_their_flag(name, settings, flag):
    with pytest.raises(InputError, match=flag):
        make_decoder(get_profile(name).override(**settings))
