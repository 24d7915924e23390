"""Which rows belong to which candidate, and arithmetic on all candidates' blocks at once."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints, Sparse

# One square block per candidate, as an array (candidates, size, size) for each size that occurs.
Stacks: TypeAlias = list[Floats]

_FEW_ROWS = 160  # in a stack; below them, a LAPACK call for each matrix is quicker than a NumPy call for each row


class Blocks:
    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes
        self.count = len(sizes)
        self.row_count = int(sizes.sum())
        self.single = self.row_count == self.count

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def by_size(self) -> list[tuple[Ints, Ints]]:
        """For each size: its candidates, and their rows as (candidates, size)."""
        members = [(size, np.flatnonzero(self.sizes == size)) for size in np.unique(self.sizes)]
        return [(group, self.starts[group, None] + np.arange(size)) for size, group in members]

    def rows(self, candidates: Ints) -> Ints:
        if self.single:
            return candidates
        sizes = self.sizes[candidates]
        return np.repeat(self.starts[candidates] - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())

    def span(self, candidate: int) -> slice:
        return slice(self.starts[candidate], self.starts[candidate] + self.sizes[candidate])

    def subset(self, candidates: Ints) -> "Blocks":
        return Blocks(self.sizes[candidates])

    def substacks(self, stacks: Stacks, candidates: Ints) -> Stacks:
        """The stacks for `subset(candidates)`; the candidates must be ascending."""
        sizes = self.sizes[candidates]
        present = set(sizes.tolist())
        return [
            stack[group.searchsorted(candidates[sizes == stack.shape[1]])]
            for (group, _), stack in zip(self.by_size, stacks, strict=True)
            if stack.shape[1] in present
        ]

    def overwrite(self, stacks: Stacks, candidates: Ints, theirs: Stacks) -> None:
        """`theirs` are the stacks for `subset(candidates)`."""
        homes = {stack.shape[1]: (group, stack) for (group, _), stack in zip(self.by_size, stacks, strict=True)}
        for part in theirs:
            group, stack = homes[part.shape[1]]
            stack[group.searchsorted(candidates[self.sizes[candidates] == part.shape[1]])] = part

    def with_identity(self, stacks: Stacks, candidates: Ints) -> Stacks:
        """Identity blocks for these candidates, whose own are zero once they are taken."""
        replaced = np.zeros((self.count, 1, 1), bool)
        replaced[candidates] = True
        parts = zip(self.by_size, stacks, strict=True)
        return [np.where(replaced[group], np.eye(stack.shape[1]), stack) for (group, _), stack in parts]

    def sums(self, by_row: Floats, axis: int = 0) -> Floats:
        return by_row if self.single else np.add.reduceat(by_row, self.starts, axis=axis)

    def footprints(self, rows: Sparse) -> Sparse:
        """By candidate, a row that is filled wherever one of its rows is."""
        gather = (np.ones(self.row_count), np.arange(self.row_count), np.append(self.starts, self.row_count))
        return sp.csr_array(gather, (self.count, self.row_count)) @ abs(rows)

    def diagonal_of(self, matrix: Floats) -> Stacks:
        return [matrix[rows[:, :, None], rows[:, None, :]] for _, rows in self.by_size]

    def grams(self, tall: Floats) -> Stacks:
        """The diagonal blocks of tall @ tall.T."""
        if self.single:
            return [np.einsum("ij,ij->i", tall, tall)[:, None, None]]
        return [(part := tall[rows]) @ part.mT for _, rows in self.by_size]

    def multiply(self, stacks: Stacks, tall: Floats) -> Floats:
        """blockdiag(stacks) @ tall."""
        if self.single:
            return stacks[0][:, 0] * tall
        # Rows are gathered far faster where each lies in one piece.
        tall, product = np.ascontiguousarray(tall), np.empty(tall.shape)
        for (_, rows), stack in zip(self.by_size, stacks, strict=True):
            product[rows] = stack @ tall[rows]
        return product

    def sparse(self, stacks: Stacks) -> Sparse:
        """blockdiag(stacks)."""
        cells = [np.reshape(np.broadcast_arrays(rows[:, :, None], rows[:, None]), (2, -1)) for _, rows in self.by_size]
        entries = np.concatenate([stack.ravel() for stack in stacks])
        return sp.csr_array((entries, tuple(np.hstack(cells))), (self.row_count, self.row_count))

    def log_dets_of(self, stacks: Stacks) -> Floats:
        return self.log_dets(choleskys(stacks))

    def log_dets(self, factors: Stacks) -> Floats:
        """By candidate, of the blocks whose Cholesky factors these are."""
        values = np.empty(self.count)
        for (group, _), factor in zip(self.by_size, factors, strict=True):
            values[group] = 2 * np.log(factor.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return values


def choleskys(stacks: Stacks) -> Stacks:
    """Raises LinAlgError unless every block is positive definite."""
    if len(stacks) == 1 and stacks[0].shape[1] == 1 and stacks[0].min() > 0:
        return [np.sqrt(stacks[0])]
    return [np.linalg.cholesky(stack) for stack in stacks]


def inverses(stacks: Stacks) -> Stacks:
    return [1 / stack if stack.shape[-1] == 1 else np.linalg.inv(stack) for stack in stacks]


def lower_inverses(factors: Floats) -> Floats:
    """Of a stack of lower triangular matrices. Where they are many, all are substituted at once, row by row."""
    count, size, _ = factors.shape
    if size > 1 and count * size < _FEW_ROWS:
        return np.linalg.inv(factors)
    reciprocals = 1 / factors.diagonal(axis1=1, axis2=2).T
    # The stack is the last axis, so that NumPy's loops are long.
    scaled = np.multiply(factors.transpose(1, 2, 0), -reciprocals[:, None], order="C")
    found = np.zeros(scaled.shape)
    found.reshape(size * size, count)[:: size + 1] = reciprocals
    for row in range(1, size):
        np.einsum("kb,kjb->jb", scaled[row, :row], found[:row, :row], out=found[row, :row])
    return np.ascontiguousarray(found.transpose(2, 0, 1))


def whiteners(stacks: Stacks) -> Stacks:
    """The inverses of the blocks' Cholesky factors."""
    return [lower_inverses(factors) for factors in choleskys(stacks)]


def differences(first: Stacks, second: Stacks) -> Stacks:
    return [one - other for one, other in zip(first, second, strict=True)]
