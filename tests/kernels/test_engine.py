"""The engine against TensorFlow Lite Micro, bit for bit, on every path that this machine has."""

import numpy as np
import pytest

from beatwise.device.plan import SUPPORTED_OPERATORS, make_plan
from beatwise.device.plan.tflite import read_graph
from beatwise.errors import InputError
from beatwise.kernels._core import ffi
from beatwise.kernels.engine import Engine, available_paths, engine_bytes
from beatwise.quantize._peer import run_micro
from support.engine_cases import FAMILIES
from support.tflite import Net, tiny_net


def plan_of(net):
    return make_plan(read_graph(net.content()))


@pytest.mark.parametrize("family", FAMILIES)
def test_equals_tflite_micro(family):
    pytest.importorskip("tflite_micro")
    seen = set()
    for seed, net in enumerate(FAMILIES[family]()):
        windows = net.windows()
        expected = run_micro(net.content(), windows)
        seen |= set(expected.flat)
        for path in available_paths():
            engine = Engine(plan_of(net).content, path=path)
            actual = [engine.run(window) for window in windows]
            np.testing.assert_array_equal(actual, expected, f"seed {seed} on {path}")
    assert len(seen) > 100, "the outputs are too alike to prove much"


def test_the_cases_use_every_operator():
    graphs = [read_graph(net.content()) for nets in FAMILIES.values() for net in nets()]
    assert {op.name for graph in graphs for op in graph.operators} == SUPPORTED_OPERATORS


def test_pooling_and_reshapes_cost_no_step():
    assert plan_of(tiny_net()).steps == ("CONV", "DENSE")


def test_a_pooled_concatenation_is_never_stored():
    net = Net((1, 1, 200, 1))
    joined = net.concatenate([net.conv(net.input, 4, (1, 3)) for _ in range(8)], 3)
    net.pool(joined, "AVERAGE", (1, 200))
    assert plan_of(net).ram_bytes < 200 + 4 * 200 + 150


def test_a_chain_needs_two_buffers():
    net = Net((1, 1, 100, 8))
    x = net.input
    for _ in range(9):
        x = net.binary("MUL", net.conv(x, 8, (1, 1)), net.constant((8,)))
    assert plan_of(net).ram_bytes < 2 * 800 + 100


def test_other_versions_and_lengths_of_a_plan_are_refused():
    plan = plan_of(tiny_net()).content
    newer = bytearray(plan)
    newer[ffi.offsetof("bw_plan", "version")] += 1
    assert engine_bytes(plan, "scalar")
    for bad in (b"", plan[:8], plan[:-4], plan + bytes(4), bytes(newer)):
        with pytest.raises(InputError, match="damaged or of another version"):
            Engine(bad)


def test_a_missing_path_and_a_short_input_are_refused():
    plan = plan_of(tiny_net()).content
    missing = "avx2" if "neon" in available_paths() else "neon"
    with pytest.raises(InputError, match=f"no {missing} path"):
        Engine(plan, path=missing)
    with pytest.raises(InputError, match="takes 96"):
        Engine(plan).run(np.zeros(95, np.int8))
