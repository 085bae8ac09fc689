"""Find what would stop the service, without its front end: here first, and then on the board."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from beatwise.device.backends import backend_names
from beatwise.device.config import load_config
from beatwise.device.events import Verdict
from beatwise.device.leads import available_leads, standard_lead
from beatwise.device.model import Model, load_model
from beatwise.device.options import ReadingOptions
from beatwise.device.pipeline import Pipeline, resolve_threshold
from beatwise.device.recorder.writer import PART_S, check_recording
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.adc import is_adc
from beatwise.device.sources.opening import open_source
from beatwise.errors import BeatwiseError, InputError

_OF_SOURCE = ("frontend", "rate", "units", "scale", "highpass", "baud")


def _model(options: Mapping[str, Any]) -> Model:
    """With none named the choice waits for the leads, and a default model stands in for it."""
    return load_model(options.get("model", "lead-ii"))


def _leads(options: Mapping[str, Any]) -> list[str] | None:
    return [lead.strip() for lead in options["leads"].split(",")] if "leads" in options else None


def _source(options: Mapping[str, Any]) -> Any:
    settings = {key: options[key] for key in _OF_SOURCE if key in options}
    return open_source(options["source"], leads=_leads(options), **settings)


def _why_no_verdict(format: SignalFormat, model: str | None) -> str | None:
    """The signal path is asked: it names a fault of the set-up before any of the signal's."""
    flat = np.zeros((round(5 * format.rate_hz), len(format.leads)), np.int32)
    events = Pipeline(format, model=model).push(flat)
    verdict = next(event for event in events if isinstance(event, Verdict))
    return None if verdict.cause in ("too-short", "flat") else verdict.reason


def warnings(options: Mapping[str, Any]) -> Iterator[str]:
    """What lets the service start, but most likely not do its job. For options that passed."""
    format = _source(options).expected_format()
    if format and (why := _why_no_verdict(format, options.get("model"))):
        from_stream = "leads" not in options and not is_adc(options["source"])
        unless = ", unless the board itself sends the missing settings" if from_stream else ""
        yield f"this set-up gives beats but no verdict{unless}: {why}"
    if options["source"].startswith("spi:") and "reset=" not in options["source"]:
        yield "nothing drives the ADS1292R's PWDN/RESET pin: add reset=GPIO, or tie it to 3.3 V"
    if "record" in options and "record_limit" not in options:
        yield "recordings will eventually fill the SD card: give --record-limit MB"
    if "duration" in options:
        yield "the service starts again 5 s after each --duration"


def check_options(options: Mapping[str, Any]) -> Model | None:
    """Refuses what `monitor` would refuse on any machine. Returns the model, if one is named."""
    if options["source"] in ("", "-"):
        raise InputError("a service has no standard input: give --source a port or an ADC")
    _source(options)
    check_recording(
        options.get("record"), options.get("rotate", PART_S), options.get("record_limit")
    )
    if options.get("duration", 1) <= 0:
        raise InputError("give --duration above 0")
    ReadingOptions(sex=options.get("sex"), age=options.get("age"))
    leads = _leads(options)
    if options.get("backend", "native") not in ("native", *backend_names()):
        raise InputError(f"give --backend one of {', '.join(backend_names())}")
    model = _model(options)
    resolve_threshold(model, options.get("threshold"))
    if "model" not in options:
        return None
    needed = model.info.window.leads
    if leads and not set(needed) <= available_leads(standard_lead(lead) or "" for lead in leads):
        raise InputError(
            f"the model {model.info.name} reads {', '.join(needed)}, which --leads does not give: "
            "leave out --model to choose one automatically"
        )
    return model


def _check_here(path: str) -> None:
    options = load_config(path)
    model = check_options(options) or _model(options)
    leads = model.info.window.leads
    pipeline = Pipeline(SignalFormat(500, leads), model=model, backend=options.get("backend"))
    pipeline.push(np.zeros((500, len(leads)), np.int32))
    pipeline.finish()


if __name__ == "__main__":
    try:
        _check_here(sys.argv[1])
    except BeatwiseError as error:
        sys.exit(f"beatwise: {error}")
