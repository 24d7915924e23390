"""The fewest or the cheapest new PMUs that meet a need, under the site rules."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.constraints import Cheapest, Improver, NothingAllowedError, cheapest
from pmuplace.ddf.options import Status
from pmuplace.ddf.runtime import Clock, interrupted
from pmuplace.errors import require_choice, require_number
from pmuplace.planning.choosing import rulebook
from pmuplace.planning.choosing.conditions import Condition, area_conditions, cost_condition, status_conditions
from pmuplace.planning.choosing.observability import Survive
from pmuplace.planning.study import money
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.results import Effect

Minimise = Literal["count", "cost"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Covered(Effect):
    """The fewest or the cheapest new PMUs that meet a need.

    Attributes:
        minimised: `count` or `cost`.
        lower_bound: no such placement has a smaller count or cost.
        gap: the count or cost less `lower_bound`.
        survive: the single outage that the need is met after: `pmu`, `line` or None.
    """

    count: int
    minimised: Minimise
    lower_bound: float
    gap: float
    status: Status
    seconds: float
    nodes: int
    survive: Survive | None
    cost_limit: float | None


@dataclass(frozen=True, eq=False)
class Cover:
    """`value` and `lower_bound` are counts or costs."""

    buses: Ints
    minimised: Minimise
    value: Fraction
    lower_bound: Fraction
    nodes: int

    def fields(self) -> dict[str, Any]:
        """Those that the results of such questions share."""
        proven, gap = self.lower_bound == self.value, money.as_float(self.value - self.lower_bound)
        return {
            "count": len(self.buses),
            "minimised": self.minimised,
            "lower_bound": money.as_float(self.value) if proven else -money.as_float(-self.lower_bound) + 0.0,
            "gap": gap,
            "status": "optimal" if proven else "interrupted" if interrupted() else "time_limit",
            "nodes": self.nodes,
        }


class Covering:
    """By default it minimises the cost where the rules give any."""

    def __init__(
        self, study: Study, needs: list[Condition], minimise: Minimise | None, cost_limit: float | None
    ) -> None:
        self._study, self._taken, self._free = study, study.siting.required, np.flatnonzero(study.open)
        self._minimise: Minimise = minimise or ("count" if np.isnan(study.siting.cost).all() else "cost")
        require_choice(self._minimise, ("count", "cost"), "objective")
        if cost_limit is not None:
            require_number(cost_limit, "The cost limit", zero_allowed=True)
        priced = [cost_condition(study, cost_limit)] if cost_limit is not None or self._minimise == "cost" else []
        areas = area_conditions(study)
        self._named = [*needs, *priced[: cost_limit is not None], *areas, *status_conditions(study)]
        self._constraints = rulebook.for_engine([*priced, *areas, *needs], self._taken, self._free)
        self._paid, self._unit = Fraction(int(self._taken.sum())), Fraction(1)
        if self._minimise == "cost" and (prices := priced[0].prices):
            self._paid = sum((prices[bus] for bus in np.flatnonzero(self._taken)), Fraction())
            self._unit = self._constraints.knapsack(0).unit

    def solve(self, clock: Clock, improve: Improver | None = None) -> Cover:
        try:
            if (self._taken & ~self._study.eligible).any():
                raise NothingAllowedError
            row = 0 if self._minimise == "cost" else None
            return self._in_buses(cheapest(self._constraints, len(self._free), clock, row, improve=improve))
        except NothingAllowedError:
            raise rulebook.conflict(self._named, len(self._taken)) from None

    def value_of(self, buses: Ints) -> Fraction:
        return self._study.siting.exact_cost(buses) if self._minimise == "cost" else Fraction(len(buses))

    def _in_buses(self, found: Cheapest) -> Cover:
        buses = np.union1d(np.flatnonzero(self._taken), self._free[found.selection])
        value, lower_bound = (self._paid + self._unit * units for units in (found.cost, found.lower_bound))
        return Cover(buses, self._minimise, value, lower_bound, found.nodes)
