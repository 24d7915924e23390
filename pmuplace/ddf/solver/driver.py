"""The engine's front door: a kernel and a budget in, a certified solution out."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.ddf.constraints.side_constraints import Constraints
from pmuplace.ddf.fusion import exact, heuristic_methods, outer_approximation
from pmuplace.ddf.fusion.search import DeterminantSearch
from pmuplace.ddf.options import OPTIMAL_GAP, Options
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.problem.kernel import Kernel
from pmuplace.ddf.problem.objective import Objective
from pmuplace.ddf.problem.singular_kernel import SingularKernel
from pmuplace.ddf.runtime.clock import time_limit
from pmuplace.ddf.runtime.signals import interrupted, interruptible, signals_deferred
from pmuplace.ddf.runtime.threads import engine_running
from pmuplace.ddf.runtime.workers import WorkerPool, pool_for
from pmuplace.ddf.solution import Progress, Solution, rebounded
from pmuplace.ddf.solver.checkpoint import Checkpoint
from pmuplace.ddf.solver.initialisation import first_bounds, initial_searches
from pmuplace.ddf.status import status_of, why_stopped
from pmuplace.ddf.tree.custom_search import CustomSearch
from pmuplace.ddf.tree.search import Search
from pmuplace.ddf.tree.shared_state import SharedState
from pmuplace.ddf.tree.snapshots import ANY_SIZE, Snapshot
from pmuplace.errors import InputError, require_count
from pmuplace.logs import Log

_log = Log(__name__)
_METHODS: dict[str, Callable[[DeterminantSearch], Callable[[], None] | None]] = {
    "exact": exact.exact,
    "greedy": heuristic_methods.greedy,
    "local": heuristic_methods.local,
    "sampling": heuristic_methods.sampling,
    "outer": outer_approximation.outer,
}
ROUNDING_WARNING = "The matrix is so ill-conditioned that rounding errors keep the proven gap above the one asked for."
_MEMORY_WARNING = "Memory ran out, so the search stopped early. The bound holds."


def solve(
    kernel: Kernel,
    budget: int | range,
    options: Options | None = None,
    *,
    constraints: Constraints | None = None,
    start: Sequence[int] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """The candidates S with the largest ldet K[S, S], and a bound on every other allowed choice.

    Args:
        budget: how many to select; a range allows any of its sizes.
        constraints: further conditions on the selection.
        start: a good selection to build on, such as the best one of a smaller budget.
        progress: called about ten times a second.

    Ctrl-C ends the search and returns the best so far, with status `interrupted`.
    """
    options, sizes = options or Options(), checked_sizes(kernel, budget)
    if constraints:
        constraints.check_fit(kernel.blocks.count)
    begun = None if start is None else np.unique(np.array(start, int))
    if begun is not None and not np.isin(begun, np.arange(kernel.blocks.count)).all():
        raise InputError("The start holds a number that is no candidate.")
    return solved(Instance(kernel, sizes, constraints, begun), options, progress)


def solved(instance: Instance, options: Options, progress: Callable[[Progress], None] | None) -> Solution:
    checkpoint = checkpoint_for([instance], options)
    saved, save = (checkpoint.saved[0], partial(checkpoint.save, 0)) if checkpoint else (None, None)
    with signals_deferred(), pool_for(options) as pool:
        return answer(instance, options, pool, progress, saved, save)[0]


def checkpoint_for(instances: Sequence[Instance], options: Options) -> Checkpoint | None:
    with engine_running():
        return None if options.checkpoint is None else Checkpoint(str(options.checkpoint), instances, options.gap)


@_log.run()
@_log.phase("Searching", quiet=True)
def answer(
    instance: Instance,
    options: Options,
    pool: WorkerPool | None,
    progress: Callable[[Progress], None] | None,
    saved: Snapshot | None = None,
    save: Callable[[Snapshot], None] | None = None,
) -> tuple[Solution, Snapshot]:
    """Goes on from `saved`, and hands its state to `save` at intervals and at the end."""
    with engine_running(), time_limit(options.time_limit) as clock:
        shared = SharedState(instance.kernel, options, clock, instance.constraints, instance.start, progress)
        shared.pool = pool
        _log_start(instance, options)
        searches = initial_searches(shared, instance.sizes, saved)

        def snapshot() -> Snapshot:
            return Snapshot(shared.incumbent.selection, options.gap, tuple(search.snapshot() for search in searches))

        def keep() -> None:
            try:
                if save:
                    save(snapshot())
            except InputError as error:  # a full disk must not end a long proof
                shared.warnings["checkpoint"] = f"The checkpoint is not up to date. {error}"
            else:
                shared.warnings.pop("checkpoint", None)

        shared.keep = keep
        try:
            with interruptible(
                lambda: shared.incumbent.value > -np.inf, slow_start=not isinstance(shared.kernel, Kernel)
            ):
                _work_through(shared, searches)
        except MemoryError:
            if shared.incumbent.value == -np.inf:
                raise
            shared.warnings["memory"] = _MEMORY_WARNING
            _log.note(_MEMORY_WARNING)
        solution = solution_of(shared, searches)
        keep()
        _log.note("The search ended: %s", ending_of(solution))
        return solution, snapshot()


def _log_start(instance: Instance, options: Options) -> None:
    sizes, blocks = instance.sizes, instance.kernel.blocks
    wanted = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else sizes[0]
    message = "Searching for %s of %d candidates (%d rows) by the method %s, within %.1f s"
    _log.note(message, wanted, blocks.count, blocks.row_count, options.method, options.time_limit)


def ending_of(solution: Solution) -> str:
    """For the log."""
    return (
        f"{solution.status} after {solution.seconds:.2f} s, size {len(solution.selected)}, gap {solution.gap:.4f}, "
        f"bound {solution.bound or 'none'}, nodes {solution.nodes}"
    )


def answer_at_once(instance: Instance, options: Options, saved: Snapshot | None) -> Solution:
    """For a kernel when no time is left: the start filled up, under the bounds that cost next to nothing."""
    with engine_running(), time_limit(0) as clock:
        shared = SharedState(instance.kernel, options, clock, instance.constraints, instance.start, briefly=True)
        assert isinstance(shared.kernel, Kernel)
        bounds, saved = first_bounds(shared, instance.sizes, saved)
        if not shared.constraints:
            ranked = shared.kernel.spread(np.argsort(-shared.kernel.first_plane.weights, kind="stable"), max(bounds))
            begun = np.empty(0, int) if shared.start is None else shared.start
            shared.incumbent.offer(np.append(begun, ranked[~np.isin(ranked, begun)])[: max(bounds)])
        if shared.incumbent.value == -np.inf:
            raise LinAlgError("no selection has a positive determinant")
        for tree in saved.trees if saved else ():
            proven = max([tree.closed, *(part.bound for part in tree.parts)])
            for size in list(bounds) if tree.budget == ANY_SIZE else [tree.budget]:
                bounds[size] = min(bounds.get(size, -np.inf), proven)
        selected, value = tuple(shared.incumbent.selection.tolist()), shared.incumbent.value
        nodes = sum(tree.nodes for tree in saved.trees) if saved else 0
        found = Solution(
            selected=selected,
            value=value,
            upper_bound=value,
            gap=0,
            status="optimal",
            seconds=clock.elapsed,
            nodes=nodes,
        )
        proving = options.method in ("exact", "outer")
        bound = max(*bounds.values(), shared.incumbent.ceiling) + shared.data_error
        stopped = why_stopped(interrupted=interrupted(), proving=proving, gap_reached=False, out_of_time=True)
        return rebounded(found, bound, stopped)


def checked_sizes(kernel: Objective, budget: int | range) -> range:
    if not isinstance(budget, range):
        budget = range(require_count(budget, "The budget"), budget + 1)
    if not len(budget) or budget.step != 1 or budget[0] < 0:
        raise InputError(f"The budget must be a range of consecutive sizes from 0 or more, not {budget}.")
    if budget[-1] > kernel.blocks.count:
        raise InputError(f"The budget of {budget[-1]} is above the {kernel.blocks.count} candidates. Lower it.")
    if isinstance(kernel, SingularKernel):
        kernel.check_budget(budget[-1])
    return budget


def _work_through(shared: SharedState, searches: list[Search]) -> None:
    unfinished = []
    for search in searches:
        if search.budget in (0, shared.kernel.blocks.count):
            search.tree.close(shared.incumbent.offer(np.arange(search.budget)))
        elif search.tree.open_bound <= shared.incumbent.cutoff and (len(searches) > 1 or search.saved):
            continue
        elif (
            not shared.clock.allows(0)
            and shared.incumbent.value > -np.inf
            and (shared.constraints or search is not searches[0])
        ):
            continue  # it keeps the bound that it opened with
        elif rest := _begin(search):
            unfinished.append((search.tree.open_bound, rest))
    for _, rest in sorted(unfinished, key=lambda entry: -entry[0]):
        rest()


def _begin(search: Search) -> Callable[[], None] | None:
    if isinstance(search, CustomSearch):
        return search.begin()
    assert isinstance(search, DeterminantSearch)
    return _METHODS[search.options.method](search)


def solution_of(shared: SharedState, searches: Sequence[Search]) -> Solution:
    value, selected = shared.incumbent.value, tuple(shared.incumbent.selection.tolist())
    if value == -np.inf:
        if isinstance(shared.kernel, Kernel) and not isinstance(shared.kernel, SingularKernel):
            raise LinAlgError("no selection has a positive determinant")
        ending = "was found in time. Raise the time limit, or check" if shared.clock.expired else "exists. Check"
        if isinstance(shared.kernel, SingularKernel) and shared.options.method not in ("exact", "outer"):
            ending = f"was found by the method {shared.options.method}. Use exact, or check"
        raise InputError(f"No allowed choice of full rank {ending} the matrix and the limits.")
    winner = next(search for search in searches if search.budget in (len(selected), ANY_SIZE))
    upper_bound = shared.upper_bound if searches[0].budget else value
    gap = upper_bound - value
    proving = shared.options.method in ("exact", "outer")
    stopped = why_stopped(
        interrupted=interrupted() or "memory" in shared.warnings,
        proving=proving,
        gap_reached=gap <= shared.options.gap,
        out_of_time=shared.clock.expired,
    )
    status = status_of(gap, OPTIMAL_GAP, stopped)
    warnings = tuple(shared.warnings.values())
    if proving and status == "heuristic":
        warnings += (ROUNDING_WARNING,)
    return Solution(
        selected=selected,
        value=value,
        upper_bound=upper_bound,
        gap=gap,
        status=status,
        seconds=shared.clock.elapsed,
        nodes=shared.nodes,
        bound=winner.bound_name,
        cuts=winner.tree.root_cuts,
        warnings=warnings,
    )
