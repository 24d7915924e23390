"""The entry points: the best selection for an aim, and the cheapest one within targets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.accuracy.aims import Aim, Mean, Worst
from pmuplace.ddf.accuracy.estimation import Estimation
from pmuplace.ddf.accuracy.local_search import LocalSearch
from pmuplace.ddf.accuracy.mean import bound_mean
from pmuplace.ddf.accuracy.state import AimedSearch
from pmuplace.ddf.accuracy.targets import Targets
from pmuplace.ddf.accuracy.worst import bound_worst
from pmuplace.ddf.constraints.min_cost import any_allowed
from pmuplace.ddf.constraints.repair import possible_sizes
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.options import OPTIMAL_GAP, Options, Status
from pmuplace.ddf.runtime.clock import Clock, time_limit
from pmuplace.ddf.runtime.signals import interrupted, interruptible
from pmuplace.ddf.runtime.threads import engine_running
from pmuplace.ddf.solution import Progress

_RESTARTS = {"greedy": -1, "local": 30, "exact": 4}


@dataclass(frozen=True, eq=False)
class Least:
    """No allowed selection has a value below `lower_bound`. `optimal` means within 0.1% of it."""

    selection: Ints
    value: float
    lower_bound: float
    status: Status
    nodes: int


def least(
    estimation: Estimation,
    aim: Aim,
    sizes: range,
    options: Options,
    constraints: SideConstraints | None = None,
    start: Ints | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Least:
    """The gap of the options is a share of the value here. `start` is a selection to build on, perhaps too small."""
    constraints = constraints or SideConstraints(Rows.none(estimation.count))
    with engine_running(), time_limit(options.time_limit) as clock:
        sizes = possible_sizes(constraints, estimation.count, sizes)
        base = any_allowed(constraints, estimation.count, range(sizes[-1] + 1), start)
        local = _filled_up(estimation, aim, sizes, constraints, base, options.seed, clock.share(0.4))
        search = AimedSearch(estimation, aim, constraints, sizes, local, max(options.gap, 1e-7), clock, progress)
        with interruptible(lambda: True):
            search.prove(0)
            if not search.finished:
                share = _swapping_share(aim, local) if options.method == "exact" else 1
                local.improve(clock.share(share), _RESTARTS[options.method], search.lower_bound)
            if options.method == "exact" and not search.finished:
                _prove(search, aim)
        status = aimed_status(search.value, search.lower_bound, _why_stopped(search, options))
        return Least(search.selection, search.value, search.lower_bound, status, search.nodes)


def _swapping_share(aim: Aim, local: LocalSearch) -> float:
    """Of the time. The proof for the worst finds better selections by itself."""
    if isinstance(aim, Worst):
        return 0.1
    return 0.25 if local.is_small else 0.5


def _why_stopped(search: AimedSearch, options: Options) -> Status:
    if interrupted():
        return "interrupted"
    if options.method != "exact":
        return "heuristic"
    if search.value <= search.lower_bound * (1 + options.gap):
        return "gap_reached"
    return "time_limit" if search.clock.expired else "heuristic"


def _prove(search: AimedSearch, aim: Aim) -> None:
    if isinstance(aim, Mean):
        bound_mean(search, aim)
    else:
        bound_worst(search, aim)


def aimed_status(value: float, lower_bound: float, otherwise: Status) -> Status:
    return "optimal" if value <= lower_bound * (1 + OPTIMAL_GAP) else otherwise


def quick_selection(
    estimation: Estimation, aim: Aim, sizes: range, constraints: SideConstraints | None, seed: int, clock: Clock
) -> Ints:
    """Greedy and one climb. Raises NotFoundError if the clock ends before the rules are kept."""
    constraints = constraints or SideConstraints(Rows.none(estimation.count))
    sizes = possible_sizes(constraints, estimation.count, sizes)
    base = any_allowed(constraints, estimation.count, range(sizes[-1] + 1), clock=clock)
    local = _filled_up(estimation, aim, sizes, constraints, base, seed, clock.share(0.7))
    if local.is_small:
        local.improve(clock, 0)
    return local.selection


def _filled_up(
    estimation: Estimation, aim: Aim, sizes: range, constraints: SideConstraints, base: Ints, seed: int, clock: Clock
) -> LocalSearch:
    local = LocalSearch(estimation, aim, constraints, sizes[-1], base, seed)
    local.fill(clock)
    if len(local.selection) in sizes:
        return local
    return local.restarted(any_allowed(constraints, estimation.count, sizes, local.selection))


def target_improver(targets: Targets, constraints: SideConstraints, seed: int) -> Callable[[Ints, Clock], Ints]:
    """For `cheapest`: from a selection that misses, swaps and then additions. `constraints` are the other rules."""
    estimation, searches = targets.estimation, list[LocalSearch]()

    def improved(selection: Ints, clock: Clock) -> Ints:
        if not estimation.count:
            return selection
        if is_first := not searches:
            aim = Worst(targets.limits)
            searches.append(LocalSearch(estimation, aim, constraints, estimation.count, selection, seed))
        local = searches[0].restarted(selection, len(selection))
        local.improve(clock.share(0.5), 0, enough=1.0)
        local = local.restarted(local.selection, estimation.count)
        local.grow(clock.share(0.5) if is_first and targets.losing_one else clock, enough=1.0)
        if not is_first:
            return local.selection
        found = _doubled(local, estimation.count)
        if targets.losing_one:
            found = np.union1d(found, _spare(targets, found, seed, clock))
        return found if local.is_small else targets.guarded(found, Clock())

    return improved


def _spare(targets: Targets, selection: Ints, seed: int, clock: Clock) -> Ints:
    """Other candidates for the same targets. Two selections that meet them alone outlast any loss together."""
    others = np.setdiff1d(np.arange(targets.estimation.count), selection)
    if not len(others) or not len(selection):
        return selection
    estimation, no_rules = targets.estimation.among(others), SideConstraints(Rows.none(len(others)))
    # What they cannot reach at all is left to the repair.
    aim = Worst(np.maximum(targets.limits, 1.5 * estimation.least_variances))
    local = LocalSearch(estimation, aim, no_rules, len(others), others[:0], seed)
    local.grow(clock, enough=1.0)
    return others[_doubled(local, len(others))]


def _doubled(local: LocalSearch, count: int) -> Ints:
    """Until it meets the targets: when time is up, a wasteful selection is better than none."""
    size = -1
    while local.value > 1 and size < (size := len(local.selection)) < count:
        local = local.restarted(local.selection, min(2 * size + count // 16 + 1, count))
        local.fill(Clock(0))
    return local.selection
