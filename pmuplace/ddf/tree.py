"""Branch and bound. `Tree.upper_bound` is valid whenever it is read, also after an interrupt."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Ints
from pmuplace.ddf.bounds.certificate import Certificate, Plane
from pmuplace.ddf.bounds.relaxation import Goal, Relaxation
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.fixing import fix
from pmuplace.ddf.frontier import Branch, Frontier
from pmuplace.ddf.heuristics.local import improve
from pmuplace.ddf.incumbent import Incumbent
from pmuplace.ddf.node import Node
from pmuplace.ddf.probing import PairCuts
from pmuplace.ddf.region import SideRegion
from pmuplace.ddf.solution import CutCounts

# Shares of a node's candidates: fixable ones that interrupt a relaxation, and fixed ones that earn another.
_WORTH_SHRINKING = 0.3
_WORTH_REPEATING = 0.15
_REMEMBERED_ROUNDINGS = 10_000
_NODES_PER_REPAIR, _REPAIR_SECONDS = 8, 5.0


class Tree:
    """Every selection lies in a part that is closed, in the node in hand, or in a branch on the frontier.

    Methods that return None in place of a node have closed it.
    """

    def __init__(
        self, incumbent: Incumbent, clock: Clock, rng: np.random.Generator, on_progress: Callable[[], None]
    ) -> None:
        self.incumbent, self.clock, self.rng = incumbent, clock, rng
        self.nodes = 0
        self.root_cuts = CutCounts()
        self._branching = False
        self._on_progress = on_progress
        self._frontier = Frontier()
        self._cuts = PairCuts.none()
        self._closed = -np.inf
        self._in_hand = np.inf
        self._rounded: set[bytes] = set()

    @property
    def upper_bound(self) -> float:
        return max(self.incumbent.ceiling, self._closed, self.open_bound)

    @property
    def open_bound(self) -> float:
        return max(self._in_hand, self._frontier.bound)

    def open(self, bound: float) -> None:
        """Starts with the whole problem in hand."""
        self._in_hand = bound

    def note_bound(self, bound: float) -> None:
        """A bound on the node in hand, which at first is the whole problem."""
        self._in_hand = min(self._in_hand, bound)
        self._on_progress()

    def close(self, bound: float) -> None:
        """The node in hand is finished: nothing in it is worth more than `bound`."""
        self.set_aside(bound)
        self._in_hand = -np.inf

    def set_aside(self, ceiling: float) -> None:
        """Selections worth at most `ceiling` are taken out of the node in hand."""
        self._closed = max(self._closed, min(ceiling, self._in_hand))

    def adopt(self, cuts: PairCuts) -> None:
        self.set_aside(cuts.ceiling)
        self._cuts, self.root_cuts = cuts, replace(self.root_cuts, **cuts.counts)

    def relax(self, node: Node, relaxation: Relaxation, patience: float, *, whole: bool = False) -> Node:
        """Bounds the node in hand; `whole` goes on where fixing could shrink it first."""
        goal = Goal(
            cutoff=self.incumbent.cutoff,
            patience=patience,
            enough_decided=np.inf if whole else _WORTH_SHRINKING,
            clock=self.clock,
            on_bound=self.note_bound,
        )
        try:
            node = node.after(relaxation(node.kernel, node.region, node.point, node.memory, goal.lowered(node.base)))
        except LinAlgError:
            node = replace(node, memory=None, blame=None)  # it keeps its parent's bound
        self.note_bound(node.bound)
        return node

    def tighten(self, node: Node, relaxation: Relaxation, patience: float) -> Node | None:
        """Bounds, rounds and fixes, again and again while the fixing bites."""
        while True:
            node = self.relax(node, relaxation, patience)
            if node.bound > self.incumbent.cutoff:
                self.round(node)
            narrowed = self.shrink(node)
            if narrowed is None or len(narrowed.free) > (1 - _WORTH_REPEATING) * len(node.free):
                return narrowed
            if self.clock.expired:
                return narrowed
            node = narrowed

    def round(self, node: Node, restarts: int = 0) -> None:
        """Offers the incumbent the node's point, rounded and polished."""
        # An integer program repairs what breaks a side constraint, but is too slow for every node.
        repairing = not self._branching or self.nodes % _NODES_PER_REPAIR == 0
        taken = node.region.nearest(node.point, min(self.clock.left, _REPAIR_SECONDS) if repairing else 0)
        if taken is None:
            return
        key = np.sort(node.selection(taken)).tobytes()
        if key in self._rounded and not restarts:
            return
        if len(self._rounded) > _REMEMBERED_ROUNDINGS:
            self._rounded.clear()
        self._rounded.add(key)
        with suppress(LinAlgError):
            merit = node.plane.weights if node.plane else node.point
            taken = improve(node.kernel, node.region, taken, merit, restarts, self.rng, self.clock)
            if node.base + node.kernel.value(taken)[0] > self.incumbent.value:
                self.incumbent.offer(node.selection(taken))

    def shrink(self, node: Node) -> Node | None:
        """The node in hand without the candidates that its certificate decides."""
        if isinstance(node.region, SideRegion):
            node = node.proving(node.region.implied())
        if len(self._cuts.sides):
            node = node.proving(self._cuts.implied(node))
        if node.bound <= self.incumbent.cutoff:
            self.close(node.bound)
            return None
        fixing = fix(node.certificate, self.incumbent.cutoff)
        if len(fixing.kept) == len(node.free):
            return node
        self.set_aside(fixing.ceiling)
        if not self._branching:
            out = self.root_cuts.fixed_out + len(node.free) - len(fixing.kept) - len(fixing.taken)
            self.root_cuts = replace(self.root_cuts, fixed_out=out, fixed_in=len(node.chosen) + len(fixing.taken))
        return self._narrow(node, fixing.taken, fixing.kept, node.bound)

    def grow(self, root: Node, relaxation: Relaxation) -> None:
        """Branches on the node in hand until nothing is open or time is up."""
        self._branching = True
        self._split(root)
        while len(self._frontier) and not self.clock.expired:
            # Held before it leaves the frontier, so that an interrupt cannot drop it from the bound.
            self._in_hand = self._frontier.bound
            branch = self._frontier.pop()
            self._in_hand = branch.bound
            if node := self._open(branch):
                self.nodes += 1
                if node := self.tighten(node, relaxation, patience=1):
                    self._split(node)
            self._on_progress()

    def _open(self, branch: Branch) -> Node | None:
        if branch.bound <= self.incumbent.cutoff:
            self.close(branch.bound)
            return None
        others = np.delete(np.arange(len(branch.parent.free)), branch.candidate)
        node = self._narrow(branch.parent, np.array([branch.candidate] * branch.taken, int), others, branch.bound)
        if node and node.budget == 1:
            # Exact here, and the way out where a relaxation keeps failing.
            with suppress(LinAlgError):
                node = node.proving(Certificate.linear(Plane(node.base, node.kernel.lone_values), 1))
        elif node and node.plane and isinstance(node.region, SideRegion):
            # The parent's plane, priced afresh, shows at once where the constraints cannot be met.
            node = node.proving(node.region.proved_by(node.plane).shifted(node.base))
        return node and self.shrink(node)

    def _narrow(self, node: Node, taken: Ints, kept: Ints, bound: float) -> Node | None:
        left = node.budget - len(taken)
        if 0 < left < len(kept):
            # A failure here is beyond working precision; the node's bound then stays in the gap.
            with suppress(LinAlgError):
                return node.narrowed(taken, kept, bound)
        elif left in (0, len(kept)):
            bound = self.incumbent.offer(node.selection(np.concatenate([taken, kept[:left]])))
        else:
            bound = -np.inf
        self.close(bound)
        return None

    def _split(self, node: Node) -> None:
        candidate, bound = _branching_candidate(node), min(node.bound, self._in_hand)
        for taken, bounds in ((False, node.certificate.if_out), (True, node.certificate.if_in)):
            self._frontier.push(Branch(min(bound, float(bounds[candidate])), node, candidate, taken))
        self._in_hand = -np.inf


def _branching_candidate(node: Node) -> int:
    share = np.clip(node.point, 1e-6, 1 - 1e-6)
    if node.blame is not None:
        return int(np.argmax(node.blame * np.sqrt(share * (1 - share))))
    # Taking a large, likely candidate makes the child's eigenproblems smaller.
    return int(np.argmax(share * np.sqrt(1 - share) * node.kernel.blocks.sizes))
