"""The objective of partitioning, with the bounds and heuristics that the tree needs of it."""

from collections.abc import Iterator

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.partition import bounds, heuristics, hull
from pmuplace.ddf.partition.objective import Partition
from pmuplace.ddf.problem.counted_region import CountedRegion
from pmuplace.ddf.problem.objective import CustomObjective
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.runtime.clock import Clock


class SearchablePartition(Partition, CustomObjective):
    nodes_per_polish = 8

    def region(self, budget: int) -> CountedRegion:
        return CountedRegion(budget, np.minimum(np.arange(self.blocks.count), self.count))

    def starts(self, budget: int, rng: np.random.Generator, clock: Clock) -> Iterator[Ints]:
        sizes = self.sizes(budget)
        yield self.selection(first := heuristics.dealt(self, sizes), budget)
        if self.is_small and self.count > bounds.MOST_SIFTED:
            yield self.selection(hull.ColumnGeneration(self, sizes, first, rng).run(clock.share(0.5)).best, budget)

    def improved(self, region: Region, selection: Ints, restarts: int, rng: np.random.Generator, clock: Clock) -> Ints:
        signs = heuristics.improved(self, self.sizes(region.budget), self.signs(selection), restarts, rng, clock)
        return self.selection(signs, region.budget)

    def bounds(self) -> dict[str, Relaxation]:
        lifted: dict[str, Relaxation] = {"semidefinite": bounds.semidefinite_bound, "hull": hull.hull_bound}
        return {"two-determinant": bounds.two_determinant_bound, **(lifted if self.is_small else {})}

    def usual_bounds(self, budget: int) -> dict[str, Relaxation]:
        lifted: dict[str, Relaxation] = {"semidefinite": bounds.sifting_bound} if self.is_small else {}
        return {"two-determinant": bounds.two_determinant_bound, **lifted}
