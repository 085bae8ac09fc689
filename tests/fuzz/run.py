"""Fuzz each serial decoder, the model loader, and the C that reads frames and plans.

The C targets need clang with libFuzzer, and the Python ones atheris. Corpora grow from run to run
in the work folder, and an input that fails is saved there too.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import numpy as np

from beatwise.device.demo import simulated_ecg
from beatwise.device.model import load_model, shipped_models
from beatwise.device.plan import make_plan
from beatwise.device.sources.frontends import PROFILES, make_encoder
from beatwise.kernels import frame
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.findings import TABLE

HERE = Path(__file__).resolve().parent
CORE = HERE.parents[1] / "kernels_c"
C_SOURCES = {"frame": ["frame", "events"], "plan": ["engine"]}
TARGETS = [*PROFILES, "model", *C_SOURCES]


def _wire_seeds(name: str) -> list[bytes]:
    profile = PROFILES[name]
    if not profile.rate_hz:
        profile = profile.override(rate=500, leads=["I", "II"])
    encoder = make_encoder(profile)
    signal = next(simulated_ecg(1, profile.rate_hz, profile.leads))[:24]
    samples = b"".join(map(encoder.encode, np.split(signal, 4)))
    seeds = [encoder.greeting + samples + encoder.end()]
    if profile.protocol == "ascii":
        seeds.append(b"# x\nI,II\n" + b"I:1e-1; II:nan\n!\n" * 8)
    if profile.protocol == "frame":
        format = frame.FrameFormat(500, ("II",))
        board = frame.ModelFrame(format, "m", 0, ("II",), ("infarct", "inferior"), (0, 0))
        events = [ffi.new("bw_event *", {"kind": n, "tick": 9, "verdict": 2}) for n in range(5)]
        for each in TABLE:
            lib.bw_finding_set(ffi.addressof(events[-1].found), each.row, 0, 300)
        seeds.append(frame.encode_model(board) + frame.encode_events(events))
    return seeds


def _seeds(target: str) -> list[bytes]:
    if target not in ("model", "plan"):
        return _wire_seeds("beatwise" if target == "frame" else target)
    models = map(load_model, shipped_models())
    return [m.content if target == "model" else make_plan(m.graph).content for m in models]


def _program(target: str, work: Path) -> list[str | Path]:
    if target == "model":
        return [sys.executable, HERE / "model.py"]
    if target in PROFILES:
        return [sys.executable, HERE / "decoder.py", target]
    if not shutil.which("clang"):
        raise click.ClickException(f"the target {target} needs clang: install it")
    flags = ["-g", "-O1", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]
    includes = [f"-I{CORE / folder}" for folder in ("include", "src/frame")]
    sources = [HERE / f"{target}.c"]
    sources += [path for folder in C_SOURCES[target] for path in CORE.glob(f"src/{folder}/*.c")]
    subprocess.run(["clang", *flags, *includes, *sources, "-o", work / target], check=True)
    return [work / target]


def _fuzz(target: str, work: Path, limit: str) -> bool:
    corpus = work / f"{target}-corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(_seeds(target)):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [*limit.split(), "-timeout=30", "-print_final_stats=1"]
    command = [*_program(target, work), corpus, *options, f"-artifact_prefix={work / target}-"]
    run = subprocess.run(command, capture_output=True, text=True, errors="replace")
    inputs = re.search(r"number_of_executed_units: *(\d+)", run.stderr)
    if run.returncode or not inputs:
        click.echo(f"{run.stdout[-4000:]}{run.stderr[-4000:]}\n{target}: FAILED")
        return False
    click.echo(f"{target}: {inputs[1]} inputs, no failure")
    return True


@click.command(help=__doc__)
@click.argument("targets", nargs=-1, type=click.Choice(TARGETS))
@click.option("--seconds", default=30, show_default=True, help="For each target.")
@click.option("--runs", type=int, help="This many seeded inputs each, instead of a time.")
@click.option("--work", type=Path, default=HERE.parents[1] / "build" / "fuzz")
def main(targets: tuple[str, ...], seconds: int, runs: int | None, work: Path) -> None:
    limit = f"-runs={runs} -seed=1" if runs else f"-max_total_time={seconds}"
    failures = [target for target in targets or TARGETS if not _fuzz(target, work, limit)]
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
