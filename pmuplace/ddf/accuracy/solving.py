"""The entry points: the best selection for an aim, with a proof or quickly."""

from collections.abc import Callable
from dataclasses import dataclass

from pmuplace.arrays import Ints
from pmuplace.ddf.accuracy.aims import Aim, Mean, Worst
from pmuplace.ddf.accuracy.estimation import Estimation
from pmuplace.ddf.accuracy.local_search import LocalSearch
from pmuplace.ddf.accuracy.mean import bound_mean
from pmuplace.ddf.accuracy.state import AimedSearch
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
from pmuplace.ddf.status import status_of, why_stopped
from pmuplace.logs import Log

_log = Log(__name__)
_RESTARTS = {"greedy": -1, "local": 30, "exact": 4}


@dataclass(frozen=True, eq=False)
class Least:
    """No allowed selection has a value below `lower_bound`. `optimal` means within 0.1% of it."""

    selection: Ints
    value: float
    lower_bound: float
    status: Status
    nodes: int


@_log.phase("Searching for the least error")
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
        stopped = why_stopped(
            interrupted=interrupted(),
            proving=options.method == "exact",
            gap_reached=search.value <= search.lower_bound * (1 + options.gap),
            out_of_time=search.clock.expired,
        )
        status = status_of(search.value - search.lower_bound, OPTIMAL_GAP * search.lower_bound, stopped)
        message = "The search ended: %s, best %.4g, bound %.4g, nodes %d"
        _log.note(message, status, search.value, search.lower_bound, search.nodes)
        return Least(search.selection, search.value, search.lower_bound, status, search.nodes)


def _swapping_share(aim: Aim, local: LocalSearch) -> float:
    """Of the time. The proof for the worst finds better selections by itself."""
    if isinstance(aim, Worst):
        return 0.1
    return 0.25 if local.is_small else 0.5


@_log.phase("The proof")
def _prove(search: AimedSearch, aim: Aim) -> None:
    if isinstance(aim, Mean):
        bound_mean(search, aim)
    else:
        bound_worst(search, aim)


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


@_log.phase("The first plan", quiet=True)
def _filled_up(
    estimation: Estimation, aim: Aim, sizes: range, constraints: SideConstraints, base: Ints, seed: int, clock: Clock
) -> LocalSearch:
    local = LocalSearch(estimation, aim, constraints, sizes[-1], base, seed)
    local.fill(clock)
    if len(local.selection) in sizes:
        return local
    return local.restarted(any_allowed(constraints, estimation.count, sizes, local.selection))
