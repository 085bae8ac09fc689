"""Find the reader for a file."""

import io
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from beatwise.device.sources.frontends import Profile, get_profile
from beatwise.errors import InputError

from .capture import fill_in, name_the_board, nominal_rate, read_capture
from .clinical_file import binary_format, read_clinical, read_xml, xml_format
from .edf_file import is_edf, read_edf
from .excel_file import excel_text, is_excel
from .foreign import refuse_foreign
from .nested import is_json, is_matlab, json_table, matlab_table
from .numpy_file import is_numpy, numpy_table
from .options import Options
from .raw_file import RawFile
from .recording import Recording, interpret
from .sessions import read_session, session_at
from .table import read_table
from .text import NotText, open_text, read_text
from .wfdb_file import header_of, read_wfdb


def open_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    leads: Sequence[str] | None = None,
    units: str | None = None,
    frontend: str | None = None,
    scale: float | None = None,
    highpass: float | None = None,
) -> Recording:
    """Open an ECG file. The options are those of `beatwise analyze`, and outrank the file."""
    path, options = Path(path), Options(rate, leads, units, scale, highpass)
    profile = None if frontend is None else get_profile(frontend)
    if session := session_at(path):
        return read_session(session, options)
    try:
        raw = _read(path, options, profile)
    except NotText as error:
        if profile is None or profile.protocol == "ascii":
            raise InputError(name_the_board(path, profile) or str(error)) from None
        return read_capture(path, profile, options)
    if profile:
        fill_in(raw, profile, options)
    return interpret(raw, options, profile)


def _read(path: Path, options: Options, profile: Profile | None) -> RawFile:
    if header := header_of(path):
        return read_wfdb(header)
    if not path.exists():
        raise InputError("there is no such file: check the path")
    if path.is_dir():
        raise InputError("this is a folder: open each of the files that `find_recordings` lists")
    if not path.is_file():
        raise InputError("this is not a file: to read a port or a pipe, use `beatwise monitor`")
    if path.suffix.lower() == ".hea":
        raise InputError("a WFDB header's name ends in .hea, in lower case: rename it")
    with path.open("rb") as file:
        magic = file.read(256)
    if is_edf(path, magic):
        return read_edf(path)
    if format := binary_format(magic):
        return read_clinical(path, format)
    rates = options.rate, nominal_rate(profile)
    if is_numpy(path, magic):
        return read_table(numpy_table(path), *rates)
    if is_matlab(path, magic):
        return read_table(matlab_table(path), *rates)
    if is_excel(path, magic):
        text, notes = excel_text(path)
        raw = read_text(lambda: io.StringIO(text), *rates)
        return replace(raw, notes=notes + raw.notes)
    refuse_foreign(path, magic)
    with open_text(path) as file:
        start = file.read(1 << 16)
    if format := xml_format(start):
        return read_xml(path, format)
    if is_json(path, start):
        return read_table(json_table(path), *rates)
    return read_text(lambda: open_text(path), *rates)
