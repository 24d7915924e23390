"""Spectral projected gradient over {0 <= x <= 1, sum x = budget}, for concave relaxations."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.bounds.certificate import Certificate, Goal, Relaxed

# x -> (c, g) such that c + gᵀy is the tangent at x, and so lies above the objective at every y.
Tangent: TypeAlias = Callable[[Floats], tuple[float, Floats]]

_CONVERGED = 2e-5
_MOST_STEPS = 3000


def project(target: Floats, budget: float, scale: Floats | None = None) -> Floats:
    """The feasible point clip(target - level * scale, 0, 1)."""
    scale = np.ones(len(target)) if scale is None else scale
    kinks = np.concatenate([target / scale, (target - 1) / scale])
    order = np.argsort(-kinks)
    kinks, slopes = kinks[order], np.concatenate([scale, -scale])[order].cumsum()
    totals = (slopes[:-1] * (kinks[:-1] - kinks[1:])).cumsum()
    piece = min(int(totals.searchsorted(budget)), len(totals) - 1)
    level = kinks[piece + 1] + (totals[piece] - budget) / max(slopes[piece], 1e-300)
    return np.minimum(np.maximum(target - level * scale, 0), 1)


def ascend(tangent: Tangent, budget: int, start: Floats, goal: Goal) -> Relaxed:
    point = project(start, budget)
    constant, gradient = tangent(point)
    values = [constant + gradient @ point]
    certificate = Certificate.linear(constant, gradient, budget)
    length = 0.3
    for step in range(_MOST_STEPS):
        slack = certificate.bound - values[-1]
        # The objective itself is above the cutoff, so no amount of ascent will prune this node.
        hopeless = goal.patience < np.inf and slack * goal.patience < 0.3 * (values[-1] - goal.cutoff)
        if goal.met(certificate) or hopeless or not slack > _CONVERGED:
            break
        move = project(point + length * gradient, budget) - point
        for _ in range(14):
            trial = point + move
            constant, new_gradient = tangent(trial)
            value = constant + new_gradient @ trial
            certificate = certificate.joined(Certificate.linear(constant, new_gradient, budget))
            if value >= min(values[-8:]) + 1e-4 * (gradient @ move) or goal.clock.expired:
                break
            move *= 0.35
        else:
            break
        change = gradient - new_gradient
        curvature = move @ change
        if not curvature > 1e-30:
            if not move.any():
                break
            length = min(4 * length, 1e3)
        else:
            length = min(max(move @ move / curvature if step % 2 else curvature / (change @ change), 1e-6), 1e3)
        point, gradient = trial, new_gradient
        values.append(value)
    return Relaxed(certificate, point)
