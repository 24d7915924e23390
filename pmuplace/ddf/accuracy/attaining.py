"""Selections within targets, without a proof: what `cheapest` starts from, and how it mends those that miss."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.accuracy.aims import Worst
from pmuplace.ddf.accuracy.growing import grown
from pmuplace.ddf.accuracy.local_search import LocalSearch, fits_one_pool
from pmuplace.ddf.accuracy.targets import Targets
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.logs import Log

_log = Log(__name__)
_PLAIN_CALLS = 2
_THINNING_RESTARTS = 3


@_log.phase("The first plan")
def first_selection(targets: Targets, constraints: SideConstraints, prices: Floats, seed: int, clock: Clock) -> Ints:
    """Likely to meet the targets, even where no time is left. `constraints` are the other rules."""
    estimation = targets.estimation
    found = grown(estimation, targets.limits, constraints, prices, seed, clock.share(0.5 if targets.losing_one else 1))
    if targets.losing_one:
        found = np.union1d(found, _spare(targets, found, prices, seed, clock))
    return np.sort(found) if fits_one_pool(estimation) else targets.guarded(found, Clock())


def _spare(targets: Targets, selection: Ints, prices: Floats, seed: int, clock: Clock) -> Ints:
    """Other candidates for the same targets. Two selections that meet them alone outlast any loss together."""
    others = np.setdiff1d(np.arange(targets.estimation.count), selection)
    if not len(others) or not len(selection):
        return selection
    estimation = targets.estimation.among(others)
    # What they cannot reach at all is left to the repair.
    limits = np.maximum(targets.limits, 1.5 * estimation.least_variances)
    return others[grown(estimation, limits, SideConstraints(Rows.none(len(others))), prices[others], seed, clock)]


class TargetImprover:
    """From a selection that misses, swaps and then additions. `constraints` are the other rules.

    Where a proof drags on, it first tries to do without one member of the smallest selection that met the targets.
    """

    def __init__(self, targets: Targets, constraints: SideConstraints, seed: int, first: Ints | None) -> None:
        self._targets = targets
        self._constraints = constraints
        self._seed = seed
        self._rng = np.random.default_rng(seed)
        self._smallest = first
        self._search: LocalSearch | None = None
        self._calls = 0

    def __call__(self, selection: Ints, clock: Clock) -> Ints:
        estimation = self._targets.estimation
        # Swaps know nothing of outages, and would undo what guards against them. The cuts mend it better.
        if not estimation.count or clock.expired or (self._targets.outage_count and not fits_one_pool(estimation)):
            return selection
        if self._search is None:
            aim = Worst(self._targets.limits)
            self._search = LocalSearch(estimation, aim, self._constraints, estimation.count, selection, self._seed)
        self._calls += 1
        if (
            self._calls > _PLAIN_CALLS
            and (smaller := self._thinned(self._search, len(selection), clock.share(0.6))) is not None
        ):
            return smaller
        local = self._search.restarted(selection, len(selection))
        local.improve(clock.share(0.5), 0, enough=1.0)
        local = local.restarted(local.selection, estimation.count)
        local.grow(clock, enough=1.0)
        if local.value <= 1 and (self._smallest is None or len(local.selection) < len(self._smallest)):
            self._smallest = local.selection
        return local.selection

    def _thinned(self, search: LocalSearch, fewest: int, clock: Clock) -> Ints | None:
        """The local search knows nothing of losses, so it would only undo the spares."""
        if self._smallest is None or len(self._smallest) <= fewest + 1 or self._targets.has_losses:
            return None
        fewer = self._rng.permutation(self._smallest)[1:]
        local = search.restarted(fewer, len(fewer))
        local.improve(clock, _THINNING_RESTARTS, enough=1.0)
        if local.value > 1:
            return None
        self._smallest = local.selection
        return local.selection
