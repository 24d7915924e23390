"""How many new PMUs there may be, and for how much."""

from dataclasses import dataclass

from pmuplace.errors import InputError, require_count, require_number
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.linear_rule import LinearRule, count_rule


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


def budget_rule(study: Study, least: int, most: int) -> LinearRule:
    name = f"the budget of {most}"
    if study.rules.per_substation:
        name += " substation" if most == 1 else " substations"
    return count_rule(name, study.siting.counted, least, most)
