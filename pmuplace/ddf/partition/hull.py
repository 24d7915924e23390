"""The convex-hull relaxation, by fully corrective column generation: the best mixture of partitions' Δ²."""

from itertools import islice
from typing import Self

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.bounds.ascent import ascend
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.partition import cuts, heuristics
from pmuplace.ddf.partition.bounds import undecided
from pmuplace.ddf.partition.lifting import Iterate, Lifting, semidefinite_rounds
from pmuplace.ddf.partition.objective import Partition
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxed
from pmuplace.ddf.runtime.clock import Clock

_CONVERGED = 1e-4
_MOST_ROUNDS, _COLUMNS_PER_ROUND, _CERTIFYING_ROUNDS = 60, 4, 20


class ColumnGeneration:
    """Attributes:
    value: of the best mixture so far. It lies below the relaxation's optimum, and so bounds nothing.
    bound: what exact pricing has proven; infinite where the pricing is a local search.
    best: the best of all columns, as a partition.
    """

    def __init__(self, partition: Partition, sizes: range, start: Floats, rng: np.random.Generator) -> None:
        self._partition, self._sizes, self._rng, self._lifting = partition, sizes, rng, Lifting(partition)
        self._squares, self._shares = np.empty((0, partition.width, partition.width)), np.empty(0)
        self.best, self._best_value, self.value, self.bound = start, -np.inf, -np.inf, np.inf
        self.tangent = self._lifting.tangent_for(np.zeros(self._squares.shape[1:]))

    def run(self, clock: Clock, cutoff: float = -np.inf) -> Self:
        for _ in range(_MOST_ROUNDS):
            columns, promise = self._priced(clock)
            if promise < self.value + _CONVERGED or self.bound <= cutoff:
                break
            self._add(columns, clock)
            if clock.expired:
                break
        return self

    def _priced(self, clock: Clock) -> tuple[Floats, float]:
        """The best new columns under the tangent, and its value at the first."""
        (constant, form), count = self.tangent, self._partition.count
        if count <= cuts.MOST_ENUMERATED:
            table = cuts.every_cut(form, self._sizes)
            self.bound = min(self.bound, promise := constant - float(table.min()))
            return cuts.signs_of(np.array([table.argmin()]), count), promise
        found = cuts.good_cuts(form, self._sizes, self.best, self._rng, clock)
        found = found[np.sort(np.unique(found, axis=0, return_index=True)[1])][:_COLUMNS_PER_ROUND]
        first = np.append(1, found[0])
        return found, constant - float(first @ form @ first)

    def _add(self, columns: Floats, clock: Clock) -> None:
        partition, values = self._partition, self._partition.ceilings(columns)
        if values.max() > self._best_value:
            self.best, self._best_value = columns[values.argmax()], values.max()
        imbalances, kept = partition.imbalance(columns), self._shares > 0
        squares = np.concatenate([self._squares[kept], imbalances @ imbalances])
        # A column may be singular by itself. The ridge steers only: the tangent holds at any mixture.
        flat, lifted = squares.reshape(len(squares), -1), (1 + 1e-7) * np.eye(partition.width)

        def tangent(shares: Floats) -> Plane:
            inverse, value = dense.inverse_and_log_det(lifted - (shares @ flat).reshape(lifted.shape))
            slopes = -flat @ inverse.ravel()
            return Plane(value - float(slopes @ shares), slopes)

        shares = np.append(self._shares[kept], np.full(len(columns), 1 / len(squares)))
        shares /= shares.sum()
        if len(shares) > 1:
            shares = ascend(tangent, Region(1), shares, Goal(clock=clock)).point
        constant, slopes, _ = tangent(shares)
        self._squares, self._shares, self.value = squares, shares, partition.offset + constant + float(slopes @ shares)
        self.tangent = self._lifting.tangent_for((shares @ flat).reshape(lifted.shape) * (1 - 1e-7))


def hull_bound(kernel: Partition, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    """Where exact pricing costs too much, the pricing problem's own semidefinite bound stands in for it."""
    sizes = kernel.sizes(region.budget)
    found = ColumnGeneration(kernel, sizes, heuristics.dealt(kernel, sizes), np.random.default_rng(0))
    bound = found.run(goal.clock.share(0.7), goal.cutoff).bound
    if bound == np.inf:
        rounds = semidefinite_rounds(lambda _: found.tangent, Iterate.fresh(kernel.count), sizes[-1], goal.clock)
        for proven in islice(rounds, _CERTIFYING_ROUNDS):
            bound = min(bound, proven.bound)
            if goal.clock.expired or abs(bound - proven.value) < _CONVERGED:
                break
    return undecided(kernel, bound, found.best, found.tangent.form, None)
