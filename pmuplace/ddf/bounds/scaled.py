"""The block-scaled factorization bound, for candidates of any number of rows.

With scales L_j, let (λ_l, u_l) be the eigenpairs of X^½ Lᵀ K L X^½ on the support of x that lie
above 1, V = L X^½ [u_l sqrt((1 - 1/λ_l) / λ_l)], and G_j the diagonal blocks of K - K V Vᵀ K. Then

    ldet K[S, S] <= Σ_l log λ_l + Σ_{j in S} ldet G_j.

One eigenproblem thus gives the bound, a direction for x, and the next scales L_j L_jᵀ = G_j⁻¹.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks, Stacks, choleskys, differences, inverses
from pmuplace.ddf.problem.kernel import Kernel, padding
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Planes, Relaxed
from pmuplace.ddf.runtime.machine import has_room_for
from pmuplace.logs import Log

_log = Log(__name__)
# These steer the search for good scales. The bound is valid whatever they are.
_REACH = 0.8
_OVERSHOOT = 0.4
_MOST_STEPS = 600
SUPPORT = 1e-9  # smaller shares count as none

# The point and the scales -> a constant and the G_j, which make a valid plane.
Explain: TypeAlias = Callable[[Floats, Stacks], tuple[float, Stacks]]


@dataclass(frozen=True, eq=False)
class Scales:
    transposes: Stacks  # the L_jᵀ

    @property
    def nbytes(self) -> int:
        return sum(stack.nbytes for stack in self.transposes)

    def narrowed(self, kernel: Kernel, chosen: Ints, free: Ints) -> "Scales":
        return Scales(kernel.blocks.substacks(self.transposes, free))


def scaled_bound(kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    diagonal = kernel.diagonal_blocks()

    def explain(point: Floats, scales: Stacks) -> tuple[float, Stacks]:
        support = np.flatnonzero(point > SUPPORT)
        rows = kernel.blocks.rows(support)
        if not (goal.clock.affords(3 * len(rows) ** 3) and has_room_for(len(rows), copies=6)):
            raise MemoryError("the support has outgrown the time or the memory")
        values, directions = observed_directions(kernel.submatrix(rows), kernel.blocks, support, point, scales)
        rounding = padding(0) * len(rows) * values[0]
        constant = float(np.log(values[: directions.shape[1]]).sum() + rounding)
        return constant, differences(diagonal, kernel.product_grams(rows, directions))

    return descend(explain, kernel, region, point, memory, goal)


def descend(
    explain: Explain, kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal
) -> Relaxed:
    blocks = kernel.blocks
    scales = memory.transposes if isinstance(memory, Scales) else inverses(choleskys(kernel.diagonal_blocks()))
    # The objective bends more along a candidate with more rows.
    reach = _REACH / blocks.sizes
    point = anchor = region.project(point)
    planes = Planes(blocks.count, region)
    move = np.zeros(blocks.count)
    bounds: list[float] = []
    estimates: list[float] = []
    for _ in range(_MOST_STEPS):
        try:
            constant, residuals = explain(point, scales)
        except MemoryError:
            _log.note("The block-scaled bound ran out of memory, and stops early")
            break  # what the earlier steps proved is kept
        weights = planes.add(Plane(constant, blocks.log_dets(choleskys(residuals)))).weights
        bounds.append(planes.node_bounds.bound)
        estimates.append(constant + float(weights @ point))
        scales = [_rescaled(*pair) for pair in zip(scales, residuals, strict=True)]
        last_move, move = move, region.project(anchor + reach * weights, reach) - anchor
        anchor = anchor + move
        # Looking one step ahead damps the circling of point and scales around each other.
        point = region.project(anchor + reach * weights, reach)
        reach = reach * (0.8 if move @ last_move < 0 else 1.01)
        if goal.met(planes.node_bounds) or goal.settled(bounds, estimates):
            break
    return Relaxed(planes.node_bounds, anchor, Scales(scales), plane=planes.best)


def observed_directions(
    covariance: Floats, blocks: Blocks, support: Ints, point: Floats, scales: Stacks
) -> tuple[Floats, Floats]:
    """All the λ_l, and V on the support's rows. `covariance` is K there."""
    inner, root = blocks.subset(support), np.sqrt(point[support])
    parts = zip(inner.by_size, blocks.substacks(scales, support), strict=True)
    weighted = [stack * root[group, None, None] for (group, _), stack in parts]
    values, vectors = dense.spectrum(inner.multiply(weighted, inner.multiply(weighted, covariance).T))
    top = values[values > 1]
    return values, inner.multiply(
        [stack.mT for stack in weighted], vectors[:, : len(top)] * np.sqrt((1 - 1 / top) / top)
    )


def _rescaled(scales: Floats, residuals: Floats) -> Floats:
    """Moves the scales past the point where they whiten the residuals, which converges sooner."""
    values, vectors = np.linalg.eigh(scales @ residuals @ scales.mT)
    values = np.maximum(values, 1e-14)
    factor = values**-0.5 * np.clip(values, 0.25, 4) ** (-_OVERSHOOT / 2)
    return (vectors * factor[:, None, :]).mT @ scales
