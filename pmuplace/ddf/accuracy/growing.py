"""A selection within the limits, grown from the quantities that miss them. A round costs about two factorisations."""

from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.accuracy.estimation import Covariance, Estimation
from pmuplace.ddf.accuracy.exchange import Exchange, Pool
from pmuplace.ddf.constraints.repair import filled, keeps_limits, price_shares
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.runtime.clock import Clock

_SAMPLED, _PROBED = 300, 16  # quantities: that stand for all which miss, and whose helpers are sought far away too
_POOL_ROWS = 600
_AIMED = 0.9  # of a limit; the sample's neighbours are then likely to be within theirs


def grown(
    estimation: Estimation, limits: Floats, constraints: SideConstraints, prices: Floats, seed: int, clock: Clock
) -> Ints:
    """It misses only where the rules or the candidates allow no more.

    Once time is up, each round at least doubles it: a wasteful selection is better than none.
    """
    growth = _Growth(estimation, limits, constraints, prices, seed)
    selection: Ints = np.empty(0, int)
    while True:
        covariance = estimation.covariance(estimation.shares(selection))
        if not len(missed := growth.sample(covariance.variances)):
            return selection
        helpers = growth.helpers(covariance, missed, selection)
        larger = selection
        if not clock.expired or not len(selection):
            with suppress(LinAlgError):
                larger = growth.greedily(covariance, missed[:_SAMPLED], helpers, selection)
        if len(larger) == len(selection):
            more = min(max(len(selection), 2), max(len(missed), len(selection) // 4))
            larger = filled(constraints, selection, helpers, len(selection) + more)
        if len(larger) == len(selection):
            return selection
        selection = larger


class _Growth:
    def __init__(
        self, estimation: Estimation, limits: Floats, constraints: SideConstraints, prices: Floats, seed: int
    ) -> None:
        self._estimation = estimation
        self._limits = limits
        self._constraints = constraints
        self._rng = np.random.default_rng(seed)
        self._prices = np.ones(estimation.count)
        for charged in (prices, price_shares(constraints, estimation.count)):
            if charged.any():
                self._prices = charged / charged.mean() + 1e-6

    def sample(self, variances: Floats) -> Ints:
        """Those that miss, in a random order that favours the worst, and begins with the very worst."""
        missed = np.flatnonzero(variances > self._limits)
        excess = np.log(variances[missed] / self._limits[missed])
        draws = np.log(excess + 1e-12) + self._rng.gumbel(size=len(missed))
        draws[excess == excess.max(initial=0)] += 100
        return missed[np.argsort(-draws, kind="stable")]

    def helpers(self, covariance: Covariance, missed: Ints, selection: Ints) -> Ints:
        """All further candidates: first the best for each of a few quantities, and then those beside the others."""
        estimation = self._estimation
        probed = missed[:_PROBED]
        crosses = estimation.rows @ covariance.times(estimation.watched[probed].T.tocsr())
        # What one reading alone would take off a variance, at least.
        ceilings = 1 + (estimation.row_magnitudes @ np.sqrt(covariance.of_states)) ** 2
        falls = np.maximum.reduceat(crosses**2 / ceilings[:, None], estimation.blocks.starts)
        falls /= covariance.variances[probed] * self._prices[:, None]
        falls[selection] = -1
        by_total = np.argsort(-falls.sum(axis=1), kind="stable")
        ranked = np.concatenate([falls.argmax(axis=0), by_total[:_PROBED], self._beside(missed, selection), by_total])
        ranked = ranked[np.sort(np.unique(ranked, return_index=True)[1])]
        return ranked[~np.isin(ranked, selection)]

    def _beside(self, missed: Ints, selection: Ints) -> Ints:
        """For each quantity, the candidate with most readings for its price among those that read its states."""
        estimation = self._estimation
        touching = (abs(estimation.watched[missed]) @ estimation.footprints.T).tocsr()
        merits = estimation.blocks.sizes / self._prices
        merits[selection] = 0
        touching.data = merits[touching.indices]
        touching.eliminate_zeros()
        return touching.argmax(axis=1)[np.diff(touching.indptr) > 0]

    def greedily(self, covariance: Covariance, missed: Ints, helpers: Ints, selection: Ints) -> Ints:
        """With the first helpers that bring these quantities within their limits, or as near as they can."""
        sizes = self._estimation.blocks.sizes
        members = helpers[: 1 + sizes[helpers].cumsum().searchsorted(_POOL_ROWS)]
        if not len(members):
            return selection
        exchange = Exchange(Pool(self._estimation, covariance, members, missed), members[:0])
        limits = self._limits[missed]
        is_open = np.ones(len(members), bool)
        best_rate = 0.0
        while (exchange.variances > limits).any():
            rates = _excess(exchange.variances, limits) - _excess(exchange.with_each(), limits)
            rates /= self._prices[members]
            taken = np.append(selection, members[exchange.selection])
            for place in np.argsort(-rates, kind="stable")[: np.count_nonzero(rates > 0)].tolist():
                was_open = is_open[place]
                is_open[place] = False
                if was_open and keeps_limits(self._constraints, np.append(taken, members[place])):
                    break
            else:
                break
            # What is left by now is better served by helpers of its own.
            if rates[place] < 1e-3 * best_rate:
                break
            best_rate = max(best_rate, rates[place])
            exchange.add(place)
        return np.append(selection, members[_needed(exchange, limits)])


def _excess(variances: Floats, limits: Floats) -> Floats:
    return np.log(np.maximum(variances / (_AIMED * limits), 1)).sum(axis=-1)


def _needed(exchange: Exchange, limits: Floats) -> Ints:
    """Without early picks that the later ones have made needless."""
    allowed = np.maximum(limits, exchange.variances * 1.001)
    for place in exchange.selection[:-1].tolist():
        if (exchange.without(place) <= allowed).all():
            exchange = Exchange(exchange.pool, exchange.selection[exchange.selection != place])
    return exchange.selection
