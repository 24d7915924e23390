"""A figure that is laid out in points from its top left corner, as a page is."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "pmuplace",
    "agg.path.chunksize": 20_000,
    "path.snap": False,
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "grid.color": "#e3e3e3",
    "legend.frameon": False,
    "legend.fontsize": 8,
}


@contextmanager
def house_style() -> Iterator[None]:
    """A user's own matplotlib style must not change a report."""
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        mpl.rcdefaults()
        mpl.rcParams.update(_SETTINGS)
        yield


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    width: float
    height: float

    @property
    def centre(self) -> complex:
        return complex(self.left + self.width / 2, self.top + self.height / 2)

    def inset(self, left: float, top: float, right: float, bottom: float) -> "Box":
        return Box(self.left + left, self.top + top, self.width - left - right, self.height - top - bottom)

    def tiles(self, columns: int, rows: int = 1) -> list["Box"]:
        width = self.width / columns
        height = self.height / rows
        return [
            Box(self.left + x * width, self.top + y * height, width, height)
            for y in range(rows)
            for x in range(columns)
        ]


def text_width(text: str, size: float, weight: Any = "normal") -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size, weight=weight), ismath=False)[0]


def box_of(axes: Axes) -> Box:
    """Its size in points."""
    points = 72 / axes.figure.dpi
    return Box(0, 0, points * axes.bbox.width, points * axes.bbox.height)


class Sheet:
    """`paper` is an axes over the whole figure, whose data are points."""

    def __init__(self, width: float, height: float) -> None:
        self.box = Box(0, 0, width, height)
        self.figure = Figure(figsize=(width / 72, height / 72))
        self.paper = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.paper.set_axis_off()

    def axes(self, box: Box) -> Axes:
        width = self.box.width
        height = self.box.height
        bottom = 1 - (box.top + box.height) / height
        return self.figure.add_axes((box.left / width, bottom, box.width / width, box.height / height))

    def line_of_text(self, box: Box, text: str, size: float, weight: str = "normal", colour: str = "black") -> None:
        """Centred at the top of the box, in smaller type if it would not fit."""
        size *= min(1, 0.97 * box.width / max(text_width(text, size, weight), 1))
        self.paper.text(box.centre.real, box.top + size, text, ha="center", size=size, weight=weight, color=colour)

    def saved(self, file_format: str, dpi: int) -> bytes:
        undated = {"Date": None} if file_format == "svg" else None
        self.figure.savefig(buffer := io.BytesIO(), format=file_format, dpi=dpi, metadata=undated)
        return buffer.getvalue()


def as_pdf_pages(sheets: list[Sheet]) -> bytes:
    with PdfPages(buffer := io.BytesIO()) as pages:
        for sheet in sheets:
            pages.savefig(sheet.figure, dpi=400, transparent=True)
    return buffer.getvalue()
