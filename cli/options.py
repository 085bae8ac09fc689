"""Options that several commands share."""

from typing import Any

import click


def _split(context: click.Context, option: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",")]


class Units(click.Choice):
    """mV, uV or V, in any case and with either micro sign."""

    def __init__(self) -> None:
        super().__init__(["mV", "uV", "V"])

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        spelling = str(value).casefold().replace("\N{GREEK SMALL LETTER MU}", "u").replace("v", "V")
        return super().convert(spelling if spelling in self.choices else value, param, ctx)


rate = click.option("--rate", type=float, metavar="HZ", help="The sample rate, 50 to 8000 Hz.")
leads = click.option(
    "--leads", callback=_split, metavar="I,II", help="The lead name of each channel, in order."
)
units = click.option("--units", type=Units(), help="The unit of the sample values.")
scale = click.option(
    "--scale",
    type=float,
    metavar="UV",
    help="Microvolts at the skin per ADC count. A negative scale inverts the signal.",
)
highpass = click.option(
    "--highpass",
    type=float,
    metavar="HZ",
    help="The cut-off frequency of the board's high-pass filter. ST levels are corrected for it.",
)
frontend = click.option("--frontend", metavar="NAME", help="The board that recorded the signal.")
model = click.option(
    "--model",
    metavar="NAME|PATH",
    help="A shipped model or a model file. Default: the one that uses most of the leads.",
)
backend = click.option(
    "--backend", metavar="NAME", help="What runs the model: native (default), litert or edgetpu."
)
threshold = click.option(
    "--threshold",
    metavar="P|NAME",
    help="Report an infarct pattern at this probability or above. Or name one of the model's "
    "thresholds, such as sensitive or specific.",
)

_READING = [
    click.option("--invert", is_flag=True, help="Invert a signal that is upside down."),
    click.option(
        "--trust-setup",
        is_flag=True,
        help="Give a verdict even if the wiring, lead or rate looks wrong.",
    ),
    click.option(
        "--sex",
        type=click.Choice(["female", "male"], case_sensitive=False),
        help="Selects the ST elevation limits for V2 and V3.",
    ),
    click.option(
        "--age",
        type=click.FloatRange(1, 120),
        metavar="YEARS",
        help="Selects those limits too, with --sex male.",
    ),
    click.option(
        "--reference",
        metavar="FILE",
        help="Compare ST levels with this earlier recording of the same person and electrode "
        "positions.",
    ),
]


def reading(command: Any) -> Any:
    """The options of `analyze` and `monitor` that say how to read the signal."""
    for option in reversed(_READING):
        command = option(command)
    return command
