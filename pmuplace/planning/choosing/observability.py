"""The rule that the PMUs alone observe every bus."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.constraints import Rows
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.choosing.conditions import Condition
from pmuplace.planning.study.model import Study
from pmuplace.sensing.blind_spots import BlindSpot, RankTest
from pmuplace.sensing.observability import Topology

Survive = Literal["pmu", "line"]


def observability_condition(study: Study, survive: Survive | None = None) -> Condition:
    """Every bus is seen by a PMU or given by an equation. A helper spends one equation on one bus.

    Equations can coincide, and an outage changes them, so where there are any the rank test has the last word.
    """
    topology, existing = study.topology, study.siting.existing
    views, (equation, bus) = topology.views(), topology.equations.nonzero()
    helpers, shape = np.arange(len(bus)), (topology.count, len(bus))
    gives, spends = (sp.csr_array((np.ones(len(bus)), (rows, helpers)), shape=shape) for rows in (bus, equation))
    used = np.unique(equation)
    # A bus that is in no equation outlasts a loss with two PMUs, or with a PMU of its own or two circuits.
    twice = views if survive == "pmu" else topology.circuits() + 2 * sp.eye_array(topology.count)
    twice = sp.csr_array(twice)[(topology.equations.sum(axis=0) == 0) & bool(survive)]
    name = f"that every bus stays observed after the loss of any {survive}" if survive else "that every bus is observed"
    return Condition(
        name=name,
        on_buses=sp.vstack([-views, sp.csr_array((len(used), topology.count)), -twice]),
        limits=np.concatenate([views @ (1.0 * existing) - 1, np.ones(len(used)), twice @ (1.0 * existing) - 2]),
        on_helpers=sp.vstack([-gives, spends[used], sp.csr_array((twice.shape[0], len(bus)))]),
        complete=partial(_spent_equations, topology, existing, equation, bus) if len(bus) else None,
        requirement=partial(_FullRank, study.rank_test, existing, survive) if len(bus) else None,
    )


def _spent_equations(topology: Topology, existing: Flags, equation: Ints, bus: Ints, new: Flags) -> Floats:
    unseen, solving = topology.solving_equations(new | existing)
    solved_by = np.full(topology.count, -1)
    solved_by[unseen] = solving
    return (solved_by[bus] == equation).astype(float)


@dataclass(frozen=True, eq=False)
class _FullRank:
    test: RankTest
    existing: Flags
    survive: Survive | None
    taken: Flags
    free: Ints
    known = None
    signature = np.empty(0)

    def cuts(self, selection: Ints, clock: Clock | None) -> Rows | None:
        """Each blind spot needs a watcher, or two if one may fail."""
        pmus, spots = self.existing | self.taken, dict[BlindSpot, None]()
        pmus[self.free[selection]] = True
        for found in self.test.blind_spots(pmus, self.survive):
            spots |= dict.fromkeys(found)
            if clock and clock.expired:
                raise TimeoutError
        if not spots:
            return None
        rows = np.repeat(np.arange(len(spots)), [len(spot.watchers) for spot in spots])
        columns = [watcher for spot in spots for watcher in spot.watchers]
        cover = sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(spots), len(pmus)))
        return Rows.covering(
            cover[:, self.free], 1 + (self.survive == "pmu") - cover @ (1.0 * (self.existing | self.taken))
        )
