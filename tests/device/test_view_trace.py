import numpy as np
import pytest

from beatwise.device.events import Gap, Status
from beatwise.device.signal import SignalFormat
from beatwise.device.views.scene import Scene
from beatwise.device.views.trace import KEPT_TICKS, Trace
from beatwise.kernels.samples import LEAD_OFF, MISSING, to_microvolts
from support.ecg import synthetic_ecg
from support.views import play, session


@pytest.mark.parametrize(("rate_hz", "block"), [(100, 3), (250, 10), (513.625, 21), (8000, 4096)])
def test_peaks_and_gaps_are_drawn_at_their_times(rate_hz, block):
    signal_mv, peaks_s = synthetic_ecg(12, rate_hz)
    time_s = np.arange(len(signal_mv))[:, None] / rate_hz
    signal_uv = to_microvolts(signal_mv + np.where(time_s < 5, 300, -200) + 0.1 * time_s)
    signal_uv[round(4 * rate_hz) : round(6 * rate_hz)] = LEAD_OFF
    trace = Trace(SignalFormat(rate_hz, ("II",)))
    for start in range(0, len(signal_uv), block):
        trace.push(start, signal_uv[start : start + block])
    drawn = trace.since(0)[1][:, 0]
    off = np.flatnonzero(drawn == LEAD_OFF)
    assert off[0] == pytest.approx(1000, abs=1) and 1500 <= off[-1] <= 1530
    assert np.abs(np.delete(drawn, off)).max() < 1300
    for tick in np.rint(peaks_s[(peaks_s < 3.5) | (peaks_s > 7) & (peaks_s < 10)] * 250):
        near = drawn[int(tick) - 20 : int(tick) + 21]
        assert abs(near.argmax() - 20) <= 1 and near.max() > 850


@pytest.mark.parametrize("dropped_s", [2, 40 * 86400])
def test_dropped_samples_leave_a_gap_of_their_length(dropped_s):
    trace, block = Trace(SignalFormat(500, ("II",))), np.zeros((1000, 1), np.int32)
    trace.push(0, block)
    trace.push(1000 + 500 * dropped_s, block)
    assert 0 < (4 + dropped_s) * 250 - trace.head < 250
    _, drawn = trace.since(0)
    assert len(drawn) <= KEPT_TICKS and drawn[-1] == 0 and drawn[-400] == MISSING


def test_an_old_verdict_is_withdrawn(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now_s[0])
    scene = Scene(session())
    play(scene)
    assert (scene.panel().said.tone, scene.panel().heart_rate_bpm) == ("clear", 72)
    now_s[0] += 3
    scene.event(Status(9, "waiting for the port"))
    panel = scene.panel()
    assert (panel.said.tone, panel.heart_rate_bpm, panel.probability) == ("stale", None, None)


def test_an_open_gap_is_closed_by_the_signal_coming_back():
    scene = Scene(session())
    scene.event(Gap(3, None, "lead-off"))
    scene.event(Status(8, "the signal is back after 5.0 s", {"gap_s": 5.0}))
    assert list(scene.gaps) == [Gap(3, 5.0, "lead-off")] and scene.panel().gaps == 1
