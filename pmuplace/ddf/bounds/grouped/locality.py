"""What a fractional point tells of a sparse kernel: a first metric, who is in doubt, and who interacts."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg.blocks import Stacks
from pmuplace.ddf.linalg.sparse_factor import SparseFactor
from pmuplace.ddf.problem.sparse_kernel import SparseKernel

_CHUNK_CELLS = 4_000_000


class Locality:
    """Each candidate counts with its share of its information. None of this enters a proof."""

    def __init__(self, kernel: SparseKernel, point: Floats) -> None:
        self._kernel, self._blocks, self._point = kernel, kernel.blocks, point
        taken = sp.diags_array(np.repeat(np.sqrt(point), self._blocks.sizes)) @ kernel.rows
        self._factor = SparseFactor(sp.csc_array(kernel.information + taken.T @ taken), kernel.couplings)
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
        blocks, rows = self._blocks.subset(candidates), self._blocks.rows(candidates)
        whitened = sp.csr_array(self._blocks.sparse(scales)[rows] @ self._kernel.rows)
        total = np.empty((len(candidates), len(candidates)), np.float32)
        pieces = min(1 + len(rows) * max(whitened.shape) // _CHUNK_CELLS, 1 + len(rows) // 64, len(candidates))
        for part in np.array_split(np.arange(len(candidates)), pieces):
            cosines = whitened @ self._factor.solve(whitened[blocks.rows(part)].T.tocsr())
            total[:, part] = blocks.subset(part).sums(blocks.sums(np.square(cosines, out=cosines)), axis=1)
        return total
