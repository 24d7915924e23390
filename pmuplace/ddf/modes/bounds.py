"""The generalized factorization and spectral bounds, and enumeration where a node is small."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.optimize import minimize

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.ascent import Tangent, ascend
from pmuplace.ddf.bounds.augmented import augmented_tangent, largest_shift
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.modes.objective import Modes
from pmuplace.ddf.problem.kernel import DENSE_ROWS, DenseKernel, padding
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import Region, SideRegion
from pmuplace.ddf.problem.relaxation import Goal, Memory, Planes, Relaxed
from pmuplace.errors import InputError

ENUMERATING_MICROSECONDS = 6000  # about what a few nodes take
_SMALL = 400  # rows; beyond them, the whole spectrum costs more than it gives


def best_bound(kernel: Modes, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    if math.comb(
        len(point), min(region.budget, len(point) - region.budget, 20)
    ) < ENUMERATING_MICROSECONDS / kernel.microseconds(region.budget):
        return _enumerated(kernel, region, point)
    relaxed = FactorizationBound(1.0)(kernel, region, point, memory, goal)
    if (
        len(kernel.is_held) > _SMALL
        or not isinstance(kernel.kernel, DenseKernel)
        or relaxed.node_bounds.bound <= goal.cutoff
    ):
        return relaxed
    spectral = spectral_bound(kernel, region, point, memory, goal)
    return replace(relaxed, node_bounds=relaxed.node_bounds.joined(spectral.node_bounds))


@dataclass(frozen=True)
class FactorizationBound:
    """Aug-Fact's concave function for `top` rows, over points that take `budget`. Share 0 is the published bound.

    It spreads the eigenvalues below the top ones over them, and so is not exact at a selection.
    """

    share: float

    def __call__(self, kernel: Modes, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        padded, shift = kernel.padded, kernel.padded.floor
        if self.share and isinstance(padded, DenseKernel) and padded.blocks.count <= _SMALL:
            shift = largest_shift(padded)
        return ascend(factorization_tangent(kernel, self.share * shift), region, point, goal)


def factorization_tangent(modes: Modes, shift: float, top: int | None = None) -> Tangent:
    whole = augmented_tangent(modes.padded, top or modes.top, shift)

    def tangent(point: Floats) -> Plane:
        shares = modes.is_held.astype(float)
        shares[modes.free] = point
        constant, weights, _ = whole(shares)
        return Plane(constant + float(weights[modes.held].sum()), weights[modes.free])

    return tangent


def spectral_bound(kernel: Modes, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    """By interlacing; with side constraints, Lee and Lind's Lagrangian form.

    For prices p and D = Diag(exp(-p/2)), a selection is worth at most the top eigenvalues of D K D, plus its own
    `top` highest prices. Those are all its prices, less at least the lowest that its other rows could have.
    """
    modes, padded, planes = kernel, kernel.padded, Planes(len(point), Region(region.budget))
    if not isinstance(padded, DenseKernel):
        raise InputError(f"The spectral bound needs a dense kernel, of at most {DENSE_ROWS:,} rows.")
    others = region.budget + len(modes.held) - modes.top

    def bound_at(charges: Plane) -> tuple[float, Floats]:
        """And its slope in each candidate's price."""
        prices = np.zeros(len(modes.is_held))
        prices[modes.free] = charges.weights
        scale, cheapest = np.exp(-np.clip(prices, -30, 30) / 2), np.argsort(prices, kind="stable")[:others]
        values, vectors = dense.spectrum(padded.matrix * scale * scale[:, None])
        top = np.log(np.maximum(values[: modes.top], 0) + padding(len(values)) * values[0]).sum()
        bound = float(top + charges.constant - prices[cheapest].sum()) if np.abs(prices).max() <= 30 else 1e10
        planes.add(Plane(bound, np.zeros(len(point))))
        slopes = -dense.squared_lengths(vectors[:, : modes.top])
        slopes[cheapest] -= 1
        return bound, slopes[modes.free]

    bound_at(Plane(0.0, np.zeros(len(point))))
    if isinstance(region, SideRegion) and len(region.limits) and not goal.met(planes.node_bounds):

        def dual(duals: Floats) -> tuple[float, Floats]:
            bound, slopes = bound_at(region.charges(duals))
            helped = (region.matrix.T @ duals)[len(point) :] < 0
            return bound, region.limits + region.matrix @ np.concatenate([slopes, -1.0 * helped])

        limits, effort = [(0, 10)] * len(region.limits), {"maxfun": int(min(5 * goal.patience, 200))}
        minimize(dual, np.zeros(len(limits)), jac=True, method="L-BFGS-B", bounds=limits, options=effort)
    return Relaxed(planes.node_bounds, point)


def _enumerated(modes: Modes, region: Region, point: Floats) -> Relaxed:
    selections = _subsets(len(point), region.budget)
    selections = selections[region.may_allow(selections)]
    if not len(selections):
        return Relaxed(replace(NodeBounds.vacuous(len(point)), bound=-np.inf), point)
    ceilings = modes.worths(selections)[1]
    taken = np.zeros((len(selections), len(point)), bool)
    np.put_along_axis(taken, selections, True, axis=1)
    if_in, if_out = (np.where(side, ceilings[:, None], -np.inf).max(axis=0) for side in (taken, ~taken))
    return Relaxed(NodeBounds(float(ceilings.max()), if_in, if_out), taken[ceilings.argmax()].astype(float))


@lru_cache(200)
def _subsets(count: int, size: int) -> Ints:
    return np.array(list(combinations(range(count), size)))
