"""The search under a cost limit: one tree for selections of every size."""

from dataclasses import replace

import numpy as np

from pmuplace.ddf.constraints.purse import Purse
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.fusion.search import DeterminantSearch
from pmuplace.ddf.heuristics.priced import greedy_for_the_money
from pmuplace.ddf.problem.kernel import Kernel
from pmuplace.ddf.problem.node_bounds import NodeBounds
from pmuplace.ddf.problem.priced_region import PricedRegion
from pmuplace.ddf.tree.node import Node
from pmuplace.ddf.tree.shared_state import SharedState
from pmuplace.ddf.tree.snapshots import ANY_SIZE
from pmuplace.logs import Log

_log = Log(__name__)


class PricedSearch(DeterminantSearch):
    """`others` are the rows beside the purse. No gain may be negative."""

    def __init__(self, shared: SharedState, purse: Purse, others: Rows) -> None:
        super().__init__(shared, ANY_SIZE)
        self._purse = purse
        self._others = others

    def side_region(self) -> PricedRegion:
        assert self.shared.constraints
        return PricedRegion.of(self._purse, self._others, self.shared.constraints, len(self.incumbent.selection))

    def first_bounds(self, region: PricedRegion) -> NodeBounds:
        """From the lone gains. Where the money pays for everything, that is offered, and is the bound."""
        bounds = region.proved_by(self.kernel.first_plane)
        everyone = np.arange(region.count)
        if (contenders := region.contenders(everyone[:0], everyone)) is None:
            return bounds
        return replace(bounds, bound=min(bounds.bound, max(map(self.incumbent.offer, contenders))))

    def root(self) -> Node:
        padded, region = self.kernel.padded, self.side_region()
        first_bounds = self.first_bounds(region)
        root = Node.root(padded, region, self.incumbent.selection).proving(first_bounds)
        self.bound_name = "hadamard"
        self.tree.note_bound(root.bound)
        return root

    @_log.phase("The first plan")
    def greedy_root(self) -> Node:
        root = self.root()
        if root.bound <= self.incumbent.value:
            return root
        assert isinstance(root.region, PricedRegion)
        clock = self.clock.share(0.35) if self.options.method == "exact" else self.clock
        picks = greedy_for_the_money(root.kernel, root.region, clock)
        self.incumbent.offer(self.allowed_like(root, picks))
        point = np.isin(root.free, self.incumbent.selection).astype(float)
        return replace(root, region=self.side_region(), point=point)

    def first_bound(self, kernel: Kernel) -> str:
        return "block-scaled"

    def suits(self, name: str) -> bool:
        return not name.startswith("aug-fact") and not name.endswith("-complement")
