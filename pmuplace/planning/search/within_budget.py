"""A choice of the sites and of their wiring together, under a bound that holds for every wiring."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf import CutCounts, Options, Progress, Solution
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError, any_allowed
from pmuplace.ddf.options import Status
from pmuplace.ddf.runtime import Clock, interrupted, time_limit
from pmuplace.ddf.solver import rebounded
from pmuplace.errors import InputError
from pmuplace.planning.choosing import rulebook
from pmuplace.planning.choosing.aiming import aim_at, choice_among
from pmuplace.planning.choosing.candidates import Candidates, sites_and_currents, whole_sites
from pmuplace.planning.choosing.choice import Allowance, Choice, positions
from pmuplace.planning.choosing.conditions import Condition, channel_conditions
from pmuplace.planning.choosing.scoring import AimedSolution, merit, with_aim
from pmuplace.planning.choosing.wirings import Wirings
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.results import AimName
from pmuplace.planning.study.settings import Listener

_LIKELY_SHARE = 0.25  # of the time, for the few likely wirings
_PARTLY_LISTED_SHARE, _NEAR_SHARE, _NEAR_ROUNDS = 0.45, 0.15, 4


def choice_for(
    study: Study,
    aim: AimName,
    taken: Flags | None = None,
    open_: Flags | None = None,
    needs: Sequence[Condition] = (),
    priced: bool = False,
) -> Choice:
    """`priced` says that it will be asked for plans under a cost limit."""
    sites = whole_sites(study, taken, open_)
    if not study.wiring.has_choices or not sites.count:
        return choice_among(study, aim, sites, needs)
    return WiredChoice(study, aim, Wirings(study, sites, priced), needs)


def likely_candidates(study: Study, priced: bool, plan: Ints | tuple[int, ...] = ()) -> Candidates:
    """For a quick search: where the wiring is a choice, few wirings of each site, and those of this plan."""
    sites = whole_sites(study)
    return Wirings(study, sites, priced).likely(plan) if study.wiring.has_choices and sites.count else sites


def any_wiring(study: Study, sites: Candidates, conditions: Sequence[Condition]) -> Ints:
    """Some plan that keeps the conditions. Raises NothingAllowedError where there is none, however it is wired."""
    singles = sites_and_currents(study, sites)
    constraints = rulebook.for_engine([*conditions, *channel_conditions(study)], singles)
    return singles.parts(any_allowed(constraints, singles.count, range(singles.count + 1)))


def is_real(study: Study, parts: Ints, conditions: Sequence[Condition]) -> bool:
    """Whether a plan from the covering list has the channels that it uses, and can pay for them."""
    prices = [condition for condition in conditions if condition.prices]
    return not rulebook.broken_by([*channel_conditions(study), *prices], study.wiring.flags(parts))


class WiredChoice(Choice):
    """Searches a few likely wirings first, and then the covering list, which gives the bound."""

    def __init__(self, study: Study, aim: AimName, wirings: Wirings, needs: Sequence[Condition]) -> None:
        super().__init__(study, wirings.likely(), needs)
        self._aim, self._wirings = aim, wirings
        self._covering: Choice | None = None
        if aim != "information":
            study.watched.require_some()

    def prepare(self) -> None:
        """Each list builds its own model."""

    def best(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        if options.checkpoint is not None:
            raise InputError("--wiring best searches several lists of wirings in turn, and so takes no checkpoint.")
        wirings = self._wirings
        with time_limit(options.time_limit) as clock:
            found = self._among_likely(allowance, options, progress, start, clock)
            for _ in range(0 if wirings.is_complete else _NEAR_ROUNDS):
                if clock.expired or not (near := wirings.near(found.selected)).count:
                    break
                moved = self._among(near).best(allowance, _share(options, clock, _NEAR_SHARE), None, found.selected)
                if merit(moved) <= merit(found) + 1e-6:
                    break
                found = moved
            bounding = None if clock.expired else self._among_all(allowance, options, progress, found, clock)
            if bounding and is_real(self.study, positions(bounding), self._side(allowance.cost_limit)):
                found = max(bounding, found, key=merit)
            return replace(self._under(bounding, found, allowance, options), seconds=clock.elapsed)

    solve_all = Choice._solve_in_turn

    def _among(self, candidates: Candidates) -> Choice:
        choice = choice_among(self.study, self._aim, candidates, self.needs)
        choice._conditions = self._conditions
        return choice

    def _among_likely(
        self, allowance: Allowance, options: Options, progress: Listener, start: tuple[int, ...] | None, clock: Clock
    ) -> Solution:
        share, ceiling = (
            _LIKELY_SHARE if self._wirings.is_complete else _PARTLY_LISTED_SHARE,
            self.quick_bound(allowance.budget),
        )

        def unproven(now: Progress) -> Progress:
            return replace(now, lower_bound=0) if isinstance(now, AimProgress) else replace(now, upper_bound=ceiling)

        def searched(plan: tuple[int, ...] | None) -> Solution:
            choice = self._among(self._wirings.likely(plan) if plan else self.candidates)
            listener = progress and (lambda now: progress(unproven(now)))
            found = choice.best(allowance, _share(options, clock, share), listener, plan)
            self.most_informative |= choice.most_informative
            return found

        try:
            return searched(start)
        except (NothingAllowedError, NotFoundError):
            self.sizes(allowance)
            return searched(
                tuple(any_wiring(self.study, self._wirings.sites, self._all_conditions(allowance)).tolist())
            )

    def _among_all(
        self, allowance: Allowance, options: Options, progress: Listener, found: Solution, clock: Clock
    ) -> Solution | None:
        self._covering = self._covering or self._among(self._wirings.covering())
        self._covering.prepare()
        with suppress(NotFoundError):
            start = self._wirings.covered(positions(found))
            listener = progress if self._wirings.is_complete else None
            return self._covering.best(allowance, _share(options, clock, 1), listener, start)
        return None

    def _under(self, bounding: Solution | None, found: Solution, allowance: Allowance, options: Options) -> Solution:
        """With the bounds that hold for every wiring."""
        stopped: Status = "interrupted" if interrupted() else "time_limit" if options.method == "exact" else "heuristic"
        own, gain = replace(found, bound=None, cuts=CutCounts()), self.quick_bound(allowance.budget)
        if bounding:
            # The gap that was asked for is only reached by the covering list's own plan.
            is_stale = bounding.status == "optimal" or (bounding.status == "gap_reached" and found is not bounding)
            stopped, gain = "heuristic" if is_stale else bounding.status, min(gain, bounding.upper_bound)
            own = replace(own, nodes=bounding.nodes, bound=bounding.bound, warnings=bounding.warnings)
        own = rebounded(own, gain, stopped)
        if not isinstance(found, AimedSolution):
            return own
        everything = self._wirings.sites.parts(np.arange(self._wirings.sites.count))
        floor = (
            bounding.aim.lower_bound
            if isinstance(bounding, AimedSolution)
            else aim_at(self.study, self._aim, everything, 0).value * (1 - 1e-6)
        )
        return with_aim(own, replace(found.aim, lower_bound=min(floor, found.aim.value)), stopped)

    def _lone_gains(self) -> tuple[Floats, float]:
        return self._wirings.lone_gains()


def _share(options: Options, clock: Clock, share: float) -> Options:
    return replace(options, time_limit=max(share * clock.left, 0))
