"""One map of the grid, with every bus or every branch coloured by how well it is known."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pmuplace.arrays import Complexes, Floats, Ints
from pmuplace.report.document import Map
from pmuplace.report.render.drawing.key import RELATIVE_SIZES, line_style
from pmuplace.report.render.drawing.labels import Labeller
from pmuplace.report.render.drawing.scene import CASING, COLOUR_MAP, CROSS, NO_VALUE, RING, Halo, Scene, round_values
from pmuplace.report.render.drawing.sheet import Box
from pmuplace.report.render.drawing.spacing import pairs
from pmuplace.report.wording import counted

FEW_NUMBERS = 120  # of marked buses, on a map to glance at
MOST_NUMBERS = 600  # and on one to study
_MARGIN = 14
_ROOM_FOR_ALL_LABELS = 48  # points between buses
_MOST_VECTOR_BUSES = 12_000  # beyond it, viewers take too long over a page
_DIGIT_WIDTH = 0.7  # of the type size
_MOST_LABELLED_RINGS = 30
_PLAIN_DOT = 0.7  # of a coloured one's size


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
        self._rasterized = len(self._points) > _MOST_VECTOR_BUSES
        side = self._scale * np.sqrt(max(scene.width * scene.height, 0.3))
        spacing = min(side / np.sqrt(len(self._points)), 2.4 * self._scale * scene.nearest)
        self._dot = float(np.clip(np.interp(spacing, [0, 5, 40], [0, 2.1, 10]), 0.5, side / 24))
        marked = sum(len(kind.buses) for kind in self._marks)
        self._marker = max(float(np.clip(0.17 * side / np.sqrt(marked), 2.5, min(10, side / 28))), 1.8 * self._dot)
        self._type_size = float(np.clip(min(0.85 * self._marker, 0.19 * side / np.sqrt(marked)), 5.5, 9.5))
        self._draw_halos(scene.halos(shown))
        if deviations.by_link is None:
            self._colours = self._coloured(np.where(deviations.unobservable, np.nan, deviations.values))
            self._draw_lines()
            self._draw_buses(np.argsort(np.nan_to_num(deviations.values), kind="stable"))
        else:
            self._colours = np.ones((len(self._points), 4))
            self._colours[scene.outside] = mpl.colors.to_rgba(NO_VALUE)
            self._draw_coloured_lines(deviations.by_link)
            self._dot *= _PLAIN_DOT
            self._draw_buses(np.arange(len(self._points)))
        if scene.km_per_unit and box.width > 200:
            self._scale_bar(scene.km_per_unit / self._scale)

    def _coloured(self, errors: Floats) -> Floats:
        has_value = np.isfinite(errors)
        colours = mpl.colormaps[COLOUR_MAP](self._scene.shades(np.where(has_value, errors, 0)))
        colours[~has_value] = mpl.colors.to_rgba(NO_VALUE)
        return colours

    def _stroke(self, links: Ints, **style: Any) -> None:
        # One broken line is drawn much faster than many.
        strokes = np.column_stack([self._points[links], np.full(len(links), np.nan)]).ravel()
        self._paper.plot(strokes.real, strokes.imag, rasterized=self._rasterized, **style)

    @property
    def _thinning(self) -> float:
        return float(np.clip(self._dot / 6, 0.25, 1))

    def _draw_halos(self, halos: list[Halo]) -> None:
        for halo in halos[::-1]:
            self._stroke(halo.links, color=halo.colour, lw=2 + 7 * self._thinning, solid_capstyle="round", zorder=1)

    def _draw_lines(self) -> None:
        for rank, lines in enumerate(self._scene.lines):
            self._stroke(lines.links, zorder=2 - rank / 10, **line_style(lines, self._thinning))

    def _draw_coloured_lines(self, errors: Floats) -> None:
        """Their widths still tell the voltage."""
        for rank, lines in enumerate(self._scene.lines):
            style = line_style(lines, self._thinning, is_coloured=True)
            own = errors[lines.places]
            has_value = np.isfinite(own)
            zorder = 2 - rank / 10
            casing = style["linewidth"] + 0.6 * self._thinning
            self._stroke(lines.links[has_value], color=CASING, lw=casing, solid_capstyle="butt", zorder=zorder - 0.05)
            order = np.argsort(np.where(has_value, own, -1), kind="stable")
            ends = self._points[lines.links[order]]
            style |= {"color": self._coloured(own[order]), "zorder": zorder, "rasterized": self._rasterized}
            self._paper.add_collection(LineCollection(list(np.stack([ends.real, ends.imag], axis=2)), **style))

    def _draw_buses(self, order: Ints) -> None:
        rasterized = self._rasterized
        # A white bus is only its outline.
        outline = float(np.clip((self._dot - 2) / 10, 0 if self._scene.scale.by_link is None else 0.25, 0.5))
        self._scatter(order, self._dot, edgecolors="#333333", linewidths=outline, zorder=3, rasterized=rasterized)
        for kind in self._crosses:
            style = {"marker": CROSS, "c": kind.colour, "lw": float(np.clip(self._dot / 9, 0.2, 0.9))}
            self._scatter(kind.buses, self._dot, zorder=3.2, rasterized=rasterized, **style)
        for kind in self._rings:
            style = {"c": "none", "ec": kind.colour, "lw": float(np.clip(self._dot / 6, 0.35, 1.2))}
            self._scatter(kind.buses, 1.45 * self._dot + 2, zorder=5.5, rasterized=rasterized, **style)
        for rank, kind in enumerate(self._marks):
            size = self._marker * RELATIVE_SIZES[kind.shape]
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
