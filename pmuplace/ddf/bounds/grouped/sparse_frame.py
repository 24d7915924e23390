"""The metric as one small block for each group, evaluated by one sparse factorisation.

Take any L, P and D that are block diagonal over the groups, with L invertible, and let

    M = (L + A C⁻¹ P)(L + A C⁻¹ P)ᵀ + A C⁻¹ D Dᵀ C⁻¹ Aᵀ,      V = L⁻¹ A,
    S = [[D Dᵀ, -(C + P V)], [-(C + P V)ᵀ, -Vᵀ V]].

Then ldet M = 2 ldet L + log |det S| - 2 ldet C. A row j has the vector v = e_j + A C⁻¹ b, where b is zero for out and
A_jᵀ for in. With u = L⁻¹ e_j and w = (b - P u, -Vᵀ u), vᵀ M⁻¹ v = uᵀ u + wᵀ S⁻¹ w, which needs S⁻¹ only on the states
of the row's own group. docs/algorithms.md has the proof, and the reasons for each margin.
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import lapack

from pmuplace.arrays import Floats
from pmuplace.ddf.bounds.grouped.patterns import Eliminations, pattern_table
from pmuplace.ddf.bounds.grouped.sparse_groups import Batch, SparseGroups
from pmuplace.ddf.linalg.dense import EPSILON
from pmuplace.ddf.linalg.paired import Inverted
from pmuplace.ddf.problem.kernel import padding

_STIFFENING = 1e-10  # keeps a block definite where a side has next to no share. It only changes the metric


class SparseFrame:
    """Where a group's block of the metric is not positive definite, that of `fallback` replaces it."""

    momentum = 0.6  # bolder than for a dense metric, since a leap that fails costs only its own group

    def __init__(self, groups: SparseGroups, metric: Floats, fallback: Floats) -> None:
        self.groups, self.metric = groups, metric
        factors = (_factors(batch.blocks_of(metric), batch.blocks_of(fallback)) for batch in groups.batches)
        parts = [_part_of(batch, *own) for batch, own in zip(groups.batches, factors, strict=True)]
        inverse = groups.panels.inverted(*groups.assembled([p.entries for p in parts], [p.sizes for p in parts]))
        own = sum(part.log_det for part in parts)
        sums = 8 * EPSILON * (abs(own) + abs(inverse.log_det) + abs(groups.log_det_before))
        cross = 4 * EPSILON * float(inverse.cross_sizes @ groups.variances)
        margin = sums + cross + sum(part.margin for part in parts)
        self.constant = own + inverse.log_det / 2 - groups.log_det_before + margin
        self._grams = [_grams_of(batch, part, inverse) for batch, part in zip(groups.batches, parts, strict=True)]

    def moved(self, metric: Floats, fallback: Floats) -> "SparseFrame":
        return SparseFrame(self.groups, metric, fallback)

    def tabulate(self) -> tuple[Floats, Eliminations]:
        values, eliminations = self.groups.barred.copy(), []
        for batch, grams in zip(self.groups.batches, self._grams, strict=True):
            eliminations.append(pattern_table(grams, batch.shape))
            values[batch.groups, self._patterns_of(batch)] = eliminations[-1].log_dets / 2
        return values, eliminations

    def answering_metric(self, eliminations: Eliminations, shares: Floats) -> Floats:
        metric = np.empty(self.metric.shape)
        for batch, table in zip(self.groups.batches, eliminations, strict=True):
            mixed = table.weighted_inverses(shares[batch.groups, self._patterns_of(batch)])
            mixed.reshape(len(mixed), -1).take(
                batch.from_table, axis=1, out=metric[batch.span].reshape(len(mixed), -1), mode="clip"
            )
        return metric

    def _patterns_of(self, batch: Batch) -> slice:
        """Those that leave the vacant places out, which are the lowest bits."""
        return slice(None, None, 2 ** (self.groups.width - len(batch.shape)))


