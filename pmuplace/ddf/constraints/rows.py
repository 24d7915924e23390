"""Sparse rows of linear inequalities."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.linalg.dense import EPSILON

_PROHIBITIVE = 8  # times a row's room
_RESOLUTION = 1e-5


@dataclass(frozen=True, eq=False)
class Rows:
    """matrix @ x <= limits, with the matrix in CSR form."""

    matrix: Sparse
    limits: Floats

    @staticmethod
    def none(width: int) -> "Rows":
        return Rows(sp.csr_array((0, width)), np.empty(0))

    @staticmethod
    def covering(cover: Sparse, needs: Floats | float) -> "Rows":
        """cover @ x >= needs."""
        return Rows(-sp.csr_array(cover, dtype=float), -np.full(cover.shape[0], needs, float))

    @property
    def count(self) -> int:
        return len(self.limits)

    @property
    def row_of(self) -> Ints:
        """By entry."""
        return np.repeat(np.arange(self.count), np.diff(self.matrix.indptr))

    def sums(self, by_entry: Floats | Flags) -> Floats:
        return np.bincount(self.row_of, by_entry, self.count).astype(float)

    def subset(self, rows: Ints | slice) -> "Rows":
        return Rows(self.matrix[rows], self.limits[rows])

    def widened(self, width: int) -> "Rows":
        matrix = self.matrix
        return Rows(sp.csr_array((matrix.data, matrix.indices, matrix.indptr), (self.count, width)), self.limits)

    def joined(self, other: "Rows") -> "Rows":
        """With the other's rows below, which may lack the last columns."""
        matrix = sp.vstack([self.matrix, other.widened(self.matrix.shape[1]).matrix], format="csr")
        return Rows(matrix, np.append(self.limits, other.limits))

    def given(self, taken: Ints, kept: Ints) -> "Rows":
        """On the `kept` columns, once those `taken` are 1 and the rest 0. The limits allow for the rounding."""
        point = np.zeros(self.matrix.shape[1])
        point[taken] = 1
        used = self.matrix.data * point[self.matrix.indices]
        inexact = (
            self.sums(used != np.rint(used)) + self.sums(np.abs(used) > 1e9) + (self.limits != self.limits.round())
        )
        rounding = (
            EPSILON * (inexact > 0) * (self.sums(used != 0) + 1) * (np.abs(self.limits) + self.sums(np.abs(used)))
        )
        return Rows(self.matrix[:, kept], self.limits - self.sums(used) + rounding)

    def scaled(self) -> "Rows":
        """Each row's largest entry becomes 1."""
        scale, row_of = np.zeros(self.count), self.row_of
        np.maximum.at(scale, row_of, np.abs(self.matrix.data))
        scale[scale == 0] = 1
        with np.errstate(over="ignore"):
            return self._with(self.matrix.data / scale[row_of], np.clip(self.limits / scale, -1e300, 1e300))

    def tightened(self, count: int, size: int | None = None) -> "Rows":
        """The same for selections of the first `count` columns, with only what is at stake left in the scale.

        A solver's tolerance is a share of a row's largest entry. So a prohibitive price is cut down to one that is
        still prohibitive, and with exactly `size` selected, what every candidate costs alike is paid in advance.
        """
        data, limits, row_of = self.matrix.data, self.limits, self.row_of
        own = self.matrix.indices < count
        if size is not None and (full := self.sums(own & (data > 0)) == count).any():
            least = np.full(self.count, np.inf)
            np.minimum.at(least, row_of[own], data[own])
            least[~full] = 0
            data = data - own * least[row_of]
            limits = limits - size * least + 4 * EPSILON * full * (np.abs(limits) + size * least)
        room = (limits - self.sums(np.minimum(data, 0)))[row_of]
        rows = self._with(np.where(room > 0, np.minimum(data, _PROHIBITIVE * room), data), limits).scaled()
        sums = np.abs(rows.limits) + rows.sums(np.maximum(-rows.matrix.data, 0))
        return Rows(rows.matrix, rows.limits + 4 * EPSILON * (sums + 1))

    def coarsened(self) -> "Rows":
        """Scaled rows, looser by what HiGHS cannot resolve, so that its tolerances forbid nothing that they allow."""
        data = self.matrix.data
        small, fractional = np.abs(data) < _RESOLUTION, self.sums(data != np.rint(data)) > 0
        return self._with(data * ~small, self.limits + self.sums(np.abs(data) * small) + _RESOLUTION * fractional)

    def _with(self, data: Floats, limits: Floats) -> "Rows":
        return Rows(sp.csr_array((data, self.matrix.indices, self.matrix.indptr), self.matrix.shape), limits)
