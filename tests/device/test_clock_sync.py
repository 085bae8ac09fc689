"""The host's clock against the board's, on made-up arrival times."""

from itertools import chain
from types import SimpleNamespace

import numpy as np
import pytest

from beatwise.device.events import Status
from beatwise.device.sources.frontends import get_profile
from beatwise.device.sources.retime import Retimer
from beatwise.device.sources.serial.clock_sync import ClockSync
from beatwise.device.sources.serial.rate_finder import RateFinder
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING


def _arrivals(rate_hz, seconds, *, start_s=0.0, value=0, backlog=0, stall=(0, 0), seed=0):
    """Blocks as a busy host would read them: at uneven times, and not at all during `stall`."""
    rng = np.random.default_rng(seed)
    now_s, taken = 0.0, -backlog
    while now_s < seconds:
        now_s += 0.02 + rng.exponential(0.015)
        if not stall[0] < now_s < stall[1]:
            count = max(0, int((now_s - rng.exponential(0.003)) * rate_hz) - taken)
            taken += count
            yield np.full((count, 1), value, np.int32), start_s + now_s


def _choose(arrivals, name="ascii", kind="virtual", trust=False, **settings):
    link = SimpleNamespace(kind=kind, name="the port")
    finder = RateFinder(get_profile(name).override(**settings), link, trust)
    assert any(finder.add(*arrival) for arrival in arrivals)
    return finder.choose()


@pytest.mark.parametrize("speed", [1, 1.5, 2, 3, 20, 1000])
def test_playback_at_any_speed_keeps_exactly_the_stated_rate(speed):
    for seed in range(20):
        assert _choose(_arrivals(500 * speed, 20, seed=seed), rate=500).rate_hz == 500


@pytest.mark.parametrize("trouble", [{"backlog": 300}, {"backlog": 9000}, {"stall": (0.3, 1.4)}])
def test_a_backlog_is_not_a_rate(trouble):
    assert _choose(_arrivals(500, 20, **trouble), rate=500).rate_hz == 500


@pytest.mark.parametrize(
    ("real_hz", "options"),
    [
        (250, {"rate": 256}),
        (192, {"rate": 500}),
        (300, {"rate": 250}),
        (360, {}),
        (125, {"name": "olimex"}),
        (500, {"name": "ad8232"}),
        (1000, {"rate": 250, "kind": "hardware"}),
    ],
)
def test_a_believable_mismatch_is_used(real_hz, options):
    for seed in range(10):
        choice = _choose(_arrivals(real_hz, 20, seed=seed), **options)
        assert choice.rate_hz == pytest.approx(real_hz, rel=0.004)
        assert choice.reports[0].details["rate_hz"] == choice.rate_hz


def test_pipes_and_trusted_rates_are_never_measured():
    assert _choose(_arrivals(200, 20), rate=250, kind="stream").rate_hz == 250
    assert _choose(_arrivals(200, 20), rate=250, trust=True).rate_hz == 250
    with pytest.raises(InputError, match="--rate"):
        _choose(_arrivals(200, 20), kind="stream")


def test_a_pause_at_the_start_is_not_the_end_of_measuring():
    runs = _arrivals(500, 0.4), _arrivals(0, 3, start_s=0.5), _arrivals(500, 20, start_s=3.6)
    assert _choose(chain(*runs), "ad8232").rate_hz == pytest.approx(500, rel=0.01)


def test_a_rate_that_is_only_guessed_is_owned_up_to_and_checked_soon():
    choice = _choose(_arrivals(320, 20, value=LEAD_OFF), "ad8232")
    assert choice.guessed and "assuming 192 Hz" in choice.reports[0].message
    assert _follow(_arrivals(350, 4.5), guessed=True)[1][0].details["measured_hz"] > 345
    assert not _follow(_arrivals(350, 4.5))[1]


@pytest.mark.parametrize("real_hz", [54, 70])
def test_a_slow_board_keeps_its_true_rate_and_is_never_stretched_far(real_hz):
    choice = _choose(_arrivals(real_hz, 20), "ad8232")
    assert choice.rate_hz == choice.board_hz == pytest.approx(real_hz, rel=0.01)
    with pytest.raises(InputError, match=f"start again with --rate {real_hz // 10}"):
        _follow(_arrivals(real_hz, 20))


def test_a_board_just_under_the_least_rate_is_stretched_and_a_slower_one_refused():
    choice = _choose(_arrivals(88, 20), "ads1293")
    assert choice.rate_hz == 100 and choice.board_hz == pytest.approx(88, rel=0.01)
    with pytest.raises(InputError, match="40 samples a second"):
        _choose(_arrivals(40, 20), rate=250, kind="hardware")


def _follow(*runs, **options):
    sync = ClockSync(250, 1, paced=True, most_hz=360, silence_s=2, **options)
    items = [item for run in runs for arrival in run for item in sync.push(*arrival)]
    blocks = [item for item in items + sync.release() if not isinstance(item, Status)]
    return np.concatenate(blocks).ravel(), [item for item in items if isinstance(item, Status)]


def test_samples_that_are_only_late_leave_no_gap():
    signal, reports = _follow(_arrivals(250, 40, stall=(5, 6.8)))
    assert not signal.any() and not reports


@pytest.mark.parametrize("pause_s", [0.7, 1.5, 30])
def test_samples_that_never_came_are_a_gap_of_their_length(pause_s):
    quiet = _arrivals(0, pause_s - 0.1, start_s=5.05)
    signal, _ = _follow(_arrivals(250, 5), quiet, _arrivals(250, 5, start_s=5 + pause_s))
    missing = np.flatnonzero(signal == MISSING)
    assert len(missing) / 250 == pytest.approx(pause_s, abs=0.1)
    assert np.ptp(missing) + 1 == len(missing) and missing[0] == pytest.approx(1250, abs=20)


def test_lead_off_is_timed_by_the_clock_and_not_by_its_lines():
    off = _arrivals(417, 6, start_s=5.05, value=LEAD_OFF)
    runs = _arrivals(250, 5), off, _arrivals(250, 5, start_s=11.1)
    signal, _ = _follow(*runs, lead_off_paced=False)
    assert np.count_nonzero(signal == LEAD_OFF) / 250 == pytest.approx(6, abs=0.1)


def test_a_rate_that_changes_later_is_reported_and_corrected():
    signal, reports = _follow(_arrivals(250, 15.2), _arrivals(200, 100, start_s=15.3))
    assert reports[-1].details["measured_hz"] == pytest.approx(200, rel=0.005)
    # At most two of the meter's windows pass at the wrong rate.
    assert 115.3 - 30 * 0.2 < len(signal) / 250 < 115.4


@pytest.mark.parametrize("step", [0.3, 0.88, 1.25, 5.2])
def test_the_retimer_keeps_time_and_gaps_however_it_is_fed(step):
    ramp = (np.arange(3000, dtype=np.int32) * 100)[:, None]
    ramp[1234] = LEAD_OFF
    for size in 1, 7, 3000:
        retimer = Retimer(step)
        out = np.concatenate([retimer.process(ramp[at : at + size]) for at in range(0, 3000, size)])
        off = out[:, 0] == LEAD_OFF
        assert len(out) == pytest.approx(3000 / step, abs=4) and 1 <= off.sum() <= 2 / step + 2
        assert np.abs(out[:, 0] - 100 * step * np.arange(len(out)))[~off].max() <= 1
