"""Every bound, heuristic and kind of probing on one problem, side by side."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.fusion import exact, heuristic_methods
from pmuplace.ddf.fusion.search import DeterminantSearch
from pmuplace.ddf.heuristics import guarantees
from pmuplace.ddf.options import BOUNDS, Options
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime.clock import Clock, time_limit
from pmuplace.ddf.runtime.signals import interrupted, interruptible
from pmuplace.ddf.runtime.threads import engine_running
from pmuplace.ddf.solution import CutCounts, Solution, rebounded
from pmuplace.ddf.solver.driver import checked_sizes, solution_of
from pmuplace.ddf.tree.node import Node
from pmuplace.ddf.tree.shared_state import SharedState
from pmuplace.errors import InputError
from pmuplace.logs import Log

_log = Log(__name__)
_CHEAP = ("hadamard", "spectral", "fact", "aug-fact", "block-scaled")
_SAMPLED = ("natural", "fact", "fact-complement", "aug-fact", "block-scaled")


@dataclass(frozen=True, kw_only=True)
class BoundRecord:
    """`gap` is the bound less the best value known. `note` says why a bound is missing or unfinished."""

    name: str
    upper_bound: float | None
    gap: float | None
    seconds: float
    note: str | None


@dataclass(frozen=True, kw_only=True)
class HeuristicRecord:
    """`gap` is the best value known less this one; `guarantee` is the most that a theorem lets it be."""

    name: str
    selected: tuple[int, ...]
    value: float
    gap: float
    guarantee: float | None
    seconds: float


@dataclass(frozen=True, kw_only=True)
class ProbingRecord:
    """`closed` means that nothing better than the incumbent was left to cut."""

    name: str
    cuts: CutCounts
    closed: bool
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Survey:
    """`best` holds the best selection and the lowest bound that anything in the survey found."""

    best: Solution
    bounds: tuple[BoundRecord, ...]
    heuristics: tuple[HeuristicRecord, ...]
    probing: tuple[ProbingRecord, ...]


@_log.phase("Trying every bound and heuristic")
def survey(kernel: Kernel, budget: int, options: Options | None = None) -> Survey:
    """The time limit covers everything. Ctrl-C returns the rows that are finished."""
    options = options or Options()
    if checked_sizes(kernel, budget)[0] in (0, kernel.blocks.count):
        raise InputError(f"A budget of {budget} leaves no choice, so there is nothing to bound.")
    with engine_running(), time_limit(options.time_limit) as clock:
        return _Surveyor(kernel, budget, replace(options, method="exact"), clock).run()


class _Surveyor:
    def __init__(self, kernel: Kernel, budget: int, options: Options, clock: Clock) -> None:
        self._clock = clock
        self._main = DeterminantSearch(SharedState(kernel, options, self._clock.share(0.3)), budget)
        self._roots: dict[str, tuple[Node, float]] = {}
        self._bounds: list[BoundRecord] = []
        self._heuristics: list[HeuristicRecord] = []
        self._probing: list[ProbingRecord] = []

    def run(self) -> Survey:
        main, solution = self._main, None
        with interruptible(lambda: main.incumbent.value > -np.inf):
            if rest := exact.exact(main):
                rest()
            solution = solution_of(main.shared, [main])
            self._try_heuristics()
            # Cheap bounds go first, and leave the time that they do not use to the dear ones.
            names = sorted(BOUNDS, key=lambda name: (not catalogue.obstacle(name, main.kernel), name not in _CHEAP))
            for done, name in enumerate(names):
                self._try_bound(name, self._clock.share(1.5 / (len(names) - done + 1)))
            self._try_sampling()
            self._try_probing()
        return self._assembled(solution or solution_of(main.shared, [main]))

    def _fresh(self, share: float, derandomise: bool = False) -> DeterminantSearch:
        options = replace(
            self._main.options, tuning=replace(self._main.options.tuning, bound=None, derandomise=derandomise)
        )
        return DeterminantSearch(SharedState(self._main.kernel, options, self._clock.share(share)), self._main.budget)

    def _record(self, name: str, search: DeterminantSearch, guarantee: float | None, earlier: float = 0.0) -> None:
        selected, value = tuple(search.incumbent.selection.tolist()), search.incumbent.value
        guarantee = None if search.clock.expired else guarantee
        if value > -np.inf:
            seconds = earlier + search.clock.elapsed
            self._heuristics.append(
                HeuristicRecord(name=name, selected=selected, value=value, gap=0, guarantee=guarantee, seconds=seconds)
            )
            self._main.incumbent.offer(search.incumbent.selection)

    def _try_heuristics(self) -> None:
        kernel, budget = self._main.kernel, self._main.budget
        # In a sparse kernel the swaps see a pool of candidates only, which the theorem does not cover.
        swap_loss = guarantees.swap_loss(kernel, budget) if isinstance(kernel, DenseKernel) else None
        runs: dict[str, Callable[[DeterminantSearch], object]] = {
            "greedy": DeterminantSearch.greedy_root,
            "swaps": lambda search: search.tree.round(search.greedy_root()),
            "local": heuristic_methods.local,
        }
        for name, method in runs.items():
            method(search := self._fresh(0.15))
            greedy_loss = guarantees.greedy_loss(kernel, search.incumbent.value)
            self._record(name, search, greedy_loss if name == "greedy" else swap_loss)

    def _try_bound(self, name: str, clock: Clock) -> None:
        main, bound = self._main, None
        root = Node.root(main.kernel.padded, Region(main.budget), main.incumbent.selection)
        note = catalogue.obstacle(name, main.kernel)
        if not note and name != "hadamard" and not main.affords(name, root, clock):
            note = "too slow for the time limit"
        if not note:
            note = "failed: too ill-conditioned"
            with suppress(LinAlgError):
                relaxation = catalogue.relaxation_named(name, root.kernel, main.options.tuning.shift)
                # In a search, too, the grouped bound starts from the factorization bound's point.
                earlier = self._roots.get("block-scaled") if name == "grouped" else None
                relaxed = relaxation(
                    root.kernel, root.region, (earlier[0] if earlier else root).point, None, Goal(clock=clock)
                )
                if np.isfinite(relaxed.node_bounds.bound):
                    bound = relaxed.plane.top(root.budget) if relaxed.plane else relaxed.node_bounds.bound
                    bound, note = (
                        bound + main.shared.data_error,
                        "valid, but stopped early" if clock.expired else None,
                    )
                    self._roots[name] = root.after(relaxed), clock.elapsed
        self._bounds.append(BoundRecord(name=name, upper_bound=bound, gap=None, seconds=clock.elapsed, note=note))

    def _try_sampling(self) -> None:
        kernel, budget = self._main.kernel, self._main.budget
        converged = {record.name for record in self._bounds if not record.note}
        for name in (name for name in _SAMPLED if name in self._roots):
            root, earlier = self._roots[name]
            for derandomise in (False, True) if kernel.blocks.single else (False,):
                search = self._fresh(0.2, derandomise=derandomise)
                heuristic_methods.sample(search, root, name.endswith("-complement"))
                covered = derandomise and name in converged
                loss = guarantees.sampling_loss(kernel, budget, name, root.point) if covered else None
                self._record(f"{'derandomised' if derandomise else 'sampling'} from {name}", search, loss, earlier)

    def _try_probing(self) -> None:
        for name in ("dual", "primal"):
            search = self._fresh(0.7)
            root = search.root()
            search.incumbent.offer(self._main.incumbent.selection)
            node, bound = search.reduced(replace(root, point=np.isin(root.free, search.incumbent.selection) * 1.0))
            if node and search.affords(bound, node):
                node, _ = search.probed(node, search.relaxation(bound, node.kernel), primal=name == "primal")
            record = ProbingRecord(
                name=name, cuts=search.tree.root_cuts, closed=node is None, seconds=search.clock.elapsed
            )
            self._probing.append(record)

    def _assembled(self, solution: Solution) -> Survey:
        incumbent = self._main.incumbent
        found = [record.upper_bound for record in self._bounds if record.upper_bound is not None]
        latest = replace(
            solution,
            selected=tuple(incumbent.selection.tolist()),
            value=incumbent.value,
            seconds=self._clock.elapsed,
            warnings=(*solution.warnings, *(["Interrupted: some rows are missing."] if interrupted() else [])),
        )
        best = rebounded(latest, min([solution.upper_bound, *found]), solution.status)
        bounds = [
            record if record.upper_bound is None else replace(record, gap=record.upper_bound - best.value)
            for record in sorted(self._bounds, key=lambda record: BOUNDS.index(record.name))
        ]
        heuristics = [replace(record, gap=best.value - record.value) for record in self._heuristics]
        return Survey(best=best, bounds=tuple(bounds), heuristics=tuple(heuristics), probing=tuple(self._probing))
