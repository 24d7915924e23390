"""Rules as the engine's constraints on a choice among candidates."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import Knapsack, Rows, SideConstraints
from pmuplace.planning.model.candidates import Candidates, widened
from pmuplace.planning.rules.channels import rivalry_rules
from pmuplace.planning.rules.linear_rule import LinearRule, Price


@dataclass(frozen=True, eq=False)
class _Completion:
    rules: Sequence[LinearRule]
    candidates: Candidates

    def helpers(self, selection: Ints) -> Floats:
        if not (completing := [rule.complete for rule in self.rules if rule.complete]):
            return np.empty(0)
        new = self.candidates.flags(selection)
        return np.concatenate([complete(new) for complete in completing])


def for_engine(rules: Sequence[LinearRule], candidates: Candidates) -> SideConstraints:
    """The rules on the candidates, once the taken parts are in. Their helpers follow in turn."""
    rules = [*rules, *rivalry_rules(candidates)]
    taken = candidates.taken
    helpers = [sp.csr_array((len(c.limits), 0)) if c.on_helpers is None else c.on_helpers for c in rules]
    on_parts = [widened(rule.on_parts, len(taken)) for rule in rules]
    paid = candidates.members if candidates.paid is None else candidates.paid
    own = [rows @ (paid if c.prices else candidates.members).T for c, rows in zip(rules, on_parts, strict=True)]
    left = [rule.limits - rows @ (1.0 * taken) for rule, rows in zip(rules, on_parts, strict=True)]
    matrix = sp.hstack(
        [sp.vstack([sp.csr_array((0, candidates.count)), *own]), sp.block_diag([sp.csr_array((0, 0)), *helpers])],
        format="csr",
    )
    matrix.sort_indices()
    limits = np.concatenate([np.empty(0), *left])
    knapsacks = {}
    whole_helpers = list[int]()
    row = 0
    column = candidates.count
    for rule, (height, width) in zip(rules, (part.shape for part in helpers), strict=True):
        if prices := rule.prices:
            whole_helpers += range(column, column + width)
            room = prices[-1] - price_of(rule, np.flatnonzero(taken))
            weights = [*_sums(prices[: rule.on_parts.shape[1]], paid), *prices[rule.on_parts.shape[1] : -1]]
            columns = np.append(np.arange(candidates.count), np.arange(column, column + width))
            knapsacks[row] = Knapsack.of(columns, weights, room)
            limits[row] = float(room)
        row = row + height
        column = column + width
    requirements = [rule.requirement(candidates) for rule in rules if rule.requirement]
    completion = _Completion(rules, candidates)
    return SideConstraints(Rows(matrix, limits), completion.helpers, knapsacks, whole_helpers, requirements)


def price_of(rule: LinearRule, parts: Ints) -> Price:
    """Without that of the helpers."""
    assert rule.prices is not None
    return sum(rule.prices[part] for part in parts[parts < rule.on_parts.shape[1]].tolist())


def _sums(prices: list[Price], members: Sparse) -> list[Price]:
    prices = [*prices, *[0] * (members.shape[1] - len(prices))]
    parts = members.indices.tolist()
    return [
        prices[parts[start]] if end == start + 1 else sum(prices[part] for part in parts[start:end])
        for start, end in pairwise(members.indptr.tolist())
    ]


def broken_by(rules: Sequence[LinearRule], new: Flags) -> list[str]:
    nothing = np.empty(0, int)
    plan = Candidates.of_parts(new, nothing)
    return list(dict.fromkeys(one.name for one in rules if not for_engine([one], plan).allows(nothing)))
