"""The methods `greedy`, `local` and `exact` for an objective that brings its own bounds and heuristics."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.ddf.options import CUSTOM_METHODS
from pmuplace.ddf.problem.objective import CustomObjective
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.tree.node import Node
from pmuplace.ddf.tree.search import Search
from pmuplace.ddf.tree.shared_state import SharedState
from pmuplace.errors import InputError, require_choice
from pmuplace.logs import Log

_log = Log(__name__)
_ROOT_RESTARTS = 30
_WORTH_SWITCHING = 0.5  # a challenger takes over where it leaves at most this share of the gap


class CustomSearch(Search):
    def __init__(self, shared: SharedState, budget: int) -> None:
        super().__init__(shared, budget)
        assert isinstance(shared.kernel, CustomObjective)
        self.objective, forced = shared.kernel, shared.options.tuning.bound
        if shared.options.method not in CUSTOM_METHODS or shared.options.tuning.probing:
            raise InputError("This problem has the methods exact, local and greedy, and no probing.")
        if forced:
            require_choice(forced, tuple(self.objective.bounds()), "bound for this problem")
        self._bounds = {forced: self.objective.bounds()[forced]} if forced else self.objective.usual_bounds(budget)

    def root(self) -> Node[CustomObjective]:
        objective = self.objective
        region = self.side_region() or objective.region(self.budget)
        root = Node.root(objective, region, np.arange(self.budget)).proving(region.proved_by(objective.first_plane))
        self.tree.note_bound(root.bound)
        return root

    @_log.phase("The first plan")
    def polished_root(self) -> Node[CustomObjective]:
        root, clock, best = self.root(), self.clock.share(0.4), -np.inf
        with suppress(LinAlgError):
            for start in self.objective.starts(self.budget, self.tree.rng, clock):
                self.incumbent.offer(start := self.allowed_like(root, start))
                self.tree.on_progress()
                if self.options.method != "greedy" and root.region.allows(start):
                    start = self.objective.improved(root.region, start, 0, self.tree.rng, clock)
                if (ceiling := self.incumbent.offer(start)) > best:
                    root, best = replace(root, point=np.isin(root.free, start).astype(float)), ceiling
                if clock.expired and self.incumbent.value > -np.inf:
                    break
        return root

    def relaxation(self, name: str, kernel: CustomObjective) -> Relaxation:
        """A saved tree may name a bound that this problem lacks. Any other one is as valid."""
        return (self.objective.bounds() | self._bounds).get(name) or list(self._bounds.values())[-1]

    def begin(self) -> Callable[[], None] | None:
        """Bounds the root, and returns the rest of the work."""
        tree, saved, method = self.tree, self.saved, self.options.method
        if saved and saved.relaxation and saved.parts:
            return partial(self.regrow, saved.relaxation)
        node = self.resumed_root() if saved else self.polished_root()
        if method == "greedy":
            return None
        for name, relaxation in self._bounds.items():
            if node and not self.clock.affords(node.kernel.operations_per_step):
                _log.note("The bound %s is passed over: one step needs more time than is left", name)
                self.clock.end()
            if node and not self.clock.expired:
                self.bound_name, tree.nodes = name, max(tree.nodes, 1)
                if method == "local":
                    tree.round(node := tree.relax(node, relaxation, np.inf, whole=True, clock=self.clock.share(0.6)))
                else:
                    node = self.tightened_root(node, name)
        return partial(self._finish, node) if node else None

    def _finish(self, root: Node[CustomObjective]) -> None:
        exact = self.options.method == "exact"
        self.tree.round(root, _ROOT_RESTARTS, self.clock.share(0.5 if exact else 1))
        if not (exact and (node := self.tree.shrink(root))):
            return
        name = list(self._bounds)[-1]
        if not self.options.tuning.bound and (challenger := node.kernel.challenger(self.clock)):
            before = node.bound
            node = self.tightened_root(node, challenger)
            if not node or node.bound - self.incumbent.value <= _WORTH_SWITCHING * (before - self.incumbent.value):
                self.bound_name = name = challenger
            else:
                node = replace(node, memory=None, blame=None)  # a loser's notes mislead
        if node and not self.clock.expired:
            self.branch(node, name)
