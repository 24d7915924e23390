"""The selections that a node may still make, and their convex hull's stand-in for the relaxations."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import steering
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.linalg.dense import EPSILON
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.runtime.clock import Clock

# Prices on the candidates -> the best value of some smooth problem net of them, and its point.
Response: TypeAlias = Callable[[Floats], tuple[float, Floats]]
_MOST_REPAIRS = 3


class Region:
    """Any `budget` of the candidates."""

    def __init__(self, budget: int) -> None:
        self.budget = budget

    def allows(self, selection: Ints) -> bool:
        return True

    def may_allow(self, selections: Ints) -> Flags:
        """For many at once, one in each row. False only where it is sure."""
        return np.ones(len(selections), bool)

    def nearest(self, point: Floats, seconds: float) -> Ints | None:
        """An allowed selection with much of the point in it, if one is found."""
        return np.argsort(-point, kind="stable")[: self.budget]

    def project(self, target: Floats, scale: Floats | None = None) -> Floats:
        """The point clip(target - level * scale, 0, 1) that sums to the budget."""
        scale = np.ones(len(target)) if scale is None else scale
        kinks = np.concatenate([target / scale, (target - 1) / scale])
        order = np.argsort(-kinks)
        kinks, slopes = kinks[order], np.concatenate([scale, -scale])[order].cumsum()
        totals = (slopes[:-1] * (kinks[:-1] - kinks[1:])).cumsum()
        piece = min(int(totals.searchsorted(self.budget)), len(totals) - 1)
        level = kinks[piece + 1] + (totals[piece] - self.budget) / max(slopes[piece], 1e-300)
        return np.minimum(np.maximum(target - level * scale, 0), 1)

    def priced(self, plane: Plane) -> Plane:
        """A plane that still lies above every allowed selection, with the side constraints priced in."""
        return plane

    def proved_by(self, plane: Plane) -> NodeBounds:
        return self.certified(self.priced(plane))

    def certified(self, priced: Plane) -> NodeBounds:
        return NodeBounds.linear(priced, self.budget)

    def sides(self, candidate: int, count: int) -> list[tuple[Ints, Ints]]:
        """What is taken and what stays free: without this candidate, and with it."""
        others = np.delete(np.arange(count), candidate)
        return [(others[:0], others), (np.array([candidate]), others)]

    def contenders(self, taken: Ints, kept: Ints) -> list[Ints] | None:
        """Once `taken` are in and only `kept` free: selections of which one is the best. None if it takes a search."""
        left = self.budget - len(taken)
        if 0 < left < len(kept):
            return None
        return [np.concatenate([taken, kept[:left]])] if left in (0, len(kept)) else []

    def narrowed(self, taken: Ints, kept: Ints) -> "Region":
        return Region(self.budget - len(taken))

    def flipped(self, count: int) -> "Region":
        """The region of what is left out, for relaxations."""
        return Region(count - self.budget)


class SideRegion(Region):
    """Those of them that satisfy matrix @ (x, helpers) <= limits.

    `known` is how many of the origin's learned cuts the rows hold.
    """

    def __init__(self, budget: int, rows: Rows, origin: SideConstraints, chosen: Ints, free: Ints, known: int) -> None:
        super().__init__(budget)
        self.rows = rows.subset(np.flatnonzero(rows.sums(np.maximum(rows.matrix.data, 0)) > rows.limits))
        self.matrix, self.limits, self.count = self.rows.matrix, self.rows.limits, len(free)
        self._origin, self._chosen, self._free, self._known = origin, chosen, free, known
        self._transposed = self.matrix.T.tocsr()
        self._helpers = np.full(self.matrix.shape[1] - self.count, 0.5)
        self._warm = np.zeros(self.rows.count + 1)

    @staticmethod
    def whole(sizes: range, constraints: SideConstraints, count: int) -> "SideRegion":
        """With several sizes, only its charges are of use."""
        rows = constraints.relaxed.tightened(count, sizes[0] if len(sizes) == 1 else None)
        return SideRegion(sizes[-1], rows, constraints, np.empty(0, int), np.arange(count), constraints.learned.count)

    @property
    def is_outdated(self) -> bool:
        """Whether cuts were learned since it was made. Narrowing takes them in."""
        return self._origin.learned.count > self._known

    def allows(self, selection: Ints) -> bool:
        return self._origin.allows(np.concatenate([self._chosen, self._free[selection]]))

    def may_allow(self, selections: Ints) -> Flags:
        rows, limits = self._dense_rows
        return np.asarray((sum(rows[:, column] for column in selections.T) <= limits[:, None]).all(axis=0))

    def nearest(self, point: Floats, seconds: float) -> Ints | None:
        plain = super().nearest(point, seconds)
        if plain is not None and self.allows(plain):
            return plain
        clock, region, margin, everyone = Clock(seconds), self, 0.0, np.arange(self.count)
        for _ in range(_MOST_REPAIRS if seconds > 0 else 0):
            region = region.narrowed(everyone[:0], everyone) if region.is_outdated else region
            fractional = region.rows.sums(region.matrix.data != np.rint(region.matrix.data)) > 0
            rows = Rows(region.matrix, region.limits - margin * fractional)
            found = steering.heaviest(point, rows, range(self.budget, self.budget + 1), clock)
            if found is None or self.allows(found):
                return found
            if not region.is_outdated:
                margin += 1e-5  # HiGHS accepts a slight excess
        return None

    def implied(self) -> NodeBounds:
        """What single rows rule out by themselves."""
        slack = self.limits - self.matrix.minimum(0).sum(axis=1)
        cells = self.matrix.tocoo()
        forced = (np.abs(cells.data) > slack[cells.row]) & (cells.col < self.count)
        limits = np.full((2, self.count), np.inf)
        limits[(cells.data[forced] > 0).astype(int), cells.col[forced]] = -np.inf
        return NodeBounds(-np.inf if (slack < 0).any() else np.inf, limits[1], limits[0])

    def possible_swaps(self, selection: Ints) -> Flags:
        """(selected, candidates): False where the swap is sure to break a row."""
        rows, limits = self._dense_rows
        slack, largest = limits - rows[:, selection].sum(axis=1), rows.max(axis=1)
        possible = np.empty((len(selection), self.count), bool)
        for place, leaving in enumerate(selection):
            room = slack + rows[:, leaving]
            possible[place] = (rows[room < largest] <= room[room < largest, None]).all(axis=0)
        return possible

    @cached_property
    def _dense_rows(self) -> tuple[Floats, Floats]:
        """The candidates' columns, and the limits with every helper at its most helpful."""
        return self.matrix[:, : self.count].toarray(), self.limits - self.matrix[:, self.count :].minimum(0).sum(axis=1)

    def project(self, target: Floats, scale: Floats | None = None) -> Floats:
        """Exact in the budget, and close in the side constraints, which is all that a bound needs."""
        scale = np.ones(len(target)) if scale is None else scale
        # Without the common level, the multipliers stay small and warm from one call to the next.
        centred = target - np.sort(target / scale)[-self.budget] * scale

        def response(prices: Floats) -> tuple[float, Floats]:
            point = np.clip(centred - scale * prices, 0, 1)
            return float(-((point - centred) ** 2 / scale).sum() / 2 - prices @ point), point

        return super().project(centred - scale * self.balance(response, float(scale.mean())).weights, scale)

    def balance(self, response: Response, reach: float) -> Plane:
        """Charges under which the response's point meets the constraints. `reach` is its slope in a price.

        The charges include one for every candidate alike, which meets the budget.
        """
        lengths = np.sqrt(reach * np.append(self.matrix.power(2).sum(axis=1), self.count) + 1e-12)
        helpers = self._helpers

        def dual(scaled: Floats) -> tuple[float, Floats]:
            nonlocal helpers
            duals, level = scaled[:-1] / lengths[:-1], scaled[-1] / lengths[-1]
            prices = self._transposed @ duals
            value, point = response(prices[: self.count] + level)
            helpers, helped = self._helpers_under(prices[self.count :], reach)
            value += helped
            slack = self.limits - self.matrix @ np.concatenate([point, helpers])
            return value + duals @ self.limits + level * self.budget, np.append(
                slack, self.budget - point.sum()
            ) / lengths

        limits = [(0, 1e5)] * len(self.limits) + [(-1e5, 1e5)]
        options = {"maxiter": 40, "gtol": 1e-4, "ftol": 1e-12}
        self._warm = minimize(dual, self._warm, jac=True, method="L-BFGS-B", bounds=limits, options=options).x
        self._helpers, found = helpers, self._warm / lengths
        constant, prices, _ = self.charges(found[:-1])
        return Plane(constant + found[-1] * self.budget, prices + found[-1])

    def _helpers_under(self, prices: Floats, reach: float) -> tuple[Floats, float]:
        """Their step from where they were, and what it is worth."""
        helpers = np.clip(self._helpers - 4 * reach * prices, 0, 1)
        return helpers, -float(((helpers - self._helpers) ** 2).sum() / (8 * reach) + prices @ helpers)

    def charges(self, duals: Floats) -> Plane:
        """Prices, and a constant that no allowed selection's prices add up to more than. `duals` are >= 0."""
        prices = self._transposed @ duals
        constant = duals @ self.limits + np.maximum(-prices[self.count :], 0).sum()
        rounding = 16 * EPSILON * (duals @ np.abs(self.limits) + (abs(self._transposed) @ duals).sum())
        return Plane(float(constant + rounding), prices[: self.count])

    def best_charges(self, values: Floats, members: Sparse, groups: Sparse | None = None) -> Plane:
        """The charges that are best against a choice among columns.

        Each column has a value and `members` (candidates x columns). One column of each row of
        `groups` is taken; without groups, any are.
        """
        if not len(self.limits) or not np.isfinite(values).all():
            return Plane(0.0, np.zeros(self.count))
        balance, totals = sp.csr_array(members.sum(axis=0)[None, :]), [float(self.budget)]
        if groups is not None:
            balance, totals = sp.vstack([balance, groups]), totals + [1.0] * groups.shape[0]
        spare = len(self._helpers)
        duals = steering.multipliers(
            np.append(values, np.zeros(spare)),
            sp.hstack([self.matrix[:, : self.count] @ members, self.matrix[:, self.count :]]),
            self.limits,
            sp.hstack([balance, sp.csr_array((len(totals), spare))]),
            np.array(totals),
        )
        return self.charges(duals)

    def priced(self, plane: Plane) -> Plane:
        weights = steering.beyond_budget(plane.weights, self.budget)
        return plane.net_of(self.best_charges(weights, sp.eye_array(self.count, format="csr")))

    def narrowed(self, taken: Ints, kept: Ints) -> "SideRegion":
        origin, budget = self._origin, self.budget - len(taken)
        rows, chosen, free = self._rows_given(taken, kept)
        region = SideRegion(budget, rows.tightened(len(kept), budget), origin, chosen, free, origin.learned.count)
        region._helpers = self._helpers
        return region

    def _rows_given(self, taken: Ints, kept: Ints) -> tuple[Rows, Ints, Ints]:
        """With the cuts that were learned since; and who is then chosen and free, in the whole problem."""
        chosen, free = np.concatenate([self._chosen, self._free[taken]]), self._free[kept]
        rows = self.rows.given(taken, np.append(kept, self.count + np.arange(len(self._helpers))))
        if self.is_outdated:
            rows = rows.joined(self._origin.learned.subset(slice(self._known, None)).given(chosen, free))
        return rows, chosen, free

    def flipped(self, count: int) -> "SideRegion":
        matrix = sp.hstack([-self.matrix[:, :count], self.matrix[:, count:]], format="csr")
        limits = self.rows.given(np.arange(count), np.empty(0, int)).limits
        return SideRegion(
            count - self.budget, Rows(matrix, limits), self._origin, self._chosen, self._free, self._known
        )
