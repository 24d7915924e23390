"""Text, tables and figures as ReportLab flowables, and the pages that they make. All text is escaped here."""

import io
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib as mpl
import numpy as np
from pypdf import PdfReader, PdfWriter
from pypdf.generic import DictionaryObject, NameObject
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Paragraph, Preformatted, SimpleDocTemplate, Table

from pmuplace.report.drawing.scene import INK
from pmuplace.report.drawing.sheet import Sheet, as_pdf_pages
from pmuplace.report.rows import TEXT_COLUMNS, Rows

_MARGIN, _FRAME_PADDING = 50, 6
WIDTH, HEIGHT = (side - 2 * (_MARGIN + _FRAME_PADDING) for side in A4)
CODE_COLUMNS = 92
_PLAIN, _BOLD, _MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
_LONGEST_CELL = 200  # a table row must fit on a page

BODY = ParagraphStyle("body", fontName=_PLAIN, fontSize=9.5, leading=13.5, spaceAfter=4)
WARNING = ParagraphStyle("warning", BODY, textColor="#a3280f", spaceBefore=4)
SMALL = ParagraphStyle("small", BODY, fontSize=8, leading=11, textColor="#444444", spaceBefore=4, spaceAfter=6)
TITLE = ParagraphStyle("title", fontName=_BOLD, fontSize=19, leading=24, textColor=INK, spaceAfter=2)
HEADING = ParagraphStyle("heading", TITLE, fontSize=12.5, leading=16, spaceBefore=16, spaceAfter=5)
CELL = ParagraphStyle("cell", fontName=_PLAIN, fontSize=8.5, leading=11.5)
_CODE = ParagraphStyle("code", CELL, fontName=_MONO, spaceBefore=3)


@cache
def register_fonts() -> None:
    """matplotlib ships DejaVu, which covers the Latin, Greek and Cyrillic alphabets."""
    for name in (_PLAIN, _BOLD, _MONO):
        pdfmetrics.registerFont(TTFont(name, Path(mpl.get_data_path()) / "fonts" / "ttf" / f"{name}.ttf"))


def text(words: str, style: Any = BODY) -> Any:
    return Paragraph(escape(words).replace("(σ ", "(σ&nbsp;").replace(" °", "&nbsp;°"), style)


def code(lines: str) -> Any:
    return Preformatted(lines, _CODE)


def labelled(entries: Iterable[tuple[str, list[str]]], style: Any, spacing: float) -> Any:
    """Paragraphs with their subjects in the margin."""
    subject = ParagraphStyle("subject", style, fontName=_BOLD, textColor=INK)
    cells = [[text(label, subject), [text(line, style) for line in lines]] for label, lines in entries]
    table = Table(cells, colWidths=[108, WIDTH - 108], splitInRow=1)
    everywhere = ((0, 0), (-1, -1))
    table.setStyle(
        [
            ("FONT", *everywhere, _PLAIN),
            ("VALIGN", *everywhere, "TOP"),
            *((side, *everywhere, 0) for side in ("LEFTPADDING", "RIGHTPADDING")),
            *((side, *everywhere, spacing) for side in ("TOPPADDING", "BOTTOMPADDING")),
            ("LINEABOVE", *everywhere, 0.4, "#d5dae1"),
        ]
    )
    return table


def grid(rows: Rows, centred: int = 0) -> Any:
    """Text columns wrap and take the room that the numbers leave. The type shrinks until whole words fit.

    The last `centred` columns hold ticks.
    """
    wraps = np.array([title in TEXT_COLUMNS for title in rows[0]])
    columns = list(zip(*rows, strict=True))
    least, wished = np.array([_widths(title, cells) for title, *cells in columns]).T
    least, wished = np.minimum(least, 10 + 1e6 * ~wraps), np.minimum(wished, 30)
    padding = 12 if len(columns) < 9 else 8
    room = WIDTH - padding * len(columns)
    size = min(8.5, room / least.sum())
    wanted = size * np.maximum(wished - least, 0)
    spare = room - size * least.sum()
    extra = wanted * min(1, spare / max(wanted.sum(), 1e-9))
    widths = size * least + padding + extra + min((spare - extra.sum()) / len(columns), 30) + 0.01
    cell = ParagraphStyle("wrapped", CELL, fontSize=size, leading=1.25 * size)
    sides = [0 if wrapped else 1 if column >= len(wraps) - centred else 2 for column, wrapped in enumerate(wraps)]
    head = [
        text(t, ParagraphStyle("head", cell, fontName=_BOLD, alignment=s)) for t, s in zip(rows[0], sides, strict=True)
    ]
    body = [
        [text(_cut(words), cell) if wrapped and words else words for words, wrapped in zip(row, wraps, strict=True)]
        for row in rows[1:]
    ]
    table = Table([head, *body], colWidths=widths.tolist(), repeatRows=1, hAlign="LEFT", rowSplitRange=(3, -2))
    table.setStyle(
        [
            ("FONT", (0, 0), (-1, -1), _PLAIN, size, 1.25 * size),
            ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            ("VALIGN", (0, 1), (-1, -1), "TOP"),
            *((side, (0, 0), (-1, -1), padding / 2 - 0.5) for side in ("LEFTPADDING", "RIGHTPADDING")),
            *((side, (0, 0), (-1, -1), 2) for side in ("TOPPADDING", "BOTTOMPADDING")),
            ("LINEBELOW", (0, 0), (-1, 0), 0.8, INK),
            ("ROWBACKGROUNDS", (0, 1), (-1, -1), ["#ffffff", "#f0f3f7"]),
            *(("ALIGN", (x, 0), (x, -1), ("LEFT", "CENTER", "RIGHT")[side]) for x, side in enumerate(sides)),
        ]
    )
    return table


