"""Each published network against its stated shapes and parameter count."""

import numpy as np
import pytest
import tensorflow as tf
import tf_keras as keras
from scipy.special import expit
from tf_keras import layers

from beatwise.host.methods import (
    dilated_resnet,
    dwt_pca,
    fbse_ewt,
    jenkinson,
    lstm_12_lead,
    lstm_any_rate,
    lstm_lead_ii,
    reasat,
)
from beatwise.host.methods.networks import feature_cnn, graves_lstm
from beatwise.host.networks import cnn_2d, inception, mlp
from beatwise.host.recipes import RECIPES
from beatwise.host.training.loop import Trainer, seed_everything
from beatwise.host.training.schedule import Schedule


def parameters(network):
    return sum(int(np.prod(weight.shape)) for weight in network.trainable_weights)


def of_kind(network, kind):
    return [layer for layer in network.layers if isinstance(layer, kind)]


def shapes(network, kind):
    return [layer.output_shape[1:] for layer in of_kind(network, kind)]


def test_the_inception_cnn():
    network = inception.build(reasat.WINDOW, 2)
    assert network.input_shape == (None, 196, 3)
    assert network.get_layer("features").output_shape == (None, 84)
    paths = inception.for_device(network)
    widths = sorted(layer.kernel_size[1] for layer in of_kind(paths, layers.Conv2D))
    assert widths == sorted(3 * [3, 5, 7, 9, 16, 32, 64])
    assert parameters(paths) == 3 * 4 * 136 + 2 * 84 + 2 * 84 + 2


def test_the_graves_cell_follows_its_equations():
    rng = np.random.default_rng(0)
    x, cell = rng.normal(size=(6, 2, 3)).astype(np.float32), graves_lstm.GravesLSTM(4, 9)
    outputs = cell(x)
    kernel, peepholes, bias = cell.get_weights()
    h = c = np.zeros((2, 4))
    for step, output in zip(x, outputs, strict=True):
        i, g, f, o = np.split(np.hstack([step, h]) @ kernel + bias, 4, axis=1)
        c = expit(f + peepholes[1] * c) * c + expit(i + peepholes[0] * c) * np.tanh(g)
        h = expit(o + peepholes[2] * c) * np.tanh(c)
        np.testing.assert_allclose(output, h, atol=1e-5)


def test_the_graves_cells_gradients_equal_finite_differences():
    rng = np.random.default_rng(0)
    x, cell = tf.Variable(rng.normal(size=(6, 2, 3)), dtype=tf.float32), graves_lstm.GravesLSTM(4)
    with tf.GradientTape() as tape:
        loss = tf.reduce_sum(cell(x))
    variables = [x, *cell.weights]
    for variable, gradient in zip(variables, tape.gradient(loss, variables), strict=True):
        step, start = rng.normal(0, 3e-3, variable.shape), variable.numpy()
        ends = []
        for sign in (1, -1, 0):
            variable.assign(start + sign * step)
            ends.append(float(tf.reduce_sum(cell(x))))
        assert np.sum(gradient * step) == pytest.approx((ends[0] - ends[1]) / 2, abs=1e-5)


@pytest.mark.parametrize(
    ("method", "recipe", "leads", "widths", "count"),
    [
        (lstm_lead_ii, "lstm-lead-ii", 1, [100, 100], 121_901),
        (lstm_12_lead, "lstm-12-lead", 12, [100, 50, 25, 10], 85_006),
        (lstm_any_rate, "lstm-any-rate", 1, [50, 25, 10], 19_706),
    ],
)
def test_the_lstms(method, recipe, leads, widths, count):
    network = method.build()
    assert [layer.units for layer in of_kind(network, graves_lstm.GravesLSTM)] == widths
    inputs = [leads, *widths[:-1]]
    cells = sum(4 * n * (m + n + 1) + 3 * n for m, n in zip(inputs, widths, strict=True))
    assert parameters(network) == cells + widths[-1] + 1 == count
    assert network(np.zeros((2, 37, leads))).shape == (2, 1)
    assert [layer.units for layer in of_kind(RECIPES[recipe].build(1), layers.LSTM)] == widths


