"""Greedy, climbing and shaking where money limits a selection, and not its size."""

from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.heuristics.greedy import best_pool
from pmuplace.ddf.heuristics.tableau import Tableau
from pmuplace.ddf.problem.kernel import Kernel
from pmuplace.ddf.problem.priced_region import PricedRegion
from pmuplace.ddf.runtime.clock import Clock

_POOL_ROWS = 1500
_MOST_SHAKEN = 4


def greedy_for_the_money(kernel: Kernel, region: PricedRegion, clock: Clock) -> Ints:
    """By gain for the price, a pool at a time. Once time is up, old gains spend the rest."""
    whole, free, chosen = region.purse, np.arange(kernel.blocks.count), np.empty(0, int)
    rates: Floats = np.zeros(len(free))
    with suppress(LinAlgError):
        while len(free):
            is_possible = region.possible_additions(chosen[:0])
            rates = _rates(kernel.lone_values, region.purse.lone_prices) * is_possible
            if not is_possible.any() or clock.expired or not clock.allows(kernel.seconds_to_read(_POOL_ROWS)):
                break
            pool, pooled = best_pool(kernel, rates, _POOL_ROWS)
            tableau = Tableau(pooled, chosen[:0])
            fill(tableau, region.narrowed(pool[:0], pool), clock, least=np.delete(rates, pool).max(initial=0))
            rest = np.delete(np.arange(len(free)), taken := pool[tableau.selection])
            chosen, free, rates = np.append(chosen, free[taken]), free[rest], rates[rest]
            is_last = not len(taken) or len(pool) == kernel.blocks.count
            if is_last or clock.expired or not clock.allows(kernel.seconds_to_condition):
                break
            kernel, region = kernel.given(taken, rest)[1], region.narrowed(taken, rest)
    return whole.filled(chosen, free[np.argsort(-rates, kind="stable")[: np.count_nonzero(rates)]])


def fill(
    tableau: Tableau, region: PricedRegion, clock: Clock, liking: Floats | float = 1.0, least: float = 0.0
) -> None:
    """Adds the best for its price while one fits, and after the first gains at the `least` rate."""
    begun = len(tableau.selection)
    while (is_possible := region.possible_additions(tableau.selection)).any() and not clock.expired:
        gains = np.maximum(tableau.gains(), 0)
        prices = region.purse.further_prices(tableau.selection)
        rates = np.where(is_possible, _rates(gains, prices) * liking, -1)
        left = region.purse.money - region.purse.cost(tableau.selection)
        # The last one need not be cheap.
        best = int(rates.argmax())
        if left - prices[best] < prices[is_possible].min():
            best = int(np.where(is_possible, gains * liking, -1).argmax())
        if rates.max() <= (least if len(tableau.selection) > begun else 0):
            return
        tableau.add(best)


def shaken(start: Tableau, region: PricedRegion, rng: np.random.Generator, clock: Clock) -> Tableau:
    """A few make way: related ones, or those that bring least for their price. Others are bought for the money."""
    tableau, selection, purse = start.copy(), start.selection, region.purse
    if not len(selection):
        return tableau
    if rng.random() < 0.5:
        closeness = np.log(tableau.ties(int(rng.choice(selection))) + 1e-12) + rng.gumbel(size=len(selection))
    else:
        closeness = 0.15 * rng.gumbel(size=len(selection))
        closeness -= np.log(_rates(tableau.losses(), purse.lone_prices[selection]) + 1e-12)
    dropped = selection[np.argsort(-closeness)[: rng.integers(1, _MOST_SHAKEN + 1)]]
    if purse.has_openings and rng.random() < 0.5:
        dropped = np.union1d(
            dropped, selection[(purse.cell[selection] == purse.cell[dropped[0]]) & (purse.cell[selection] > 0)]
        )
    for candidate in dropped:
        tableau.remove(candidate)
    liking = np.exp(0.08 * rng.normal(size=region.count))
    liking[dropped[rng.integers(len(dropped))]] = 0
    fill(tableau, region, clock, liking)
    return tableau


def _rates(gains: Floats, prices: Floats) -> Floats:
    return np.maximum(gains, 1e-12) / (prices + 1e-12)
