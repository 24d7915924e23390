"""Which groups share a pattern table. One that is a little smaller than the table's shape is padded."""

import numpy as np

from pmuplace.arrays import Floats, Ints

# In cells of the eliminations: the padding that is cheaper than another table's calls, and what stays in the cache.
_MOST_PADDING = 30_000
_MOST_CELLS = 1_000_000


def batches(shapes: Ints, passes: float = 0) -> list[tuple[tuple[int, ...], Ints]]:
    """From each group's sizes: for each table, its shape and its groups, none of which exceeds it anywhere.

    `passes` counts the caller's own over each whole Gram matrix.
    """
    if (shapes == 1).all():
        return [((1,) * shapes.shape[1], np.arange(len(shapes)))]
    own = _cells(shapes, passes)
    covers, counts, homes = shapes.copy(), np.zeros(len(shapes), int), np.empty(len(shapes), int)
    totals, opened = np.zeros(len(shapes)), 0
    for group in np.argsort(-own, kind="stable"):
        widened = np.maximum(covers[:opened], shapes[group])
        joined = (counts[:opened] + 1) * _cells(widened, passes)
        padding = np.where(joined > _MOST_CELLS, np.inf, joined - totals[:opened] - own[group])
        if padding.min(initial=np.inf) < _MOST_PADDING:
            home = int(padding.argmin())
            covers[home], totals[home] = widened[home], joined[home]
        else:
            home, opened = opened, opened + 1
            covers[home], totals[home] = shapes[group], own[group]
        homes[group] = home
        counts[home] += 1
    return [(tuple(covers[home].tolist()), np.flatnonzero(homes == home)) for home in range(opened)]


def _cells(shapes: Ints, passes: float) -> Floats:
    """The entries that a table of each shape goes through: a member's own rows and the later ones', by pattern."""
    orders = 2 * shapes[:, ::-1].cumsum(axis=1)[:, ::-1] - shapes
    return orders**2 @ 2.0 ** np.arange(1, shapes.shape[1] + 1) + passes * (2 * shapes.sum(axis=1)) ** 2
