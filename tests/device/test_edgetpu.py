"""The Edge TPU's limits, and its back end against stand-ins for libedgetpu."""

import numpy as np
import pytest

from beatwise.device.backends import edgetpu, open_backend
from beatwise.device.backends.edgetpu_limits import edgetpu_obstacles
from beatwise.device.model import DEFAULT_MODELS, load_model, parse_model
from beatwise.device.plan.tflite import Graph, read_graph
from beatwise.errors import InputError
from beatwise.quantize import with_info
from support.build import run
from support.tflite import INFO, Net, tiny_model, tiny_net

ALL = slice(None)
# A TfLiteDelegate that takes on no operator, so that the interpreter's own kernels run them all.
IDLE = """
static int prepare(void *context, void *delegate) { return 0; }
static void *delegate[16] = {0, prepare};
#define CREATE return delegate
"""
PLUGIN = """
#include <signal.h>
#include <unistd.h>
void *tflite_plugin_create_delegate(void) { CREATE; }
void tflite_plugin_destroy_delegate(void *delegate) {}
"""


def compiled(seed=0):
    """The shape of the compiler's output: one custom operator between the same two tensors."""
    net = tiny_net(seed)
    operator = net.graph.operators[-1]
    operator.inputs, operator.builtinOptions, operator.builtinOptionsType = [0], None, 0
    code = net.model.operatorCodes[operator.opcodeIndex]
    code.builtinCode = code.deprecatedBuiltinCode = 32
    code.customCode = "edgetpu-custom-op"
    net.graph.operators = [operator]
    return net.content()


@pytest.fixture
def model(tmp_path):
    (tmp_path / "tiny.tflite").write_bytes(tiny_model())
    (tmp_path / "tiny_edgetpu.tflite").write_bytes(compiled())
    return load_model(tmp_path / "tiny.tflite")


@pytest.fixture
def library(tmp_path, monkeypatch):
    path = tmp_path / "libstandin.so"
    monkeypatch.setenv(edgetpu.LIBRARY_VARIABLE, str(path))
    return lambda c: run(
        "cc", "-shared", "-fPIC", "-xc", "-", "-o", path, input=(c + PLUGIN).encode()
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "library cannot be loaded .*install libedgetpu1-std"),
        ("#define CREATE return 0", "no Edge TPU answers"),
        ("#define CREATE raise(SIGSEGV); return 0", "crashed .*built for this version"),
        (IDLE, "refuses the model .*edgetpu-custom-op"),
    ],
    ids=["missing", "unplugged", "mismatched", "idle"],
)
def test_each_failure_has_a_plain_reason(model, library, source, message, capfd):
    if source:
        library(source)
    with pytest.raises(InputError, match=message):
        open_backend(model, "edgetpu")
    assert capfd.readouterr() == ("", "")


def test_a_hung_library_is_given_up_on(model, library, monkeypatch):
    library("#define CREATE for (;;) pause()")
    monkeypatch.setattr(edgetpu, "PROBE_TIMEOUT_S", 1)
    with pytest.raises(InputError, match="did not answer in 1 s"):
        open_backend(model, "edgetpu")


def test_after_a_good_probe_the_model_runs_with_the_delegate(library, monkeypatch):
    library(IDLE)
    monkeypatch.setattr(Graph, "compiled_for_edgetpu", True)
    model, windows = parse_model(tiny_model()), tiny_net().windows()
    backend, litert = open_backend(model, "edgetpu"), open_backend(model, "litert")
    np.testing.assert_allclose([*map(backend.run, windows)], [*map(litert.run, windows)], atol=1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "not compiled for the Edge TPU"),
        (compiled(seed=1), "compiled from another model"),
        (tiny_model(), "no part of"),
        (compiled()[:300], "tiny_edgetpu.tflite: .*damaged"),
    ],
    ids=["missing", "stale", "unmapped", "cut"],
)
def test_the_compiled_file_must_belong_to_the_model(model, tmp_path, content, message):
    path = tmp_path / "tiny_edgetpu.tflite"
    path.write_bytes(content) if content else path.unlink()
    with pytest.raises(InputError, match=message):
        open_backend(model, "edgetpu")


def test_a_compiled_file_on_its_own_says_what_to_do():
    with pytest.raises(InputError, match="keep it beside the file it was made from"):
        parse_model(compiled())
    with pytest.raises(InputError, match="use --backend edgetpu"):
        open_backend(parse_model(with_info(compiled(), INFO)))


def _softmax(net, x):
    net.op("SOFTMAX", [x], [net.tensor(x.shape, 1 / 256, -128)], "Softmax", beta=1.0)


@pytest.mark.parametrize(
    ("add", "reason"),
    [
        (lambda net, x: net.op("LEAKY_RELU", [x], [net.like(x, x.shape)]), "no such operator"),
        (lambda net, x: net.conv(x, 4, (1, 3), dilation=(1, 2)), "dilation differs"),
        (lambda net, x: net.pool(x, "MAX", (1, 2), activation=1), "fused activation"),
        (lambda net, x: net.dense(x, 4), "more than one dimension"),
        (lambda net, x: net.reshape(x, (2, 2, 4, 3)), "3 innermost"),
        (lambda net, x: net.slice(x, ALL, ALL, slice(0, 8, 2), ALL), "stride other than 1"),
        (lambda net, x: net.concatenate([x, net.constant(x.shape)], 3), "all zeros"),
        (lambda net, x: net.reduce(x, "MEAN", [0, 1]), "batch axis"),
        (lambda net, x: net.op("RELU", [x], [net.tensor(x.shape, None, 0, "float32")]), "float32"),
        (_softmax, "one vector"),
    ],
)
def test_a_broken_limit_is_named(add, reason):
    net = Net((1, 2, 8, 3))
    add(net, net.conv(net.input, 3, (1, 3), dilation=(2, 2)))
    (obstacle,) = edgetpu_obstacles(read_graph(net.content()))
    assert str(obstacle).startswith("operator 1, ") and reason in obstacle.reason


@pytest.mark.parametrize("name", DEFAULT_MODELS)
def test_default_models_are_within_the_limits(name):
    assert edgetpu_obstacles(load_model(name).graph) == []
