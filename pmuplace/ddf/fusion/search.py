"""The search for the largest principal determinant of one size, and the steps that every method begins with."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.classic import submodular_plane
from pmuplace.ddf.heuristics.greedy import greedy
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.problem.singular_kernel import SingularKernel
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.runtime.machine import has_room_for
from pmuplace.ddf.tree.node import Node
from pmuplace.ddf.tree.probing import PairCuts, probe_pairs, probe_singly
from pmuplace.ddf.tree.search import ROOT_PATIENCE, Search
from pmuplace.ddf.tree.shared_state import SharedState
from pmuplace.logs import Log

_log = Log(__name__)
_FEW_ROWS = 600  # in a selection; beyond them, clusters are quicker than one eigenproblem
# Candidates for each one to take. Clusters cost little for a hopeless one; among the rest, groups prove more.
_FEW_RIVALS_AT_FIRST, _FEW_RIVALS_LEFT = 40, 10
_NEARLY_ALL = 0.75  # from this share on, it is quicker and tighter to bound what is left out


class DeterminantSearch(Search):
    def __init__(self, shared: SharedState, budget: int) -> None:
        super().__init__(shared, budget)
        assert isinstance(shared.kernel, Kernel)
        self.kernel = shared.kernel

    def root(self) -> Node:
        padded = self.kernel.padded
        region = self.side_region() or Region(self.budget)
        first = padded.spread(np.argsort(-padded.lone_values, kind="stable"), self.budget)
        root = Node.root(padded, region, first).proving(region.proved_by(Plane(0.0, padded.lone_values)))
        self.bound_name = "hadamard"
        self.tree.note_bound(root.bound)
        self.incumbent.offer(first)
        return self._singular_root(root, self.kernel) if isinstance(self.kernel, SingularKernel) else root

    def _singular_root(self, root: Node, kernel: SingularKernel) -> Node:
        if self.incumbent.value == -np.inf:
            # The largest variances may be dependent, and even a search without time needs an answer.
            self.incumbent.offer(greedy(root.kernel, self.budget, Clock(overtime=np.inf)))
        if self.shared.constraints or not kernel.blocks.single:
            return root
        # A copy ties with its original, so no bound would ever rule it out. Only constraints tell the two apart.
        return root.proving(NodeBounds(np.inf, np.where(kernel.is_copy, -np.inf, np.inf), root.node_bounds.if_out))

    @_log.phase("The first plan")
    def greedy_root(self) -> Node:
        """With greedy's selection as its point, or the given start filled up greedily if that is better."""
        root, start = self.root(), self.shared.start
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
        best = max((self.allowed_like(root, pick) for pick in picks), key=self.incumbent.offer)
        self.tree.note_bound(root.bound)
        return replace(root, point=np.isin(root.free, best).astype(float))

    def polished_root(self) -> Node:
        """With greedy's selection improved by swaps, where they are cheap."""
        root = self.greedy_root()
        if isinstance(root.kernel, DenseKernel) and root.bound > self.incumbent.cutoff:
            self.tree.round(root, clock=self.clock.share(0.3))
        return root

    @_log.phase("The bound submodular")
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

    def first_bound(self, kernel: Kernel) -> str:
        return catalogue.factorization_name(kernel)

    def suits(self, name: str) -> bool:
        """Whether this bound holds for the search's region."""
        return True

    def relaxation(self, name: str, kernel: Kernel) -> Relaxation:
        tuning = self.options.tuning
        return catalogue.relaxation_named(name, kernel, tuning.shift if tuning.bound else 1.0)

    def affords(self, name: str, node: Node, clock: Clock | None = None) -> bool:
        """Whether this bound fits in the time and the memory that are left."""
        clock = clock or self.clock
        seconds, order = catalogue.cost(name, node.kernel, int(node.kernel.blocks.sizes[node.rounded()].sum()))
        if clock.expired or not clock.allows(seconds):
            left = max(clock.left, 0)
            _log.note("The bound %s is passed over: it needs about %.1f s, and %.1f s are left", name, seconds, left)
            return False
        if not has_room_for(order, copies=10):
            _log.note("The bound %s is passed over: memory is short for matrices of order %d", name, order)
            return False
        return True

    def reduced(self, root: Node) -> tuple[Node | None, str]:
        """The root after a first bound and its fixing, and which of them that was."""
        kernel, name = root.kernel, self.first_bound(root.kernel)
        if isinstance(kernel, DenseKernel):
            invertible = not isinstance(self.kernel, SingularKernel) and self.suits(f"{name}-complement")
            name += "-complement" * (invertible and root.budget > _NEARLY_ALL * len(root.free))
        elif not self.affords(name, root) or (
            not kernel.blocks.single and kernel.blocks.sizes[root.rounded()].sum() > _FEW_ROWS
        ):
            name = "grouped" if self._suits_groups(root, _FEW_RIVALS_AT_FIRST) else "clustered"
        if root.bound <= self.incumbent.cutoff:
            return self.tree.shrink(root), name
        if not self.affords(name, root):
            return self.tree.shrink(self.bound_by_submodularity(root)), name
        self.bound_name, self.tree.nodes = name, max(self.tree.nodes, 1)
        enough = partial(self._suits_groups, rivals=_FEW_RIVALS_LEFT) if name == "clustered" else None
        return self.tightened_root(root, name, enough), name

    def _suits_groups(self, node: Node, rivals: int) -> bool:
        return (
            self.options.method == "exact" and len(node.free) < rivals * node.budget and self.affords("grouped", node)
        )

    @_log.phase("Probing")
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
