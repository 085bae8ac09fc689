"""A model: one full-int8 `.tflite` file that carries its own description."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from beatwise.device.leads import available_leads
from beatwise.device.metadata import METADATA_NAME, ModelInfo, decode_info
from beatwise.device.plan.tflite import Graph, read_graph
from beatwise.device.reasons import setup_reasons
from beatwise.errors import InputError
from beatwise.kernels.spec import ModelSpec, model_struct

__all__ = ["Model", "choose_model", "load_model", "parse_model", "shipped_models"]

MAX_MODEL_BYTES = 16 << 20
SHIPPED_FOLDER = Path(__file__).with_name("models")
SETUP_FOLDER = SHIPPED_FOLDER / "setup"
# In order of preference: each uses more leads than the next, or a more telling one.
DEFAULT_MODELS = ("12-lead", "limb", "lead-ii", "lead-i")
SETUP_CHECKS = ("12-lead", "limb", "inception", "lead-ii", "lead-i")


@dataclass(frozen=True, eq=False)
class Model:
    """The input is int8 [samples][leads]; the output is an int8 logit for each of info.classes."""

    content: bytes = field(repr=False)
    path: Path | None
    info: ModelInfo = field(repr=False)
    graph: Graph = field(repr=False)

    @property
    def input_scale(self) -> float:
        return self.graph.inputs[0].scale

    @property
    def input_zero(self) -> int:
        return self.graph.inputs[0].zero

    @property
    def output_scale(self) -> float:
        return self.graph.outputs[0].scale

    @property
    def output_zero(self) -> int:
        return self.graph.outputs[0].zero

    @property
    def parameters(self) -> int:
        """Weights and biases, with batch normalisation folded in."""
        return sum(t.size for t in {t for op in self.graph.operators for t in op.weights})

    @property
    def multiply_adds(self) -> int:
        """For one window, in the convolutions, dense layers and LSTMs."""
        return sum(operator.multiply_adds for operator in self.graph.operators)

    @property
    def spec(self) -> ModelSpec:
        """What the signal path needs to feed the network and read its answer."""
        return ModelSpec(
            self.info.window,
            self.input_scale,
            self.input_zero,
            self.output_scale,
            self.output_zero,
            self.info.calibration,
            self.info.thresholds[0],
            self.info.operating_points.get("specific"),
            setup_reasons(self.info.classes),
        )


def _check_ends(graph: Graph, info: ModelInfo) -> None:
    ends = graph.inputs + graph.outputs
    if len(graph.inputs) != 1 or len(graph.outputs) != 1 or not all(t.is_int8 for t in ends):
        raise InputError(
            "a model needs one int8 input and one int8 output: make it with `beatwise quantize`"
        )
    samples, leads = info.window.samples, len(info.window.leads)
    if (ends[0].size, ends[1].size) != (samples * leads, len(info.classes)):
        raise InputError(
            f"the network maps {ends[0].shape} to {ends[1].shape}, but its metadata says {samples} "
            f"samples of {leads} leads to {len(info.classes)} classes: quantise it again"
        )


def parse_model(content: bytes, path: Path | None = None) -> Model:
    """The model that `content` holds. Whatever is wrong with it raises InputError."""
    if len(content) > MAX_MODEL_BYTES:
        raise InputError(f"a model file is at most {MAX_MODEL_BYTES >> 20} MB: use a smaller one")
    content = bytes(content)
    graph = read_graph(content)
    if METADATA_NAME not in graph.metadata and graph.compiled_for_edgetpu:
        raise InputError(
            "the Edge TPU compiler has dropped this file's metadata: keep it beside the file it "
            "was made from, and give that one to --model, with --backend edgetpu"
        )
    if METADATA_NAME not in graph.metadata:
        raise InputError(
            "the file has no Beatwise metadata, so its leads and window are unknown: "
            "make it with `beatwise quantize`"
        )
    info = decode_info(graph.metadata[METADATA_NAME].tobytes())
    _check_ends(graph, info)
    model = Model(content, path, info, graph)
    model_struct(model.spec)  # Refuses a window or scales that the signal path cannot take.
    return model


def shipped_models() -> list[str]:
    """The names of the models in the package, the default ones first."""
    names = {path.stem for path in SHIPPED_FOLDER.glob("*.tflite")}
    return [name for name in DEFAULT_MODELS if name in names] + sorted(names - {*DEFAULT_MODELS})


def load_model(model: Model | str | os.PathLike[str]) -> Model:
    """A shipped model by its name, or a model file by its path. A Model is returned as it is."""
    if isinstance(model, Model):
        return model
    shipped = shipped_models()
    if model in shipped:
        return _shipped(SHIPPED_FOLDER / f"{model}.tflite")
    if not os.path.isfile(model):
        raise InputError(
            f"there is no model {os.fspath(model)!r}: give the path of a model file, or one of "
            + ", ".join(shipped)
        )
    return _read(Path(model))


@cache
def _shipped(path: Path) -> Model:
    return _read(path)


def _read(path: Path) -> Model:
    try:
        with path.open("rb") as file:
            return parse_model(file.read(MAX_MODEL_BYTES + 1), path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: check its permissions") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def choose_model(leads: Iterable[str]) -> Model | None:
    """The shipped model that uses most of `leads`, or None if none can do with them."""
    have = available_leads(leads)
    models = map(load_model, shipped_models())
    return next((model for model in models if have >= set(model.info.window.leads)), None)


def _within(model: Model, others: Iterable[Model]) -> list[Model]:
    """Those that read no lead that `model` does not."""
    return [each for each in others if set(each.info.window.leads) <= set(model.info.window.leads)]


def fallback_models(model: Model) -> list[Model]:
    """What takes over from a default model when leads drop out, the best first."""
    name = model.info.name
    if name not in DEFAULT_MODELS or model.content != load_model(name).content:
        return []
    return _within(model, map(load_model, DEFAULT_MODELS))[1:]


def setup_checks(model: Model) -> list[Model]:
    """The set-up checks for a model's leads and for fewer, the best first."""
    paths = (SETUP_FOLDER / f"{name}.tflite" for name in SETUP_CHECKS)
    return _within(model, map(_shipped, filter(Path.is_file, paths)))
