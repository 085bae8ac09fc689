"""No row or sample is dropped without a note, in text files made at random."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from beatwise.device.files.text import reader
from support.files import ecg_mv, read

ROWS = 600
# Each value occurs once, so that it can be looked for.
UV = ecg_mv(ROWS / 250, 250)[:, 0].argsort().argsort() + 100


def some_rows(rng):
    """None, or a run at the start, the end or between, or one in so many, or a scatter."""
    rows, size = np.arange(ROWS), rng.choice([1, 3, 20, 100])
    start = rng.choice([0, ROWS - size, rng.integers(ROWS - size)])
    run = (start <= rows) & (rows < start + size)
    return [rows < 0, rows < 0, run, rows % 37 == 5, rng.random(ROWS) < 0.03][rng.integers(5)]


def untidy_table(rng):
    """The lines above, the rows as cells, and where the ECG is. Nothing here loses a sample."""
    columns = {"II": UV.astype(str)}
    if rng.random() < 0.6:
        stamps = (4 * np.arange(ROWS) + 1000).astype(str)
        unstamped = np.arange(ROWS) % rng.choice([10, 73]) > 0
        unstamped = unstamped if rng.random() < 0.3 else some_rows(rng)
        columns = {"time (ms)": np.where(unstamped, "", stamps)} | columns
    if rng.random() < 0.5:
        columns["V1"] = (UV // 2).astype(str)
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    extra = some_rows(rng) ^ (rng.random() < 0.2)
    for index in np.flatnonzero(extra):
        rows[index] += ["72", "833"]
    above = ["Recorded at home"] * rng.integers(2)
    return above, [[*columns, "hr", "rr"], *rows], list(columns).index("II")


def analysed(tmp_path, rng, monkeypatch, above, rows):
    separator = rng.choice([",", ";", "\t"])
    text = "".join(f"{line}\n" for line in above + [separator.join(row) for row in rows])
    monkeypatch.setattr(reader, "_KEPT_VALUES", rng.choice([0, 1 << 21]))
    return read(tmp_path / "ecg.csv", text, rate=250, units="uV")


@pytest.mark.parametrize("seed", range(40))
def test_an_untidy_file_keeps_every_sample(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    above, rows, _ = untidy_table(rng)
    for index in np.flatnonzero(some_rows(rng))[::-5]:
        rows.insert(index + 1, [rng.choice(["", "# marker", "battery low"])])
    _, signal = analysed(tmp_path, rng, monkeypatch, above, rows)
    assert_array_equal(signal[:, 0], UV / 1000)


@pytest.mark.parametrize("seed", range(80))
def test_a_damaged_file_has_a_gap_or_a_note_for_every_row(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    above, rows, column = untidy_table(rng)
    damages = [
        lambda row: [],
        lambda row: [""] * len(row),
        lambda row: ["nan"] * len(row),
        lambda row: ["!"],
        lambda row: row[:column],
        lambda row: ["# " + row[0], *row[1:]],
        lambda row: [*row[:column], "1.2.3", *row[column + 1 :]],
        lambda row: [*row[:column], "error", *row[column + 1 :]],
    ]
    spoilt = some_rows(rng) | some_rows(rng)
    damage = damages[seed % len(damages)]
    for index in np.flatnonzero(spoilt):
        rows[index + 1] = damage(rows[index + 1])
    recording, signal = analysed(tmp_path, rng, monkeypatch, above, rows)
    assert np.isin(UV[~spoilt] / 1000, signal[:, 0]).all()
    counts = re.findall(r"Skipped (\d+|the first)", " ".join(recording.notes))
    skipped = sum(int(count.replace("the first", "1")) for count in counts)
    # Above the first sample, a line with no digit belongs to the header.
    header = next(n for n, row in enumerate(rows[1:]) if re.search(r"\d", "".join(row)))
    assert len(signal) + skipped >= ROWS - header, recording.notes
