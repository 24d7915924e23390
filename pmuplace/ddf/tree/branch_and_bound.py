"""Branch and bound. `Tree.upper_bound` is valid whenever it is read, also after an interrupt."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.heuristics.local import improve, improve_doubtful
from pmuplace.ddf.problem.kernel import DENSE_ROWS, DenseKernel, Kernel
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.priced_region import PricedRegion
from pmuplace.ddf.problem.region import SideRegion
from pmuplace.ddf.problem.relaxation import Goal, Relaxation
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.runtime.machine import Cores
from pmuplace.ddf.runtime.threads import on_several_cores
from pmuplace.ddf.solution import CutCounts
from pmuplace.ddf.tree.fixing import fix
from pmuplace.ddf.tree.frontier import Branch, Frontier
from pmuplace.ddf.tree.incumbent import Incumbent
from pmuplace.ddf.tree.node import AnyNode
from pmuplace.ddf.tree.probing import PairCuts
from pmuplace.ddf.tree.snapshots import Part
from pmuplace.logs import Log

_log = Log(__name__)
# Shares of a node's candidates: fixable ones that interrupt a relaxation, and fixed ones that earn another.
_WORTH_SHRINKING, _WORTH_SHRINKING_BLOCKS = 0.3, 0.16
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
        self.root_cores: Cores | None = None
        self.root_cuts = CutCounts()
        self._branching = False
        self.on_progress = on_progress
        self.frontier = Frontier()
        self.cuts = PairCuts.none()
        self.closed = -np.inf
        self._in_hand = np.inf
        self._parts: tuple[Part, ...] | None = None  # what is in hand; None for the whole problem
        self.root: AnyNode | None = None  # as it last stood before any branching
        self._rounded: set[bytes] = set()

    @property
    def upper_bound(self) -> float:
        return max(self.incumbent.ceiling, self.closed, self.open_bound)

    @property
    def open_bound(self) -> float:
        return max(self._in_hand, self.frontier.bound)

    def open(self, bound: float, parts: tuple[Part, ...] | None = None) -> None:
        """Starts with these parts in hand, or with the whole problem."""
        self._in_hand, self._parts = bound, parts

    def open_parts(self, count: int) -> tuple[Part, ...]:
        """All that is not closed, of a problem with `count` candidates."""
        whole = (Part(np.empty(0, int), np.arange(count), np.inf),)
        held = (whole if self._parts is None else self._parts) if self._in_hand > -np.inf else ()
        waiting = (Part(b.parent.selection(b.taken), b.parent.free[b.kept], b.bound) for b in self.frontier)
        return (*(replace(part, bound=min(part.bound, self._in_hand)) for part in held), *waiting)

    def note_bound(self, bound: float) -> None:
        """A bound on the node in hand, which at first is the whole problem."""
        self._in_hand = min(self._in_hand, bound)
        self.on_progress()

    def close(self, bound: float) -> None:
        """The node in hand is finished: nothing in it is worth more than `bound`."""
        self.set_aside(bound)
        self._in_hand = -np.inf

    def set_aside(self, ceiling: float) -> None:
        """Selections worth at most `ceiling` are taken out of the node in hand."""
        self.closed = max(self.closed, min(ceiling, self._in_hand))

    def adopt(self, cuts: PairCuts) -> None:
        self.set_aside(cuts.ceiling)
        self.cuts, self.root_cuts = cuts, replace(self.root_cuts, **cuts.counts)

    def relax(
        self, node: AnyNode, relaxation: Relaxation, patience: float, *, whole: bool = False, clock: Clock | None = None
    ) -> AnyNode:
        """Bounds the node in hand; `whole` goes on where fixing could shrink it first."""
        enough = _WORTH_SHRINKING_BLOCKS if _is_dense_with_blocks(node) else _WORTH_SHRINKING
        goal = Goal(
            cutoff=self.incumbent.cutoff,
            patience=patience,
            enough_decided=np.inf if whole else enough,
            clock=clock or self.clock,
            on_bound=self.note_bound,
        )
        cores = self.root_cores if isinstance(node.kernel, DenseKernel) and not self._branching else None
        try:
            with on_several_cores(node.kernel.blocks.row_count, cores):
                relaxed = relaxation(node.kernel, node.region, node.point, node.memory, goal.lowered(node.base))
            node = node.after(relaxed)
        except (LinAlgError, MemoryError) as error:
            _log.note("A bound failed, so the one before it stands: %r", error)
            node = replace(node, memory=None, blame=None)  # it keeps its parent's bound
        if not self._branching:
            self.root = node
        self.note_bound(node.bound)
        return node

    def tighten(
        self, node: AnyNode, relaxation: Relaxation, patience: float, enough: Callable[[AnyNode], bool] | None = None
    ) -> AnyNode | None:
        """Bounds, rounds and fixes, again and again while the fixing bites, or the root learns cuts."""
        while True:
            # A long relaxation at the root leaves some time to round its point.
            clock = self.clock if self._branching or self.clock.left < 1 else self.clock.share(0.85)
            node = self.relax(node, relaxation, patience, clock=clock)
            narrowed = self._rounded_and_shrunk(node)
            if narrowed is None or self.clock.expired or (enough and enough(narrowed)):
                return narrowed
            learned = isinstance(node.region, SideRegion) and node.region.is_outdated and not self._branching
            if learned and isinstance(region := narrowed.region, SideRegion) and region.is_outdated:
                everyone = np.arange(len(narrowed.free))
                narrowed = replace(narrowed, region=region.narrowed(everyone[:0], everyone))
            if not (_earns_another_bound(narrowed, node) or learned):
                return narrowed
            node = narrowed

    def _rounded_and_shrunk(self, node: AnyNode) -> AnyNode | None:
        if not isinstance(node.kernel, Kernel) or node.kernel.blocks.single or isinstance(node.region, SideRegion):
            if node.bound > self.incumbent.cutoff:
                self.round(node)
            return self.shrink(node)
        # Fixing removes no better selection, and swaps are much cheaper among what it leaves.
        narrowed = self.shrink(node)
        # A quick node that is about to be bounded again will offer a better point.
        if narrowed and not (_is_dense_with_blocks(node) and _earns_another_bound(narrowed, node)):
            self.round(narrowed)
        return narrowed and self.shrink(narrowed)

    @_log.phase("Rounding and swaps", quiet=True)
    def round(self, node: AnyNode, restarts: int = 0, clock: Clock | None = None) -> None:
        """Offers the incumbent the node's point, rounded and polished."""
        clock = clock or self.clock
        if not self.clock.allows(node.kernel.seconds_to_condition):
            return
        # An integer program repairs what breaks a side constraint, but is too slow for every node.
        repairing = not self._branching or self.nodes % _NODES_PER_REPAIR == 0
        liking = node.point if node.hint is None else node.point + 2 * node.hint
        taken = node.region.nearest(liking, min(self.clock.left, _REPAIR_SECONDS) if repairing else 0)
        if taken is None:
            return
        key = np.sort(node.selection(taken)).tobytes()
        if key in self._rounded and not restarts:
            return
        if len(self._rounded) > _REMEMBERED_ROUNDINGS:
            self._rounded.clear()
        self._rounded.add(key)
        with suppress(LinAlgError, MemoryError):
            if isinstance(node.kernel, Kernel):
                # Only a relaxation knows who is in doubt.
                search = improve_doubtful if node.memory else improve
                taken = search(node.kernel, node.region, taken, _merit(node), restarts, self.rng, clock)
                if isinstance(node.kernel, DenseKernel) and not clock.expired:
                    self._rounded.add(np.sort(node.selection(taken)).tobytes())  # no swap improves it
            elif not self._branching or self.nodes % node.kernel.nodes_per_polish == 0:
                taken = node.kernel.improved(node.region, taken, restarts, self.rng, clock)
            if node.base + node.kernel.worth(taken)[0] > self.incumbent.value:
                self.incumbent.offer(node.selection(taken))

    def shrink(self, node: AnyNode) -> AnyNode | None:
        """The node in hand without the candidates that its bounds decide."""
        if isinstance(node.region, SideRegion):
            node = node.proving(node.region.implied())
        if len(self.cuts.sides):
            node = node.proving(self.cuts.implied(node))
        if node.bound <= self.incumbent.cutoff:
            self.close(node.bound)
            return None
        fixing = fix(node.node_bounds, self.incumbent.cutoff)
        kernel, rows = node.kernel, int(node.kernel.blocks.sizes[fixing.kept].sum())
        seconds = kernel.seconds_to_condition + kernel.seconds_to_read(rows) * (rows <= DENSE_ROWS)
        if len(fixing.kept) == len(node.free) or (seconds and not self.clock.allows(seconds)):
            return node
        self.set_aside(fixing.ceiling)
        if not self._branching:
            out = self.root_cuts.fixed_out + len(node.free) - len(fixing.kept) - len(fixing.taken)
            self.root_cuts = replace(self.root_cuts, fixed_out=out, fixed_in=len(node.chosen) + len(fixing.taken))
        return self.narrow(node, fixing.taken, fixing.kept, node.bound)

    def graft(self, branches: list[Branch]) -> None:
        """Together they cover the node in hand, and take its place."""
        self._branching = True
        for branch in branches:
            self.frontier.push(branch)
        self._in_hand = -np.inf

    def graft_parts(self, ancestor: AnyNode, parts: tuple[Part, ...]) -> None:
        def within(candidates: Ints) -> Ints:
            return np.flatnonzero(np.isin(ancestor.free, candidates))

        self.graft([Branch(min(p.bound, self._in_hand), ancestor, within(p.chosen), within(p.free)) for p in parts])

    def step(self, relaxation: Relaxation) -> None:
        """Closes or splits the next branch."""
        branch = self.frontier.lend()
        # The frontier answers for the branch until it is released.
        self._parts, self._in_hand = (), branch.bound
        if node := self._open(branch):
            self.nodes += 1
            if node := self.tighten(node, relaxation, patience=1):
                self.split(node)
        self.frontier.release(branch)
        self.on_progress()

    def _open(self, branch: Branch) -> AnyNode | None:
        if branch.bound <= self.incumbent.cutoff:
            self.close(branch.bound)
            return None
        node = self.narrow(branch.parent, branch.taken, branch.kept, branch.bound)
        if node and node.budget == 1 and isinstance(node.kernel, Kernel) and not isinstance(node.region, PricedRegion):
            # Exact here, and the way out where a relaxation keeps failing.
            with suppress(LinAlgError):
                node = node.proving(NodeBounds.linear(Plane(node.base, node.kernel.lone_values), 1))
        elif node and node.plane and isinstance(node.region, SideRegion):
            # The parent's plane, priced afresh, shows at once where the constraints cannot be met.
            node = node.proving(node.region.proved_by(node.plane).shifted(node.base))
        return node and self.shrink(node)

    def narrow(self, node: AnyNode, taken: Ints, kept: Ints, bound: float) -> AnyNode | None:
        if (contenders := node.region.contenders(taken, kept)) is None:
            # A failure here is beyond working precision; the node's bound then stays in the gap.
            with suppress(LinAlgError):
                node = node.narrowed(taken, kept, bound)
                if not self._branching and len(self._parts or ()) <= 1:
                    self._parts, self.root = (Part(node.chosen, node.free, np.inf),), node
                return node
            _log.note("A node is beyond working precision, so its bound stays in the gap")
        else:
            bound = max((self.incumbent.offer(node.selection(one)) for one in contenders), default=-np.inf)
        self.close(bound)
        return None

    def split(self, node: AnyNode) -> None:
        candidate, bound = _branching_candidate(node), min(node.bound, self._in_hand)
        bounds = (min(bound, float(side[candidate])) for side in (node.node_bounds.if_out, node.node_bounds.if_in))
        sides = zip(bounds, node.region.sides(candidate, len(node.free)), strict=True)
        self.graft([Branch(bound, node, taken, kept, node.nbytes) for bound, (taken, kept) in sides])


def _earns_another_bound(narrowed: AnyNode, node: AnyNode) -> bool:
    return len(narrowed.free) <= (1 - _WORTH_REPEATING) * len(node.free)


def _merit(node: AnyNode) -> Floats:
    if node.plane and not isinstance(node.region, PricedRegion):
        return node.plane.weights
    return np.nan_to_num(node.node_bounds.if_in - node.node_bounds.if_out) if node.memory else node.point


def _is_dense_with_blocks(node: AnyNode) -> bool:
    """Such a node has many rows for its candidates, so that shrinking it costs little beside all other work."""
    return isinstance(node.kernel, DenseKernel) and not node.kernel.blocks.single


def _branching_candidate(node: AnyNode) -> int:
    share = np.clip(node.point, 1e-6, 1 - 1e-6)
    if node.blame is not None:
        return int(np.argmax(node.blame * np.sqrt(share * (1 - share))))
    # Taking a large, likely candidate makes the child's eigenproblems smaller.
    return int(np.argmax(share * np.sqrt(1 - share) * node.kernel.blocks.sizes))
