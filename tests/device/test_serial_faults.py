"""What goes wrong on a serial line, done to a real pseudo-terminal."""

import errno
import itertools
import os
import socket
import termios
import threading
import time

import numpy as np
import pytest
import serial

from beatwise.device.recorder import Recorder, find_sessions
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import PROFILES, get_profile, make_decoder, make_encoder
from beatwise.device.sources.playlist import fit, repeated
from beatwise.device.sources.serial.link import Port
from beatwise.device.sources.serial.port_probe import probe
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING
from support.live import Watch, Wire, ecg_uv, lines, simulated, until
from support.wire import complete, decode, encode

ASCII = {"rate": 250, "leads": ["II"]}


@pytest.mark.parametrize("name", PROFILES)
def test_each_simulator_is_read_whole_from_its_first_sample(name):
    profile = complete(name)
    signal = ecg_uv(8, profile.rate_hz, profile.leads) // 2
    settings = {"rate": 500, "leads": profile.leads} if name == "ascii" else {}
    with simulated(profile, signal, profile.rate_hz, speed=200) as path:
        watch = Watch(path, frontend=name, **settings).wait()
    expected = decode(make_decoder(profile), encode(profile, signal))
    np.testing.assert_array_equal(watch.signal, expected)
    assert watch.session.format == profile.format()
    assert watch.events[-1].heart_rate_bpm == pytest.approx(72, abs=2)


def test_a_recording_is_fitted_to_the_board_that_plays_it():
    signal = ecg_uv(2, 250, ("II", "III", "V1"))
    signal[7, 1], signal[9, 2] = LEAD_OFF, MISSING
    format = SignalFormat(250, ("II", "III", "V1"))
    profile, played = fit(get_profile("ads1293"), format, lambda: [signal])
    expected = np.column_stack([signal[:, 0] - signal[:, 1], signal[:, 0], signal[:, 2]])
    expected[7, 0] = LEAD_OFF
    np.testing.assert_array_equal(next(played()), expected)
    profile, played = fit(
        get_profile("bitalino"), SignalFormat(360, ("V5",)), lambda: [signal[:, :1]]
    )
    assert profile.wiring == ("-", "V5")
    assert len(list(itertools.islice(repeated(played)(), 3))) == 3


def test_a_board_that_resets_gives_silence_then_junk_then_half_a_line():
    wire, signal = Wire(), ecg_uv(6)
    with Watch(wire.path, **ASCII) as watch:
        wire.await_client()
        time.sleep(0.5)
        wire.send(b"0.5\n0.5\n" + np.random.default_rng(0).bytes(700) + b"\xf0\n51\n")
        wire.send(lines(signal))
        wire.unplug()
    np.testing.assert_array_equal(watch.signal, signal)


def test_a_stream_joined_in_mid_line():
    wire = Wire()
    with Watch(wire.path, units="uV", **ASCII) as watch:
        wire.await_client()
        wire.send(b"12\r\n" + b"512\r\n" * 2000 + b"51")
        wire.unplug()
    assert watch.signal.ravel().tolist() == [512] * 2000


