"""The objective of the dominant modes, with the bounds and heuristics that the tree needs of it."""

from collections.abc import Iterator

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.modes import bounds, heuristics
from pmuplace.ddf.modes.objective import Modes
from pmuplace.ddf.problem.objective import CustomObjective
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.runtime.clock import Clock


class SearchableModes(Modes, CustomObjective):
    nodes_per_polish = 32

    def starts(self, budget: int, rng: np.random.Generator, clock: Clock) -> Iterator[Ints]:
        return heuristics.starts(self, budget, clock)

    def improved(self, region: Region, selection: Ints, restarts: int, rng: np.random.Generator, clock: Clock) -> Ints:
        return heuristics.improved(self, region, selection, restarts, rng, clock)

    def bounds(self) -> dict[str, Relaxation]:
        return {
            "spectral": bounds.spectral_bound,
            "fact": bounds.FactorizationBound(0.0),
            "aug-fact": bounds.FactorizationBound(1.0),
        }

    def usual_bounds(self, budget: int) -> dict[str, Relaxation]:
        return {"aug-fact": bounds.best_bound}
