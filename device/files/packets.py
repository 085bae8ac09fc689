"""Tables with a packet on each row: the cells are one channel's samples, one after another."""

import numpy as np

from .raw_file import Values


def holds_packets(values: Values) -> bool:
    """Whether the signal runs on along each row and into the next, rather than down the columns."""
    values = values[(np.abs(values) < 1e30).all(axis=1)]
    if min(values.shape) < 2 or values.size < 200:
        return False
    along = np.mean(np.diff(values, axis=1) ** 2)
    into_next = np.mean((values[1:, 0] - values[:-1, -1]) ** 2)
    return bool(max(along, into_next) < 0.5 * np.mean(np.diff(values, axis=0) ** 2))


def unpack(block: Values, others: list[int], samples: list[int]) -> Values:
    """A row for each sample, in the last column. The others stay with a packet's first sample."""
    rows = np.full((len(block) * len(samples), len(others) + 1), np.nan)
    rows[:: len(samples), :-1] = block[:, others]
    rows[:, -1] = block[:, samples].ravel()
    return rows
