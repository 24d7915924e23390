"""The metric M as a dense matrix, and the candidates' vectors whitened by it."""

import copy

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.grouped.batching import batches
from pmuplace.ddf.bounds.grouped.forming import VACANT
from pmuplace.ddf.bounds.grouped.groups import Groups
from pmuplace.ddf.bounds.grouped.patterns import Eliminations, pattern_table
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks, inverses, whiteners
from pmuplace.ddf.problem.kernel import DenseKernel, padding


class DenseGroups(Groups):
    """`batches` holds each pattern table's shape, its groups, and where a frame keeps their vectors."""

    def __init__(self, blocks: Blocks, members: Ints) -> None:
        super().__init__(blocks, members)
        alike = batches(np.append(blocks.sizes, 1)[self.members])
        self.batches = [(shape, batch, self._vector_rows(self.members[batch], shape)) for shape, batch in alike]

    def _vector_rows(self, members: Ints, shape: tuple[int, ...]) -> Ints:
        order = self.blocks.row_count
        owners = members[:, np.repeat(np.arange(len(shape)), 2 * np.array(shape))]
        offsets = np.concatenate([side + np.arange(size) for size in shape for side in (order, 0)])
        # Padding is vacant too. Its zero vector gets a unit diagonal, which changes no determinant.
        vacant = (owners == VACANT) | (np.where(offsets < order, offsets, offsets - order) >= self.blocks.sizes[owners])
        return np.where(vacant, 2 * order, self.blocks.starts[owners] + offsets)


class DenseFrame:
    """Raises LinAlgError unless the metric is positive definite."""

    momentum = 0.35

    def __init__(self, groups: DenseGroups, kernel: Floats, metric: Floats) -> None:
        order = len(kernel)
        root = dense.triangular_inverse(dense.cholesky(metric))
        self.groups, self.metric, self._kernel = groups, metric, kernel
        # Unit rows: those for "in", those for "out", and a zero row for vacant places.
        self._vectors = np.empty((2 * order + 1, order))
        self._vectors[:order], self._vectors[order:-1], self._vectors[-1] = kernel.T, root.T, 0
        dense.multiply_rows(root, self._vectors[:order])
        self._lengths = np.sqrt(np.einsum("ij,ij->i", self._vectors, self._vectors))
        self._lengths[-1] = 1
        self._vectors *= 1 / self._lengths[:, None]
        cancellation = np.abs(kernel) @ self._lengths[order:-1] / self._lengths[:order]
        self._noise = padding(order) * float(cancellation.max())  # a row's relative rounding error
        self.constant = order * self._noise - float(np.log(root.diagonal()).sum())

    def moved(self, metric: Floats, fallback: Floats) -> "DenseFrame":
        try:
            return DenseFrame(self.groups, self._kernel, metric)
        except LinAlgError:
            return DenseFrame(self.groups, self._kernel, fallback)

    def regrouped(self, members: Ints) -> "DenseFrame":
        twin = copy.copy(self)
        twin.groups = DenseGroups(self.groups.blocks, members)
        return twin

    def tabulate(self) -> tuple[Floats, Eliminations]:
        groups, sides = self.groups, np.log(self._lengths[:-1]).reshape(2, -1)
        inside, outside = (np.append(groups.blocks.sums(side), 0)[groups.members] for side in sides)
        values = (inside - outside) @ groups.bits.T + outside.sum(axis=1, keepdims=True)
        eliminations: Eliminations = []
        for shape, batch, rows in groups.batches:
            vectors = self._vectors[rows]
            grams = vectors @ vectors.mT
            # The raised diagonal covers the vectors' rounding.
            grams.reshape(len(rows), -1)[:, :: rows.shape[1] + 1] = 1 + rows.shape[1] * self._noise
            eliminations.append(pattern_table(grams, shape))
            values[batch] += eliminations[-1].log_dets / 2
        return values + groups.barred, eliminations

    def answering_metric(self, eliminations: Eliminations, shares: Floats) -> Floats:
        order = len(self._kernel)
        mixed = np.empty((2 * order + 1, order))
        for (shape, batch, rows), elimination in zip(self.groups.batches, eliminations, strict=True):
            scales, inside = 1 / self._lengths[rows], np.tile([False, True], len(shape)).repeat(np.repeat(shape, 2))
            weights = elimination.weighted_inverses(shares[batch]) * scales[:, :, None] * scales[:, None]
            # A vacant place has no weight in any real row, so any row of K will do for it.
            part = weights[:, :, inside] @ self._kernel.take(rows[:, inside], axis=0, mode="clip")
            # The vectors for "out" are rows of I, and need no product.
            homes, places = np.nonzero(~inside & (rows < 2 * order))
            part[homes, :, rows[homes, places] - order] += weights[homes, :, places]
            mixed[rows] = part
        return dense.symmetric_sum(self._kernel, mixed[:order], mixed[order:-1])

    def overlaps(self) -> Floats:
        """How far from orthogonal each two candidates' vectors are: what Fischer's inequality gives away."""
        blocks = self.groups.blocks
        total = np.zeros((blocks.count, blocks.count))
        sides: list[Floats] = [self._vectors[: blocks.row_count], self._vectors[blocks.row_count : -1]]
        for side in sides:
            if not blocks.single:
                side = blocks.multiply(whiteners(blocks.grams(side)), side)
            # This only steers. Tiny entries go, since single precision is slow where it underflows.
            rough = side.astype(np.float32)
            rough *= np.abs(rough) > 1e-6
            cosines = rough @ rough.T
            total += blocks.sums(blocks.sums(np.square(cosines, out=cosines), axis=1))
        return total


def first_metric(kernel: DenseKernel, point: Floats) -> Floats:
    """K X K + (I - X), with every block scaled to unit size."""
    blocks = kernel.blocks
    share = np.repeat(np.clip(point, 0.05, 0.95), blocks.sizes)
    inside = blocks.multiply(inverses(kernel.diagonal_blocks()), kernel.matrix * share[:, None])
    outside = blocks.multiply(inverses(kernel.precision_blocks()), np.diag(1 - share))
    return dense.symmetric_sum(kernel.matrix, inside, outside)


def narrowed_metric(metric: Floats, kernel: DenseKernel, chosen: Ints, free: Ints) -> Floats:
    """M for a child node: projected along the vectors of the candidates that are decided."""
    taken, left = kernel.blocks.rows(chosen), kernel.blocks.rows(free)
    narrowed = dense.pick(metric, left, left)
    if len(taken):
        regression = np.linalg.solve(kernel.submatrix(taken), dense.pick(kernel.matrix, taken, left))
        cross = regression.T @ (dense.pick(metric, taken, left) - dense.pick(metric, taken, taken) @ regression / 2)
        narrowed -= cross + cross.T
    return narrowed
