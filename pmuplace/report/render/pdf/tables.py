"""Tables and labelled paragraphs, which break across pages without leaving a few rows by themselves."""

import math
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.platypus import Preformatted

from pmuplace.arrays import Floats
from pmuplace.report.document import Table
from pmuplace.report.render.drawing.scene import INK
from pmuplace.report.render.pdf import typesetting as page
from pmuplace.report.render.pdf.typesetting import (
    BOLD,
    CELL,
    EVERY_CELL,
    HEIGHT,
    PLAIN,
    WIDTH,
    Parts,
    cells,
    height_of,
    text,
)
from pmuplace.report.wording import shortened

CODE_COLUMNS = 92
_CODE = ParagraphStyle("code", CELL, fontName=page.MONO)
# A row must fit on a page.
_LONGEST_CELL = 200
_LONGEST_PARAGRAPH = 1200
_LEAST_ROWS = 6
_LEAST_PIECE = 105  # points
_LARGE_PIECE = HEIGHT / 3
_LEAST_PROSE = 145  # points: its rows are taller than a table's
_MOST_PANELS = 3
_GUTTER = 16
_SUBJECT_WIDTH = 108


@dataclass(frozen=True, eq=False)
class RowRun:
    """The rows from `first` on. `piece` sets a range of them below a header; `panels` pieces stand side by side."""

    heights: Floats
    piece: Callable[[int, int], Parts]
    header: float = 0
    panels: int = 1
    first: int = 0
    least_piece: float = _LEAST_PIECE

    def fitted(self, room: float, at_top: bool) -> tuple[Parts, Self | None] | None:
        count = len(self.heights)
        room = room - self.header
        most = self.first + self.panels * int(room / self.heights.min())
        fitting = [last for last in range(self.first + 1, min(most, count) + 1) if self._height(last) <= room]
        good = [last for last in fitting if last == count or self._breaks_well(last)]
        if not good and not at_top:
            return None
        last = max(good or fitting or [self.first + 1])
        pieces = [self.piece(*ends) for ends in self._ranges(last)]
        if self.panels > 1:
            width = (WIDTH + _GUTTER) / self.panels
            pieces = [[cells([pieces], [width] * len(pieces), 0, 0)]]
        return pieces[0], replace(self, first=last) if last < count else None

    def tightened(self) -> Self:
        return self

    def _ranges(self, last: int) -> list[tuple[int, int]]:
        return list(pairwise([*range(self.first, last, math.ceil((last - self.first) / self.panels)), last]))

    def _height(self, last: int) -> float:
        return max(self.heights[start:end].sum() for start, end in self._ranges(last))

    def _breaks_well(self, last: int) -> bool:
        rest = self.heights[last:]
        pieces = (last - self.first, self._height(last)), (len(rest), rest.sum() / self.panels)
        return all(height >= (self.least_piece if rows >= _LEAST_ROWS else _LARGE_PIECE) for rows, height in pieces)


def stacked(rows: Parts) -> RowRun:
    heights = np.array([height_of([row]) for row in rows])
    return RowRun(heights, lambda first, last: rows[first:last], least_piece=_LEAST_PROSE)


def labelled(entries: Iterable[tuple[str, list[str]]], style: Any) -> Parts:
    """Paragraphs with their subjects in the margin, each as a row of its own."""
    subject = ParagraphStyle("subject", style, fontName=BOLD, textColor=INK)
    rows = []
    for label, lines in entries:
        paragraphs = [part for line in lines for part in textwrap.wrap(line, _LONGEST_PARAGRAPH)]
        for place, words in enumerate(paragraphs):
            rule = [("LINEABOVE", *EVERY_CELL, 0.4, "#d5dae1")] if place == 0 else [("TOPPADDING", *EVERY_CELL, 0)]
            row = [text(label if place == 0 else "", subject), text(words, style)]
            rows.append(cells([row], [_SUBJECT_WIDTH, WIDTH - _SUBJECT_WIDTH], 0, 3, *rule))
    return rows


def code(lines: str) -> Parts:
    """The typewriter font lacks some letters that the plain one has, such as Vietnamese ones."""
    known = pdfmetrics.getFont(page.MONO).face.charToGlyph
    return [
        Preformatted(line, _CODE if all(ord(sign) in known for sign in line) else CELL) for line in lines.splitlines()
    ]


def grid(table: Table) -> RowRun:
    """Text columns wrap and take the room that the numbers leave. The type shrinks until whole words fit.

    A long and narrow table is set in panels, side by side.
    """
    rows = table.rows
    wraps = np.array([column.is_text for column in table.columns])
    least, wished = np.array([_widths(title, column) for title, *column in zip(*rows, strict=True)]).T
    least = np.minimum(least, 10 + 1e6 * ~wraps)
    wished = np.minimum(wished, 30)
    padding = 10 if len(wraps) < 9 else 8
    natural = CELL.fontSize * wished.sum() + padding * len(wraps)
    panels = max(1, min(int((WIDTH + _GUTTER) / (natural + _GUTTER)), (len(rows) - 1) // _LEAST_ROWS, _MOST_PANELS))
    room = (WIDTH + _GUTTER) / panels - _GUTTER - padding * len(wraps)
    size = min(CELL.fontSize, room / least.sum())
    wanted = size * np.maximum(wished - least, 0)
    spare = room - size * least.sum()
    extra = wanted * min(1, spare / max(wanted.sum(), 1e-9))
    widths = size * least + padding + extra + min((spare - extra.sum()) / len(wraps), 60) + 0.01
    cell = ParagraphStyle("wrapped", CELL, fontSize=size, leading=1.25 * size)
    sides = [("left", "centre", "right").index(column.align) for column in table.columns]
    head = [
        text(t, ParagraphStyle("head", cell, fontName=BOLD, alignment=s)) for t, s in zip(rows[0], sides, strict=True)
    ]
    body = [
        [
            text(shortened(words, _LONGEST_CELL), cell) if wrapped and words else words
            for words, wrapped in zip(row, wraps, strict=True)
        ]
        for row in rows[1:]
    ]
    style = [
        ("FONT", *EVERY_CELL, PLAIN, size, cell.leading),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 0), (-1, 0), 0.8, INK),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), ["#ffffff", page.TINT]),
        *(("ALIGN", (x, 0), (x, -1), ("LEFT", "CENTER", "RIGHT")[side]) for x, side in enumerate(sides)),
    ]

    def height(row: list[Any]) -> float:
        inner = zip(row, widths - padding + 1, strict=True)
        return 4 + max(cell.leading if isinstance(c, str) else c.wrap(width, HEIGHT)[1] for c, width in inner)

    def piece(first: int, last: int) -> Parts:
        return [cells([head, *body[first:last]], widths.tolist(), padding / 2 - 0.5, 2, *style)]

    return RowRun(np.array([height(row) for row in body]), piece, height(head), panels)


def _widths(title: str, column: list[str]) -> tuple[float, float]:
    """Of a column's longest word and of its longest cell, in units of the type size."""

    def widest(heads: list[str], bodies: list[str]) -> float:
        texts = {(head, BOLD) for head in heads} | {(body, PLAIN) for body in bodies}
        return max(pdfmetrics.stringWidth(words, font, 1) for words, font in texts)

    return widest(title.replace(" °", "_°").split(), " ".join(column).split()), widest([title], column)
