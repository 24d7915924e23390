"""All the rules of one question about a budget."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.runtime import Clock, time_limit
from pmuplace.errors import InputError
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.budget import Allowance, budget_rule
from pmuplace.planning.rules.conflicts import conflict
from pmuplace.planning.rules.cost import cost_rule, with_cost_limit
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.planning.rules.locations import area_rules
from pmuplace.planning.rules.observability import asked_observability


def standing_rules(study: Study, cost_limit: float | None) -> list[LinearRule]:
    """Those that every question about this study keeps."""
    priced = [] if cost_limit is None else [cost_rule(study, cost_limit)]
    return [*area_rules(study), *priced, *asked_observability(study)]


class RuleSet:
    """The question's `own` rules come on top of the standing ones."""

    def __init__(self, study: Study, own: Sequence[LinearRule] = ()) -> None:
        self.study = study
        self._own = own
        self._made: dict[bool, list[LinearRule]] = {}

    def beside_budget(self, cost_limit: float | None) -> list[LinearRule]:
        if (is_priced := cost_limit is not None) not in self._made:
            self._made[is_priced] = [*standing_rules(self.study, cost_limit), *self._own]
        return [with_cost_limit(rule, cost_limit) for rule in self._made[is_priced]]

    def with_budget(self, allowance: Allowance) -> list[LinearRule]:
        others = self.beside_budget(allowance.cost_limit)
        if allowance.budget is None:
            return others
        least = allowance.budget if allowance.cost_limit is None else 0
        return [budget_rule(self.study, least, allowance.budget), *others]

    def sizes(self, candidates: Candidates, allowance: Allowance) -> range:
        """How many of the candidates may be chosen."""
        siting = self.study.siting
        budget = allowance.budget
        if budget is not None and budget > (count := siting.count(np.flatnonzero(siting.meterable))):
            why = "" if siting.meterable.all() else " (in the dc model a reference bus is none)"
            what = "substations" if siting.rules.per_substation else "buses"
            raise InputError(
                f"The budget of {budget} is above the {count} candidate {what} of {self.study.grid.name}{why}. "
                "Lower it."
            )
        free = len(np.unique(candidates.lead))
        most = free if budget is None else budget - siting.count(candidates.taken)
        sizes = range(most if allowance.cost_limit is None else 0, min(most, free) + 1)
        if most < 0 or not sizes or (siting.required & ~siting.eligible).any():
            raise NothingAllowedError
        return sizes

    def conflict(self, allowance: Allowance, clock: Clock) -> NothingAllowedError:
        """For an allowance under which nothing is allowed."""
        with time_limit(clock.left):
            return conflict(self.study, self.with_budget(allowance))

    @contextmanager
    def naming_conflicts(self, allowance: Allowance, clock: Clock) -> Iterator[None]:
        """The searches only say that nothing is allowed."""
        try:
            yield
        except NothingAllowedError:
            raise self.conflict(allowance, clock) from None
