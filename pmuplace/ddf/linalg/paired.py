"""A sparse S = [[W, B], [Bᵀ, -U]] with semidefinite W and U: its determinant, and entries of its inverse.

Each state has an unknown in either half. The two are always eliminated together, along the panels of a definite
matrix with the same pattern. So the pattern is analysed once, and pivoting stays within a panel's dense top.
"""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import lapack

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.panels import Panels

_THREE_COLUMNS = np.array([[1, 0, 0], [0, 0, 0.5], [0, 0, 0.5], [0, 1, 0]])
_SIGNS = np.array([1.0, -1.0])


@dataclass(frozen=True, eq=False)
class Inverted:
    """A little more than the inverse of S + E. Within each half, the errors E are semidefinite with the sign of S.

    Attributes:
        values: laid out as the matrix was.
        cross_sizes: by state, the size of all terms of the entry between its two unknowns. E is a share of it there.
        spreads: (states, 2). An entry of the inverse is at most about the product of its unknowns' spreads.
    """

    values: Floats
    log_det: float
    cross_sizes: Floats
    spreads: Floats


class PairedPanels:
    """State i has the unknowns 2i and 2i + 1. A matrix is a flat array of `size` cells."""

    def __init__(self, panels: Panels) -> None:
        self._panels, self.size = panels, 4 * len(panels.values)
        self._widths = np.array([span.stop - span.start for span in panels.spans])
        self._offsets = panels.offsets
        self._parents = panels.parents
        # By piece, where its later states stand in its parent's front: as states, and as unknowns.
        self._places = [panels.front(up).searchsorted(own) for up, own in zip(self._parents, panels.later, strict=True)]
        self._unknowns: list[Ints] = [(2 * places[:, None] + np.arange(2)).ravel() for places in self._places]
        ranked = np.argsort(panels.rank)
        self._own_cells = self.cells(ranked, ranked)[0].reshape(-1, 4)[:, [0, 3, 1]]

    def cells(self, first: Ints, second: Ints) -> tuple[Ints, Ints]:
        """For these pairs of states, the 2 x 2 cells of their unknowns: to read, and to write.

        Of two entries that mirror each other outside a top, one is written to the spare cell `size`.
        """
        panels = self._panels
        first, second = np.broadcast_arrays(panels.rank[first], panels.rank[second])
        mirrored = panels.piece_of[first] < panels.piece_of[second]
        row, column = np.where(mirrored, second, first), np.where(mirrored, first, second)
        cell, found = panels.cells(row, column)
        assert found.all(), "the pattern lacks an entry"
        piece = panels.piece_of[column]
        width, offset = self._widths[piece], self._offsets[piece]
        corner = 4 * offset + 4 * width * ((cell - offset) // width) + 2 * ((cell - offset) % width)
        down, right = np.where(mirrored, 1, 2 * width), np.where(mirrored, 2 * width, 1)
        read = np.stack([corner, corner + right, corner + down, corner + down + right], axis=-1)
        read = read.reshape(*corner.shape, 2, 2)
        return read, np.where(mirrored[..., None, None], self.size, read)

    def inverted(self, values: Floats, sizes: Floats) -> Inverted:
        """Overwrites the values. Raises LinAlgError where a top is singular.

        `sizes` has three columns by state: the terms of its two diagonal entries, and of the entry between them.
        """
        rank = self._panels.rank
        ranked = np.empty(sizes.shape)
        ranked[rank] = sizes
        log_det = self._factorise(values, ranked)
        spreads = self._invert(values)
        if not np.isfinite(log_det + ranked.sum() + spreads.sum()):
            raise LinAlgError("the matrix is not finite")
        return Inverted(values, log_det, ranked[rank, 2], spreads[rank])

    def _panel(self, values: Floats, piece: int) -> Floats:
        return values[4 * self._offsets[piece] : 4 * self._offsets[piece + 1]].reshape(-1, 2 * self._widths[piece])

    def _factorise(self, values: Floats, sizes: Floats) -> float:
        """Leaves each top's inverse, and the multipliers below it. `sizes` grow by the terms of the elimination."""
        fronts: dict[int, Floats] = {}
        pivots = []
        for piece, parent in enumerate(self._parents):
            panel = self._panel(values, piece)
            width, front = panel.shape[1], fronts.pop(piece, None)
            if front is not None:
                panel += front[:, :width]
            levels = _levels(own := sizes[self._panels.spans[piece]])
            # A diagonal entry is first read here, so this is the same as padding the matrix itself.
            pads = levels * (_SIGNS * (dense.EPSILON * (16 + len(panel))))
            panel.reshape(-1)[: width * width : width + 1] += pads.ravel()
            scales = np.sqrt(levels).ravel()
            own[:, 2], scaled = scales[::2] * scales[1::2], panel / scales
            factors, swaps, singular = lapack.dgetrf(scaled[:width].T, overwrite_a=True)
            if singular:
                raise LinAlgError("the matrix is singular")
            pivots.append(factors.diagonal() * scales)
            if parent >= 0:
                multipliers = lapack.dgetrs(factors, swaps, scaled[width:].T, overwrite_b=True)[0].T
                update = multipliers @ panel[width:].T
                update = np.negative(update, out=update) if front is None else front[width:, width:] - update
                if parent not in fronts:
                    fronts[parent] = np.zeros(2 * self._panel(values, parent).shape[:1])
                # As complex numbers, a state's two columns move as one.
                cells = self._unknowns[piece][:, None], self._places[piece]
                fronts[parent].view(complex)[cells] += update.view(complex)
                sizes[self._panels.later[piece]] += _term_sizes(multipliers, panel[width:])
                panel[width:] = multipliers
            inverse = lapack.dgetri(factors, swaps, lwork=64 * width, overwrite_lu=True)[0]
            np.divide(inverse.T, scales[:, None], out=panel[:width])
        return float(np.log(np.abs(np.concatenate(pivots))).sum())

    def _invert(self, values: Floats) -> Floats:
        """Takahashi's recurrence, from the roots down. Returns the spreads.

        Multipliers magnify a piece's rounding on the way down. So each diagonal is raised by more than that rounding
        as soon as it is known, and the recurrence magnifies both alike.
        """
        waiting = np.bincount(np.add(self._parents, 1), minlength=len(self._parents) + 1)[1:]
        fronts: dict[int, Floats] = {}
        terms = _levels(np.abs(values[self._own_cells]))
        levels = np.empty(terms.shape)
        for piece, parent in reversed(list(enumerate(self._parents))):
            panel, own = self._panel(values, piece), self._panels.spans[piece]
            width, known = panel.shape[1], np.empty((0, 0))
            if parent >= 0:
                rows = fronts[parent].take(self._unknowns[piece], axis=0)
                known = rows.view(complex).take(self._places[piece], axis=1).view(float)
                cross = known @ panel[width:]
                panel[:width] += panel[width:].T @ cross
                terms[own] += (levels[self._panels.later[piece]].ravel() @ np.square(panel[width:])).reshape(-1, 2)
                np.negative(cross, out=panel[width:])
                waiting[parent] -= 1
                if not waiting[parent]:
                    del fronts[parent]
            panel[:width] = (panel[:width] + panel[:width].T) / 2
            levels[own] = _levels(np.abs(values[self._own_cells[own]]))
            pads = (terms[own] + levels[own]) * (dense.EPSILON * (16 + len(panel)))
            panel.reshape(-1)[: width * width : width + 1] += pads.ravel()
            if waiting[piece]:
                fronts[piece] = front = np.empty((len(panel), len(panel)))
                front[:, :width], front[:width, width:], front[width:, width:] = panel, panel[width:].T, known
        return np.sqrt(levels)


def _levels(sizes: Floats) -> Floats:
    """For a state's two unknowns: each covers its diagonal entry, and their geometric mean the entry between them.

    Pivots are chosen on this scale. On any other, a swap would carry a large half's rounding into a small one.
    """
    cross = sizes[:, 2:]
    return np.maximum(sizes[:, :2], cross * cross / np.maximum(cross, sizes[:, 1::-1]))


def _term_sizes(left: Floats, right: Floats) -> Floats:
    """Of left @ right.T, in the three columns by state."""
    left, right = (np.abs(side, order="C").reshape(len(side) // 2, 2, -1) for side in (left, right))
    return (left @ right.mT).reshape(-1, 4) @ _THREE_COLUMNS
