"""One map of the grid, with every bus coloured by how well it is known; and the key to such maps."""

import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pmuplace.arrays import Complexes, Ints
from pmuplace.report.document import Map
from pmuplace.report.render.drawing.labels import Labeller
from pmuplace.report.render.drawing.scene import COLOUR_MAP, CROSS, NO_VALUE, RING, Lines, Marks, Scene, round_values
from pmuplace.report.render.drawing.sheet import Box, text_width
from pmuplace.report.render.drawing.spacing import pairs
from pmuplace.report.wording import counted

KEY_HEIGHT = 88
SMALL_KEY_HEIGHT = 40
FEW_NUMBERS = 120  # of marked buses, on a map to glance at
MOST_NUMBERS = 600  # and on one to study
_MARGIN = 14
_ROOM_FOR_ALL_LABELS = 48  # points between buses
_MOST_VECTOR_BUSES = 12_000  # beyond it, viewers take too long over a page
_DIGIT_WIDTH = 0.7  # of the type size
# Shapes of one nominal size look unequal.
_RELATIVE_SIZES = {"^": 1.0, "v": 1.0, "D": 0.68, "s": 0.85, RING: 1.0, CROSS: 0.8}
_MOST_LABELLED_RINGS = 30


def map_height(scene: Scene, width: float, most: float) -> float:
    """What a map of this width needs."""
    return min((width - 2 * _MARGIN) * scene.height / max(scene.width, 1e-9) + 2 * _MARGIN + 10, most)


