"""What comes before any search: an allowed selection, and a bound for each size."""

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.constraints import steering
from pmuplace.ddf.constraints.min_cost import any_allowed
from pmuplace.ddf.constraints.purse import purse_in
from pmuplace.ddf.constraints.repair import filled, most_for_the_money, possible_sizes
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.fusion.priced_search import PricedSearch
from pmuplace.ddf.fusion.search import DeterminantSearch
from pmuplace.ddf.options import CUSTOM_METHODS
from pmuplace.ddf.problem.kernel import Kernel
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.region import SideRegion
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.tree.custom_search import CustomSearch
from pmuplace.ddf.tree.search import Search
from pmuplace.ddf.tree.shared_state import SharedState
from pmuplace.ddf.tree.snapshots import ANY_SIZE, Snapshot
from pmuplace.logs import Log

_log = Log(__name__)
_MOST_OPENING_SECONDS = 15.0


@_log.phase("Opening the search")
def initial_searches(shared: SharedState, sizes: range, saved: Snapshot | None) -> list[Search]:
    """One search under a cost limit, or else one for each size from the largest down. Each has a finite bound."""
    if priced := priced_search(shared, sizes, saved):
        return [priced]
    bounds, saved = first_bounds(shared, sizes, saved)
    kind = DeterminantSearch if isinstance(shared.kernel, Kernel) else CustomSearch
    searches: list[Search] = [kind(shared, size) for size in reversed(bounds)]
    for search in searches:
        search.tree.open(bounds[search.budget])
        for tree in saved.trees if saved else ():
            if tree.budget == search.budget:
                search.restore(tree)
    return searches


def priced_search(shared: SharedState, sizes: range, saved: Snapshot | None) -> PricedSearch | None:
    """With an allowed selection and a bound. None for what only the searches by size can do, or have begun."""
    kernel, constraints, tuning = shared.kernel, shared.constraints, shared.options.tuning
    if not (constraints and isinstance(kernel, Kernel) and kernel.floor >= 1 and sizes[0] == 0 < sizes[-1]):
        return None
    if shared.options.method not in CUSTOM_METHODS or tuning.bound or tuning.probing:
        return None
    count = kernel.blocks.count
    if (saved and any(tree.budget != ANY_SIZE for tree in saved.trees)) or not (found := purse_in(constraints, count)):
        return None
    purse, in_purse = found
    if sizes[-1] < possible_sizes(constraints, count, range(count + 1))[-1]:
        shared.constraints = shared.incumbent.constraints = constraints = constraints.with_at_most(count, sizes[-1])
        in_purse = np.append(in_purse, False)
    others = Rows(constraints.matrix, constraints.limits).subset(np.flatnonzero(~in_purse))
    saved = _begun_with(shared, sizes, saved)
    _find_any(shared, constraints, kernel.first_plane.weights, sizes, improving=False)
    search = PricedSearch(shared, purse, others)
    search.tree.open(search.first_bounds(search.side_region()).bound)
    for tree in saved.trees if saved else ():
        search.restore(tree)
    return search


def _begun_with(shared: SharedState, sizes: range, saved: Snapshot | None) -> Snapshot | None:
    """Offers the start and the saved selection. Returns the snapshot, if it can be used."""
    if shared.start is not None and len(shared.start) in sizes:
        shared.incumbent.offer(shared.start)
    if saved and len(saved.selection) in sizes and shared.incumbent.offer(saved.selection) == -np.inf:
        return None  # it closed its nodes against a selection that is not allowed
    return saved


def first_bounds(shared: SharedState, sizes: range, saved: Snapshot | None) -> tuple[dict[int, float], Snapshot | None]:
    """By the sizes that may be allowed; and the snapshot, if it can be used.

    Under constraints, the incumbent gets a selection.
    """
    saved = _begun_with(shared, sizes, saved)
    planes = [shared.kernel.first_plane]
    if shared.constraints:
        lone = planes[0].weights
        sizes = possible_sizes(shared.constraints, len(lone), sizes)
        _find_any(shared, shared.constraints, lone, sizes)
        planes += [_priced_for_all(shared.constraints, planes[0], sizes)] if len(sizes) > 1 else []
    totals = np.min([plane.constant + np.append(0, np.sort(plane.weights)[::-1].cumsum()) for plane in planes], axis=0)
    return {size: float(totals[size]) for size in sizes}, saved


def _priced_for_all(constraints: SideConstraints, plane: Plane, sizes: range) -> Plane:
    """One linear program bounds all sizes, also those for which no time will be left."""
    region = SideRegion.whole(sizes, constraints, len(plane.weights))
    if not region.rows.count or not np.isfinite(plane.weights).all():
        return plane
    return plane.net_of(region.charges(steering.multipliers_for_all_sizes(plane.weights, region.rows, sizes)))


def _find_any(
    shared: SharedState, constraints: SideConstraints, weights: Floats, sizes: range, improving: bool = True
) -> None:
    """Gives the incumbent an allowed selection at once, and then a good one if there is time."""
    count, had_one = len(weights), shared.incumbent.value > -np.inf
    ranked, start = most_for_the_money(constraints, weights), shared.start
    firsts = [shared.incumbent.selection if had_one else any_allowed(constraints, count, sizes, start, weights)]
    if had_one and start is not None and len(start) < sizes[0] and constraints.allows(start):
        firsts.append(start)
    for first in firsts:
        if len(larger := filled(constraints, first, ranked, sizes[-1])) in sizes:
            shared.incumbent.offer(larger)
    if shared.incumbent.value == -np.inf:
        shared.incumbent.offer(firsts[0])
    clock = Clock(min(shared.clock.left / 4, _MOST_OPENING_SECONDS))
    if improving and not (had_one or clock.expired):
        found = steering.heaviest(weights, constraints.relaxed.tightened(count), sizes, clock)
        if found is not None:
            shared.incumbent.offer(found)
