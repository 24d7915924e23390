"""The smallest or the cheapest allowed selection, proven to the unit however wide the prices range.

Prices with more digits than HiGHS can be trusted with are settled from the leading ones down. With c = g·q + r, and
q·z >= m proven for every selection, c·z = g·m + g·t + r·z for the whole number t = q·z - m. That objective has
smaller numbers than c, and is treated in the same way.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.constraints.exact_program import ExactProgram
from pmuplace.ddf.constraints.knapsack import Knapsack
from pmuplace.ddf.constraints.repair import filled, repaired
from pmuplace.ddf.constraints.side_constraints import SAFE_WEIGHT, NotFoundError, NothingAllowedError, SideConstraints
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.runtime.signals import ask_to_stop, interrupted
from pmuplace.logs import Log

_log = Log(__name__)
# Past the time limit: to find a first selection at all, and to mend the last one.
_FIRST_OVERTIME, _LAST_OVERTIME = 1.2, 0.8
_REPAIRING_SHARE = 0.25  # of the time
# From a selection that may break the requirements to one that is more likely to keep them.
Improver: TypeAlias = Callable[[Ints, Clock], Ints]


@dataclass(frozen=True, eq=False)
class Cheapest:
    """No allowed selection costs less than `lower_bound`. Both are in the objective's units."""

    selection: Ints
    cost: int
    lower_bound: int
    nodes: int


@_log.phase("Finding the fewest or cheapest")
def cheapest(
    constraints: SideConstraints,
    count: int,
    clock: Clock,
    row: int | None = None,
    *,
    improve: Improver | None = None,
    start: Ints | None = None,
    progress: Callable[[Cheapest], None] | None = None,
) -> Cheapest:
    """Minimises the number selected, or the left side of this row of prices.

    `progress` hears of every better selection or bound.

    Raises:
        NothingAllowedError: where it is proven that there is no allowed selection.
        NotFoundError: where the time ran out before there was one.
    """
    descent = _Descent(constraints, count, range(count + 1), row, clock, False, improve)
    descent.progress = progress
    return descent.run(start)


@_log.phase("Finding an allowed plan", quiet=True)
def any_allowed(
    constraints: SideConstraints,
    count: int,
    sizes: range,
    start: Ints | None = None,
    merits: Floats | None = None,
    clock: Clock | None = None,
    improve: Improver | None = None,
) -> Ints:
    """Raises as `cheapest` does. A row of prices steers the search, or else the size; `merits` fill a small one up."""
    given, whole = constraints.given, [*range(count), *constraints.whole_helpers]
    prices = ~constraints.plain & (given.sums(given.matrix.data < 0) == 0)
    prices &= given.sums(~np.isin(given.matrix.indices, whole)) == 0
    row = int(prices.argmax()) if prices.any() else None
    descent = _Descent(constraints, count, sizes, row, clock or Clock(overtime=_FIRST_OVERTIME), True, improve)
    if merits is not None and row is None:
        descent.fillers = np.argsort(-merits, kind="stable")
    return descent.run(start).selection


