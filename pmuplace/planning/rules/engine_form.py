"""Conditions together: as the engine's constraints, and as the message that names those in conflict."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import (
    Knapsack,
    NotFoundError,
    NothingAllowedError,
    Rows,
    SideConstraints,
    any_allowed,
)
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.choosing import conditions as rules
from pmuplace.planning.choosing.candidates import Candidates, widened
from pmuplace.planning.choosing.conditions import Condition, Price
from pmuplace.planning.choosing.observability import asked_observability
from pmuplace.planning.study.model import Study

_DIAGNOSIS_SECONDS, _DIAGNOSIS_OVERTIME = 10.0, 1.5


def side_conditions(study: Study, cost_limit: float | None) -> list[Condition]:
    priced = [] if cost_limit is None else [rules.cost_condition(study, cost_limit)]
    return [*rules.regional_conditions(study), *priced, *asked_observability(study)]


@dataclass(frozen=True, eq=False)
class _Completion:
    conditions: Sequence[Condition]
    candidates: Candidates

    def helpers(self, selection: Ints) -> Floats:
        if not (completing := [condition.complete for condition in self.conditions if condition.complete]):
            return np.empty(0)
        new = self.candidates.flags(selection)
        return np.concatenate([complete(new) for complete in completing])


def for_engine(conditions: Sequence[Condition], candidates: Candidates) -> SideConstraints:
    """The conditions on the candidates, once the taken parts are in. Their helpers follow in turn."""
    conditions, taken = [*conditions, *rules.rivalry_conditions(candidates)], candidates.taken
    helpers = [sp.csr_array((len(c.limits), 0)) if c.on_helpers is None else c.on_helpers for c in conditions]
    on_parts = [widened(condition.on_parts, len(taken)) for condition in conditions]
    paid = candidates.members if candidates.paid is None else candidates.paid
    own = [rows @ (paid if c.prices else candidates.members).T for c, rows in zip(conditions, on_parts, strict=True)]
    left = [condition.limits - rows @ (1.0 * taken) for condition, rows in zip(conditions, on_parts, strict=True)]
    matrix = sp.hstack(
        [sp.vstack([sp.csr_array((0, candidates.count)), *own]), sp.block_diag([sp.csr_array((0, 0)), *helpers])],
        format="csr",
    )
    matrix.sort_indices()
    limits, knapsacks, whole_helpers = np.concatenate([np.empty(0), *left]), {}, list[int]()
    row, column = 0, candidates.count
    for condition, (height, width) in zip(conditions, (part.shape for part in helpers), strict=True):
        if prices := condition.prices:
            whole_helpers += range(column, column + width)
            room = prices[-1] - price_of(condition, np.flatnonzero(taken))
            weights = [*_sums(prices[: condition.on_parts.shape[1]], paid), *prices[condition.on_parts.shape[1] : -1]]
            columns = np.append(np.arange(candidates.count), np.arange(column, column + width))
            knapsacks[row], limits[row] = Knapsack.of(columns, weights, room), float(room)
        row, column = row + height, column + width
    requirements = [condition.requirement(candidates) for condition in conditions if condition.requirement]
    completion = _Completion(conditions, candidates)
    return SideConstraints(Rows(matrix, limits), completion.helpers, knapsacks, whole_helpers, requirements)


def price_of(condition: Condition, parts: Ints) -> Price:
    """Without that of the helpers."""
    assert condition.prices is not None
    return sum(condition.prices[part] for part in parts[parts < condition.on_parts.shape[1]].tolist())


def _sums(prices: list[Price], members: Sparse) -> list[Price]:
    prices, parts = [*prices, *[0] * (members.shape[1] - len(prices))], members.indices.tolist()
    return [
        prices[parts[start]] if end == start + 1 else sum(prices[part] for part in parts[start:end])
        for start, end in pairwise(members.indptr.tolist())
    ]


def broken_by(conditions: Sequence[Condition], new: Flags) -> list[str]:
    nothing = np.empty(0, int)
    plan = Candidates.of_parts(new, nothing)
    return list(dict.fromkeys(one.name for one in conditions if not for_engine([one], plan).allows(nothing)))


def conflict(study: Study, conditions: list[Condition]) -> NothingAllowedError:
    """For conditions that are proven not to hold together. One is left unnamed if the rest provably fail without it."""
    guilty = [*conditions, *rules.status_conditions(study)]
    guilty += [*rules.substation_conditions(study), *rules.channel_conditions(study)]
    count, clock = study.wiring.count, Clock(_DIAGNOSIS_SECONDS, _DIAGNOSIS_OVERTIME)
    every_part = Candidates.of_parts(np.zeros(count, bool), np.arange(count))
    for name in reversed(dict.fromkeys(condition.name for condition in guilty)):
        rest = [other for other in guilty if other.name != name]
        try:
            with suppress(NotFoundError):
                if not clock.expired:
                    any_allowed(for_engine(rest, every_part), count, range(count + 1), clock=clock.share(0.7))
        except NothingAllowedError:
            guilty = rest
    names, wiring = list(dict.fromkeys(condition.name for condition in guilty)), fixed_wiring_words(study, guilty)
    if len(names) == 1:
        return NothingAllowedError(f"This rule cannot hold in this grid{wiring}: {names[0]}.")
    return NothingAllowedError(f"These rules cannot all hold{wiring}: {'; '.join(names)}. Ease one of them.")


def fixed_wiring_words(study: Study, conditions: Sequence[Condition]) -> str:
    """Where another wiring might keep these conditions."""
    matters = any(c.on_wiring or (c.prices and study.siting.channel_price) for c in conditions)
    return " with the fixed wiring" * bool(study.assumptions.fixed_wiring and matters)
