"""Selections within targets, without a proof: what `cheapest` starts from, and how it mends those that miss."""

from collections.abc import Callable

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


def target_improver(targets: Targets, constraints: SideConstraints, seed: int) -> Callable[[Ints, Clock], Ints]:
    """From a selection that misses, swaps and then additions. `constraints` are the other rules."""
    estimation = targets.estimation
    searches: list[LocalSearch] = []

    def improved(selection: Ints, clock: Clock) -> Ints:
        if not estimation.count or clock.expired:
            return selection
        if not searches:
            aim = Worst(targets.limits)
            searches.append(LocalSearch(estimation, aim, constraints, estimation.count, selection, seed))
        local = searches[0].restarted(selection, len(selection))
        local.improve(clock.share(0.5), 0, enough=1.0)
        local = local.restarted(local.selection, estimation.count)
        local.grow(clock, enough=1.0)
        return local.selection

    return improved
