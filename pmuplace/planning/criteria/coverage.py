"""Plans that observe buses, by measures in order: the most weight, the least count or cost, the most redundancy."""

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import (
    NotFoundError,
    NothingAllowedError,
)
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.criteria.count_or_cost import CheapestPlan, CountOrCost, least_sum
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.aims import Minimise
from pmuplace.planning.inputs.keywords import Listener
from pmuplace.planning.model.candidates import Candidates, single_currents, whole_candidates
from pmuplace.planning.model.contingencies import Survival
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.budget import budget_rule
from pmuplace.planning.rules.channels import channel_rules
from pmuplace.planning.rules.conflicts import conflict
from pmuplace.planning.rules.demand import Demand
from pmuplace.planning.rules.linear_rule import LinearRule, total
from pmuplace.planning.rules.locations import area_rules
from pmuplace.planning.rules.observability import observability_rules, unobserved
from pmuplace.planning.rules.redundancy import missed_sights

_EARLIER_SHARE = 0.8  # of the time that is left, for a measure that is not the last


@dataclass(frozen=True, eq=False)
class Observed:
    """No plan misses less weight than `least_missed`, or with that count or cost has over `most_redundancy`."""

    plan: CheapestPlan
    least_missed: Fraction | None
    most_redundancy: int | None


