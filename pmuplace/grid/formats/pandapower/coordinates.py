"""Where a pandapower net's buses lie. Its `geo` column holds degrees, metres or drawing units, unmarked."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.grid.model import KM_PER_DEGREE, Coordinates


def geojson_points(cells: Any) -> Floats:
    """NaN for a bus that has none."""
    points = np.full((len(cells), 2), np.nan)
    for row, cell in enumerate(cells):
        with suppress(TypeError, ValueError, KeyError, RecursionError):
            x, y, *_ = json.loads(cell)["coordinates"]
            points[row] = x, y
    points[~np.isfinite(points).all(axis=1)] = np.nan
    return points


def net_coordinates(net: Any, rows: Ints) -> Coordinates | None:
    points = geojson_points(net.bus.geo if "geo" in net.bus else [None] * len(net.bus))
    given = points[rows][~np.isnan(points[rows, 0])]
    if not len(given) or not np.ptp(given, axis=0).any():
        return None
    in_degrees = (np.abs(given) <= [180, 90]).all() and _lengths_fit_degrees(net, points)
    return Coordinates(points[rows], "geographic" if in_degrees else "planar")


def _lengths_fit_degrees(net: Any, points: Floats) -> bool:
    """Whether the lines are about as long as the distances between their ends would be on the globe."""
    start, end = (points[net.bus.index.get_indexer(net.line[column])] for column in ("from_bus", "to_bus"))
    east, north = (end - start).T
    distances = KM_PER_DEGREE * np.hypot(east * np.cos(np.radians(start[:, 1])), north)
    detours = net.line.length_km.to_numpy(float)[distances > 0] / distances[distances > 0]
    return len(detours) > 0 and bool(0.7 < np.median(detours) < 2.5)
