"""Runs folds and sweeps in parallel, and keeps each finished one so that a rerun resumes."""

import logging
import os
import time
import zipfile
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from numpy.typing import NDArray

from beatwise import __version__
from beatwise.errors import BeatwiseError, InputError, require
from beatwise.host.progress import progress

Arrays = dict[str, NDArray]
_Finished = Generator[tuple[int, Arrays], None, None]

_CONNECT_TIMEOUT_S = 10
_log = logging.getLogger(__name__)


@dataclass
class Runner:
    """Tasks run in `jobs` local processes, or on the Dask cluster at `scheduler`.

    Only this process writes to `folder`, so the workers need neither it nor the databases.
    `cpu_elsewhere_s` adds up what tasks cost in other processes, or in an earlier run.
    """

    folder: Path
    jobs: int = 1
    scheduler: str | None = None
    cpu_elsewhere_s: float = 0.0

    def map(
        self, function: Callable[..., Arrays], shared: Any, tasks: Sequence[Any], label: str
    ) -> list[Arrays]:
        """`function(shared, task)` for each task, in order.

        A result is filed under a hash of all that went into it: other data or settings never
        pick it up, and never overwrite it.
        """
        self.folder.mkdir(parents=True, exist_ok=True)
        common = joblib.hash((__version__, function.__module__, function.__qualname__, shared))
        paths = [self.folder / f"{joblib.hash((common, task))}.npz" for task in tasks]
        done = {i: arrays for i, path in enumerate(paths) if (arrays := _load(path))}
        if resumed := set(done):
            _log.info("%s: %d of %d already done", label, len(done), len(tasks))
        if left := {i: task for i, task in enumerate(tasks) if i not in done}:
            run = self._locally if self.scheduler is None else self._on_cluster
            with closing(run(function, shared, left)) as finished:
                counted = progress(finished, label, "fit", total=len(tasks), initial=len(done))
                for i, arrays in counted:
                    _save(paths[i], arrays)
                    done[i] = arrays
        for i, arrays in done.items():
            self.cpu_elsewhere_s += float(arrays.pop("resumed_cpu_s", 0))
            cpu_s = float(arrays.pop("cpu_s"))
            if i in resumed or self.jobs != 1 or self.scheduler:
                self.cpu_elsewhere_s += cpu_s
        return [done[i] for i in range(len(tasks))]

    def _locally(self, function: Callable, shared: Any, tasks: dict[int, Any]) -> _Finished:
        parallel = joblib.Parallel(self.jobs, return_as="generator_unordered", batch_size=1)
        calls = (joblib.delayed(_timed)(function, shared, task, i) for i, task in tasks.items())
        try:
            yield from parallel(calls)
        except BrokenProcessPool as error:
            raise BeatwiseError(
                "a worker died, perhaps for want of memory: run again with fewer --jobs to resume"
            ) from error

    def _on_cluster(self, function: Callable, shared: Any, tasks: dict[int, Any]) -> _Finished:
        # Not joblib's Dask back end, which runs the tasks here if the cluster has one thread.
        distributed = require("distributed", "cluster")
        try:
            client = distributed.Client(self.scheduler, timeout=_CONNECT_TIMEOUT_S)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {self.scheduler}: start one with `dask scheduler`, "
                "and give the address it prints, such as tcp://HOST:8786"
            ) from error
        with client:
            if not client.nthreads():
                raise BeatwiseError(
                    f"the Dask scheduler has no workers: run `dask worker {self.scheduler}` "
                    "wherever Beatwise is installed"
                )
            try:
                [sent] = client.scatter([shared], broadcast=True, hash=False)
                futures = [
                    client.submit(partial(_timed, function, task=task, i=i), sent, pure=False)
                    for i, task in tasks.items()
                ]
                yield from (future.result() for future in distributed.as_completed(futures))
            except (distributed.KilledWorker, CancelledError, OSError, ImportError) as error:
                raise BeatwiseError(
                    f"the Dask cluster failed ({type(error).__name__}): see that its workers are "
                    "up and have beatwise[cluster], then run again to resume"
                ) from error


def _timed(function: Callable[..., Arrays], shared: Any, task: Any, i: int) -> tuple[int, Arrays]:
    start = time.process_time()
    arrays = function(shared, task)
    return i, arrays | {"cpu_s": np.array(time.process_time() - start)}


def _load(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _save(path: Path, arrays: dict[str, Any]) -> None:
    unfinished = path.with_suffix(f".{os.getpid()}.partial")
    with unfinished.open("wb") as file:
        np.savez(file, **arrays)
    unfinished.replace(path)
