"""Patterns under a cost limit: a knapsack with one choice in each group. docs/algorithms.md has the proof."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.bounds.grouped.forming import VACANT
from pmuplace.ddf.bounds.grouped.groups import Groups
from pmuplace.ddf.bounds.grouped.knapsack import Choices, best_with_each
from pmuplace.ddf.bounds.grouped.pricing import Priced
from pmuplace.ddf.constraints.purse import least_of
from pmuplace.ddf.linalg.dense import EPSILON
from pmuplace.ddf.problem.node_bounds import NodeBounds
from pmuplace.ddf.problem.priced_region import PricedRegion

_HEADROOM = 1.2  # times the gap, within which the knapsack is exact
_MOST_GROUPS, _MOST_CHOICES = 150, 1500  # that are in doubt
_EXACT_EVERY = 3  # steps


class ByCost:
    """Flat arrays are by pattern that the region may allow, group after group. The empty one comes first in each."""

    def __init__(self, groups: Groups, region: PricedRegion, point: Floats) -> None:
        self._groups = groups
        self._region = region
        self._money = region.purse.money
        costs = _pattern_costs(groups, region, point)
        possible = (groups.barred == 0) & (costs <= self._money) & ~_breaking_a_row(groups, region)
        possible[:, 0] = True
        self._shape = possible.shape
        self._cells = np.flatnonzero(possible)
        self._costs = costs.ravel()[self._cells]
        self._home, patterns = np.divmod(self._cells, self._shape[1])
        self._starts = np.flatnonzero(patterns == 0)
        flat, places = np.nonzero(groups.bits[patterns])
        cells = flat, groups.members[self._home[flat], places]
        self._members = sp.csr_array((np.ones(len(flat)), cells), (len(patterns), groups.blocks.count))
        self._by_member = self._members.T.tocsr()
        self._worth = 0.0
        self._steps = 0

    def priced(self, values: Floats, scores: Floats, reach: float, cutoff: float) -> Priced:
        region, flat = self._region, values.ravel()[self._cells]
        if not np.isfinite(flat).all():
            return Priced(NodeBounds.vacuous(region.count), 0.0, values)
        if region.rows.count:
            self._steer(flat, scores.ravel()[self._cells], 2 * reach)
            flat = flat - self._members @ region.side_charges.weights
        self._worth = worth = self._worth_of_money(flat)
        net = flat - worth * self._costs
        best = np.maximum.reduceat(net, self._starts)
        constant = worth * self._money + (region.side_charges.constant if region.rows.count else 0)
        sizes = np.maximum.reduceat(np.abs(flat), self._starts).sum() + worth * (self._money + 1)
        bound = constant + float(best.sum() + 4 * EPSILON * (len(best) + 16) * sizes)
        losses, hint = best[self._home] - net, None
        if bound > cutoff and self._steps % _EXACT_EVERY == 1:
            losses, hint = self._with_whole_patterns(flat, losses, _HEADROOM * (bound - cutoff))
        self._steps += 1
        proved = self._groups.node_bounds_of(self._table(bound - losses))
        return Priced(proved, constant - (bound - proved.bound), self._table(net), hint)

    def mixture(self, scores: Floats) -> Floats:
        flat, tilt = scores.ravel()[self._cells], 0.0
        for _ in range(8):
            shares = self._softmax(flat - tilt * self._costs)[1]
            means = np.add.reduceat(shares * self._costs, self._starts)
            excess = means.sum() - self._money
            if abs(excess) < 1e-4 * self._money or (excess < 0 and not self._worth):
                break
            variance = shares @ self._costs**2 - means @ means
            most = 1.5 * self._region.budget / max(self._money, 1e-12)
            tilt += min(max(excess / max(variance, 1e-30), -most), most)
        return self._table(shares, 0.0)

    def _with_whole_patterns(self, flat: Floats, losses: Floats, most_loss: float) -> tuple[Floats, Ints | None]:
        """By pattern, the least that a selection with it falls short of the fractional bound; and the best one."""
        if len(losses) > (rank := _MOST_CHOICES + len(self._starts)):
            most_loss = min(most_loss, float(np.partition(losses, rank)[rank]))
        seconds = np.minimum.reduceat(np.where(self._is_best(losses), np.inf, losses), self._starts)
        if len(seconds) > _MOST_GROUPS:
            most_loss = min(most_loss, float(np.partition(seconds, _MOST_GROUPS)[_MOST_GROUPS]))
        bests = np.flatnonzero(self._is_best(losses))
        in_doubt = seconds < most_loss
        listed = np.flatnonzero(in_doubt[self._home] & (losses < most_loss))
        spare = self._money - self._costs[bests].sum() + 16 * EPSILON * len(bests)
        exact = np.maximum(losses, most_loss)
        if len(listed):
            own = bests[self._home[listed]]
            starts = np.flatnonzero(np.diff(self._home[listed], prepend=-1))
            choices = Choices(starts, self._costs[listed] - self._costs[own], flat[listed] - flat[own])
            found = self._worth * spare - best_with_each(choices, spare, self._worth, most_loss)
            exact[listed] = np.maximum(np.minimum(found, most_loss), losses[listed])
            least = exact[listed].min()
        else:
            least = min(self._worth * spare, most_loss) if spare >= 0 else most_loss
        exact[bests[~in_doubt]] = least
        # What is proven of the whole holds for each pattern.
        exact = np.maximum(exact - 16 * EPSILON * len(bests) * self._worth, 0)
        chosen = np.flatnonzero(self._is_best(exact))
        return exact, self._members[chosen].indices.astype(int) if least < most_loss else None

    def _is_best(self, losses: Floats) -> Flags:
        """The first of each group's least."""
        places = np.where(
            losses == np.minimum.reduceat(losses, self._starts)[self._home], np.arange(len(losses)), len(losses)
        )
        flags = np.zeros(len(losses), bool)
        flags[np.minimum.reduceat(places, self._starts)] = True
        return flags

    def _worth_of_money(self, flat: Floats) -> float:
        def tangent(worth: float) -> tuple[float, float]:
            net = flat - worth * self._costs
            best = np.maximum.reduceat(net, self._starts)
            spent = np.minimum.reduceat(np.where(net == best[self._home], self._costs, np.inf), self._starts).sum()
            return worth * self._money + float(best.sum()), self._money - float(spent)

        at_stake = (np.maximum.reduceat(flat, self._starts) - flat[self._starts]).sum()
        return least_of(tangent, float(at_stake) / max(self._money, 1e-12))

    def _steer(self, flat: Floats, scores: Floats, reach: float) -> None:
        """Finds the charges of the other rows that lead the next mixture into them."""
        charged = flat - self._members @ self._region.side_charges.weights
        worth = self._worth if self._steps else self._worth_of_money(charged)
        net = flat - worth * self._costs
        ahead = scores + reach * (net - np.maximum.reduceat(net, self._starts)[self._home])

        def response(prices: Floats, further_worth: float) -> tuple[float, Floats, float]:
            total, shares = self._softmax(ahead - reach * (self._members @ prices + further_worth * self._costs))
            return total / reach, self._by_member @ shares, float(shares @ self._costs)

        self._region.steer(response, reach / 8, worth)

    def _softmax(self, scores: Floats) -> tuple[float, Floats]:
        """The sum over the groups of the logarithms of their totals, and each pattern's share."""
        top = np.maximum.reduceat(scores, self._starts)
        weights = np.exp(scores - top[self._home])
        totals = np.add.reduceat(weights, self._starts)
        return float((top + np.log(totals)).sum()), weights / totals[self._home]

    def _table(self, flat: Floats, elsewhere: float = -np.inf) -> Floats:
        table = np.full(self._shape, elsewhere)
        table.reshape(-1)[self._cells] = flat
        return table