class DrawnMap:
    """`paper` is an axes whose data are points, from its top left corner."""

    def __init__(self, paper: Axes, box: Box, scene: Scene, shown: Map) -> None:
        marks = scene.marks(shown)
        deviations = shown.deviations[0]
        self._paper = paper
        self._box = box
        self._scene = scene
        self._marks = [kind for kind in marks if kind.shape not in (RING, CROSS)]
        self._rings = [kind for kind in marks if kind.shape == RING]
        self._crosses = [kind for kind in marks if kind.shape == CROSS]
        margin = min(_MARGIN, 0.04 * box.width)
        spans = max(scene.width, 1e-3), max(scene.height, 1e-3)
        self._scale = min((box.width - 2 * margin) / spans[0], (box.height - 2 * margin) / spans[1])
        self._points = box.centre + self._scale * (scene.points - complex(scene.width, scene.height) / 2).conj()
        self._colours = mpl.colormaps[COLOUR_MAP](scene.shades(deviations.values))
        self._colours[deviations.unobservable] = mpl.colors.to_rgba(NO_VALUE)
        side = self._scale * np.sqrt(max(scene.width * scene.height, 0.3))
        spacing = min(side / np.sqrt(len(self._points)), 2.4 * self._scale * scene.nearest)
        self._dot = float(np.clip(np.interp(spacing, [0, 5, 40], [0, 2.1, 10]), 0.5, side / 24))
        marked = sum(len(kind.buses) for kind in self._marks)
        self._marker = max(float(np.clip(0.17 * side / np.sqrt(marked), 2.5, min(10, side / 28))), 1.8 * self._dot)
        self._type_size = float(np.clip(min(0.85 * self._marker, 0.19 * side / np.sqrt(marked)), 5.5, 9.5))
        self._draw(np.argsort(deviations.values, kind="stable"))
        if scene.km_per_unit and box.width > 200:
            self._scale_bar(scene.km_per_unit / self._scale)

    def _draw(self, order: Ints) -> None:
        rasterized = len(order) > _MOST_VECTOR_BUSES
        for rank, lines in enumerate(self._scene.lines):
            style = _line_style(lines, float(np.clip(self._dot / 6, 0.25, 1)))
            # One broken line is drawn much faster than many.
            strokes = np.column_stack([self._points[lines.links], np.full(len(lines.links), np.nan)]).ravel()
            self._paper.plot(strokes.real, strokes.imag, zorder=2 - rank / 10, rasterized=rasterized, **style)
        outline = float(np.clip((self._dot - 2) / 10, 0, 0.5))
        self._scatter(order, self._dot, edgecolors="#333333", linewidths=outline, zorder=3, rasterized=rasterized)
        for kind in self._crosses:
            style = {"marker": CROSS, "c": kind.colour, "lw": float(np.clip(self._dot / 9, 0.2, 0.9))}
            self._scatter(kind.buses, self._dot, zorder=3.2, rasterized=rasterized, **style)
        for kind in self._rings:
            style = {"c": "none", "ec": kind.colour, "lw": float(np.clip(self._dot / 6, 0.35, 1.2))}
            self._scatter(kind.buses, 1.45 * self._dot + 2, zorder=5.5, rasterized=rasterized, **style)
        for rank, kind in enumerate(self._marks):
            size = self._marker * _RELATIVE_SIZES[kind.shape]
            edge = self._marker / 8
            # A white rim sets the marker off from what lies around it, without colour too.
            self._scatter(kind.buses, size, marker=kind.shape, c="white", ec="white", lw=2.6 * edge, zorder=3.5)
            fill = {"c": "white"} if kind.shape == "s" else {}
            self._scatter(kind.buses, size, marker=kind.shape, ec=kind.colour, lw=edge, zorder=5 - rank / 10, **fill)

    def _scatter(self, buses: Ints, diameter: float, **style: Any) -> None:
        points = self._points[buses]
        self._paper.scatter(points.real, points.imag, s=diameter**2, **{"c": self._colours[buses], **style})

    def label(self, most: int = MOST_NUMBERS, every_bus: bool = False) -> str:
        """Numbers the marked buses, and all where there is room. Returns a note on those that found no room."""
        kinds = [
            *self._marks,
            *(kind for kind in self._rings + self._crosses if len(kind.buses) <= _MOST_LABELLED_RINGS),
        ]
        marked = np.array(list(dict.fromkeys(bus for kind in kinds for bus in kind.buses.tolist())), int)
        if len(marked) > most:
            return "There are too many marked buses to number."
        plain = np.setdiff1d(np.arange(len(self._points)), marked)
        radius = 0.58 * self._marker
        labeller = Labeller(self._box, self._points[marked], radius, self._points[plain])
        left_out = self._write(labeller, marked, radius, self._type_size, weight="bold")
        if every_bus or self._scale / np.sqrt(len(self._points)) > _ROOM_FOR_ALL_LABELS:
            self._write(labeller, plain, self._dot / 2 + 0.5, 0.8 * self._type_size, color="#555555")
        return f"{counted(left_out, 'marked bus has', 'marked buses have')} no room for a number." if left_out else ""

    def _write(self, labeller: Labeller, buses: Ints, radius: float, size: float, **style: Any) -> int:
        texts = [str(self._scene.numbers[bus]) for bus in buses]
        halves: Complexes = size * np.array([_DIGIT_WIDTH * len(text) + 0.2 + 1.05j for text in texts]) / 2
        spots = labeller.place(self._points[buses], halves, radius)
        halo = {"boxstyle": "round,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
        leaders = []
        for text, anchor, found in zip(texts, self._points[buses], spots, strict=True):
            if found:
                spot, end = found
                where: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": 6}
                self._paper.text(spot.real, spot.imag, text, size=size, bbox=halo, **where, **style)
                leaders += [] if end is None else [pairs(np.array([anchor, end]))]
        self._paper.add_collection(LineCollection(leaders, colors="black", linewidths=0.5, zorder=4))
        return spots.count(None)

    def _scale_bar(self, km_per_point: float) -> None:
        km = round_values(4 * km_per_point, 60 * km_per_point)[-1]
        left = self._box.left + 4
        bottom = self._box.top + self._box.height - 1
        right = left + km / km_per_point
        self._paper.plot([left, left, right, right], [bottom - 3, bottom, bottom, bottom - 3], color="black", lw=0.8)
        self._paper.text(right + 3, bottom, f"{km:g} km", size=7.5)


def _line_style(lines: Lines, thinning: float = 1.0) -> dict[str, Any]:
    dashes = (0, (1.6, 1.2)) if lines.dashed else "solid"
    return {"color": lines.colour, "linewidth": lines.width * thinning, "linestyle": dashes}


def draw_key(paper: Axes, box: Box, scene: Scene, marks: list[Marks], note: str = "") -> None:
    """At the foot of the box: shapes, lines, the colour scale and notes."""
    middle = box.centre.real
    top = box.height - KEY_HEIGHT + 8
    shapes = [*_shapes(marks), ("Bus", {"marker": "o", "mec": "#333333", "ms": 5, "mew": 0.5})]
    _key_row(paper, box, top, shapes, 8)
    _key_row(paper, box, top + 13, [(lines.label, _line_style(lines)) for lines in scene.lines], 8)
    _colour_scale(paper, Box(middle - 100, top + 25, 200, 8), scene, scene.scale.title, 8)
    notes = f"Darker buses are less well known. {scene.note} {note}"
    for row, line in enumerate(textwrap.wrap(notes, int(box.width / 3.85))):
        paper.text(middle, top + 57 + 9.5 * row, line, size=7, ha="center", color="#555555")


def draw_small_key(paper: Axes, box: Box, scene: Scene, marks: list[Marks], note: str = "") -> None:
    """Where the whole key would leave no room for the map."""
    top = box.height - SMALL_KEY_HEIGHT + 5
    width = min(0.55 * box.width, 160)
    _key_row(paper, box, top, _shapes(marks), 7)
    _colour_scale(
        paper, Box(box.centre.real - width / 2, top + 8, width, 5), scene, f"Error ({scene.scale.unit.symbol})", 6.5
    )
    paper.text(box.centre.real, box.height - 2, note, size=5.5, ha="center", color="#555555")


def _shapes(marks: list[Marks]) -> list[tuple[str, dict[str, Any]]]:
    return [
        (kind.label, {"marker": kind.shape, "mec": kind.colour, "ms": 8 * _RELATIVE_SIZES[kind.shape]})
        for kind in marks
    ]


def _key_row(paper: Axes, box: Box, y: float, entries: list[tuple[str, dict[str, Any]]], size: float) -> None:
    """Centred, and smaller if it would not fit."""
    widths = np.array([text_width(label, 8) + 30 for label, _ in entries])
    scale = min(size / 8, box.width / max(widths.sum(), 1))
    lefts = box.centre.real + scale * (widths.cumsum() - widths - widths.sum() / 2 + 5)
    for (label, style), x in zip(entries, lefts, strict=True):
        xs = [x + 10 * scale] if "marker" in style else [x, x + 15 * scale]
        paper.plot(xs, [y] * len(xs), mfc="white", **style | {"ms": scale * style.get("ms", 0)})
        paper.text(x + 19 * scale, y, label, size=8 * scale, va="center_baseline")


def _colour_scale(paper: Axes, bar: Box, scene: Scene, title: str, size: float) -> None:
    """The bar moves right, so that it is centred together with its title."""
    left = bar.left + text_width(title, size) / 2 + 4
    bottom = bar.top + bar.height
    paper.text(left - 8, bar.centre.imag, title, size=size, ha="right", va="center_baseline")
    edges = np.linspace(left, left + bar.width, 65)
    paper.pcolormesh(edges, [bar.top, bottom], [edges[1:]], cmap=COLOUR_MAP, edgecolors="face", linewidth=0.3)
    values = round_values(scene.low, scene.high)[:: 1 if bar.width > 150 else 2]
    for value, x in zip(values, left + bar.width * scene.shades(values), strict=True):
        paper.plot([x, x], [bottom, bottom + 2.5], color="black", lw=0.6)
        paper.text(x, bottom + size + 3, f"{value:g}", size=size - 0.5, ha="center")
