"""The search among selections of one size, and the steps that every method begins with."""

from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Ints
from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.certificate import Plane
from pmuplace.ddf.bounds.classic import submodular_plane
from pmuplace.ddf.bounds.relaxation import Relaxation
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.heuristics.greedy import greedy
from pmuplace.ddf.kernel import DenseKernel, Kernel
from pmuplace.ddf.machine import has_room_for
from pmuplace.ddf.node import Node
from pmuplace.ddf.probing import PairCuts, probe_pairs, probe_singly
from pmuplace.ddf.region import Region, SideRegion
from pmuplace.ddf.run import Run
from pmuplace.ddf.snapshots import Part, SavedTree

ROOT_PATIENCE = 2.0
_FEW_ROWS = 600  # in a selection; beyond them, clusters are quicker than one eigenproblem
_NEARLY_ALL = 0.75  # from this share on, it is quicker and tighter to bound what is left out


class Search:
    def __init__(self, run: Run, budget: int) -> None:
        self.run, self.budget, self.tree = run, budget, run.new_tree()
        self.kernel, self.options, self.clock, self.incumbent = run.kernel, run.options, run.clock, run.incumbent
        self.bound_name: str | None = None
        self.saved: SavedTree | None = None
        self.branching_with: str | None = None
        self.passed_over = False

    def root(self) -> Node:
        """The whole problem, with a first selection and the bound that costs nothing."""
        padded, constraints = self.kernel.padded, self.run.constraints
        region = SideRegion.whole(self.budget, constraints, padded.blocks.count) if constraints else Region(self.budget)
        first = padded.spread(np.argsort(-padded.lone_values, kind="stable"), self.budget)
        root = Node.root(padded, region, first).proving(region.proved_by(Plane(0.0, padded.lone_values)))
        self.bound_name = "hadamard"
        self.tree.note_bound(root.bound)
        self.incumbent.offer(first)
        return root

    def greedy_root(self) -> Node:
        """With greedy's selection as its point, or the run's start filled up greedily if that is better."""
        root, start = self.root(), self.run.start
        if root.bound <= self.incumbent.value:
            return root
        # On a large grid greedy could use up all the time, and leave none for a bound.
        clock = self.clock.share(0.35) if self.options.method == "exact" else self.clock
        picks = [greedy(root.kernel, self.budget, clock)]
        if start is not None and 0 < len(start) < self.budget and clock.allows(root.kernel.seconds_to_condition):
            others = np.delete(root.free, start)
            with suppress(LinAlgError):
                added = greedy(root.kernel.given(start, others)[1], self.budget - len(start), clock)
                picks.append(np.concatenate([start, others[added]]))
        best = max((self._allowed_like(root, pick) for pick in picks), key=self.incumbent.offer)
        self.tree.note_bound(root.bound)
        return replace(root, point=np.isin(root.free, best).astype(float))

    def _allowed_like(self, root: Node, picks: Ints) -> Ints:
        """Where side constraints forbid greedy's picks: an allowed selection that keeps the early ones."""
        if root.region.allows(picks):
            return picks
        liking = np.argsort(np.argsort(root.kernel.lone_values)) / len(root.free)
        liking[picks] = np.linspace(4, 2, len(picks))
        found = root.region.nearest(liking, min(max(self.clock.left / 4, 0.5), 5))
        return picks if found is None else found

    def polished_root(self) -> Node:
        """With greedy's selection improved by swaps, where they are cheap."""
        root = self.greedy_root()
        if isinstance(root.kernel, DenseKernel) and root.bound > self.incumbent.cutoff:
            self.tree.round(root, clock=self.clock.share(0.3))
        return root

    def bound_by_submodularity(self, root: Node) -> Node:
        """Far looser than a relaxation at small budgets, but it costs one factorisation at any."""
        if (
            root.kernel.floor >= 1
            and not len(root.chosen)
            and len(root.free) == self.kernel.blocks.count > len(self.incumbent.selection)
            and not self.clock.expired
            and self.clock.allows(root.kernel.seconds_to_condition)
        ):
            with suppress(LinAlgError):
                plane = submodular_plane(root.kernel, self.incumbent.selection)
                if (proved := root.region.proved_by(plane)).bound < root.bound:
                    root, self.bound_name = root.proving(proved), "submodular"
                    self.tree.note_bound(root.bound)
        return root

    def relaxation(self, name: str, kernel: Kernel) -> Relaxation:
        tuning = self.options.tuning
        return catalogue.relaxation_named(name, kernel, tuning.shift if tuning.bound else 1.0)

    def affords(self, name: str, node: Node, clock: Clock | None = None) -> bool:
        """Whether this bound fits in the time and the memory that are left."""
        clock = clock or self.clock
        seconds, order = catalogue.cost(name, node.kernel, int(node.kernel.blocks.sizes[node.rounded()].sum()))
        return not clock.expired and clock.allows(seconds) and has_room_for(order, copies=10)

    def reduced(self, root: Node) -> tuple[Node | None, str]:
        """The root after a factorization bound and its fixing, and which of them that was."""
        kernel, name = root.kernel, catalogue.factorization_name(root.kernel)
        if isinstance(kernel, DenseKernel):
            name += "-complement" * (root.budget > _NEARLY_ALL * len(root.free))
        elif not self.affords(name, root) or (
            not kernel.blocks.single and kernel.blocks.sizes[root.rounded()].sum() > _FEW_ROWS
        ):
            name = "clustered"
        if root.bound <= self.incumbent.cutoff:
            return self.tree.shrink(root), name
        if not self.affords(name, root):
            return self.tree.shrink(self.bound_by_submodularity(root)), name
        self.bound_name, self.tree.nodes = name, max(self.tree.nodes, 1)
        # Narrow clusters only open the way for wide ones.
        patience = 0.5 if name == "clustered" else ROOT_PATIENCE
        return self.tree.tighten(root, self.relaxation(name, kernel), patience), name

    def snapshot(self) -> SavedTree:
        tree, count = self.tree, self.kernel.blocks.count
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
        return SavedTree(self.budget, closed, parts, tree.nodes, relaxation, self.bound_name, tree.root_cuts, point)

    def restore(self, saved: SavedTree) -> None:
        self.saved, self.bound_name = saved, saved.bound_name
        self.tree.closed, self.tree.nodes, self.tree.root_cuts = saved.closed, saved.nodes, saved.root_cuts
        self.tree.open(max((part.bound for part in saved.parts), default=-np.inf), saved.parts)

    def resumed_root(self) -> Node | None:
        """The smallest node that holds all the saved parts."""
        assert self.saved
        if not (parts := self.saved.parts):
            return None
        chosen = reduce(np.intersect1d, (part.chosen for part in parts))
        free = np.setdiff1d(np.concatenate([own for part in parts for own in (part.chosen, part.free)]), chosen)
        root = replace(self.root(), point=self.saved.point) if self.saved.point.any() else self.polished_root()
        self.bound_name = self.saved.bound_name or self.bound_name
        return self.tree.narrow(root, chosen, free, self.tree.open_bound)

    def probed(self, root: Node, relaxation: Relaxation, *, primal: bool) -> tuple[Node | None, PairCuts]:
        """The root after probing for all five kinds of optimality cut, within half of the time left."""
        clock = self.clock.share(0.5)
        node = self.tree.shrink(probe_singly(root, relaxation, self.incumbent.cutoff, clock)) if primal else root
        if node is None:
            return None, PairCuts.none()
        node = self.tree.relax(node, relaxation, ROOT_PATIENCE, whole=True)
        if node.plane is None:
            return node, PairCuts.none()
        cuts = probe_pairs(node, node.plane, relaxation if primal else None, self.incumbent.cutoff, clock)
        self.tree.adopt(cuts)
        return node, cuts
