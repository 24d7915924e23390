"""Which of the meters in service count for observability."""

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.planning.model.study import Study
from pmuplace.sensing.meter_equations import MeterEquations
from pmuplace.sensing.metered_rank import MeteredRankTest


class CountedMeters:
    """A power counts where all that the model has of it is metered at one point: P and Q, or P in the dc model.

    Half a power, a magnitude or an angle gives half a phasor, and a current's magnitude leaves its direction open.

    Attributes:
        flows: the terminals, and `injections` the buses, at which a power counts.
        unused_count: the other meters.
        rank_test: None where none counts, so that the PMUs are on their own.
    """

    def __init__(self, study: Study) -> None:
        buses = np.arange(study.grid.bus_count)
        meters = study.case.scada_meters(np.ones(len(buses), bool))
        model = study.case.basis.model
        kinds = np.array(meters.kinds, str)

        def complete(name: str, points: Ints) -> Flags:
            halves = [kinds == f"{half}_{name}" for half in ("pq" if model == "ac" else "p")]
            return (halves[0] | halves[-1]) & np.isin(points, points[halves[0]]) & np.isin(points, points[halves[-1]])

        of_flows = complete("flow", meters.terminal)
        of_injections = complete("injection", meters.bus)
        self.flows = np.unique(meters.terminal[of_flows])
        self.injections = np.unique(meters.bus[of_injections])
        self.unused_count = int((~of_flows & ~of_injections).sum())
        self.rank_test: MeteredRankTest | None = None
        if len(self.flows) or len(self.injections):
            balanced = np.isin(buses, self.injections) | study.topology.passive
            self.rank_test = MeteredRankTest(study.topology, MeterEquations(study.grid, model, self.flows, balanced))
