"""Short stretches of raw signal, filtered for drawing as the signal path filters them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels import BaselineFilter, MainsFilter, Resampler
from beatwise.kernels.samples import LEAD_OFF, LEADS, RATE_HZ, Samples, to_microvolts, to_millivolts

from .leads import LIMB_LEADS, available_leads, lead_matrix
from .signal import SignalFormat

Floats = NDArray[np.float64]

# Enough for the filters to settle, and for a model's window to fill.
_CONTEXT_S = 12
_SHORTEST_RUN_S = 0.1


@dataclass(frozen=True)
class Excerpt:
    """`raw_uv` and each of `traces` (mV at 250 Hz, NaN in a gap) begin at `origin_s`.

    A trace has two rows: with its baseline, and without.
    """

    start_s: float
    end_s: float
    origin_s: float
    raw_uv: Samples
    traces: dict[str, Floats]

    def cut(self, lead: str, start_s: float, samples: int, *, levelled: bool = True) -> Floats:
        trace = self.traces[lead][int(levelled)]
        at = round((start_s - self.origin_s) * RATE_HZ) + np.arange(samples)
        return np.append(trace, np.nan)[np.where((at >= 0) & (at < len(trace)), at, -1)]


def shown_leads(leads: Sequence[str]) -> list[str]:
    """The standard leads in their usual order, derived ones included, then any others."""
    have = available_leads(leads)
    return [lead for lead in LEADS if lead in have] + [n for n in _unique(leads) if n not in have]


def read_excerpts(
    format: SignalFormat, blocks: Iterable[Samples], spans: Sequence[tuple[float, float]]
) -> list[Excerpt]:
    """One pass over the blocks, which stops after the last span."""
    rate_hz, leads = format.rate_hz, format.leads
    bounds = [
        (max(0, round((start - _CONTEXT_S) * rate_hz)), round((end + _CONTEXT_S) * rate_hz))
        for start, end in spans
    ]
    parts: list[list[Samples]] = [[np.empty((0, len(leads)), np.int32)] for _ in spans]
    at = 0
    for block in blocks:
        for kept, (first, stop) in zip(parts, bounds, strict=True):
            if first < at + len(block) and stop > at:
                kept.append(block[max(0, first - at) : stop - at].copy())
        at += len(block)
        if at >= max(stop for _, stop in bounds):
            break
    raws = [np.concatenate(kept) for kept in parts]
    return [
        Excerpt(*span, first / rate_hz, raw, _traces(raw, rate_hz, leads))
        for span, (first, _), raw in zip(spans, bounds, raws, strict=True)
    ]


def _unique(leads: Sequence[str]) -> list[str]:
    return [f"{n} ({i + 1})" if leads.count(n) > 1 else n for i, n in enumerate(leads)]


def _traces(raw_uv: Samples, rate_hz: float, leads: Sequence[str]) -> dict[str, Floats]:
    channels = dict(zip(_unique(leads), raw_uv.T, strict=True))
    pair = [lead for lead in LIMB_LEADS if lead in channels][:2]
    if len(pair) == 2:
        # Before filtering, because a median does not commute with a sum.
        pair_mv = to_millivolts(np.column_stack([channels[lead] for lead in pair]))
        derived = to_microvolts(pair_mv @ lead_matrix(pair, LIMB_LEADS))
        channels = dict(zip(LIMB_LEADS, derived.T, strict=True)) | channels
    return {name: _filtered(channel, rate_hz) for name, channel in channels.items()}


def _filtered(channel_uv: Samples, rate_hz: float) -> Floats:
    """Each run between gaps on its own."""
    trace = np.full((2, round(len(channel_uv) * RATE_HZ / rate_hz)), np.nan)
    edges = np.flatnonzero(np.diff(channel_uv > LEAD_OFF, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        if stop - start < _SHORTEST_RUN_S * rate_hz:
            continue
        resampler = Resampler(rate_hz)
        run = np.concatenate([resampler.process(channel_uv[start:stop]), resampler.flush()])
        for row, stage in zip(trace, (MainsFilter(), BaselineFilter()), strict=True):
            run = stage.process(np.pad(run, (0, stage.delay_samples), "edge"))
            run = run[stage.delay_samples :]
            place = row[round(start * RATE_HZ / rate_hz) :][: len(run)]
            place[:] = run[: len(place)] / 1000
    return trace