def _pattern_costs(groups: Groups, region: PricedRegion, point: Floats) -> Floats:
    """No selection costs less than its patterns. An opening that several groups need is shared out among them."""
    purse = region.purse
    costs = groups.charged(purse.prices)
    if not purse.has_openings:
        return costs
    sharing = np.flatnonzero(purse.cell)
    pairs, pair_of = np.unique(
        groups.group_of[sharing] * len(purse.openings) + purse.cell[sharing], return_inverse=True
    )
    homes, cells = np.divmod(pairs, len(purse.openings))
    claims = np.full(len(pairs), 1e-3)
    np.maximum.at(claims, pair_of, point[sharing])
    shares = purse.openings[cells] * claims / np.bincount(cells, claims)[cells]
    is_member = np.append(purse.cell, -1)[groups.members[homes]] == cells[:, None]
    np.add.at(costs, homes, shares[:, None] * (is_member @ groups.bits.T > 0))
    return costs * (1 - 32 * EPSILON)


def _breaking_a_row(groups: Groups, region: PricedRegion) -> Flags:
    """The patterns with two members that some row does not allow together."""
    count = groups.blocks.count
    slack = region.limits - region.matrix.minimum(0).sum(axis=1)
    entries = region.matrix.tocoo()
    is_heavy = (entries.col < count) & (2 * entries.data > slack[entries.row] * (1 + 1e-9))
    heavy = sp.csc_array((np.ones(is_heavy.sum()), (entries.row[is_heavy], entries.col[is_heavy])), (len(slack), count))
    breaking = np.zeros(groups.barred.shape, bool)
    for first in range(groups.width if heavy.nnz else 0):
        for second in range(first):
            both = np.flatnonzero((groups.members[:, [first, second]] != VACANT).all(axis=1))
            shared = heavy[:, groups.members[both, first]].multiply(heavy[:, groups.members[both, second]])
            breaking[both[shared.sum(axis=0) > 0]] |= groups.bits[:, first] * groups.bits[:, second] > 0
    return breaking