class _Part(NamedTuple):
    """One batch's share of S and of ldet L. A vector's u is a column of `root`, and its w is (b, 0) - outer @ u."""

    entries: Floats
    sizes: Floats
    root: Floats
    outer: Floats
    log_det: float
    margin: float


def _factors(blocks: Floats, fallbacks: Floats) -> tuple[Floats, Floats]:
    """Each block's Cholesky factor on e_j and A C⁻¹ A_jᵀ in place of the vectors for out and in, and L⁻¹."""
    size = blocks.shape[1] // 2
    factors, roots = _on_sums(blocks), np.empty((len(blocks), size, size))
    for group, factor in enumerate(factors):
        # LAPACK sees the transpose, and works in place.
        if lapack.dpotrf(factor.T, overwrite_a=True)[1]:
            blocks[group], factor[:] = fallbacks[group], _on_sums(fallbacks[group, None])[0]
            if lapack.dpotrf(factor.T, overwrite_a=True)[1]:
                raise LinAlgError("the metric is not positive definite")
        roots[group] = lapack.dtrtri(factor[:size, :size], lower=True)[0]
    return factors, roots


def _on_sums(blocks: Floats) -> Floats:
    size, blocks = blocks.shape[1] // 2, blocks.copy()
    blocks[:, :size] += blocks[:, size:]
    blocks[:, :, :size] += blocks[:, :, size:]
    blocks.reshape(len(blocks), -1)[:, :: 2 * size + 1] *= 1 + _STIFFENING
    return blocks


def _part_of(batch: Batch, factors: Floats, root: Floats) -> _Part:
    rows, (count, size, width) = batch.local, batch.local.shape
    seen, reached = root @ rows, rows.mT @ factors[:, size:]
    pulled, doubted = reached[:, :, :size], reached[:, :, size:]
    outer = np.concatenate([pulled, seen.mT], axis=1)
    entries = np.empty((count, 2 * width, 2 * width))
    np.matmul(doubted, doubted.mT.copy(), out=entries[:, :width, :width])
    np.matmul(outer, -seen, out=entries[:, :, width:])
    entries[:, width:, :width] = entries[:, :width, width:].mT
    sizes = np.empty((count, width, 3))
    sizes[:, :, :2] = np.abs(entries.diagonal(axis1=1, axis2=2)).reshape(count, 2, width).mT
    sizes[:, :, 2] = np.einsum("gij,gij->gi", *np.split(np.abs(outer), 2, axis=1))
    # V is exact for rows that differ from A by the product's rounding.
    moved = np.abs(factors[:, :size, :size]) @ (np.abs(root) @ batch.deviations[:, :, None])
    log_det = -float(np.log(root.diagonal(axis1=1, axis2=2)).sum())
    return _Part(entries, sizes, root, outer, log_det, EPSILON * float(moved.sum()))


def _grams_of(batch: Batch, part: _Part, inverse: Inverted) -> Floats:
    """Their diagonals are raised by more than rounding takes away."""
    (count, _, width), direct = batch.local.shape, part.root.take(batch.row_of, axis=2)
    images = -part.outer @ direct
    images[:, :width] += batch.sources
    grams = images.mT @ (inverse.values.take(batch.cells) @ images)
    grams += direct.mT @ direct.copy()
    spreads = inverse.spreads[batch.states].mT.reshape(count, 1, -1)
    formed = spreads @ np.abs(part.outer) @ np.abs(direct) + spreads[:, :, :width] @ np.abs(batch.sources)
    terms = (formed * (spreads @ np.abs(images)))[:, 0] + np.einsum("gij,gij->gj", direct, direct)
    lifts, diagonals = padding(grams.shape[1]) * terms, grams.reshape(count, -1)[:, :: grams.shape[1] + 1]
    # Margins of the first order say nothing where they exceed the numbers themselves.
    if not (lifts < diagonals).all():
        raise LinAlgError("the sparse form is beyond working precision")
    diagonals += lifts
    return grams
