"""`beatwise analyze`."""

import json
import logging
import sys
from pathlib import Path
from typing import Any

import click

from beatwise.cli import options
from beatwise.device.files.batch import Job, analyze_many
from beatwise.device.files.folders import find_recordings, is_folder
from beatwise.device.files.formatting import printable
from beatwise.device.files.outputs import check_output, write_output
from beatwise.device.files.progress import Progress
from beatwise.device.files.results import as_csv, as_table, describe
from beatwise.errors import InputError

_log = logging.getLogger(__name__)
_PATH = click.Path(path_type=Path, readable=False)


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
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--csv", type=_PATH, metavar="OUT", help="Save a row for each file; - prints them.")
@click.option("--report", type=_PATH, metavar="OUT", help="Save a .pdf, .png or .html report.")
@click.option("--force", is_flag=True, help="Let --csv and --report replace a file.")
@click.option(
    "--jobs", type=click.IntRange(1, 60), metavar="N", help="Files at a time. Default: one a core."
)
def command(
    files: tuple[Path, ...],
    as_json: bool,
    csv: Path | None,
    report: Path | None,
    force: bool,
    jobs: int | None,
    **settings: Any,
) -> int:
    """Find and classify the beats in ECG files.

    FILE is WFDB, EDF, BDF, NumPy, delimited text, a board's captured bytes, or a folder of them.
    The rate, leads and units come from the file where it gives them; the flags outrank it.

    --leads picks channels by the file's own names, or else names them in order. - skips a
    channel, and 3=II makes the third column or channel lead II.

    \b
    Example:
      beatwise analyze ecg.csv --rate 500 --leads II --units mV
      beatwise analyze ptbdb/patient001/s0010_re --report ecg.pdf
      beatwise analyze recordings/ --csv results.csv
    """
    job = Job.checked(**settings)
    printing_csv = csv == Path("-")
    if printing_csv and as_json:
        raise InputError("--json and --csv - both print: save the CSV to a file instead")
    csv = None if printing_csv else csv
    for output in filter(None, (csv, report)):
        check_output(output, files, force)
    paths = find_recordings(files)
    # A folder gives a table, unless all it holds is one session, which is not itself a file.
    session = len(paths) == 1 and not paths[0].exists()
    if len(files) > 1 or (is_folder(files[0]) and not session):
        if report:
            raise InputError("--report describes one recording: give one file")
        paths = [path for path in paths if not csv or path.resolve() != csv.resolve()]
        if not paths:
            raise InputError("there is no ECG file in that folder: name the files one by one")
        results, status = analyze_many(job, paths, jobs)
        text = json.dumps({"version": 1, "files": results}) if as_json else as_table(results)
    else:
        results, status = [_analyze_one(job, paths[0], report, with_beats=as_json)], 0
        text = json.dumps(results[0]) if as_json else describe(results[0])
    if csv:
        write_output(csv, as_csv(results).encode("utf-8-sig"))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    click.echo(as_csv(results) if printing_csv else text + "\n", nl=False)
    return status


def _analyze_one(job: Job, path: Path, report: Path | None, with_beats: bool) -> dict[str, Any]:
    if report:
        from beatwise.device.report import check_report_path, write_report

        check_report_path(report)
    recording = job.open(path)
    for note in recording.notes:
        _log.info(note)
    with Progress("Analysing", recording.samples) as progress:
        analysis = job.analyze(path, recording, progress.advance)
    if report:
        model = job.model or recording.model
        write_report(report, recording, analysis, title=path.name, model=model, backend=job.backend)
        _log.info("Wrote %s.", printable(report))
    result = job.result(path, recording, analysis)
    if with_beats:
        result["beats"] = analysis.to_dict()["beats"]
    return result