def test_lost_and_damaged_packets_are_counted_and_marked():
    profile = get_profile("olimex")
    data = encode(profile, ecg_uv(10) // 2)
    wire = Wire()
    with Watch(wire.path, frontend="olimex") as watch:
        wire.await_client()
        wire.send(data[5 : 17 * 1000 + 3] + data[17 * 1100 : 17 * 2000] + b"\0" + data[17 * 2000 :])
        wire.unplug()
    lost = watch.signal[:, 0] == MISSING
    assert np.flatnonzero(lost).tolist() == [*range(998, 1099), 1998]
    clean = decode(make_decoder(profile), data)[1:]
    np.testing.assert_array_equal(watch.signal[~lost], clean[~lost])
    assert watch.said("lost or damaged")[-1].details["lost_samples"] == 102
    assert watch.only("gap")[0].time_s == pytest.approx(4, abs=0.1)


def test_a_cable_pulled_and_put_back(tmp_path):
    signal = ecg_uv(8)
    wire = Wire(tmp_path / "port")
    with Watch(wire.path, sinks=[Recorder(tmp_path)], **ASCII) as watch:
        wire.await_client()
        wire.send(b"\n" + lines(signal) + b"0.5")
        wire.unplug()
        until(lambda: watch.only("gap"))
        wire = Wire(tmp_path / "port")
        wire.await_client()
        wire.send(b"12\n" + lines(signal))
        until(lambda: len(watch.only("beat")) >= 15)
        wire.unplug()
        watch.monitor.stop()
    assert watch.said("disconnected") and watch.said("connected again")
    (session,) = find_sessions(tmp_path)
    stored = np.concatenate(list(session.blocks()))
    np.testing.assert_array_equal(stored[: len(signal)], signal)
    assert (stored[len(signal) :][:250] == MISSING).all()
    after = stored[len(signal) :]
    np.testing.assert_array_equal(after[after != MISSING], signal[1:, 0])


def test_a_board_that_goes_silent_for_good_still_reaches_the_duration():
    wire = Wire()
    with Watch(wire.path, duration=7, **ASCII) as watch:
        wire.await_client()
        wire.send(b"\n" + lines(ecg_uv(6)))
    wire.unplug()
    assert len(watch.signal) == 7 * 250 and (watch.signal[1500:] == MISSING).all()
    assert watch.events[-1].gaps == 1


def _garbled():
    """Roughly what a UART at the wrong speed makes of anything."""
    return bytes(np.random.default_rng(0).choice([0, 0x80, 0xF8, 0xFE, 0x78], 600).tolist())


@pytest.mark.parametrize(
    ("frontend", "data", "words"),
    [
        ("ascii", b"", "nothing came from"),
        ("ascii", _garbled(), r"baud rate \(115200\).*beatwise ports"),
        ("ascii", b"7" * 2_000_000, "no valid ascii data"),
        ("ascii", encode(get_profile("olimex"), ecg_uv(1)), "try --frontend olimex"),
        ("olimex", b"512\r\n" * 200, "try --frontend ascii or ad8232"),
        ("ad8232", b"13200\r\n" * 200, "rest near 13200.*give --scale"),
        ("cyton", b"Failure: Communications timeout$$$", "switch the board to PC"),
    ],
    ids=["silence", "baud", "no-newline", "olimex", "text", "converter", "board-off"],
)
def test_what_cannot_be_read_is_named_in_one_line(frontend, data, words):
    wire = Wire()
    watch = Watch(wire.path, frontend=frontend, wait=60 if data else 0.2)
    wire.await_client()
    wire.send(data)
    if data:
        wire.unplug()
    with pytest.raises(InputError, match=words) as caught:
        watch.wait()
    assert "\n" not in str(caught.value)
    if not data:
        wire.unplug()


def test_a_port_that_is_busy_missing_or_forbidden(tmp_path, monkeypatch):
    wire = Wire()
    with serial.Serial(wire.path, exclusive=True), pytest.raises(InputError, match="busy: close"):
        Watch(wire.path).wait()
    with pytest.raises(InputError, match=r"no such port.*beatwise ports"):
        Watch(str(tmp_path / "ttyUSB9")).wait()
    with pytest.raises(InputError, match="not a serial port"):
        Watch(os.devnull).wait()
    os.chmod(wire.path, 0)
    if os.geteuid() == 0:
        # Nothing is forbidden to root.
        def refuse(*arguments):
            raise PermissionError(errno.EACCES, "Permission denied")

        monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(InputError, match=r"no permission.*dialout"):
        Watch(wire.path).wait()
    wire.unplug()


def test_the_real_rate_is_measured_reported_and_used():
    pieces = lines(ecg_uv(30, 200)).splitlines(keepends=True)
    wire = Wire()
    with Watch(wire.path, **ASCII) as watch:
        wire.await_client()
        # On a busy machine the first measurement may be too unsteady, and a later one corrects it.
        while pieces and not watch.said("Hz, not") + watch.said("using the measured"):
            wire.pace(pieces[:1000], 200)
            del pieces[:1000]
        wire.unplug()
    *_, report = [e for e in watch.only("status") if "measured_hz" in (e.details or ())]
    assert report.details["measured_hz"] == pytest.approx(200, rel=0.02)
    last = [beat for beat in watch.only("beat") if beat.rr_s][-1]
    if watch.said("using the measured"):
        assert watch.session.format.rate_hz == report.details["measured_hz"]
        assert 60 / last.rr_s == pytest.approx(72, abs=4)


def test_an_ad8232_reports_lead_off():
    counts = get_profile("ad8232").to_counts(ecg_uv(6, 192))
    text = b"".join(b"%d\r\n" % count for count in counts.ravel())
    wire = Wire()
    with Watch(wire.path, frontend="ad8232") as watch:
        wire.await_client()
        wire.send(b"\r\n" + text * 2 + b"!\r\n" * 400 + text)
        wire.unplug()
    assert (watch.signal == LEAD_OFF).any()
    assert [gap.cause for gap in watch.only("gap")] == ["lead-off"]


def _serve(talk):
    server = socket.create_server(("127.0.0.1", 0))

    def serve():
        with server, server.accept()[0] as client:
            talk(client)

    threading.Thread(target=serve, daemon=True).start()
    return server.getsockname()[1]


def test_a_socket_that_plays_a_recording_and_hangs_up():
    signal = ecg_uv(8)
    port = _serve(lambda client: client.sendall(b"\n" + lines(signal)))
    watch = Watch(f"socket://127.0.0.1:{port}", **ASCII).wait()
    np.testing.assert_array_equal(watch.signal, signal)
    with pytest.raises(InputError, match="refused"):
        Watch(f"socket://127.0.0.1:{port}", **ASCII).wait()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_rfc2217_server():
    from serial import rfc2217

    signal, board = ecg_uv(6), serial.serial_for_url("loop://")

    def talk(client):
        manager = rfc2217.PortManager(board, client.makefile("wb", buffering=0))
        sent = False
        while data := client.recv(1024):
            list(manager.filter(data))
            if board.baudrate == 57600 and not sent:
                client.sendall(b"".join(manager.escape(b"\n" + lines(signal))))
                sent = True

    watch = Watch(f"rfc2217://127.0.0.1:{_serve(talk)}", baud=57600, duration=6, **ASCII).wait()
    np.testing.assert_array_equal(watch.signal, signal)


def test_the_probe_finds_the_baud_rate_and_the_protocol():
    wire, done = Wire(), threading.Event()
    encoder, signal = make_encoder(get_profile("olimex")), ecg_uv(1)[:40]

    def board():
        while not done.wait(0.05):
            data = encoder.encode(signal)
            wire.send(data if wire.speed == termios.B57600 else _garbled())

    port = Port(wire.path, 115200)
    port.open()
    thread = threading.Thread(target=board, daemon=True)
    thread.start()
    finding = probe(port)
    done.set()
    until(lambda: not port.read() and not thread.is_alive())
    port.close()
    wire.unplug()
    assert (finding.baud, finding.frontends) == (57600, ("olimex",))
