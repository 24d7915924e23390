"""The fewest or the cheapest new PMUs within the accuracy targets."""

from dataclasses import replace

import numpy as np

from pmuplace.ddf import Options
from pmuplace.ddf.accuracy import target_improver
from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.choosing import rulebook
from pmuplace.planning.choosing.choice import Allowance, Choice, positions
from pmuplace.planning.choosing.covering import Cover, Covering, Minimise
from pmuplace.planning.choosing.observability import Survive, observability_condition
from pmuplace.planning.choosing.targets import TargetRule
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.money import as_float

_INFORMING_SHARE, _INFORMING_SECONDS = 0.15, 0.8  # of the proof's time, and at least


class Meeting:
    """Raises InputError where even a PMU at every bus would not do."""

    def __init__(
        self, study: Study, survive: Survive | None, minimise: Minimise | None, cost_limit: float | None
    ) -> None:
        self._study, self._cost_limit, self._rule = study, cost_limit, TargetRule(study, survive)
        self._rule.require_reachable()
        needs = [self._rule.condition, *([observability_condition(study)] if study.rules.observable else [])]
        self._covering = Covering(study, needs, minimise, cost_limit)

    def least(self, clock: Clock, seed: int) -> Cover:
        study, taken, free = self._study, self._study.siting.required, np.flatnonzero(self._study.open)
        others = rulebook.for_engine(rulebook.side_conditions(study, self._cost_limit), taken, free)
        try:
            return self._covering.solve(clock, target_improver(self._rule.on(taken, free), others, seed))
        except NothingAllowedError:
            if self._rule.survive:
                self._rule.require_reachable(Clock(overtime=1.5))
            raise

    def most_informative(self, cover: Cover, clock: Clock, seed: int) -> Cover:
        """Among the plans that are no worse than this one, for a short while."""
        if clock.expired:
            return cover
        counting = cover.minimised == "count"
        allowance = (
            Allowance(len(cover.buses), self._cost_limit) if counting else Allowance(None, as_float(cover.value))
        )
        choice = Choice(self._study, needs=[self._rule.condition])
        choice.prepare()
        seconds = max(min(clock.left, max(_INFORMING_SHARE * clock.elapsed, _INFORMING_SECONDS)), 0)
        buses = positions(
            choice.solve(
                allowance, Options(time_limit=seconds, workers=1, seed=seed), None, tuple(cover.buses.tolist())
            )
        )
        return (
            replace(cover, buses=buses, value=value)
            if (value := self._covering.value_of(buses)) <= cover.value
            else cover
        )
