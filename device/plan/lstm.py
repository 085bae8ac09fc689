"""The fused LSTM that tf_keras converts to: four gates, no peepholes, projection or layer norm."""

import math

import numpy as np
from numpy.typing import NDArray

from beatwise.device.plan.fixed_point import scale_fields
from beatwise.device.plan.layers import Weights, read_weights
from beatwise.device.plan.nodes import Lowering, Node, Step, expect
from beatwise.kernels._core import lib

_INPUT_WEIGHTS, _RECURRENT_WEIGHTS, _BIASES, _HIDDEN, _CELL = 1, 5, 12, 18, 19
_EXTRAS = (9, 10, 11, 16, 17, 20, 21, 22, 23)
_TANH = 4
_GATE_SCALE = 2.0**-12


def _sigmoid_table() -> NDArray[np.uint16]:
    """The reference's table: each entry is raised by half the error of interpolating after it."""
    exact = 65536 / (1 + np.exp(-np.arange(2 * lib.BW_PLAN_SIGMOID_ENTRIES + 1) / 48))
    start, middle, end = exact[:-1:2], exact[1::2], exact[2::2]
    table = np.round(start + (middle - (start + end) / 2) / 2)
    table[255:] = 65535
    return table.astype("<u2")


def _gates(at: Lowering, first: int, biases: int | None, scale: float, shape: tuple) -> Weights:
    gates = [
        read_weights(at, first + gate, biases and biases + gate, 2, (scale, _GATE_SCALE))
        for gate in range(4)
    ]
    expect(all(gate.values.shape == shape for gate in gates), "its weights have the wrong shape")
    return Weights(
        np.concatenate([gate.values for gate in gates]),
        np.concatenate([gate.biases for gate in gates]),
        np.concatenate([gate.scales for gate in gates]),
    )


def lstm(at: Lowering) -> Node:
    tensor, node = at.source()
    options, hidden, cell = at.operator.options, at.tensor(_HIDDEN), at.tensor(_CELL)
    expect(
        options["activation"] == _TANH and not any(map(at.optional, _EXTRAS)),
        "it has peepholes, a projection, layer normalisation or an unusual activation",
    )
    batch = tensor.shape[1:2] if options["time_major"] else tensor.shape[:1]
    expect(len(tensor.shape) == 3 and batch == (1,), "its input is not one sequence")
    expect(
        hidden.is_int8 and cell.dtype == "int16" and len(cell.scales) == 1,
        "its state is not supported",
    )
    at.expect_same_scale(hidden)
    inputs, units, count = tensor.shape[2], hidden.size, tensor.size // tensor.shape[2]
    at.expect_shape((*tensor.shape[:2], units))
    fraction, exponent = math.frexp(cell.scale)
    expect(fraction == 0.5 and -23 <= exponent <= 0, "its cell's scale is not a power of two")
    clip = options["cell_clip"] / cell.scale
    forward = _gates(at, _INPUT_WEIGHTS, _BIASES, tensor.scale, (units, inputs))
    recurrent = _gates(at, _RECURRENT_WEIGHTS, None, hidden.scale, (units, units))
    output_scale = scale_fields(2.0**-30 / hidden.scale)
    expect(output_scale["shift"] <= 0, "its scales are out of range")
    fields = {
        "count": count,
        "inputs": inputs,
        "units": units,
        "input": forward.matrix(tensor.zero),
        "recurrent": recurrent.matrix(hidden.zero),
        "sigmoid": _sigmoid_table(),
        "cell_bits": 1 - exponent,
        "cell_limit": int(min(clip, 32767)) if clip > 0 else 32768,
        "output_scale": output_scale,
        "range": {"zero": hidden.zero, "low": -128, "high": 127},
    }
    work = count * 4 * units * (inputs + units)
    return at.node(at.output.size, Step("LSTM", node, fields, work))
