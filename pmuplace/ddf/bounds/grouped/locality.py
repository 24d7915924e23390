"""What a fractional point tells of a sparse kernel: a first metric, who is in doubt, and who interacts."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg.blocks import Blocks, Stacks
from pmuplace.ddf.problem.sparse_kernel import SparseKernel

_CHUNK_CELLS = 4_000_000
_FOLDED_ROWS = 8000  # in all, but from 4 to 8 for a candidate


class Locality:
    """Each candidate counts with its share of its information. None of this enters a proof."""

    def __init__(self, kernel: SparseKernel, point: Floats) -> None:
        self._kernel, self._blocks, self._point = kernel, kernel.blocks, point
        taken = sp.diags_array(np.repeat(np.sqrt(point), self._blocks.sizes)) @ kernel.rows
        self._factor = kernel.factor.plus(taken)
        self._spectra = []
        for (group, _), stack in zip(self._blocks.by_size, kernel.blocks_under(self._factor), strict=True):
            values, vectors = np.linalg.eigh(stack)
            # The covariance of its readings, given only the others.
            spread = np.maximum(values - 1, 0)
            self._spectra.append((group, 1 + spread / np.maximum(1 - point[group, None] * spread, 1e-12), vectors))

    def gains(self) -> Floats:
        """What each candidate adds to the others' shares."""
        gains = np.empty(self._blocks.count)
        for group, values, _ in self._spectra:
            gains[group] = np.log(values).sum(axis=1)
        return gains

    def first_metric(self) -> Sparse:
        """On all vectors for out, and then all for in."""
        share = np.repeat(np.clip(self._point, 0.01, 0.99), self._blocks.sizes)
        parts = sp.diags_array(1 - share) @ self._power(1.0), sp.diags_array(share) @ self._power(-1.5)
        return sp.csr_array(sp.block_diag(parts))

    def _power(self, exponent: float) -> Sparse:
        parts = ((vectors * values[:, None] ** exponent) @ vectors.mT for _, values, vectors in self._spectra)
        return self._blocks.sparse(list(parts))

    def overlaps(self, candidates: Ints) -> Floats:
        """How much each two of these change each other's gains."""
        scales: Stacks = []
        for group, values, vectors in self._spectra:
            scale = (1 + self._point[group, None] * (values - 1)) / np.sqrt(values)
            scales.append((vectors * scale[:, None]).mT)
        rows, count = self._blocks.rows(candidates), len(candidates)
        owners, folding = _folded(self._blocks.subset(candidates))
        whitened = self._factor.whitened(folding @ self._blocks.sparse(scales)[rows] @ self._kernel.rows)
        owners, order = owners[whitened.order], len(owners)
        gather = sp.csc_array((np.ones(order, np.float32), (owners, np.arange(order))))
        total, width = np.zeros((count, count), np.float32), 1 + _CHUNK_CELLS // order
        for start in range(0, order, width):
            squares = np.square(whitened.slab(start, start + width), dtype=np.float32)
            squares[:width] /= 2  # the mirror image counts this corner again
            present = np.unique(owners[start : start + width])
            total[present] += gather[:, start : start + width].tocsr()[present] @ (gather[:, start:] @ squares).T
        return total + total.T


def _folded(blocks: Blocks) -> tuple[Ints, Sparse]:
    """Adds up a large block's rows into a few, with signs that keep sums of squares on average. And whose each is."""
    most = min(max(_FOLDED_ROWS // blocks.count, 4), 8)
    few, owners = Blocks(np.minimum(blocks.sizes, most)), np.repeat(np.arange(blocks.count), blocks.sizes)
    rows = np.arange(blocks.row_count)
    places = few.starts[owners] + (rows - blocks.starts[owners]) % most
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(rows))
    return np.repeat(np.arange(blocks.count), few.sizes), sp.csr_array((signs, (places, rows)))
