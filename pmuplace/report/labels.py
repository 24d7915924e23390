"""Puts labels beside their points so that they cover neither each other nor a marked point."""

import numpy as np
from matplotlib.axes import Axes

from pmuplace.arrays import Floats

_DIRECTIONS = np.exp(2j * np.pi * np.array([1, 3, 7, 5, 0, 2, 4, 6]) / 8)
_DIGIT_WIDTH = 0.7  # of the font size


def label_points(axes: Axes, points: Floats, texts: list[str], size: float, clearance: float) -> int:
    """`size` and `clearance` (a marker's radius) are in points. Returns how many found no room."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    axes.apply_aspect()
    to_points = 72 / figure.dpi
    anchors = axes.transData.transform(points) * to_points
    frame = axes.bbox.get_points() * to_points
    centres, halves = anchors, np.full(anchors.shape, clearance)
    left_out = 0
    for point, anchor, text in zip(points, anchors, texts, strict=True):
        half = np.array([len(text) * size * _DIGIT_WIDTH / 2 + 0.5, size / 2])
        for step in (0, 1, 2, 3):
            reach = half + clearance + 0.5 + step * size
            signs = np.column_stack([_DIRECTIONS.real, _DIRECTIONS.imag])
            spots = anchor + np.round(signs) * reach
            clashes = (np.abs(spots[:, None] - centres) < halves + half).all(axis=2).any(axis=1)
            inside = ((spots - half > frame[0]) & (spots + half < frame[1])).all(axis=1)
            if len(free := spots[inside & ~clashes]):
                spot = free[np.linalg.norm(free - anchor, axis=1).argmin()]
                _write(axes, text, point, spot - anchor, size, leader=step > 0)
                centres, halves = np.vstack([centres, spot]), np.vstack([halves, half])
                break
        else:
            left_out += 1
    return left_out


def _write(axes: Axes, text: str, point: Floats, offset: Floats, size: float, leader: bool) -> None:
    halo = {"boxstyle": "round,pad=0.08", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    axes.annotate(
        text,
        (point[0], point[1]),
        xytext=(offset[0], offset[1]),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=size,
        fontweight="bold",
        bbox=halo,
        arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3} if leader else None,
        zorder=6,
    )
