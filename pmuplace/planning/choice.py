"""Puts a choice among buses to the engine."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.blocks import Blocks
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.numerics import engine_running
from pmuplace.ddf.objective import Objective
from pmuplace.ddf.options import Options
from pmuplace.ddf.question import Question
from pmuplace.ddf.series import solve_series
from pmuplace.ddf.solution import Progress, Solution, rebounded
from pmuplace.ddf.solver import solved
from pmuplace.ddf.sparse_kernel import SparseKernel
from pmuplace.errors import InputError, require_count, require_number
from pmuplace.planning import conditions
from pmuplace.planning.study import Study

Listener: TypeAlias = Callable[[Progress], None] | None


@dataclass(frozen=True)
class Allowance:
    """Exactly `budget` PMUs; with a cost limit, at most that many."""

    budget: int | None
    cost_limit: float | None = None

    def __post_init__(self) -> None:
        if self.budget is None and self.cost_limit is None:
            raise InputError("Give a budget (the number of new PMUs), a cost limit, or both.")
        if self.budget is not None:
            object.__setattr__(self, "budget", require_count(self.budget, "The budget"))
        if self.cost_limit is not None:
            object.__setattr__(self, "cost_limit", require_number(self.cost_limit, "The cost limit", zero_allowed=True))


class Choice:
    """The buses that are `taken` get a PMU; the search chooses among those that are `open`.

    Its solutions hold bus positions, the taken ones among them, and whole gains.
    """

    def __init__(self, study: Study, taken: Flags | None = None, open_: Flags | None = None) -> None:
        self._study = study
        self._taken = study.siting.required if taken is None else taken
        self.free = np.flatnonzero((study.open if open_ is None else open_) & ~self._taken)
        self._offset = study.gain(np.flatnonzero(self._taken))

    @cached_property
    def kernel(self) -> SparseKernel:
        """With its factor and diagonal blocks, which belong to the model and not to the search."""
        measurements, factor = self._study.measurements, self._study.factor_before
        information = (
            measurements.information(np.flatnonzero(self._taken | self._study.siting.existing))
            if self._taken.any()
            else factor.matrix
        )
        rows = measurements.rows(measurements.pmus(self.free))
        kernel = SparseKernel(information, rows, Blocks(measurements.row_counts[self.free]))
        if not self._taken.any():
            kernel.factor = factor
        with engine_running():
            kernel.diagonal_blocks()
        return kernel

    @property
    def objective(self) -> Objective:
        return self.kernel

    def sizes(self, allowance: Allowance) -> range:
        """How many of the free buses may be chosen."""
        study, budget = self._study, allowance.budget
        if budget is not None and budget > (count := int((study.measurements.row_counts > 0).sum())):
            why = " (in the dc model a reference bus is none)" * (count < study.grid.bus_count)
            raise InputError(
                f"The budget of {budget} is above the {count} candidate buses of {study.grid.name}{why}. Lower it."
            )
        most = len(self.free) if budget is None else budget - int(self._taken.sum())
        sizes = range(most if allowance.cost_limit is None else 0, min(most, len(self.free)) + 1)
        if most < 0 or not sizes or (self._taken & ~study.eligible).any():
            raise self._conflict(allowance)
        return sizes

    def solve(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        if not (question := self._question(allowance)):
            return self._without_choice(allowance)
        begun = None if start is None else np.flatnonzero(np.isin(self.free, start))
        try:
            return self._in_buses(solved(replace(question, start=begun), options, self._whole(progress)))
        except NothingAllowedError:
            raise self._conflict(allowance) from None

    def solve_all(
        self, allowances: list[Allowance], options: Options, progress: Listener
    ) -> tuple[list[Solution], float]:
        """From the smallest up, under one time limit; and the seconds that it took."""
        questions = {allowance: question for allowance in allowances if (question := self._question(allowance))}
        found = {allowance: self._without_choice(allowance) for allowance in allowances if allowance not in questions}
        clock = Clock()
        try:
            solutions = solve_series(list(questions.values()), options, self._whole(progress)) if questions else []
        except NothingAllowedError:
            for allowance in questions:  # to name the one that conflicts
                self.solve(allowance, Options(time_limit=0, workers=1))
            raise
        found |= zip(questions, map(self._in_buses, solutions), strict=True)
        return [found[allowance] for allowance in allowances], clock.elapsed

    def _question(self, allowance: Allowance) -> Question | None:
        """None where nothing is left to choose."""
        sizes, side = self.sizes(allowance), conditions.side_conditions(self._study, allowance.cost_limit)
        if sizes[-1] == 0:
            return None
        return Question(self.objective, sizes, conditions.for_engine(side, self._taken, self.free) if side else None)

    def _whole(self, progress: Listener) -> Listener:
        offset = self._offset
        return progress and (
            lambda now: progress(replace(now, value=now.value + offset, upper_bound=now.upper_bound + offset))
        )

    def _in_buses(self, found: Solution) -> Solution:
        buses, offset = np.union1d(np.flatnonzero(self._taken), self.free[list(found.selected)]), self._offset
        return replace(
            found, selected=tuple(buses.tolist()), value=found.value + offset, upper_bound=found.upper_bound + offset
        )

    def _without_choice(self, allowance: Allowance) -> Solution:
        everyone, side = np.arange(len(self._taken)), conditions.side_conditions(self._study, allowance.cost_limit)
        if side and not conditions.for_engine(side, np.zeros_like(self._taken), everyone).allows(everyone[self._taken]):
            raise self._conflict(allowance)
        buses, gain = tuple(everyone[self._taken].tolist()), self._offset
        return Solution(selected=buses, value=gain, upper_bound=gain, gap=0.0, status="optimal", seconds=0.0, nodes=0)

    def _conflict(self, allowance: Allowance) -> InputError:
        study, budget = self._study, allowance.budget
        rules = [*conditions.side_conditions(study, allowance.cost_limit), *conditions.status_conditions(study)]
        if budget is not None:
            least = budget if allowance.cost_limit is None else 0
            rules.insert(
                0, conditions.count_condition(f"the budget of {budget}", np.ones_like(self._taken), least, budget)
            )
        return conditions.conflict(rules, study.grid.bus_count)


def scored_against(best: Solution, selected: tuple[int, ...], value: float) -> Solution:
    """Another placement of the same size, under the bound that the search for the best one proved."""
    finished = best.status in ("optimal", "gap_reached")
    own = replace(best, selected=selected, value=value)
    return rebounded(own, best.upper_bound, "heuristic" if finished else best.status)


def positions(solution: Solution) -> Ints:
    return np.array(solution.selected, int)
