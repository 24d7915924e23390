"""Puts a choice among candidates to the engine."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf import Progress, Solution
from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.linalg import Blocks, couplings_of, factor_of
from pmuplace.ddf.options import Options
from pmuplace.ddf.problem import Instance, Objective, SparseKernel
from pmuplace.ddf.runtime import Clock, engine_running, time_limit
from pmuplace.ddf.solver import UnanswerableError, Underway, solve_series, solved
from pmuplace.errors import InputError, require_count, require_number
from pmuplace.planning.choosing import conditions, rulebook
from pmuplace.planning.choosing.candidates import Candidates, whole_sites
from pmuplace.planning.choosing.scoring import allowing_for
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.settings import Listener


@dataclass(frozen=True)
class Allowance:
    """Exactly `budget` PMUs or substations; with a cost limit, at most that many."""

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
    """A search among the candidates; by default, among the buses or substations. `needs` come on top of the rules.

    Its solutions hold parts of the wiring, the taken ones among them, and whole gains.

    Attributes:
        most_informative: under another aim, what a quick search for information found on the way.
    """

    def __init__(
        self, study: Study, candidates: Candidates | None = None, needs: Sequence[conditions.Condition] = ()
    ) -> None:
        self.study, self.needs, self.candidates = study, needs, candidates or whole_sites(study)
        self.most_informative: dict[Allowance, Ints] = {}
        self._conditions: dict[bool, list[conditions.Condition]] = {}
        self._taken = self.candidates.taken
        self._offset, self._offset_error = study.gain_and_error(np.flatnonzero(self._taken))

    @cached_property
    def kernel(self) -> SparseKernel:
        """With its factor and diagonal blocks, which belong to the model and not to the search."""
        measurements, factor = self.study.measurements, self.study.factor_before
        rows, sizes = measurements.blocks(self.candidates.members)
        blocks = Blocks(sizes)
        with engine_running():
            if self._taken.any():
                known = measurements.known(np.flatnonzero(self._taken | self.study.existing))
                factor = factor_of(known, couplings_of(blocks.footprints(rows)))
            kernel = SparseKernel(factor.matrix, rows, blocks)
            kernel.factor = factor
            kernel.diagonal_blocks()
        return kernel

    @property
    def objective(self) -> Objective:
        return self.kernel

    def prepare(self) -> None:
        """Builds the model now, which is no part of any search's time."""
        if self.candidates.count:
            self.kernel  # noqa: B018

    def sizes(self, allowance: Allowance) -> range:
        """How many of the candidates may be chosen."""
        study, siting, budget = self.study, self.study.siting, allowance.budget
        if budget is not None and budget > (count := siting.count(np.flatnonzero(siting.meterable))):
            why = " (in the dc model a reference bus is none)" * (not siting.meterable.all())
            what = "substations" if study.rules.per_substation else "buses"
            raise InputError(
                f"The budget of {budget} is above the {count} candidate {what} of {study.grid.name}{why}. Lower it."
            )
        sites = len(np.unique(self.candidates.site))
        most = sites if budget is None else budget - siting.count(self._taken)
        sizes = range(most if allowance.cost_limit is None else 0, min(most, sites) + 1)
        if most < 0 or not sizes or (siting.required & ~siting.eligible).any():
            raise NothingAllowedError
        return sizes

    def quick_bound(self, budget: int | None) -> float:
        """On any placement of this size, whatever the side conditions."""
        if not self.candidates.count:
            return self._offset + self._offset_error
        lone, error = self._lone_gains()
        most = None if budget is None else max(budget - self.study.siting.count(self._taken), 0)
        return self._offset + self._offset_error + float(np.sort(lone)[::-1][:most].sum()) + error

    def solve(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        if allowance.budget is None or allowance.budget > self.study.siting.count(self._taken):
            self.prepare()
        with self.naming_conflicts(allowance, Clock(options.time_limit)):
            return self.best(allowance, options, progress, start)

    @contextmanager
    def naming_conflicts(self, allowance: Allowance, clock: Clock) -> Iterator[None]:
        """The other methods only say that nothing is allowed."""
        try:
            yield
        except NothingAllowedError:
            with time_limit(clock.left):
                raise self._conflict(allowance) from None

    def best(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        if not (instance := self._instance(allowance)):
            return self._without_choice(allowance)
        begun = None if start is None else self.candidates.within(start)
        return self._in_parts(solved(replace(instance, start=begun), options, self._whole(progress)))

    def solve_all(
        self, allowances: list[Allowance], options: Options, progress: Listener
    ) -> tuple[list[Solution], float]:
        """From the smallest up, under one time limit; and the seconds that it took."""
        self.prepare()
        clock, instances, found = Clock(options.time_limit), {}, {}
        try:
            for allowance in allowances:
                if instance := self._instance(allowance):
                    instances[allowance] = instance
                else:
                    found[allowance] = self._without_choice(allowance)
            options = replace(options, time_limit=max(clock.left, 0))
            solutions = solve_series(list(instances.values()), options, self._whole(progress)) if instances else []
        except NothingAllowedError as error:
            allowance = list(instances)[error.place] if isinstance(error, UnanswerableError) else allowance
            with time_limit(clock.left):
                raise self._conflict(allowance) from None
        found |= zip(instances, map(self._in_parts, solutions), strict=True)
        return [found[allowance] for allowance in allowances], clock.elapsed

    def _solve_in_turn(
        self, allowances: list[Allowance], options: Options, progress: Listener
    ) -> tuple[list[Solution], float]:
        """Each starts from the one before, so that a larger one is never worse."""
        self.prepare()
        solutions = list[Solution]()
        with time_limit(options.time_limit) as clock:
            for done, allowance in enumerate(allowances):
                share = replace(options, time_limit=max(clock.left, 0) / (len(allowances) - done))
                solutions.append(self.solve(allowance, share, progress, solutions[-1].selected if solutions else None))
            return solutions, clock.elapsed

    def _lone_gains(self) -> tuple[Floats, float]:
        """By site, the most that it gains by itself; and the rounding error of any gain."""
        return self.kernel.padded.lone_values, self.kernel.data_error

    def _instance(self, allowance: Allowance) -> Instance | None:
        """None where nothing is left to choose."""
        sizes, side = self.sizes(allowance), self._side(allowance.cost_limit)
        if sizes[-1] == 0:
            return None
        is_constrained = side or conditions.rivalry_conditions(self.candidates)
        return Instance(self.objective, sizes, rulebook.for_engine(side, self.candidates) if is_constrained else None)

    def _whole(self, progress: Listener) -> Listener:
        offset, listener = self._offset, self._of_parts(progress)
        most = offset + self._offset_error
        return listener and (
            lambda now: listener(replace(now, value=now.value + offset, upper_bound=now.upper_bound + most))
        )

    def _of_parts(self, progress: Listener) -> Listener:
        def in_parts(now: Progress) -> Progress:
            if not isinstance(now, Underway):
                return now
            return replace(now, selected=tuple(self.candidates.parts(positions(now)).tolist()))

        return progress and (lambda now: progress(in_parts(now)))

    def _in_parts(self, found: Solution) -> Solution:
        parts, offset = self.candidates.parts(positions(found)), self._offset
        whole = replace(
            found, selected=tuple(parts.tolist()), value=found.value + offset, upper_bound=found.upper_bound + offset
        )
        return allowing_for(whole, self._offset_error)

    def _without_choice(self, allowance: Allowance) -> Solution:
        if self.candidates.owed.any() or rulebook.broken_by(self._side(allowance.cost_limit), self._taken):
            raise NothingAllowedError
        parts, gain = tuple(np.flatnonzero(self._taken).tolist()), self._offset
        only = Solution(selected=parts, value=gain, upper_bound=gain, gap=0.0, status="optimal", seconds=0.0, nodes=0)
        return allowing_for(only, self._offset_error)

    def _side(self, cost_limit: float | None) -> list[conditions.Condition]:
        if (priced := cost_limit is not None) not in self._conditions:
            self._conditions[priced] = [*rulebook.side_conditions(self.study, cost_limit), *self.needs]
        return [conditions.with_cost_limit(one, cost_limit) for one in self._conditions[priced]]

    def _all_conditions(self, allowance: Allowance) -> list[conditions.Condition]:
        """With the budget as one of them."""
        budget, side = allowance.budget, self._side(allowance.cost_limit)
        if budget is None:
            return side
        return [conditions.budget_condition(self.study, budget * (allowance.cost_limit is None), budget), *side]

    def _conflict(self, allowance: Allowance) -> InputError:
        return rulebook.conflict(self.study, self._all_conditions(allowance))


def positions(solution: Solution | Underway) -> Ints:
    return np.array(solution.selected, int)
