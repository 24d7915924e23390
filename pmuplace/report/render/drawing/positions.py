"""Where a map draws each bus: at its coordinates or in a schematic layout, and clear of the others."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from pmuplace.arrays import Complexes, Flags, Floats, Ints
from pmuplace.files.cached_vectors import CachedVectors
from pmuplace.report.render.drawing import layout, spacing
from pmuplace.report.render.drawing.spacing import evened, extent, lying_flat, off_lines, parted
from pmuplace.report.wording import counted

_MOST_CLEARED = 400  # buses; on a larger map nobody follows single lines
_FARTHEST = 1e100  # squared distances must stay finite
_LAYOUTS = CachedVectors("layout", (__file__, layout.__file__, spacing.__file__))


def positions(given: Complexes, kind: str | None, links: Ints, kv: Floats) -> tuple[Complexes, str, str]:
    """The points, their kind, and what a reader must know of them. `given` is NaN for a bus without coordinates."""
    count = len(given)
    known = ~np.isnan(given)
    distinct = len(np.unique(given[known]))
    note = "Schematic layout: positions are not geographic."
    if known.mean() < 0.5 or (count > 1 and distinct < 2):
        if kind:
            note += f" Too few buses have coordinates of their own ({distinct:,} of {count:,})."
        usable = None
        kind = "schematic"
    else:
        usable = given
        kind = kind or "schematic"
    if kind != "schematic":
        note = "North is up." if kind == "geographic" else "Positions are the given x and y."
        note += " Buses that would overlap are drawn apart."
        if not known.all():
            note += f" {counted(int((~known).sum()), 'bus has', 'buses have')} no coordinates: placed among neighbours."
    points = _LAYOUTS.get((given, kind, links, kv), count, lambda: _arranged(usable, kind, links, kv), _is_drawable)
    return points, kind, note


def _is_drawable(points: Complexes) -> bool:
    return bool(np.abs(points).max() < _FARTHEST and len(np.unique(points)) == len(points))


def _arranged(points: Complexes | None, kind: str, links: Ints, kv: Floats) -> Complexes:
    if points is None:
        points = layout.schematic_layout(links, kv)
    else:
        known = ~np.isnan(points)
        if kind == "geographic":
            # A degree of longitude is shorter away from the equator, and a grid may span the date line.
            east = (points.real - points.real[known][0] + 180) % 360 - 180
            points = east * np.cos(np.radians(points.imag[known].mean())) + 1j * points.imag
        points = _among_neighbours(points, known, links)
        points = evened(lying_flat(points)) if kind == "schematic" else points
    room = (0.42 if kind == "schematic" else 0.2) * extent(points) / np.sqrt(max(len(points), 100))
    points = parted(points, room)
    if kind == "schematic" and len(points) <= _MOST_CLEARED:
        points = off_lines(points, links, 0.42 * room)
    return points


def _among_neighbours(points: Complexes, known: Flags, links: Ints) -> Complexes:
    """An island without any position goes to the middle."""
    if known.all():
        return points
    graph = sp.csr_array((np.ones(len(links)), tuple(links.T)), shape=(len(points), len(points)))
    graph = (graph + graph.T)[~known]
    middle = points[known].mean()
    filled = points.copy()
    laplacian = sp.diags_array(graph.sum(axis=1) + 1e-6) - graph[:, ~known]
    filled[~known] = middle + spsolve(
        sp.csc_array(laplacian, dtype=complex), graph[:, known] @ (points[known] - middle)
    )
    return filled
