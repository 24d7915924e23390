"""The fewest or the cheapest new PMUs that keep some rules."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.constraints import Cheapest, Improver, NothingAllowedError, cheapest
from pmuplace.ddf.runtime import Clock, interrupted
from pmuplace.ddf.solver import Underway
from pmuplace.ddf.status import why_stopped
from pmuplace.errors import require_choice, require_number
from pmuplace.planning.certificate import MINIMISED, Certificate, Measure
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.aims import Minimise
from pmuplace.planning.inputs.keywords import Listener
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.conflicts import conflict
from pmuplace.planning.rules.cost import cost_rule
from pmuplace.planning.rules.engine_form import for_engine, price_of
from pmuplace.planning.rules.linear_rule import LinearRule, total
from pmuplace.planning.rules.locations import area_rules


@dataclass(frozen=True, eq=False)
class CheapestPlan:
    """`value` and `lower_bound` are counts or costs."""

    parts: Ints
    minimised: Minimise
    value: Fraction
    lower_bound: Fraction
    nodes: int

    @property
    def certificate(self) -> Certificate:
        return exact_certificate(MINIMISED[self.minimised], self.value, self.lower_bound)


def exact_certificate(measure: Measure, value: Fraction | float, bound: Fraction | float) -> Certificate:
    """Of a search that has just ended, and that nothing but time or a signal ends early."""
    stopped = why_stopped(interrupted=interrupted(), proving=True, gap_reached=False, out_of_time=True)
    return Certificate(measure=measure, value=value, bound=bound, stopped=stopped)


@dataclass(frozen=True, kw_only=True)
class CheapestProgress(Underway):
    """The least count or cost lies between `lower_bound` and `value`, which `upper_bound` repeats."""

    minimised: Minimise
    lower_bound: float


class LeastSum(NamedTuple):
    """`value` is the sum of an objective's prices over the `parts`."""

    parts: Ints
    value: Fraction
    lower_bound: Fraction
    nodes: int


def least_sum(
    objective: LinearRule,
    rules: Sequence[LinearRule],
    candidates: Candidates,
    clock: Clock,
    improve: Improver | None = None,
    start: Ints | None = None,
    progress: Callable[[LeastSum], None] | None = None,
) -> LeastSum:
    constraints = for_engine([objective, *rules], candidates)
    begun = None if start is None else candidates.within(start)
    paid = price_of(objective, np.flatnonzero(candidates.taken))
    unit = constraints.knapsack(0).unit

    def whole(found: Cheapest) -> LeastSum:
        value = paid + unit * found.cost
        bound = paid + unit * found.lower_bound
        return LeastSum(candidates.parts(found.selection), value, bound, found.nodes)

    listener = (lambda found: progress(whole(found))) if progress else None
    return whole(cheapest(constraints, candidates.count, clock, 0, improve=improve, start=begun, progress=listener))


class CountOrCost:
    """By default it minimises the cost where the rules give any.

    Attributes:
        objective: the count or the cost.
        rules: all but the objective.
        named: those that a conflict may name.
    """

    def __init__(
        self, study: Study, needs: list[LinearRule], minimise: Minimise | None, cost_limit: float | None
    ) -> None:
        self._study = study
        siting = study.siting
        self.minimise: Minimise = minimise or ("count" if np.isnan(siting.cost).all() else "cost")
        require_choice(self.minimise, ("count", "cost"), "objective")
        if cost_limit is not None:
            require_number(cost_limit, "The cost limit", zero_allowed=True)
        priced = [cost_rule(study, cost_limit)] if cost_limit is not None or self.minimise == "cost" else []
        by_area = area_rules(study)
        self.is_priced = bool(priced)
        self.limits = [] if cost_limit is None else list(priced)
        self.named = [*needs, *self.limits, *by_area]
        self.objective = priced.pop() if self.minimise == "cost" else total("the count", (1 * siting.counted).tolist())
        self.rules = [*priced, *by_area, *needs]

    def solve(
        self,
        candidates: Candidates,
        clock: Clock,
        improve: Improver | None = None,
        start: Ints | None = None,
        progress: Listener = None,
    ) -> CheapestPlan:
        """Raises NothingAllowedError, without a message, where no choice among these candidates will do."""
        self.require_eligible()
        listener = self.telling(progress, clock)
        parts, value, bound, nodes = least_sum(self.objective, self.rules, candidates, clock, improve, start, listener)
        return CheapestPlan(parts, self.minimise, value, bound, nodes)

    def rough_prices(self, candidates: Candidates) -> Floats:
        """What each adds to the objective by itself, to steer a heuristic."""
        alone = for_engine([self.objective], candidates)
        return alone.given.matrix[[0]].toarray()[0, : candidates.count]

    def telling(self, progress: Listener, clock: Clock) -> Callable[[LeastSum], None] | None:
        """A listener for `least_sum`, where that minimises the objective."""

        def as_progress(found: LeastSum) -> CheapestProgress:
            return CheapestProgress(
                selected=tuple(found.parts.tolist()),
                minimised=self.minimise,
                value=(value := money.as_float(found.value)),
                upper_bound=value,
                lower_bound=money.rounded_down(found.lower_bound),
                seconds=clock.elapsed,
                nodes=found.nodes,
            )

        return (lambda found: progress(as_progress(found))) if progress else None

    def require_eligible(self) -> None:
        if (self._study.siting.required & ~self._study.siting.eligible).any():
            raise NothingAllowedError

    def conflict(self) -> NothingAllowedError:
        return conflict(self._study, self.named)

    def value_of(self, parts: Ints) -> Fraction:
        siting = self._study.siting
        return siting.exact_cost(parts) if self.minimise == "cost" else Fraction(siting.count(parts))
