"""A choice among candidates for the least worst or mean error."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf import Options, Solution, Tuning
from pmuplace.ddf.accuracy import Estimation, Mean, Worst, least, quick_selection
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError
from pmuplace.ddf.options import CUSTOM_METHODS
from pmuplace.ddf.runtime import Clock
from pmuplace.ddf.solver import solved
from pmuplace.errors import InputError, require_choice
from pmuplace.planning.choosing.candidates import Candidates
from pmuplace.planning.choosing.choice import Allowance, Choice, positions
from pmuplace.planning.choosing.conditions import Condition
from pmuplace.planning.choosing.scoring import AimedSolution, with_aim
from pmuplace.planning.choosing.targets import estimation_of
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.results import AIMS, Aim, AimName
from pmuplace.planning.study.settings import Listener

_GAIN_SHARE, _GAIN_SECONDS = 0.08, 1.5  # of the time limit, and at most, for the bound on the gain


def check_aim(aim: object, settings: Mapping[str, Any]) -> None:
    """Before the grid is loaded. `settings` are the keywords of the planning function."""
    require_choice(aim, AIMS, "aim")
    given = settings if aim != "information" else {}
    if given.get("method", "exact") not in CUSTOM_METHODS:
        raise InputError(f"The aim {aim} takes the methods {', '.join(CUSTOM_METHODS)}, not {given['method']}.")
    tuned = [name for name, value in vars(given.get("tuning") or Tuning()).items() if value != getattr(Tuning(), name)]
    if refused := [name for name in ("checkpoint", "scheduler") if given.get(name) is not None] + tuned:
        raise InputError(f"The aim {aim} does not take the option '{refused[0]}', which is for the most information.")


def aim_at(study: Study, name: AimName, parts: Ints, lower_bound: float) -> Aim:
    value = getattr(study.watched_errors(parts), name)
    return Aim(name=name, value=value, lower_bound=min(lower_bound, value))


def choice_among(study: Study, aim: AimName, candidates: Candidates, needs: Sequence[Condition] = ()) -> Choice:
    return Choice(study, candidates, needs) if aim == "information" else AimedChoice(study, aim, candidates, needs)


class AimedChoice(Choice):
    """Its solutions still hold the gain and a bound on that, but their status is the aim's."""

    def __init__(self, study: Study, aim: AimName, candidates: Candidates, needs: Sequence[Condition] = ()) -> None:
        study.watched.require_some()
        super().__init__(study, candidates, needs)
        self._name, weights = aim, study.watched.weights[study.watched.aimed]
        self._aim = Worst(np.ones(len(weights))) if aim == "worst" else Mean(weights / weights.sum())

    @cached_property
    def estimation(self) -> Estimation:
        return estimation_of(self.study, self.candidates, self.study.watched.aimed)

    def best(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> AimedSolution:
        if not (instance := self._instance(allowance)):
            only = self._without_choice(allowance)
            return with_aim(only, aim_at(self.study, self._name, positions(only), np.inf), "optimal")
        reserve, clock = min(_GAIN_SHARE * options.time_limit, _GAIN_SECONDS), Clock(options.time_limit)
        begun = None if start is None else self.candidates.within(start)
        aiming, listener = replace(options, time_limit=options.time_limit - reserve), self._of_parts(progress)
        found = least(self.estimation, self._aim, instance.sizes, aiming, instance.constraints, begun, listener)
        parts = self.candidates.parts(found.selection)
        quickly = Options(time_limit=max(min(reserve, clock.left), 0), method="local", workers=1, seed=options.seed)
        rival = self._in_parts(solved(replace(instance, start=np.sort(found.selection)), quickly, None))
        self.most_informative[allowance], gain = positions(rival), self.study.gain(parts)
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
        aim = aim_at(self.study, self._name, parts, found.lower_bound)
        return with_aim(own, aim, "heuristic" if found.status == "optimal" else found.status)

    solve_all = Choice._solve_in_turn

    def quick_plan(self, allowance: Allowance, seed: int, clock: Clock) -> Ints | None:
        """Without a proof. None if the time is too short for one."""
        if not (instance := self._instance(allowance)):
            return np.flatnonzero(self._taken)
        with suppress(NotFoundError):
            selection = quick_selection(self.estimation, self._aim, instance.sizes, instance.constraints, seed, clock)
            return self.candidates.parts(selection)
        return None

    def quick_count(self, value: float, seed: int, clock: Clock) -> int | None:
        """A budget with which a quick search gets the aim down to this value."""
        count = low = self.study.siting.count(self._taken)
        high, best = low + len(np.unique(self.candidates.site)), None
        while low <= high and not clock.expired:
            try:
                plan = self.quick_plan(Allowance(count), seed, clock)
            except NothingAllowedError:
                plan = None
            if plan is not None and aim_at(self.study, self._name, plan, 0).value <= value:
                best, high = count, count - 1
            else:
                low = count + 1
            count = min(2 * count + 1, high) if best is None else (low + high) // 2
        return best
