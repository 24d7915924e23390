"""The fewest or the cheapest new PMUs within the accuracy targets."""

from dataclasses import replace
from fractions import Fraction

from pmuplace.arrays import Ints
from pmuplace.ddf import Options, Progress
from pmuplace.ddf.accuracy import TargetImprover, first_selection
from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.runtime import Clock
from pmuplace.logs import Log
from pmuplace.planning.criteria.budgeted import positions
from pmuplace.planning.criteria.count_or_cost import CheapestPlan, CheapestProgress, CountOrCost
from pmuplace.planning.criteria.information import MostInformation
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.aims import Minimise
from pmuplace.planning.inputs.keywords import Listener
from pmuplace.planning.model.candidates import Candidates, whole_candidates
from pmuplace.planning.model.contingencies import Survival
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.accuracy import AccuracyRule
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.engine_form import for_engine
from pmuplace.planning.rules.observability import asked_observability
from pmuplace.planning.rules.rule_set import RuleSet, standing_rules
from pmuplace.planning.rules.unreachable import require_reachable, require_survivable
from pmuplace.planning.search.over_wirings import Criterion, ListKind, over_wirings
from pmuplace.planning.search.wiring_lists import WiringLists, likely_candidates

_log = Log(__name__)
# For an informative plan among the equally small ones: a share of the proof's time, and the least.
_INFORMING_SHARE = 0.15
_INFORMING_SECONDS = 0.8


class TargetSearch(Criterion[CheapestPlan]):
    """Raises InputError where even a PMU at every bus would not do."""

    likely_share = 0.4

    def __init__(
        self,
        study: Study,
        survival: Survival | None,
        minimise: Minimise | None,
        cost_limit: float | None,
        seed: int,
        progress: Listener = None,
    ) -> None:
        self._study = study
        self._cost_limit = cost_limit
        self._seed = seed
        self._progress = progress
        self._accuracy = AccuracyRule(study, survival)
        require_reachable(self._accuracy)
        self._criterion = CountOrCost(study, [self._accuracy.rule, *asked_observability(study)], minimise, cost_limit)
        self.rules = self._criterion.named

    def least(self, clock: Clock) -> CheapestPlan:
        whole = whole_candidates(self._study)
        try:
            if not (self._study.wiring.has_choices and whole.count):
                return self._among(whole, clock, None, self._progress)
            found, bounding = over_wirings(WiringLists(self._study, whole, self._criterion.is_priced), self, clock)
        except NothingAllowedError:
            if self._accuracy.survival.words:
                require_survivable(self._accuracy, Clock(overtime=1.5))
            raise self._criterion.conflict() from None
        if bounding is None:
            return replace(found, lower_bound=Fraction(0))
        nodes = bounding.nodes if found is bounding else found.nodes + bounding.nodes
        return replace(found, lower_bound=bounding.lower_bound, nodes=nodes)

    @_log.phase("Choosing among equally good plans")
    def most_informative(self, plan: CheapestPlan, clock: Clock) -> CheapestPlan:
        """Among the plans that are no worse than this one, for a short while."""
        if clock.expired:
            return plan
        if plan.minimised == "count":
            allowance = Allowance(int(plan.value), self._cost_limit)
        else:
            allowance = Allowance(None, money.as_float(plan.value))
        start = tuple(plan.parts.tolist())
        candidates = likely_candidates(self._study, self._criterion.is_priced, start)
        search = MostInformation(RuleSet(self._study, [self._accuracy.rule]), candidates)
        search.prepare()
        seconds = max(min(clock.left, max(_INFORMING_SHARE * clock.elapsed, _INFORMING_SECONDS)), 0)
        options = Options(time_limit=seconds, workers=1, seed=self._seed)
        other = self._valued(replace(plan, parts=positions(search.solve(allowance, options, None, start))))
        return max(other, plan, key=self.merit)

    def best_among(self, candidates: Candidates, kind: ListKind, clock: Clock, start: Ints | None) -> CheapestPlan:
        listener = self._tell_unproven if kind == "likely" and self._progress else None
        return self._valued(self._among(candidates, clock, start, listener))

    def parts(self, found: CheapestPlan) -> Ints:
        return found.parts

    def merit(self, found: CheapestPlan) -> Fraction:
        return -found.value

    def require_possible(self) -> None:
        self._criterion.require_eligible()

    def _among(self, candidates: Candidates, clock: Clock, start: Ints | None, progress: Listener) -> CheapestPlan:
        others = for_engine(standing_rules(self._study, self._cost_limit), candidates)
        targets = self._accuracy.on(candidates)
        if start is None and candidates.count:
            prices = self._criterion.rough_prices(candidates)
            start = candidates.parts(first_selection(targets, others, prices, self._seed, clock))
        improve = TargetImprover(targets, others, self._seed, None if start is None else candidates.within(start))
        return self._criterion.solve(candidates, clock, improve, start, progress)

    def _valued(self, plan: CheapestPlan) -> CheapestPlan:
        """At what its parts really cost, which a stand-in of the bounding list does not pay."""
        return replace(plan, value=self._criterion.value_of(plan.parts))

    def _tell_unproven(self, now: Progress) -> None:
        """What holds for the likely wirings need not hold for all."""
        assert self._progress
        self._progress(replace(now, lower_bound=0.0) if isinstance(now, CheapestProgress) else now)
