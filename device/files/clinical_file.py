"""The files of clinical ECG machines, through `ecgdatakit`. Only the signal is taken from them."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from beatwise.errors import InputError, require

from .libraries import MAX_WHOLE_BYTES, check_size, guarded
from .names import label, uv_per_unit
from .raw_file import BLOCK_VALUES, Channel, RawFile, Values
from .text import open_text

# Each format has the library's name for it.
_DICOM = "DICOM Waveform"
_MARKS = {
    rb"(?s).{128}DICM": _DICOM,
    rb"(?s).{8}\0\0.{12}\0\0.{4}\x07\0\0\0": "SCP-ECG",  # section 0 points to itself
}
_XML_ROOTS = {
    "annotatedecg": "HL7 aECG",
    "restingecg": "GE MUSE XML",
    "restingecgdata": "Philips Sierra XML",
}
_TAG = re.compile(r"(?s)<!--.*?(?:-->|$)|<(?:[\w.-]+:)?([A-Za-z][\w.-]*)")


def binary_format(magic: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if re.match(mark, magic)), None)


def xml_format(start: str) -> str | None:
    """None unless the text is XML."""
    if not re.match(r"\s*<[?!a-zA-Z]", start):
        return None
    root = next(filter(None, _TAG.findall(start)), "").lower()
    if root not in _XML_ROOTS:
        raise InputError(
            f"this is {'a web page' if root == 'html' else 'XML of no known kind'}: "
            f"export the ECG as {', '.join(_XML_ROOTS.values())}, CSV or EDF"
        )
    return _XML_ROOTS[root]


def read_xml(path: Path, format: str) -> RawFile:
    """By way of a copy in UTF-8, since the XML parser refuses the code pages of East Asia."""
    with open_text(path) as file:
        text = file.read(MAX_WHOLE_BYTES + 1)
    check_size(format, len(text))
    with TemporaryDirectory() as folder:
        copy = Path(folder, "ecg.xml")
        copy.write_text(re.sub(r"^\s*(<\?xml[^>]*>)?", "", text), "utf-8")
        return read_clinical(copy, format)


def read_clinical(path: Path, format: str) -> RawFile:
    kit = require("ecgdatakit", "files")
    if format == _DICOM:
        require("pydicom", "files")
    check_size(format, path.stat().st_size)
    parser = next(each for each in kit.FileParser().parsers if format == each.FORMAT_NAME)
    with guarded(f"the {format} file is damaged or cut short") as warned, _without_log():
        try:
            record = parser().parse(path)
        except kit.UnsupportedFormatError:
            raise InputError(
                f"this version or compression of {format} is not supported: export it in another "
                "format"
            ) from None
        except kit.MissingElementError:
            record = None
        if not (record and any(len(lead.samples) for lead in record.leads)):
            raise InputError(
                f"the {format} file holds no rhythm waveform, though it may hold a picture or a "
                "report: export the ECG's samples"
            )
        highpass_hz = float(record.recording.acquisition.filters.highpass or 0)

    # An older machine records the leads a few at a time, and only one set can be analysed.
    spans = [_span(lead) for lead in record.leads]
    kept = [i for i, span in enumerate(spans) if span == max(spans)]
    channels = [_channel(i + 1, lead, highpass_hz) for i, lead in enumerate(record.leads)]
    notes = [f"Read as {format}."]
    if left := [label(channel) for i, channel in enumerate(channels) if i not in kept]:
        notes.append(f"Not recorded over the same time, so not used: {', '.join(left)}.")
    if any(issubclass(warning.category, kit.ChecksumWarning) for warning in warned):
        notes.append("The file's checksum is wrong: it was edited, or its samples are damaged.")
    if any(re.search("not loaded|ignored|only the first", str(w.message)) for w in warned):
        notes.append("The file holds more waveforms, which were not read.")
    leads = [record.leads[index] for index in kept]
    samples = len(leads[0].samples)

    def read(indexes: Sequence[int]) -> Iterator[Values]:
        step = BLOCK_VALUES // len(indexes)
        for start in range(0, samples, step):
            yield np.column_stack([leads[i].samples[start : start + step] for i in indexes])

    return RawFile(
        [channels[i] for i in kept], leads[0].sampling_rate or None, samples, read, notes
    )


@contextmanager
def _without_log() -> Iterator[None]:
    """pydicom logs each value that breaks the standard, a birth date included."""
    log = logging.getLogger("pydicom")
    disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = disabled


def _span(lead: Any) -> tuple[int, int, int]:
    """Largest for the longest lead, and then for the earliest."""
    return len(lead.samples), lead.sampling_rate, -int(lead.annotations.get("start_sample", 1))


def _channel(number: int, lead: Any, highpass_hz: float) -> Channel:
    """The library's rule is `sample * resolution + offset`, in `resolution_unit`."""
    scale = lead.resolution * (uv_per_unit(lead.resolution_unit) or 0)
    if not (scale and np.isfinite([scale, lead.offset]).all()):
        return Channel(number, lead.label, highpass_hz=highpass_hz)
    return Channel(number, lead.label, scale, -lead.offset / lead.resolution, highpass_hz)
