"""A C⁻¹ Aᵀ = Wᵀ W for sparse rows A, without a solve that passes through the whole factor for each of them.

A row's states lie on one path up the elimination tree, and its column of W is zero elsewhere. With the columns in the
tree's order, each piece of the factor therefore meets one range of them.
"""

from collections import defaultdict

import numpy as np
from scipy.linalg import blas

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.panels import Panels, places_in

_TRUNK_SHARE = 0.3  # pieces that meet more of the columns than this are multiplied together


class Whitened:
    """The panels' pattern must couple each row's states. `order` lists the rows as the columns of W stand."""

    def __init__(self, panels: Panels, pivots: Floats, rows: Sparse) -> None:
        parts, self.order = _forward(panels, pivots, rows)
        count, place = len(self.order), np.argsort(self.order)
        ranged = [(int(place[first]), part) for first, part in parts]
        wide = [(start, part) for start, part in ranged if part.shape[1] > _TRUNK_SHARE * count]
        self._twigs = [(start, part) for start, part in ranged if part.shape[1] <= _TRUNK_SHARE * count]
        self._trunk, filled = np.zeros((sum(len(part) for _, part in wide), count)), 0
        for start, part in wide:
            self._trunk[filled : filled + len(part), start : start + part.shape[1]] = part
            filled += len(part)

    def slab(self, start: int, stop: int) -> Floats:
        """These columns of Wᵀ W, from row `start` down."""
        slab = self._trunk[:, start:].T @ self._trunk[:, start:stop]
        for first, part in self._twigs:
            low, high = max(start, first), min(stop, end := first + part.shape[1])
            if low < high:
                rest = part[:, low - first :]
                slab[low - start : end - start, low - start : high - start] += rest.T @ rest[:, : high - low]
        return slab

    def gram(self) -> Floats:
        """In the rows' own order."""
        place = np.argsort(self.order)
        return dense.pick(self.slab(0, len(place)), place, place)


def _forward(panels: Panels, pivots: Floats, rows: Sparse) -> tuple[list[tuple[int, Floats]], Ints]:
    """For each piece that is met, its first column's row of A and its part of W; and the order of the columns."""
    ranked, homes = panels.ranked(rows)
    by_home = np.argsort(homes, kind="stable")
    ranked, starts = ranked[by_home], homes[by_home].searchsorted(np.arange(len(panels.spans) + 1))
    owners = np.repeat(np.arange(len(homes)), np.diff(ranked.indptr))
    parts: list[tuple[int, Floats]] = []
    order: list[Ints] = [by_home[: starts[0]]]
    handed: dict[int, list[tuple[Ints, Ints, Floats]]] = defaultdict(list)
    for piece in panels.above(homes[homes >= 0]):
        front, below, (start, stop) = panels.front(piece), handed.pop(piece, []), starts[piece : piece + 2]
        columns = np.concatenate([by_home[start:stop], *(own for own, _, _ in below)])
        right, entries = np.zeros((len(front), len(columns))), slice(ranked.indptr[start], ranked.indptr[stop])
        places = places_in(front, ranked.indices[entries])
        right[places, owners[entries] - start], filled = ranked.data[entries], stop - start
        for own, later, update in below:
            right[front.searchsorted(later), filled : filled + len(own)] = update
            filled += len(own)
        top, rest = panels.panel(panels.values, piece)
        solved = blas.dtrsm(1.0, top.T, right[: len(top)].T, side=1, diag=True).T
        parts.append((int(columns[0]), solved / np.sqrt(pivots[panels.spans[piece], None])))
        if len(rest):
            handed[panels.parents[piece]].append((columns, panels.later[piece], right[len(top) :] - rest @ solved))
        else:
            order.append(columns)
    return parts, np.concatenate(order)
