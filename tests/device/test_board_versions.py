"""Boards as they are sold: each version of a sketch, and what happens as the port opens."""

import struct
import termios
import time

import numpy as np
import pytest

from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import PROFILES, get_profile, make_decoder, make_encoder
from beatwise.device.sources.frontends.variants import as_variant, variants
from beatwise.device.sources.playlist import fit
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING
from support.live import Watch, Wire, ecg_uv, simulated, until
from support.wire import decode, encode

VARIANTS = [(name, variant) for name in PROFILES for variant in variants(PROFILES[name])]


def _frames(layout, rows):
    payloads = [struct.pack(layout, *row) for row in rows]
    return b"".join(b"\x0a\xfa%c\0\2%b\0\x0b" % (len(payload), payload) for payload in payloads)


def _read(name, data, **settings):
    decoder = make_decoder(get_profile(name).override(**settings))
    return decode(decoder, data), decoder


@pytest.mark.parametrize(("name", "variant"), VARIANTS)
def test_each_variant_is_recognised_from_its_bytes(name, variant):
    played = as_variant(get_profile(name), variant)
    signal = ecg_uv(5, played.rate_hz, played.leads) // 2
    decoder = make_decoder(get_profile(name))
    got = decode(decoder, encode(played, signal), [100, 3, 2000])
    assert np.abs(got - signal).max() <= max(2, played.uv_per_count * bool(played.limits))
    assert decoder.profile.format() == played.format()
    assert len(decoder.notes) == (name != "healthypi")


def test_an_unknown_variant_is_refused():
    with pytest.raises(InputError, match="--variant one of first, current"):
        as_variant(get_profile("max30003"), "uno")


def test_the_scale_that_two_ads1292r_sketches_dispute_is_never_claimed():
    signal = ecg_uv(4, 125)[:, 0]
    for uv_per_count, heart_rate in (24.6, 0), (24.6, 72), (1.54, 0):
        data = _frames("<h4xHx", [(round(uv / uv_per_count), heart_rate) for uv in signal])
        got, decoder = _read("ads1292r", data)
        assert not decoder.profile.scale_known and f"--scale {uv_per_count}" in decoder.notes[0]
        assert np.abs(got[:, 0] - signal).max() < 15
        got, decoder = _read("ads1292r", data, scale=2 * uv_per_count)
        assert decoder.profile.scale_known and np.abs(got[:, 0] - 2 * signal).max() < 30


def test_a_sketch_that_starts_flat_is_recognised_later_behind_a_gap():
    signal = ecg_uv(8, 125)[:, 0]
    data = _frames("<h7x", [(0,)] * 300 + [(round(uv / 1.54),) for uv in signal])
    got = _read("ads1292r", data)[0][:, 0]
    assert np.flatnonzero(got == MISSING).tolist() == [499]
    assert np.abs(got[500:] - signal[200:]).max() < 3


def test_a_read_of_the_max30003s_empty_fifo_is_no_sample():
    words = [100 << 6 | 0x07, 0x37, -100 << 6 | 0x17] * 20
    got, _ = _read("max30003", _frames("<i8x", [(word,) for word in words]))
    assert got.ravel().tolist() == [38, -38] * 20


def test_what_the_user_gives_outranks_the_sketch():
    data = _frames("<3i", [(-10, 20, 30)] * 40)
    got, decoder = _read("ads1293", data, leads=["-", "V5"], rate=400, scale=2.0)
    assert decoder.profile.format() == SignalFormat(400, ("V5",)) and (got == 40).all()


def test_lead_iii_is_never_passed_on_as_v1():
    data = _frames("<3i", [(0, 0, 0)] * 40 + [(-10, 20, 30)] * 80)
    with pytest.raises(InputError, match="actually sends leads I,II,III"):
        _read("ads1293", data)
    assert len(_read("ads1293", data, leads=["I", "II", "III"])[0]) == 120


def test_the_current_ads1293_is_found_at_its_own_baud_rate():
    played = as_variant(get_profile("ads1293"), "current")
    signal, wire = ecg_uv(30, 200, played.leads), Wire()
    with Watch(wire.path, frontend="ads1293") as watch:
        wire.await_client()
        assert wire.speed == termios.B57600
        wire.send(b"\xf8\x80" * 600)
        until(lambda: wire.speed == termios.B115200)
        wire.send(encode(played, signal))
        wire.unplug()
    assert watch.session.format == played.format() and watch.said("current ADS1293 sketch")
    assert np.abs(watch.signal - signal).max() <= 2


def test_the_cytons_unused_channels_are_turned_off():
    profile = get_profile("cyton").override(leads=["-", "I", "II"])
    board, signal = make_encoder(profile), ecg_uv(1, 250, ("I", "II"))
    every = get_profile("cyton").override(leads=[f"c{n}" for n in range(8)])
    assert decode(make_decoder(every), board.encode(signal))[:, 0].max() < -180_000
    for command in make_decoder(profile).start_commands():
        board.command(command.send)
    got = decode(make_decoder(every), board.encode(signal))
    np.testing.assert_array_equal(got[:, 1:3], signal)
    assert not got[:, [0, 3, 4, 5, 6, 7]].any()


@pytest.mark.parametrize(("frontend", "real_hz"), [("ascii", 250), ("ad8232", 500)])
def test_old_bytes_and_a_reset_do_not_spoil_the_rate(frontend, real_hz):
    counts = get_profile("ad8232").to_counts(ecg_uv(40, real_hz) // 2)
    pieces, wire = [b"%d\r\n" % count for count in counts.ravel()], Wire()
    with Watch(wire.path, frontend=frontend) as watch:
        wire.await_client()
        wire.send((b"900\r\n" * 30)[-128:])
        time.sleep(1.7)
        # A busy machine may need a second measurement.
        while pieces and not watch.session:
            wire.pace(pieces[: 5 * real_hz], real_hz)
            del pieces[: 5 * real_hz]
        wire.unplug()
    assert watch.said("dropped 128 bytes") and watch.events[-1].gaps == 0
    assert watch.session.format.rate_hz == pytest.approx(real_hz, rel=0.02)
    assert watch.events[-1].heart_rate_bpm == pytest.approx(72, abs=3)


def test_in_real_time_the_simulator_resets_as_an_arduino_does():
    profile = get_profile("olimex")
    signal = ecg_uv(2) // 2
    with simulated(profile, signal, 250) as path:
        watch = Watch(path, frontend="olimex", trust_rate=True).wait()
    assert watch.said("dropped 128 bytes") and np.abs(watch.signal - signal).max() <= 2


def test_the_simulator_takes_away_an_offset_as_the_boards_high_pass_does():
    signal = np.repeat(np.array([[-900], [100]], np.int32), 750, axis=0)
    signal[300:400] = LEAD_OFF
    played = fit(get_profile("ad8232"), SignalFormat(250, ("I",)), lambda: np.split(signal, 5))[1]
    got = np.concatenate(list(played()))[:, 0]
    assert (got[300:400] == LEAD_OFF).all() and not got[:300].any() and not got[400:750].any()
    expected = 1000 * np.exp(-2 * np.pi * 0.5 * np.arange(1, 751) / 250)
    assert np.abs(got[750:] - expected).max() <= 1
