"""A search for an aim under way: the best selection, and a lower bound that holds at every moment."""

import math
from collections.abc import Callable

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.accuracy.aims import Aim
from pmuplace.ddf.accuracy.estimation import Estimation
from pmuplace.ddf.accuracy.local_search import LocalSearch
from pmuplace.ddf.constraints import steering
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.region import SideRegion
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.solution import AimProgress, Progress

_PROGRESS_SECONDS = 0.1


class AimedSearch:
    """The local search holds the best selection.

    Attributes:
        tolerance: the share by which the value may exceed the lower bound.
        floors: by quantity, its deviation with every candidate.
    """

    def __init__(
        self,
        estimation: Estimation,
        aim: Aim,
        constraints: SideConstraints,
        sizes: range,
        local: LocalSearch,
        tolerance: float,
        clock: Clock,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.estimation, self.constraints, self.sizes, self.local = estimation, constraints, sizes, local
        self.tolerance, self.clock, self.nodes = tolerance, clock, 0
        self._progress, self._told = progress, -math.inf
        self.floors = np.sqrt(estimation.least_variances)
        self._proven = aim.value(estimation.least_variances) if sizes[-1] else local.value

    @property
    def selection(self) -> Ints:
        return self.local.selection

    @property
    def value(self) -> float:
        return self.local.value

    @property
    def lower_bound(self) -> float:
        return min(self._proven, self.value)

    @property
    def cutoff(self) -> float:
        """What cannot be below this is not worth searching. A tenth of the tolerance is kept back for rounding."""
        return self.value / (1 + 0.9 * self.tolerance)

    @property
    def finished(self) -> bool:
        return self._proven >= self.cutoff or self.clock.expired

    def prove(self, bound: float) -> None:
        """No allowed selection is below this, but those that were offered."""
        self._proven = max(self._proven, bound)
        if self._progress and self.clock.elapsed > self._told + _PROGRESS_SECONDS:
            self._told = self.clock.elapsed
            self._progress(
                AimProgress(
                    selected=tuple(self.selection.tolist()),
                    value=self.value,
                    upper_bound=self.value,
                    lower_bound=self.lower_bound,
                    seconds=self._told,
                    nodes=self.nodes,
                )
            )

    def offer(self, selection: Ints) -> None:
        if len(selection) in self.sizes and self.constraints.allows(selection):
            self.local.offer(selection)

    def most_of(self, weights: Floats) -> float:
        """At least the largest sum of these weights, which are not negative, over an allowed selection."""
        plane = Plane(0.0, weights).lifted()
        bound, region = plane.top(self.sizes[-1]), SideRegion.whole(self.sizes, self.constraints, len(weights))
        if region.rows.count:
            net = plane.net_of(region.charges(steering.multipliers_for_all_sizes(weights, region.rows, self.sizes)))
            totals = np.append(0, np.sort(net.weights)[::-1].cumsum())
            bound = min(bound, net.constant + float(totals[self.sizes[0] : self.sizes[-1] + 1].max()))
        return bound
