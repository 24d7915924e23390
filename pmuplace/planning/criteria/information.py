"""The most information within an allowance."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf import Options, Progress, Solution
from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.problem import Instance, Objective, SparseKernel
from pmuplace.ddf.runtime import Clock
from pmuplace.ddf.solver import UnanswerableError, Underway, solve_series, solved
from pmuplace.planning.criteria.budgeted import BudgetedSearch, positions
from pmuplace.planning.criteria.scoring import allowing_for
from pmuplace.planning.inputs.keywords import Listener
from pmuplace.planning.model.candidates import Candidates, whole_candidates
from pmuplace.planning.model.engine_view import kernel_of
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.channels import rivalry_rules
from pmuplace.planning.rules.engine_form import broken_by, for_engine
from pmuplace.planning.rules.rule_set import RuleSet


class MostInformation(BudgetedSearch):
    """By default among the buses or substations."""

    def __init__(self, rule_set: RuleSet, candidates: Candidates | None = None) -> None:
        super().__init__(rule_set, candidates or whole_candidates(rule_set.study))
        self._taken = self.candidates.taken
        self._taken_gain = self.study.gain(np.flatnonzero(self._taken))

    @cached_property
    def kernel(self) -> SparseKernel:
        return kernel_of(self.study, self.candidates)

    @property
    def objective(self) -> Objective:
        return self.kernel

    def prepare(self) -> None:
        if self.candidates.count:
            self.kernel  # noqa: B018

    def lone_gains(self) -> tuple[Floats, float]:
        return self.kernel.padded.lone_values, self.kernel.data_error

    def best(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        if not (instance := self.instance(allowance)):
            return self.only_plan(allowance)
        begun = None if start is None else self.candidates.within(start)
        return self.in_parts(solved(replace(instance, start=begun), options, self._with_whole_gains(progress)))

    def solve_each(
        self, allowances: list[Allowance], options: Options, progress: Listener
    ) -> tuple[list[Solution], float]:
        """The engine shares the time out among them."""
        self.prepare()
        clock = Clock(options.time_limit)
        instances = {}
        found = {}
        for allowance in allowances:
            with self.rule_set.naming_conflicts(allowance, clock):
                if instance := self.instance(allowance):
                    instances[allowance] = instance
                else:
                    found[allowance] = self.only_plan(allowance)
        if instances:
            options = replace(options, time_limit=max(clock.left, 0))
            try:
                solutions = solve_series(list(instances.values()), options, self._with_whole_gains(progress))
            except NothingAllowedError as error:
                failed = list(instances)[error.place] if isinstance(error, UnanswerableError) else allowances[-1]
                raise self.rule_set.conflict(failed, clock) from None
            found |= zip(instances, map(self.in_parts, solutions), strict=True)
        return [found[allowance] for allowance in allowances], clock.elapsed

    def instance(self, allowance: Allowance) -> Instance | None:
        """None where nothing is left to choose."""
        sizes = self.rule_set.sizes(self.candidates, allowance)
        rules = self.rule_set.beside_budget(allowance.cost_limit)
        if sizes[-1] == 0:
            return None
        is_constrained = rules or rivalry_rules(self.candidates)
        return Instance(self.objective, sizes, for_engine(rules, self.candidates) if is_constrained else None)

    def only_plan(self, allowance: Allowance) -> Solution:
        """Where nothing is left to choose."""
        if self.candidates.owed.any() or broken_by(self.rule_set.beside_budget(allowance.cost_limit), self._taken):
            raise NothingAllowedError
        parts = tuple(np.flatnonzero(self._taken).tolist())
        gain = self._taken_gain.value
        only = Solution(selected=parts, value=gain, upper_bound=gain, gap=0.0, status="optimal", seconds=0.0, nodes=0)
        return allowing_for(only, self._taken_gain.error)

    def in_parts(self, found: Solution) -> Solution:
        """From the engine's solution."""
        taken = self._taken_gain
        parts = tuple(self.candidates.parts(positions(found)).tolist())
        whole = replace(
            found, selected=parts, value=found.value + taken.value, upper_bound=found.upper_bound + taken.value
        )
        return allowing_for(whole, taken.error)

    def telling_parts(self, progress: Listener) -> Listener:
        """A listener for the engine."""

        def in_parts(now: Progress) -> Progress:
            if not isinstance(now, Underway):
                return now
            return replace(now, selected=tuple(self.candidates.parts(positions(now)).tolist()))

        return progress and (lambda now: progress(in_parts(now)))

    def _with_whole_gains(self, progress: Listener) -> Listener:
        listener = self.telling_parts(progress)
        taken = self._taken_gain.value
        most = taken + self._taken_gain.error
        return listener and (
            lambda now: listener(replace(now, value=now.value + taken, upper_bound=now.upper_bound + most))
        )
