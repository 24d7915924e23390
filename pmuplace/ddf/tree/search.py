"""A search among selections of one size, whatever the objective: its tree, saved and resumed."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.problem.region import SideRegion
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.tree import parallel
from pmuplace.ddf.tree.node import AnyNode
from pmuplace.ddf.tree.shared_state import SharedState
from pmuplace.ddf.tree.snapshots import Part, TreeSnapshot
from pmuplace.logs import Log

_log = Log(__name__)
ROOT_PATIENCE = 2.0


class Search(ABC):
    def __init__(self, shared: SharedState, budget: int) -> None:
        self.shared, self.budget, self.tree = shared, budget, shared.new_tree()
        self.options, self.clock, self.incumbent = shared.options, shared.clock, shared.incumbent
        self.tree.root_cores = shared.cores if shared.pool else None
        self.bound_name: str | None = None
        self.saved: TreeSnapshot | None = None
        self.branching_with: str | None = None
        self.passed_over = False

    @abstractmethod
    def root(self) -> AnyNode:
        """The whole problem, with a first selection and the bound that costs nothing."""

    @abstractmethod
    def polished_root(self) -> AnyNode:
        """With a good selection as its point."""

    @abstractmethod
    def relaxation(self, name: str, kernel: Any) -> Relaxation: ...

    @property
    def logged_size(self) -> str:
        return f"size {self.budget}" if self.budget >= 0 else "any size"

    def side_region(self) -> SideRegion | None:
        sizes, constraints = range(self.budget, self.budget + 1), self.shared.constraints
        return SideRegion.whole(sizes, constraints, self.shared.kernel.blocks.count) if constraints else None

    def allowed_like(self, root: AnyNode, picks: Ints) -> Ints:
        """Where side constraints forbid these picks: an allowed selection that keeps the early ones."""
        if root.region.allows(picks):
            return picks
        liking = np.argsort(np.argsort(self.shared.kernel.first_plane.weights)) / len(root.free)
        liking[picks] = np.linspace(4, 2, len(picks))
        found = root.region.nearest(liking, min(self.clock.left / 4, 5))
        return picks if found is None else found

    def tightened_root(
        self, root: AnyNode, name: str, enough: Callable[[AnyNode], bool] | None = None
    ) -> AnyNode | None:
        """After this bound and its fixing; None where that closes it."""
        with _log.phase("The bound %s", name) as phase:
            before = root.bound - self.incumbent.value
            node = self.tree.tighten(root, self.relaxation(name, root.kernel), ROOT_PATIENCE, enough)
            phase.outcome = f"{self.logged_size}, gap {before:.4f} -> "
            if node:
                fixed = len(root.free) - len(node.free)
                phase.outcome += f"{node.bound - self.incumbent.value:.4f}, fixed {fixed:,} of {len(root.free):,}"
            else:
                phase.outcome += "closed"
        return node

    def branch(self, node: AnyNode, name: str) -> None:
        _log.note("Branching with the bound %s: %s, %d candidates are open", name, self.logged_size, len(node.free))
        self.branching_with = name
        self.tree.split(node)
        parallel.grow(self.tree, self.relaxation(name, node.kernel), self.shared.pool)

    def regrow(self, name: str) -> None:
        """Goes on with the saved branches."""
        _log.note("Going on with the saved branches of %s, and the bound %s", self.logged_size, name)
        self.branching_with = name
        if (ancestor := self.resumed_root()) and self.saved:
            relaxation = self.relaxation(name, ancestor.kernel)
            # The branches start from what this leaves, as they did from their parents'.
            warmed = self.tree.relax(ancestor, relaxation, 1, whole=True, clock=self.clock.share(0.3))
            self.tree.graft_parts(warmed, self.saved.parts)
            parallel.grow(self.tree, relaxation, self.shared.pool)

    def snapshot(self) -> TreeSnapshot:
        tree, count = self.tree, self.shared.kernel.blocks.count
        point, parts = np.zeros(count), tree.open_parts(count)
        if tree.root:
            point[tree.root.free] = tree.root.point
        elif self.saved:
            point[:] = self.saved.point
        # With a dearer bound still untried, a next run does better to start from the root than from these branches.
        relaxation = self.branching_with or (self.saved.relaxation if self.saved else None)
        if self.passed_over and tree.root and parts:
            relaxation, parts = None, (Part(tree.root.chosen, tree.root.free, max(part.bound for part in parts)),)
        closed = max(tree.closed, self.incumbent.ceiling)
        return TreeSnapshot(self.budget, closed, parts, tree.nodes, relaxation, self.bound_name, tree.root_cuts, point)

    def restore(self, saved: TreeSnapshot) -> None:
        self.saved, self.bound_name = saved, saved.bound_name
        self.tree.closed, self.tree.nodes, self.tree.root_cuts = saved.closed, saved.nodes, saved.root_cuts
        self.tree.open(max((part.bound for part in saved.parts), default=-np.inf), saved.parts)

    def resumed_root(self) -> AnyNode | None:
        """The smallest node that holds all the saved parts."""
        assert self.saved
        if not (parts := self.saved.parts):
            return None
        chosen = reduce(np.intersect1d, (part.chosen for part in parts))
        free = np.setdiff1d(np.concatenate([own for part in parts for own in (part.chosen, part.free)]), chosen)
        root = replace(self.root(), point=self.saved.point) if self.saved.point.any() else self.polished_root()
        self.bound_name = self.saved.bound_name or self.bound_name
        return self.tree.narrow(root, chosen, free, self.tree.open_bound)
