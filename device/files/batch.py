"""Analyse one file, or many at once."""

import logging
import os
import signal
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from beatwise.device.analysis import Analysis, analyze_blocks
from beatwise.device.backends import check_backend_name
from beatwise.device.formatting import count, printable
from beatwise.device.options import ReadingOptions
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import get_profile
from beatwise.device.totals import chaotic_s
from beatwise.errors import BeatwiseError, InputError
from beatwise.kernels.samples import LEADS, Samples, inverted

from .opening import open_recording
from .options import Options
from .progress import Progress
from .recording import Recording
from .sessions import session_at
from .span import Span, in_file_time

Result = dict[str, Any]

_log = logging.getLogger(__name__)
_SHOWN_NOTES = 12
_BEFORE_EPISODE_S = 60


@dataclass(frozen=True)
class Job:
    """The flags that apply to every file."""

    options: Options
    frontend: str | None
    model: str | None
    backend: str | None
    threshold: str | None
    invert: bool = False
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    span: Span = field(default_factory=Span)
    reference: Path | None = None

    @classmethod
    def checked(
        cls,
        frontend: str | None,
        model: str | None,
        backend: str | None,
        threshold: str | None,
        invert: bool = False,
        trust_setup: bool = False,
        sex: str | None = None,
        age: float | None = None,
        reference: str | None = None,
        start: float | None = None,
        end: float | None = None,
        **options: Any,
    ) -> "Job":
        """A bad flag is refused once, and not for each file."""
        if frontend is not None:
            get_profile(frontend)
        check_backend_name(backend)
        if model or threshold:
            # Whether the back end can run a model depends on the model, which may not be known yet.
            tried = backend if model else None
            Pipeline(SignalFormat(250, LEADS), model=model, backend=tried, threshold=threshold)
        job = cls(Options(**options), frontend, model, backend, threshold, invert)
        span, path = Span(start or 0.0, end), None if reference is None else Path(reference)
        reading = ReadingOptions(trust_setup, sex, age, path and job.as_reference(path))
        return replace(job, reading=reading, span=span, reference=path)

    def as_reference(self, path: Path) -> Analysis:
        job = self._for_reference(path)
        return replace(job.analyze(path, job.open(path)), beats=[], events=[])

    def earlier(self, path: Path, analysis: Analysis) -> Recording | None:
        """The signal that shows ST's reference, if that is outside what was analysed."""
        if self.reference:
            return self._for_reference(self.reference).open(self.reference)
        largest = max(analysis.st_episodes, key=lambda each: abs(each["peak_uv"]), default=None)
        if not self.span.start_s or not largest or largest["start_s"] > _BEFORE_EPISODE_S:
            return None
        end_s = self.span.start_s + largest["start_s"]
        return Span(max(0, end_s - _BEFORE_EPISODE_S), end_s).cut(self._open_whole(path))

    def _for_reference(self, path: Path) -> "Job":
        """Read with the same flags, unless `monitor` recorded it: then it describes itself."""
        with _about(path):
            recorded = session_at(path) is not None
        whole = replace(self, span=Span(), reference=None, reading=ReadingOptions())
        return Job(Options(), None, None, None, None) if recorded else whole

    def open(self, path: Path) -> Recording:
        recording = self._open_whole(path)
        with _about(path):
            return self.span.cut(recording)

    def _open_whole(self, path: Path) -> Recording:
        with _about(path):
            recording = open_recording(path, frontend=self.frontend, **vars(self.options))
        if not self.invert:
            return recording
        return replace(
            recording,
            blocks=lambda: map(inverted, recording.blocks()),
            notes=(*recording.notes, "The signal is inverted, as --invert says."),
        )

    def analyze(
        self, path: Path, recording: Recording, advance: Callable[[int], None] | None = None
    ) -> Analysis:
        """Its times count from the start of the span."""
        analysis = self._analyze(path, recording, advance)
        if self.reference or not self.span.start_s:
            return analysis
        through = Span(0, self.span.end_s).cut(self._open_whole(path))
        return self.span.with_st_of(analysis, self._analyze(path, through, None))

    def _analyze(
        self, path: Path, recording: Recording, advance: Callable[[int], None] | None
    ) -> Analysis:

        def blocks() -> Iterator[Samples]:
            for block in recording.blocks():
                yield block
                if advance:
                    advance(len(block))

        with _about(path):
            return analyze_blocks(
                recording.format,
                blocks(),
                model=self.model or recording.model,
                backend=self.backend,
                threshold=self.threshold or (None if self.model else recording.threshold),
                **vars(self.reading),
            )

    def result(
        self, path: Path, recording: Recording, analysis: Analysis, with_beats: bool = False
    ) -> Result:
        """Its times are those of the file."""
        values = (analysis if with_beats else replace(analysis, beats=[])).to_dict()
        if not with_beats:
            del values["beats"]
        return {
            "file": str(path),
            **in_file_time(values, self.span.start_s),
            "start_s": self.span.start_s,
            "noise_or_chaotic_s": chaotic_s(analysis.events, analysis.duration_s),
            "beat_count": len(analysis.beats),
            "notes": list(recording.notes),
        }

    def attempt(self, path: Path) -> tuple[Result, int]:
        """The result or the error, and the exit status that goes with it."""
        try:
            recording = self.open(path)
            return self.result(path, recording, self.analyze(path, recording)) | {"error": None}, 0
        except InputError as error:
            return _failure(path, str(error.__cause__ if error.__cause__ else error)), 2
        except Exception as error:
            known = isinstance(error, BeatwiseError)
            return _failure(path, str(error) if known else f"failed: {type(error).__name__}"), 1


