"""Quick ways to an allowed selection, without an integer program. Each may fail."""

import heapq

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.runtime.clock import Clock

_MOST_OBSTACLES = 40


def repaired(
    constraints: SideConstraints, selection: Ints, prices: Floats, clock: Clock, patience: Clock, most: int
) -> Ints | None:
    """With cheap candidates added until it keeps the requirements and the rows that ask for more, or has too many.

    It may break rows that set a limit. May raise TimeoutError.
    """
    while True:
        larger = _covering(constraints.relaxed, constraints.point(selection), prices)
        if len(larger) > most:
            return None
        if constraints.meets_requirements(larger, clock):
            return larger
        if len(_covering(constraints.learned, constraints.point(larger), prices)) == len(larger):
            return None
        if patience.expired:
            return None
        selection = larger


def _covering(rows: Rows, point: Floats, prices: Floats) -> Ints:
    """Greedy by the shortfall removed per price, then without what later picks have made needless."""
    count, shortfall = len(prices), rows.matrix @ point - rows.limits
    short = np.flatnonzero(shortfall > 1e-9)
    helps = sp.csc_array((-rows.matrix[short][:, :count]).maximum(0))
    starts, places, amounts, lacking = (a.tolist() for a in (helps.indptr, helps.indices, helps.data, shortfall[short]))
    price = np.maximum(prices, 1e-200).tolist()

    def entries(candidate: int) -> "zip[tuple[int, float]]":
        own = slice(starts[candidate], starts[candidate + 1])
        return zip(places[own], amounts[own], strict=True)

    def rank(candidate: int) -> float:
        return (
            -sum(min(amount, lacking[row]) for row, amount in entries(candidate) if lacking[row] > 1e-9)
            / price[candidate]
        )

    def move(candidate: int, sign: int) -> None:
        for row, amount in entries(candidate):
            lacking[row] -= sign * amount

    useful = np.flatnonzero((np.diff(helps.indptr) > 0) & (point[:count] == 0)).tolist()
    heapq.heapify(queue := [(rank(candidate), candidate) for candidate in useful])
    added = []
    while queue:
        earlier, candidate = heapq.heappop(queue)
        if (now := rank(candidate)) == earlier < 0:
            move(candidate, 1)
            added.append(candidate)
        elif now < 0:
            heapq.heappush(queue, (now, candidate))
    taken = point[:count] > 0
    for candidate in sorted(added, key=lambda candidate: -price[candidate]):
        if all(lacking[row] + amount <= 1e-9 for row, amount in entries(candidate)):
            move(candidate, -1)
        else:
            taken[candidate] = True
    return np.flatnonzero(taken)


def filled(constraints: SideConstraints, selection: Ints, ranked: Ints, size: int) -> Ints:
    """An allowed selection, with as many of the `ranked` candidates added in turn as the size and the rules allow."""

    def keeps_rows(more: Ints) -> bool:
        return not len(constraints.broken_rows(constraints.point(np.append(larger, more))))

    rows, larger, ranked = Rows(constraints.matrix, constraints.limits), selection, ranked[~np.isin(ranked, selection)]
    row_of, columns, data = rows.row_of, rows.matrix.indices, rows.matrix.data
    for _ in range(_MOST_OBSTACLES):
        if len(larger) >= size:
            break
        point = constraints.point(larger)
        room = rows.limits - rows.matrix @ point - rows.sums(np.minimum(data, 0) * (1 - point[columns]))
        ranked = ranked[~np.isin(ranked, columns[data > room[row_of]])]
        low, high = 0, min(size - len(larger), len(ranked))
        if not high:
            break
        # The longest run that fits: all of it, or else one that doubles and then halves.
        low, step = high if keeps_rows(ranked[:high]) else 0, 1
        while low < high and step:
            if low + step < high and keeps_rows(ranked[: low + step]):
                low, step = low + step, 2 * step
            else:
                high, step = min(high, low + step), step // 2
        larger, ranked = np.append(larger, ranked[:low]), ranked[low + (len(larger) + low < size) :]
    return np.sort(larger) if len(larger) == len(selection) or constraints.meets_requirements(larger) else selection


def keeps_limits(constraints: SideConstraints, selection: Ints) -> bool:
    """Whether its last candidate breaks no further row. Adding cannot break a requirement, so only the rows count."""
    broken = constraints.broken_rows(constraints.point(selection))
    return not len(broken) or set(broken) <= set(constraints.broken_rows(constraints.point(selection[:-1])))


def price_shares(constraints: SideConstraints, count: int) -> Floats:
    """By candidate, the share of their limits that it uses of the rows of prices."""
    priced = constraints.relaxed.subset(np.flatnonzero(~constraints.plain))
    return ((1 / np.maximum(priced.limits, 1e-100)) @ priced.matrix.maximum(0))[:count]


def most_for_the_money(constraints: SideConstraints, weights: Floats) -> Ints:
    return np.argsort(-weights / (price_shares(constraints, len(weights)) + 1e-9), kind="stable")


def possible_sizes(constraints: SideConstraints, count: int, sizes: range) -> range:
    """Without those that a row which only limits rules out, but at least the first."""
    rows = Rows(constraints.matrix, constraints.limits)
    own, data = rows.matrix.indices < count, rows.matrix.data
    room = rows.limits - rows.sums(np.minimum(data, 0) * ~own)
    limiting = np.flatnonzero((rows.sums(own & (data < 0)) == 0) & (rows.sums(own & (data > 0)) > 1))
    fitting = (np.sort(rows.matrix[[row]].toarray()[0, :count]).cumsum() <= room[row] for row in limiting)
    return sizes[: max(min((int(fits.sum()) for fits in fitting), default=count) - sizes[0], 0) + 1]
