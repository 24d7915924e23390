"""Spectral projected gradient over a region, for concave relaxations."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Planes, Relaxed

# A concave objective, as its tangent at a point. The tangent lies above it, and so is a bound.
Tangent: TypeAlias = Callable[[Floats], Plane]

_CONVERGED = 2e-5
_MOST_STEPS = 3000


def ascend(tangent: Tangent, region: Region, start: Floats, goal: Goal) -> Relaxed:
    point = region.project(start)
    planes = Planes(len(point), region)
    constant, gradient, _ = planes.add(tangent(point))
    values = [constant + gradient @ point]
    length = min(0.3, 3 / max(float(np.ptp(gradient)), 1e-9))
    for step in range(_MOST_STEPS):
        slack = planes.best_bound - values[-1]
        # The objective itself is above the cutoff, so no amount of ascent will prune this node.
        hopeless = goal.patience < np.inf and slack * goal.patience < 0.3 * (values[-1] - goal.cutoff)
        if goal.met(planes.node_bounds) or hopeless or not _CONVERGED < slack < np.inf:
            break
        move = region.project(point + length * gradient) - point
        for _ in range(20):
            constant, new_gradient, _ = planes.add(tangent(point + move))
            value = constant + new_gradient @ (point + move)
            if value >= min(values[-8:]) + 1e-4 * (gradient @ move) or goal.clock.expired:
                break
            move *= 0.35
        else:
            break
        if not move.any():
            break
        change = gradient - new_gradient
        if (curvature := move @ change) > 1e-30:
            length = float(move @ move / curvature if step % 2 else curvature / (change @ change))
        else:
            length *= 4
        point, gradient, length = point + move, new_gradient, min(max(length, 1e-9), 1e6)
        values.append(value)
    return Relaxed(planes.node_bounds, point, plane=planes.best)
