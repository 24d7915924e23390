"""The selections of any size that a cost limit pays for. docs/algorithms.md has the proofs."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.optimize import brentq, minimize

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.constraints import steering
from pmuplace.ddf.constraints.purse import Purse, least_of
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.linalg.dense import EPSILON
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import SideRegion
from pmuplace.ddf.runtime.clock import Clock

# Prices on the candidates and the worth of money -> the best value of a smooth problem net of them, its point and cost.
PricedResponse: TypeAlias = Callable[[Floats, float], tuple[float, Floats, float]]
_MOST_REPAIRS = 3
_LEAST_SHARE = 1e-6  # of some candidate, as a relaxation needs a support


class PricedRegion(SideRegion):
    """The rows are those beside the `purse`. `budget` is only about how many are taken.

    Attributes:
        side_charges: of those rows, as they last steered a point.
    """

    def __init__(
        self, budget: int, purse: Purse, rows: Rows, origin: SideConstraints, chosen: Ints, free: Ints, known: int
    ) -> None:
        super().__init__(max(min(budget, len(free) - 1), 1), rows, origin, chosen, free, known)
        self.purse = purse
        self.side_charges = Plane(0.0, np.zeros(self.count))

    @staticmethod
    def of(purse: Purse, others: Rows, constraints: SideConstraints, budget: int) -> "PricedRegion":
        everyone = np.arange(purse.count)
        rows = others.joined(constraints.learned).tightened(purse.count)
        return PricedRegion(budget, purse, rows, constraints, everyone[:0], everyone, constraints.learned.count)

    def narrowed(self, taken: Ints, kept: Ints) -> "PricedRegion":
        rows, chosen, free = self._rows_given(taken, kept)
        purse, known = self.purse.narrowed(taken, kept), self._origin.learned.count
        region = PricedRegion(
            self.budget - len(taken), purse, rows.tightened(len(kept)), self._origin, chosen, free, known
        )
        region._helpers = self._helpers
        # A child's rows differ, but prices on its candidates still hold.
        constant, prices, _ = self.side_charges
        rounding = 4 * EPSILON * len(taken) * float(np.abs(prices[taken]).sum())
        region.side_charges = Plane(constant - float(prices[taken].sum()) + rounding, prices[kept])
        return region

    def contenders(self, taken: Ints, kept: Ints) -> list[Ints] | None:
        purse = self.purse.narrowed(taken, kept)
        if purse.money < 0:
            return []
        affordable = np.flatnonzero(purse.lone_prices <= purse.money)
        everything = np.append(taken, kept[affordable])
        if len(affordable) <= 1:
            return [taken, everything]
        # No gain is negative, so nothing beats them all together.
        return [everything] if purse.cost(affordable) <= purse.money and self.allows(everything) else None

    def implied(self) -> NodeBounds:
        bounds = super().implied()
        if_in = np.where(self.purse.lone_prices > self.purse.money, -np.inf, bounds.if_in)
        return NodeBounds(-np.inf if self.purse.money < 0 else bounds.bound, if_in, bounds.if_out)

    def nearest(self, point: Floats, seconds: float) -> Ints | None:
        ranked = np.argsort(-point, kind="stable")
        if self.allows(plain := self.purse.filled(ranked[:0], ranked)):
            return plain
        clock, region, margin = Clock(seconds), self, 0.0
        for _ in range(_MOST_REPAIRS if seconds > 0 else 0):
            region = region.narrowed(ranked[:0], np.arange(self.count)) if region.is_outdated else region
            weights = (point + 1e-3) * (self.purse.lone_prices + 1e-3 * self.purse.prices.mean() + 1e-30)
            found = steering.heaviest(weights, region._with_purse(margin), range(self.count + 1), clock)
            if found is None or self.allows(found):
                return found
            if not region.is_outdated:
                margin += 1e-5  # HiGHS accepts a slight excess
        return None

    def possible_swaps(self, selection: Ints) -> Flags:
        purse = self.purse
        held = np.bincount(purse.cell[selection], minlength=len(purse.openings))
        refunds = purse.openings[purse.cell[selection]] * (held[purse.cell[selection]] == 1)
        room = purse.money - purse.cost(selection) + purse.prices[selection] + refunds
        reopening = refunds[:, None] * (purse.cell[selection, None] == purse.cell)
        possible = purse.further_prices(selection) + reopening <= room[:, None]
        return possible & super().possible_swaps(selection) if self.rows.count else possible

    def possible_additions(self, selection: Ints) -> Flags:
        """By candidate: False where adding it is sure to cost too much, or to break a row further."""
        possible = self.purse.further_prices(selection) <= self.purse.money - self.purse.cost(selection)
        if self.rows.count:
            rows, limits = self._dense_rows
            possible &= (rows <= np.maximum(limits - rows[:, selection].sum(axis=1), 0)[:, None]).all(axis=0)
        possible[selection] = False
        return possible

    def project(self, target: Floats, scale: Floats | None = None) -> Floats:
        """Exact in the money, and close in the other rows."""
        scale = np.ones(len(target)) if scale is None else scale

        def response(prices: Floats, worth: float) -> tuple[float, Floats, float]:
            point, cost = self._nearest_point(target - scale * prices, scale, worth)
            return float(-((point - target) ** 2 / scale).sum() / 2 - prices @ point - worth * cost), point, cost

        if self.rows.count:
            self.steer(response, float(scale.mean()))
        charged = target - scale * self.side_charges.weights

        def excess(worth: float) -> float:
            return self._nearest_point(charged, scale, worth)[1] - max(self.purse.money, 1e-12)

        worth = 0.0
        if excess(worth) > 0:
            high = float(np.maximum(charged / scale, 0).sum()) / max(self.purse.money, 1e-12)
            worth = brentq(excess, 0, high, rtol=1e-7, disp=False) if excess(high) < 0 else high
        point = self._nearest_point(charged, scale, worth)[0]
        point[point.argmax()] = max(point.max(), _LEAST_SHARE)
        return point

    def steer(self, response: PricedResponse, reach: float, worth: float = 0.0) -> None:
        """Sets the side charges under which the response's point meets the rows. `reach` is its slope in a price.

        The response may be charged `worth` for money already, and can be let off that much.
        """
        purse = self.purse
        sizes = np.append(self.matrix.power(2).sum(axis=1), np.minimum(purse.lone_prices, 1) ** 2 @ np.ones(self.count))
        lengths = np.sqrt(reach * sizes + 1e-12)
        helpers = self._helpers

        def dual(scaled: Floats) -> tuple[float, Floats]:
            nonlocal helpers
            duals, level = scaled[:-1] / lengths[:-1], scaled[-1] / lengths[-1]
            prices = self._transposed @ duals
            value, point, cost = response(prices[: self.count], level)
            helpers, helped = self._helpers_under(prices[self.count :], reach)
            slack = self.limits - self.matrix @ np.concatenate([point, helpers])
            value += helped + duals @ self.limits + level * purse.money
            return value, np.append(slack, purse.money - cost) / lengths

        limits = [(0, 1e5)] * len(self.limits) + [(-worth * lengths[-1], 1e5)]
        options = {"maxiter": 40, "gtol": 1e-4, "ftol": 1e-12}
        self._warm = minimize(dual, self._warm, jac=True, method="L-BFGS-B", bounds=limits, options=options).x
        self._helpers = helpers
        self.side_charges = self.charges((self._warm / lengths)[:-1])

    def priced(self, plane: Plane) -> Plane:
        return plane.net_of(self.side_charges) if self.side_charges.weights.any() or self.rows.count else plane

    def certified(self, priced: Plane) -> NodeBounds:
        """With money at the worth that proves most. Each cell then takes what pays, if that pays for its opening."""
        purse, weights = self.purse, priced.weights
        if not (np.isfinite(weights).all() and np.isfinite(priced.constant)):
            return NodeBounds.vacuous(self.count)
        worth = self.worth_of_money(weights)
        net = weights - worth * purse.prices
        opened = self._when_opened(net, worth)
        best = np.maximum(opened, 0)
        rounding = 4 * EPSILON * (self.count + 8) * (float(np.maximum(weights, 0).sum()) + worth * abs(purse.money))
        bound = priced.constant + worth * purse.money + float(best.sum()) + rounding
        own, others = opened[purse.cell], bound - best[purse.cell]
        if_in = others + own + np.minimum(net, 0)
        return NodeBounds(bound, if_in, others + np.maximum(own - np.maximum(net, 0), 0))

    def worth_of_money(self, weights: Floats) -> float:
        """In nats for the whole limit: the rate at which what pays just spends the money."""
        purse = self.purse

        def tangent(worth: float) -> tuple[float, float]:
            net = weights - worth * purse.prices
            opened = self._when_opened(net, worth)
            is_open = opened > 0
            spent = purse.prices @ ((net > 0) & is_open[purse.cell]) + purse.openings @ is_open
            return worth * purse.money + float(opened @ is_open), purse.money - float(spent)

        return least_of(tangent, float(np.maximum(weights, 0).sum()) / max(purse.money, 1e-12))

    def _when_opened(self, net: Floats, worth: float) -> Floats:
        purse = self.purse
        return np.bincount(purse.cell, np.maximum(net, 0), len(purse.openings)) - worth * purse.openings

    def _nearest_point(self, target: Floats, scale: Floats, worth: float) -> tuple[Floats, float]:
        """Where a cell is opened as far as its largest share; and what that point costs."""
        purse = self.purse
        wanted = target - worth * scale * purse.prices
        point = np.clip(wanted, 0, 1)
        if not purse.has_openings or not len(sharing := np.flatnonzero((wanted > 0) & (purse.cell > 0))):
            return point, float(purse.prices @ point)
        sharing = sharing[np.lexsort((-wanted[sharing], purse.cell[sharing]))]
        cells, stiffness = purse.cell[sharing], 1 / scale[sharing]
        is_first = np.diff(cells, prepend=0) > 0
        starts, run = np.flatnonzero(is_first), is_first.cumsum() - 1
        pulls, masses = (_running_sums(terms, starts, run) for terms in (wanted[sharing] * stiffness, stiffness))
        opened = np.clip(np.maximum.reduceat((pulls - worth * purse.openings[cells]) / masses, starts), 0, 1)
        point[sharing] = np.minimum(point[sharing], opened[run])
        return point, float(purse.prices @ point + purse.openings[cells[starts]] @ opened)

    def _with_purse(self, margin: float) -> Rows:
        """The purse's helpers come after the others'."""
        own, count = self.purse.as_rows(), self.count
        gap = sp.csr_array((own.count, len(self._helpers)))
        matrix = sp.hstack([own.matrix[:, :count], gap, own.matrix[:, count:]], format="csr")
        fractional = self.rows.sums(self.matrix.data != np.rint(self.matrix.data)) > 0
        limits = own.limits - margin * (np.arange(own.count) == 0)
        return Rows(matrix, limits).joined(Rows(self.matrix, self.limits - margin * fractional))


def _running_sums(terms: Floats, starts: Ints, run: Ints) -> Floats:
    totals = terms.cumsum()
    return totals - (totals - terms)[starts][run]
