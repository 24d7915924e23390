"""What the searches of one problem share. There is a search for each allowed size of selection."""

from collections.abc import Callable

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.options import Options
from pmuplace.ddf.problem.objective import Objective
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.runtime.machine import Cores
from pmuplace.ddf.runtime.workers import WorkerPool
from pmuplace.ddf.solution import Progress, Underway
from pmuplace.ddf.tree.branch_and_bound import Tree
from pmuplace.ddf.tree.incumbent import Incumbent

_PROGRESS_SECONDS = 0.1
_KEEPING_SECONDS, _KEEPING_SHARE = 2.0, 0.03  # between saves, and the most of the time that they may take


class SharedState:
    """`start` is a good selection from a related problem, which the searches build on.

    Attributes:
        pool: workers for the branches.
        keep: saves the state.
    """

    def __init__(
        self,
        kernel: Objective,
        options: Options,
        clock: Clock,
        constraints: SideConstraints | None = None,
        start: Ints | None = None,
        progress: Callable[[Progress], None] | None = None,
        *,
        briefly: bool = False,
    ) -> None:
        self.options, self.clock, self.constraints, self.start = options, clock, constraints, start
        self.data_error = kernel.data_error
        # Making the compact form takes longer than a brief run does.
        self.kernel = kernel if briefly and "compact" not in vars(kernel) else kernel.compact
        # A tenth of the gap is kept back, so that rounding cannot turn a finished proof into a near miss.
        slack = max(0.9 * options.gap - self.data_error, 0.1 * options.gap)
        self.incumbent = Incumbent(self.kernel, slack, constraints)
        self._rng = np.random.default_rng(options.seed)
        self._trees: list[Tree] = []
        self._progress, self._told, self._next_save = progress, -np.inf, 0.0
        self.cores = Cores(options.workers)
        self.pool: WorkerPool | None = None
        self.keep: Callable[[], None] = lambda: None
        self.warnings: dict[str, str] = {}

    def new_tree(self) -> Tree:
        self._trees.append(Tree(self.incumbent, self.clock, self._rng, self._tell))
        return self._trees[-1]

    @property
    def upper_bound(self) -> float:
        return float(max(tree.upper_bound for tree in self._trees) + self.data_error)

    @property
    def nodes(self) -> int:
        return sum(tree.nodes for tree in self._trees)

    def _tell(self) -> None:
        if (begun := self.clock.elapsed) >= self._next_save and self.incumbent.value > -np.inf:
            self.keep()
            self._next_save = self.clock.elapsed + max(_KEEPING_SECONDS, (self.clock.elapsed - begun) / _KEEPING_SHARE)
        if self._progress and self.clock.elapsed > self._told + _PROGRESS_SECONDS and self.incumbent.value > -np.inf:
            self._told, best = self.clock.elapsed, self.incumbent
            self._progress(
                Underway(
                    selected=tuple(best.selection.tolist()),
                    value=best.value,
                    upper_bound=self.upper_bound,
                    seconds=self._told,
                    nodes=self.nodes,
                )
            )
