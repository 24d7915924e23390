"""One part of the search: some candidates decided, the rest free."""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias, cast

import numpy as np
from typing_extensions import TypeVar

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.problem.kernel import Kernel
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.objective import Objective
from pmuplace.ddf.problem.priced_region import PricedRegion
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Memory, Relaxed

Kind = TypeVar("Kind", bound=Objective, default=Kernel)
_LARGE_ROWS = 600


@dataclass(frozen=True, eq=False)
class Node(Generic[Kind]):
    """Positions in `kernel`, `point` and `node_bounds` are those of `free`.

    Attributes:
        chosen: the candidates that are in, and `base` their value.
        region: which selections of `free` are allowed.
        node_bounds: what is proven so far, in whole values (with `base`).
        point, memory, blame, plane, hint: what the last relaxation left.
    """

    kernel: Kind
    chosen: Ints
    free: Ints
    base: float
    region: Region
    node_bounds: NodeBounds
    point: Floats
    memory: Memory | None = None
    blame: Floats | None = None
    plane: Plane | None = None
    hint: Flags | None = None

    @staticmethod
    def root(kernel: Kind, region: Region, start: Ints) -> "Node[Kind]":
        count = kernel.blocks.count
        point = np.zeros(count)
        point[start] = 1
        return Node(kernel, np.empty(0, int), np.arange(count), 0.0, region, NodeBounds.vacuous(count), point)

    @property
    def budget(self) -> int:
        return self.region.budget

    @property
    def bound(self) -> float:
        return self.node_bounds.bound

    @property
    def nbytes(self) -> int:
        return self.kernel.nbytes + (self.memory.nbytes if self.memory else 0) + 64 * len(self.free)

    def proving(self, node_bounds: NodeBounds) -> "Node[Kind]":
        return replace(self, node_bounds=self.node_bounds.joined(node_bounds))

    def after(self, relaxed: Relaxed) -> "Node[Kind]":
        node = self.proving(relaxed.node_bounds.shifted(self.base))
        return replace(
            node,
            point=relaxed.point,
            memory=relaxed.memory,
            blame=relaxed.blame,
            plane=relaxed.plane,
            hint=relaxed.hint,
        )

    def selection(self, taken: Ints) -> Ints:
        return np.concatenate([self.chosen, self.free[taken]])

    def rounded(self) -> Ints:
        """The candidates with the largest shares, whether or not they are allowed together."""
        return np.argsort(-self.point, kind="stable")[: self.budget]

    def narrowed(self, taken: Ints, kept: Ints, bound: float = np.inf) -> "Node[Kind]":
        """The part with `taken` in and only `kept` (ascending) still free, worth at most `bound`."""
        value, kernel = self.kernel.given(taken, kept)
        node_bounds, plane = self.node_bounds.subset(kept), self.plane
        return Node(
            kernel=cast(Kind, kernel),
            chosen=self.selection(taken),
            free=self.free[kept],
            base=self.base + value,
            region=self.region.narrowed(taken, kept),
            node_bounds=replace(node_bounds, bound=min(bound, node_bounds.bound)),
            point=self._point_on(kept, self.budget - len(taken)),
            memory=self.memory.narrowed(self.kernel, taken, kept) if self.memory else None,
            blame=None if self.blame is None else self.blame[kept],
            plane=plane and Plane(plane.constant + plane.weights[taken].sum() - value, plane.weights[kept]),
            hint=None if self.hint is None else self.hint[kept],
        )

    def _point_on(self, kept: Ints, budget: int) -> Floats:
        """In a large node, the share that was lost goes to as few as it can: the support is what a bound costs."""
        point = self.point[kept]
        is_small = self.kernel.blocks.row_count <= _LARGE_ROWS
        if is_small or isinstance(self.region, PricedRegion) or not (point.sum() < budget < len(kept)):
            return point
        merit = self.plane.weights[kept] if self.plane else self.node_bounds.if_in[kept]
        return Region(budget).project(np.where(point > 1e-9, point, -1.0 - np.argsort(np.argsort(-merit))))


AnyNode: TypeAlias = Node[Any]
