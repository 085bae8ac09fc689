"""The option that names a serial front end, for the commands that read or play one."""

import click

from beatwise.device.sources.frontends import PROFILES

frontend = click.option(
    "--frontend", metavar="NAME", help=f"The board: {', '.join(PROFILES)}. Default: ascii."
)