@contextmanager
def _about(path: Path) -> Iterator[None]:
    """Puts the file's name before an error, whose cause is then the error without it."""
    try:
        try:
            yield
        except OSError as error:
            problem = error.strerror or "unreadable"
            raise InputError(f"{problem}: check the path and its permissions") from error
    except InputError as error:
        raise InputError(f"{printable(path)}: {printable(error)}") from error


def _failure(path: Path, message: str) -> Result:
    return {"file": str(path), "verdict": None, "notes": [], "error": message}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _attempts(job: Job, paths: Sequence[Path], jobs: int) -> Iterator[tuple[Result, int]]:
    if jobs == 1:
        yield from map(job.attempt, paths)
        return
    done, alone = 0, False
    while done < len(paths):
        # Ctrl-C ends the workers at once, and only this process speaks.
        pool = ProcessPoolExecutor(jobs, None, signal.signal, (signal.SIGINT, signal.SIG_DFL))
        try:
            for attempt in pool.map(job.attempt, paths[done : done + 1 if alone else None]):
                done += 1
                yield attempt
            alone = False
        except BrokenProcessPool:
            # A worker was killed, perhaps for memory. The next file is tried alone.
            if alone:
                yield _failure(paths[done], "the analysis was killed: check the free memory"), 1
                done += 1
            alone = not alone
        finally:
            pool.shutdown(cancel_futures=True)


def analyze_many(job: Job, paths: Sequence[Path], jobs: int | None) -> tuple[list[Result], int]:
    """The results in order, and 0, or 2 if any file was bad, or 1 if anything failed."""
    results, statuses = [], set()
    label = f"Analysing {count(len(paths), 'file')}"
    _log.info("%s.", label)
    with Progress(label, len(paths)) as progress:
        for result, status in _attempts(job, paths, min(jobs or _cores(), len(paths), 60)):
            results.append(result)
            statuses.add(status)
            progress.advance()
    _log_notes(results)
    return results, min(statuses - {0}, default=0)


def _log_notes(results: list[Result]) -> None:
    times = Counter(note for result in results for note in result["notes"])
    first = {note: result["file"] for result in reversed(results) for note in result["notes"]}
    for note, number in times.most_common(_SHOWN_NOTES):
        _log.info("%s: %s", count(number, "file") if number > 1 else printable(first[note]), note)
    if len(times) > _SHOWN_NOTES:
        _log.info("--json and --csv give all the notes on each file.")
