"""Training windows, cut by the device's own C code and cached on disk."""

import zlib
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatwise.device.leads import LIMB_LEADS
from beatwise.host import conditions
from beatwise.host.cache import Arrays, cached
from beatwise.host.data import Record, Signal
from beatwise.host.progress import progress
from beatwise.kernels import stream
from beatwise.kernels.window import Window

MAX_SECONDS = 120  # of each record; more adds memory and no patients


class Version(NamedTuple):
    """One signal to cut, with what its windows get as `record` and `version`."""

    signal: Signal
    record: int
    version: int
    rng: np.random.Generator


@dataclass(frozen=True)
class WindowSet:
    """The windows of several records, in record order. A record may have none."""

    uv: NDArray[np.int16]  # (windows, samples, leads)
    record: NDArray[np.intp]  # the index of each window's record
    beats: NDArray[np.uint8]  # how many beats went into each: its weight in the record's score
    version: NDArray[np.uint8]  # 0 as recorded; from 1, through a random front end

    def take(self, rows: NDArray[np.bool_ | np.intp]) -> "WindowSet":
        return WindowSet(**{name: values[rows] for name, values in vars(self).items()})

    def record_means(self, values: NDArray[np.floating], records: int) -> NDArray[np.float64]:
        """Pool (windows, outputs) logits as the stream does. NaN for a record with no window."""
        sums = np.zeros((records, values.shape[1]))
        np.add.at(sums, self.record, values * self.beats[:, None])
        weights = np.bincount(self.record, self.beats, records)
        return sums / np.where(weights > 0, weights, np.nan)[:, None]


def source_leads(leads: Sequence[str]) -> list[str]:
    """The least that a front end must deliver for `leads`: two limb leads give the others."""
    limbs = [lead for lead in leads if lead in LIMB_LEADS]
    return [lead for lead in leads if lead not in limbs[2:]]


def record_rng(record: Record, *seeds: int) -> np.random.Generator:
    """Random draws that do not depend on which other records are there."""
    return np.random.default_rng([zlib.crc32(record.name.encode()), *seeds])


def load_windows(
    records: Sequence[Record],
    window: Window,
    *,
    front_ends: int = 0,
    noise: conditions.Noise | None = None,
    most: int | None = None,
    label: str | None = None,
) -> WindowSet:
    """Each record as it is, and through `front_ends` random front ends.

    `most` keeps that many windows of each version, favouring the medians with more beats.
    """
    # These shape only the network's input, so recipes that differ in them share their windows.
    window = replace(window, knee_uv=0, normalised=False)

    def versions() -> Iterator[Version]:
        for index, record in enumerate(progress(records, label, "record")):
            clean = record.read(source_leads(window.leads), MAX_SECONDS)
            for version in range(1 + front_ends):
                rng = record_rng(record, version)
                signal = conditions.random_front_end(clean, rng, noise) if version else clean
                yield Version(signal, index, version, rng)

    def compute() -> Arrays:
        return vars(cut_windows(versions(), window, most))

    return WindowSet(**cached(compute, records, (window, front_ends, noise, most)))


def cut_windows(versions: Iterable[Version], window: Window, most: int | None) -> WindowSet:
    # Many small arrays between the streams' large buffers would pin gigabytes of the heap.
    uv, record, beats, versions_cut = bytearray(), array("q"), bytearray(), bytearray()
    for signal, index, version, rng in versions:
        cut = stream.extract_windows(signal.mv, signal.rate_hz, signal.leads, window)
        order = np.argsort(-(cut.beats * rng.uniform(0.4, 1, len(cut.beats))))
        rows = np.sort(order[:most])
        uv += cut.uv[rows].tobytes()
        record.extend([index] * len(rows))
        beats.extend(cut.beats[rows].tolist())
        versions_cut.extend([version] * len(rows))
    return WindowSet(
        np.frombuffer(uv, np.int16).reshape(-1, window.samples, len(window.leads)),
        np.array(record, np.intp),
        np.frombuffer(beats, np.uint8),
        np.frombuffer(versions_cut, np.uint8),
    )
