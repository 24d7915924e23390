"""The key below maps: shapes, lines, the colour scale and notes."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pmuplace.report.document import Map
from pmuplace.report.render.drawing.scene import (
    CASING,
    COLOUR_MAP,
    CROSS,
    NO_VALUE,
    OUTSIDE,
    RING,
    Lines,
    Scene,
    colour_note,
    no_value_label,
    round_values,
)
from pmuplace.report.render.drawing.sheet import Box, text_width

KEY_HEIGHT = 88
SMALL_KEY_HEIGHT = 40
# Shapes of one nominal size look unequal.
RELATIVE_SIZES = {"^": 1.0, "v": 1.0, "D": 0.68, "s": 0.85, RING: 1.0, CROSS: 0.8}
_BUS = {"marker": "o", "mec": "#333333", "ms": 5, "mew": 0.5}


def line_style(lines: Lines, thinning: float = 1.0, is_coloured: bool = False) -> dict[str, Any]:
    """A line that shows an error is wider, and its dashes are longer."""
    if is_coloured:
        dashes = (0, (2.2, 0.5)) if lines.dashed else "solid"
        return {"color": CASING, "linewidth": (1.1 * lines.width + 1) * thinning, "linestyle": dashes}
    dashes = (0, (1.6, 1.2)) if lines.dashed else "solid"
    return {"color": lines.colour, "linewidth": lines.width * thinning, "linestyle": dashes}


def draw_key(paper: Axes, box: Box, scene: Scene, maps: list[Map], note: str = "") -> None:
    """At the foot of the box."""
    middle = box.centre.real
    top = box.height - KEY_HEIGHT + 8
    outside = [(OUTSIDE, _BUS | {"mfc": NO_VALUE})] if len(scene.outside) else []
    _key_row(paper, box, top, [*_shapes(scene, maps), ("Bus", _BUS), *outside], 8)
    _key_row(paper, box, top + 13, _strokes(scene, maps), 8)
    _colour_scale(paper, Box(middle - 100, top + 25, 200, 8), scene, scene.scale.title, 8)
    notes = f"{colour_note(scene.scale)} {scene.note} {note}"
    for row, line in enumerate(textwrap.wrap(notes, int(box.width / 3.85))):
        paper.text(middle, top + 57 + 9.5 * row, line, size=7, ha="center", color="#555555")


def draw_small_key(paper: Axes, box: Box, scene: Scene, maps: list[Map], note: str = "") -> None:
    """Where the whole key would leave no room for the map."""
    top = box.height - SMALL_KEY_HEIGHT + 5
    width = min(0.55 * box.width, 160)
    _key_row(paper, box, top, _shapes(scene, maps), 7)
    _colour_scale(
        paper, Box(box.centre.real - width / 2, top + 8, width, 5), scene, f"Error ({scene.scale.unit.symbol})", 6.5
    )
    paper.text(box.centre.real, box.height - 2, note, size=5.5, ha="center", color="#555555")


def _shapes(scene: Scene, maps: list[Map]) -> list[tuple[str, dict[str, Any]]]:
    kinds = {kind.label: kind for shown in maps[::-1] for kind in scene.marks(shown)}
    return [
        (label, {"marker": kind.shape, "mec": kind.colour, "ms": 8 * RELATIVE_SIZES[kind.shape]})
        for label, kind in kinds.items()
    ]


def _strokes(scene: Scene, maps: list[Map]) -> list[tuple[str, dict[str, Any]]]:
    is_coloured = scene.scale.by_link is not None
    strokes = {lines.label: line_style(lines, is_coloured=is_coloured) for lines in scene.lines}
    if grey := no_value_label(shown.deviations[0] for shown in maps):
        strokes[grey] = {"color": NO_VALUE, "linewidth": 2}
    strokes |= {halo.label: {"color": halo.colour, "linewidth": 5} for shown in maps for halo in scene.halos(shown)}
    return list(strokes.items())


def _key_row(paper: Axes, box: Box, y: float, entries: list[tuple[str, dict[str, Any]]], size: float) -> None:
    """Centred, and smaller if it would not fit."""
    widths = np.array([text_width(label, 8) + 30 for label, _ in entries])
    scale = min(size / 8, box.width / max(widths.sum(), 1))
    lefts = box.centre.real + scale * (widths.cumsum() - widths - widths.sum() / 2 + 5)
    for (label, style), x in zip(entries, lefts, strict=True):
        xs = [x + 10 * scale] if "marker" in style else [x, x + 15 * scale]
        scaled: dict[str, Any] = {"mfc": "white", **style, "ms": scale * style.get("ms", 0)}
        paper.plot(xs, [y] * len(xs), **scaled)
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
