"""Formats that are not read. Each is named as what it is, with the way out."""

import re
from pathlib import Path

from beatwise.errors import InputError

_EXPORT = "export the signal as CSV or EDF"
_BY_MARK = {
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file: save it as CSV",
    rb"PK\x03\x04|7z\xbc\xaf|Rar!": "an archive: unpack it",
    rb"\xd0\xcf\x11\xe0": "an old or locked Office file: save the sheet as .xlsx or CSV",
    rb"%PDF|\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": "a picture or a PDF: export the samples as CSV",
    rb"MATLAB 7\.3": "a MATLAB 7.3 file (HDF5): save it again with -v7",
    rb"\x89HDF": f"an HDF5 file: {_EXPORT}",
    rb"ALIVE\0": f"an AliveCor .atc file: {_EXPORT}",
    rb"ISHNE1\.0": f"an ISHNE Holter file: {_EXPORT}",
    rb"@.MFR ": f"an MFER file: {_EXPORT}",
    rb"GDF \d": f"a GDF file: {_EXPORT}",
    rb"XDF:": f"an XDF file: {_EXPORT}",
    rb"RIFF.{4}WAVE": f"a WAV file: {_EXPORT}",
    rb"PAR1": "a Parquet file: save the table as CSV",
    rb"SQLite format 3": "an SQLite database: save the table as CSV",
}
# These have no mark at the start.
_BY_SUFFIX = {
    ".acq": f"a Biopac AcqKnowledge file: {_EXPORT}",
    ".adicht": f"a LabChart file: {_EXPORT}",
    ".pkl": "a Python pickle: save the signal as .npy",
}


def refuse_foreign(path: Path, magic: bytes) -> None:
    marked = (kind for mark, kind in _BY_MARK.items() if re.match(mark, magic, re.DOTALL))
    if kind := next(marked, _BY_SUFFIX.get(path.suffix.lower())):
        raise InputError("this is " + kind.replace(":", ", which Beatwise does not read:", 1))
