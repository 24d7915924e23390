"""The metric M, and the candidates' vectors whitened by it."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks, inverses, whiteners
from pmuplace.ddf.problem.kernel import DenseKernel, padding


class Frame:
    """Raises LinAlgError unless the metric is positive definite.

    Attributes:
        vectors: unit rows: those for "in", those for "out", and a zero row for vacant places.
        lengths: what each row was divided by.
        noise: the relative rounding error of a row.
        constant: ½ ldet M, with a margin for that error.
    """

    def __init__(self, kernel: Floats, metric: Floats) -> None:
        order = len(kernel)
        root = dense.triangular_inverse(dense.cholesky(metric))
        self.kernel, self.metric = kernel, metric
        self.vectors = np.empty((2 * order + 1, order))
        self.vectors[:order], self.vectors[order:-1], self.vectors[-1] = kernel.T, root.T, 0
        dense.multiply_rows(root, self.vectors[:order])
        self.lengths = np.sqrt(np.einsum("ij,ij->i", self.vectors, self.vectors))
        self.lengths[-1] = 1
        self.vectors *= 1 / self.lengths[:, None]
        cancellation = np.abs(kernel) @ self.lengths[order:-1] / self.lengths[:order]
        self.noise = padding(order) * float(cancellation.max())
        self.constant = order * self.noise - float(np.log(root.diagonal()).sum())

    def overlaps(self, blocks: Blocks) -> Floats:
        """How far from orthogonal each two candidates' vectors are: what Fischer's inequality gives away."""
        total = np.zeros((blocks.count, blocks.count))
        sides: list[Floats] = [self.vectors[: blocks.row_count], self.vectors[blocks.row_count : -1]]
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
