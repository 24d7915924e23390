"""The best plan within an allowance, for any aim, and with its wiring where that is a choice."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf import CutCounts, Options, Progress, Solution
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.ddf.runtime import Clock, interrupted, time_limit
from pmuplace.ddf.solver import rebounded
from pmuplace.ddf.status import why_stopped
from pmuplace.errors import InputError
from pmuplace.planning.criteria.budgeted import BudgetedSearch, positions
from pmuplace.planning.criteria.error import search_among
from pmuplace.planning.criteria.scoring import AimedSolution, aimed_value, error_certificate, merit, with_aim
from pmuplace.planning.inputs.aims import AimName
from pmuplace.planning.inputs.keywords import Listener
from pmuplace.planning.model.candidates import Candidates, whole_candidates
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.planning.rules.rule_set import RuleSet
from pmuplace.planning.search.over_wirings import Criterion, ListKind, over_wirings
from pmuplace.planning.search.wiring_lists import WiringLists

# Of the time, for the few likely wirings: where every wiring can be listed, and where not.
_LIKELY_SHARE = 0.25
_PARTLY_LISTED_SHARE = 0.45
_NEAR_ROUNDS = 4


def search_for(
    study: Study,
    aim: AimName,
    taken: Flags | None = None,
    open_: Flags | None = None,
    own_rules: Sequence[LinearRule] = (),
    priced: bool = False,
) -> BudgetedSearch:
    """`priced` says that it will be asked for plans under a cost limit."""
    rule_set = RuleSet(study, own_rules)
    whole = whole_candidates(study, taken, open_)
    if not study.wiring.has_choices or not whole.count:
        return search_among(rule_set, aim, whole)
    return _WithWiring(rule_set, aim, WiringLists(study, whole, priced))


class _WithWiring(BudgetedSearch):
    """Puts each list of wirings to the aim's own search."""

    def __init__(self, rule_set: RuleSet, aim: AimName, lists: WiringLists) -> None:
        super().__init__(rule_set, lists.likely())
        self.aim = aim
        self.lists = lists
        if aim != "information":
            self.study.watched.require_some()

    @cached_property
    def bounding(self) -> BudgetedSearch:
        """Its model serves every allowance."""
        return search_among(self.rule_set, self.aim, self.lists.bounding)

    def prepare(self) -> None:
        """Each list builds its own model."""

    def lone_gains(self) -> tuple[Floats, float]:
        return self.lists.lone_gains()

    def best(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        if options.checkpoint is not None:
            raise InputError("--wiring best searches several lists of wirings in turn, and so takes no checkpoint.")
        with time_limit(options.time_limit) as clock:
            criterion = _ForAllowance(self, allowance, options, progress)
            found, bounding = over_wirings(
                self.lists, criterion, clock, None if start is None else np.array(start, int)
            )
            return replace(self._under(bounding, found, allowance, options), seconds=clock.elapsed)

    def _under(self, bounding: Solution | None, found: Solution, allowance: Allowance, options: Options) -> Solution:
        """With the bounds that hold for every wiring."""
        proving = options.method == "exact"
        stopped = why_stopped(interrupted=interrupted(), proving=proving, gap_reached=False, out_of_time=True)
        own = replace(found, bound=None, cuts=CutCounts())
        most_gain = self.quick_bound(allowance.budget)
        if bounding:
            # The gap that was asked for is only reached by the bounding list's own plan.
            stopped = "heuristic" if bounding.status == "gap_reached" and found is not bounding else bounding.status
            most_gain = min(most_gain, bounding.upper_bound)
            own = replace(own, nodes=bounding.nodes, bound=bounding.bound, warnings=bounding.warnings)
        own = rebounded(own, most_gain, stopped)
        if not isinstance(found, AimedSolution):
            return own
        if isinstance(bounding, AimedSolution):
            floor = float(bounding.aim.bound)
        else:
            everything = self.lists.whole.parts(np.arange(self.lists.whole.count))
            floor = self.study.error(self.aim, everything) * (1 - 1e-6)
        return with_aim(own, error_certificate(self.aim, aimed_value(found), floor, stopped))


class _ForAllowance(Criterion[Solution]):
    near_rounds = _NEAR_ROUNDS

    def __init__(self, search: _WithWiring, allowance: Allowance, options: Options, progress: Listener) -> None:
        self._search = search
        self._allowance = allowance
        self._options = options
        self._progress = progress
        self._ceiling = search.quick_bound(allowance.budget)
        self.rules = search.rule_set.with_budget(allowance)
        self.likely_share = _LIKELY_SHARE if search.lists.is_complete else _PARTLY_LISTED_SHARE

    def best_among(self, candidates: Candidates, kind: ListKind, clock: Clock, start: Ints | None) -> Solution:
        outer = self._search
        if kind == "bounding":
            inner = outer.bounding
            inner.prepare()
            listener = self._progress if outer.lists.is_complete else None
        else:
            inner = search_among(outer.rule_set, outer.aim, candidates)
            listener = self._tell_unproven if kind == "likely" and self._progress else None
        options = replace(self._options, time_limit=max(clock.left, 0))
        found = inner.best(self._allowance, options, listener, None if start is None else tuple(start.tolist()))
        if kind == "likely":
            outer.most_informative |= inner.most_informative
        return found

    def parts(self, found: Solution) -> Ints:
        return positions(found)

    def merit(self, found: Solution) -> float:
        return merit(found)

    def require_possible(self) -> None:
        self._search.rule_set.sizes(self._search.candidates, self._allowance)

    def _tell_unproven(self, now: Progress) -> None:
        assert self._progress
        if isinstance(now, AimProgress):
            self._progress(replace(now, lower_bound=0))
        else:
            self._progress(replace(now, upper_bound=self._ceiling))
