"""Drawing positions for a grid that has none: sparse stress majorisation, the same every time."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from pmuplace.arrays import Floats, Ints, Sparse

_PIVOTS = 120
_MOST_PIVOT_TERMS = 600_000
_SWEEPS = 80


def schematic_layout(count: int, links: Ints) -> Floats:
    graph = sp.csr_array((np.ones(len(links)), tuple(links.T.astype(np.int32))), shape=(count, count))
    graph = graph + graph.T
    labels = connected_components(graph, directed=False)[1]
    islands = sorted((np.flatnonzero(labels == label) for label in range(labels.max() + 1)), key=len, reverse=True)
    points = np.zeros((count, 2))
    for island, drawn in zip(islands, _shelved([_island(graph[i][:, i]) for i in islands]), strict=True):
        points[island] = drawn
    return points


def _island(graph: Sparse) -> Floats:
    """Tries to make the distance on paper equal the number of branches between buses."""
    count = graph.shape[0]
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)]).astype(float)
    pivots, hops = _pivots(graph, min(count, _PIVOTS, max(_MOST_PIVOT_TERMS // count, 20)))
    squared = hops**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    left, strengths, _ = np.linalg.svd(centred.T, full_matrices=False)
    # The jitter parts buses that are equally far from every pivot.
    points = (left[:, :2] * np.sqrt(strengths[:2])) @ [1, 1j]
    points *= hops.max() / np.ptp(points.real)
    points += np.random.default_rng(0).normal(scale=0.1, size=(count, 2)) @ [1, 1j]

    near = (graph + graph @ graph).tocoo()
    source, target = near.row[near.row != near.col], near.col[near.row != near.col]
    length = np.where(graph[source, target] > 0, 1.0, 2.0)
    # A pivot pulls for all the buses that are nearest to it.
    region = np.bincount(hops.argmin(axis=0), minlength=len(pivots))[:, None]
    pull = np.where(hops > 2, np.minimum(region, hops**2) / np.maximum(hops, 1) ** 2, 0)
    total = pull.sum(axis=0) + np.bincount(source, length**-2, count)
    for _ in range(_SWEEPS):
        away = points - points[pivots, None]
        wish = (pull * (points[pivots, None] + hops * away / (np.abs(away) + 1e-9))).sum(axis=0)
        away = points[source] - points[target]
        np.add.at(wish, source, (points[target] + length * away / (np.abs(away) + 1e-9)) / length**2)
        points = wish / total
    return lying_flat(np.column_stack([points.real, points.imag]))


def lying_flat(points: Floats) -> Floats:
    """Turned so that the long side is level, as the panels are."""
    centred = points - points.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]


def _pivots(graph: Sparse, count: int) -> tuple[Ints, Floats]:
    """Buses far from each other, and the hops from each to every bus."""
    pivots, hops, nearest = [0], [], np.full(graph.shape[0], np.inf)
    for _ in range(count):
        hops.append(dijkstra(graph, unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
        pivots.append(int(nearest.argmax()))
    return np.array(pivots[:-1]), np.array(hops)


def _shelved(drawings: list[Floats]) -> list[Floats]:
    """The islands side by side, in rows."""
    sizes = [np.ptp(drawing, axis=0) + 1.5 for drawing in drawings]
    row_width = max(sizes[0][0], 1.5 * np.sqrt(sum(size.prod() for size in sizes)))
    placed, x, y, row_height = [], 0.0, 0.0, 0.0
    for drawing, (width, height) in zip(drawings, sizes, strict=True):
        if x + width > row_width:
            x, y, row_height = 0.0, y - row_height, 0.0
        placed.append(drawing - [drawing[:, 0].min(), drawing[:, 1].max()] + [x, y])
        x, row_height = x + width, max(row_height, height)
    return placed
