"""Puts a choice among buses to the engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf import Solution
from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.linalg import Blocks
from pmuplace.ddf.options import Options
from pmuplace.ddf.problem import Instance, Objective, SparseKernel
from pmuplace.ddf.runtime import Clock, engine_running, time_limit
from pmuplace.ddf.solver import UnanswerableError, solve_series, solved
from pmuplace.errors import InputError, require_count, require_number
from pmuplace.planning.choosing import conditions, rulebook
from pmuplace.planning.choosing.scoring import allowing_for
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.settings import Listener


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
    `needs` come on top of the study's rules.

    Its solutions hold bus positions, the taken ones among them, and whole gains.
    """

    def __init__(
        self,
        study: Study,
        taken: Flags | None = None,
        open_: Flags | None = None,
        needs: Sequence[conditions.Condition] = (),
    ) -> None:
        self._study, self.needs = study, needs
        self._conditions: dict[bool, list[conditions.Condition]] = {}
        self._taken = study.siting.required if taken is None else taken
        self.free = np.flatnonzero((study.open if open_ is None else open_) & ~self._taken)
        self._offset, self._offset_error = study.gain_and_error(np.flatnonzero(self._taken))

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

    @property
    def study(self) -> Study:
        return self._study

    def prepare(self) -> None:
        """Builds the model now, which is no part of any search's time."""
        if len(self.free):
            self.kernel  # noqa: B018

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

    def quick_bound(self, budget: int) -> float:
        """On any placement of this size, whatever the side conditions."""
        lone = np.sort(self.kernel.padded.lone_values)[::-1][: budget - int(self._taken.sum())]
        return self._offset + self._offset_error + float(lone.sum()) + self.kernel.data_error

    def solve(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        if not (instance := self._instance(allowance)):
            return self._without_choice(allowance)
        return self._solved(allowance, instance, options, progress, start)

    def _solved(
        self,
        allowance: Allowance,
        instance: Instance,
        options: Options,
        progress: Listener,
        start: tuple[int, ...] | None,
    ) -> Solution:
        begun = None if start is None else np.flatnonzero(np.isin(self.free, start))
        clock = Clock(options.time_limit)
        try:
            return self._in_buses(solved(replace(instance, start=begun), options, self._whole(progress)))
        except NothingAllowedError:
            with time_limit(clock.left):
                raise self._conflict(allowance) from None

    def solve_all(
        self, allowances: list[Allowance], options: Options, progress: Listener
    ) -> tuple[list[Solution], float]:
        """From the smallest up, under one time limit; and the seconds that it took."""
        self.prepare()
        clock = Clock(options.time_limit)
        instances = {allowance: instance for allowance in allowances if (instance := self._instance(allowance))}
        found = {allowance: self._without_choice(allowance) for allowance in allowances if allowance not in instances}
        options = replace(options, time_limit=max(clock.left, 0))
        try:
            solutions = solve_series(list(instances.values()), options, self._whole(progress)) if instances else []
        except UnanswerableError as error:
            with time_limit(clock.left):
                raise self._conflict(list(instances)[error.place]) from None
        found |= zip(instances, map(self._in_buses, solutions), strict=True)
        return [found[allowance] for allowance in allowances], clock.elapsed

    def _instance(self, allowance: Allowance) -> Instance | None:
        """None where nothing is left to choose."""
        sizes, side = self.sizes(allowance), self._side(allowance.cost_limit)
        if sizes[-1] == 0:
            return None
        return Instance(self.objective, sizes, rulebook.for_engine(side, self._taken, self.free) if side else None)

    def _whole(self, progress: Listener) -> Listener:
        offset = self._offset
        return progress and (
            lambda now: progress(replace(now, value=now.value + offset, upper_bound=now.upper_bound + offset))
        )

    def _in_buses(self, found: Solution) -> Solution:
        buses, offset = np.union1d(np.flatnonzero(self._taken), self.free[list(found.selected)]), self._offset
        whole = replace(
            found, selected=tuple(buses.tolist()), value=found.value + offset, upper_bound=found.upper_bound + offset
        )
        return allowing_for(whole, self._offset_error)

    def _without_choice(self, allowance: Allowance) -> Solution:
        if rulebook.broken_by(self._side(allowance.cost_limit), self._taken):
            raise self._conflict(allowance)
        buses, gain = tuple(np.flatnonzero(self._taken).tolist()), self._offset
        only = Solution(selected=buses, value=gain, upper_bound=gain, gap=0.0, status="optimal", seconds=0.0, nodes=0)
        return allowing_for(only, self._offset_error)

    def _side(self, cost_limit: float | None) -> list[conditions.Condition]:
        if (priced := cost_limit is not None) not in self._conditions:
            self._conditions[priced] = [*rulebook.side_conditions(self._study, cost_limit), *self.needs]
        return [conditions.with_cost_limit(one, cost_limit) for one in self._conditions[priced]]

    def _conflict(self, allowance: Allowance) -> InputError:
        study, budget = self._study, allowance.budget
        rules = [*self._side(allowance.cost_limit), *conditions.status_conditions(study)]
        if budget is not None:
            least = budget if allowance.cost_limit is None else 0
            rules.insert(
                0, conditions.count_condition(f"the budget of {budget}", np.ones_like(self._taken), least, budget)
            )
        return rulebook.conflict(rules, study.grid.bus_count)


def positions(solution: Solution) -> Ints:
    return np.array(solution.selected, int)
