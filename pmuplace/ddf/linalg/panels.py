"""A sparse unit lower triangle L as dense panels, one per piece of its elimination tree, so that BLAS does the work."""

import copy
from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas
from scipy.sparse.csgraph import minimum_spanning_tree

from pmuplace.arrays import Flags, Floats, Ints, Sparse

_PIECE_COLUMNS = 32


class Panels:
    """`place` gives each state's column in `lower`. `pattern` is symmetric, and covers the matrix that was factorised.

    Attributes:
        rank: each state's column here, where a piece's columns follow each other.
        later: by piece, the rows below its own columns, with fill.
        parents: by piece, the one that holds its first later row, or -1.
        values: all panels, each (own columns + later rows) x own columns.
        offsets: where each starts among the values.
    """

    def __init__(self, lower: Sparse, place: Ints, pattern: Sparse) -> None:
        order, cells = len(place), sp.coo_array(pattern)
        first, second = place[cells.row], place[cells.col]
        first, second = first[first > second], second[first > second]
        roots = _piece_roots(order, first, second)
        sequence = np.argsort(roots, kind="stable")
        moved = np.argsort(sequence)
        starts = np.append(np.flatnonzero(np.diff(roots[sequence], prepend=-1)), order)
        self.rank, self.spans = moved[place], list(map(slice, starts.tolist(), starts[1:].tolist()))
        self._starts, self._widths = starts, np.diff(starts)
        self.piece_of = np.repeat(np.arange(len(self.spans)), self._widths)
        self._lay_out(sp.csc_array((np.ones(len(first)), (moved[first], moved[second])), (order, order)), [])
        self.values, factor = np.zeros(self.offsets[-1]), sp.coo_array(lower)
        cells, found = self.cells(moved[factor.row], moved[factor.col])
        self.values[cells[found]] = factor.data[found]

    def _lay_out(self, pattern: Sparse, known: list[Ints]) -> None:
        self.later = self._later_rows(pattern, known)
        self.parents = [int(self.piece_of[rows[0]]) if len(rows) else -1 for rows in self.later]
        heights = self._widths + [len(rows) for rows in self.later]
        fronts = np.concatenate([self.front(piece) for piece in range(len(heights))])
        self._keys = np.repeat(np.arange(len(heights)) * len(self.rank), heights) + fronts
        self._first_keys, self.offsets = np.cumsum(heights) - heights, np.append(0, np.cumsum(heights * self._widths))

    def covering(self, pattern: Sparse) -> "Panels":
        """The same factor, with places for these entries too and for their fill."""
        cells, wider = sp.coo_array(pattern), copy.copy(self)
        ranked = sp.csc_array((np.ones(cells.nnz), (self.rank[cells.row], self.rank[cells.col])), cells.shape)
        wider._lay_out(ranked, self.later)
        wider.values = np.zeros(wider.offsets[-1])
        for piece, (old, new) in enumerate(zip(self.later, wider.later, strict=True)):
            (top, rest), (new_top, new_rest) = self.panel(self.values, piece), wider.panel(wider.values, piece)
            new_top[:], new_rest[new.searchsorted(old)] = top, rest
        return wider

    def copied(self) -> "Panels":
        twin = copy.copy(self)
        twin.values = self.values.copy()
        return twin

    def above(self, pieces: Ints) -> list[int]:
        """These and all their ancestors, each after its children."""
        reached = set()
        for piece in np.unique(pieces).tolist():
            while piece >= 0 and piece not in reached:
                reached.add(piece)
                piece = self.parents[piece]
        return sorted(reached)

    def ranked(self, rows: Sparse) -> tuple[Sparse, Ints]:
        """The rows with their columns in the order here; and the piece of each one's first entry, or -1."""
        ranked = sp.csr_array((rows.data, self.rank[rows.indices], rows.indptr), rows.shape, copy=True)
        ranked.eliminate_zeros()
        ranked.sort_indices()
        firsts = np.append(ranked.indices, 0)[ranked.indptr[:-1]]
        return ranked, np.where(np.diff(ranked.indptr), self.piece_of[firsts], -1)

    def front(self, piece: int) -> Ints:
        return np.concatenate([np.arange(self._starts[piece], self._starts[piece + 1]), self.later[piece]])

    def panel(self, values: Floats, piece: int) -> tuple[Floats, Floats]:
        """Views of its square top and of the rest, in any array that is laid out as `values`."""
        width = self._widths[piece]
        whole = values[self.offsets[piece] : self.offsets[piece + 1]].reshape(-1, width)
        return whole[:width], whole[width:]

    def cells(self, rows: Ints, columns: Ints) -> tuple[Ints, Flags]:
        """Places in `values` for entries on or below the diagonal, and whether they have one."""
        piece = self.piece_of[columns]
        keys = piece * len(self.piece_of) + rows
        spot = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        within = (spot - self._first_keys[piece]) * self._widths[piece] + columns - self._starts[piece]
        return self.offsets[piece] + within, self._keys[spot] == keys

    def forward(self, right: Floats) -> Flags:
        """Solves with L in place. Returns the rows that may not be zero: from a few states, only their ancestors."""
        reached = np.zeros(len(right), bool)
        waiting = np.logical_or.reduceat(right.any(axis=1), self._starts[:-1])
        for piece, (own, later) in enumerate(zip(self.spans, self.later, strict=True)):
            if waiting[piece]:
                top, rest = self.panel(self.values, piece)
                right[own] = blas.dtrsm(1.0, top.T, right[own].T, side=1, diag=True).T
                right[later] -= rest @ right[own]
                reached[own] = waiting[self.piece_of[later[:1]]] = True
        return reached

    def backward(self, right: Floats) -> None:
        """Solves with Lᵀ in place."""
        for piece in reversed(range(len(self.spans))):
            (top, rest), own = self.panel(self.values, piece), self.spans[piece]
            reduced = right[own] - rest.T @ right[self.later[piece]]
            right[own] = blas.dtrsm(1.0, top.T, reduced.T, side=1, trans_a=True, diag=True).T

    def _later_rows(self, pattern: Sparse, known: list[Ints]) -> list[Ints]:
        found: list[Ints] = []
        handed: list[list[Ints]] = [[rows] for rows in known] or [[] for _ in self.spans]
        for own, parts in zip(self.spans, handed, strict=True):
            rows = np.concatenate([pattern.indices[pattern.indptr[own.start] : pattern.indptr[own.stop]], *parts])
            found.append(np.unique(rows[rows >= own.stop]))
            if len(found[-1]):
                handed[self.piece_of[found[-1][0]]].append(found[-1])
        return found


