"""A choice among buses for the least worst or mean error, and what the other aims would give."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf import Options, Solution, Tuning
from pmuplace.ddf.accuracy import Estimation, Mean, Worst, least, quick_selection
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError
from pmuplace.ddf.options import CUSTOM_METHODS
from pmuplace.ddf.runtime import Clock, interrupted, time_limit
from pmuplace.errors import InputError, require_choice
from pmuplace.planning.choosing.choice import Allowance, Choice, positions
from pmuplace.planning.choosing.conditions import Condition
from pmuplace.planning.choosing.scoring import AimedSolution, with_aim
from pmuplace.planning.choosing.targets import estimation_of
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.results import AIMS, Aim, AimName, Alternative
from pmuplace.planning.study.settings import Listener

_GAIN_SHARE, _GAIN_SECONDS = 0.08, 1.5  # of the time limit, and at most, for the bound on the gain
_ALTERNATIVES_SHARE, _ALTERNATIVES_SECONDS = 0.07, 0.4  # of the time so far, and at least


def check_aim(aim: object, settings: Mapping[str, Any]) -> None:
    """Before the grid is loaded. `settings` are the keywords of the planning function."""
    require_choice(aim, AIMS, "aim")
    given = settings if aim != "information" else {}
    if given.get("method", "exact") not in CUSTOM_METHODS:
        raise InputError(f"The aim {aim} takes the methods {', '.join(CUSTOM_METHODS)}, not {given['method']}.")
    tuned = [name for name, value in vars(given.get("tuning") or Tuning()).items() if value != getattr(Tuning(), name)]
    if refused := [name for name in ("checkpoint", "scheduler") if given.get(name) is not None] + tuned:
        raise InputError(f"The aim {aim} does not take the option '{refused[0]}', which is for the most information.")


def choice_for(
    study: Study, aim: AimName, taken: Flags | None = None, open_: Flags | None = None, needs: Sequence[Condition] = ()
) -> Choice:
    return Choice(study, taken, open_, needs) if aim == "information" else AimedChoice(study, aim, taken, open_, needs)


class AimedChoice(Choice):
    """Its solutions still hold the gain and a bound on that, but their status is the aim's."""

    def __init__(
        self,
        study: Study,
        aim: AimName,
        taken: Flags | None = None,
        open_: Flags | None = None,
        needs: Sequence[Condition] = (),
    ) -> None:
        study.watched.require_some()
        super().__init__(study, taken, open_, needs)
        self._name, weights = aim, study.watched.weights[study.watched.aimed]
        self._aim = Worst(np.ones(len(weights))) if aim == "worst" else Mean(weights / weights.sum())
        self.most_informative: dict[Allowance, Ints] = {}

    @cached_property
    def estimation(self) -> Estimation:
        return estimation_of(self._study, self._taken, self.free, self._study.watched.aimed)

    def aim_of(self, buses: Ints, lower_bound: float) -> Aim:
        value = getattr(self._study.watched_errors(buses), self._name)
        return Aim(name=self._name, value=value, lower_bound=min(lower_bound, value))

    def solve(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> AimedSolution:
        if not (instance := self._instance(allowance)):
            only = self._without_choice(allowance)
            return with_aim(only, self.aim_of(positions(only), np.inf), "optimal")
        reserve, clock = min(_GAIN_SHARE * options.time_limit, _GAIN_SECONDS), Clock(options.time_limit)
        begun = None if start is None else np.flatnonzero(np.isin(self.free, start))
        aiming = replace(options, time_limit=options.time_limit - reserve)
        try:
            found = least(self.estimation, self._aim, instance.sizes, aiming, instance.constraints, begun, progress)
        except NothingAllowedError:
            with time_limit(clock.left):
                raise self._conflict(allowance) from None
        buses = np.union1d(np.flatnonzero(self._taken), self.free[found.selection])
        quickly = Options(time_limit=max(min(reserve, clock.left), 0), method="local", workers=1, seed=options.seed)
        rival = self._solved(allowance, instance, quickly, None, tuple(buses.tolist()))
        self.most_informative[allowance], gain = positions(rival), self._study.gain(buses)
        bound = max(rival.upper_bound, gain)
        own = Solution(
            selected=tuple(buses.tolist()),
            value=gain,
            upper_bound=bound,
            gap=bound - gain,
            status=found.status,
            seconds=clock.elapsed,
            nodes=found.nodes,
        )
        return with_aim(
            own, self.aim_of(buses, found.lower_bound), "heuristic" if found.status == "optimal" else found.status
        )

    def solve_all(
        self, allowances: list[Allowance], options: Options, progress: Listener
    ) -> tuple[list[Solution], float]:
        """Each starts from the one before, so that a larger one is never worse."""
        self.prepare()
        solutions = list[AimedSolution]()
        with time_limit(options.time_limit) as clock:
            for done, allowance in enumerate(allowances):
                share = replace(options, time_limit=max(clock.left, 0) / (len(allowances) - done))
                solutions.append(self.solve(allowance, share, progress, solutions[-1].selected if solutions else None))
            return list(solutions), clock.elapsed

    def quick_plan(self, allowance: Allowance, seed: int, clock: Clock) -> Ints | None:
        """Without a proof. None if the time is too short for one."""
        if not (instance := self._instance(allowance)):
            return np.flatnonzero(self._taken)
        with suppress(NotFoundError):
            selection = quick_selection(self.estimation, self._aim, instance.sizes, instance.constraints, seed, clock)
            return np.union1d(np.flatnonzero(self._taken), self.free[selection])
        return None

    def quick_count(self, value: float, seed: int, clock: Clock) -> int | None:
        """A number of PMUs with which a quick search gets the aim down to this value."""
        low, high, best = int(self._taken.sum()), int(self._taken.sum()) + len(self.free), None
        count = low
        while low <= high and not clock.expired:
            try:
                plan = self.quick_plan(Allowance(count), seed, clock)
            except NothingAllowedError:
                plan = None
            if plan is not None and self.aim_of(plan, 0).value <= value:
                best, high = count, count - 1
            else:
                low = count + 1
            count = min(2 * count + 1, high) if best is None else (low + high) // 2
        return best


def alternatives(
    choice: Choice, aim: AimName, solved: dict[Allowance, Solution], options: Options
) -> dict[Allowance, tuple[Alternative, ...]]:
    """The three aims side by side, for as many of the plans as a small share of the time allows, the first first."""
    study, found = choice.study, {}
    if interrupted() or not len(study.watched.aimed):
        return {}
    clock = Clock(max(_ALTERNATIVES_SHARE * study.clock.elapsed, _ALTERNATIVES_SECONDS))
    others = {name: AimedChoice(study, name, needs=choice.needs) for name in AIMS[1:] if name != aim}
    # Each needs some factorisations, whatever the clock says.
    needed = 12 * study.factor_before.seconds
    for allowance, solution in solved.items():
        plans = {aim: positions(solution)}
        if isinstance(choice, AimedChoice):
            plans["information"] = choice.most_informative.get(allowance, plans[aim])
        for done, (name, other) in enumerate(others.items()):
            if (
                clock.left > needed
                and (plan := other.quick_plan(allowance, options.seed, clock.share(0.8 / (len(others) - done))))
                is not None
            ):
                plans[name] = plan
        if len(plans) < len(AIMS) or len(positions(solution)) == 0:
            if clock.left > needed:
                continue
            break
        rows = [_alternative(study, name, plans[name], name == aim and solution.status == "optimal") for name in AIMS]
        found[allowance] = tuple(row if row.aim == aim else _best_for(row.aim, rows) for row in rows)
    return found


def _alternative(study: Study, aim: AimName, buses: Ints, proven: bool) -> Alternative:
    errors = study.watched_errors(buses)
    figures = {"gain": study.gain(buses), "mean": errors.mean, "worst": errors.worst}
    return Alternative(aim=aim, buses=study.numbers(buses), proven=proven, **figures)


def _best_for(aim: AimName, rows: list[Alternative]) -> Alternative:
    """A quick search may lose to another aim's plan."""
    best = min(rows, key=lambda row: (-row.gain if aim == "information" else getattr(row, aim), row.aim != aim))
    return replace(best, aim=aim, proven=False)
