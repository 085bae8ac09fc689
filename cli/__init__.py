"""The `beatwise` command. Each subcommand is a module here, imported only when it is needed."""

import importlib
import logging
import os
import sys

import click

from beatwise import __version__
from beatwise.errors import BeatwiseError, InputError, missing_extra

COMMANDS = {
    "demo": "Watch Beatwise analyse a simulated ECG.",
    "check": "Find an ECG board, and check its set-up.",
    "analyze": "Analyse saved ECG files.",
    "monitor": "Analyse a live ECG from a serial port or an ADC.",
    "simulate": "Imitate an ECG board on a virtual serial port.",
    "ports": "List serial ports, or detect one's baud rate and protocol.",
    "models": "List the shipped models, or describe one.",
    "bench": "Check that this computer is fast enough.",
    "export": "Write firmware, a C library or a sketch for a board.",
    "deploy": "Install on a Raspberry Pi, or copy a sampler to a board.",
    "data": "Download or summarise the ECG databases.",
    "train": "Train a model.",
    "quantize": "Convert a trained network to an int8 model file.",
    "evaluate": "Measure the accuracy of a model or an analysis stage.",
    "reproduce": "Rerun a published method.",
}

_HOST_COMMANDS = {"data", "train", "quantize", "evaluate", "reproduce"}
_EXTRA_OF = {
    **dict.fromkeys(["wfdb", "edfio", "matplotlib", "pandas"], "files"),
    **dict.fromkeys(["ecgdatakit", "pydicom", "openpyxl", "scipy"], "files"),
    **dict.fromkeys(["tensorflow", "tf_keras", "sklearn", "pywt"], "train"),
    **dict.fromkeys(["joblib", "requests", "tqdm"], "train"),
    **dict.fromkeys(["dask", "distributed"], "cluster"),
    "aiohttp": "web",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="beatwise")
def _group() -> None:
    """Detect the ECG pattern of myocardial infarction. A research tool, not a medical device.

    \b
    Example:
      beatwise demo
    """


def _fail(message: object, status: int) -> int:
    click.echo(f"beatwise: {message}", err=True)
    return status


def _run(arguments: list[str]) -> int:
    try:
        return _group.main(arguments, prog_name="beatwise", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        return 130
    except BeatwiseError as error:
        return _fail(error, 2 if isinstance(error, InputError) else 1)
    except ModuleNotFoundError as error:
        module = (error.name or "").partition(".")[0]
        if module not in _EXTRA_OF:
            raise
        # `train` includes `files`, so the host's commands need to be told only once.
        host = _EXTRA_OF[module] == "files" and arguments[0] in _HOST_COMMANDS
        return _fail(missing_extra(module, "train" if host else _EXTRA_OF[module]), 2)
    except OSError as error:
        if error.filename is None:
            return _fail(error, 1)
        return _fail(f"{error.filename}: {error.strerror}: check the path and its permissions", 2)


def main(arguments: list[str] | None = None) -> None:
    # Nothing on the device side uses BLAS, whose idle threads cost a small board start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("beatwise").setLevel(logging.INFO)
    sys.exit(_run(sys.argv[1:] if arguments is None else arguments))
