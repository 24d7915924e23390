"""The sum of the logarithms of the `top` largest eigenvalues of K on the rows that are held or selected."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel, padding
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.objective import Objective

_CELLS_AT_ONCE = 2_000_000


@dataclass(eq=False)
class Modes(Objective):
    """No Schur complement stands for a row that is in, so it stays in the kernel, and `is_held`.

    Attributes:
        lift: what the diagonal needs for the kernel to be semidefinite.
    """

    kernel: Kernel
    top: int
    is_held: Flags
    lift: float = 0.0

    def __post_init__(self) -> None:
        self.held, self.free = np.flatnonzero(self.is_held), np.flatnonzero(~self.is_held)
        self.blocks = self.kernel.blocks.subset(self.free)

    @property
    def data_error(self) -> float:
        return self.kernel.data_error

    @property
    def nbytes(self) -> int:
        return 2 * self.kernel.nbytes

    def seconds_to_read(self, rows: int) -> float:
        return self.kernel.seconds_to_read(rows)

    @property
    def compact(self) -> Self:
        return replace(self, kernel=self.kernel.compact)

    @cached_property
    def padded(self) -> Kernel:
        """Definite, and nowhere below the kernel."""
        if not self.lift:
            return self.kernel.padded
        assert isinstance(self.kernel, DenseKernel)
        return DenseKernel(self.kernel.matrix + self.lift * np.eye(len(self.is_held)), self.kernel.blocks).padded

    @cached_property
    def signature(self) -> Floats:
        return np.concatenate([self.padded.signature, self.is_held, [np.log(self.top)]])

    @property
    def first_plane(self) -> Plane:
        """By the inequality of the means, from the trace of the whole kernel."""
        trace = self.padded.diagonal_blocks()[0].sum()
        return Plane(self.top * float(np.log(trace / self.top)), np.zeros(self.blocks.count))

    def worth(self, selection: Ints) -> tuple[float, float]:
        values, ceilings = self.worths(selection[None, :])
        return float(values[0]), float(ceilings[0])

    def worths(self, selections: Ints) -> tuple[Floats, Floats]:
        """Of one selection in each row."""
        spectra = np.concatenate([np.linalg.eigvalsh(part) for part in self.submatrices(selections)])
        largest = spectra[:, -self.top :]
        noise = padding(spectra.shape[1]) * spectra[:, -1:] + 1e-300
        values = np.where(largest[:, 0] > 2 * noise[:, 0], np.log(np.maximum(largest, noise)).sum(axis=1), -np.inf)
        return values, np.log(np.maximum(largest, 0) + noise).sum(axis=1)

    def submatrices(self, selections: Ints) -> Iterator[Floats]:
        """In stacks, with the held rows last."""
        rows = np.hstack([self.free[selections], np.tile(self.held, (len(selections), 1))])
        if isinstance(self.kernel, DenseKernel):
            matrix = self.kernel.matrix
        else:
            used = np.unique(rows)
            matrix, rows = self.kernel.submatrix(used), used.searchsorted(rows)
        for part in np.array_split(rows, min(1 + rows.size * rows.shape[1] // _CELLS_AT_ONCE, len(rows))):
            yield matrix[part[:, :, None], part[:, None, :]]

    def microseconds(self, budget: int) -> float:
        """About what the value of one selection takes."""
        order = budget + len(self.held)
        return 1 + order**2 / 20 + order**3 / 8000

    def given(self, chosen: Ints, free: Ints) -> tuple[float, Self]:
        held = np.concatenate([self.held, self.free[chosen]])
        rows = np.sort(np.concatenate([held, self.free[free]]))
        is_held = np.zeros(len(rows), bool)
        is_held[rows.searchsorted(held)] = True
        return 0.0, replace(self, kernel=self.kernel.given(rows[:0], rows)[1], is_held=is_held)