def places_in(front: Ints, ranks: Ints) -> Ints:
    places = front.searchsorted(ranks)
    assert (front.take(places, mode="clip") == ranks).all(), "the pattern lacks an entry"
    return places


def _piece_roots(order: int, later: Ints, earlier: Ints) -> Ints:
    """Cuts the elimination tree into pieces, and gives each column the top one of its piece.

    The tree follows from which columns are connected among the first k, for every k. A spanning forest with the
    later column as each edge's weight keeps all of that, and is short enough for a loop.
    """
    forest = minimum_spanning_tree(
        sp.csr_array((later + 1.0, (later.astype(np.int32), earlier.astype(np.int32))), (order, order))
    ).tocoo()
    edges = np.sort(np.column_stack([forest.row, forest.col]), axis=1)
    top, joined, size = list(range(order)), list(range(order)), [1] * order
    for column, parent in edges[np.argsort(edges[:, 1], kind="stable")].tolist():
        while top[column] != column:
            top[column] = top[top[column]]
            column = top[column]
        top[column] = parent
        if size[column] < _PIECE_COLUMNS and size[parent] < 4 * _PIECE_COLUMNS:
            joined[column] = parent
            size[parent] += size[column]
    # Few meters leave thousands of tiny trees. They share pieces too.
    for root, following in pairwise(column for column in range(order) if top[column] == column):
        if size[root] < _PIECE_COLUMNS:
            joined[root] = following
            size[following] += size[root]
    for column in reversed(range(order)):
        joined[column] = joined[joined[column]]
    return np.array(joined)
