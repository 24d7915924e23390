"""The fewest or the cheapest new PMUs that meet a need, under the site rules."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.constraints import Cheapest, Improver, NothingAllowedError, cheapest
from pmuplace.ddf.options import Status
from pmuplace.ddf.runtime import Clock, interrupted
from pmuplace.ddf.solver import Underway
from pmuplace.errors import require_choice, require_number
from pmuplace.planning.choosing import rulebook
from pmuplace.planning.choosing.candidates import Candidates
from pmuplace.planning.choosing.conditions import Condition, cost_condition, regional_conditions, total
from pmuplace.planning.choosing.observability import Survive
from pmuplace.planning.study import money
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.results import Effect
from pmuplace.planning.study.settings import Listener

Minimise = Literal["count", "cost"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Covered(Effect):
    """The fewest or the cheapest new PMUs that meet a need.

    Attributes:
        count: of the new PMUs, or of their substations where whole ones are equipped.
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

    parts: Ints
    minimised: Minimise
    value: Fraction
    lower_bound: Fraction
    nodes: int

    def fields(self, study: Study) -> dict[str, Any]:
        """Those that the results of such questions share."""
        proven, gap = self.lower_bound == self.value, money.as_float(self.value - self.lower_bound)
        return {
            "count": study.siting.count(self.parts),
            "minimised": self.minimised,
            "lower_bound": money.as_float(self.value) if proven else _rounded_down(self.lower_bound),
            "gap": gap,
            "status": "optimal" if proven else "interrupted" if interrupted() else "time_limit",
            "nodes": self.nodes,
        }


@dataclass(frozen=True, kw_only=True)
class CoverProgress(Underway):
    """The least count or cost lies between `lower_bound` and `value`, which `upper_bound` repeats."""

    minimised: Minimise
    lower_bound: float


class Least(NamedTuple):
    """`value` is the sum of an objective's prices over the `parts`."""

    parts: Ints
    value: Fraction
    lower_bound: Fraction
    nodes: int


def least(
    objective: Condition,
    conditions: Sequence[Condition],
    candidates: Candidates,
    clock: Clock,
    improve: Improver | None = None,
    start: Ints | None = None,
    progress: Callable[[Least], None] | None = None,
) -> Least:
    constraints = rulebook.for_engine([objective, *conditions], candidates)
    begun = None if start is None else candidates.within(start)
    paid, unit = rulebook.price_of(objective, np.flatnonzero(candidates.taken)), constraints.knapsack(0).unit

    def whole(found: Cheapest) -> Least:
        value, bound = paid + unit * found.cost, paid + unit * found.lower_bound
        return Least(candidates.parts(found.selection), value, bound, found.nodes)

    listener = (lambda found: progress(whole(found))) if progress else None
    return whole(cheapest(constraints, candidates.count, clock, 0, improve=improve, start=begun, progress=listener))


class Covering:
    """By default it minimises the cost where the rules give any.

    Attributes:
        objective: the count or the cost.
        conditions: all but the objective.
    """

    def __init__(
        self, study: Study, needs: list[Condition], minimise: Minimise | None, cost_limit: float | None
    ) -> None:
        self._study, siting = study, study.siting
        self.minimise: Minimise = minimise or ("count" if np.isnan(siting.cost).all() else "cost")
        require_choice(self.minimise, ("count", "cost"), "objective")
        if cost_limit is not None:
            require_number(cost_limit, "The cost limit", zero_allowed=True)
        priced = [cost_condition(study, cost_limit)] if cost_limit is not None or self.minimise == "cost" else []
        regional = regional_conditions(study)
        self.is_priced, self.limits = bool(priced), priced[: cost_limit is not None]
        self.named = [*needs, *self.limits, *regional]
        self.objective = priced.pop() if self.minimise == "cost" else total("the count", (1 * siting.counted).tolist())
        self.conditions = [*priced, *regional, *needs]

    def solve(
        self,
        candidates: Candidates,
        clock: Clock,
        improve: Improver | None = None,
        start: Ints | None = None,
        progress: Listener = None,
    ) -> Cover:
        """Raises NothingAllowedError, without a message, where no choice among these candidates will do."""
        self.require_eligible()
        listener = self.telling(progress, clock)
        parts, value, bound, nodes = least(self.objective, self.conditions, candidates, clock, improve, start, listener)
        return Cover(parts, self.minimise, value, bound, nodes)

    def rough_prices(self, candidates: Candidates) -> Floats:
        """What each adds to the objective by itself, to steer a heuristic."""
        alone = rulebook.for_engine([self.objective], candidates)
        return alone.given.matrix[[0]].toarray()[0, : candidates.count]

    def telling(self, progress: Listener, clock: Clock) -> Callable[[Least], None] | None:
        """A listener for `least`, where that minimises the objective."""

        def as_progress(found: Least) -> CoverProgress:
            return CoverProgress(
                selected=tuple(found.parts.tolist()),
                minimised=self.minimise,
                value=(value := money.as_float(found.value)),
                upper_bound=value,
                lower_bound=_rounded_down(found.lower_bound),
                seconds=clock.elapsed,
                nodes=found.nodes,
            )

        return (lambda found: progress(as_progress(found))) if progress else None

    def require_eligible(self) -> None:
        if (self._study.siting.required & ~self._study.siting.eligible).any():
            raise NothingAllowedError

    def conflict(self) -> NothingAllowedError:
        return rulebook.conflict(self._study, self.named)

    def value_of(self, parts: Ints) -> Fraction:
        siting = self._study.siting
        return siting.exact_cost(parts) if self.minimise == "cost" else Fraction(siting.count(parts))


def _rounded_down(bound: Fraction) -> float:
    return -money.as_float(-bound) + 0.0
