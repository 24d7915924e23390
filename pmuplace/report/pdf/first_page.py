"""The page to decide from: the answer, any warnings, the key figures or the budget curve, and the map."""

from typing import Any

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Spacer

from pmuplace.report.aims import scope_sentence
from pmuplace.report.drawing import figures
from pmuplace.report.drawing.scene import INK, Scene
from pmuplace.report.key_figures import KeyFigure
from pmuplace.report.outline import Outline
from pmuplace.report.pdf import typesetting as page
from pmuplace.report.pdf.typesetting import BOLD, EVERY_CELL, HEIGHT, SMALL, WIDTH, Figure, Parts, cells, text
from pmuplace.report.variants import content_of
from pmuplace.report.wording import counted, printable, shortened

_OUTCOME = ParagraphStyle("outcome", fontName=BOLD, fontSize=11, leading=15, spaceAfter=4)
_PROOF = ParagraphStyle("proof", page.BODY, fontSize=10, leading=14, spaceAfter=9)
_NOTE = ParagraphStyle("note", SMALL, fontSize=7.5, leading=10, spaceAfter=0)
_LONGEST_TITLE, _LONGEST_WARNING = 60, 170  # signs
_CARD_PADDING = 7
_ERROR_MEANING = "An angle error is the standard deviation of the state estimator's voltage angle at a bus."


def first_page(outline: Outline, scene: Scene) -> tuple[Parts, bool]:
    """And whether its map numbers every marked bus. The map takes the room that the words leave."""
    content = content_of(outline)
    outcome, proof = content.summary()
    title = ParagraphStyle("long", page.TITLE, fontSize=14, leading=18)
    above = [
        text(outline.title, title if len(outline.title) > _LONGEST_TITLE else page.TITLE),
        text(content.scope(), SMALL),
        Spacer(0, 4),
        text(outcome, _OUTCOME),
        text(proof, _PROOF),
        *_warnings(outline.result.warnings),
        Figure(figures.budget_curve(outline, WIDTH)) if outline.is_series else _cards(content.key_figures()),
        Spacer(0, 10),
        *page.headed(content.featuring(content.map_heading), content.map_lead()),
    ]
    foot = text(f"{_ERROR_MEANING} {scope_sentence(outline.result)} {content.idealisation()}", _NOTE)
    room = HEIGHT - page.height_of([*above, foot])
    sheet, numbered = figures.opening_map(outline, scene, WIDTH, room)
    spare = room - sheet.box.height
    return [*above, Spacer(0, spare / 2), Figure(sheet), Spacer(0, spare / 2), foot], numbered


def _warnings(warnings: tuple[str, ...]) -> Parts:
    if not warnings:
        return []
    lead = f"Check {counted(len(warnings), 'warning')} on page 2 before you decide."
    first = "The first: " * (len(warnings) > 1) + shortened(printable(warnings[0]), _LONGEST_WARNING)
    words = [text(lead, ParagraphStyle("alert", page.WARNING, fontName=BOLD)), text(first, _NOTE)]
    style = ("BACKGROUND", *EVERY_CELL, "#fcf0ec"), ("LINEBEFORE", *EVERY_CELL, 2, page.WARNING.textColor)
    return [cells([[words]], [WIDTH], _CARD_PADDING, 4, *style), Spacer(0, 8)]


def _cards(shown: list[KeyFigure]) -> Any:
    width = WIDTH / len(shown)
    size = min(16, *((width - 2 * _CARD_PADDING - 1) / stringWidth(figure.value, BOLD, 1) for figure in shown))
    large = ParagraphStyle("figure", page.TITLE, fontSize=size, leading=1.2 * size, textColor=INK)
    styles = (_NOTE, large, _NOTE)
    rows = [[text(words, style) for words in row] for row, style in zip(zip(*shown, strict=True), styles, strict=True)]
    style = [("BACKGROUND", *EVERY_CELL, page.TINT), ("LINEAFTER", (0, 0), (-2, -1), 3, "#ffffff")]
    ends = [("TOPPADDING", (0, 0), (-1, 0), _CARD_PADDING), ("BOTTOMPADDING", (0, -1), (-1, -1), _CARD_PADDING)]
    return cells(rows, [width] * len(shown), _CARD_PADDING, 1, *style, *ends)
