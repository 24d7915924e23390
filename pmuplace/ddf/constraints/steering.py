"""Programs that only steer a search under side constraints. No bound and no verdict rests on their accuracy."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.constraints.highs import Outcome, Program
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.runtime.clock import Clock

# One row with thousands of entries, such as the costs, keeps HiGHS's presolve busy for many seconds.
LONG_ROW = 600
# Past this many times the objective's range, a violated constraint is bought off instead.
_PENALTY = 1e4
_OVERTIME_SECONDS = 0.3  # a bound without its prices is far looser


def multipliers(objective: Floats, matrix: Sparse, limits: Floats, balance: Sparse, totals: Floats) -> Floats:
    """The duals of matrix @ z <= limits, maximising over z in [0, 1] with balance @ z = totals.

    Where there is no such z they come out huge, and so drive a Lagrangian bound far down.
    """
    scale, program = _scale(objective), Program(np.append(np.ones(len(objective)), np.inf))
    program.add_rows(sp.hstack([matrix, np.full((len(limits), 1), -1.0)], format="csr"), limits)
    program.add_rows(balance, totals, totals)
    clock = Clock(overtime=_OVERTIME_SECONDS)
    return scale * _duals(program.solve(np.append(-objective / scale, _PENALTY), clock, presolve="off"), len(limits))


def heaviest(weights: Floats, rows: Rows, sizes: range, clock: Clock) -> Ints | None:
    """A selection of about the largest weight that about keeps the rows, if one is found soon.

    Columns beyond the weights are helpers.
    """
    if clock.expired:
        return None
    count, width = len(weights), rows.matrix.shape[1]
    program = Program(np.ones(width), np.arange(width) < count)
    program.add_rows(np.ones((1, count)), [sizes[-1]], [sizes[0]])
    program.add_rows(rows.matrix, rows.limits)
    if np.diff(rows.matrix.indptr).max(initial=0) > LONG_ROW:
        if (relaxed := _relaxation(weights, rows, sizes, clock)).duals is None:
            return None
        program.restrict(*_core(relaxed, count))
    costs = np.append(-weights / _scale(weights), np.zeros(width - count))
    point = program.solve(costs, clock, mip_rel_gap=0.02, mip_max_nodes=20).point
    return None if point is None else np.flatnonzero(point[:count] > 0.5)


def multipliers_for_all_sizes(weights: Floats, rows: Rows, sizes: range) -> Floats:
    return _scale(weights) * _duals(_relaxation(weights, rows, sizes, Clock(overtime=_OVERTIME_SECONDS)), rows.count)


def beyond_budget(weights: Floats, budget: int) -> Floats:
    """Less the first weight that the budget leaves out.

    The simplex method starts with every column that pays, and drops them in a time that is quadratic in their number.
    """
    return weights - np.sort(weights)[-min(budget + 1, len(weights))]


def _duals(outcome: Outcome, rows: int) -> Floats:
    return np.zeros(rows) if outcome.duals is None else outcome.duals[:rows]


def _scale(weights: Floats) -> float:
    return max(float(np.abs(weights).max()), 1e-9)


def _relaxation(weights: Floats, rows: Rows, sizes: range, clock: Clock) -> Outcome:
    """A last column, of weight 0, makes up the largest size."""
    count, columns = len(weights), rows.matrix.shape[1]
    counted = np.append(np.arange(columns) < count, True)
    # The last column competes for the budget once for each size.
    margins = beyond_budget(np.append(weights, np.zeros(len(sizes))), sizes[-1])
    costs = np.zeros(columns + 1)
    costs[counted] = -margins[: count + 1] / _scale(weights)
    program = Program(np.append(np.ones(columns), len(sizes) - 1))
    program.add_rows(rows.matrix, rows.limits)
    program.add_rows(counted[None, :], [sizes[-1]], [sizes[-1]])
    return program.solve(costs, clock, presolve="off")


def _core(relaxed: Outcome, count: int) -> tuple[Floats, Floats]:
    """Limits that fix all candidates but those of which the relaxation is least sure."""
    assert relaxed.point is not None
    assert relaxed.reduced_costs is not None
    point, sureness = relaxed.point[:-1], np.abs(relaxed.reduced_costs)
    rounded = point.round()
    fixed = (np.arange(len(point)) < count) & (np.abs(point - rounded) < 1e-6)
    for side in (0, 1):
        settled = np.flatnonzero(fixed & (rounded == side))
        fixed[settled[np.argsort(sureness[settled], kind="stable")[: LONG_ROW // 4]]] = False
    return np.where(fixed, rounded, 0), np.where(fixed, rounded, 1)
