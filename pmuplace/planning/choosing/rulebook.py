"""Conditions together: as the engine's constraints, and as the message that names those in conflict."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.constraints import (
    Knapsack,
    NotFoundError,
    NothingAllowedError,
    Rows,
    SideConstraints,
    any_allowed,
)
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.choosing.conditions import Condition, area_conditions, cost_condition
from pmuplace.planning.choosing.observability import observability_condition
from pmuplace.planning.study.model import Study

_DIAGNOSIS_SECONDS, _DIAGNOSIS_OVERTIME = 10.0, 1.5


def side_conditions(study: Study, cost_limit: float | None) -> list[Condition]:
    conditions = area_conditions(study)
    if cost_limit is not None:
        conditions.append(cost_condition(study, cost_limit))
    if study.rules.observable:
        conditions.append(observability_condition(study))
    return conditions


@dataclass(frozen=True, eq=False)
class _Choosing:
    """The engine's candidates are the `free` buses."""

    conditions: Sequence[Condition]
    taken: Flags
    free: Ints

    def helpers(self, selection: Ints) -> Floats:
        new = self.taken.copy()
        new[self.free[selection]] = True
        return np.concatenate([np.empty(0), *(c.complete(new) for c in self.conditions if c.complete)])


def for_engine(conditions: Sequence[Condition], taken: Flags, free: Ints) -> SideConstraints:
    """The conditions on the `free` buses, once the `taken` ones have a PMU. Their helpers follow in turn."""
    helpers = [sp.csr_array((len(c.limits), 0)) if c.on_helpers is None else c.on_helpers for c in conditions]
    on_buses = sp.vstack([sp.csr_array((0, len(taken))), *(c.on_buses for c in conditions)], format="csr")
    matrix = sp.hstack([on_buses[:, free], sp.block_diag([sp.csr_array((0, 0)), *helpers])], format="csr")
    limits = np.concatenate([np.empty(0), *(c.limits for c in conditions)]) - on_buses @ (1.0 * taken)
    knapsacks, whole_helpers, row, column = {}, list[int](), 0, len(free)
    for condition, (height, width) in zip(conditions, (part.shape for part in helpers), strict=True):
        if prices := condition.prices:
            whole_helpers += range(column, column + width)
            left = prices[-1] - sum((prices[bus] for bus in np.flatnonzero(taken)), Fraction())
            own = [*(prices[bus] for bus in free.tolist()), *prices[len(taken) : -1]]
            columns = np.append(np.arange(len(free)), np.arange(column, column + width))
            knapsacks[row], limits[row] = Knapsack.of(columns, own, left), float(left)
        row, column = row + height, column + width
    choosing = _Choosing(conditions, taken, free)
    requirements = [c.requirement(taken, free) for c in conditions if c.requirement]
    return SideConstraints(Rows(matrix, limits), choosing.helpers, knapsacks, whole_helpers, requirements)


def broken_by(conditions: Sequence[Condition], new: Flags) -> list[str]:
    nothing = np.empty(0, int)
    return [condition.name for condition in conditions if not for_engine([condition], new, nothing).allows(nothing)]


def conflict(conditions: list[Condition], bus_count: int) -> NothingAllowedError:
    """For conditions that are proven not to hold together. One is left unnamed if the rest provably fail without it."""
    guilty, everyone, clock = conditions, np.arange(bus_count), Clock(_DIAGNOSIS_SECONDS, _DIAGNOSIS_OVERTIME)
    for condition in reversed(conditions):
        rest = [other for other in guilty if other is not condition]
        try:
            with suppress(NotFoundError):
                if not clock.expired:
                    constraints = for_engine(rest, np.zeros(bus_count, bool), everyone)
                    any_allowed(constraints, bus_count, range(bus_count + 1), clock=clock.share(0.7))
        except NothingAllowedError:
            guilty = rest
    if len(guilty) == 1:
        return NothingAllowedError(f"This rule cannot hold in this grid: {guilty[0].name}.")
    return NothingAllowedError(f"These rules cannot all hold: {'; '.join(c.name for c in guilty)}. Ease one of them.")
