"""Hands a tree's branches to a pool in short slices. A branch stays in the bound until its outcome is in."""

import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.problem.kernel import DenseKernel
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.problem.singular_kernel import SingularKernel, semidefinite_worth
from pmuplace.ddf.runtime.clock import Clock, time_limit
from pmuplace.ddf.runtime.threads import engine_running
from pmuplace.ddf.runtime.workers import WorkerPool
from pmuplace.ddf.tree.branch_and_bound import Tree
from pmuplace.ddf.tree.frontier import Branch
from pmuplace.ddf.tree.incumbent import Incumbent
from pmuplace.ddf.tree.node import AnyNode
from pmuplace.ddf.tree.probing import PairCuts
from pmuplace.logs import Log

_log = Log(__name__)
# A tree that is done sooner would not repay starting the processes.
ALONE_SECONDS = 1.0
_LONG_ROOT_SECONDS, _STARTING_SECONDS = 8.0, 5.0
_SLICE_SECONDS = 0.6
_TASKS_PER_WORKER = 2  # one waits while the other runs
_MOST_FAILURES = 20


@dataclass(frozen=True, eq=False)
class Task:
    """All that a worker needs; it keeps nothing between tasks.

    Attributes:
        original: a singular kernel on the parent's chosen and then its free candidates. The parent's own kernel
            comes from the cover, and may overrate a selection by more than the gap.
    """

    branch: Branch
    relaxation: Relaxation
    cuts: PairCuts
    best_value: float
    slack: float
    slice_seconds: float
    most_seconds: float
    nodes: int
    original: DenseKernel | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """Every selection of the task's branch is worth at most `closed`, or lies in one of the `open` branches."""

    closed: float
    open: list[Branch]
    selection: Ints
    nodes: int


class _PartIncumbent(Incumbent):
    """Values selections within one node. The tree's owner values a find again, on the whole problem."""

    def __init__(self, node: AnyNode, value: float, slack: float, original: DenseKernel | None) -> None:
        super().__init__(node.kernel, slack)
        self._node, self._best = node, (np.empty(0, int), value, -np.inf)
        self._original = original

    def _worth(self, selection: Ints) -> tuple[float, float]:
        taken = np.flatnonzero(np.isin(self._node.free, selection))
        if not self._node.region.allows(taken):
            return -np.inf, -np.inf
        if self._original:
            held = len(self._node.chosen)
            return semidefinite_worth(self._original, np.append(np.arange(held), held + taken))
        value, ceiling = self._node.kernel.worth(taken)
        return self._node.base + value, self._node.base + ceiling


def explore(task: Task) -> Outcome:
    with engine_running(), time_limit(task.most_seconds) as clock:
        incumbent = _PartIncumbent(task.branch.parent, task.best_value, task.slack, task.original)
        tree = Tree(incumbent, clock, np.random.default_rng(task.nodes), lambda: None)
        tree.cuts, tree.nodes = task.cuts, task.nodes
        tree.graft([task.branch])
        tree.step(task.relaxation)
        while len(tree.frontier) and tree.clock.elapsed < min(task.slice_seconds, task.most_seconds):
            tree.step(task.relaxation)
        return Outcome(
            max(tree.closed, incumbent.ceiling), list(tree.frontier), incumbent.selection, tree.nodes - task.nodes
        )


@_log.phase("The tree")
def grow(tree: Tree, relaxation: Relaxation, pool: WorkerPool | None) -> None:
    """Works through the frontier until nothing is open or time is up."""
    frontier, lent, failures, begun = tree.frontier, dict[Future[Outcome], Branch](), 0, tree.clock.elapsed
    workers = 0
    if pool and begun > _LONG_ROOT_SECONDS:
        await_workers(pool, tree.clock)
    while (len(frontier) or lent) and not tree.clock.expired:
        if pool and tree.clock.elapsed > begun + ALONE_SECONDS:
            pool.start()
        workers = pool.size if pool and failures < _MOST_FAILURES else 0
        if not (pool and workers):
            while lent:
                future, branch = lent.popitem()
                future.cancel()
                frontier.take_back(branch)
            tree.step(relaxation)
            continue
        while len(frontier) and len(lent) < _TASKS_PER_WORKER * workers:
            if (branch := frontier.lend()).bound <= tree.incumbent.cutoff:
                _absorb(tree, branch, Outcome(branch.bound, [], np.empty(0, int), 0))
                continue
            # While there are too few branches to go round, each comes back after one node.
            seconds = _SLICE_SECONDS * (len(frontier) + len(lent) + 1 >= workers)
            best, slack = tree.incumbent.value, tree.incumbent.slack
            original = _original(tree.incumbent, branch.parent)
            task = Task(branch, relaxation, tree.cuts, best, slack, seconds, tree.clock.left, tree.nodes, original)
            lent[pool.submit(explore, task)] = branch
        for future in wait(lent, 0.1, FIRST_COMPLETED).done:
            if future.cancelled() or future.exception():
                failures += 1
                _log.note("A worker's task was lost, so its branch is searched again")
                frontier.take_back(lent.pop(future))
            else:
                failures = 0
                _absorb(tree, lent.pop(future), future.result())
        tree.on_progress()
    for future in lent:
        future.cancel()
    _log.note("The tree: nodes %d, open branches %d, workers %d", tree.nodes, len(frontier), workers)


@_log.phase("Waiting for the workers to start", quiet=True)
def await_workers(pool: WorkerPool, clock: Clock) -> None:
    """For work whose first piece would take longer here than the workers take to start."""
    waiting = Clock(min(_STARTING_SECONDS, clock.left))
    while pool.start() and not pool.size and not waiting.expired:
        time.sleep(0.02)


def _original(incumbent: Incumbent, node: AnyNode) -> DenseKernel | None:
    if not isinstance(incumbent.kernel, SingularKernel):
        return None
    return incumbent.kernel.given(node.chosen[:0], np.append(node.chosen, node.free))[1]


def _absorb(tree: Tree, branch: Branch, outcome: Outcome) -> None:
    if len(outcome.selection):
        tree.incumbent.offer(outcome.selection)
    tree.closed, tree.nodes = max(tree.closed, min(outcome.closed, branch.bound)), tree.nodes + outcome.nodes
    for child in outcome.open:
        tree.frontier.push(child)
    tree.frontier.release(branch)
