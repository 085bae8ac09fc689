"""The comparison's rows for networks that take the waveform: int8, through the streaming path."""

import time
from dataclasses import replace
from typing import Any

import joblib
import numpy as np

from beatwise import __version__
from beatwise.device.backends import open_backend
from beatwise.device.model import Model, load_model, parse_model
from beatwise.errors import BeatwiseError, InputError
from beatwise.host.compared_recipes import EQUAL_TERMS
from beatwise.host.data import Split
from beatwise.host.data.ptbxl import CREDIT
from beatwise.host.evaluation import score_records
from beatwise.host.outputs import replace_file
from beatwise.host.training import start_tensorflow
from beatwise.host.windows import load_windows
from beatwise.kernels.window import Window

from .catalogue import FAIR_SHIPPED
from .fair_rows import aucs, lead_list
from .results import model_digest
from .study import Study

_TIMED_BATCHES, _TIMED_RUNS = 30, 5


def _input(window: Window) -> str:
    span = "median beat" if window.is_median else f"{window.samples / window.rate_hz:.2g} s"
    return f"{span} of {lead_list(window.leads)}"


def _latency_us(model: Model) -> float:
    """One window in the default back end. The least CPU time, which a busy machine spoils least."""
    backend, window = open_backend(model), model.info.window
    x = np.random.default_rng(0).integers(-128, 128, (window.samples, len(window.leads)), np.int8)
    times = []
    for _ in range(_TIMED_BATCHES):
        start = time.thread_time()
        for _ in range(_TIMED_RUNS):
            backend.run(x)
        times.append(time.thread_time() - start)
    return 1e6 * min(times) / _TIMED_RUNS


def _int8(model: Model, split: Split) -> dict[str, Any]:
    scores = score_records(model, split.test).probability[:, 0]
    sizes = {"bytes": len(model.content), "multiply_adds": model.multiply_adds}
    return (
        aucs(split.test, scores, model.info.thresholds[0])
        | sizes
        | {"latency_us": _latency_us(model)}
    )


def file_row(study: Study, split: Split) -> dict[str, Any]:
    model = load_model(FAIR_SHIPPED.get(study.name, study.name))
    study.details["model"] = model_digest(model)
    return {
        "name": model.info.name + " (shipped)" * (study.name in FAIR_SHIPPED),
        "input": _input(model.info.window),
        "parameters": model.parameters,
        "float": None,
        "int8": _int8(model, split),
    }


def trained_row(study: Study, split: Split) -> dict[str, Any]:
    """Trains the recipe of the method's name, and leaves NAME.tflite beside the result."""
    start_tensorflow()
    from beatwise.host.training.finish import finish
    from beatwise.host.training.loop import predict
    from beatwise.host.training.run import Run
    from beatwise.host.training.train import train

    name, seed, recipe = study.name, study.settings.seed, EQUAL_TERMS[study.name]
    recipe = replace(recipe, schedule=study.schedule(recipe.schedule))
    fixed = {key: value for key, value in vars(recipe).items() if not callable(value)}
    folder = study.runner.folder / joblib.hash((__version__, fixed, split, seed))
    try:
        run = Run.load(folder)
        study.runner.cpu_elsewhere_s += run.info.training["cpu_s"]
    except InputError:
        start = time.process_time()
        run = train(recipe, split, name=name, source=CREDIT, data=study.data, seed=seed)
        run.info.training["cpu_s"] = round(time.process_time() - start)
        run.save(folder)
    windows = load_windows(split.test, recipe.window)
    logits = predict(run.network, recipe.window.network_input(windows.uv))
    row: dict[str, Any] = {
        "name": name,
        "input": _input(recipe.window),
        "parameters": sum(int(np.prod(w.shape)) for w in run.network.trainable_weights),
        "float": aucs(split.test, windows.record_means(logits, len(split.test))[:, 0], 0),
        "int8": None,
    }
    try:
        content = finish(run)
    except BeatwiseError as error:
        study.changed["int8"] = f"no int8 figures: {error}"
        return row
    row["int8"] = _int8(parse_model(content), split)
    replace_file(study.out / f"{name}.tflite", content)
    return row
