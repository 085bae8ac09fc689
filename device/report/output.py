"""From pages to a file."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beatwise.device.analysis import Analysis, analyze_blocks
from beatwise.device.files import Recording
from beatwise.device.files.outputs import write_output
from beatwise.device.formatting import printable
from beatwise.device.model import choose_model, fallback_models, load_model
from beatwise.device.pipeline import ModelChoice
from beatwise.errors import InputError, require

from .subject import Subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PNG_DPI = 203.2  # 8 pixels a millimetre, so that every square of the grid is alike
_STYLE = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "", "path.simplify": False}
_SUFFIXES = (".pdf", ".png", ".html", ".htm")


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


def render(suffix: str, subject: Subject) -> bytes:
    import matplotlib.style

    from .contents import contents
    from .fonts import drawable
    from .pages import draw_pages
    from .web_page import web_page

    name = f"ECG report: {printable(subject.title)}" if subject.title else "ECG report"
    # A user's own matplotlib settings could crop or rescale the page.
    styles: list[Any] = ["default", _STYLE]
    if len(drawable(subject.title)[1]) > 1:
        styles.append({"pdf.fonttype": 3})  # type 42 is for TrueType, which few CJK fonts are
    with matplotlib.style.context(styles):
        if suffix in (".html", ".htm"):
            return web_page(name, contents(subject))
        figures = [sheet.figure for sheet in draw_pages(subject.title, contents(subject))]
        return (_pdf if suffix == ".pdf" else _png)(figures, name)


def check_report_path(path: str | os.PathLike[str]) -> None:
    """Refuse now what `write_report` would refuse after a long analysis."""
    if Path(path).suffix.lower() not in _SUFFIXES:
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
    start_s: float = 0.0,
    reference: Recording | None = None,
) -> None:
    """Write or replace `path`. `model` is the choice that `analysis` was made with.

    `start_s` is added to the times printed. `reference` is the recording that ST was compared with.
    """
    check_report_path(path)
    from .contents import reference_beat

    model = choose_model(recording.format.leads) if model is None else load_model(model)
    # A smaller model's name stands in the analysis when it took over.
    if (model and model.info.name) != analysis.model and not analysis.fallback_leads:
        raise InputError(f"the analysis was made with {analysis.model}: pass that as the model")
    if analysis.fallback_leads and model:
        model = next((m for m in fallback_models(model) if m.info.name == analysis.model), None)
    beat = None
    if reference and analysis.st_episodes:
        beat = reference_beat(reference, analyze_blocks(reference.format, reference.blocks()))
    subject = Subject(title, recording, analysis, model, backend, start_s, beat)
    write_output(Path(path), render(Path(path).suffix.lower(), subject))
