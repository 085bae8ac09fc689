"""The monitor's threads, its Python interface, and boards that send events."""

import threading
import time
import tracemalloc

import numpy as np
import pytest

from beatwise.device.events import Status
from beatwise.device.live import silence, workers
from beatwise.device.live.on_verdict import OnVerdict
from beatwise.device.model import parse_model
from beatwise.device.monitoring import monitor
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import get_profile, make_decoder
from beatwise.device.sources.serial.board import Board
from beatwise.errors import InputError
from beatwise.kernels import frame
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.samples import MISSING
from support.live import PATIENCE_S, Keeper, Watch, ecg_uv, json_lines, until
from support.tflite import tiny_model

FORMAT = SignalFormat(250, ("II",))


@pytest.fixture(scope="module")
def model():
    return parse_model(tiny_model())


class Script:
    def __init__(self, items):
        self.items = iter(items)
        self.closed = threading.Event()

    def open(self):
        return FORMAT

    def read(self):
        return next(self.items, None)

    def close(self):
        self.closed.set()


def _offline(signal, model):
    pipeline = Pipeline(FORMAT, model=model)
    return pipeline.push(signal) + pipeline.finish()


def _results(events):
    return [event for event in events if event.event != "status"]


@pytest.mark.parametrize("cut", [lambda mv: mv[:, 0], lambda mv: np.array_split(mv, 37)])
def test_a_source_of_ones_own_gives_what_the_pipeline_gives(model, cut):
    signal = ecg_uv(12)
    events = list(monitor(cut(signal / 1000), rate=250, leads=["II"], model=model))
    assert _results(events) == _offline(signal, model)
    assert events[-1].classified_beats > 8


def test_single_samples_at_the_highest_rate_lose_nothing():
    events = list(monitor(ecg_uv(1.5, 8000)[:, 0] / 1000, rate=8000, leads=["II"]))
    assert events[-1].gaps == 0 and events[-1].time_s == pytest.approx(1.5, abs=0.01)


def test_mistakes_in_a_source_of_ones_own_are_named():
    with pytest.raises(InputError, match="--rate"):
        monitor([], leads=["II"])
    with pytest.raises(InputError, match="leads="):
        monitor([], rate=250)
    with pytest.raises(InputError, match=r"yield \(samples, 2\)"):
        list(monitor([np.zeros((5, 3))], rate=250, leads=["I", "II"]))


def test_a_source_that_fails_still_gets_its_summary():
    def blocks():
        yield ecg_uv(6) / 1000
        raise KeyError("mine")

    events = []
    with pytest.raises(KeyError, match="mine"):
        events.extend(monitor(blocks(), rate=250, leads=["II"]))
    assert events[-1].event == "summary" and events[-1].beats == 7


def test_leaving_the_loop_closes_the_source():
    closed, block = threading.Event(), ecg_uv(5) / 1000

    def blocks():
        try:
            while True:
                yield block
        finally:
            closed.set()

    for event in monitor(blocks(), rate=250, leads=["II"]):
        if event.event == "beat":
            break
    assert closed.wait(PATIENCE_S)


def test_the_duration_ends_a_source_that_hangs(monkeypatch):
    monkeypatch.setattr(silence, "SILENCE_S", 0.3)
    monkeypatch.setattr(silence, "_LONGEST_BATCH_S", 0.3)
    release = threading.Event()

    def blocks():
        yield ecg_uv(5) / 1000
        release.wait(PATIENCE_S)

    for event in monitor(blocks(), rate=250, leads=["II"], duration=5.5):
        if event.time_s > 5.3:
            release.set()
    release.set()
    assert event.event == "summary" and event.time_s == pytest.approx(5.5, abs=0.01)
    assert event.gaps == 1


@pytest.mark.parametrize("cut", [lambda batch: [batch], list], ids=["blocks", "samples"])
def test_a_source_that_delivers_in_batches_gets_no_gap(monkeypatch, cut):
    monkeypatch.setattr(silence, "SILENCE_S", 0.4)

    def batches():
        for batch in np.split(ecg_uv(2.4) / 1000, 2):
            time.sleep(1.2)
            yield from cut(batch)

    summary = list(monitor(batches(), rate=250, leads=["II"]))[-1]
    assert (summary.gaps, summary.time_s) == (0, 2.4)


