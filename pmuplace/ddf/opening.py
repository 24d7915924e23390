"""What a run needs before any search: an allowed selection, and a bound for each size."""

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf import programs
from pmuplace.ddf.base_search import BaseSearch
from pmuplace.ddf.bounds.certificate import Plane
from pmuplace.ddf.cheapest import any_allowed
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.constraints import SideConstraints
from pmuplace.ddf.kernel import Kernel
from pmuplace.ddf.mending import filled, most_for_the_money
from pmuplace.ddf.methods.sister import SisterSearch
from pmuplace.ddf.region import SideRegion
from pmuplace.ddf.rows import Rows
from pmuplace.ddf.run import Run
from pmuplace.ddf.search import Search
from pmuplace.ddf.snapshots import SavedRun

_MOST_OPENING_SECONDS = 15.0


def opened_searches(run: Run, sizes: range, saved: SavedRun | None) -> list[BaseSearch]:
    """A search for each size, from the largest down, each with a finite bound."""
    bounds, saved = first_bounds(run, sizes, saved)
    kind = Search if isinstance(run.kernel, Kernel) else SisterSearch
    searches: list[BaseSearch] = [kind(run, size) for size in reversed(bounds)]
    for search in searches:
        search.tree.open(bounds[search.budget])
        for tree in saved.trees if saved else ():
            if tree.budget == search.budget:
                search.restore(tree)
    return searches


def first_bounds(run: Run, sizes: range, saved: SavedRun | None) -> tuple[dict[int, float], SavedRun | None]:
    """By the sizes that may be allowed; and the saved run, if it can be used.

    Under constraints, the incumbent gets a selection.
    """
    if run.start is not None and len(run.start) in sizes:
        run.incumbent.offer(run.start)
    if saved and len(saved.selection) in sizes and run.incumbent.offer(saved.selection) == -np.inf:
        saved = None  # it closed its nodes against a selection that is not allowed
    planes = [run.kernel.first_plane]
    if run.constraints:
        lone = planes[0].weights
        sizes = sizes[: max(_most_allowed(run.constraints, len(lone)) - sizes[0], 0) + 1]
        _find_any(run, run.constraints, lone, sizes)
        planes += [_priced_for_all(run.constraints, planes[0], sizes)] if len(sizes) > 1 else []
    totals = np.min([plane.constant + np.append(0, np.sort(plane.weights)[::-1].cumsum()) for plane in planes], axis=0)
    return {size: float(totals[size]) for size in sizes}, saved


def _priced_for_all(constraints: SideConstraints, plane: Plane, sizes: range) -> Plane:
    """One linear program bounds all sizes, also those for which no time will be left."""
    region = SideRegion.whole(sizes, constraints, len(plane.weights))
    if not region.rows.count or not np.isfinite(plane.weights).all():
        return plane
    return plane.net_of(region.charges(programs.multipliers_for_all_sizes(plane.weights, region.rows, sizes)))


def _find_any(run: Run, constraints: SideConstraints, weights: Floats, sizes: range) -> None:
    """Gives the incumbent an allowed selection at once, and then a good one if there is time."""
    count, had_one = len(weights), run.incumbent.value > -np.inf
    ranked, start = most_for_the_money(constraints, weights), run.start
    firsts = [run.incumbent.selection if had_one else any_allowed(constraints, count, sizes, start, weights)]
    if had_one and start is not None and len(start) < sizes[0] and constraints.allows(start):
        firsts.append(start)
    for first in firsts:
        if len(larger := filled(constraints, first, ranked, sizes[-1])) in sizes:
            run.incumbent.offer(larger)
    if run.incumbent.value == -np.inf:
        run.incumbent.offer(firsts[0])
    clock = Clock(min(run.clock.left / 4, _MOST_OPENING_SECONDS))
    if not (had_one or clock.expired):
        found = programs.heaviest(weights, constraints.relaxed.tightened(count), sizes, clock)
        if found is not None:
            run.incumbent.offer(found)


def _most_allowed(constraints: SideConstraints, count: int) -> int:
    """A cap on the size of an allowed selection, from the rows that only limit."""
    rows = Rows(constraints.matrix, constraints.limits)
    own, data = rows.matrix.indices < count, rows.matrix.data
    room = rows.limits - rows.sums(np.minimum(data, 0) * ~own)
    limiting = np.flatnonzero((rows.sums(own & (data < 0)) == 0) & (rows.sums(own & (data > 0)) > 1))
    fitting = (np.sort(rows.matrix[[row]].toarray()[0, :count]).cumsum() <= room[row] for row in limiting)
    return min((int(fits.sum()) for fits in fitting), default=count)
