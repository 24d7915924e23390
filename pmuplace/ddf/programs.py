"""The linear and integer programs of side constraints, on HiGHS. No bound rests on their accuracy."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, linprog, milp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.clock import Clock

# Past this many times the objective's range, a violated constraint is bought off instead.
_PENALTY = 1e4
_CORE = 300  # candidates


def multipliers(objective: Floats, matrix: Sparse, limits: Floats, balance: Sparse, totals: Floats) -> Floats:
    """The duals of matrix @ z <= limits, maximising over z in [0, 1] with balance @ z = totals.

    Where there is no such z they come out huge, and so drive a Lagrangian bound far down.
    """
    scale = _scale(objective)
    result = linprog(
        np.append(-objective / scale, _PENALTY),
        A_ub=sp.hstack([matrix, np.full((len(limits), 1), -1.0)], format="csr"),
        b_ub=limits,
        A_eq=sp.hstack([balance, sp.csr_array((len(totals), 1))], format="csr"),
        b_eq=totals,
        bounds=np.column_stack([np.zeros(len(objective) + 1), np.append(np.ones(len(objective)), np.inf)]),
        options={"presolve": False},
    )
    return scale * _duals(result, len(limits))


def heaviest(
    weights: Floats, matrix: Sparse, limits: Floats, sizes: range, seconds: float, *, patient: bool = False
) -> tuple[Ints | None, bool]:
    """A selection of about the largest weight, if one is found; and whether there is proven to be none.

    Columns beyond the weights are helpers.
    """
    binary = (np.arange(matrix.shape[1]) < len(weights)).astype(float)
    objective = np.zeros(len(binary))
    objective[: len(weights)] = -weights / _scale(weights)
    rows = [LinearConstraint(binary, sizes[0], sizes[-1])]
    rows += [LinearConstraint(matrix, ub=limits)] if len(limits) else []
    clock, effort = Clock(seconds), {"mip_rel_gap": 0.02} | ({} if patient else {"node_limit": 20})

    def within(bounds: Bounds) -> tuple[Ints | None, bool]:
        options = effort | {"time_limit": max(clock.left, 0.05)}
        result = milp(objective, integrality=binary, bounds=bounds, constraints=rows, options=options)
        return None if result.x is None else np.flatnonzero(result.x[: len(weights)] > 0.5), result.status == 2

    # One row with thousands of entries, such as the costs, keeps HiGHS's presolve busy far past any time limit.
    if np.diff(sp.csr_array(matrix).indptr).max(initial=0) > 2 * _CORE:
        untied = weights if weights.any() else -np.random.default_rng(0).random(len(weights))
        relaxed = _relaxation(untied, matrix, limits, sizes, seconds)
        found = within(_core(relaxed, binary > 0))[0] if relaxed.status == 0 else None
        if found is not None or relaxed.status == 2 or not patient:
            return found, relaxed.status == 2
    return within(Bounds(0, 1))


def multipliers_for_all_sizes(weights: Floats, matrix: Sparse, limits: Floats, sizes: range, seconds: float) -> Floats:
    return _scale(weights) * _duals(_relaxation(weights, matrix, limits, sizes, seconds), len(limits))


def beyond_budget(weights: Floats, budget: int) -> Floats:
    """Less the first weight that the budget leaves out.

    The simplex method starts with every column that pays, and drops them in a time that is quadratic in their number.
    """
    return weights - np.sort(weights)[-min(budget + 1, len(weights))]


def _duals(result: OptimizeResult, rows: int) -> Floats:
    return np.maximum(-result.ineqlin.marginals, 0) if result.status == 0 else np.zeros(rows)


def _scale(weights: Floats) -> float:
    return max(float(np.abs(weights).max()), 1e-9)


def _relaxation(weights: Floats, matrix: Sparse, limits: Floats, sizes: range, seconds: float) -> OptimizeResult:
    """A last column, of weight 0, makes up the largest size."""
    count, columns = len(weights), matrix.shape[1]
    counted = np.append(np.arange(columns) < count, True)
    # The last column competes for the budget once for each size.
    margins = beyond_budget(np.append(weights, np.zeros(len(sizes))), sizes[-1])
    objective = np.zeros(columns + 1)
    objective[counted] = -margins[: count + 1] / _scale(weights)
    return linprog(
        objective,
        A_ub=sp.hstack([matrix, sp.csr_array((len(limits), 1))], format="csr"),
        b_ub=limits,
        A_eq=sp.csr_array(counted[None, :].astype(float)),
        b_eq=[sizes[-1]],
        bounds=np.column_stack([np.zeros(columns + 1), np.append(np.ones(columns), len(sizes) - 1)]),
        options={"presolve": False, "time_limit": max(seconds, 0.5)},
    )


def _core(relaxed: OptimizeResult, binary: Flags) -> Bounds:
    """Fixes all candidates but those of which the relaxation is least sure."""
    point, sureness = relaxed.x[:-1], np.abs(relaxed.lower.marginals + relaxed.upper.marginals)
    rounded = point.round()
    fixed = binary & (np.abs(point - rounded) < 1e-6)
    for side in (0, 1):
        settled = np.flatnonzero(fixed & (rounded == side))
        fixed[settled[np.argsort(sureness[settled], kind="stable")[: _CORE // 2]]] = False
    return Bounds(np.where(fixed, rounded, 0), np.where(fixed, rounded, 1))
