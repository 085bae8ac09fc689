"""`beatwise deploy`"""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from beatwise.device.config import load_config
from beatwise.errors import InputError
from beatwise.firmware.files import write_files
from beatwise.firmware.pi import remote
from beatwise.firmware.pi.bundle import make_bundle
from beatwise.firmware.pi.selfcheck import warnings
from beatwise.firmware.samplers import copy_sampler

from . import monitor

_SAMPLER = {"source": "/dev/ttyACM0", "frontend": "beatwise"}
_log = logging.getLogger(__name__)


def _given(context: click.Context, name: str) -> bool:
    return context.get_parameter_source(name) is ParameterSource.COMMANDLINE


def _refuse_others(context: click.Context, target: str, allowed: set[str]) -> None:
    for name in context.params.keys() - allowed:
        if _given(context, name):
            raise InputError(
                f"--{name.replace('_', '-')} cannot be used with {target}: leave it out"
            )


def _monitors_options(deploy: Callable[..., None]) -> Callable[..., None]:
    """Every option of `monitor` but --config, which is read here and not on the board."""
    shared = [each for each in monitor.command.params if each.name not in ("source", "config")]
    # This is the list that click's own decorators fill, last option first.
    deploy.__click_params__ += reversed(shared)  # type: ignore[attr-defined]
    return deploy


def _settings(context: click.Context, config: Path | None, flags: dict[str, Any]) -> dict[str, Any]:
    settings = load_config(config) if config else {}
    given = {key: value for key, value in flags.items() if _given(context, key)}
    if "leads" in given:
        given["leads"] = ",".join(given["leads"])
    if given.get("web"):
        # A board has no screen of its own, so its page is for the network, behind the token.
        settings.setdefault("web_host", "0.0.0.0")
    settings |= given
    if "source" not in settings:
        settings = _SAMPLER | settings
        _log.info(
            "No --source was given: the service will read %(source)s (%(frontend)s)", settings
        )
    return {"source": settings["source"]} | settings


@click.command()
@click.argument("host", required=False, metavar="[USER@HOST]")
@click.option(
    "--out", type=Path, metavar="DIR", help="Only write the installation files, to this folder."
)
@click.option(
    "--sampler",
    metavar="PORT",
    help="Only copy the AD8232 sampler to the MicroPython board on this port.",
)
@click.option("--config", type=Path, metavar="FILE", help="The monitor's options, as TOML.")
@click.option("--source", metavar="SOURCE", help="The port or ADC on the Pi, as for `monitor`.")
@_monitors_options
@click.option(
    "--ssh", default="ssh", metavar="COMMAND", help="The ssh command, such as 'ssh -p 2222'."
)
@click.option(
    "--prefix",
    default=remote.DEFAULT_PREFIX,
    metavar="DIR",
    help="Where to install. Default: /opt/beatwise.",
)
@click.option("--dry-run", is_flag=True, help="Show what would be done, and do nothing.")
@click.option("--force", is_flag=True, help="Let --out replace files that differ.")
@click.pass_context
def command(
    context: click.Context,
    host: str | None,
    out: Path | None,
    sampler: str | None,
    config: Path | None,
    ssh: str,
    prefix: str,
    dry_run: bool,
    force: bool,
    **flags: Any,
) -> None:
    """Install the monitor as a service on a Raspberry Pi, and run the benchmark there.

    You can run this again to upgrade. If an upgrade fails, the old version keeps running.

    The service takes the options of `monitor`, with two differences. --web serves the whole
    network, protected by a token. The paths of --record and --reference are on the Pi, under
    /var/lib/beatwise.

    \b
    Example:
      beatwise deploy pi@raspberrypi.local --source spi:0.0,reset=27 --leads II --web
      beatwise deploy --out bundle --config beatwise.toml
      beatwise deploy --sampler /dev/ttyACM0
    """
    if sum(target is not None for target in (host, out, sampler)) != 1:
        raise InputError("name one place to deploy to: USER@HOST, --out DIR or --sampler PORT")
    if sampler is not None:
        _refuse_others(context, "--sampler", {"sampler", "leads", "dry_run"})
        click.echo(copy_sampler(sampler, leads=flags["leads"], dry_run=dry_run))
        return
    unused = {"force"} if out is None else {"ssh", "prefix"}
    _refuse_others(context, "a host" if out is None else "--out", context.params.keys() - unused)

    settings = _settings(context, config, flags)
    files = make_bundle(settings)
    for warning in warnings(settings):
        _log.warning("warning: %s", warning)
    size = f"{len(files)} files, {sum(map(len, files.values())) / 1e6:.1f} MB"
    if host is not None:
        plan = remote.plan(host, ssh=ssh, prefix=prefix, options=settings)
        if not dry_run:
            _log.info("Copying %s to %s", size, host)
            remote.deploy(files, plan)
            return
        click.echo(f"Would copy {size} to {host}, install them and run the benchmark:")
        click.echo(f"  {plan.copy}\n  {plan.install}")
    elif dry_run:
        click.echo(f"Would write {size} to {out}")
    else:
        assert out
        write_files(files, out, overwrite=force)
        click.echo(
            f"Wrote {size} to {out}. Copy the folder to the Pi, and run this inside it: sudo sh "
            "install.sh"
        )
        return
    click.echo(f"\n{files['beatwise.toml'].decode()}", nl=False)
