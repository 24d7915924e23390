"""The block-scaled factorization bound, for candidates of any number of rows.

With scales L_j, let (λ_l, u_l) be the eigenpairs of X^½ Lᵀ K L X^½ on the support of x that lie
above 1, V = L X^½ [u_l sqrt((1 - 1/λ_l) / λ_l)], and G_j the diagonal blocks of K - K V Vᵀ K. Then

    ldet K[S, S] <= Σ_l log λ_l + Σ_{j in S} ldet G_j.

One eigenproblem thus gives the bound, a direction for x, and the next scales L_j L_jᵀ = G_j⁻¹.
"""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf import dense
from pmuplace.ddf.blocks import Stacks, choleskys, differences, inverses
from pmuplace.ddf.bounds.certificate import Plane
from pmuplace.ddf.bounds.relaxation import Goal, Memory, Planes, Relaxed
from pmuplace.ddf.kernel import Kernel, padding
from pmuplace.ddf.region import Region

# These steer the search for good scales. The bound is valid whatever they are.
_REACH = 0.8
_OVERSHOOT = 0.4
_MOST_STEPS = 600


@dataclass(frozen=True, eq=False)
class Scales:
    transposes: Stacks  # the L_jᵀ

    @property
    def nbytes(self) -> int:
        return sum(stack.nbytes for stack in self.transposes)

    def narrowed(self, kernel: Kernel, chosen: Ints, free: Ints) -> "Scales":
        return Scales(kernel.blocks.substacks(self.transposes, free))


def scaled_bound(kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    blocks = kernel.blocks
    diagonal = kernel.diagonal_blocks()
    scales = memory.transposes if isinstance(memory, Scales) else inverses(choleskys(diagonal))
    # The objective bends more along a candidate with more rows.
    reach = _REACH / blocks.sizes
    point = anchor = region.project(point)
    planes = Planes(blocks.count, region)
    move = np.zeros(blocks.count)
    bounds: list[float] = []
    estimates: list[float] = []
    for _ in range(_MOST_STEPS):
        constant, explained = _explain(kernel, point, scales)
        residuals = differences(diagonal, explained)
        weights = planes.add(Plane(constant, blocks.log_dets(choleskys(residuals)))).weights
        bounds.append(planes.certificate.bound)
        estimates.append(constant + float(weights @ point))
        scales = [_rescaled(*pair) for pair in zip(scales, residuals, strict=True)]
        last_move, move = move, region.project(anchor + reach * weights, reach) - anchor
        anchor = anchor + move
        # Looking one step ahead damps the circling of point and scales around each other.
        point = region.project(anchor + reach * weights, reach)
        reach = reach * (0.8 if move @ last_move < 0 else 1.01)
        if goal.met(planes.certificate) or goal.settled(bounds, estimates):
            break
    return Relaxed(planes.certificate, anchor, Scales(scales), plane=planes.best)


def _explain(kernel: Kernel, point: Floats, scales: Stacks) -> tuple[float, Stacks]:
    """Σ log λ_l, and the diagonal blocks of K V Vᵀ K."""
    support = np.flatnonzero(point > 1e-9)
    inner, rows = kernel.blocks.subset(support), kernel.blocks.rows(support)
    root = np.sqrt(point[support])
    parts = zip(inner.by_size, kernel.blocks.substacks(scales, support), strict=True)
    weighted = [stack * root[group, None, None] for (group, _), stack in parts]
    values, vectors = dense.spectrum(inner.multiply(weighted, inner.multiply(weighted, kernel.submatrix(rows)).T))
    top = values[values > 1]
    directions = vectors[:, : len(top)] * np.sqrt((1 - 1 / top) / top)
    weights = inner.multiply([stack.mT for stack in weighted], directions)
    rounding = padding(0) * len(rows) * values[0]
    return float(np.log(top).sum() + rounding), kernel.product_grams(rows, weights)


def _rescaled(scales: Floats, residuals: Floats) -> Floats:
    """Moves the scales past the point where they whiten the residuals, which converges sooner."""
    values, vectors = np.linalg.eigh(scales @ residuals @ scales.mT)
    values = np.maximum(values, 1e-14)
    factor = values**-0.5 * np.clip(values, 0.25, 4) ** (-_OVERSHOOT / 2)
    return (vectors * factor[:, None, :]).mT @ scales
