"""The classic question: the fewest or cheapest PMUs that observe every bus."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Unpack

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

from pmuplace.arrays import Flags, Floats, Sparse
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.constraints import Constraints
from pmuplace.ddf.numerics import engine_running
from pmuplace.ddf.options import Options
from pmuplace.ddf.solution import Status
from pmuplace.errors import InputError, require_choice, require_number
from pmuplace.planning import conditions
from pmuplace.planning.conditions import Condition
from pmuplace.planning.results import Context, Effect, Result
from pmuplace.planning.settings import Settings, prepare
from pmuplace.planning.study import Study
from pmuplace.sensing.blind_spots import BlindSpot, Checker

Survive = Literal["pmu", "line"]
Minimise = Literal["count", "cost"]
# Past the time limit, each further round only has to mend the last placement.
_MENDING_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Observation(Context, Effect, Result):
    """New PMUs with which every bus is observed. A rank test has confirmed it, for every outage asked for.

    Attributes:
        minimised: `count` or `cost`.
        lower_bound: no such placement has a smaller count or cost.
        gap: the count or cost less `lower_bound`.
        survive: the single outage that observability outlasts: `pmu`, `line` or None.
    """

    command: str = "observe"
    count: int
    minimised: Minimise
    lower_bound: float
    gap: float
    status: Status
    seconds: float
    nodes: int
    survive: Survive | None
    cost_limit: float | None


def observe(
    case: object,
    *,
    survive: Survive | None = None,
    minimise: Minimise | None = None,
    cost_limit: float | None = None,
    **settings: Unpack[Settings],
) -> Observation:
    """The fewest new PMUs that observe every bus; or the cheapest, by default where the rules give costs.

    `survive` asks for that also after the loss of any one `pmu` or any one `line`. The other arguments
    are those of `place`; of the search's, only the time limit applies.
    """
    study, options, _ = prepare(case, settings)
    return observe_in(study, options, survive, minimise, cost_limit)


def observe_in(
    study: Study, options: Options, survive: Survive | None, minimise: Minimise | None, cost_limit: float | None
) -> Observation:
    minimise = minimise or ("count" if np.isnan(study.siting.cost).all() else "cost")
    require_choice(minimise, ("count", "cost"), "objective")
    if survive is not None:
        require_choice(survive, ("pmu", "line"), "outage to survive")
    if cost_limit is not None:
        require_number(cost_limit, "The cost limit", zero_allowed=True)
    clock = Clock(options.time_limit)
    cover = _Cover(study, survive, minimise, cost_limit)
    with engine_running():
        new, interrupted = cover.solve(clock)
    seconds, effect = clock.elapsed, study.effect(np.flatnonzero(new))
    value = cover.value(new)
    proven = value - cover.lower_bound <= 1e-6 * cover.unit
    return Observation(
        **effect,
        gain=study.gain(np.flatnonzero(new)),
        count=int(new.sum()),
        minimised=minimise,
        lower_bound=value if proven else cover.lower_bound,
        gap=0.0 if proven else value - cover.lower_bound,
        status="optimal" if proven else "interrupted" if interrupted else "time_limit",
        seconds=seconds,
        nodes=cover.nodes,
        survive=survive,
        cost_limit=cost_limit,
        **study.context(options),
    )


class _Cover:
    """An integer program that gains a row for every blind spot that the rank test finds in its answer."""

    def __init__(self, study: Study, survive: Survive | None, minimise: Minimise, cost_limit: float | None) -> None:
        self._study, self._survive, self._counting = study, survive, minimise == "count"
        self._checker = Checker(study.topology)
        self._rules = [*conditions.area_conditions(study), *conditions.status_conditions(study)]
        self._objective: Floats = np.ones(study.grid.bus_count)
        if cost_limit is not None or not self._counting:
            cost = conditions.cost_condition(study, 0 if cost_limit is None else cost_limit)
            prices = conditions.stacked([cost], study.grid.bus_count)[0][[0]].toarray().ravel()
            if cost_limit is None:
                cost = replace(cost, limits=np.append(prices.sum(), cost.limits[1:]))
            self._rules.insert(0, cost)
            self._objective = self._objective if self._counting else prices
        self.unit = float(self._objective.max()) or 1.0
        self._observed = conditions.observability_condition(study)
        if survive:
            self._observed = replace(
                self._observed, name=f"that every bus stays observed after the loss of any {survive}"
            )
            self._outlast_directly()
        self.lower_bound, self.nodes = 0.0, 0

    def solve(self, clock: Clock) -> tuple[Flags, bool]:
        """The new PMUs, and whether the search was interrupted."""
        kept = np.zeros(self._study.grid.bus_count, bool)
        interrupted = False
        while True:
            try:
                late = interrupted or clock.expired
                new = self._cheapest(_MENDING_SECONDS if late else clock.left, kept & late)
                if new is not None and not late and clock.expired and kept.any():
                    # A program that was cut short may have done worse than mending the last answer does.
                    mended = self._cheapest(_MENDING_SECONDS, kept)
                    new = mended if mended is not None and self.value(mended) < self.value(new) else new
                if new is None and not late:
                    continue
                if new is None:
                    raise InputError("No placement that observes every bus was found in time. Raise the time limit.")
                if not (spots := self._checker.blind_spots(new | self._study.siting.existing, self._survive)):
                    return new, interrupted
                self._forbid(spots)
                kept = new
            except KeyboardInterrupt:
                if interrupted:
                    raise
                interrupted = True

    def value(self, new: Flags) -> float:
        """The count or the cost, whichever is minimised."""
        return float(new.sum()) if self._counting else self._study.siting.total_cost(np.flatnonzero(new)) or 0.0

    def _cheapest(self, seconds: float, kept: Flags) -> Flags | None:
        """Keeping PMUs makes the program quick, but its bound then holds for nothing else."""
        count, rules = len(kept), [*self._rules, self._observed]
        scaled = Constraints(*conditions.stacked(rules, count))
        objective, least = np.zeros((2, scaled.matrix.shape[1]))
        objective[: len(self._objective)], least[:count] = self._objective / self.unit, kept
        result = milp(
            objective,
            integrality=np.arange(len(objective)) < count,
            bounds=Bounds(least, 1),
            constraints=LinearConstraint(scaled.matrix, ub=scaled.limits),
            options={"time_limit": max(seconds, 0.01), "mip_rel_gap": 0},
        )
        if result.status == 2 and kept.any():
            return self._cheapest(seconds, np.zeros_like(kept))
        if result.status == 2:
            raise conditions.conflict([self._observed, *self._rules], count)
        if result.x is None:
            return None
        self.nodes += int(result.mip_node_count or 0)
        if not kept.any() and np.isfinite(bound := result.mip_dual_bound * self.unit):
            self.lower_bound = max(self.lower_bound, math.ceil(bound - 1e-6) if self._counting else bound)
        return result.x[:count] > 0.5

    def _outlast_directly(self) -> None:
        """A bus that is in no zero-injection equation needs two PMUs, or a PMU of its own or two circuits."""
        topology = self._study.topology
        cover = topology.views() if self._survive == "pmu" else topology.circuits() + 2 * sp.eye_array(topology.count)
        self._demand(sp.csr_array(cover)[topology.equations.sum(axis=0) == 0], 2)

    def _forbid(self, spots: list[BlindSpot]) -> None:
        rows = np.repeat(np.arange(len(spots)), [len(spot.watchers) for spot in spots])
        columns = [watcher for spot in spots for watcher in spot.watchers]
        cover = sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(spots), self._study.grid.bus_count))
        self._demand(cover, 2 if self._survive == "pmu" else 1)

    def _demand(self, cover: Sparse, least: int) -> None:
        old = self._observed
        assert old.on_helpers is not None
        self._observed = Condition(
            name=old.name,
            on_buses=sp.vstack([old.on_buses, -cover]),
            limits=np.append(old.limits, cover @ self._study.siting.existing.astype(float) - least),
            on_helpers=sp.vstack([old.on_helpers, sp.csr_array((cover.shape[0], old.on_helpers.shape[1]))]),
        )
