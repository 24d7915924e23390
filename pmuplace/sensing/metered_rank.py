"""The rank test with the meters in service: what they and the PMUs together leave undetermined."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Sparse
from pmuplace.sensing.blind_spots import BlindSpot, Observer
from pmuplace.sensing.contingency import INTACT, Contingency
from pmuplace.sensing.loosening import Loosening
from pmuplace.sensing.meter_equations import MeterEquations
from pmuplace.sensing.observability import Topology


class MeteredRankTest(Observer):
    """The intact grid is tested island by island, and a loss bus by bus, as it may part an island.

    Attributes:
        island_views: [i, j] is 1 if part j sees a bus of island i.
    """

    def __init__(self, topology: Topology, equations: MeterEquations) -> None:
        super().__init__(topology)
        self.equations = equations
        self.island_views = sp.csr_array((equations.members @ self._views > 0).astype(float))
        self._island_buses = _by_row(equations.members)
        self._island_watchers = _by_row(self.island_views)
        self._seen_from: dict[int, set[int]] = defaultdict(set)
        for bus, part in zip(*(side.tolist() for side in self._views.nonzero()), strict=True):
            self._seen_from[int(topology.wiring.home[part])].add(bus)

    def observed(self, pmus: Flags) -> Flags:
        return self.equations.members.T @ (1.0 * self.equations.following_from(self.seen_islands(pmus))) > 0

    def seen_islands(self, pmus: Flags) -> Flags:
        return self.island_views @ pmus.astype(float) > 0

    def blind_spots(
        self, pmus: Flags, contingencies: Sequence[Contingency] = (), wanted: Set[int] | None = None
    ) -> Iterator[tuple[Contingency, list[BlindSpot]]]:
        intact = list(map(self._spot_of_islands, self.equations.given(self.seen_islands(pmus)).null_vectors()))
        yield INTACT, [spot for spot in intact if spot.buses]
        if not contingencies:
            return
        placed = set(np.flatnonzero(pmus).tolist())
        seen = set(np.flatnonzero(self._views @ pmus.astype(float)).tolist())
        wanted = set(range(self._topology.count)) if wanted is None else wanted
        loosening = Loosening(self.equations, set(range(self.equations.node_count)) - seen, wanted)
        # Otherwise a loss may cost a bus that is undetermined anyway, or not wanted, and yet matter another time.
        is_thorough = not intact and len(wanted) == self._topology.count
        harmless = self._known_harmless(placed)
        for contingency in contingencies:
            if (contingency.branches or not placed.isdisjoint(contingency.devices)) and contingency not in harmless:
                out = contingency.branches
                freed = loosening.freed(self._lost_from_sight(contingency, placed), out)
                supports = (frozenset(node for node in vector if node < self._topology.count) for vector in freed)
                yield contingency, (spots := [self._spot(buses, out) for buses in supports])
                if is_thorough and not spots:
                    harmless.add(contingency)

    def _spot_of_islands(self, islands: Iterable[int]) -> BlindSpot:
        buses = frozenset[int]().union(*(self._island_buses[island] for island in islands))
        return BlindSpot(buses, frozenset[int]().union(*(self._island_watchers[island] for island in islands)))

    def _lost_from_sight(self, contingency: Contingency, placed: set[int]) -> list[int]:
        near = {bus for element in contingency.branches for bus in self._element_buses[element]}
        near = near.union(*(self._seen_from[bus] for bus in contingency.devices))
        lost = self.parts_lost(contingency)
        return [
            bus
            for bus in sorted(near)
            if self._watching(bus, INTACT.branches) & placed
            and not (self._watching(bus, contingency.branches) - lost) & placed
        ]


def _by_row(matrix: Sparse) -> list[frozenset[int]]:
    columns = matrix.indices.tolist()
    return [frozenset(columns[start:end]) for start, end in pairwise(matrix.indptr.tolist())]
