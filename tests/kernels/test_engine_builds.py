"""Every build of the engine gives this machine's bits, and no plan can make it stray."""

import numpy as np
import pytest

from beatwise.device.model import DEFAULT_MODELS, load_model, shipped_models
from beatwise.device.plan import make_plan
from beatwise.device.plan.tflite import read_graph
from beatwise.kernels._core import ffi
from beatwise.kernels.engine import Engine, available_paths
from support.engine_builds import Build
from support.engine_cases import FAMILIES
from support.tflite import tiny_net

PATHS_OF = {
    "sanitized": available_paths(),
    "aarch64": ["neon"],
    "aarch64-dot": ["neon"],
    "armv6": ["neon", "scalar"],  # NEON is found at run time
    "windows": available_paths(),
    "cortex-m4": ["scalar"],
    "cortex-m0": ["scalar"],
}
# For each multiply-add on a Cortex-M4: 360,000 and 425,000 for one window.
MOST_INSTRUCTIONS = {"lead-ii": 1.308, "12-lead": 1.21}


def net_case(net):
    return make_plan(read_graph(net.content())).content, net.windows(4)


def model_case(model):
    shape = (3, model.graph.inputs[0].size)
    windows = np.random.default_rng(0).normal(model.input_zero, 25, shape).clip(-128, 127)
    return make_plan(model.graph).content, windows.astype(np.int8)


@pytest.fixture(scope="module")
def families():
    return {name: [net_case(net) for net in nets()] for name, nets in FAMILIES.items()}


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    built = {}

    def get(name):
        if name not in built:
            built[name] = Build(name, tmp_path_factory.mktemp(name))
        return built[name]

    return get


@pytest.mark.parametrize("name", PATHS_OF)
def test_same_bits(name, build, families, request):
    if name == "windows":
        request.getfixturevalue("wine")
    cases = [case for family in families.values() for case in family]
    cases += [model_case(load_model(model)) for model in shipped_models()]
    for path in PATHS_OF[name]:
        for index, result in enumerate(build(name).run(path, cases)):
            engine = Engine(cases[index][0], path="scalar")
            expected = [engine.run(window) for window in cases[index][1]]
            np.testing.assert_array_equal(result.outputs, expected, f"case {index} on {path}")


def mutate(plan, rng):
    """Mostly the steps, since nearly any weight is valid."""
    words = np.frombuffer(plan, "<i4").copy()
    steps = words[ffi.offsetof("bw_plan", "steps") // 4] // 4
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(steps if rng.random() < 0.8 and steps < len(words) else 0, len(words))
        nearby = int(words[at]) + int(rng.integers(-4, 5))
        odd = [0, 1, -1, 30, 31, 255, 1 << 15, 1 << 24, 1 << 25, 2**31 - 1, -(2**31), 2 * nearby]
        words[at] = np.int64(nearby if rng.random() < 0.5 else rng.choice(odd)).astype("<i4")
    return words.tobytes()


def test_a_damaged_plan_is_refused_or_harmless(build, families):
    rng = np.random.default_rng(0)
    originals = [case for family in families.values() for case in family[:12]]
    cases = [(mutate(plan, rng), windows[:1]) for plan, windows in originals for _ in range(40)]
    for path in available_paths():
        ran = np.mean(
            [result.outputs is not None for result in build("sanitized").run(path, cases)]
        )
        assert 0.1 < ran < 0.9


def test_a_build_refuses_the_steps_that_it_left_out(tmp_path):
    mask = make_plan(read_graph(tiny_net().content())).step_mask
    small = Build("cortex-m4", tmp_path, f"-DBW_ENGINE_STEPS={mask}")
    plan, windows = net_case(tiny_net())
    kept, dropped = small.run("scalar", [(plan, windows), net_case(tiny_net(recurrent=True))])
    np.testing.assert_array_equal(kept.outputs, [Engine(plan).run(window) for window in windows])
    assert dropped.outputs is None


@pytest.mark.parametrize("name", DEFAULT_MODELS)
def test_a_default_model_fits_a_cortex_m4(name, build):
    model = load_model(name)
    (result,) = build("cortex-m4").run("scalar", [model_case(model)])
    assert 0.5 < result.instructions / model.multiply_adds <= MOST_INSTRUCTIONS.get(name, 1.3)
    assert make_plan(model.graph).ram_bytes <= 4096
