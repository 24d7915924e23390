"""The engine's front door: a kernel and a budget in, a certified solution out."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.ddf.base_search import BaseSearch
from pmuplace.ddf.checkpoint import Checkpoint
from pmuplace.ddf.clock import time_limit
from pmuplace.ddf.constraints import Constraints
from pmuplace.ddf.crews import Crew, crew_for
from pmuplace.ddf.kernel import Kernel
from pmuplace.ddf.methods import exact, heuristic, outer
from pmuplace.ddf.methods.sister import SisterSearch
from pmuplace.ddf.numerics import engine_running
from pmuplace.ddf.objective import Objective
from pmuplace.ddf.opening import first_bounds, opened_searches
from pmuplace.ddf.options import OPTIMAL_GAP, Options
from pmuplace.ddf.question import Question
from pmuplace.ddf.run import Run
from pmuplace.ddf.search import Search
from pmuplace.ddf.snapshots import SavedRun
from pmuplace.ddf.solution import Progress, Solution, Status, rebounded
from pmuplace.ddf.stopping import interrupted, interruptible, signals_deferred
from pmuplace.errors import InputError, require_count

_METHODS: dict[str, Callable[[Search], Callable[[], None] | None]] = {
    "exact": exact.exact,
    "greedy": heuristic.greedy,
    "local": heuristic.local,
    "sampling": heuristic.sampling,
    "outer": outer.outer,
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
    return solved(Question(kernel, sizes, constraints, begun), options, progress)


def solved(question: Question, options: Options, progress: Callable[[Progress], None] | None) -> Solution:
    checkpoint = checkpoint_for([question], options)
    saved, save = (checkpoint.saved[0], partial(checkpoint.save, 0)) if checkpoint else (None, None)
    with signals_deferred(), crew_for(options) as crew:
        return answer(question, options, crew, progress, saved, save)[0]


def checkpoint_for(questions: Sequence[Question], options: Options) -> Checkpoint | None:
    with engine_running():
        return None if options.checkpoint is None else Checkpoint(str(options.checkpoint), questions, options.gap)


def answer(
    question: Question,
    options: Options,
    crew: Crew | None,
    progress: Callable[[Progress], None] | None,
    saved: SavedRun | None = None,
    save: Callable[[SavedRun], None] | None = None,
) -> tuple[Solution, SavedRun]:
    """Goes on from `saved`, and hands its state to `save` at intervals and at the end."""
    with engine_running(), time_limit(options.time_limit) as clock:
        run = Run(question.kernel, options, clock, question.constraints, question.start, progress)
        run.crew = crew
        searches = opened_searches(run, question.sizes, saved)

        def snapshot() -> SavedRun:
            return SavedRun(run.incumbent.selection, options.gap, tuple(search.snapshot() for search in searches))

        def keep() -> None:
            try:
                if save:
                    save(snapshot())
            except InputError as error:  # a full disk must not end a long proof
                run.warnings["checkpoint"] = f"The checkpoint is not up to date. {error}"
            else:
                run.warnings.pop("checkpoint", None)

        run.keep = keep
        try:
            with interruptible(lambda: run.incumbent.value > -np.inf, slow_start=not isinstance(run.kernel, Kernel)):
                _work_through(run, searches)
        except MemoryError:
            if run.incumbent.value == -np.inf:
                raise
            run.warnings["memory"] = _MEMORY_WARNING
        solution = solution_of(run, searches)
        keep()
        return solution, snapshot()


def answer_at_once(question: Question, options: Options, saved: SavedRun | None) -> Solution:
    """For a kernel when no time is left: the start filled up, under the bounds that cost next to nothing."""
    with engine_running(), time_limit(0) as clock:
        run = Run(question.kernel, options, clock, question.constraints, question.start, briefly=True)
        assert isinstance(run.kernel, Kernel)
        bounds, saved = first_bounds(run, question.sizes, saved)
        if not run.constraints:
            ranked = run.kernel.spread(np.argsort(-run.kernel.first_plane.weights, kind="stable"), max(bounds))
            begun = np.empty(0, int) if run.start is None else run.start
            run.incumbent.offer(np.append(begun, ranked[~np.isin(ranked, begun)])[: max(bounds)])
        if run.incumbent.value == -np.inf:
            raise LinAlgError("no selection has a positive determinant")
        for tree in saved.trees if saved else ():
            proven = max([tree.closed, *(part.bound for part in tree.parts)])
            bounds[tree.budget] = min(bounds.get(tree.budget, -np.inf), proven)
        selected, value = tuple(run.incumbent.selection.tolist()), run.incumbent.value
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
        bound = max(*bounds.values(), run.incumbent.ceiling) + run.data_error
        return rebounded(found, bound, "interrupted" if interrupted() else "time_limit" if proving else "heuristic")


def checked_sizes(kernel: Objective, budget: int | range) -> range:
    if not isinstance(budget, range):
        budget = range(require_count(budget, "The budget"), budget + 1)
    if not len(budget) or budget.step != 1 or budget[0] < 0:
        raise InputError(f"The budget must be a range of consecutive sizes from 0 or more, not {budget}.")
    if budget[-1] > kernel.blocks.count:
        raise InputError(f"The budget of {budget[-1]} is above the {kernel.blocks.count} candidates. Lower it.")
    return budget


def _work_through(run: Run, searches: list[BaseSearch]) -> None:
    unfinished = []
    for search in searches:
        if search.budget in (0, run.kernel.blocks.count):
            search.tree.close(run.incumbent.offer(np.arange(search.budget)))
        elif search.tree.open_bound <= run.incumbent.cutoff and (len(searches) > 1 or search.saved):
            continue
        elif (
            not run.clock.allows(0) and run.incumbent.value > -np.inf and (run.constraints or search is not searches[0])
        ):
            continue  # it keeps the bound that it opened with
        elif rest := _begin(search):
            unfinished.append((search.tree.open_bound, rest))
    for _, rest in sorted(unfinished, key=lambda entry: -entry[0]):
        rest()


def _begin(search: BaseSearch) -> Callable[[], None] | None:
    if isinstance(search, SisterSearch):
        return search.begin()
    assert isinstance(search, Search)
    return _METHODS[search.options.method](search)


def solution_of(run: Run, searches: Sequence[BaseSearch]) -> Solution:
    value, selected = run.incumbent.value, tuple(run.incumbent.selection.tolist())
    if value == -np.inf:
        if isinstance(run.kernel, Kernel):
            raise LinAlgError("no selection has a positive determinant")
        ending = "was found in time. Raise the time limit, or check" if run.clock.expired else "exists. Check"
        raise InputError(f"No allowed choice of full rank {ending} the matrix and the limits.")
    winner = next(search for search in searches if search.budget == len(selected))
    upper_bound = run.upper_bound if searches[0].budget else value
    gap = upper_bound - value
    status: Status
    warnings = tuple(run.warnings.values())
    if gap <= OPTIMAL_GAP:
        status = "optimal"
    elif interrupted() or "memory" in run.warnings:
        status = "interrupted"
    elif run.options.method not in ("exact", "outer"):
        status = "heuristic"
    elif gap <= run.options.gap:
        status = "gap_reached"
    elif run.clock.expired:
        status = "time_limit"
    else:
        status, warnings = "heuristic", (*warnings, ROUNDING_WARNING)
    return Solution(
        selected=selected,
        value=value,
        upper_bound=upper_bound,
        gap=gap,
        status=status,
        seconds=run.clock.elapsed,
        nodes=run.nodes,
        bound=winner.bound_name,
        cuts=winner.tree.root_cuts,
        warnings=warnings,
    )