def test_a_fast_clock_saves_up_no_patience(monkeypatch):
    quiet = silence.Silence()
    for second in range(5000):
        monkeypatch.setattr(silence.time, "monotonic", lambda now_s=second: now_s)
        quiet.heard(1.02)
    assert [quiet.waited(5) for _ in range(3)] == [0, 10, 5]


def test_slow_analysis_never_holds_up_a_live_source(monkeypatch):
    monkeypatch.setattr(workers, "BACKLOG_BYTES", 10_000)
    in_real_time = (time.sleep(0.02) or block for block in np.split(ecg_uv(2), 100))
    source, push = Script(in_real_time), Pipeline.push

    def stuck(self, block):
        assert source.closed.wait(PATIENCE_S)
        return push(self, block)

    monkeypatch.setattr(Pipeline, "push", stuck)
    watch = Watch(source).wait()
    dropped = sum(event.details["dropped_samples"] for event in watch.said("analysis fell behind"))
    assert len(watch.signal) == 500 and np.count_nonzero(watch.signal == MISSING) == dropped > 250
    assert watch.events[-1].gaps >= 1


class Stuck(Keeper):
    def __init__(self):
        super().__init__()
        self.release = threading.Event()

    def samples(self, start, block_uv):
        assert self.release.wait(PATIENCE_S)
        super().samples(start, block_uv)


def test_a_stuck_sink_holds_up_nothing_and_its_loss_is_counted(monkeypatch):
    monkeypatch.setattr(workers, "BACKLOG_BYTES", 10_000)
    stuck, signal, started = Stuck(), ecg_uv(4), threading.Event()

    def blocks():
        started.wait(PATIENCE_S)
        for count, block in enumerate(np.split(signal, 100)):
            yield block
            if count % 10 == 9:
                until(lambda sent=count + 1: len(watch.blocks) == sent)

    with Watch(Script(blocks()), sinks=[stuck]) as watch:
        started.set()
        until(lambda: watch.only("summary"))
        stuck.release.set()
    np.testing.assert_array_equal(watch.signal, signal)
    dropped = sum(event.details["dropped_samples"] for event in watch.said("Stuck fell behind"))
    assert dropped > 0 and len(stuck.signal) == len(signal) - dropped
    assert stuck.events[-1].event == "summary"


def test_a_played_recording_waits_and_loses_nothing(monkeypatch, model):
    monkeypatch.setattr(workers, "BACKLOG_BYTES", 10_000)
    signal = ecg_uv(300)
    watch = Watch(Script([signal]), model=model).wait()
    np.testing.assert_array_equal(watch.signal, signal)
    assert _results(watch.events) == _offline(signal, model)


def test_a_sink_that_raises_is_reported_and_the_rest_go_on():
    class Broken(Keeper):
        def event(self, event):
            raise RuntimeError("no ink")

    started = threading.Event()

    def blocks():
        started.wait(PATIENCE_S)
        until(lambda: watch.said("Broken has stopped: no ink"))
        yield ecg_uv(6)

    with Watch(Script(blocks()), sinks=[Broken()]) as watch:
        started.set()
    assert watch.events[-1].beats == 7


def test_memory_does_not_grow_with_the_session(model):
    minute = ecg_uv(60) / 1000
    held = []
    tracemalloc.start()
    for event in monitor((minute for _ in range(90)), rate=250, leads=["II"], model=model):
        if event.event == "verdict" and event.time_s % 600 == 0:
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    # A recording is read only a little ahead. At the end, even that is gone.
    assert len(held) == 9 and max(held) < workers.BACKLOG_BYTES / 2 and held[-1] < 300_000


def test_the_hook_runs_for_each_change_of_verdict(tmp_path, model):
    signal = ecg_uv(30)
    signal[3000:4000] = MISSING
    hook = OnVerdict(f"cat >> '{tmp_path}/log'")
    watch = Watch(Script([signal]), sinks=[hook], model=model).wait()
    verdicts = [event.to_dict() for event in watch.only("verdict")]
    pairs = zip([{"verdict": None}, *verdicts], verdicts, strict=False)
    changes = [now for before, now in pairs if now["verdict"] != before["verdict"]]
    assert len(changes) == 4 and json_lines((tmp_path / "log").read_text()) == changes