def _cut(words: str) -> str:
    return words if len(words) <= _LONGEST_CELL else f"{words[:_LONGEST_CELL]}…"


def _widths(title: str, cells: list[str]) -> tuple[float, float]:
    """Of a column's longest word and of its longest cell, in units of the type size."""

    def widest(heads: list[str], bodies: list[str]) -> float:
        texts = {(head, _BOLD) for head in heads} | {(body, _PLAIN) for body in bodies}
        return max(pdfmetrics.stringWidth(words, font, 1) for words, font in texts)

    return widest(title.replace(" °", "_°").split(), " ".join(cells).split()), widest([title], cells)


class Figure(Flowable):  # type: ignore[misc]
    """Keeps room for a sheet. ReportLab takes no PDF figures, so each is laid over its room afterwards."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__()
        self._sheet, self.width, self.height = sheet, sheet.box.width, sheet.box.height

    def draw(self) -> None:
        self.canv.figures.append((self._sheet, self.canv.getPageNumber() - 1, self.canv.absolutePosition(0, 0)))


class _Pages(Canvas):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.figures: list[tuple[Sheet, int, tuple[float, float]]] = []


def typeset(story: list[Any], title: str) -> bytes:
    def footer(canvas: Any, document: Any) -> None:
        canvas.setFont(_PLAIN, 7.5)
        canvas.setFillColor("#555555")
        canvas.drawString(_MARGIN + _FRAME_PADDING, _MARGIN / 2, f"pmuplace: {title[:60]}{'…' * (len(title) > 60)}")
        canvas.drawRightString(A4[0] - _MARGIN - _FRAME_PADDING, _MARGIN / 2, f"Page {document.page}")

    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    document = SimpleDocTemplate(
        buffer := io.BytesIO(),
        pagesize=A4,
        title=title,
        author="pmuplace",
        initialFontName=_PLAIN,
        lang="en",
        **margins,
    )
    document.build(story, onFirstPage=footer, onLaterPages=footer, canvasmaker=_Pages)
    writer, figures = PdfWriter(clone_from=PdfReader(buffer)), document.canv.figures
    drawn = PdfReader(io.BytesIO(as_pdf_pages([sheet for sheet, _, _ in figures])))
    for number, (figure, (_, page, corner)) in enumerate(zip(drawn.pages, figures, strict=True)):
        _stamp(writer, writer.pages[page], figure, f"/Figure{number}", corner)
    writer.write(merged := io.BytesIO())
    return merged.getvalue()


def _stamp(writer: PdfWriter, page: Any, figure: Any, name: str, corner: tuple[float, float]) -> None:
    """As a form object. pypdf's own merging parses every drawing operator, which takes seconds for a large map."""
    form = figure["/Contents"]
    entries = {"/Subtype": NameObject("/Form"), "/BBox": figure.mediabox, "/Resources": figure.raw_get("/Resources")}
    form.update({NameObject(key): value for key, value in entries.items()})
    forms = page["/Resources"].setdefault(NameObject("/XObject"), DictionaryObject())
    forms[NameObject(name)] = form.clone(writer).indirect_reference
    content = page.get_contents()
    content.set_data(content.get_data() + f"\nq 1 0 0 1 {corner[0]:.2f} {corner[1]:.2f} cm {name} Do Q\n".encode())
    page.replace_contents(content.flate_encode())
