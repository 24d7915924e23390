"""ldet(held + Σ x_i a_i a_iᵀ), with a candidate for every copy of a row that may still be taken."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.problem.kernel import padding
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.objective import Objective, fingerprint


@dataclass(eq=False)
class Design(Objective):
    """The rows are whitened, and `offset` is added to every value.

    Attributes:
        copies: by row, how many may be taken.
        held, held_count: the information of those that are in already, and their number.
        square: the whole design has as many rows as columns. Then a row that is in is projected out, not held.
        lengths: of the rows as they were given.
    """

    rows: Floats
    copies: Ints
    held: Floats
    held_count: int
    offset: float
    square: bool
    lengths: Floats
    error: float = 0.0

    def __post_init__(self) -> None:
        self.owner = np.repeat(np.arange(len(self.copies)), self.copies)
        self.blocks = Blocks(np.ones(len(self.owner), int))
        self.width = self.rows.shape[1]

    @property
    def data_error(self) -> float:
        return self.error

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.held.nbytes

    @cached_property
    def signature(self) -> Floats:
        return np.concatenate(
            [fingerprint(self.rows), fingerprint(self.held), np.log(self.copies), [np.arcsinh(self.offset)]]
        )

    def counts(self, selection: Ints) -> Ints:
        return np.bincount(self.owner[selection], minlength=len(self.copies))

    def selection(self, counts: Ints) -> Ints:
        return np.flatnonzero(np.arange(len(self.owner)) < (counts + self.copies.cumsum() - self.copies)[self.owner])

    def information(self, counts: Ints | Floats) -> Floats:
        used = np.flatnonzero(counts > 0)
        scaled = self.rows[used] * np.sqrt(counts[used])[:, None]
        return self.held + scaled.T @ scaled

    def noise(self, information: Floats) -> float:
        """How far rounding may have moved its eigenvalues."""
        return padding(self.width) * float(information.diagonal().max(initial=1))

    def worth(self, selection: Ints) -> tuple[float, float]:
        information = self.information(self.counts(selection))
        value, ceiling = dense.bracketed_log_det(information, self.noise(information))
        return self.offset + value, self.offset + ceiling

    @cached_property
    def first_plane(self) -> Plane:
        return Plane(self.worth(np.arange(self.blocks.count))[1], np.zeros(self.blocks.count))

    def given(self, chosen: Ints, free: Ints) -> tuple[float, Self]:
        return 0.0, self.holding(self.counts(chosen), self.counts(free))

    def holding(self, counts: Ints, copies: Ints) -> Self:
        """With `counts` more in, and only these copies left."""
        left, taken = copies > 0, int(counts.sum())
        rest = replace(self, rows=self.rows[left], copies=copies[left], lengths=self.lengths[left])
        if not taken:
            return rest
        if not self.square or taken == self.width:
            return replace(rest, held=self.information(counts), held_count=self.held_count + taken)
        basis, triangle = np.linalg.qr(np.repeat(self.rows, counts, axis=0).T, mode="complete")
        volume = 2 * float(np.log(np.abs(triangle.diagonal()) + padding(self.width)).sum())
        rows, held = rest.rows @ basis[:, taken:], self.held[taken:, taken:]
        return replace(rest, rows=rows, held=held, offset=self.offset + volume)
