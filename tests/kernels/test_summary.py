"""Strength, and a summary that agrees with the verdicts before it. The scores here are scripted."""

import numpy as np
import pytest

from beatwise.device.event_reader import EventReader
from beatwise.kernels.samples import to_microvolts
from beatwise.kernels.stream import ModelSpec, Stream
from beatwise.kernels.window import Window
from support.ecg import synthetic_ecg
from support.stream import only

MINUTE = to_microvolts(synthetic_ecg(60, 250, bpm=60)[0])


def run(logit_at, seconds):
    """The threshold is a logit of 0, and a pattern is clear from a logit of 2."""

    def classify(window):
        window.output[0] = round(16 * logit_at(window.tick / 250))

    spec = ModelSpec(Window(("II",)), clear_from=1 / (1 + np.exp(-2)))
    stream, read = Stream(250, ["II"], spec, classify, reuse_scores=False), EventReader(["II"])
    signal = np.resize(MINUTE, (250 * seconds, 1))
    return [*map(read, stream.push(signal)), *map(read, stream.finish())]


@pytest.mark.parametrize(
    ("logit", "headline", "strength"),
    [
        (-3, "no-infarct-pattern", "clear"),
        (-0.25, "no-infarct-pattern", "borderline"),
        (1.9, "borderline-pattern", "borderline"),
        (2.1, "infarct-pattern", "clear"),
    ],
)
@pytest.mark.parametrize("seconds", [10, 40])
def test_strength(logit, headline, strength, seconds):
    events = run(lambda _: logit, seconds)
    for event in (only("verdict", events)[-1], events[-1]):
        assert (event.headline, event.strength) == (headline, strength)
    assert only("verdict", events)[0].strength is None


def test_a_lasting_pattern_is_not_averaged_away():
    summary = run(lambda s: 4 if s > 500 else -6, 600)[-1]
    assert (summary.verdict, summary.strength) == ("infarct-pattern", "clear")
    assert summary.probability > 0.9 and 85 < summary.infarct_pattern_s < 100


def test_a_brief_pattern_is_counted_but_does_not_decide():
    summary = run(lambda s: 4 if 100 < s < 125 else -4, 300)[-1]
    assert summary.verdict == "no-infarct-pattern" and 15 < summary.infarct_pattern_s < 30


@pytest.mark.parametrize("seed", range(12))
def test_a_summary_never_contradicts_itself(seed):
    rng = np.random.default_rng(seed)
    seconds = int(rng.choice([8, 12, 30, 200]))
    logits = rng.normal(0, 0.5) + np.repeat(rng.normal(0, 1, seconds), rng.integers(1, 20))
    summary = run(lambda s: logits[int(s)], seconds)[-1]
    lasting = summary.infarct_pattern_s >= min(60, summary.readable_s / 2)
    assert (summary.verdict == "infarct-pattern") == lasting == (summary.probability >= 0.5)
