"""The older bounds of the literature: natural, linx, spectral, Hadamard, and the submodular one."""

from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError
from scipy.optimize import minimize_scalar

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.ascent import Tangent, ascend
from pmuplace.ddf.bounds.augmented import largest_shift
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel, padding
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxed
from pmuplace.ddf.problem.singular_kernel import Cover


def hadamard_bound(kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    """Candidates together are worth no more than each alone."""
    plane = region.priced(Plane(0.0, kernel.lone_values))
    return Relaxed(NodeBounds.linear(plane, region.budget), point, plane=plane)


def spectral_bound(kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    """By interlacing, k rows are worth no more than the k largest eigenvalues."""
    assert isinstance(kernel, DenseKernel)
    values = np.linalg.eigvalsh(kernel.matrix)[::-1]
    totals = np.log(np.maximum(values, 0) + padding(len(values)) * values[0]).cumsum()
    sizes = np.sort(kernel.blocks.sizes)
    bound = float(totals[sizes[: region.budget].sum() - 1 : sizes[-region.budget :].sum()].max())
    return Relaxed(replace(NodeBounds.vacuous(len(point)), bound=bound), point)


def submodular_plane(kernel: Kernel, selection: Ints) -> Plane:
    """Nothing is worth more than `selection` plus what its members would add to it, if the floor is 1."""
    others = np.setdiff1d(np.arange(kernel.blocks.count), selection)
    value, rest = kernel.given(selection, others)
    weights = np.zeros(kernel.blocks.count)
    weights[others] = rest.lone_values
    return Plane(value, weights)


def natural_bound(kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    """R-DDF: the information matrix with fractions of measurements."""
    assert isinstance(kernel, DenseKernel)
    return ascend(natural_tangent(kernel, natural_shift(kernel)), region, point, goal)


def natural_complement_bound(
    kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal
) -> Relaxed:
    """The same from the other end: all measurements, less fractions of those left out."""
    assert isinstance(kernel, DenseKernel)
    offset, inverse = kernel.inverse
    # The padded inverse may reach a little above 1 / shift.
    largest = np.linalg.eigvalsh(inverse.matrix)[-1] * (1 + padding(len(inverse.matrix)))
    ceiling = max(1 / natural_shift(kernel), largest)
    relaxed = ascend(natural_tangent(inverse, ceiling, -1), region.flipped(len(point)), 1 - point, goal.lowered(offset))
    return relaxed.flipped(offset)


def natural_shift(kernel: DenseKernel) -> float:
    """1 for data fusion, as in R-DDF; the least eigenvalue where the kernel has no floor of its own."""
    if not (shift := kernel.floor or largest_shift(kernel)) > 0:
        raise LinAlgError("the kernel is singular to working precision")
    return shift


def natural_tangent(kernel: DenseKernel, shift: float, sign: int = 1) -> Tangent:
    """f(x) = ldet(I + X^½ (K/t - I) X^½) + log t · Σ x_j r_j, where `sign` · (K/t - I) is semidefinite."""
    blocks = kernel.blocks
    excess = kernel.matrix / shift - np.eye(blocks.row_count)

    def tangent(point: Floats) -> Plane:
        share = np.repeat(point, blocks.sizes)
        support = np.flatnonzero(share > 0)
        root = np.sqrt(share[support])
        rows = excess[support] * root[:, None]
        inner = np.eye(len(support)) + rows[:, support] * root
        factor = dense.cholesky(inner)
        explained = dense.triangular_solve(factor, rows)
        slopes = excess.diagonal() - np.einsum("ij,ij->j", explained, explained)
        # The slopes cancel: from a large diagonal if sign is 1, and through small pivots if it is -1.
        growth = 1.0 if sign > 0 else float((dense.triangular_inverse(factor) ** 2).sum())
        rounding = padding(len(support)) * growth * (np.abs(excess.diagonal()) + np.abs(slopes) + 1)
        constant = dense.log_det(factor) - slopes @ share + rounding @ share
        return Plane(float(constant), blocks.sums(slopes + rounding) + blocks.sizes * np.log(shift))

    return tangent


def linx_bound(kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    """Anstreicher's linx at its best scale. The bound is convex in the scale's logarithm."""
    assert isinstance(kernel, DenseKernel)
    tried: list[Relaxed] = []

    def bound_at(log_scale: float) -> float:
        if tried and goal.met(tried[0].node_bounds):
            return tried[0].node_bounds.bound
        try:
            relaxed = ascend(_linx_tangent(kernel, log_scale), region, tried[0].point if tried else start, goal)
        except LinAlgError:
            return 1e300
        tried.append(relaxed)
        tried.sort(key=lambda relaxed: relaxed.node_bounds.bound)
        return relaxed.node_bounds.bound

    # A point on the boundary has very steep slopes.
    start = 0.8 * point + 0.2 * region.budget / len(point)
    values = np.linalg.eigvalsh(kernel.matrix)
    least = max(values[0], dense.EPSILON * values[-1])
    if isinstance(kernel, Cover):
        # The best scale goes with the last eigenvalue that a selection needs. Near the lift's, factorisations fail.
        least = max(least, values[-np.sort(kernel.blocks.sizes)[-region.budget :].sum()] / kernel.blocks.row_count)
    limits = (-2 * np.log(values[-1]) - 1, -2 * np.log(least) + 1)
    minimize_scalar(bound_at, bounds=limits, method="bounded", options={"xatol": 2e-3 / min(goal.patience / 50, 1)})
    if not tried:
        raise LinAlgError("the kernel is singular to working precision")
    return tried[0]


def _linx_tangent(kernel: DenseKernel, log_scale: float) -> Tangent:
    """f(x) = ½ ldet(γ K X K + I - X) - ½ log γ · Σ x_j r_j."""
    blocks, scaled = kernel.blocks, kernel.matrix * np.exp(log_scale / 2)
    order = blocks.row_count

    def tangent(point: Floats) -> Plane:
        share = np.repeat(point, blocks.sizes)
        root = dense.triangular_inverse(dense.cholesky((scaled * share) @ scaled + np.diag(1 - share)))
        outside, inside = (np.einsum("ij,ij->j", part, part) for part in (root, root @ scaled))
        # ldet A <= tr(R A Rᵀ) - order - ldet(Rᵀ R) for any R, so only the product's rounding counts.
        inside = (np.sqrt(inside) + padding(order) * (np.abs(scaled) @ np.sqrt(outside))) ** 2
        constant = (outside.sum() - order) / 2 - np.log(root.diagonal()).sum()
        rounding = padding(order) * (outside.sum() + inside.sum())
        return Plane(float(constant + rounding), blocks.sums(inside - outside - log_scale) / 2)

    return tangent
