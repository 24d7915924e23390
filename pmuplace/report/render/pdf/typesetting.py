"""The page, its type styles, and text as ReportLab flowables. All text is escaped here."""

from functools import cache
from pathlib import Path
from typing import Any, TypeAlias
from xml.sax.saxutils import escape

import matplotlib as mpl
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Paragraph, Table

from pmuplace.report.render.drawing.scene import INK
from pmuplace.report.render.drawing.sheet import Sheet

Parts: TypeAlias = list[Any]  # flowables, one below the other

MARGIN = 54
WIDTH, HEIGHT = (side - 2 * MARGIN for side in A4)
PLAIN = "DejaVuSans"
BOLD = "DejaVuSans-Bold"
MONO = "DejaVuSansMono"
TINT = "#f0f3f7"
EVERY_CELL = ((0, 0), (-1, -1))

BODY = ParagraphStyle("body", fontName=PLAIN, fontSize=9, leading=12.5)
WARNING = ParagraphStyle("warning", BODY, textColor="#a3280f")
SMALL = ParagraphStyle("small", BODY, fontSize=8, leading=11, textColor="#444444", spaceAfter=5)
TITLE = ParagraphStyle("title", fontName=BOLD, fontSize=19, leading=24, textColor=INK, spaceAfter=2)
HEADING = ParagraphStyle("heading", TITLE, fontSize=12, leading=16, spaceAfter=4)
CELL = ParagraphStyle("cell", fontName=PLAIN, fontSize=8.5, leading=11.5)


@cache
def register_fonts() -> None:
    """matplotlib ships DejaVu, which covers the Latin, Greek and Cyrillic alphabets."""
    for name in (PLAIN, BOLD, MONO):
        pdfmetrics.registerFont(TTFont(name, Path(mpl.get_data_path()) / "fonts" / "ttf" / f"{name}.ttf"))


def text(words: str, style: Any = BODY) -> Any:
    return Paragraph(escape(words).replace("(σ ", "(σ&nbsp;").replace(" °", "&nbsp;°"), style)


def headed(heading: str, lead: str) -> Parts:
    return [text(heading, HEADING), *([text(lead, SMALL)] if lead else [])]


def cells(rows: list[list[Any]], widths: list[float], across: float, down: float, *style: tuple[Any, ...]) -> Any:
    """A table with the given padding, whose cells start at their top."""
    paddings = {"LEFTPADDING": across, "RIGHTPADDING": across, "TOPPADDING": down, "BOTTOMPADDING": down}
    plain = {"FONT": PLAIN, "VALIGN": "TOP", **paddings}
    return Table(rows, widths, style=[*((name, *EVERY_CELL, value) for name, value in plain.items()), *style])


def height_of(parts: Parts) -> float:
    return sum(part.wrap(WIDTH, HEIGHT)[1] + part.getSpaceAfter() for part in parts)


class Drawing(Flowable):  # type: ignore[misc]
    """Keeps room for a sheet. ReportLab takes no PDF figures, so each is laid over its room afterwards."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__()
        self.sheet = sheet
        self.width = sheet.box.width
        self.height = sheet.box.height