class MostObserved:
    """Each measure is settled exactly, and then binds the later ones."""

    def __init__(
        self, study: Study, demand: Demand, minimise: Minimise | None, budget: int | None, cost_limit: float | None
    ) -> None:
        self._study = study
        self._demand = demand
        self._budget = budget
        self._cost_limit = cost_limit
        self._limits = [] if budget is None else [budget_rule(study, 0, budget)]
        self._criterion = CountOrCost(study, [*self._limits, *observability_rules(study, demand)], minimise, cost_limit)
        self._whole = whole_candidates(study)
        self._count = study.wiring.count
        self._candidates = self._waiving(single_currents(study, self._whole))

    def solve(self, clock: Clock, most_redundant: bool, progress: Listener = None) -> Observed:
        criterion = self._criterion
        try:
            criterion.require_eligible()
            return self._in_order(clock, most_redundant, progress)
        except NothingAllowedError:
            firm = replace(self._demand, wished=np.zeros_like(self._demand.wished))
            rules = [*self._limits, *observability_rules(self._study, firm), *criterion.limits]
            raise conflict(self._study, [*rules, *area_rules(self._study)]) from None

    def _in_order(self, clock: Clock, most_redundant: bool, progress: Listener) -> Observed:
        study = self._study
        criterion = self._criterion
        measures = {"weight": self._missed_weight()} if self._demand.wished.any() else {}
        measures[criterion.minimise] = criterion.objective
        if most_redundant:
            measures["redundancy"] = missed_sights(study)
        if study.wiring.has_choices and study.siting.channel_price and criterion.minimise == "count":
            measures["channels"] = total("the channels", study.wiring.current_counts.tolist())
        rules = [*criterion.rules, *channel_rules(study)]
        parts = self._start()
        bounds = {}
        nodes = 0
        improve = self._waived if self._demand.wished.any() else None
        # A bound on the count or the cost is the question's own only where no measure comes before it.
        listeners = {} if "weight" in measures else {str(criterion.minimise): criterion.telling(progress, clock)}
        for name, objective in dict(measures).items():
            del measures[name]
            own = clock.share(_EARLIER_SHARE) if measures else clock
            # A later measure may be a limit already, as the cost is.
            later = [criterion.objective] if "cost" in measures else []
            parts, value, bounds[name], more = least_sum(
                objective, [*rules, *later], self._candidates, own, improve, parts, listeners.get(name)
            )
            rules = [*rules, objective.limited(value)]
            nodes = nodes + more
        assert parts is not None
        parts = parts[parts < self._count]
        parts = parts if study.siting.channel_price else study.wiring.filled(parts)
        plan = CheapestPlan(parts, criterion.minimise, criterion.value_of(parts), bounds[criterion.minimise], nodes)
        sights = len(study.topology.sights()[0]) - int(bounds["redundancy"]) if most_redundant else None
        return Observed(plan, bounds.get("weight"), sights)

    def _waiving(self, candidates: Candidates) -> Candidates:
        wished = self._demand.wished
        if not wished.any():
            return candidates
        return candidates.extended(self._count + np.flatnonzero(wished), self._count + len(wished))

    def _missed_weight(self) -> LinearRule:
        weights = map(money.exact, (self._study.siting.weight * self._demand.wished).tolist())
        return total("the weight", [*[0] * self._count, *weights])

    def _waived(self, selection: Ints, clock: Clock) -> Ints:
        return self._candidates.within(self._with_waivers(self._candidates.parts(selection)))

    def _with_waivers(self, parts: Ints) -> Ints:
        """Just those that it needs."""
        parts = parts[parts < self._count]
        missed = unobserved(self._study, parts, self._demand.survival, self._demand.metered) & self._demand.wished
        return np.append(parts, self._count + np.flatnonzero(missed))

    def _start(self) -> Ints | None:
        """With the fixed wiring, where the integer program's own first answers would be poor."""
        wiring = self._study.wiring
        if not (wiring.has_choices or self._demand.wished.any()):
            return None
        members = sp.csr_array(self._whole.members @ sp.diags_array(1.0 * wiring.usual))
        members.eliminate_zeros()
        members.sort_indices()
        fixed = replace(self._whole, members=members)
        if self._demand.wished.any():
            return self._with_waivers(fixed.parts(self._greedy(fixed)))
        with suppress(NothingAllowedError, NotFoundError):
            return self._criterion.solve(fixed, Clock(0)).parts
        return None

    def _greedy(self, candidates: Candidates) -> Ints:
        """By the weight that each newly sees, for its price where money is short."""
        study = self._study
        siting = self._study.siting
        metered = self._demand.metered
        lacking = unobserved(study, np.flatnonzero(candidates.taken), Survival(study), metered)
        unseen = siting.weight * self._demand.buses * lacking
        views = study.topology.views()
        if metered:
            unseen = metered.equations.members @ unseen
            views = metered.island_views
        sees = sp.csr_array(candidates.members @ views.T)
        prices = np.ones(candidates.count)
        if self._cost_limit is not None:
            by_bus = np.nan_to_num(siting.cost) + siting.opening_cost[siting.substation] * siting.counted
            by_part = np.pad(by_bus, (0, self._count - len(by_bus)))
            prices = candidates.members @ (by_part + float(siting.channel_price) * study.wiring.current_counts)
        money_left = np.inf if self._cost_limit is None else self._cost_limit
        money_left -= float(siting.exact_cost(np.flatnonzero(candidates.taken))) if self._cost_limit is not None else 0
        most = candidates.count if self._budget is None else self._budget - siting.count(candidates.taken)
        return _greedy_cover(sees, unseen, prices, most, money_left, candidates.owed[candidates.lead])


def _greedy_cover(sees: Sparse, unseen: Floats, prices: Floats, most: int, money_left: float, first: Flags) -> Ints:
    def rank(candidate: int) -> float:
        buses = sees.indices[sees.indptr[candidate] : sees.indptr[candidate + 1]]
        return -np.inf if first[candidate] else -float(unseen[buses].sum() / max(prices[candidate], 1e-100))

    chosen: list[int] = []
    heapq.heapify(queue := [(rank(candidate), candidate) for candidate in range(len(prices))])
    while queue and len(chosen) < most:
        earlier, candidate = heapq.heappop(queue)
        if (now := rank(candidate)) != earlier:
            heapq.heappush(queue, (now, candidate))
        elif now < 0 and prices[candidate] <= money_left:
            chosen.append(candidate)
            unseen[sees[[candidate]].indices] = 0
            money_left = money_left - prices[candidate]
    return np.array(sorted(chosen), int)
