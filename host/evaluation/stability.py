"""How often the rolling verdict changes, and how soon it follows a change in the signal."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from beatwise.device import analyze
from beatwise.device.events import INFARCT, UNREADABLE, Verdict
from beatwise.device.leads import available_leads, standard_lead
from beatwise.device.model import Model
from beatwise.host.conditions import resample
from beatwise.host.data import Record
from beatwise.host.data.wfdb_signals import read_signals
from beatwise.host.progress import progress
from beatwise.host.windows import source_leads
from beatwise.kernels.samples import RATE_HZ

_PLAYED_S = 10
# The filters are this far behind the signal when a verdict is sent.
_REPORTING_S = 1.3


def verdict_stability(
    model: Model, paths: Sequence[Path], *, threshold: float | None = None, label: str | None = None
) -> dict[str, Any] | None:
    """Over the MIT-BIH records that have the model's leads; None if none has.

    A flip is a change between the two readable verdicts, whatever lies between them. Changes also
    count going to and from `unreadable`, after a record's first readable verdict.
    """
    needed = model.info.window.leads
    if len(needed) > 2:
        return None
    rows = []
    for path in progress(paths, label, "record"):
        stored = read_signals(path)
        leads = [standard_lead(name) or name for name in stored.names]
        if not set(needed) <= available_leads(leads) & set(leads):
            continue
        signal_mv = stored.values[:, [leads.index(lead) for lead in needed]]
        result = analyze(signal_mv, stored.rate_hz, needed, model=model, threshold=threshold)
        verdicts = [event.verdict for event in result.events if isinstance(event, Verdict)]
        readable = [verdict for verdict in verdicts if verdict != UNREADABLE]
        settled = verdicts[verdicts.index(readable[0]) :] if readable else []
        rows.append((result.duration_s, result.readable_s, _changes(readable), _changes(settled)))
    if not rows:
        return None
    duration_s, readable_s, flips, changes = np.array(rows).T
    return {
        "records": len(rows),
        "hours": duration_s.sum() / 3600,
        "readable": readable_s.sum() / duration_s.sum(),
        "flips_per_hour": 3600 * flips.sum() / duration_s.sum(),
        "median_flips_per_hour": np.median(3600 * flips / duration_s),
        "changes_per_hour": 3600 * changes.sum() / duration_s.sum(),
    }


def verdict_delay(
    model: Model, pairs: Sequence[tuple[Record, Record]], *, threshold: float | None = None
) -> dict[str, float] | None:
    """Each pair is a record without the pattern and one with it. They are played twice each, with
    no break. The delay runs from the change until a live run would have shown the pattern."""
    leads, delays_s = source_leads(model.info.window.leads), []
    for pair in pairs:
        before, after = (resample(record.read(leads, _PLAYED_S), RATE_HZ).mv for record in pair)
        signal_mv = np.concatenate([before, before, after, after])
        events = analyze(signal_mv, RATE_HZ, leads, model=model, threshold=threshold).events
        times_s = [e.time_s for e in events if isinstance(e, Verdict) and e.verdict == INFARCT]
        change_s = 2 * len(before) / RATE_HZ
        if times_s and times_s[0] > change_s:
            delays_s.append(times_s[0] + _REPORTING_S - change_s)
    if not delays_s:
        return None
    median_s, slow_s = np.quantile(delays_s, [0.5, 0.9])
    return {"pairs": len(delays_s), "median_s": median_s, "nine_in_ten_s": slow_s}


def _changes(verdicts: Sequence[str]) -> int:
    return sum(before != after for before, after in pairwise(verdicts))
