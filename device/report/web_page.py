"""A report as one HTML file: text that flows to fit a phone, and drawings at their true size."""

import html
import io
import re

from beatwise import __version__
from beatwise.device.formatting import printable

from .contents import Contents
from .sheet import AMBER, GREY, INK, RULE, TONES, Panel, Sheet
from .words import UNREVIEWED, Front, Notes

_ECG_ROOM_MM = 130
# Labels at the edge of a drawing stand out of it by this much.
_BLEED_MM = 1
_PAGE = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>%s</title>
<style>
@page {{ size: A4 landscape; margin: 8mm }}
body {{ max-width: 262mm; margin: 0 auto; padding: 12px; background: white; color: {INK};
  font: 15px/1.4 system-ui, sans-serif; overflow-wrap: anywhere; print-color-adjust: exact }}
h1, h2, h3, p, dl, dd {{ margin: 0 }}
h1 {{ font-size: 1.5em }} h2 {{ font-size: 1.5em }} h3 {{ font-size: 1em }}
header, .title {{ display: flex; flex-wrap: wrap; justify-content: space-between;
  align-items: baseline; gap: 0 1em }}
header {{ border-bottom: 2px solid }}
section, footer {{ margin-top: 1em; break-inside: avoid }}
.columns {{ display: flex; flex-wrap: wrap; gap: 1em 2em }}
.columns > * {{ flex: 1 1 18em }}
.said {{ flex-grow: 2; padding-left: 0.8em; border-left: 5px solid }}
dl {{ display: grid; grid-template-columns: max-content 1fr; gap: 0 1em; align-content: start }}
dt, small, footer {{ color: {GREY} }} small {{ display: block }}
.caution {{ color: {AMBER} }}
.drawing {{ overflow-x: auto }} .swipe {{ display: none }}
svg {{ display: block }}
svg text {{ font-family: "DejaVu Sans", Verdana, sans-serif !important; white-space: pre }}
i {{ display: inline-block; width: 1.2em; height: 0.7em; margin-right: 0.4em }}
footer {{ border-top: 1px solid {RULE}; font-size: 0.8em }}
@media screen and (max-width: 1000px) {{ .swipe {{ display: block }} }}
@media print {{ body {{ padding: 0; font-size: 8pt }} .drawing {{ overflow: visible }} }}
</style></head><body>
%s
</body></html>
"""


def web_page(title: str, contents: Contents) -> bytes:
    parts = [
        _front(contents.front),
        '<small class="swipe">The drawings are at their true size: scroll them sideways.</small>',
        *map(_panel, [contents.ecg(_ECG_ROOM_MM, True), *contents.panels]),
        _notes(contents.notes),
        f"<footer>Beatwise {__version__} · Print at actual size: a large square is 5 mm</footer>",
    ]
    return (_PAGE % (_text(title), "\n".join(parts))).encode()


def _text(text: str) -> str:
    return html.escape(printable(text), quote=False)


def _each(template: str, *texts: str) -> str:
    return "".join(template.format(_text(text)) for text in texts if text)


def _front(front: Front) -> str:
    said, color = front.said, TONES[front.said.tone]
    facts = "".join(f"<dt>{name}</dt><dd>{_text(text)}</dd>" for name, text in front.facts.items())
    return (
        f"<header><h1>ECG report</h1><p>{UNREVIEWED}</p></header>"
        f'<section class="columns"><div class="said" style="border-color: {color}">'
        f'<h2 style="color: {color}">{_text(said.title)}</h2>'
        + _each("<p>{}</p>", said.detail)
        + _each("<p><b>{}</b></p>", said.advice)
        + _each('<p class="caution">{}</p>', *said.cautions)
        + _each("<p>{}</p>", " ".join(said.findings))
        + f"</div><dl>{facts}</dl></section><section><small>{front.warning}</small></section>"
    )


def _panel(panel: Panel) -> str:
    width, height = panel.width + 2 * _BLEED_MM, panel.height + 2 * _BLEED_MM
    sheet, out = Sheet((width, height), (panel.width, panel.height)), io.StringIO()
    panel.draw(sheet, 0)
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    sheet.figure.savefig(out, format="svg", metadata=metadata)
    # Inside HTML, an SVG needs neither its prologue nor its namespaces.
    svg = re.sub(
        r' xmlns(:\w+)?="[^"]*"', "", out.getvalue()[out.getvalue().index("<svg") :], count=2
    )
    swatch = '<i style="background: {}"></i>'
    key = "".join(
        f"<small>{swatch.format(color) if color else ''}{_text(text)}</small>"
        for color, text in panel.key
    )
    return (
        f'<section><div class="title"><h3>{_text(panel.title)}</h3>'
        f'<small>{_text(panel.remark)}</small></div><div class="drawing">{svg}</div>{key}</section>'
    )


def _notes(notes: Notes) -> str:
    columns = (f"<div><h3>{name}</h3>{_each('<p>{}</p>', *notes[name])}</div>" for name in notes)
    return f'<section class="columns">{"".join(columns)}</section>'