class _Descent:
    def __init__(
        self,
        constraints: SideConstraints,
        count: int,
        sizes: range,
        row: int | None,
        clock: Clock,
        any_will_do: bool,
        improve: Improver | None,
    ) -> None:
        self._constraints, self._count, self._sizes, self._row = constraints, count, sizes, row
        self._clock, self._any_will_do, self._improve = clock, any_will_do, improve
        counting = Knapsack(np.arange(count), np.ones(count, object), sizes[-1])
        self._objective = counting if row is None else constraints.knapsack(row)
        self._prices = self._objective.by_column(constraints.width)[:count].astype(float)
        self.fillers = np.argsort(self._prices, kind="stable")
        self.progress: Callable[[Cheapest], None] | None = None
        self._best: Ints | None = None
        # Until there is a best selection, the cost is the least that the limit forbids.
        self._cost, self._lower_bound, self._nodes = self._objective.limit + 1, 0, 0
        self._rounds = 0
        self._size_kept, self._repairing_seconds = False, 0.0

    def run(self, start: Ints | None) -> Cheapest:
        with suppress(TimeoutError):
            for selection in (start, np.empty(0, int)):
                if selection is not None and self._best is None:
                    self._offer(selection)
            if not self._count:
                self._lower_bound = self._cost  # the empty selection is the only one
        with suppress(TimeoutError):
            if not self._finished and not (self._best is not None and self._clock.expired):
                self._descend(ExactProgram(self._constraints, self._count))
        if self._best is not None:
            return self._so_far(self._best)
        if self._finished:
            raise NothingAllowedError("No selection satisfies the budget and the constraints together.")
        if interrupted():
            raise NotFoundError("The search was stopped before it had found anything that the rules allow.")
        if self._working_clock.expired:
            raise NotFoundError("No allowed selection was found in time. Raise the time limit, or ease the rules.")
        raise RuntimeError("HiGHS ended without an answer, and with time to spare.")

    def _so_far(self, best: Ints) -> Cheapest:
        return Cheapest(best, self._cost, min(self._lower_bound, self._cost), self._nodes)

    def _tell(self) -> None:
        if self.progress and self._best is not None:
            try:
                self.progress(self._so_far(self._best))
            except KeyboardInterrupt:  # the listener's way to end a search
                ask_to_stop()

    @property
    def _finished(self) -> bool:
        return self._lower_bound >= self._cost or (self._any_will_do and self._best is not None)

    @property
    def _working_clock(self) -> Clock:
        return Clock(overtime=_FIRST_OVERTIME) if self._best is None and not self._any_will_do else self._clock

    @property
    def _checking_clock(self) -> Clock:
        if self._best is None:
            return Clock(overtime=self._working_clock.overtime + 0.3)
        # Requirements that need an improver are too dear to mend in the time that could be added.
        return Clock(overtime=0.0 if self._improve else _LAST_OVERTIME)

    def _descend(self, program: ExactProgram) -> None:
        """Every selection in the program costs paid + costs @ z, at the least z that fits it."""
        costs, paid = self._objective.by_column(self._constraints.width), 0
        while not self._finished:
            costs = np.append(costs, np.zeros(len(program.upper) - len(costs), object))
            dear = np.flatnonzero(costs > 0)
            most = self._cost - (self._best is None) - paid
            program.upper[dear] = np.minimum(program.upper[dear], most // costs[dear])
            costs[program.upper == 0] = 0
            unit = math.gcd(*costs) or 1
            if is_last := costs.max() // unit <= program.safe_cost:
                if self._settle(program, costs // unit, paid, unit, is_last) is None:
                    return
                continue
            unit = -(-costs.max() // SAFE_WEIGHT)
            if (least := self._settle(program, costs // unit, paid, unit, is_last)) is None:
                return
            column = program.carry(costs // unit, least, 1)
            costs = np.append(costs % unit, np.zeros(len(program.upper) - len(costs), object))
            costs[column], paid = unit, paid + unit * least

    def _settle(self, program: ExactProgram, costs: Any, paid: int, unit: int, is_last: bool) -> int | None:
        """A proven least value of these costs. None where the search is over."""
        while not (self._finished or self._working_clock.expired):
            if costs.max() > program.safe_cost:
                return 0
            costs = np.append(costs, np.zeros(len(program.upper) - len(costs), object))
            enough = (self._cost - 1 - paid) // unit if self._any_will_do and is_last else None
            outcome = program.solve(costs, self._working_clock, self._best, enough)
            self._nodes += outcome.nodes
            self._rounds += 1
            cuts = self._constraints.learned.count
            _log.note("HiGHS round %d: nodes %d, cuts so far %d", self._rounds, outcome.nodes, cuts)
            if outcome.infeasible:
                self._lower_bound = self._cost
                return None
            least = math.ceil(max(outcome.bound, 0) - 0.01)
            self._lower_bound = max(self._lower_bound, paid + unit * least)
            self._tell()
            if outcome.point is None:
                return None
            found = np.flatnonzero(outcome.point[: self._count] > 0.5)
            self._offer(found)
            if not self._finished and not self._cut_off(program, found):
                if outcome.solved and not is_last:
                    return least
                if outcome.solved or enough is not None:
                    # HiGHS valued it otherwise than exact arithmetic does. It is counted, and the rest is searched.
                    program.forbid(found)
        return None

    def _cut_off(self, program: ExactProgram, selection: Ints) -> bool:
        """Whether it breaks anything but the objective's own limit. The program then learns of it."""
        constraints, point = self._constraints, self._constraints.point(selection)
        broken = np.array([row for row in constraints.broken_rows(point) if row != self._row], int)
        too_many = len(selection) > self._sizes[-1] and self._row is not None
        if (too_many or len(selection) < self._sizes[0]) and not self._size_kept:
            program.keep_size(self._sizes)
            self._size_kept = True
        elif len(broken):
            if not program.enforce(broken):
                program.forbid(selection)
        elif constraints.meets_requirements(selection, self._checking_clock):
            return False
        elif not (constraints.learned.matrix @ point > constraints.learned.limits + 1e-4).any():
            program.forbid(selection)
        return True

    @_log.phase("Checks, cuts and repairs", quiet=True)
    def _offer(self, selection: Ints) -> None:
        """As it is if it meets the requirements. Otherwise repaired, as long as repairs take little of the time."""
        constraints, clock = self._constraints, self._checking_clock
        if self._keep(selection):
            return
        begun, needed = self._clock.elapsed, self._best is None and not self._any_will_do
        if not (needed or self._clock.expired or self._repairing_seconds <= _REPAIRING_SHARE * begun):
            return
        patience = clock if needed or not self._improve else Clock(max(_REPAIRING_SHARE * begun, 0.1), clock.overtime)
        if self._improve:
            selection = self._improve(selection, self._working_clock.share(0.4) if needed else patience)
        if self._improve and self._any_will_do:
            self._keep(selection)
        elif (whole := repaired(constraints, selection, self._prices, clock, patience, self._sizes[-1])) is not None:
            self._keep(whole)
        self._repairing_seconds += self._clock.elapsed - begun

    def _keep(self, selection: Ints) -> bool:
        """If it is the best so far. Whether it keeps all but the limits of the objective and the size."""
        constraints = self._constraints
        if set(constraints.broken_rows(constraints.point(selection)).tolist()) - {self._row}:
            return False
        if not constraints.meets_requirements(selection, self._checking_clock):
            return False
        if len(selection) < self._sizes[0]:
            selection = filled(constraints, selection, self.fillers, self._sizes[0])
        point = constraints.point(selection)
        cost = self._objective.total(point)
        if cost < self._cost and len(selection) in self._sizes and not len(constraints.broken_rows(point)):
            self._best, self._cost = selection, cost
            self._tell()
        return True
