"""The PDF report: the answer, the map, and what both rest on."""

import io
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib as mpl
import numpy as np
from pypdf import PdfReader, PdfWriter, Transformation
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, KeepTogether, Paragraph, SimpleDocTemplate, Table

from pmuplace.errors import brief_list
from pmuplace.planning.results import Placement
from pmuplace.report import wording
from pmuplace.report.maps import map_page
from pmuplace.report.wording import Rows, printable

_MARGIN = 54
_WIDTH = A4[0] - 2 * _MARGIN - 12
_MAP_HEIGHT = A4[1] - 2 * _MARGIN - 70
_PLAIN, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_INK = "#1f3a5f"
_CELL_PADDING = 13
_LONGEST_CELL = 200  # a table row must fit on a page

_BODY = ParagraphStyle("body", fontName=_PLAIN, fontSize=10, leading=14.5, spaceAfter=7)
_SMALL = ParagraphStyle("small", _BODY, fontSize=8.5, leading=12, textColor="#444444", spaceBefore=6)
_TITLE = ParagraphStyle("title", fontName=_BOLD, fontSize=19, leading=24, textColor=_INK, spaceAfter=12)
_HEADING = ParagraphStyle("heading", _TITLE, fontSize=12.5, leading=16, spaceBefore=14, spaceAfter=6)
_CELL = ParagraphStyle("cell", fontName=_PLAIN, fontSize=9, leading=11.5)


def placement_pdf(result: Placement) -> bytes:
    _register_fonts()
    slot, buffer = _FigureSlot(), io.BytesIO()
    story = [*_answer(result), KeepTogether([_text("Map", _HEADING), slot])]
    document = SimpleDocTemplate(
        buffer,
        pagesize=A4,
        title=wording.headline(result),
        author="pmuplace",
        initialFontName=_PLAIN,
        **dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN),
    )
    document.build([*story, *_basis(result)], onFirstPage=_footer, onLaterPages=_footer)

    # ReportLab takes no PDF figures, so the map is laid over its slot and stays a vector drawing.
    writer = PdfWriter(clone_from=PdfReader(buffer))
    figure = PdfReader(io.BytesIO(map_page(result, (_WIDTH / 72, _MAP_HEIGHT / 72)))).pages[0]
    page = writer.pages[slot.page - 1]
    page.merge_transformed_page(figure, Transformation().translate(*slot.corner))
    page.compress_content_streams()
    writer.write(merged := io.BytesIO())
    return merged.getvalue()


def _answer(result: Placement) -> list[Any]:
    old, new = result.before.angle_std_deg.mean, result.after.angle_std_deg.mean
    where = "The budget allows no new PMU."
    if result.buses:
        where = f"Install PMUs at {'bus' if len(result.buses) == 1 else 'buses'} {brief_list(result.buses, 60)}."
    if result.cost is not None:
        limit = "" if result.cost_limit is None else f", within the limit of {wording.money(result.cost_limit)}"
        where += f" The cost is {wording.money(result.cost)}{limit}."
    story = [
        _text(wording.headline(result), _TITLE),
        _text(where, ParagraphStyle("answer", _BODY, fontName=_BOLD)),
        _text(
            f"The mean standard deviation of the estimated voltage angles goes from {old:.3g}° to {new:.3g}°. "
            f"The information gain is {result.gain:.4f} nats. {wording.verdict(result)}"
        ),
        *(_text(f"Warning: {line}", ParagraphStyle("warning", _BODY, textColor="#a3280f")) for line in result.warnings),
        _text("What state estimation gains", _HEADING),
        _table(wording.accuracy_rows(result.before, result.after)),
        _text(
            "The gain scores the whole estimate at once. It is the rise in the logarithm of the determinant of "
            "the information matrix: each 1.39 nats halve the volume of the estimate's uncertainty.",
            _SMALL,
        ),
    ]
    if result.sites:
        story += [_text("Sites", _HEADING), _table(wording.site_rows(result, result.assumptions))]
    return story