@pytest.mark.parametrize(
    ("command", "limit_s", "words"),
    [("exit 3", 60, "status 3"), ("sleep 600", 0.2, "stopped after")],
)
def test_a_hook_that_fails_or_hangs_is_a_warning(command, limit_s, words):
    started = threading.Event()

    def blocks():
        started.wait(PATIENCE_S)
        yield ecg_uv(3)
        until(lambda: watch.said(words))

    with Watch(Script(blocks()), sinks=[OnVerdict(command, limit_s)]) as watch:
        started.set()
    assert watch.said(words)[0].details == {"warning": True}


BOARD = frame.ModelFrame(frame.FrameFormat(500, ("II",)), "theirs", 1, ("II",), ("infarct",), (0,))


def _event(sequence, kind, second, **fields):
    raw = ffi.new("bw_event *", {"kind": kind, "tick": 250 * second, **fields})
    return frame.encode_event(sequence, raw)


def _verdicts(seconds):
    fields = {"verdict": lib.BW_INFARCT_PATTERN, "scores": [256], "rr_ticks": 250}
    return b"".join(_event(n, lib.BW_EVENT_VERDICT, n + 1, **fields) for n in range(seconds))


def test_a_board_that_classifies_is_shown_as_it_reports(tmp_path):
    data = frame.encode_model(BOARD) + _verdicts(3) + _event(4, lib.BW_EVENT_BEAT, 3, scores=[-256])
    summary = _event(5, lib.BW_EVENT_SUMMARY, 4, verdict=lib.BW_NO_INFARCT_PATTERN, scores=[-256])
    for ending, verdict in (b"", "infarct-pattern"), (summary, "no-infarct-pattern"):
        (tmp_path / "bytes").write_bytes(data + ending)
        watch = Watch(str(tmp_path / "bytes"), frontend="beatwise").wait()
        assert (watch.session.model, watch.session.threshold) == ("theirs", 0.5)
        assert [event.probability for event in _results(watch.events)[:-1]] == [0.7311] * 3 + [
            0.2689
        ]
        assert watch.said("1 of the board's events were lost")
        assert watch.only("summary") == [watch.events[-1]] and watch.events[-1].verdict == verdict
    with pytest.raises(InputError, match="runs its own model"):
        list(monitor(tmp_path / "bytes", frontend="beatwise", threshold=0.3))


def test_a_boards_events_that_find_no_room_are_counted(monkeypatch):
    monkeypatch.setattr(workers, "BACKLOG_BYTES", 1000)
    decoder = make_decoder(get_profile("beatwise"))
    beats = (_event(n, lib.BW_EVENT_BEAT, 0, scores=[0]) for n in range(20))
    decoder.feed(frame.encode_model(BOARD) + b"".join(beats))
    board = Board.behind(decoder)
    source, accept = Script(board.read(0)), board.accept
    source.board = board
    board.accept = lambda *item: source.closed.wait(PATIENCE_S) and accept(*item)
    watch = Watch(source).wait()
    dropped = sum(event.details["dropped_events"] for event in watch.said("events were dropped"))
    assert 20 - len(watch.only("beat")) == dropped > 10


def test_a_silent_board_becomes_unreadable_and_a_restart_keeps_time_going():
    decoder = make_decoder(get_profile("beatwise"))
    decoder.feed(frame.encode_model(BOARD) + _verdicts(3))
    board = Board.behind(decoder)
    items = board.read(100.0) + board.read(107.5)
    decoder.feed(_verdicts(2))
    items += board.read(108.0)
    events = [e for item in items if not isinstance(item, Status) for e in board.accept(item, None)]
    verdicts = [event for event in events if event.event == "verdict"]
    assert [event.cause for event in verdicts] == [None] * 3 + ["gap"] * 7 + [None] * 2
    assert [n for n, event in enumerate(verdicts) if event.changed] == [0, 3, 10]
    times = [event.time_s for event in verdicts]
    assert times == sorted(times) and board.finish()[-1].gap_s == 7
