"""Side constraints as an integer program in small whole numbers, in which no tolerance can hide a unit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.constraints.highs import Outcome, Program
from pmuplace.ddf.constraints.knapsack import Knapsack
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import SAFE_WEIGHT, SideConstraints
from pmuplace.ddf.constraints.steering import LONG_ROW
from pmuplace.ddf.runtime.clock import Clock

_SAFE_COST, _MOST_LIFT = 100_000_000, 0.3


class ExactProgram:
    """It admits every allowed selection that was not forbidden, and others until it is told why not.

    Long rows and rows of prices wait until a solution breaks them: most never bind, and they spoil the presolve.

    Attributes:
        upper: by column, in Python's integers. The caller may lower it.
    """

    def __init__(self, constraints: SideConstraints, count: int) -> None:
        self._constraints, self._count = constraints, count
        self._whole = np.arange(constraints.width) < count
        self._whole[constraints.whole_helpers] = True
        self._program = Program(np.ones(constraints.width), self._whole)
        self.upper: Any = np.ones(constraints.width, object)
        self._carries: list[tuple[Floats, int, int]] = []
        given = constraints.given
        self._has_large_rows = False
        self._waiting = ~constraints.plain | (np.diff(given.matrix.indptr) > LONG_ROW)
        self._add(given.subset(np.flatnonzero(~self._waiting)))
        self._learned = 0

    def solve(self, costs: Any, clock: Clock, start: Ints | None, enough: float | None = None) -> Outcome:
        """With `enough`, it stops at the first solution that costs no more."""
        learned = self._constraints.learned
        self._add(learned.subset(slice(self._learned, None)).coarsened())
        self._learned = learned.count
        self._program.restrict(np.zeros(len(self.upper)), self.upper.astype(float))
        point = None if start is None else self._point(start)
        target = {} if enough is None else {"objective_target": enough + 0.5}
        # A point that is whole within the tolerance must cost what its rounding does, to a tenth of a unit.
        tolerance = min(1e-6, 0.1 / max(costs.max(), 1))
        settings = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.4, "mip_feasibility_tolerance": tolerance, **target}
        # With whole costs HiGHS prunes within its tolerance of a unit less, which the rounding of a large sum exceeds.
        lifts = (np.sin(np.arange(len(costs)) + 1.0) ** 2 * (costs > 0)).astype(float) * (costs.max() > SAFE_WEIGHT)
        lifts *= _MOST_LIFT / max(lifts @ self.upper.astype(float), 1)
        outcome = self._program.solve(costs.astype(float) + lifts, clock, point, **settings)
        return replace(outcome, bound=outcome.bound - _MOST_LIFT * lifts.any())

    @property
    def safe_cost(self) -> int:
        """The largest that `solve` takes. The tight tolerance of a large one suits rows of ones only."""
        return SAFE_WEIGHT * 10 if self._has_large_rows else _SAFE_COST

    def enforce(self, rows: Ints) -> bool:
        """Whether any of these was not in force."""
        constraints, fresh = self._constraints, rows[self._waiting[rows]]
        self._waiting[fresh] = False
        for row in fresh.tolist():
            if constraints.plain[row]:
                self._add(constraints.given.subset(np.array([row])))
            elif self._whole[constraints.given.matrix[[row]].indices].all():
                self._add_digits(constraints.knapsack(row))
            else:
                self._add(constraints.relaxed.subset(np.array([row])).tightened(self._count).coarsened())
        return bool(len(fresh))

    def keep_size(self, sizes: range) -> None:
        self._program.add_rows(np.ones((1, self._count)), [sizes[-1]], [sizes[0]])

    def forbid(self, selection: Ints) -> None:
        """This one selection, and no other."""
        signs = np.where(np.isin(np.arange(self._count), selection), 1.0, -1.0)
        self._program.add_rows(signs[None, :], [len(selection) - 1])

    def carry(self, weights: Any, limit: int, step: int) -> int:
        """Adds weights @ z <= limit + step · t, and returns the column of the whole number t >= 0."""
        row, column, self._has_large_rows = weights.astype(float), self._program.add_whole_column(), True
        self._carries.append((row, limit, step))
        most = int(np.maximum(weights, 0) @ self.upper[: len(row)])
        self.upper = np.append(self.upper, np.array([max(-((limit - most) // step), 0)], object))
        self._program.add_rows(sp.csr_array(np.append(np.pad(row, (0, column - len(row))), -step)[None, :]), [limit])
        return column

    def _add_digits(self, knapsack: Knapsack) -> None:
        """As in long addition: a row for each digit, which hands its excess on to the next."""
        weights, limit, self._has_large_rows = knapsack.by_column(len(self.upper)), knapsack.limit, True
        self.upper[weights > limit - np.minimum(weights, 0).sum()] = 0
        weights[self.upper == 0], carried = 0, None
        while True:
            last = np.abs(weights).max() <= SAFE_WEIGHT
            digits = np.zeros(len(self.upper), object)
            digits[: len(weights)] = weights if last else weights % SAFE_WEIGHT
            if carried is not None:
                digits[carried] = 1
            if last:
                self._program.add_rows(digits.astype(float)[None, :], [float(max(limit, -(10**15)))])
                return
            carried = self.carry(digits, limit % SAFE_WEIGHT, SAFE_WEIGHT)
            weights, limit = weights // SAFE_WEIGHT, limit // SAFE_WEIGHT

    def _point(self, selection: Ints) -> Floats:
        point = self._constraints.point(selection)
        for row, limit, step in self._carries:
            point = np.append(point, max(math.ceil((row @ point[: len(row)] - limit) / step), 0))
        return point

    def _add(self, rows: Rows) -> None:
        if rows.count:
            self._program.add_rows(rows.matrix, rows.limits)
