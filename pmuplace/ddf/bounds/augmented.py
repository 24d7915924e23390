"""The augmented factorization bound (Aug-Fact) of Li, for candidates of one row each."""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import lapack

from pmuplace.arrays import Floats
from pmuplace.ddf.bounds.ascent import Tangent, ascend
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel, padding
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxed

_LEAST_LEVEL = 4 * padding(0)  # as a share of the largest eigenvalue


@dataclass(frozen=True)
class AugmentedBound:
    """The shift t is `share` of the least eigenvalue. Share 0 is Nikolov's factorization bound."""

    share: float = 1.0

    def __call__(self, kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        shift = kernel.floor
        # In a large node, the least eigenvalue costs more than it gives.
        worthwhile = kernel.blocks.count <= 400 or goal.patience == np.inf
        if self.share and isinstance(kernel, DenseKernel) and worthwhile:
            shift = largest_shift(kernel)
        return ascend(augmented_tangent(kernel, region.budget, self.share * shift), region, point, goal)


def largest_shift(kernel: DenseKernel) -> float:
    """The least eigenvalue, less its rounding error."""
    values, *_, failed = lapack.dsyevr(kernel.matrix.T, compute_v=False, range="I", il=1, iu=1)
    safe = values[0] - padding(0) * kernel.matrix.trace()
    return kernel.floor if failed else max(kernel.floor, float(safe))


def augmented_tangent(kernel: Kernel, budget: int, shift: float) -> Tangent:
    """With M = X^½ (K - tI) X^½ on the support of x, its eigenvalues λ, a split k and a level δ:

    f(x) = Σ_{l<=k} log(λ_l + t) + (s - k) log δ,   δ = t + Σ_{l>k} λ_l / (s - k).
    """
    diagonal = kernel.diagonal_blocks()[0].ravel() - shift
    shifted = kernel.matrix - shift * np.eye(len(diagonal)) if isinstance(kernel, DenseKernel) else None
    remaining = np.arange(budget, 0, -1)

    def tangent(point: Floats) -> Plane:
        support = np.flatnonzero(point > 1e-12)
        if len(support) < budget:
            raise LinAlgError("the point has too small a support")
        root = np.sqrt(point[support])[:, None]
        if shifted is None:
            unscaled = kernel.submatrix(support) - shift * np.eye(len(support))
            inner = unscaled * root * root.T
        else:
            rows = shifted.take(support, axis=0) * root
            inner = rows.take(support, axis=1) * root.T
        values, vectors = dense.spectrum(inner)
        values = np.maximum(values, 0)
        tails = values[::-1].cumsum()[::-1][:budget] / remaining
        split = int((tails >= values[:budget] * (1 - 1e-13)).argmax())
        level = tails[split] + shift
        # Below this the eigenvalues are noise, which no margin covers. Any higher level gives a valid plane too.
        if level < (noise := _LEAST_LEVEL * values[0]):
            level, split = noise, int((values[:split] + shift > noise).sum())
        top = values[:split] + shift
        if not level > 0:
            raise LinAlgError("the kernel is singular to working precision")
        directions = vectors[:, :split] * np.sqrt((1 / level - 1 / top) / values[:split])
        if shifted is None:
            explained = kernel.product_grams(support, directions * root)[0].ravel()
            # Only the support's own rows feel the shift.
            explained[support] = ((unscaled @ (directions * root)) ** 2).sum(axis=1)
        else:
            product = directions.T @ rows
            explained = np.einsum("ij,ij->j", product, product)
        constant = np.log(top).sum() + (budget - split) * (np.log(level) + shift / level) - budget
        rounding = padding(0) * (split + 1) * values[0] / level
        weights = diagonal / level - explained
        # Taking j exactly, with the same dual point, turns its linear weight into a logarithmic one.
        share = np.clip(weights + shift / level + padding(len(support)) * diagonal / level, 1e-300, 1)
        return Plane(constant + shift * (1 / top).sum() + rounding, weights, share - 1 - np.log(share))

    return tangent
