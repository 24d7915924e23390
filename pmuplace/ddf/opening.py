"""What a run needs before any search: an allowed selection, and a bound for each size."""

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf import programs
from pmuplace.ddf.base_search import BaseSearch
from pmuplace.ddf.bounds.certificate import Plane
from pmuplace.ddf.constraints import Constraints, NothingAllowedError
from pmuplace.ddf.kernel import Kernel
from pmuplace.ddf.methods.sister import SisterSearch
from pmuplace.ddf.region import SideRegion
from pmuplace.ddf.run import Run
from pmuplace.ddf.search import Search
from pmuplace.ddf.snapshots import SavedRun
from pmuplace.errors import InputError

_FEASIBILITY_SECONDS = 60.0


def opened_searches(run: Run, sizes: range, saved: SavedRun | None) -> list[BaseSearch]:
    """A search for each size, from the largest down, each with a finite bound."""
    if run.start is not None and len(run.start) in sizes:
        run.incumbent.offer(run.start)
    if saved and len(saved.selection) in sizes:
        run.incumbent.offer(saved.selection)
    planes = [run.kernel.first_plane]
    if run.constraints:
        lone = planes[0].weights
        sizes = sizes[: max(_most_allowed(run.constraints, len(lone)) - sizes[0], 0) + 1]
        _find_any(run, run.constraints, lone, sizes)
        planes += [_priced_for_all(run, run.constraints, planes[0], sizes)] if len(sizes) > 1 else []
    kind = Search if isinstance(run.kernel, Kernel) else SisterSearch
    searches: list[BaseSearch] = [kind(run, size) for size in reversed(sizes)]
    totals = np.min([plane.constant + np.append(0, np.sort(plane.weights)[::-1].cumsum()) for plane in planes], axis=0)
    for search in searches:
        search.tree.open(float(totals[search.budget]))
        for tree in saved.trees if saved else ():
            if tree.budget == search.budget:
                search.restore(tree)
    return searches


def _priced_for_all(run: Run, constraints: Constraints, plane: Plane, sizes: range) -> Plane:
    """One linear program bounds all sizes, also those for which no time will be left."""
    region = SideRegion.whole(sizes[-1], constraints, len(plane.weights))
    if not len(region.limits) or not np.isfinite(plane.weights).all():
        return plane
    duals = programs.multipliers_for_all_sizes(plane.weights, region.matrix, region.limits, sizes, run.clock.left)
    return plane.net_of(region.charges(duals))


def _find_any(run: Run, constraints: Constraints, weights: Floats, sizes: range) -> None:
    """Gives the incumbent an allowed selection. This may outlast the time limit: there is no answer without."""
    limits = constraints.limits
    for _ in range(3):
        if run.incumbent.value > -np.inf:
            return
        seconds = max(run.clock.left, _FEASIBILITY_SECONDS)
        found, impossible = programs.heaviest(weights, constraints.matrix, limits, sizes, seconds / 4)
        if found is None and not impossible:
            found, impossible = programs.heaviest(0 * weights, constraints.matrix, limits, sizes, seconds, patient=True)
        if impossible and limits is constraints.limits:
            raise NothingAllowedError("No selection satisfies the budget and the constraints together.")
        if found is None:
            raise InputError("No allowed selection was found in time. Raise the time limit, or ease the rules.")
        run.incumbent.offer(found)
        # HiGHS accepts a slight excess that `allows` does not; only fractional rows can have one.
        fractional = abs(constraints.matrix - constraints.matrix.rint()).sum(axis=1) > 0
        limits = limits - 1e-5 * fractional


def _most_allowed(constraints: Constraints, count: int) -> int:
    """A cap on the size of an allowed selection, from the rows that only limit."""
    rows = constraints.matrix[:, :count]
    room = constraints.limits - constraints.matrix[:, count:].minimum(0).sum(axis=1)
    limiting = np.flatnonzero((rows.minimum(0).sum(axis=1) == 0) & ((rows > 0).sum(axis=1) > 1))
    fitting = (np.sort(rows[[row]].toarray().ravel()).cumsum() <= room[row] for row in limiting)
    return min((int(fits.sum()) for fits in fitting), default=count)
