"""The search among selections of one size, and the steps that every method begins with."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Ints
from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.certificate import Plane
from pmuplace.ddf.bounds.classic import submodular_plane
from pmuplace.ddf.bounds.relaxation import Relaxation
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.heuristics.greedy import greedy
from pmuplace.ddf.kernel import DenseKernel
from pmuplace.ddf.node import Node
from pmuplace.ddf.probing import PairCuts, probe_pairs, probe_singly
from pmuplace.ddf.region import Region, SideRegion
from pmuplace.ddf.run import Run

ROOT_PATIENCE = 2.0
_NEARLY_ALL = 0.75  # from this share on, it is quicker and tighter to bound what is left out


class Search:
    def __init__(self, run: Run, budget: int) -> None:
        self.run, self.budget, self.tree = run, budget, run.new_tree()
        self.kernel, self.options, self.clock, self.incumbent = run.kernel, run.options, run.clock, run.incumbent
        self.bound_name: str | None = None
        self.too_large = False

    def root(self) -> Node:
        """The whole problem, with a first selection and the bound that costs nothing."""
        padded, constraints = self.kernel.padded, self.run.constraints
        region = SideRegion.whole(self.budget, constraints, padded.blocks.count) if constraints else Region(self.budget)
        first = np.argsort(-padded.lone_values, kind="stable")[: self.budget]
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
        picks = [greedy(root.kernel, self.budget, self.clock)]
        if start is not None and 0 < len(start) < self.budget:
            others = np.delete(root.free, start)
            with suppress(LinAlgError):
                added = greedy(root.kernel.given(start, others)[1], self.budget - len(start), self.clock)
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
            self.tree.round(root)
        return root

    def bound_by_submodularity(self, root: Node) -> Node:
        """Far looser than a relaxation at small budgets, but it costs one factorisation at any."""
        if root.kernel.floor >= 1 and len(self.incumbent.selection) < len(root.free) and not self.clock.expired:
            with suppress(LinAlgError):
                plane = submodular_plane(root.kernel, self.incumbent.selection)
                if (proved := root.region.proved_by(plane)).bound < root.bound:
                    root, self.bound_name = root.proving(proved), "submodular"
                    self.tree.note_bound(root.bound)
        return root

    def affords_factorization(self, node: Node, clock: Clock | None = None) -> bool:
        """Whether an eigenproblem on the support, which grows to about twice the selection, fits in time."""
        blocks, clock = node.kernel.blocks, clock or self.clock
        rows = min(2.0 * blocks.sizes[node.rounded()].sum(), blocks.row_count)
        return not clock.expired and clock.affords(4 * rows**3)

    def reduced(self, root: Node) -> tuple[Node | None, Relaxation]:
        """The root after a factorization bound and its fixing, and which of them that was."""
        name = catalogue.factorization_name(root.kernel)
        if isinstance(root.kernel, DenseKernel) and root.budget > _NEARLY_ALL * len(root.free):
            name += "-complement"
        relaxation = catalogue.relaxation_named(name, root.kernel)
        if root.bound <= self.incumbent.cutoff:
            return self.tree.shrink(root), relaxation
        if not self.affords_factorization(root):
            self.too_large = True
            return self.tree.shrink(self.bound_by_submodularity(root)), relaxation
        self.bound_name, self.tree.nodes = name, 1
        return self.tree.tighten(root, relaxation, ROOT_PATIENCE), relaxation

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
