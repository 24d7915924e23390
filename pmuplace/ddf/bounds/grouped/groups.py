"""Tables of (groups, patterns): their values under a metric, the bound from them, and mixtures."""

from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.grouped.batching import batches
from pmuplace.ddf.bounds.grouped.forming import VACANT
from pmuplace.ddf.bounds.grouped.frame import Frame
from pmuplace.ddf.bounds.grouped.patterns import PatternTable, ScalarPatternTable
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.problem.certificate import Certificate, Plane
from pmuplace.ddf.problem.region import SideRegion

Eliminations: TypeAlias = list[PatternTable | ScalarPatternTable]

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
        self.blocks, self._members, self._width = blocks, members, members.shape[1]
        self._bits, self._counts, self._by_count, self._count_starts = _patterns(self._width)
        self.barred = np.where((members == VACANT) @ self._bits.T > 0, -np.inf, 0.0)
        self._places = np.argsort(members.ravel(), kind="stable")[-blocks.count :]
        self.group_of = self._places // self._width
        self._batches = [
            (shape, batch, self._vector_rows(members[batch], shape)) for shape, batch in batches(sizes[members])
        ]

    def _vector_rows(self, members: Ints, shape: tuple[int, ...]) -> Ints:
        order = self.blocks.row_count
        owners = members[:, np.repeat(np.arange(len(shape)), 2 * np.array(shape))]
        offsets = np.concatenate([side + np.arange(size) for size in shape for side in (order, 0)])
        # Padding is vacant too. Its zero vector gets a unit diagonal, which changes no determinant.
        vacant = (owners == VACANT) | (np.where(offsets < order, offsets, offsets - order) >= self.blocks.sizes[owners])
        return np.where(vacant, 2 * order, self.blocks.starts[owners] + offsets)

    def tabulate(self, frame: Frame) -> tuple[Floats, Eliminations]:
        """Half the log determinant of every pattern's Gram matrix."""
        sides = np.log(frame.lengths[:-1]).reshape(2, -1)
        inside, outside = (np.append(self.blocks.sums(side), 0)[self._members] for side in sides)
        values = (inside - outside) @ self._bits.T + outside.sum(axis=1, keepdims=True)
        eliminations: Eliminations = []
        for shape, batch, rows in self._batches:
            vectors = frame.vectors[rows]
            grams = vectors @ vectors.mT
            # The raised diagonal covers the vectors' rounding.
            grams.reshape(len(rows), -1)[:, :: rows.shape[1] + 1] = 1 + rows.shape[1] * frame.noise
            eliminations.append((ScalarPatternTable if self.blocks.single else PatternTable)(grams, shape))
            values[batch] += eliminations[-1].log_dets / 2
        return values + self.barred, eliminations

    def answering_metric(self, frame: Frame, eliminations: Eliminations, shares: Floats) -> Floats:
        """Σ share · V Gram(V)⁻¹ Vᵀ over the patterns' vectors V: a majorise-minimise step for M."""
        order = self.blocks.row_count
        mixed = np.empty((2 * order + 1, order))
        for (shape, batch, rows), elimination in zip(self._batches, eliminations, strict=True):
            scales, inside = 1 / frame.lengths[rows], np.tile([False, True], len(shape)).repeat(np.repeat(shape, 2))
            weights = elimination.weighted_inverses(shares[batch]) * scales[:, :, None] * scales[:, None]
            # A vacant place has no weight in any real row, so any row of K will do for it.
            part = weights[:, :, inside] @ frame.kernel.take(rows[:, inside], axis=0, mode="clip")
            # The vectors for "out" are rows of I, and need no product.
            homes, places = np.nonzero(~inside & (rows < 2 * order))
            part[homes, :, rows[homes, places] - order] += weights[homes, :, places]
            mixed[rows] = part
        return dense.symmetric_sum(frame.kernel, mixed[:order], mixed[order:-1])

    def prove(self, values: Floats, budget: int) -> tuple[Certificate, float, Floats]:
        """What the values prove; and a constant and the values net of the budget's price, which prove it."""
        price = self._price(values, budget)
        net = values - price * self._counts
        return self._certificate(price * budget, net), price * budget, net

    def charged(self, prices: Floats) -> Floats:
        """What every pattern pays at these prices on the candidates."""
        return np.append(prices, 0)[self._members] @ self._bits.T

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
        columns, places = np.nonzero(self._bits[patterns])
        cells = (self._members[homes[columns], places], columns)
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

    def _certificate(self, constant: float, net: Floats) -> Certificate:
        """From value(S) <= constant + the sum over groups of `net` at S's pattern."""
        best = net.max(axis=1, keepdims=True)
        bound = constant + float(best.sum())
        regret, sides = net - best, []
        while regret.shape[1] > 1:
            halves = regret.reshape(len(net), 2, -1)
            sides.append(halves.max(axis=2))
            regret = np.maximum(halves[:, 0], halves[:, 1])
        if_out, if_in = bound + np.stack(sides, axis=1).reshape(-1, 2)[self._places].T
        return Certificate(bound, if_in, if_out)

    def mixture(self, scores: Floats, budget: int) -> Floats:
        """Shares of patterns in proportion to exp(score), tilted to spend the budget on average."""
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        totals = np.add.reduceat(weights[:, self._by_count], self._count_starts, axis=1)
        sizes, tilt = np.arange(self._width + 1), 0.0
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
        return np.minimum((shares @ self._bits).ravel()[self._places], 1)

    def unpack(self, scores: Floats) -> list[GroupScores]:
        unpacked = []
        for members, row in zip(self._members, scores, strict=True):
            filled = tuple(0 if member == VACANT else slice(None) for member in members)
            unpacked.append(GroupScores(members[members != VACANT], row.reshape((2,) * self._width)[filled]))
        return unpacked

    def pack(self, earlier: list[GroupScores]) -> Floats:
        """Scores for these groups from those of any earlier grouping."""
        packed = self.barred.copy().reshape(-1, *(2,) * self._width)
        for members, scores in earlier:
            homes, axes = np.divmod(self._places[members], self._width)
            for home in set(homes.tolist()):
                here = homes == home
                part = scores.max(axis=tuple(np.flatnonzero(~here))).transpose(np.argsort(axes[here]))
                shape = np.ones(self._width, int)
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
