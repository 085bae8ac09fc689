"""`analyze` on one real lead, with every stage, beside peers that do a part of that."""

import numpy as np
import pytest
import sleepecg
from tables import OURS

from beatwise.device import analyze

RATE, DAY_S, SHORT_S = 360, 86_400, 300
DAY = "`analyze`, a day of one lead"
LISTED = "`analyze`, a day, and reading its list of beats"
HALVES = "the same, with the peer given half an hour at a time"
READING = "whole reading, one lead"


@pytest.fixture(scope="module")
def day_mv(recordings):
    return np.resize(np.concatenate(recordings), DAY_S * RATE)


def test_a_day(timed, tables, day_mv):
    analysis, seconds = timed(DAY, analyze, day_mv, RATE, "II")
    assert analysis.readable_s > DAY_S / 2 and analysis.measurements["qrs_ms"]
    tables.race(DAY, OURS, seconds / DAY_S, per="second of signal", target=0.83)
    tables.race(HALVES, OURS, seconds / DAY_S, per="second of signal")


def test_a_day_with_its_beats(timed, tables, day_mv):
    beats, seconds = timed(DAY, lambda: analyze(day_mv, RATE, "II").beats)
    assert 60 < len(beats) / (DAY_S / 60) < 90
    tables.race(LISTED, OURS, seconds / DAY_S, per="second of signal")


def test_a_day_of_r_peaks_alone(timed, tables, day_mv):
    peaks, seconds = timed(DAY, sleepecg.detect_heartbeats, day_mv, RATE)
    assert 60 < len(peaks) / (DAY_S / 60) < 90
    for work in (DAY, LISTED):
        tables.race(work, "SleepECG, R peaks alone", seconds / DAY_S, per="second of signal")


def test_r_peaks_in_half_hours(timed, tables, day_mv):
    """SleepECG is quicker when its arrays fit the caches."""
    parts = day_mv.reshape(48, -1)
    _, seconds = timed(DAY, lambda: [sleepecg.detect_heartbeats(part, RATE) for part in parts])
    tables.race(HALVES, "SleepECG, R peaks alone", seconds / DAY_S, per="second of signal")


def test_the_whole_reading(timed, tables, recordings):
    signal_mv = recordings[0][: SHORT_S * RATE]
    reading, seconds = timed(READING, lambda: analyze(signal_mv, RATE, "II").to_dict())
    assert len(reading["beats"]) > SHORT_S * 0.9 and reading["measurements"]["qt_ms"]
    tables.race(READING, OURS, seconds / SHORT_S, per="second of signal")


@pytest.mark.filterwarnings("ignore")
def test_neurokit(timed, tables, recordings):
    neurokit = pytest.importorskip("neurokit2", reason='pip install ".[peers]" adds NeuroKit2')
    signal_mv = recordings[0][: SHORT_S * RATE]
    (_, found), seconds = timed(READING, neurokit.ecg_process, signal_mv, RATE)
    assert len(found["ECG_R_Peaks"]) > SHORT_S * 0.9
    tables.race(READING, "NeuroKit2", seconds / SHORT_S, per="second of signal")
