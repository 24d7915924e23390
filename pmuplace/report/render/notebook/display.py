"""A document as a piece of HTML for a notebook's cell: no script, no style sheet, and of bounded size."""

import base64
from html import escape

from pmuplace.report.document import Document, Figure
from pmuplace.report.render.drawing import figures
from pmuplace.report.render.drawing.scene import Scene
from pmuplace.report.render.drawing.sheet import Sheet, house_style
from pmuplace.report.wording import MOST_ON_PAGE_ONE, shortened

_WIDTH = 490
_MAP_HEIGHT = 390
_DPI = 130
_MOST_WARNINGS = 3
_LONGEST_WARNING = 300
# Text takes the notebook's own colour, and tints are translucent, so that both suit a dark theme too.
_FAINT = "font-size:0.85em;opacity:0.8"
_TINT = "background:rgba(128,140,160,0.15)"


def summary_html(document: Document) -> str:
    atlas = document.atlas
    heading = atlas.heading + atlas.featuring
    few = len(atlas.featured.buses) <= MOST_ON_PAGE_ONE
    with house_style():
        if series := document.series:
            description = f"The {series.errors.quantity} errors of each plan"
            overview = _image(figures.budget_curve(atlas, series, _WIDTH), description)
        else:
            overview = _cards(document.key_figures)
        picture = _image(figures.opening_map(atlas.featured, Scene(atlas), _WIDTH, _MAP_HEIGHT)[0], heading)
    parts = [
        _line(document.title, "font-size:1.25em;font-weight:bold"),
        _line(document.outcome, "font-weight:bold"),
        _line(document.proof),
        *_warnings(document.warnings),
        overview,
        _line(f"{heading}. {atlas.lead if few else 'The method to_frame() lists the buses.'}", _FAINT),
        picture,
        _line(f"{document.scope} {document.idealisation}", _FAINT),
    ]
    # The classes keep MathJax off names with dollar signs.
    style = "max-width:660px;line-height:1.4;overflow-wrap:anywhere"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{"".join(parts)}</div>'


def _line(words: str, style: str = "") -> str:
    return f'<div style="margin:0.35em 0;{style}">{escape(words)}</div>'


def _warnings(warnings: list[str]) -> list[str]:
    lines = [f"Warning: {shortened(line, _LONGEST_WARNING)}" for line in warnings[:_MOST_WARNINGS]]
    if rest := len(warnings) - len(lines):
        lines.append(f"The result's field warnings holds {rest:,} more.")
    return [_line(line, "border-left:3px solid #e0552f;padding-left:0.6em") for line in lines]


def _cards(shown: list[Figure]) -> str:
    styles = (f"margin:0;{_FAINT}", "margin:0;font-size:1.3em;font-weight:bold", f"margin:0;{_FAINT}")
    inner = ("".join(map(_line, (figure.name, figure.text, figure.note), styles)) for figure in shown)
    cards = "".join(f'<div style="flex:auto;padding:0.4em 0.7em;{_TINT}">{lines}</div>' for lines in inner)
    return f'<div style="display:flex;flex-wrap:wrap;gap:4px;margin:0.6em 0">{cards}</div>'


def _image(sheet: Sheet, description: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(sheet.saved('png', _DPI)).decode()}"
    return f'<img alt="{escape(description)}" style="display:block;width:100%;margin:0.4em 0" src="{source}">'
