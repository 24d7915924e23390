"""Tables of (groups, patterns): the bound that their values prove, and mixtures of patterns."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.grouped.forming import VACANT
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import SideRegion

_PATTERNS_PRICED = 32


class GroupScores(NamedTuple):
    """One group's scores in a form that outlives the grouping."""

    members: Ints
    scores: Floats  # one axis per member: out, in


class Groups:
    def __init__(self, blocks: Blocks, members: Ints) -> None:
        sizes = np.append(blocks.sizes, 1)
        # Large members go first, where the elimination has few patterns to repeat them for.
        members = np.take_along_axis(members, np.argsort(-sizes[members], axis=1, kind="stable"), axis=1)
        self.blocks, self.members, self.width = blocks, members, members.shape[1]
        self.bits, self._counts, self._by_count, self._count_starts = _patterns(self.width)
        self.barred = np.where((members == VACANT) @ self.bits.T > 0, -np.inf, 0.0)
        self._places = np.argsort(members.ravel(), kind="stable")[-blocks.count :]
        self.group_of = self._places // self.width

    def prove(self, values: Floats, budget: int) -> tuple[NodeBounds, float, Floats]:
        """What the values prove; and a constant and the values net of the budget's price, which prove it."""
        price = self._price(values, budget)
        net = values - price * self._counts
        return self._node_bounds(price * budget, net), price * budget, net

    def charged(self, prices: Floats) -> Floats:
        """What every pattern pays at these prices on the candidates."""
        return np.append(prices, 0)[self.members] @ self.bits.T

    def side_charges(self, region: SideRegion, values: Floats, scores: Floats, reach: float) -> tuple[Plane, Plane]:
        """Charges that steer the next mixture into the region, and those that give the lowest bound now."""
        centred = values - self._price(values, region.budget) * self._counts
        ahead = scores + reach * (centred - centred.max(axis=1, keepdims=True))

        def response(prices: Floats) -> tuple[float, Floats]:
            tilted = ahead - reach * self.charged(prices)
            top = tilted.max(axis=1, keepdims=True)
            weights = np.exp(tilted - top)
            totals = weights.sum(axis=1, keepdims=True)
            return float((top + np.log(totals)).sum()) / reach, self.point(weights / totals)

        price, (constant, prices, _) = self._price(values, region.budget), region.balance(response, reach / 8)
        steering = Plane(constant + price * region.budget, prices + price)
        # The linear program sees the most promising patterns only. Its charges are valid against all.
        net = values - self.charged(steering.weights)
        patterns = np.argsort(-net, axis=1)[:, :_PATTERNS_PRICED].ravel()
        homes = np.repeat(np.arange(len(net)), len(patterns) // len(net))
        homes, patterns = (part[np.isfinite(net[homes, patterns])] for part in (homes, patterns))
        columns, places = np.nonzero(self.bits[patterns])
        cells = (self.members[homes[columns], places], columns)
        members = sp.csr_array((np.ones(len(columns)), cells), shape=(self.blocks.count, len(homes)))
        one_each = sp.csr_array((np.ones(len(homes)), (homes, np.arange(len(homes)))))
        exact = region.best_charges((values - values.max(axis=1, keepdims=True))[homes, patterns], members, one_each)

        def bound(charges: Plane) -> float:
            return charges.constant + self.prove(values - self.charged(charges.weights), region.budget)[0].bound

        return steering, min(steering, exact, key=bound)

    def _price(self, values: Floats, budget: int) -> float:
        """The worth of one more candidate, at which the groups' best patterns spend the budget."""
        best = np.maximum.reduceat(values[:, self._by_count], self._count_starts, axis=1)
        possible = best[:, 1:] > -np.inf
        steps = np.sort(best[:, 1:][possible] - best[:, :-1][possible])
        return float(steps[-budget] + steps[-budget - 1]) / 2 if len(steps) > budget else np.nan

    def _node_bounds(self, constant: float, net: Floats) -> NodeBounds:
        """From value(S) <= constant + the sum over groups of `net` at S's pattern."""
        best = net.max(axis=1, keepdims=True)
        bound = constant + float(best.sum())
        return self.node_bounds_of(net - best).shifted(bound)

    def node_bounds_of(self, ceilings: Floats) -> NodeBounds:
        """From the most that a selection with each pattern is worth."""
        sides = []
        while ceilings.shape[1] > 1:
            halves = ceilings.reshape(len(ceilings), 2, -1)
            sides.append(halves.max(axis=2))
            ceilings = np.maximum(halves[:, 0], halves[:, 1])
        if_out, if_in = np.stack(sides, axis=1).reshape(-1, 2)[self._places].T
        return NodeBounds(float(ceilings.min()), if_in, if_out)

    def mixture(self, scores: Floats, budget: int) -> Floats:
        """Shares of patterns in proportion to exp(score), tilted to spend the budget on average."""
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        totals = np.add.reduceat(weights[:, self._by_count], self._count_starts, axis=1)
        sizes, tilt = np.arange(self.width + 1), 0.0
        for _ in range(8):
            factors = np.exp(tilt * sizes)
            tilted = totals * factors
            norms = tilted.sum(axis=1)
            means = tilted @ sizes / norms
            excess = means.sum() - budget
            if abs(excess) < 1e-3:
                break
            variance = (tilted @ sizes**2 / norms - means**2).sum()
            tilt -= min(max(excess / max(variance, 1e-9), -1.5), 1.5)
        return weights * factors[self._counts] / norms[:, None]

    def point(self, shares: Floats) -> Floats:
        return np.minimum((shares @ self.bits).ravel()[self._places], 1)

    def unpack(self, scores: Floats) -> list[GroupScores]:
        unpacked = []
        for members, row in zip(self.members, scores, strict=True):
            filled = tuple(0 if member == VACANT else slice(None) for member in members)
            unpacked.append(GroupScores(members[members != VACANT], row.reshape((2,) * self.width)[filled]))
        return unpacked

    def pack(self, earlier: list[GroupScores]) -> Floats:
        """Scores for these groups from those of any earlier grouping."""
        packed = self.barred.copy().reshape(-1, *(2,) * self.width)
        for members, scores in earlier:
            homes, axes = np.divmod(self._places[members], self.width)
            for home in set(homes.tolist()):
                here = homes == home
                part = scores.max(axis=tuple(np.flatnonzero(~here))).transpose(np.argsort(axes[here]))
                shape = np.ones(self.width, int)
                shape[axes[here]] = 2
                packed[home] += part.reshape(shape)
        return packed.reshape(len(packed), -1)


@cache
def _patterns(width: int) -> tuple[Floats, Ints, Ints, Ints]:
    """Each pattern's bits and count of ones; the patterns in order of count, and where each count starts."""
    bits = (np.arange(2**width)[:, None] >> np.arange(width)[::-1]) & 1
    counts = bits.sum(axis=1)
    by_count = np.argsort(counts, kind="stable")
    return bits.astype(float), counts, by_count, counts[by_count].searchsorted(np.arange(width + 1))
