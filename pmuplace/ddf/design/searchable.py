"""The objective of design, with the bounds and heuristics that the tree needs of it."""

from collections.abc import Iterator

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.design import bounds, exchange, starts
from pmuplace.ddf.design.objective import Design
from pmuplace.ddf.problem.counted_region import CountedRegion
from pmuplace.ddf.problem.kernel import DENSE_ROWS
from pmuplace.ddf.problem.objective import CustomObjective
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.runtime.clock import Clock


class SearchableDesign(Design, CustomObjective):
    @property
    def operations_per_step(self) -> float:
        return 3.0 * self.rows.size * self.width

    def region(self, budget: int) -> CountedRegion:
        return CountedRegion(budget, self.owner)

    def starts(self, budget: int, rng: np.random.Generator, clock: Clock) -> Iterator[Ints]:
        return map(self.selection, starts.singular_value_starts(self, budget))

    def improved(self, region: Region, selection: Ints, restarts: int, rng: np.random.Generator, clock: Clock) -> Ints:
        return self.selection(exchange.improved(self, self.counts(selection), restarts, rng, clock))

    def bounds(self) -> dict[str, Relaxation]:
        return {"natural": bounds.natural_bound, "gamma": bounds.gamma_bound, "grouped": bounds.grouped_bound}

    def usual_bounds(self, budget: int) -> dict[str, Relaxation]:
        return {"gamma" if bounds.suits_gamma(self) else "natural": bounds.bound_by_shape}

    def challenger(self, clock: Clock) -> str | None:
        """With no row to spare, the natural bound is at its loosest, and near twins on a grid make groups pay."""
        count = self.blocks.count
        return "grouped" if self.square and count <= DENSE_ROWS and clock.affords(200 * count**3) else None
