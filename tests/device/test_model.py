"""Model files: what loads, and how the rest is refused."""

import json
from dataclasses import replace

import numpy as np
import pytest

from beatwise.device.backends import open_backend
from beatwise.device.metadata import decode_info, encode_info
from beatwise.device.model import (
    MAX_MODEL_BYTES,
    choose_model,
    load_model,
    parse_model,
    shipped_models,
)
from beatwise.device.plan import make_plan
from beatwise.device.plan.tflite import read_graph
from beatwise.errors import InputError
from beatwise.kernels.engine import Engine
from beatwise.kernels.samples import LEADS
from beatwise.kernels.window import Window
from beatwise.quantize import with_info
from support.engine_cases import FAMILIES
from support.tflite import INFO, Net, tiny_model, tiny_net


def test_a_file_gives_its_description_scales_and_size(tmp_path):
    path = tmp_path / "tiny.tflite"
    path.write_bytes(tiny_model())
    model, net = load_model(path), tiny_net()
    assert (model.info, model.path) == (INFO, path)
    assert (model.input_scale, model.input_zero) == (net.input.scale, net.input.zero)
    assert model.parameters == (5 + 1) * 4 + (48 * 4 + 1)
    assert model.multiply_adds == 96 * 5 * 4 + 48 * 4
    assert (model.spec.window, model.spec.threshold) == (INFO.window, 0.5)


def test_an_lstm_is_counted_at_every_step():
    assert parse_model(tiny_model(recurrent=True)).multiply_adds == 12 * 4 * 5 * (8 + 5) + 12 * 5


def test_a_new_description_replaces_the_old():
    renamed = with_info(tiny_model(), replace(INFO, name="other"))
    assert parse_model(renamed).info.name == "other"
    assert b'"tiny"' not in renamed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a TensorFlow Lite file"),
        (b"version https://git-lfs.github.com/spec/v1\n", "not a TensorFlow Lite file"),
        (tiny_model()[:700], "damaged"),
        (tiny_net().content(), "no Beatwise metadata"),
        (tiny_model().replace(b'"format_version":1', b'"format_version":3'), "upgrade Beatwise"),
        (tiny_model().replace(b'"samples":96', b'"samples":95'), "metadata says 95 samples"),
        (tiny_model().replace(b'"rate_hz":125', b'"rate_hz":100'), "default geometry"),
        (tiny_model() + bytes(MAX_MODEL_BYTES), "at most 16 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_name(tmp_path, content, message):
    path = tmp_path / "bad.tflite"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"bad\.tflite: .*{message}"):
        load_model(path)


def test_a_float_network_is_refused():
    with pytest.raises(InputError, match="one int8 input"):
        with_info(Net((1, 96, 1), dtype="float32").content(), INFO)


@pytest.mark.parametrize("name", ["nothing", ".", "", "a\0b", "x" * 5000])
def test_a_missing_model_lists_the_shipped_ones(name):
    with pytest.raises(InputError, match=r"there is no model .*lead-ii"):
        load_model(name)


@pytest.mark.parametrize(
    "change",
    [
        {"name": "../x"},
        {"description": "\x1b[2J"},
        {"classes": []},
        {"classes": ["a", "b"]},
        {"calibration": [[1, "0"]]},
        {"thresholds": [1]},
        {"operating_points": {"low": 0}},
        {"scores": {"auc": float("nan")}},
        {"training": []},
        {"extra": 1},
        {"format_version": "1"},
        {"window": None},
        {"leads": ["II", "II"]},
        {"leads": [["II"]]},
        {"kind": "page"},
        {"samples": 1.5},
        {"samples": 9000},
        {"smooth": 1},
    ],
    ids=str,
)
def test_invalid_metadata_is_refused(change):
    document = json.loads(encode_info(INFO))
    (document["window"] if set(change) <= set(document["window"]) else document).update(change)
    with pytest.raises(InputError, match="metadata is invalid"):
        decode_info(json.dumps(document).encode())


@pytest.mark.parametrize("text", [b"\xff", b"[]", b"[" * 100_000, b" " * 300_000], ids=len)
def test_metadata_that_is_no_json_object_is_refused(text):
    with pytest.raises(InputError, match="metadata is invalid"):
        decode_info(text)


def test_numpy_numbers_are_stored_as_plain_ones():
    info = replace(INFO, window=Window(("I",)), scores={"n": np.int64(3), "auc": np.float32(0.5)})
    assert decode_info(encode_info(info)).scores == {"n": 3, "auc": 0.5}


@pytest.mark.parametrize(
    ("leads", "name"),
    [
        (LEADS, "12-lead"),
        (("III", "aVR", "V2"), "limb"),
        (("II", "V5"), "lead-ii"),
        (("I",), "lead-i"),
        (("V1", "V2"), None),
    ],
)
def test_the_model_with_most_leads_is_chosen(leads, name):
    model = choose_model(leads)
    assert (model and model.info.name) == name


def test_shipped_models_carry_their_own_names():
    assert [load_model(name).info.name for name in shipped_models()] == shipped_models() != []


def mutations(content, rng, count):
    """Changed bytes, changed words and cuts."""
    for _ in range(count):
        data = bytearray(content)
        for _ in range(rng.integers(1, 4)):
            at = int(rng.integers(len(data) // 4)) * 4
            word = int.from_bytes(data[at : at + 4], "little")
            odd = [0, 1, -1, word + 1, word - 1, word + 4, 2 * word, 0x7FC00000, 0x7F7FFFFF, 2**31]
            word = rng.choice(odd) if rng.random() < 0.7 else word ^ 1 << int(rng.integers(32))
            data[at : at + 4] = (int(word) % 2**32).to_bytes(4, "little")
        yield bytes(data[: rng.integers(len(data))] if rng.random() < 0.02 else data)


def share_that_runs(contents, run):
    ran = []
    for content in contents:
        try:
            run(content)
            ran.append(True)
        except InputError as error:
            assert str(error).isprintable()
            ran.append(False)
    return np.mean(ran)


@pytest.mark.parametrize("recurrent", [False, True])
def test_a_mutated_model_runs_or_is_refused_in_one_line(recurrent):
    def run(content):
        open_backend(parse_model(content)).run(np.zeros((96, 1), np.int8))

    contents = mutations(tiny_model(recurrent=recurrent), np.random.default_rng(0), 1000)
    assert 0.05 < share_that_runs(contents, run) < 0.95


@pytest.mark.parametrize("family", FAMILIES)
def test_a_mutated_operator_runs_or_is_refused_in_one_line(family):
    def run(content):
        graph = read_graph(content)
        Engine(make_plan(graph).content).run(np.zeros(graph.inputs[0].size, np.int8))

    rng, nets = np.random.default_rng(0), FAMILIES[family]()[:10]
    contents = (c for net in nets for c in mutations(net.content(), rng, 400 // len(nets)))
    assert 0.02 < share_that_runs(contents, run) < 0.98
