"""From pages to a file."""

import html
import io
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from beatwise.device.analysis import Analysis
from beatwise.device.files import Recording
from beatwise.device.files.formatting import printable
from beatwise.device.files.outputs import write_output
from beatwise.device.model import choose_model, load_model
from beatwise.device.pipeline import ModelChoice
from beatwise.errors import InputError, require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PNG_DPI = 203.2  # 8 pixels a millimetre, so that every square of the grid is alike
_STYLE = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "", "path.simplify": False}
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=1160">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
@page {{ size: A4 landscape; margin: 0 }}
body {{ margin: 0; background: #dfe3e8 }}
svg {{ display: block; width: 297mm; height: 210mm; margin: 4mm auto; break-inside: avoid }}
svg text {{ font-family: "DejaVu Sans", Verdana, sans-serif !important; white-space: pre }}
@media print {{ body {{ background: none }} svg {{ margin: 0 }} }}
</style></head><body>
{pages}</body></html>
"""


def _pdf(figures: list["Figure"], title: str) -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages

    out = io.BytesIO()
    with PdfPages(out, metadata={"Title": title, "Creator": "Beatwise"}) as pdf:
        for figure in figures:
            pdf.savefig(figure)
    return out.getvalue()


def _png(figures: list["Figure"], title: str) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.image import imsave

    pages = []
    for figure in figures:
        figure.set_dpi(_PNG_DPI)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pages.append(np.asarray(canvas.buffer_rgba()))
    out = io.BytesIO()
    imsave(out, np.concatenate(pages), format="png", dpi=_PNG_DPI, metadata={"Title": title})
    return out.getvalue()


def _html(figures: list["Figure"], title: str) -> bytes:
    pages = []
    for figure in figures:
        out = io.StringIO()
        figure.savefig(
            out, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
        # Inside HTML, an SVG needs neither its prologue nor its namespaces.
        svg = out.getvalue()[out.getvalue().index("<svg") :]
        pages.append(re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg, count=2))
    return _PAGE.format(title=html.escape(title), pages="".join(pages)).encode()


_WRITERS: dict[str, Callable[[list["Figure"], str], bytes]]
_WRITERS = {".pdf": _pdf, ".png": _png, ".html": _html, ".htm": _html}


def check_report_path(path: str | os.PathLike[str]) -> None:
    """Refuse now what `write_report` would refuse after a long analysis."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{printable(path)}: end the report's name in .pdf, .png or .html")
    require("matplotlib", "files")


def write_report(
    path: str | os.PathLike[str],
    recording: Recording,
    analysis: Analysis,
    *,
    title: str = "",
    model: ModelChoice = None,
    backend: str | None = None,
) -> None:
    """Write or replace `path`. `model` is the choice that `analysis` was made with."""
    check_report_path(path)
    import matplotlib.style

    from .pages import draw_pages

    model = choose_model(recording.format.leads) if model is None else load_model(model)
    if (model and model.info.name) != analysis.model:
        raise InputError(f"the analysis was made with {analysis.model}: pass that as the model")
    # A user's own matplotlib settings could crop or rescale the page.
    with matplotlib.style.context(["default", _STYLE]):
        figures = [sheet.figure for sheet in draw_pages(title, recording, analysis, model, backend)]
        name = f"ECG report: {printable(title)}" if title else "ECG report"
        content = _WRITERS[Path(path).suffix.lower()](figures, name)
    write_output(Path(path), content)
