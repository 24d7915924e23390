"""The engine's front door: a kernel and a budget in, a certified solution out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from numpy.linalg import LinAlgError
from threadpoolctl import ThreadpoolController

from pmuplace.ddf.clock import Clock
from pmuplace.ddf.kernel import Kernel
from pmuplace.ddf.methods import exact, heuristic, outer
from pmuplace.ddf.options import OPTIMAL_GAP, Options
from pmuplace.ddf.search import Search
from pmuplace.ddf.solution import Progress, Solution, Status
from pmuplace.errors import InputError, require_count

_METHODS: dict[str, Callable[[Search], None]] = {
    "exact": exact.exact,
    "greedy": heuristic.greedy,
    "local": heuristic.local,
    "sampling": heuristic.sampling,
    "outer": outer.outer,
}
_ROUNDING_WARNING = "The matrix is so ill-conditioned that rounding errors keep the proven gap above the one asked for."
_SIZE_WARNING = "The time limit is too short for a close bound at this budget; the true gap is likely far smaller."


def solve(
    kernel: Kernel, budget: int, options: Options | None = None, *, progress: Callable[[Progress], None] | None = None
) -> Solution:
    """The `budget` candidates S with the largest ldet K[S, S], and a bound on every other choice.

    Ctrl-C ends the search and returns the best so far, with status `interrupted`.
    """
    options = options or Options()
    budget = checked_budget(kernel, budget)
    with engine_running():
        search = Search(kernel, budget, options, Clock(options.time_limit), progress)
        try:
            if 0 < budget < kernel.blocks.count:
                _METHODS[options.method](search)
            else:
                search.tree.close(search.incumbent.offer(np.arange(budget)))
        except KeyboardInterrupt:
            if search.incumbent.value == -np.inf:
                raise
            return solution_of(search, interrupted=True)
        return solution_of(search)


def checked_budget(kernel: Kernel, budget: int) -> int:
    budget = require_count(budget, "The budget")
    if budget > kernel.blocks.count:
        raise InputError(f"The budget of {budget} is above the {kernel.blocks.count} candidates. Lower it.")
    return budget


@contextmanager
def engine_running() -> Iterator[None]:
    """Holds the linear algebra to one thread, and turns its last-resort failure into a plain message.

    NumPy and SciPy each bring a thread pool, and in turn they get in each other's way.
    """
    try:
        with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
            yield
    except LinAlgError:
        raise InputError(
            "The matrix is not positive definite to working precision. Check its entries and the sigmas."
        ) from None


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def solution_of(search: Search, *, interrupted: bool = False) -> Solution:
    value = search.incumbent.value
    if value == -np.inf:
        raise LinAlgError("no selection has a positive determinant")
    upper_bound = search.upper_bound if search.budget else 0.0
    gap = upper_bound - value
    status: Status
    warnings: tuple[str, ...] = ()
    if gap <= OPTIMAL_GAP:
        status = "optimal"
    elif interrupted:
        status = "interrupted"
    elif search.options.method not in ("exact", "outer"):
        status = "heuristic"
    elif gap <= search.options.gap:
        status = "gap_reached"
    elif search.clock.expired:
        status = "time_limit"
    elif search.too_large:
        status, warnings = "time_limit", (_SIZE_WARNING,)
    else:
        status, warnings = "heuristic", (_ROUNDING_WARNING,)
    return Solution(
        selected=tuple(search.incumbent.selection.tolist()),
        value=value,
        upper_bound=upper_bound,
        gap=gap,
        status=status,
        seconds=search.clock.elapsed,
        nodes=search.tree.nodes,
        bound=search.bound_name,
        cuts=search.tree.root_cuts,
        warnings=warnings,
    )
