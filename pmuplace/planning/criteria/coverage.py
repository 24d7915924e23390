"""Plans that observe buses, by aims in order: the most weight, the least count or cost, the most redundancy."""

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.choosing import conditions, rulebook
from pmuplace.planning.choosing.candidates import Candidates, sites_and_currents, whole_sites
from pmuplace.planning.choosing.conditions import Condition
from pmuplace.planning.choosing.covering import Cover, Covering, Minimise, least
from pmuplace.planning.choosing.observability import Demand, any_of, observability_conditions, unobserved
from pmuplace.planning.study import money
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.settings import Listener

_AIM_SHARE = 0.8  # of the time that is left, for an aim that is not the last


@dataclass(frozen=True, eq=False)
class Observed:
    """No plan misses less weight than `least_missed`, or with that count or cost has over `most_redundancy`."""

    cover: Cover
    least_missed: Fraction | None
    most_redundancy: int | None


class Observing:
    """Each aim is settled exactly, and then binds the later ones."""

    def __init__(
        self, study: Study, demand: Demand, minimise: Minimise | None, budget: int | None, cost_limit: float | None
    ) -> None:
        self._study, self._demand, self._budget, self._cost_limit = study, demand, budget, cost_limit
        self._limits = [] if budget is None else [conditions.budget_condition(study, 0, budget)]
        self._covering = Covering(
            study, [*self._limits, *observability_conditions(study, demand)], minimise, cost_limit
        )
        self._sites, self._count = whole_sites(study), study.wiring.count
        self._candidates = self._waiving(sites_and_currents(study, self._sites))

    def solve(self, clock: Clock, most_redundant: bool, progress: Listener = None) -> Observed:
        covering = self._covering
        try:
            covering.require_eligible()
            return self._in_order(clock, most_redundant, progress)
        except NothingAllowedError:
            firm = replace(self._demand, wished=np.zeros_like(self._demand.wished))
            rules = [*self._limits, *observability_conditions(self._study, firm), *covering.limits]
            raise rulebook.conflict(self._study, [*rules, *conditions.regional_conditions(self._study)]) from None

    def _in_order(self, clock: Clock, most_redundant: bool, progress: Listener) -> Observed:
        study, covering = self._study, self._covering
        aims = {"weight": self._missed_weight()} if self._demand.wished.any() else {}
        aims[covering.minimise] = covering.objective
        if most_redundant:
            aims["redundancy"] = missed_sights(study)
        if study.wiring.has_choices and study.siting.channel_price and covering.minimise == "count":
            aims["channels"] = conditions.total("the channels", study.wiring.current_counts.tolist())
        rules, parts, bounds, nodes = (
            [*covering.conditions, *conditions.channel_conditions(study)],
            self._start(),
            {},
            0,
        )
        improve = self._waived if self._demand.wished.any() else None
        # A bound on the count or the cost is the question's own only where no aim comes before it.
        listeners = {} if "weight" in aims else {str(covering.minimise): covering.telling(progress, clock)}
        for name, aim in dict(aims).items():
            del aims[name]
            own = clock.share(_AIM_SHARE) if aims else clock
            # A later aim may be a limit already, as the cost is.
            later = [covering.objective] * (covering.minimise in aims and covering.minimise == "cost")
            parts, value, bounds[name], more = least(
                aim, [*rules, *later], self._candidates, own, improve, parts, listeners.get(name)
            )
            rules, nodes = [*rules, aim.limited(value)], nodes + more
        assert parts is not None
        parts = parts[parts < self._count]
        parts = parts if study.siting.channel_price else study.wiring.filled(parts)
        cover = Cover(parts, covering.minimise, covering.value_of(parts), bounds[covering.minimise], nodes)
        sights = len(study.topology.sights()[0]) - int(bounds["redundancy"]) if most_redundant else None
        return Observed(cover, bounds.get("weight"), sights)

    def _waiving(self, candidates: Candidates) -> Candidates:
        wished = self._demand.wished
        if not wished.any():
            return candidates
        return candidates.extended(self._count + np.flatnonzero(wished), self._count + len(wished))

    def _missed_weight(self) -> Condition:
        weights = map(money.exact, (self._study.siting.weight * self._demand.wished).tolist())
        return conditions.total("the weight", [*[0] * self._count, *weights])

    def _waived(self, selection: Ints, clock: Clock) -> Ints:
        return self._candidates.within(self._with_waivers(self._candidates.parts(selection)))

    def _with_waivers(self, parts: Ints) -> Ints:
        """Just those that it needs."""
        parts = parts[parts < self._count]
        missed = unobserved(self._study, parts, self._demand.survive) & self._demand.wished
        return np.append(parts, self._count + np.flatnonzero(missed))

    def _start(self) -> Ints | None:
        """With the fixed wiring, where the integer program's own first answers would be poor."""
        wiring = self._study.wiring
        if not (wiring.has_choices or self._demand.wished.any()):
            return None
        members = sp.csr_array(self._sites.members @ sp.diags_array(1.0 * wiring.usual))
        members.eliminate_zeros()
        members.sort_indices()
        fixed = replace(self._sites, members=members)
        if self._demand.wished.any():
            return self._with_waivers(fixed.parts(self._greedy(fixed)))
        with suppress(NothingAllowedError, NotFoundError):
            return self._covering.solve(fixed, Clock(0)).parts
        return None

    def _greedy(self, candidates: Candidates) -> Ints:
        """By the weight that each newly sees, for its price where money is short."""
        study, siting = self._study, self._study.siting
        sees = sp.csr_array(candidates.members @ study.topology.views().T)
        unseen = siting.weight * self._demand.buses * ~study.observed(np.flatnonzero(candidates.taken))
        prices = np.ones(candidates.count)
        if self._cost_limit is not None:
            by_bus = np.nan_to_num(siting.cost) + siting.site_cost[siting.site] * siting.counted
            by_part = np.pad(by_bus, (0, self._count - len(by_bus)))
            prices = candidates.members @ (by_part + float(siting.channel_price) * study.wiring.current_counts)
        money_left = np.inf if self._cost_limit is None else self._cost_limit
        money_left -= float(siting.exact_cost(np.flatnonzero(candidates.taken))) if self._cost_limit is not None else 0
        most = candidates.count if self._budget is None else self._budget - siting.count(candidates.taken)
        return _greedy_cover(sees, unseen, prices, most, money_left, candidates.owed[candidates.site])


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
            unseen[sees[[candidate]].indices], money_left = 0, money_left - prices[candidate]
    return np.array(sorted(chosen), int)


def missed_sights(study: Study) -> Condition:
    """The ways for a PMU to see a bus that a plan leaves unused. A helper marks those that need the same parts."""
    sights = study.topology.sights()[1]
    single = np.diff(sights.indptr) == 1
    parts, counts = np.unique(sights[single].indices, return_counts=True)
    groups = sp.vstack([sp.eye_array(sights.shape[1], format="csr")[parts], sights[~single]], format="csr")
    weights = np.append(counts, np.ones((~single).sum(), int))
    groups, weights = (whole[groups @ (1.0 * study.existing) == 0] for whole in (groups, weights))
    return Condition(
        name="the redundancy",
        on_parts=sp.vstack([sp.csr_array((1, groups.shape[1])), -groups]),
        limits=np.append(float(weights.sum()), -np.ones(len(weights))),
        on_helpers=sp.vstack([sp.csr_array(1.0 * weights[None, :]), -sp.eye_array(len(weights))]),
        complete=partial(_none_of, groups),
        prices=[*[0] * groups.shape[1], *weights.tolist(), int(weights.sum())],
    )


def _none_of(groups: Sparse, new: Flags) -> Floats:
    return 1 - any_of(groups, new)
