"""A result as a piece of HTML for a notebook's cell: no script, no style sheet, and of bounded size."""

import base64
from html import escape

from pmuplace.report.answers import MOST_IN_A_SENTENCE
from pmuplace.report.drawing import figures
from pmuplace.report.drawing.scene import Scene
from pmuplace.report.drawing.sheet import Sheet, house_style
from pmuplace.report.key_figures import KeyFigure
from pmuplace.report.outline import Drawable, outline_of
from pmuplace.report.variants import content_of
from pmuplace.report.wording import printable, shortened

_WIDTH, _MAP_HEIGHT, _DPI = 490, 390, 130
_MOST_WARNINGS, _LONGEST_WARNING = 3, 300
# Text takes the notebook's own colour, and tints are translucent, so that both suit a dark theme too.
_FAINT, _TINT = "font-size:0.85em;opacity:0.8", "background:rgba(128,140,160,0.15)"


def summary_html(result: Drawable) -> str:
    outline = outline_of(result)
    content = content_of(outline)
    outcome, proof = content.summary()
    heading = content.featuring(content.map_heading)
    few = len(outline.featured.effect.buses) <= MOST_IN_A_SENTENCE
    with house_style():
        if outline.is_series:
            overview = _image(figures.budget_curve(outline, _WIDTH), "The angle errors of each plan")
        else:
            overview = _cards(content.key_figures())
        picture = _image(figures.opening_map(outline, Scene(outline), _WIDTH, _MAP_HEIGHT)[0], heading)
    parts = [
        _line(outline.title, "font-size:1.25em;font-weight:bold"),
        _line(outcome, "font-weight:bold"),
        _line(proof),
        *_warnings(result.warnings),
        overview,
        _line(f"{heading}. {content.map_lead() if few else 'The method to_frame() lists the buses.'}", _FAINT),
        picture,
        _line(f"{content.scope()} {content.idealisation()}", _FAINT),
    ]
    # The classes keep MathJax off names with dollar signs.
    style = "max-width:660px;line-height:1.4;overflow-wrap:anywhere"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{"".join(parts)}</div>'


def _line(words: str, style: str = "") -> str:
    return f'<div style="margin:0.35em 0;{style}">{escape(words)}</div>'


def _warnings(warnings: tuple[str, ...]) -> list[str]:
    lines = [f"Warning: {shortened(printable(line), _LONGEST_WARNING)}" for line in warnings[:_MOST_WARNINGS]]
    if rest := len(warnings) - len(lines):
        lines.append(f"The result's field warnings holds {rest:,} more.")
    return [_line(line, "border-left:3px solid #e0552f;padding-left:0.6em") for line in lines]


def _cards(shown: list[KeyFigure]) -> str:
    styles = (f"margin:0;{_FAINT}", "margin:0;font-size:1.3em;font-weight:bold", f"margin:0;{_FAINT}")
    cards = "".join(
        f'<div style="flex:auto;padding:0.4em 0.7em;{_TINT}">{"".join(map(_line, figure, styles))}</div>'
        for figure in shown
    )
    return f'<div style="display:flex;flex-wrap:wrap;gap:4px;margin:0.6em 0">{cards}</div>'


def _image(sheet: Sheet, description: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(sheet.saved('png', _DPI)).decode()}"
    return f'<img alt="{escape(description)}" style="display:block;width:100%;margin:0.4em 0" src="{source}">'
