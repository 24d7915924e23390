"""Pricing: the signs with the least Zᵀ G Z, which is a maximum cut. Z is a 1 followed by the signs."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.runtime.clock import Clock

MOST_ENUMERATED = 22  # members
_SEARCHES, _STEPS_PER_MEMBER, _MOST_STEPS = 32, 6, 1500


def every_cut(form: Floats, sizes: range) -> Floats:
    """Zᵀ G Z for all signs, in the order of `signs_of`; infinite where the first group's size is not allowed."""
    count = len(form) - 1
    middle = 1 + count // 2
    high, low = (signs_of(np.arange(2**size), size) for size in (middle - 1, count + 1 - middle))
    taken = (high > 0).sum(axis=1), (low > 0).sum(axis=1)
    high = np.column_stack([np.ones(len(high)), high])
    table = 2 * high @ form[:middle, middle:] @ low.T
    table += (high @ form[:middle, :middle] * high).sum(axis=1)[:, None]
    table += (low @ form[middle:, middle:] * low).sum(axis=1)
    if len(sizes) <= count:
        total = taken[0][:, None] + taken[1]
        table[(total < sizes[0]) | (total > sizes[-1])] = np.inf
    return table.ravel()


def signs_of(numbers: Ints, count: int) -> Floats:
    return 2.0 * ((numbers[:, None] >> np.arange(count)[::-1]) & 1) - 1


def good_cuts(form: Floats, sizes: range, start: Floats, rng: np.random.Generator, clock: Clock) -> Floats:
    """By several tabu searches at once, the best first. They prove nothing.

    Half begin at `start`, and the others at its signs in a random order.
    """
    count, searches = len(start), np.arange(_SEARCHES)
    signs = np.tile(start, (_SEARCHES, 1))
    signs[1::2] = rng.permuted(signs[1::2], axis=1)
    inner, own = np.ascontiguousarray(form[1:, 1:]), form.diagonal()[1:]
    field = signs @ inner + form[0, 1:]
    totals, taken = (signs * (field + form[0, 1:])).sum(axis=1), (signs > 0).sum(axis=1)
    best, lowest, barred_until = signs.copy(), totals.copy(), np.zeros(signs.shape, int)
    # A size that is fixed must be left for a step, or nothing could move.
    fewest, most = sizes[0] - (len(sizes) == 1), sizes[-1]
    steps = min(_STEPS_PER_MEMBER * count, _MOST_STEPS)
    pauses = rng.integers(2, 4 + min(count // 6, most // 2, 15), (steps, _SEARCHES))
    for step in range(steps):
        changes = own - signs * field
        barred = barred_until > step
        if most < count or fewest > 0:
            barred |= np.where(signs > 0, (taken <= fewest)[:, None], (taken >= most)[:, None])
        flipped = np.where(barred, np.inf, changes).argmin(axis=1)
        totals += 4 * changes[searches, flipped]
        signs[searches, flipped] = now = -signs[searches, flipped]
        field += 2 * now[:, None] * inner[flipped]
        taken, barred_until[searches, flipped] = taken + now.astype(int), step + pauses[step]
        better = (totals < lowest) & (taken >= sizes[0]) & (taken <= most)
        best[better], lowest[better] = signs[better], totals[better]
        if clock.expired:
            break
    return best[np.argsort(lowest, kind="stable")]
