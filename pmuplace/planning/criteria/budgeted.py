"""What the searches for the best plan within an allowance have in common."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf import Options, Solution
from pmuplace.ddf.runtime import Clock, time_limit
from pmuplace.ddf.solver import Underway
from pmuplace.planning.inputs.keywords import Listener
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.rule_set import RuleSet


class BudgetedSearch(ABC):
    """Its solutions hold parts of the wiring, the taken ones among them, and whole gains.

    Attributes:
        most_informative: under another aim, what a quick search for information found on the way.
    """

    def __init__(self, rule_set: RuleSet, candidates: Candidates) -> None:
        self.rule_set = rule_set
        self.study = rule_set.study
        self.candidates = candidates
        self.most_informative: dict[Allowance, Ints] = {}

    @abstractmethod
    def best(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        """Raises NothingAllowedError, without a message, where the rules conflict."""

    @abstractmethod
    def prepare(self) -> None:
        """Builds the model now, which is no part of any search's time."""

    @abstractmethod
    def lone_gains(self) -> tuple[Floats, float]:
        """By PMU or substation, the most that it gains by itself; and the rounding error of any gain."""

    def quick_bound(self, budget: int | None) -> float:
        """On the gain of any placement of this size, whatever the other rules."""
        taken = self.study.gain(np.flatnonzero(self.candidates.taken))
        if not self.candidates.count:
            return taken.value + taken.error
        lone, error = self.lone_gains()
        most = None if budget is None else max(budget - self.study.siting.count(self.candidates.taken), 0)
        return taken.value + taken.error + float(np.sort(lone)[::-1][:most].sum()) + error

    def solve(
        self, allowance: Allowance, options: Options, progress: Listener = None, start: tuple[int, ...] | None = None
    ) -> Solution:
        """As `best`, but a conflict is named."""
        if allowance.budget is None or allowance.budget > self.study.siting.count(self.candidates.taken):
            self.prepare()
        with self.rule_set.naming_conflicts(allowance, Clock(options.time_limit)):
            return self.best(allowance, options, progress, start)

    def solve_each(
        self, allowances: list[Allowance], options: Options, progress: Listener
    ) -> tuple[list[Solution], float]:
        """From the smallest up, under one time limit; and the seconds that it took. A larger one is never worse."""
        self.prepare()
        solutions: list[Solution] = []
        with time_limit(options.time_limit) as clock:
            for done, allowance in enumerate(allowances):
                share = replace(options, time_limit=max(clock.left, 0) / (len(allowances) - done))
                solutions.append(self.solve(allowance, share, progress, solutions[-1].selected if solutions else None))
            return solutions, clock.elapsed


def positions(solution: Solution | Underway) -> Ints:
    return np.array(solution.selected, int)
