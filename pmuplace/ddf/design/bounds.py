"""The natural bound and the Γ-bound of Ponte, Fampa and Lee, and the grouped bound in the latter's place."""

from dataclasses import dataclass, replace

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.ascent import ascend
from pmuplace.ddf.bounds.augmented import AugmentedBound
from pmuplace.ddf.bounds.grouped.bound import GroupedBound
from pmuplace.ddf.design.objective import Design
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.problem.counted_region import CountedRegion
from pmuplace.ddf.problem.kernel import DENSE_ROWS, DenseKernel, padding
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxation, Relaxed
from pmuplace.errors import InputError

_MOST_FOR_GAMMA = 1000  # candidates; each step is an eigenproblem of that order
_GROUPED_LIFT = 1e-7  # that bound needs a definite kernel
_OFF_THE_BOUNDARY = 0.03  # a nearly singular point has very steep slopes


def suits_gamma(design: Design) -> bool:
    """Where fewer than two candidates are left for each direction that is still unmeasured."""
    return design.blocks.count < min(2 * (design.width - design.held_count), _MOST_FOR_GAMMA)


def bound_by_shape(kernel: Design, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    return (gamma_bound if suits_gamma(kernel) else natural_bound)(kernel, region, point, memory, goal)


def natural_bound(kernel: Design, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    """For any R, ldet M <= tr(R M Rᵀ) - m - ldet RᵀR. R whitens the information of the fractional counts."""
    assert isinstance(region, CountedRegion)
    design, identity = kernel, np.eye(kernel.width)
    lifted = design.held + design.noise(design.held + identity * design.copies.max()) * identity

    def tangent(point: Floats) -> Plane:
        information = design.information(np.bincount(design.owner, point))
        factor = dense.cholesky(information + (lifted - design.held))
        root = dense.triangular_inverse(factor)
        weights = dense.squared_lengths(design.rows @ root.T)[design.owner]
        constant = design.offset + dense.log_det(factor) + np.vdot(root @ lifted, root) - design.width
        if not design.square:
            return Plane(float(constant), weights)
        # Hadamard's inequality puts log w where the trace has w - 1.
        share = np.clip(weights + 1e-9, 0, 1)
        return Plane(float(constant), weights, share - 1 - np.log(share))

    away = _OFF_THE_BOUNDARY if ((point > 0) & (point < 1)).any() else 0.7
    start = (1 - away) * region.evenly(point) + away * region.budget / len(point)
    relaxed = ascend(tangent, region, start, goal)
    return replace(relaxed, point=region.in_order(relaxed.point))


def gamma_bound(kernel: Design, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    return _on_left_out(AugmentedBound(), 0.0, kernel, region, point, None, goal)


def grouped_bound(kernel: Design, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    return _on_left_out(GroupedBound(8), _GROUPED_LIFT, kernel, region, point, memory, goal)


@dataclass(frozen=True, eq=False)
class _LeftOut:
    """A relaxation's memory of the entropy problem, in which the rows that a design drops are those that are in."""

    kernel: DenseKernel
    memory: Memory

    @property
    def nbytes(self) -> int:
        return self.kernel.nbytes + self.memory.nbytes

    def narrowed(self, kernel: Design, chosen: Ints, free: Ints) -> "_LeftOut":
        dropped = np.delete(np.arange(kernel.blocks.count), np.concatenate([chosen, free]))
        return _LeftOut(self.kernel.given(dropped, free)[1], self.memory.narrowed(self.kernel, dropped, free))


def _on_left_out(
    inner: Relaxation, lift: float, design: Design, region: Region, point: Floats, memory: Memory | None, goal: Goal
) -> Relaxed:
    """With T the information of all candidates and W their rows whitened by it, a design is worth ldet T plus the
    ldet of I - W Wᵀ on what it leaves out. That is entropy sampling, and its factorization bound is the Γ-bound.
    """
    assert isinstance(region, CountedRegion)
    if (count := len(point)) > DENSE_ROWS:
        raise InputError(f"This bound takes at most {DENSE_ROWS:,} rows, with every allowed repeat counted.")
    total = design.information(design.copies)
    noise = design.noise(total)
    factor = dense.cholesky(total + noise * np.eye(design.width))
    root, offset = dense.triangular_inverse(factor), design.offset + dense.log_det(factor)
    everything = replace(NodeBounds.vacuous(count), bound=offset)
    if offset <= goal.cutoff:
        return Relaxed(everything, point)
    whitened = (design.rows @ root.T)[design.owner]
    margin = lift + padding(count) + noise * float((root**2).sum())
    left_out = DenseKernel((1 + margin) * np.eye(count) - whitened @ whitened.T, design.blocks)
    start = 1 - (1 - _OFF_THE_BOUNDARY) * region.evenly(point) - _OFF_THE_BOUNDARY * region.budget / count
    known = memory.memory if isinstance(memory, _LeftOut) else None
    relaxed = inner(left_out, region.flipped(count), start, known, goal.lowered(offset))
    flipped, memory = relaxed.flipped(offset), relaxed.memory and _LeftOut(left_out, relaxed.memory)
    node_bounds = flipped.node_bounds.joined(everything)
    return replace(flipped, node_bounds=node_bounds, point=region.in_order(flipped.point), memory=memory)
