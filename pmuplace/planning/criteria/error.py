"""The least worst or mean error within an allowance."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf import Options, Solution
from pmuplace.ddf.accuracy import Estimation, Mean, Worst, least, quick_selection
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError
from pmuplace.ddf.options import Status
from pmuplace.ddf.runtime import Clock
from pmuplace.ddf.solver import solved
from pmuplace.planning.certificate import Certificate
from pmuplace.planning.criteria.budgeted import BudgetedSearch, positions
from pmuplace.planning.criteria.information import MostInformation
from pmuplace.planning.criteria.scoring import AimedSolution, error_certificate, with_aim
from pmuplace.planning.inputs.aims import AimName
from pmuplace.planning.inputs.keywords import Listener
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.engine_view import estimation_of
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.rule_set import RuleSet

# For the bound on the gain: a share of the time limit, and the most.
_GAIN_SHARE = 0.08
_GAIN_SECONDS = 1.5


def search_among(rule_set: RuleSet, aim: AimName, candidates: Candidates) -> BudgetedSearch:
    return MostInformation(rule_set, candidates) if aim == "information" else LeastError(rule_set, aim, candidates)


class LeastError(BudgetedSearch):
    """A quick search for information beside it bounds the gain."""

    def __init__(self, rule_set: RuleSet, aim: AimName, candidates: Candidates) -> None:
        super().__init__(rule_set, candidates)
        watched = self.study.watched
        watched.require_some()
        aimed = watched.aimed
        self._name = aim
        self._aim = (
            Worst(np.ones(len(aimed.entries)))
            if aim == "worst"
            else Mean(aimed.weights / aimed.weights.sum(), aimed.sides)
        )
        self._information = MostInformation(rule_set, candidates)

    @cached_property
    def estimation(self) -> Estimation:
        return estimation_of(self.study, self.candidates, self.study.watched.aimed.entries)

    def prepare(self) -> None:
        self._information.prepare()

    def lone_gains(self) -> tuple[Floats, float]:
        return self._information.lone_gains()

    def best(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> AimedSolution:
        information = self._information
        if not (instance := information.instance(allowance)):
            only = information.only_plan(allowance)
            return with_aim(only, self._certificate(positions(only), np.inf, "optimal"))
        reserve = min(_GAIN_SHARE * options.time_limit, _GAIN_SECONDS)
        clock = Clock(options.time_limit)
        begun = None if start is None else self.candidates.within(start)
        aiming = replace(options, time_limit=options.time_limit - reserve)
        listener = information.telling_parts(progress)
        found = least(self.estimation, self._aim, instance.sizes, aiming, instance.constraints, begun, listener)
        parts = self.candidates.parts(found.selection)
        quickly = Options(time_limit=max(min(reserve, clock.left), 0), method="local", workers=1, seed=options.seed)
        rival = information.in_parts(solved(replace(instance, start=np.sort(found.selection)), quickly, None))
        self.most_informative[allowance] = positions(rival)
        gain = self.study.gain(parts).value
        bound = max(rival.upper_bound, gain)
        own = Solution(
            selected=tuple(parts.tolist()),
            value=gain,
            upper_bound=bound,
            gap=bound - gain,
            status=found.status,
            seconds=clock.elapsed,
            nodes=found.nodes,
        )
        return with_aim(own, self._certificate(parts, found.lower_bound, found.status))

    def quick_plan(self, allowance: Allowance, seed: int, clock: Clock) -> Ints | None:
        """Without a proof. None if the time is too short for one."""
        if not (instance := self._information.instance(allowance)):
            return np.flatnonzero(self.candidates.taken)
        with suppress(NotFoundError):
            selection = quick_selection(self.estimation, self._aim, instance.sizes, instance.constraints, seed, clock)
            return self.candidates.parts(selection)
        return None

    def quick_count(self, value: float, seed: int, clock: Clock) -> int | None:
        """A budget with which a quick search gets the aim down to this value."""
        count = low = self.study.siting.count(self.candidates.taken)
        high = low + len(np.unique(self.candidates.lead))
        best = None
        while low <= high and not clock.expired:
            try:
                plan = self.quick_plan(Allowance(count), seed, clock)
            except NothingAllowedError:
                plan = None
            if plan is not None and self.study.error(self._name, plan) <= value:
                best = count
                high = count - 1
            else:
                low = count + 1
            count = min(2 * count + 1, high) if best is None else (low + high) // 2
        return best

    def _certificate(self, parts: Ints, lower_bound: float, stopped: Status) -> Certificate:
        return error_certificate(self._name, self.study.error(self._name, parts), lower_bound, stopped)
