"""A folder of recordings that must stay under a size."""

import numpy as np
import pytest

from beatwise.device.events import Status
from beatwise.device.live.sink import Session
from beatwise.device.recorder import Recorder, find_sessions
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, LEADS


def _started(folder, rate_hz, leads, limit_mb=1):
    reports, recorder = [], Recorder(folder, limit_mb=limit_mb)
    recorder.start(Session("test", SignalFormat(rate_hz, leads), None, None, reports.append))
    return recorder, reports


def _size(folder):
    return sum(path.stat().st_size for path in folder.glob("ecg_2*"))


@pytest.mark.parametrize(("rate_hz", "leads"), [(250, ("II",)), (8000, LEADS)])
def test_the_newest_signal_is_kept_whole_and_nothing_else_is_touched(tmp_path, rate_hz, leads):
    mine = [tmp_path / "ecg_mine_001.dat", tmp_path / "notes.txt"]
    for path in mine:
        path.write_bytes(bytes(2_000_000))
    signal = np.arange(900_000, dtype=np.int32).reshape(-1, len(leads))
    signal[-3000::7, 0] = LEAD_OFF
    earlier, _ = _started(tmp_path, rate_hz, leads, None)
    earlier.samples(0, signal)
    earlier.close()

    recorder, reports = _started(tmp_path, rate_hz, leads)
    for start in range(0, len(signal), 4096):
        recorder.samples(start, signal[start : start + 4096])
        assert _size(tmp_path) <= 1e6
    recorder.close()
    (session,) = find_sessions(tmp_path)
    np.testing.assert_array_equal(
        np.concatenate(list(session.blocks())), signal[-session.samples :]
    )
    assert 0.75e6 < _size(tmp_path) <= 1e6 and all(path.exists() for path in mine)
    assert sum("deleting the oldest" in report.message for report in reports) == 1


def test_the_log_of_a_board_that_sends_only_events_is_limited_too(tmp_path):
    recorder, _ = _started(tmp_path, 250, ("II",))
    for second in range(3000):
        recorder.event(Status(second, "x" * 1000))
    recorder.close()
    assert 0.75e6 < _size(tmp_path) <= 1e6
    assert '"time_s": 2999' in max(tmp_path.glob("*.jsonl")).read_text()


@pytest.mark.parametrize("limit_mb", [0, -1, 0.01, float("nan"), float("inf")])
def test_a_limit_that_holds_nothing_is_refused(tmp_path, limit_mb):
    with pytest.raises(InputError, match="--record-limit 1 or more"):
        Recorder(tmp_path, limit_mb=limit_mb)
