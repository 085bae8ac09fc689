"""`beatwise analyze`."""

import json
import logging
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from beatwise.cli import options
from beatwise.device.analysis import Analysis
from beatwise.device.files.batch import Job, analyze_many
from beatwise.device.files.folders import find_recordings, is_folder
from beatwise.device.files.outputs import check_output, write_output
from beatwise.device.files.progress import Progress
from beatwise.device.files.results import as_csv, as_table, describe
from beatwise.device.formatting import printable
from beatwise.device.recorder.layout import annotation_file
from beatwise.errors import InputError

_log = logging.getLogger(__name__)
_PATH = click.Path(path_type=Path, readable=False)
_TIME = re.compile(r"(?:(\d+)(?:h|:(?=.*:)))?(?:(\d+)(?:min|m|:))?(?:(\d+(?:\.\d*)?)s?)?")


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """Times can be given as Beatwise prints them."""
    if text is None:
        return None
    match = _TIME.fullmatch("".join(text.split()))
    if not match or not any(match.groups()):
        raise InputError(
            f"--{option.name} is {text!r}: give seconds from the start of the file, such as 90, "
            "or a time such as 1h20min5s"
        )
    return sum(float(part or 0) * s for part, s in zip(match.groups(), (3600, 60, 1), strict=True))


@click.command("analyze")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_PATH)
@options.rate
@options.leads
@options.units
@options.frontend
@options.scale
@options.highpass
@options.model
@options.backend
@options.threshold
@options.reading
@click.option(
    "--start", callback=_seconds, metavar="S", help="Start at this time: 90, 1min30s or 1:30."
)
@click.option("--end", callback=_seconds, metavar="S", help="Stop at this time.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--csv",
    type=_PATH,
    metavar="OUT",
    help="Save a table with a row for each file. Use - to print it.",
)
@click.option("--report", type=_PATH, metavar="OUT", help="Save a .pdf, .png or .html report.")
@click.option(
    "--annotations", type=_PATH, metavar="OUT", help="Save the beats as a WFDB annotation file."
)
@click.option("--force", is_flag=True, help="Overwrite existing output files.")
@click.option(
    "--jobs",
    type=click.IntRange(1, 60),
    metavar="N",
    help="Files to analyse at once. Default: one per core.",
)
def command(
    files: tuple[Path, ...],
    as_json: bool,
    csv: Path | None,
    report: Path | None,
    annotations: Path | None,
    force: bool,
    jobs: int | None,
    **settings: Any,
) -> int:
    """Analyse saved ECG files.

    FILE is CSV or other text, Excel, JSON, WFDB, EDF, NumPy, MATLAB, a clinical format (DICOM,
    SCP-ECG, XML), a board's saved serial data, or a folder of these. The sample rate, leads and
    units come from the file, unless you give them as flags.

    --leads selects channels by their names in the file. If the file does not have those names, it
    names the channels in order. Use - to skip a channel, and 3=II to make column or channel 3 lead
    II.

    \b
    Example:
      beatwise analyze ecg.csv --rate 500 --leads II --units mV
      beatwise analyze ptbdb/patient001/s0010_re --report ecg.pdf
      beatwise analyze mitdb/207 --start 25min --end 28min --annotations 207.bw
      beatwise analyze recordings/ --csv results.csv
    """
    job = Job.checked(**settings)
    printing_csv = csv == Path("-")
    if printing_csv and as_json:
        raise InputError(
            "--json and `--csv -` both use standard output: save the CSV to a file instead"
        )
    csv = None if printing_csv else csv
    outputs = [output for output in (csv, report, annotations) if output]
    if len({output.resolve() for output in outputs}) < len(outputs):
        raise InputError("two output files have the same name: give each a different name")
    for output in outputs:
        check_output(output, [*files, *filter(None, [job.reference])], force)
    if annotations and annotations.suffix.lower() in (".hea", ".dat"):
        raise InputError(
            "--annotations has the extension of a WFDB record file: use another, such as .bw"
        )
    paths = find_recordings(files)
    # A folder gives a table, unless all it holds is one session, which is not itself a file.
    session = len(paths) == 1 and not paths[0].exists()
    if len(files) > 1 or (is_folder(files[0]) and not session):
        if report or annotations:
            flag = "--report" if report else "--annotations"
            raise InputError(f"{flag} describes one recording: give one file")
        paths = [path for path in paths if not csv or path.resolve() != csv.resolve()]
        if not paths:
            raise InputError("there is no ECG file in that folder: name the files one by one")
        results, status = analyze_many(job, paths, jobs)
        text = json.dumps({"version": 1, "files": results}) if as_json else as_table(results)
    else:
        results, status = [_analyze_one(job, paths[0], report, annotations, as_json)], 0
        text = json.dumps(results[0]) if as_json else describe(results[0])
    if csv:
        write_output(csv, as_csv(results).encode("utf-8-sig"))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    click.echo(as_csv(results) if printing_csv else text + "\n", nl=False)
    return status


def _analyze_one(
    job: Job, path: Path, report: Path | None, annotations: Path | None, with_beats: bool
) -> dict[str, Any]:
    if report:
        from beatwise.device.report import check_report_path, write_report

        check_report_path(report)
    recording = job.open(path)
    for note in recording.notes:
        _log.info(note)
    with Progress("Analysing", recording.samples) as progress:
        analysis = job.analyze(path, recording, progress.advance)
    if report:
        write_report(
            report,
            recording,
            analysis,
            title=path.name,
            model=job.model or recording.model,
            backend=job.backend,
            start_s=job.span.start_s,
            reference=job.earlier(path, analysis),
        )
    if annotations:
        write_output(annotations, _annotations(analysis, job.span.start_s))
    for output in filter(None, (report, annotations)):
        _log.info("Wrote %s.", printable(output))
    return job.result(path, recording, analysis, with_beats)


def _annotations(analysis: Analysis, start_s: float) -> bytes:
    beats = (replace(beat, time_s=start_s + beat.time_s) for beat in analysis.beats)
    irregular_s = (
        (start_s + each["start_s"], start_s + (each["end_s"] or analysis.duration_s))
        for each in analysis.rhythm_episodes
        if each["kind"] == "irregular"
    )
    return annotation_file(beats, irregular_s, analysis.rate_hz)
