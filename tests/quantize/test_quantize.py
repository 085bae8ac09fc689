"""From tf_keras to a model file, through the real converter."""

import logging
import sys

import numpy as np
import pytest
import tf_keras as keras
from tf_keras import layers

from beatwise.device.backends import open_backend
from beatwise.device.model import parse_model
from beatwise.device.plan.tflite import read_graph
from beatwise.errors import BeatwiseError, InputError
from beatwise.quantize import check_parity, parity, quantize, with_info
from beatwise.quantize._peer import run_micro
from beatwise.quantize.convert import _auc, convert, quantize_inputs
from beatwise.quantize.operators import check_operators
from support.tflite import INFO, Net, tiny_model

INPUTS = np.random.default_rng(0).normal(0, 0.5, (48, 96, 1)).astype(np.float32)


def network(*stack):
    keras.utils.set_random_seed(0)
    return keras.Sequential([keras.Input((96, 1)), *stack, layers.Dense(1)])


def validation(net):
    """Labels that the float network gets exactly right."""
    logits = net(INPUTS).numpy()[:, 0]
    return INPUTS, logits > np.median(logits), np.arange(len(INPUTS))


def test_the_file_follows_the_float_network_and_nothing_is_printed(capfd):
    net = network(layers.Conv1D(8, 5), layers.BatchNormalization(), layers.ReLU(), layers.Flatten())
    held_out = validation(net)
    capfd.readouterr()
    model = parse_model(quantize(net, INFO, INPUTS, validation=held_out))
    assert capfd.readouterr() == ("", "")
    backend = open_backend(model)
    outputs = np.array([backend.run(window) for window in quantize_inputs(model, INPUTS)], int)
    logits = (outputs - model.output_zero) * model.output_scale
    np.testing.assert_allclose(logits, net(INPUTS), atol=4 * model.output_scale)
    assert model.graph.inputs[0].shape == (1, 96, 1)
    assert model.info.scores["quantisation"]["float_auc"] == 1


def test_every_listed_layer_converts_and_runs_as_in_tflite_micro():
    keras.utils.set_random_seed(0)
    signal = keras.Input((96, 1))
    x = layers.MaxPooling1D()(layers.Conv1D(8, 5, padding="causal", activation="relu")(signal))
    x = layers.Add()([x, layers.Conv1D(8, 3, padding="same", dilation_rate=2)(x)])
    x = layers.AveragePooling1D()(layers.SeparableConv1D(8, 3, activation="tanh")(x))
    gate = layers.Dense(8, "sigmoid")(layers.GlobalAveragePooling1D()(x))
    x = layers.LeakyReLU()(layers.Multiply()([x, layers.Reshape((1, 8))(gate)]))
    x = layers.Conv2D(4, 3, 2)(layers.Reshape((8, 23, 1))(layers.Permute((2, 1))(x)))
    x = layers.Cropping1D((1, 2))(layers.Reshape((33, 4))(x))
    x = layers.Concatenate()([layers.GlobalMaxPooling1D()(x), layers.Flatten()(x)])
    net = keras.Model(signal, layers.Dense(1)(layers.Dense(6, "softmax")(layers.Dropout(0.1)(x))))
    model = parse_model(with_info(convert(net, INPUTS), INFO))
    check_operators(model.graph)
    windows, backend = quantize_inputs(model, INPUTS), open_backend(model)
    expected = run_micro(model.content, windows)
    np.testing.assert_array_equal([*map(backend.run, windows)], expected)
    assert len(np.unique(expected)) > 20


def test_an_lstm_fuses_and_agrees_even_with_a_tiny_cell_state():
    net = network(layers.Reshape((12, 8)), layers.LSTM(6))
    net.layers[1].set_weights([weights / 5 for weights in net.layers[1].get_weights()])
    content = with_info(convert(net, INPUTS), INFO)
    (lstm,) = [op for op in read_graph(content).operators if "LSTM" in op.name]
    assert lstm.inputs[19].scale == 2.0**-15
    assert check_parity(content, INPUTS)["TFLite Micro"] == 0


def test_a_drop_in_auc_is_refused():
    net = network(layers.Flatten())
    with pytest.raises(BeatwiseError, match=r"AUC falls from 1\.0000 to"):
        quantize(net, INFO, INPUTS * 300, validation=validation(net))


def test_auc_weighs_records_not_windows():
    records = np.array([0] * 9 + [1, 2])
    assert _auc(np.array([3] * 9 + [1, 2]), records < 2, records) == 0.5


def test_an_operator_outside_the_list_is_refused():
    net = network(layers.Flatten(), layers.Lambda(abs))
    with pytest.raises(BeatwiseError, match="needs ABS, outside the allowed operators"):
        quantize(net, INFO, INPUTS, validation=validation(net))


def test_too_wide_a_concatenation_is_refused():
    net = Net((1, 4))
    net.concatenate([net.input] * 11, 1)
    with pytest.raises(BeatwiseError, match="concatenate them in groups"):
        check_operators(read_graph(net.content()))


def test_unusable_arguments_are_refused():
    net = network(layers.Flatten())
    inputs, labels, records = held_out = validation(net)
    for arguments, changed, message in [
        ((net, INFO, inputs[:, :90]), held_out, "give windows of"),
        ((net, INFO, inputs * np.nan), held_out, "NaN"),
        ((net, INFO, inputs), (inputs, labels[1:], records), "a label and a record"),
        ((net, INFO, inputs), (inputs, labels | True, records), "all of one class"),
        ((object(), INFO, inputs), held_out, "build the network with tf_keras"),
        ((keras.Sequential([keras.Input((5,)), layers.Dense(1)]), INFO, inputs), held_out, "takes"),
    ]:
        with pytest.raises(InputError, match=message):
            quantize(*arguments, validation=changed)


def test_parity_fails_when_a_runtime_disagrees_or_refuses(monkeypatch):
    monkeypatch.setattr(parity, "_PACKAGES", {"tflite-runtime": "tflite_runtime"})
    monkeypatch.setenv(parity.RUNTIME_VARIABLE, sys.executable)
    with pytest.raises(BeatwiseError, match=r"tflite-runtime cannot run the model .*No module"):
        check_parity(tiny_model(), INPUTS)
    monkeypatch.setattr(parity, "_run", lambda *_: np.zeros((len(INPUTS), 1), np.int8))
    with pytest.raises(BeatwiseError, match="differs from the native back end"):
        check_parity(tiny_model(), INPUTS)


def test_parity_says_which_runtime_it_could_not_try(monkeypatch, caplog):
    monkeypatch.delenv(parity.RUNTIME_VARIABLE, raising=False)
    with caplog.at_level(logging.INFO, "beatwise"):
        assert set(check_parity(tiny_model(), INPUTS)) == {"LiteRT", "TFLite Micro"}
    assert "not checked in tflite-runtime" in caplog.text
