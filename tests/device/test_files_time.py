"""Time columns: the rate they imply, and the time that is missing from them."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beatwise.errors import InputError
from support.files import ecg_mv, gaps_s, lines, noted, read

ECG = ecg_mv(20, 250)[:, 0]
T = np.arange(len(ECG)) / 250
RNG = np.random.default_rng(1)


@pytest.fixture
def timed(tmp_path):
    def timed(stamps, values=ECG, heading="time", above="", **options):
        text = f"{above}{heading};II (mV)\n" + lines("{};{}", stamps, values)
        return read(tmp_path / "ecg.csv", text, **options)

    return timed


def dated(form, times_s=T, cut=0):
    start = datetime(2024, 1, 31, 23, 59, 50)
    texts = [(start + timedelta(seconds=time_s)).strftime(form) for time_s in times_s]
    return np.array([text[: len(text) - cut] for text in texts])


BURSTS = np.arange(len(T)) // 31 * 31 / 250
LATE = np.repeat(RNG.uniform(0, 0.02, 200), 31)[: len(T)]
CLOCKS = {
    "s": T.round(3),
    "ms": np.rint(1e3 * T).astype(int) + 73_211,
    "us": np.rint(1e6 * T).astype(int),
    "ns": np.rint(1e9 * T).astype(int) + 599_636_646_177_065_964,
    "Unix": (1.7e9 + T).round(4),
    "micros() wraps": (np.rint(1e6 * T).astype(int) - 3_000_000) % 2**32,
    "past midnight": dated("%H:%M:%S.%f", cut=3),
    "minutes": dated("%M:%S.%f", T + 5, cut=3),
    "twelve hours": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "ISO": dated("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "German": dated("%d.%m.%Y %H:%M:%S,%f", cut=3),
    "PhysioBank": dated("'[%H:%M:%S.%f %d/%m/%Y]'"),
    "whole seconds": dated("%H:%M:%S"),
    "jittered": (T + RNG.uniform(-0.0015, 0.0015, len(T))).round(5),
    "out of order": (T + RNG.normal(0, 0.004, len(T))).round(5),
    "Windows ticks": (T // 0.015625 * 0.015625).round(3),
    "bursts": (BURSTS + LATE).round(3),
    "bursts stamped row by row": (BURSTS + LATE + (T - BURSTS) / 200).round(6),
    "a stamp for each packet": np.where(T == BURSTS, T.round(3).astype(str), ""),
    "a few stamps missing": np.where(RNG.random(len(T)) < 0.02, "", T.round(3).astype(str)),
    "a stall caught up": np.where((T > 3) & (T < 3.5), 3.5, T).round(3),
    "one stray stamp": np.where(T == 4, 0.4, T).round(3),
}


@pytest.mark.parametrize("stamps", CLOCKS.values(), ids=CLOCKS)
def test_the_rate_follows_and_no_sample_changes(timed, stamps):
    recording, signal = timed(stamps)
    assert recording.format.rate_hz == 250
    assert_array_equal(signal[:, 0], ECG)
    assert noted(recording, "250 Hz, by the times in column 1")


@pytest.mark.parametrize("stamps", [v for k, v in CLOCKS.items() if "each packet" not in k])
def test_missing_time_is_a_gap(timed, stamps):
    kept = (T < 7) | ((T >= 10.5) & (T < 14)) | (T >= 17)
    recording, signal = timed(stamps[kept], ECG[kept])
    assert recording.format.rate_hz == pytest.approx(250, rel=0.003)
    assert_allclose(gaps_s(recording, signal), [[7, 10.5], [14, 17]], atol=0.05)
    assert_array_equal(signal[~np.isnan(signal)], ECG[kept])
    assert noted(recording, "2 gaps")


@pytest.mark.parametrize("form", ["every row", "first row", "one row"])
@pytest.mark.parametrize(("size", "jitter_s"), [(20, 0), (20, 0.02), (125, 0.06), (250, 0.06)])
def test_packets_that_come_early_or_late(tmp_path, form, size, jitter_s):
    ecg = ecg_mv(60, 250)[:, 0].reshape(-1, size)
    times_s = np.arange(ecg.size).reshape(ecg.shape) / 250 + 5
    times_s += np.random.default_rng(size).uniform(-jitter_s, jitter_s, (len(ecg), 1))
    kept = np.delete(np.arange(len(ecg)), np.s_[5000 // size : 5500 // size])
    stamps = times_s[kept].round(4).astype(str)
    if form == "one row":
        text = lines("{}" + ",{}" * size, stamps[:, 0], *ecg[kept].T)
    else:
        stamps[:, 1:] = stamps[:, 1:] if form == "every row" else ""
        text = lines("{},{}", stamps.ravel(), ecg[kept].ravel())
    recording, signal = read(tmp_path / "ecg.csv", text, units="mV")
    assert recording.format.rate_hz == pytest.approx(250, rel=0.003)
    assert_array_equal(signal[~np.isnan(signal)], ecg[kept].ravel())
    assert_allclose(gaps_s(recording, signal), [[20, 22]], atol=0.01 + 2 * jitter_s)


def test_packets_with_a_counter_or_nothing(tmp_path):
    packets, row = ECG.reshape(-1, 50), ",".join(["{}"] * 50)
    for text in (lines(row, *packets.T), lines("{}," + row, range(100), *packets.T)):
        _, signal = read(tmp_path / "ecg.csv", text, rate=250, units="mV")
        assert_array_equal(signal, ECG[:, None])


def test_a_row_number_does_not_hide_a_gap(tmp_path):
    kept = (T < 7) | (T >= 9)
    text = lines("{},{},{}", range(kept.sum()), CLOCKS["bursts"][kept], ECG[kept])
    recording, signal = read(tmp_path / "ecg.csv", text, rate=250, units="mV")
    assert_allclose(gaps_s(recording, signal), [[7, 9]], atol=0.05)


@pytest.mark.parametrize("rate_hz", [100, 130, 360, 513.625, 890, 1000, 2000, 8000])
def test_stamps_rounded_to_milliseconds(timed, rate_hz):
    values = ecg_mv(6, rate_hz)[:, 0]
    recording, signal = timed(np.arange(len(values)) * 1000 // rate_hz, values, "ms")
    assert recording.format.rate_hz == pytest.approx(rate_hz, abs=0.05)
    assert_array_equal(signal[:, 0], values)


def test_gaps_far_into_a_long_file(timed):
    rows = np.delete(np.arange(150_000), np.r_[70_000:70_100, 131_000:140_000])
    recording, signal = timed(4 * rows, np.resize(ECG, len(rows)))
    assert gaps_s(recording, signal).tolist() == [[280, 280.4], [524, 560]]


def test_the_times_outrank_a_stated_rate(timed):
    recording, _ = timed(T, above="# Sampling rate: 500 Hz\n")
    assert recording.format.rate_hz == 250
    assert noted(recording, "states 500 Hz")


def test_the_flag_outranks_the_times(timed):
    recording, _ = timed(T, rate=500)
    assert recording.format.rate_hz == 500
    assert noted(recording, "gives 250 Hz")


def test_a_lost_sample_is_bridged_and_said(timed):
    recording, signal = timed(np.delete(T, 1000), np.delete(ECG, 1000))
    assert_array_equal(np.delete(signal, 1000), np.delete(ECG, 1000))
    assert signal[1000, 0] == pytest.approx((ECG[999] + ECG[1001]) / 2, abs=0.001)
    assert noted(recording, "1 lost sample")


def test_a_rate_that_changes_is_followed(timed):
    times_s = np.r_[np.arange(0, 10, 1 / 240), np.arange(10, 20, 1 / 190)]
    recording, signal = timed(times_s.round(6), times_s.round(3))
    assert_allclose(signal[:, 0], np.arange(len(signal)) / recording.format.rate_hz, atol=0.08)
    assert noted(recording, "not evenly spaced")


@pytest.mark.parametrize("rate_hz", [50, 54])
@pytest.mark.parametrize("per_s", [1, 1000])
def test_a_slow_log_keeps_its_rate(timed, rate_hz, per_s):
    values = ecg_mv(20, rate_hz)[:, 0]
    recording, signal = timed((np.arange(len(values)) / rate_hz).round(3) * per_s, values)
    assert recording.format.rate_hz == rate_hz
    assert_array_equal(signal[:, 0], values)


def test_a_loop_just_short_of_100_hz(timed):
    recording, signal = timed((T * 250 / 98.5).round(5))
    assert (recording.format.rate_hz, len(signal)) == (100, pytest.approx(5000 / 0.985, abs=2))


@pytest.mark.parametrize("jump_s", [-12, 1.7e9])
def test_a_clock_that_is_reset_leaves_a_gap(timed, jump_s):
    recording, signal = timed((T + jump_s * (T >= 12)).round(3))
    assert gaps_s(recording, signal).tolist() == [[12, 13]]


@pytest.mark.parametrize("modulus", [16, 256, 10**9])
def test_a_counter_shows_losses(timed, modulus):
    rows = np.delete(np.arange(len(T)), np.r_[1000:1010])
    recording, signal = timed(rows % modulus, ECG[rows], "seq", rate=250)
    assert gaps_s(recording, signal).tolist() == [[4, 4.04]]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [(T[::-1], "backwards"), (T * 6.25, "is 40 Hz, outside 50 to"), (T * 0, "--rate")],
)
def test_useless_times_are_refused(timed, stamps, message):
    with pytest.raises(InputError, match=message):
        timed(stamps.round(3))


def test_gaps_cannot_add_up_without_limit(timed):
    rows = np.arange(20_000)
    with pytest.raises(InputError, match="31 days"):
        timed(4 * rows + rows // 500 * 80_000_000, np.resize(ECG, len(rows)))
