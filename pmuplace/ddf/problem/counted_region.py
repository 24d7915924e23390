"""Whole numbers as selections: a thing that can be taken several times is a run of equal candidates."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import Region


class CountedRegion(Region):
    """Copies are taken in order, so "the k-th is in" means "at least k", and fixing tightens a count's limits.

    Attributes:
        owner: by candidate, what it is a copy of; ascending.
        rank: how many copies come before it.
    """

    def __init__(self, budget: int, owner: Ints) -> None:
        super().__init__(budget)
        self.owner = owner
        self._first, self._end = owner.searchsorted(owner), owner.searchsorted(owner, side="right")
        self.rank = np.arange(len(owner)) - self._first

    def evenly(self, point: Floats) -> Floats:
        """The same counts, spread over the copies alike."""
        return np.bincount(self.owner, point)[self.owner] / (self._end - self._first)

    def in_order(self, point: Floats) -> Floats:
        return np.clip(np.bincount(self.owner, point)[self.owner] - self.rank, 0, 1)

    def certified(self, priced: Plane) -> NodeBounds:
        """Every further copy that is forced in displaces a better candidate than the one before."""
        plain, weights = super().certified(priced), priced.weights
        if not (self.rank.any() and np.isfinite(plain.bound) and np.array_equal(weights, weights[self._first])):
            return plain
        ranked, last = np.sort(weights), len(weights) - 1
        border, from_end = len(weights) - self.budget, self._end - 1 - np.arange(len(weights))
        displaced = np.maximum(ranked[np.minimum(border + self.rank, last)] - weights, 0)
        replacing = np.maximum(weights - ranked[np.maximum(border - 1 - from_end, 0)], 0)
        paid, forgone = (np.append(0, losses.cumsum()) for losses in (displaced, replacing))
        rounding = 1e-12 * (paid[-1] + forgone[-1])
        if_in, if_out = paid[1:] - paid[self._first], forgone[self._end] - forgone[:-1]
        return plain.joined(NodeBounds(plain.bound, plain.bound + rounding - if_in, plain.bound + rounding - if_out))

    def sides(self, candidate: int, count: int) -> list[tuple[Ints, Ints]]:
        everyone = np.arange(count)
        up_to, from_on = everyone[self._first[candidate] : candidate + 1], everyone[candidate : self._end[candidate]]
        return [(everyone[:0], np.delete(everyone, from_on)), (up_to, np.delete(everyone, up_to))]

    def narrowed(self, taken: Ints, kept: Ints) -> "CountedRegion":
        return CountedRegion(self.budget - len(taken), self.owner[kept])
