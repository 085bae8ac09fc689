"""The loop that joins a source, the signal path and the sinks."""

import math
import os
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from beatwise.device.events import Event, Status
from beatwise.device.model import Model, load_model
from beatwise.device.options import ReadingOptions
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.interface import RemoteAnalysis, Source
from beatwise.errors import BeatwiseError, InputError
from beatwise.kernels.samples import MISSING, Samples, inverted

from .silence import Silence
from .sink import Session, Sink
from .watchdog import Watchdog
from .workers import Dropped, Feeder, Reader

_POLL_S = 0.1
_REPORT_S = 10.0
_LAST_WORDS_S = 5.0


class Monitor:
    """One run. Reading has a thread, each sink has one, and the signal path uses the caller's."""

    def __init__(
        self,
        source: Source,
        *,
        name: str,
        sinks: Sequence[Sink] = (),
        model: str | os.PathLike[str] | Model | None = None,
        backend: str | None = None,
        threshold: float | str | None = None,
        duration_s: float | None = None,
        invert: bool = False,
        options: ReadingOptions | None = None,
    ) -> None:
        if duration_s is not None and not 0 < duration_s < math.inf:
            raise InputError(f"a duration of {duration_s:g} s: give --duration above 0")
        self._source = source
        self._name = name
        self._sinks = sinks
        self._model = None if model is None else load_model(model)
        self._backend = backend
        self._threshold = threshold
        self._duration_s = duration_s
        self._invert = invert
        self._options = options or ReadingOptions()
        self._reports: deque[Status] = deque(maxlen=100)
        self._feeders: list[Feeder] = []
        self._position = 0
        self._stopped_s: float | None = None

    def stop(self) -> None:
        """End with a summary as soon as what has been read is dealt with. Safe in a handler."""
        self._stopped_s = self._stopped_s or time.monotonic()
        getattr(self._source, "interrupt", lambda: None)()

    def run(self) -> None:
        """Run for the sinks alone."""
        deque(self.events(), maxlen=0)

    def events(self) -> Generator[Event, None, None]:
        """Run, yielding what the sinks get. A source that fails still gets its summary first."""
        with ExitStack() as stack:
            began_s = time.monotonic()
            self._format = format = self._source.open()
            self._reader = Reader(self._source, format.rate_hz, began_s)
            stack.callback(self._close_sinks)
            stack.callback(self._reader.close)
            path = self._start(format)
            for events in self._steps(path):
                yield from self._send(events)
            self._reader.close()
            for feeder in self._feeders:
                feeder.report_drops()
            yield from self._send(path.finish())
        if isinstance(self._reader.error, OSError):
            raise BeatwiseError(f"reading {self._name} failed: {self._reader.error}")
        if self._reader.error:
            raise self._reader.error

    def _start(self, format: SignalFormat) -> Pipeline | RemoteAnalysis:
        path: Pipeline | RemoteAnalysis
        model: str | None
        board: RemoteAnalysis | None = getattr(self._source, "board", None)
        if board:
            if self._model or self._backend or self._threshold is not None:
                raise InputError(
                    f"{self._name} runs its own model: leave out --model, --backend and --threshold"
                )
            if self._invert or self._options != ReadingOptions():
                raise InputError(
                    f"{self._name} analyses the signal itself: leave out --invert, --trust-setup, "
                    "--sex, --age and --reference"
                )
            path, model = board, board.model_name
        else:
            path = Pipeline(
                format,
                model=self._model,
                backend=self._backend,
                threshold=self._threshold,
                options=self._options,
            )
            model = path.model.info.name if path.model else None
        session = Session(self._name, format, model, path.threshold, self._reports.append)
        for sink in self._sinks:
            if isinstance(sink, Watchdog):
                sink.watch(self._moved_s)
            sink.start(session)
            self._feeders.append(Feeder(sink, self._reports.append))
        self._reports.append(_opening(session))
        return path

    def _moved_s(self) -> float:
        return min(self._reader.moved_s, *(feeder.moved_s for feeder in self._feeders))

    def _steps(self, path: Pipeline | RemoteAnalysis) -> Iterator[list[Event]]:
        reader, rate_hz = self._reader, self._format.rate_hz
        limit = math.inf if self._duration_s is None else round(self._duration_s * rate_hz)
        silence, reported_s = Silence(), time.monotonic()
        yield []
        while self._position < limit and not reader.backlog.finished:
            now_s = time.monotonic()
            if any(isinstance(feeder.error, BrokenPipeError) for feeder in self._feeders):
                return
            if self._stopped_s and now_s > self._stopped_s + 0.5:
                reader.stopping = True
                reader.backlog.close()
            if now_s > reported_s + _REPORT_S:
                reported_s = now_s
                for feeder in self._feeders:
                    feeder.report_drops()
            item = reader.backlog.get(_POLL_S)
            if isinstance(item, Status):
                self._reports.append(item)
                yield []
            elif isinstance(item, Dropped):
                self._reports.append(_fell_behind(item))
                if isinstance(path, Pipeline):
                    yield from self._skip(path, item.samples, limit)
                yield []
            elif not isinstance(path, Pipeline):
                events = path.accept(item, self._duration_s) if isinstance(item, Event) else []
                self._position = round(path.time_s * rate_hz)
                yield events
            elif isinstance(item, Event):
                yield [item]
            elif item is not None:
                silence.heard(len(item) / rate_hz)
                yield self._push(path, item, limit)
            else:
                owed_s = silence.waited(min(time.monotonic() - now_s, 1.0))
                yield from self._skip(path, round(owed_s * rate_hz), limit)
                yield []

    def _skip(self, pipeline: Pipeline, samples: int, limit: float) -> Iterator[list[Event]]:
        while samples > 0:
            block = np.full((min(samples, 4096), len(self._format.leads)), MISSING, np.int32)
            samples -= len(block)
            yield self._push(pipeline, block, limit)

    def _push(self, pipeline: Pipeline, block: Samples, limit: float) -> list[Event]:
        block = np.ascontiguousarray(block[: int(min(len(block), limit - self._position))])
        if not len(block):
            return []
        block = inverted(block) if self._invert else block
        events = pipeline.push(block)
        for feeder in self._feeders:
            feeder.offer((self._position, block), self._patient)
        self._position += len(block)
        return events

    def _send(self, events: list[Event]) -> list[Event]:
        time_s = round(self._position / self._format.rate_hz, 3)
        reports = [self._reports.popleft() for _ in range(len(self._reports))]
        events = [*(replace(report, time_s=time_s) for report in reports), *events]
        for event in events:
            for feeder in self._feeders:
                feeder.offer(event, self._patient)
        return events

    def _patient(self) -> bool:
        return self._reader.playback and not self._overdue()

    def _overdue(self) -> bool:
        return self._stopped_s is not None and time.monotonic() > self._stopped_s + _LAST_WORDS_S

    def _close_sinks(self) -> None:
        for feeder in self._feeders:
            feeder.close(0)
        for feeder in self._feeders:
            while not feeder.close(0.5) and not self._overdue():
                pass


def _fell_behind(dropped: Dropped) -> Status:
    counts = {"samples": dropped.samples, "events": dropped.events}
    lost = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    details = {f"dropped_{kind}": count for kind, count in counts.items()}
    return Status(0.0, f"the analysis fell behind, and {lost} were dropped", details)


def _opening(session: Session) -> Status:
    format = session.format
    leads = f"lead{'s' * (len(format.leads) > 1)} {', '.join(format.leads)}"
    model = (
        f"model {session.model}"
        if session.model
        else "no model for these leads, so no pattern verdict"
    )
    details = {
        "source": session.source,
        "rate_hz": format.rate_hz,
        "leads": list(format.leads),
        "model": session.model,
        "threshold": session.threshold,
    }
    return Status(0.0, f"{session.source}: {leads} at {format.rate_hz:g} Hz; {model}", details)
