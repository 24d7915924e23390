"""One run of the engine: the state that every method shares, and the steps that they all begin with."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.certificate import Certificate, Plane, Relaxation
from pmuplace.ddf.bounds.classic import submodular_plane
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.heuristics.greedy import greedy
from pmuplace.ddf.incumbent import Incumbent
from pmuplace.ddf.kernel import DenseKernel, Kernel
from pmuplace.ddf.node import Node
from pmuplace.ddf.options import Options
from pmuplace.ddf.probing import PairCuts, probe_pairs, probe_singly
from pmuplace.ddf.solution import Progress
from pmuplace.ddf.tree import Tree

ROOT_PATIENCE = 2.0
_NEARLY_ALL = 0.75  # from this share on, it is quicker and tighter to bound what is left out
_PROGRESS_SECONDS = 0.1


class Search:
    def __init__(
        self, kernel: Kernel, budget: int, options: Options, clock: Clock, progress: Callable[[Progress], None] | None
    ) -> None:
        self.budget, self.options, self.clock = budget, options, clock
        self.data_error = kernel.data_error
        self.kernel = kernel.compact()
        # A tenth of the gap is kept back, so that rounding cannot turn a finished proof into a near miss.
        self.incumbent = Incumbent(self.kernel, max(0.9 * options.gap - self.data_error, 0.1 * options.gap))
        self.tree = Tree(self.incumbent, clock, np.random.default_rng(options.seed), self._tell)
        self.bound_name: str | None = None
        self.too_large = False
        self._progress, self._told = progress, -np.inf

    @property
    def upper_bound(self) -> float:
        return float(self.tree.upper_bound + self.data_error)

    def _tell(self) -> None:
        if self._progress and self.clock.elapsed > self._told + _PROGRESS_SECONDS and self.incumbent.value > -np.inf:
            self._told = self.clock.elapsed
            value, nodes = self.incumbent.value, self.tree.nodes
            self._progress(Progress(value=value, upper_bound=self.upper_bound, seconds=self._told, nodes=nodes))

    def root(self) -> Node:
        """The whole problem, with a first selection and the bound that costs nothing."""
        padded = self.kernel.padded()
        lone = padded.lone_values
        first = np.argsort(-lone, kind="stable")[: self.budget]
        root = Node.root(padded, self.budget, first).proving(Certificate.linear(Plane(0.0, lone), self.budget))
        self.bound_name = "hadamard"
        self.tree.note_bound(root.bound)
        self.incumbent.offer(first)
        return root

    def greedy_root(self) -> Node:
        root = self.root()
        self.incumbent.offer(selection := greedy(root.kernel, self.budget, self.clock))
        self.tree.note_bound(root.bound)
        return replace(root, point=np.isin(root.free, selection).astype(float))

    def polished_root(self) -> Node:
        """With greedy's selection improved by swaps, where they are cheap."""
        root = self.greedy_root()
        if isinstance(root.kernel, DenseKernel):
            self.tree.round(root)
        return root

    def bound_by_submodularity(self, root: Node) -> Node:
        """Far looser than a relaxation at small budgets, but it costs one factorisation at any."""
        if root.kernel.floor >= 1 and not self.clock.expired:
            with suppress(LinAlgError):
                plane = submodular_plane(root.kernel, self.incumbent.selection)
                if (proved := Certificate.linear(plane, self.budget)).bound < root.bound:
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
