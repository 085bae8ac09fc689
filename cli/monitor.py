"""beatwise monitor"""

from pathlib import Path
from typing import Any

import click

from beatwise.device.analysis import Analysis
from beatwise.device.events import Status
from beatwise.device.headlines import modified_lead_cautions
from beatwise.device.live.monitor import Monitor
from beatwise.device.live.on_verdict import OnAlert, OnVerdict
from beatwise.device.live.sink import Sink
from beatwise.device.live.watchdog import Watchdog
from beatwise.device.options import ReadingOptions
from beatwise.device.pipeline import Pipeline
from beatwise.device.recorder.writer import PART_S, Recorder, check_recording
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.interface import Interrupted
from beatwise.device.sources.opening import open_source
from beatwise.device.sources.serial.source import WAIT_S

from . import frontend_options, options
from .running import Display, stopped_by_signals


def _load_config(context: click.Context, option: click.Parameter, path: str | None) -> None:
    if path is not None:
        from beatwise.device.config import load_config

        context.default_map = load_config(path)


def _analysed(reference: str, invert: bool, settings: dict[str, Any]) -> Analysis:
    from beatwise.device.files.batch import Job

    of_files = {key: settings[key] for key in ("rate", "leads", "units", "scale", "highpass")}
    job = Job.checked(settings["frontend"], None, None, None, invert=invert, **of_files)
    return job.as_reference(Path(reference))


@click.command()
@click.argument("source")
@frontend_options.frontend
@options.rate
@options.leads
@options.units
@options.scale
@options.highpass
@click.option(
    "--baud", type=int, metavar="N", help="The baud rate. Default: the board's usual one."
)
@click.option(
    "--trust-rate", is_flag=True, help="Use the stated sample rate, and do not measure it."
)
@click.option(
    "--wait",
    type=click.FloatRange(0, min_open=True),
    default=WAIT_S,
    metavar="S",
    help=f"How long to wait for the first samples. Default: {WAIT_S:g}.",
)
@options.model
@options.backend
@options.threshold
@options.reading
@click.option("--duration", type=float, metavar="S", help="Stop after this many seconds of signal.")
@click.option("--jsonl", is_flag=True, help="Print each event as a line of JSON.")
@click.option("--record", metavar="DIR", help="Store the signal, beats and events here, as WFDB.")
@click.option(
    "--rotate",
    type=float,
    default=PART_S,
    metavar="S",
    help=f"Start a new part of the recording every S seconds. Default: {PART_S:g}.",
)
@click.option(
    "--record-limit",
    type=float,
    metavar="MB",
    help="Keep the recordings in DIR under this size, by deleting the oldest. Default: no limit.",
)
@click.option(
    "--on-verdict",
    metavar="COMMAND",
    help="Run this shell command when the verdict changes. It gets the event as JSON on standard "
    "input.",
)
@click.option(
    "--on-alert",
    metavar="COMMAND",
    help="Run this shell command when an ST change, ST elevation or a fast wide rhythm begins.",
)
@click.option("--web", is_flag=True, help="Serve a live view for a browser.")
@click.option(
    "--web-host",
    default="127.0.0.1",
    metavar="ADDRESS",
    help="The address for --web. Give 0.0.0.0 to allow other devices. Default: this computer only.",
)
@click.option(
    "--web-port",
    type=click.IntRange(0, 65535),
    default=8765,
    metavar="N",
    help="The port for --web. Default: 8765.",
)
@click.option(
    "--config",
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_load_config,
    help="A TOML file of these options, SOURCE included. Flags override it.",
)
def command(
    source: str,
    *,
    model: str | None,
    backend: str | None,
    threshold: str | None,
    invert: bool,
    trust_setup: bool,
    sex: str | None,
    age: float | None,
    reference: str | None,
    duration: float | None,
    jsonl: bool,
    record: str | None,
    rotate: float,
    record_limit: float | None,
    on_verdict: str | None,
    on_alert: str | None,
    web: bool,
    web_host: str,
    web_port: int,
    **settings: Any,
) -> None:
    """Analyse a live ECG, until the signal ends or you press Ctrl-C.

    SOURCE is a serial port, socket://HOST:PORT, rfc2217://HOST:PORT, - for standard input, or an
    ADC such as iio:ads1115. For a new board, run `beatwise check` first.

    Use --leads to say where the electrodes are: I for two hands, II for right arm to left leg, and
    ECG for a chest strap or any other place. In --leads, - skips a channel.

    \b
    Example:
      beatwise monitor /dev/ttyUSB0 --frontend ad8232 --leads I --record ecg
    """
    check_recording(record, rotate, record_limit)
    earlier = None if reference is None else _analysed(reference, invert, settings)
    opened = open_source(source, **settings)
    name = getattr(opened, "name", source)
    sinks: list[Sink] = [Watchdog()]
    notes = modified_lead_cautions(settings["leads"] or ())
    if record is not None:
        sinks.append(Recorder(record, rotate, limit_mb=record_limit))
    sinks += [hook(text) for hook, text in ((OnVerdict, on_verdict), (OnAlert, on_alert)) if text]
    if web:
        from beatwise.device.views.web import WebView

        view = WebView(web_host, web_port, tuple(notes))
        sinks.append(view)
        notes.append(f"Live view: {view.url}")
    display = Display(jsonl, notes)
    monitor = Monitor(
        opened,
        name=name,
        sinks=[*sinks, display.sink],
        model=model,
        backend=backend,
        threshold=threshold,
        duration_s=duration,
        invert=invert,
        options=ReadingOptions(trust_setup, sex, age, earlier),
    )
    with stopped_by_signals(monitor.stop):
        # Opening can take seconds, while a board restarts and its rate is measured.
        display.printer.event(Status(0.0, f"opening {name}"))
        try:
            display.show(monitor.events())
        except Interrupted:
            display.printer.event(Pipeline(SignalFormat(250, ("ECG",))).finish()[-1])