def test_an_untrained_lstm_still_remembers_a_q_wave_at_the_end_of_the_beat():
    seed_everything(0)
    beat = np.zeros((1000, 1, 1), np.float32)
    beat[460:480] = -0.8
    short, long = (np.abs(graves_lstm.GravesLSTM(20, steps)(beat)[-1]).max() for steps in (1, 500))
    # A memory of 500 steps takes in 1/500 of each input, so its trace is of the order of 1e-3.
    assert short < 1e-12 and long > 1e-4


def test_class_weights_and_a_cpu_limit_steer_the_training():
    def fitted(**schedule):
        seed_everything(0)
        network = keras.Sequential([layers.Dense(1, input_shape=(1,))])
        trainer = Trainer(network, Schedule(batch=8, learning_rate=0.2, **schedule))
        epochs = len(trainer.fit((np.zeros((8, 1)), np.arange(8) % 2)))
        return epochs, expit(network.get_weights()[1][0])

    assert fitted(epochs=80, class_weights=(0.4, 1.6)) == (80, pytest.approx(0.8, abs=0.02))
    assert fitted(epochs=80, cpu_limit_s=1e-9)[0] == 1


def test_the_12_lead_lstm_drops_out_after_its_first_and_third_layers():
    kinds = (graves_lstm.GravesLSTM, layers.Dropout)
    rates = [getattr(layer, "rate", None) for layer in of_kind(lstm_12_lead.build(), kinds)]
    assert rates == [None, 0.8, None, None, 0.5, None]


def test_random_rates_apply_in_training_only():
    layer, beats = graves_lstm.RandomRate((250, 1000)), tf.ones((2, 500, 1))
    lengths = {layer(beats, training=True).shape[1] for _ in range(8)}
    assert len(lengths) > 4
    assert 250 <= min(lengths) <= max(lengths) <= 1000
    assert layer(beats).shape[1] == 500


def test_the_dilated_resnet():
    network = dilated_resnet.dilated_resnet.build(dilated_resnet.WINDOW, 7)
    assert network.get_layer("stacked").output_shape == (None, 9, 20, 12)
    planar = of_kind(network, layers.Conv2D)[1:]
    assert [layer.dilation_rate[0] for layer in planar] == [1, 1, 1, 2, 2, 4, 8, 16]
    assert {layer.output_shape[1:] for layer in planar} == {(9, 20, 7)}
    assert network.output_shape == (None, 7)
    # The paper states 5,997, which its own list of layers does not add up to.
    assert parameters(network) == 2020 + 756 + 7 * 441 + 4 * 14 + 56 == 5975


def test_the_feature_cnn_has_eleven_layers():
    network = feature_cnn.build(fbse_ewt.FEATURES, 2)
    assert network.input_shape == (None, 108)
    assert len(of_kind(network, (layers.Conv1D, layers.MaxPooling1D, layers.Dense))) == 11
    assert shapes(network, layers.MaxPooling1D) == [(53, 3), (25, 10), (11, 10), (4, 10)]
    assert shapes(network, layers.Dense) == [(30,), (10,), (2,)]
    assert parameters(network) == 12 + 100 + 2 * 310 + 1230 + 310 + 22


def test_the_2d_cnn_and_its_baseline():
    network = cnn_2d.build(jenkinson.WINDOW, 2)
    assert shapes(network, layers.MaxPooling2D) == [(99, 10, 16), (9, 8, 16)]
    assert shapes(network, layers.Dense) == [(100,), (100,), (100,), (2,)]
    assert parameters(network) == 448 + 6928 + 115_300 + 2 * 10_100 + 202
    assert parameters(mlp.build(jenkinson.WINDOW, 2)) == 12_001 * 500 + 501 * 500 + 501 * 2


def test_the_shallow_network_has_two_thirds_of_its_inputs_plus_its_outputs():
    assert [dwt_pca.shallow_network(*size).hidden for size in ((28, 2), (32, 6))] == [21, 27]


def test_the_reference_has_about_half_a_million_parameters():
    assert parameters(RECIPES["resnet"].build(1)) == pytest.approx(500_000, rel=0.05)
