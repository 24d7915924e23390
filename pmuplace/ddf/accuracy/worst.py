"""The least worst deviation: each level that no allowed selection can meet is a lower bound."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

from pmuplace.arrays import Ints
from pmuplace.ddf.accuracy.aims import Worst
from pmuplace.ddf.accuracy.probes import Probe
from pmuplace.ddf.accuracy.state import AimedSearch
from pmuplace.ddf.accuracy.targets import Targets
from pmuplace.ddf.constraints.min_cost import any_allowed
from pmuplace.ddf.constraints.side_constraints import NotFoundError, NothingAllowedError
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.logs import Log

_log = Log(__name__)
_ROUNDS_BEFORE_REPAIRS = 3


def bound_worst(search: AimedSearch, aim: Worst) -> None:
    """Levels near the optimum are the hardest to decide, so it is approached in steps, and backed away from."""
    probes, undecided = list[Probe](), math.inf
    while not search.finished:
        low, high = search.lower_bound, min(search.value, undecided)
        level = max(low, 0.5 * high) ** 0.3 * high**0.7 if undecided > search.value else math.sqrt(low * high)
        is_last = high < low * (1 + 20 * search.tolerance)
        level = search.cutoff if is_last and undecided > search.value else min(level, search.cutoff)
        targets = Targets(search.estimation, level**2 * aim.scales)
        constraints = search.constraints.requiring(targets, targets.known_cuts(probes))
        clock = search.clock.share(0.9 if is_last else 0.5)
        try:
            found = any_allowed(
                constraints,
                search.estimation.count,
                range(search.sizes[-1] + 1),
                clock=clock,
                improve=partial(_repaired, search, level, itertools.count()),
            )
        except NothingAllowedError:
            _log.note("No plan reaches a worst error of %.4g", level)
            search.prove(level)
        except NotFoundError:
            _log.note("A worst error of %.4g was not decided in its share of the time", level)
            undecided = level if search.clock.left > 0.1 else undecided
            if search.clock.left < 0.1:
                search.clock.end()
        else:
            search.offer(_improved(search, 0, found, search.clock.share(0.1)))
            # Rounding has let a selection through that is no better.
            if search.value > level * (1 + 0.1 * search.tolerance):
                return
        probes += targets.probes
        search.nodes += 1
        search.prove(0)


def _repaired(search: AimedSearch, level: float, calls: Iterator[int], selection: Ints, clock: Clock) -> Ints:
    """On a large grid one repair costs more than the few rounds of cuts that rule most levels out."""
    if not search.local.is_small and next(calls) < _ROUNDS_BEFORE_REPAIRS:
        return selection
    return _improved(search, level, selection, clock)


def _improved(search: AimedSearch, enough: float, selection: Ints, clock: Clock) -> Ints:
    local = search.local.restarted(selection)
    local.fill(clock)
    local.improve(clock, 0, enough)
    search.offer(local.selection)
    return local.selection
