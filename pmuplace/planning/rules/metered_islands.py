"""Observability with the meters in service, as rows over the islands that those tie together."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import LONG_ROW
from pmuplace.planning.model.candidates import widened
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.demand import Demand
from pmuplace.planning.rules.full_rank import FullRank
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.sensing.metered_rank import MeteredRankTest


def observed_islands(study: Study, demand: Demand, test: MeteredRankTest, name: str) -> LinearRule:
    """Every demanded island is seen by a PMU or given by an equation. The rank test has the last word.

    The first helpers each spend one equation on one island. The others each say that an island which is only wished
    for is observed, as it must be unless all its buses are waived.
    """
    members = test.equations.members
    views = test.island_views
    pattern = test.equations.pattern()
    seen = views @ (1.0 * study.existing)
    # What follows from the needed islands, as a star point does, takes an equation too.
    needed = test.equations.following_from(members @ (1.0 * demand.needed) > 0)
    demanded = needed | (members @ (1.0 * demand.wished) > 0)
    optional = np.flatnonzero(demanded & ~needed)
    equation, island = pattern.nonzero()
    equation, island = (side[demanded[island]] for side in (equation, island))
    gives = _marking(island, len(needed))
    spends = _marking(equation, pattern.shape[0])
    claims = _marking(optional, len(needed))
    equation_count = pattern.sum(axis=0)
    # What no equation gives outlasts the loss of a PMU only with a second one.
    needs = 1.0 + ((equation_count == 0) & demand.survival.of_any_device)
    is_long = np.diff(views.indptr) + equation_count >= LONG_ROW
    # An unseen island that is in one equation alone uses it up. Where it is needed, the other rows imply that.
    owner, private = pattern.nonzero()
    owner, private = (side[((equation_count == 1) & ~needed & ~is_long)[private]] for side in (owner, private))
    others = spends[owner] - spends[owner].multiply(gives[private])
    claimed = sp.csr_array(members.T @ claims)
    waivable = demand.wished & (np.diff(claimed.indptr) > 0)
    waivers = demand.relieved(sp.csr_array((len(waivable), views.shape[1])))[waivable]
    width = waivers.shape[1]
    return LinearRule(
        name=name,
        on_parts=sp.vstack(
            [
                -widened(views[demanded], width),
                sp.csr_array((pattern.shape[0], width)),
                -widened(views[private], width),
                -waivers,
            ]
        ),
        limits=np.concatenate(
            [(seen - needs * needed)[demanded], np.ones(pattern.shape[0]), seen[private], -np.ones(waivable.sum())]
        ),
        on_helpers=sp.block_array(
            [
                [-gives[demanded], sp.csr_array(sp.diags_array(needs) @ claims)[demanded]],
                [spends, None],
                [others, None],
                [None, -claimed[waivable]],
            ],
            format="csr",
        ),
        complete=_Helpers(test, study.existing, demand, equation, island, private, others, needed, optional, is_long),
        requirement=partial(FullRank, test, study.existing, demand),
        on_wiring=True,
    )


def _marking(rows: Ints, height: int) -> Sparse:
    """A column for each of these rows."""
    return sp.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (height, len(rows)))


@dataclass(frozen=True, eq=False)
class _Helpers:
    """Their values for a plan. `barred` marks those that each unseen `private` island rules out."""

    test: MeteredRankTest
    existing: Flags
    demand: Demand
    equation: Ints
    island: Ints
    private: Ints
    barred: Sparse
    needed: Flags
    optional: Ints
    is_long: Flags

    def __call__(self, new: Flags) -> Floats:
        unseen = ~self.test.seen_islands(new[: len(self.existing)] | self.existing)
        unwaived = self.test.equations.members @ (1.0 * self.demand.unwaived(new)) > 0
        lacking = unseen & (unwaived | self.needed)
        unbarred = self.barred.T @ (1.0 * unseen[self.private]) == 0
        spent = self._matched(lacking[self.island] & unbarred)
        # The integer program takes in a long row only once that is broken, so a shortage must fall on those.
        if spent.sum() < lacking.sum() and (lacking & self.is_long).any():
            spent = self._matched((lacking & ~self.is_long)[self.island] & unbarred)
        return np.append(spent, unwaived[self.optional]).astype(float)

    def _matched(self, usable: Flags) -> Flags:
        if not usable.any():
            return usable
        shape = len(self.test.equations.between), len(self.is_long)
        graph = sp.csr_array((np.ones(usable.sum()), (self.equation[usable], self.island[usable])), shape)
        return maximum_bipartite_matching(graph, perm_type="row")[self.island] == self.equation
