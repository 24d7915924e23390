"""Swap local search, and restarts that shake a neighbourhood loose."""

from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.heuristics import priced
from pmuplace.ddf.heuristics.greedy import best_pool
from pmuplace.ddf.heuristics.tableau import Tableau
from pmuplace.ddf.problem.kernel import DENSE_ROWS, DenseKernel, Kernel
from pmuplace.ddf.problem.priced_region import PricedRegion
from pmuplace.ddf.problem.region import Region, SideRegion
from pmuplace.ddf.runtime.clock import Clock, seconds_for
from pmuplace.ddf.runtime.machine import has_room_for

_LEAST_IMPROVEMENT = 1e-7
_MOST_SHAKEN = 5
_MOVING_ROWS, _RIVAL_ROWS = 700, 1000


def improve(
    kernel: Kernel,
    region: Region,
    selection: Ints,
    merit: Floats,
    restarts: int,
    rng: np.random.Generator,
    clock: Clock,
) -> Ints:
    """Makes the best single swap until none helps, and restarts until `restarts` in a row have failed.

    A restart replaces a few related candidates at once, since single swaps stop where two or three
    neighbours must move together. A sparse kernel is searched among the candidates of most merit.
    """
    rows = 2 * int(kernel.blocks.sizes[selection].sum()) + 500
    pooling = rows < 2 * DENSE_ROWS and clock.allows(seconds_for(2 * rows**3) + kernel.seconds_to_read(rows))
    if clock.expired or not (isinstance(kernel, DenseKernel) or (pooling and has_room_for(rows, copies=5))):
        return selection
    with suppress(LinAlgError):
        merit = merit.copy()
        merit[selection] = np.inf
        pool, pooled = best_pool(kernel, merit, rows)
        region = region if pooled is kernel else region.narrowed(pool[:0], pool)
        best, failures = _climb(Tableau(pooled, pool.searchsorted(selection)), region, clock), 0
        selection = pool[best.selection]
        while failures < restarts and not clock.expired:
            trial = _climb(_shaken(best, region, rng, clock), region, clock)
            failures += 1
            if not region.allows(trial.selection):
                continue
            if trial.value > best.value + _LEAST_IMPROVEMENT and set(trial.selection) != set(best.selection):
                fresh = Tableau(pooled, trial.selection)
                if fresh.value > best.value:
                    best, selection, failures = fresh, pool[fresh.selection], 0
    return selection


def improve_doubtful(
    kernel: Kernel,
    region: Region,
    selection: Ints,
    merit: Floats,
    restarts: int,
    rng: np.random.Generator,
    clock: Clock,
) -> Ints:
    """The same, but a large selection keeps its members of most merit: a swap costs the square of what may move."""
    sizes = kernel.blocks.sizes
    if isinstance(kernel, DenseKernel) or sizes[selection].sum() < _MOVING_ROWS + _RIVAL_ROWS // 4:
        return improve(kernel, region, selection, merit, restarts, rng, clock)
    if not clock.allows(kernel.seconds_to_condition + kernel.seconds_to_read(_MOVING_ROWS + _RIVAL_ROWS)):
        return selection
    members = selection[np.argsort(merit[selection], kind="stable")]
    moving, held = np.split(members, [1 + sizes[members].cumsum().searchsorted(_MOVING_ROWS)])
    rivals = np.argsort(-merit, kind="stable")
    rivals = rivals[~np.isin(rivals, selection)]
    free = np.union1d(moving, rivals[: 1 + sizes[rivals].cumsum().searchsorted(_RIVAL_ROWS)])
    rest, places = kernel.given(held, free)[1], free.searchsorted(moving)
    return np.append(held, free[improve(rest, region.narrowed(held, free), places, merit[free], restarts, rng, clock)])


def _climb(tableau: Tableau, region: Region, clock: Clock) -> Tableau:
    """A swap that leads to an allowed selection also mends one that a restart has broken."""
    # The cap ends the cycles that rounding can cause in a nearly singular kernel.
    for _ in range(20 + 4 * len(tableau.selection)):
        if isinstance(region, PricedRegion):
            priced.fill(tableau, region, clock)
        if not len(tableau.selection):
            break
        if isinstance(region, SideRegion):
            least = _LEAST_IMPROVEMENT if region.allows(tableau.selection) else -np.inf
            swap = tableau.best_swap(least, region.possible_swaps(tableau.selection), region.allows)
        else:
            swap = tableau.best_swap(_LEAST_IMPROVEMENT)
        if clock.expired or not swap:
            break
        tableau.remove(swap[0])
        tableau.add(swap[1])
    return tableau


def _shaken(start: Tableau, region: Region, rng: np.random.Generator, clock: Clock) -> Tableau:
    if isinstance(region, PricedRegion):
        return priced.shaken(start, region, rng, clock)
    tableau, budget = start.copy(), len(start.selection)
    count = min(int(rng.integers(2, _MOST_SHAKEN + 1)), budget, tableau.blocks.count - budget)
    closeness = np.log(tableau.ties(int(rng.choice(tableau.selection))) + 1e-12) + rng.gumbel(size=budget)
    dropped = tableau.selection[np.argsort(-closeness)[:count]]
    for candidate in dropped:
        tableau.remove(candidate)
    for _ in dropped:
        gains = tableau.gains()
        gains[dropped] = -np.inf
        tableau.add(int(gains.argmax()))
    return tableau
