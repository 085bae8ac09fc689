"""Find what would stop the service, without its front end: here first, and then on the board."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from beatwise.device.backends import backend_names
from beatwise.device.config import load_config
from beatwise.device.leads import available_leads, standard_lead
from beatwise.device.model import Model, load_model
from beatwise.device.pipeline import Pipeline, resolve_threshold
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.opening import open_source
from beatwise.errors import BeatwiseError, InputError

_OF_SOURCE = ("frontend", "rate", "units", "scale", "highpass", "baud")


def _model(options: Mapping[str, Any]) -> Model:
    """With none named the choice waits for the leads, and a default model stands in for it."""
    return load_model(options.get("model", "lead-ii"))


def check_options(options: Mapping[str, Any]) -> Model | None:
    """Refuses what `monitor` would refuse on any machine. Returns the model, if one is named."""
    if options["source"] in ("", "-"):
        raise InputError("a service has no standard input: give --source a port or an ADC")
    leads = [lead.strip() for lead in options["leads"].split(",")] if "leads" in options else None
    settings = {key: options[key] for key in _OF_SOURCE if key in options}
    open_source(options["source"], leads=leads, **settings)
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
            "leave out --model to have one chosen"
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
