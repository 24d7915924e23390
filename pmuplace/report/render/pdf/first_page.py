"""The page to decide from: the answer, any warnings, the key figures or the budget curve, and the map."""

from typing import Any

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Spacer

from pmuplace.report.document import Document, Figure
from pmuplace.report.render.drawing import figures
from pmuplace.report.render.drawing.scene import INK, Scene
from pmuplace.report.render.pdf import typesetting as page
from pmuplace.report.render.pdf.typesetting import BOLD, EVERY_CELL, HEIGHT, SMALL, WIDTH, Drawing, Parts, cells, text
from pmuplace.report.wording import counted, shortened

_OUTCOME = ParagraphStyle("outcome", fontName=BOLD, fontSize=11, leading=15, spaceAfter=4)
_PROOF = ParagraphStyle("proof", page.BODY, fontSize=10, leading=14, spaceAfter=9)
_NOTE = ParagraphStyle("note", SMALL, fontSize=7.5, leading=10, spaceAfter=0)
_LONGEST_TITLE = 60  # signs
_LONGEST_WARNING = 170
_CARD_PADDING = 7


def first_page(document: Document, scene: Scene) -> tuple[Parts, bool]:
    """And whether its map numbers every marked bus. The map takes the room that the words leave."""
    atlas = document.atlas
    series = document.series
    title = ParagraphStyle("long", page.TITLE, fontSize=14, leading=18)
    above = [
        text(document.title, title if len(document.title) > _LONGEST_TITLE else page.TITLE),
        text(document.scope, SMALL),
        Spacer(0, 4),
        text(document.outcome, _OUTCOME),
        text(document.proof, _PROOF),
        *_warnings(document.warnings),
        Drawing(figures.budget_curve(atlas, series, WIDTH)) if series else _cards(document.key_figures),
        Spacer(0, 10),
        *page.headed(atlas.heading + atlas.featuring, atlas.lead),
    ]
    foot = text(f"{document.error_meaning} {document.idealisation}", _NOTE)
    room = HEIGHT - page.height_of([*above, foot])
    sheet, numbered = figures.opening_map(atlas.featured, scene, WIDTH, room)
    spare = room - sheet.box.height
    return [*above, Spacer(0, spare / 2), Drawing(sheet), Spacer(0, spare / 2), foot], numbered


def _warnings(warnings: list[str]) -> Parts:
    if not warnings:
        return []
    lead = f"Check {counted(len(warnings), 'warning')} on page 2 before you decide."
    first = ("The first: " if len(warnings) > 1 else "") + shortened(warnings[0], _LONGEST_WARNING)
    words = [text(lead, ParagraphStyle("alert", page.WARNING, fontName=BOLD)), text(first, _NOTE)]
    style = ("BACKGROUND", *EVERY_CELL, "#fcf0ec"), ("LINEBEFORE", *EVERY_CELL, 2, page.WARNING.textColor)
    return [cells([[words]], [WIDTH], _CARD_PADDING, 4, *style), Spacer(0, 8)]


def _cards(shown: list[Figure]) -> Any:
    width = WIDTH / len(shown)
    size = min(16, *((width - 2 * _CARD_PADDING - 1) / stringWidth(figure.text, BOLD, 1) for figure in shown))
    large = ParagraphStyle("figure", page.TITLE, fontSize=size, leading=1.2 * size, textColor=INK)
    styles = (_NOTE, large, _NOTE)
    lines = zip(*((figure.name, figure.text, figure.note) for figure in shown), strict=True)
    rows = [[text(words, style) for words in line] for line, style in zip(lines, styles, strict=True)]
    style = [("BACKGROUND", *EVERY_CELL, page.TINT), ("LINEAFTER", (0, 0), (-2, -1), 3, "#ffffff")]
    ends = [("TOPPADDING", (0, 0), (-1, 0), _CARD_PADDING), ("BOTTOMPADDING", (0, -1), (-1, -1), _CARD_PADDING)]
    return cells(rows, [width] * len(shown), _CARD_PADDING, 1, *style, *ends)
