"""The matrix K whose principal determinants are maximised, behind one interface."""

from abc import abstractmethod
from functools import cached_property
from typing import Protocol

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks, Stacks, choleskys
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.objective import Objective

# A dense kernel of this order takes 72 MB.
DENSE_ROWS = 3000


class Kernel(Objective):
    """A positive definite matrix whose rows are dealt out to candidates.

    Attributes:
        blocks: which rows each candidate owns.
        floor: a number from 0 up to the least eigenvalue.
    """

    floor: float

    @abstractmethod
    def diagonal_blocks(self) -> Stacks: ...

    @abstractmethod
    def submatrix(self, rows: Ints) -> Floats:
        """K[rows, rows], which the caller may change."""

    @abstractmethod
    def product_grams(self, rows: Ints, weights: Floats) -> Stacks:
        """The diagonal blocks of P Pᵀ, where P = K[:, rows] @ weights."""

    @abstractmethod
    def given(self, chosen: Ints, free: Ints) -> tuple[float, "Kernel"]:
        """The value of `chosen`, and the kernel of `free` once they are in (a Schur complement)."""

    @cached_property
    @abstractmethod
    def padded(self) -> "Kernel":
        """K with a diagonal raised by more than rounding takes away, so that its bounds hold for K."""

    @property
    def first_plane(self) -> Plane:
        return Plane(0.0, self.padded.lone_values)

    def spread(self, ranked: Ints, count: int) -> Ints:
        """The first `count` of these, for when there is no time to see how they interact."""
        return ranked[:count]

    @cached_property
    def signature(self) -> Floats:
        """By candidate: its diagonal, and a scaled sum over its rows that every entry of K has a part in."""
        rows, diagonal = np.arange(self.blocks.row_count), np.empty(self.blocks.row_count)
        for (_, own), stack in zip(self.blocks.by_size, self.diagonal_blocks(), strict=True):
            diagonal[own] = stack.diagonal(axis1=1, axis2=2)
        sums = np.empty(self.blocks.count)
        grams = self.product_grams(rows, (np.sin((rows + 1.0) ** 2) / np.sqrt(diagonal))[:, None])
        for (group, own), stack in zip(self.blocks.by_size, grams, strict=True):
            sums[group] = np.sqrt((stack.diagonal(axis1=1, axis2=2) / diagonal[own]).sum(axis=1))
        return np.concatenate([self.blocks.sums(np.log(diagonal)) / self.blocks.sizes, sums])

    def __getstate__(self) -> dict[str, object]:
        """Another process makes the other forms again sooner than it could be sent them."""
        return {name: value for name, value in vars(self).items() if name not in ("padded", "compact", "inverse")}

    @property
    def compact(self) -> "Kernel":
        return self

    @cached_property
    def lone_values(self) -> Floats:
        """The value of each candidate by itself."""
        return self.blocks.log_dets(choleskys(self.diagonal_blocks()))

    def worth(self, selection: Ints) -> tuple[float, float]:
        value, error = self.value(selection)
        return value, value + error

    def value(self, selection: Ints) -> tuple[float, float]:
        """ldet K[S, S], and an estimate of its rounding error."""
        if not len(selection):
            return 0.0, 0.0
        matrix = self.submatrix(self.blocks.rows(selection))
        factor = dense.cholesky(matrix)
        root = dense.triangular_inverse(factor)
        cancellation = matrix.diagonal() @ np.einsum("ij,ij->j", root, root)
        value = dense.log_det(factor)
        return value, dense.EPSILON * (2 * float(cancellation) + 4 * abs(value))


class Source(Protocol):
    """The sparse matrices that a dense kernel was formed from."""

    def given(self, chosen: Ints, free: Ints) -> "Source | None":
        """None where the dense form has become the quicker one in every way."""


class DenseKernel(Kernel):
    source: Source | None = None

    def __init__(self, matrix: Floats, blocks: Blocks, floor: float = 0.0, data_error: float = 0.0) -> None:
        self.matrix = matrix
        self.blocks = blocks
        self.floor = floor
        self._data_error = data_error

    @property
    def data_error(self) -> float:
        return self._data_error

    @property
    def nbytes(self) -> int:
        return self.matrix.nbytes

    def diagonal_blocks(self) -> Stacks:
        return self.blocks.diagonal_of(self.matrix)

    def submatrix(self, rows: Ints) -> Floats:
        return dense.pick(self.matrix, rows, rows)

    def product_grams(self, rows: Ints, weights: Floats) -> Stacks:
        return self.blocks.grams(self.matrix.take(rows, axis=0).T @ weights)

    def given(self, chosen: Ints, free: Ints) -> tuple[float, "DenseKernel"]:
        chosen_rows, free_rows = self.blocks.rows(chosen), self.blocks.rows(free)
        value, rest = 0.0, self.submatrix(free_rows)
        if len(chosen):
            factor = dense.cholesky(self.submatrix(chosen_rows))
            value = dense.log_det(factor)
            if len(free):
                explained = dense.triangular_solve(factor, dense.pick(self.matrix, chosen_rows, free_rows))
                rest -= explained.T @ explained
        kernel = type(self)(rest, self.blocks.subset(free), self.floor)
        kernel.source = self.source and self.source.given(chosen, free)
        return value, kernel

    @cached_property
    def padded(self) -> "DenseKernel":
        matrix = self.matrix.copy()
        matrix[np.diag_indices_from(matrix)] *= 1 + padding(len(matrix))
        kernel = type(self)(matrix, self.blocks, self.floor)
        kernel.source = self.source
        return kernel

    def precision_blocks(self) -> Stacks:
        """The diagonal blocks of the inverse, as scales to start from. No bound rests on them."""
        return self.blocks.grams(dense.triangular_inverse(dense.cholesky(self.matrix)).T)

    @cached_property
    def inverse(self) -> tuple[float, "DenseKernel"]:
        """A constant c and a kernel J with ldet K[S, S] <= c + ldet J[rest, rest] for every S."""
        matrix, value = dense.inverse_and_log_det(self.matrix)
        rounding = 2 * padding(len(matrix)) * np.sqrt(self.matrix.diagonal() * matrix.diagonal()).sum()
        return value + float(rounding), DenseKernel(matrix, self.blocks).padded


def padding(order: int) -> float:
    """The share by which a diagonal is raised to cover the rounding in sums of `order` terms."""
    return dense.EPSILON * (16 + order)
