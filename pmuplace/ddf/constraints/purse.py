"""A cost limit in the form that bounds can price directly: each candidate's own price, and openings that some share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.linalg.dense import EPSILON

_PROHIBITIVE = 2.0  # times the limit
_MOST_TANGENTS = 40


@dataclass(frozen=True, eq=False)
class Purse:
    """Every allowed selection's prices, and the openings of its cells, add up to at most `money`.

    Amounts are shares of the whole problem's limit. `money` is a little more than that, whatever the rounding.

    Attributes:
        cell: by candidate. Those that need no opening are in cell 0, whose opening is 0.
    """

    prices: Floats
    cell: Ints
    openings: Floats
    money: float

    @property
    def count(self) -> int:
        return len(self.prices)

    @cached_property
    def has_openings(self) -> bool:
        return bool(self.cell.any())

    @cached_property
    def lone_prices(self) -> Floats:
        return self.prices + self.openings[self.cell]

    def cost(self, selection: Ints) -> float:
        return float(self.prices[selection].sum() + self.openings[np.unique(self.cell[selection])].sum())

    def further_prices(self, selection: Ints) -> Floats:
        """What each candidate would add to the cost of this selection."""
        openings = self.openings.copy()
        openings[self.cell[selection]] = 0
        return self.prices + openings[self.cell]

    def narrowed(self, taken: Ints, kept: Ints) -> "Purse":
        openings = self.openings.copy()
        openings[self.cell[taken]] = 0
        cell = np.where(openings[self.cell[kept]] > 0, self.cell[kept], 0)
        # An opening that only one candidate is left to pay is part of its price.
        is_alone = np.bincount(cell, minlength=1)[cell] == 1
        prices = self.prices[kept] + is_alone * openings[cell]
        cells, cell = np.unique(np.append(0, np.where(is_alone, 0, cell)), return_inverse=True)
        money = self.money - self.cost(taken) + 4 * EPSILON * (len(taken) + 2)
        return Purse(prices, cell[1:], openings[cells], money)

    def filled(self, selection: Ints, ranked: Ints) -> Ints:
        """With each of the `ranked` candidates in turn that the money still pays for."""
        left = self.money - self.cost(selection)
        unpaid = self.openings.copy()
        unpaid[self.cell[selection]] = 0
        ranked = ranked[~np.isin(ranked, selection)]
        cheapest = self.prices.min(initial=np.inf)
        added = []
        for candidate, price, cell in zip(
            *(part.tolist() for part in (ranked, self.prices[ranked], self.cell[ranked])), strict=True
        ):
            if left < cheapest:
                break
            if price + unpaid[cell] <= left:
                left -= price + unpaid[cell]
                unpaid[cell] = 0
                added.append(candidate)
        return np.append(selection, np.array(added, int))

    def as_rows(self) -> Rows:
        """Over the candidates, and a helper for each cell but the first."""
        paying = np.flatnonzero(self.cell)
        helpers = len(self.openings) - 1
        total = sp.csr_array(np.append(self.prices, self.openings[1:])[None, :])
        cells = np.tile(np.arange(len(paying)), 2), np.append(paying, self.count + self.cell[paying] - 1)
        needs = sp.csr_array((np.repeat([1.0, -1.0], len(paying)), cells), (len(paying), self.count + helpers))
        return Rows(sp.vstack([total, needs], format="csr"), np.append(self.money, np.zeros(len(paying))))


def purse_in(constraints: SideConstraints, count: int) -> tuple[Purse, Flags] | None:
    """If a row limits prices; and by row, whether the purse says all that it does."""
    rows = Rows(constraints.matrix, constraints.limits)
    is_own = rows.matrix.indices < count
    limiting = np.flatnonzero((rows.sums(rows.matrix.data < 0) == 0) & ~constraints.plain & (rows.limits >= 0))
    if not len(limiting):
        return None
    row = int(limiting[np.diff(rows.matrix.indptr)[limiting].argmax()])
    with np.errstate(over="ignore"):
        amounts = np.minimum(rows.matrix[[row]].toarray()[0] / max(rows.limits[row], 1e-300), _PROHIBITIVE)
    opens, helper_of = _opening_rows(constraints.given, count)
    opens &= amounts[helper_of] > 0
    cell = np.zeros(count, int)
    needing = opens[rows.row_of] & is_own
    cell[rows.matrix.indices[needing]] = helper_of[rows.row_of[needing]] - count + 1
    openings = np.append(0, amounts[count:])
    prepaid = np.unique(helper_of[opens & (constraints.given.limits < 0)] - count + 1)
    money = 1 + 4 * EPSILON * (len(amounts) + 4) - openings[prepaid].sum()
    openings[prepaid] = 0
    everyone = np.arange(count)
    purse = Purse(amounts[:count], cell, openings, money).narrowed(everyone[:0], everyone)
    return purse, opens | (np.arange(rows.count) == row)


def _opening_rows(given: Rows, count: int) -> tuple[Flags, Ints]:
    """By row: whether it says that its candidates need one helper, or that the helper is 1 anyway; and that helper."""
    data, columns = given.matrix.data, given.matrix.indices
    is_helper = (columns >= count) & (data != 0)
    is_odd = np.where(columns >= count, (data != -1) & (data != 0), (data != 1))
    opens = (given.sums(is_odd) == 0) & (given.sums(is_helper) == 1) & np.isin(given.limits, (0, -1))
    return opens, np.where(opens, given.sums(columns * is_helper), 0).astype(int)


def least_of(tangent: Callable[[float], tuple[float, float]], highest: float) -> float:
    """About where a convex, piecewise linear function is least, from 0 up to `highest`. It gives value and slope."""
    low, high = 0.0, highest
    below, above = tangent(low), tangent(high)
    if below[1] >= 0 or above[1] <= 0:
        return low if below[1] >= 0 else high
    for _ in range(_MOST_TANGENTS):
        middle = (above[0] - above[1] * high - below[0] + below[1] * low) / (below[1] - above[1])
        middle = min(max(middle, low), high)
        found = tangent(middle)
        if found[0] <= below[0] + below[1] * (middle - low) + 1e-7:
            break
        if found[1] < 0:
            low, below = middle, found
        else:
            high, above = middle, found
    return middle
