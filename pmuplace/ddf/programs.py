"""The linear and integer programs of side constraints, on HiGHS. No bound rests on their accuracy."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from pmuplace.arrays import Floats, Ints, Sparse

# Past this many times the objective's range, a violated constraint is bought off instead.
_PENALTY = 1e4


def multipliers(objective: Floats, matrix: Sparse, limits: Floats, balance: Sparse, totals: Floats) -> Floats:
    """The duals of matrix @ z <= limits, maximising over z in [0, 1] with balance @ z = totals.

    Where there is no such z they come out huge, and so drive a Lagrangian bound far down.
    """
    scale = max(float(np.abs(objective).max()), 1e-9)
    result = linprog(
        np.append(-objective / scale, _PENALTY),
        A_ub=sp.hstack([matrix, np.full((len(limits), 1), -1.0)], format="csr"),
        b_ub=limits,
        A_eq=sp.hstack([balance, sp.csr_array((len(totals), 1))], format="csr"),
        b_eq=totals,
        bounds=np.column_stack([np.zeros(len(objective) + 1), np.append(np.ones(len(objective)), np.inf)]),
        options={"presolve": False},
    )
    return scale * np.maximum(-result.ineqlin.marginals, 0) if result.status == 0 else np.zeros(len(limits))


def heaviest(
    weights: Floats, matrix: Sparse, limits: Floats, sizes: range, seconds: float, *, patient: bool = False
) -> tuple[Ints | None, bool]:
    """A selection of about the largest weight, if one is found; and whether there is proven to be none.

    Columns beyond the weights are helpers.
    """
    binary = (np.arange(matrix.shape[1]) < len(weights)).astype(float)
    objective = np.zeros(len(binary))
    objective[: len(weights)] = -weights / max(float(np.abs(weights).max()), 1e-9)
    rows = [LinearConstraint(binary, sizes[0], sizes[-1])]
    rows += [LinearConstraint(matrix, ub=limits)] if len(limits) else []
    options = {"time_limit": max(seconds, 0.05), "mip_rel_gap": 0.02} | ({} if patient else {"node_limit": 20})
    result = milp(objective, integrality=binary, bounds=Bounds(0, 1), constraints=rows, options=options)
    return None if result.x is None else np.flatnonzero(result.x[: len(weights)] > 0.5), result.status == 2
