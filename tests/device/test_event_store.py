"""An Analysis makes its lists when they are read, and they hold what a live run reports."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from beatwise.device import Beat, Verdict
from beatwise.device.analysis import analyze_blocks
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import MISSING, to_microvolts
from support.ecg import synthetic_ecg

FORMAT = SignalFormat(250, ("II",))


@pytest.fixture(scope="module")
def signal_uv():
    signal = to_microvolts(synthetic_ecg(200, 250)[0])
    signal[20_000:21_000] = MISSING
    return signal


@pytest.mark.parametrize("blocks", [1, 7, 300])
def test_the_events_are_the_live_ones_less_repeated_verdicts(signal_uv, blocks):
    pipeline, expected, said = Pipeline(FORMAT), [], None
    for event in pipeline.push(signal_uv) + pipeline.finish():
        if not isinstance(event, Verdict) or event.changed or event.findings != said:
            expected.append(event)
        said = event.findings if isinstance(event, Verdict) else said
    result = analyze_blocks(FORMAT, np.array_split(signal_uv, blocks))
    assert result.events == expected
    assert result.beats == [event for event in expected if isinstance(event, Beat)]
    assert 3 < sum(isinstance(event, Verdict) for event in expected) < 50


@pytest.mark.parametrize("clone", [copy.copy, replace, lambda x: pickle.loads(pickle.dumps(x))])
def test_an_unread_result_can_be_copied(signal_uv, clone):
    result = analyze_blocks(FORMAT, [signal_uv])
    other = clone(result)
    assert type(other.beats) is type(other.events) is list
    assert other == result and len(other.beats) > 200


def test_each_list_is_made_once_and_is_the_callers_own(signal_uv):
    result = analyze_blocks(FORMAT, [signal_uv])
    first, second = result.beats[:2]
    result.beats.clear()
    assert result.beats == [] and first in result.events
    assert first.findings is not second.findings


def test_no_event_is_lost_when_every_other_sample_is_missing():
    signal = np.resize(np.int32([[0], [MISSING]]), (70_000, 1))
    result = analyze_blocks(FORMAT, [signal])
    assert sum(event.event == "gap" for event in result.events) == result.gaps == 35_000