def _basis(result: Placement) -> list[Any]:
    options = result.options
    search = (
        f"Method {options.method}, {result.seconds:.2f} s of at most {options.time_limit:g} s, among "
        f"{result.candidate_count:,} candidate buses. No allowed placement gains more than "
        f"{wording.rounded_up(result.upper_bound)} nats."
    )
    lines = [
        *wording.assumption_lines(result.assumptions),
        *([("Grid", " ".join(result.notes))] if result.notes else []),
        *([("Site table", printable(table.name))] if (table := result.assumptions.site_table) else []),
        ("Search", search),
        ("Input", printable(result.input.name)),
        ("SHA-256", result.input.sha256),
        ("Versions", ", ".join(f"{name} {version}" for name, version in result.versions.items())),
    ]
    label = ParagraphStyle("label", _CELL, fontName=_BOLD)
    basis = Table([[_text(name, label), _text(line, _CELL)] for name, line in lines], colWidths=[105, _WIDTH - 105])
    basis.setStyle([("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (0, -1), 0)])
    return [KeepTogether([_text("Assumptions", _HEADING), basis])]


def _text(text: str, style: Any = _BODY) -> Any:
    return Paragraph(escape(text).replace("(σ ", "(σ&nbsp;"), style)


def _table(rows: Rows) -> Any:
    """Text columns wrap and take the room that the numbers leave. The type shrinks until whole words fit."""
    wraps = np.array([title in wording.TEXT_COLUMNS for title in rows[0]])
    columns = list(zip(*rows, strict=True))
    words = [[title, *" ".join(cells).split()] for title, *cells in columns]
    least, wished = (np.array([min(_widest(cells), 16) for cells in part]) for part in (words, columns))
    least[~wraps] = wished[~wraps]
    room = _WIDTH - _CELL_PADDING * len(columns)
    size = min(9.0, room / least.sum())
    stretch = wraps * (wished - least + 0.01)
    spare = (room - size * least.sum()) * stretch / stretch.sum() if wraps.any() else _CELL_PADDING
    widths = size * least + _CELL_PADDING + spare
    style = ParagraphStyle("wrapped", _CELL, fontSize=size, leading=1.25 * size)
    body = [
        [_text(cell[:_LONGEST_CELL], style) if wrapped else cell for cell, wrapped in zip(row, wraps, strict=True)]
        for row in rows[1:]
    ]
    table = Table([rows[0], *body], colWidths=widths.tolist(), repeatRows=1, hAlign="LEFT")
    table.setStyle(
        [
            ("FONT", (0, 0), (-1, -1), _PLAIN, size),
            ("FONT", (0, 0), (-1, 0), _BOLD, size),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("LINEBELOW", (0, 0), (-1, 0), 0.8, _INK),
            ("ROWBACKGROUNDS", (0, 1), (-1, -1), ["#ffffff", "#f0f3f7"]),
            *(("ALIGN", (column, 0), (column, -1), "RIGHT") for column, wrapped in enumerate(wraps) if not wrapped),
        ]
    )
    return table


def _widest(texts: Iterable[str]) -> float:
    """In units of the type size."""
    return max(pdfmetrics.stringWidth(text, _BOLD, 1) for text in texts)


class _FigureSlot(Flowable):  # type: ignore[misc]
    """Keeps room for the map, and notes where that room came to lie."""

    page = 0
    corner = (0.0, 0.0)

    def wrap(self, available_width: float, available_height: float) -> tuple[float, float]:
        return _WIDTH, _MAP_HEIGHT

    def draw(self) -> None:
        self.page, self.corner = self.canv.getPageNumber(), self.canv.absolutePosition(0, 0)


def _footer(canvas: Any, document: Any) -> None:
    canvas.setFont(_PLAIN, 8)
    canvas.setFillColor("#555555")
    canvas.drawString(_MARGIN + 6, _MARGIN / 2, "pmuplace")
    canvas.drawRightString(A4[0] - _MARGIN - 6, _MARGIN / 2, f"Page {document.page}")


@cache
def _register_fonts() -> None:
    """matplotlib ships DejaVu, which covers the European alphabets."""
    for name in (_PLAIN, _BOLD):
        pdfmetrics.registerFont(TTFont(name, Path(mpl.get_data_path()) / "fonts" / "ttf" / f"{name}.ttf"))
