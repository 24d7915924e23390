"""The rank test: what the zero-injection equations, with the grid's own admittances, leave undetermined."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.sensing.contingency import INTACT, Contingency
from pmuplace.sensing.null_space import Equation, NullSpace, is_zero
from pmuplace.sensing.observability import Topology


@dataclass(frozen=True)
class BlindSpot:
    """Buses whose voltages can move together unnoticed, unless the plan has one of the parts that are `watchers`."""

    buses: frozenset[int]
    watchers: frozenset[int]


class Observer(ABC):
    """What a rank test knows of the PMUs.

    `pmus` are flags by part of the wiring, and `out` are the elements that are out of service.
    """

    def __init__(self, topology: Topology) -> None:
        self._topology, self._views = topology, topology.views()
        self._watchers: list[list[tuple[int, int]]] = [[(bus, -1)] for bus in range(topology.count)]
        self._element_buses: dict[int, set[int]] = defaultdict(set)
        columns = (topology.near, topology.far, topology.element, topology.watcher)
        for near, far, element, watcher in zip(*(column.tolist() for column in columns), strict=True):
            self._element_buses[element].add(near)
            if watcher >= 0:
                self._watchers[far].append((watcher, element))
        self._placed: set[int] = set()
        self._harmless: set[Contingency] = set()

    @abstractmethod
    def observed(self, pmus: Flags) -> Flags:
        """By bus, in the intact grid."""

    @abstractmethod
    def blind_spots(
        self, pmus: Flags, contingencies: Sequence[Contingency] = (), wanted: Set[int] | None = None
    ) -> Iterator[tuple[Contingency, list[BlindSpot]]]:
        """Of the intact grid, and then those near each contingency that takes something from this plan.

        Those without a `wanted` bus may be left out.
        """

    def parts_lost(self, contingency: Contingency) -> set[int]:
        return {part for bus in contingency.devices for part in self.parts_with(bus)}

    def parts_with(self, part: int) -> set[int]:
        """All those of its PMU."""
        home, count = self._topology.wiring.home, self._topology.count
        bus = int(home[part])
        return {bus, *range(*(count + home[count:].searchsorted([bus, bus + 1])))}

    def _known_harmless(self, placed: set[int]) -> set[Contingency]:
        """More PMUs never see less, so a contingency that fewer of them outlasted needs no second check."""
        if not placed >= self._placed:
            self._harmless = set()
        self._placed = placed
        return self._harmless

    def _spot(self, buses: frozenset[int], out: frozenset[int]) -> BlindSpot:
        return BlindSpot(buses, frozenset().union(*(self._watching(bus, out) for bus in buses)))

    def _watching(self, bus: int, out: frozenset[int]) -> set[int]:
        return {watcher for watcher, element in self._watchers[bus] if element not in out}


class RankTest(Observer):
    """Of the PMUs and the zero injections, without SCADA."""

    def __init__(self, topology: Topology) -> None:
        super().__init__(topology)
        self._passive = topology.passive.tolist()
        self._links: list[list[tuple[int, int]]] = [[] for _ in range(topology.count)]
        columns = (topology.near, topology.far, topology.element)
        for near, far, element in zip(*(column.tolist() for column in columns), strict=True):
            self._links[near].append((far, element))
        self._terms: dict[int, list[tuple[int, int, complex]]] = defaultdict(list)
        for bus, element, other, admittance in zip(*(part.tolist() for part in topology.terms), strict=True):
            self._terms[bus].append((element, other, admittance))

    def observed(self, pmus: Flags) -> Flags:
        observed, placed = self._views @ pmus.astype(float) > 0, set(np.flatnonzero(pmus).tolist())
        for unknowns, space in self._systems(
            set(np.flatnonzero(~observed & self._in_equations).tolist()), placed, INTACT.branches
        ):
            observed[list(set(unknowns) - space.undetermined())] = True
        return observed

    def unobserved_without(self, lost: int, pmus: Flags) -> Ints:
        """The undetermined buses in the systems of equations that this PMU's failure changes."""
        systems = self._systems(
            self._neighbours(lost, INTACT.branches),
            set(np.flatnonzero(pmus).tolist()) - self.parts_with(lost),
            INTACT.branches,
        )
        return np.array([bus for _, space in systems for bus in space.undetermined()], int)

    def blind_spots(
        self, pmus: Flags, contingencies: Sequence[Contingency] = (), wanted: Set[int] | None = None
    ) -> Iterator[tuple[Contingency, list[BlindSpot]]]:
        placed = set(np.flatnonzero(pmus).tolist())
        unseen = set(np.flatnonzero(self._views @ pmus.astype(float) == 0).tolist())
        yield INTACT, self._around(unseen, placed, INTACT.branches)
        harmless = self._known_harmless(placed)
        for contingency in contingencies:
            if (contingency.branches or not placed.isdisjoint(contingency.devices)) and contingency not in harmless:
                yield contingency, (spots := self._after(contingency, placed))
                if not spots:
                    harmless.add(contingency)

    @property
    def _in_equations(self) -> Flags:
        return np.asarray(self._topology.equations.sum(axis=0) > 0)

    def _after(self, contingency: Contingency, placed: set[int]) -> list[BlindSpot]:
        # An outage changes who watches its ends, and the equations at those of them that are passive.
        ends = {bus for element in contingency.branches for bus in self._element_buses[element]}
        hubs = [*contingency.devices, *(end for end in ends if self._passive[end])]
        touched = ends.union(*(self._neighbours(hub, INTACT.branches) for hub in hubs))
        lost = placed & self.parts_lost(contingency)
        placed -= lost  # in place, as a copy for each contingency would cost more than its test
        try:
            return self._around(touched, placed, contingency.branches)
        finally:
            placed |= lost

    def _around(self, seeds: set[int], placed: set[int], out: frozenset[int]) -> list[BlindSpot]:
        supports = (buses for _, space in self._systems(seeds, placed, out) for buses in space.supports())
        return [self._spot(buses, out) for buses in supports]

    def _neighbours(self, bus: int, out: frozenset[int]) -> set[int]:
        return {bus, *(far for far, element in self._links[bus] if element not in out)}

    def _systems(self, seeds: set[int], placed: set[int], out: frozenset[int]) -> Iterator[tuple[list[int], NullSpace]]:
        """Each unseen seed's unknowns, and what their equations leave open."""
        done: set[int] = set()
        for seed in sorted(seeds):
            if seed in done or self._watching(seed, out) & placed:
                continue
            unknowns, balanced, anchored = [seed], set[int](), False
            done.add(seed)
            for bus in unknowns:
                for passive in {near for near in self._neighbours(bus, out) if self._passive[near]} - balanced:
                    balanced.add(passive)
                    others = self._neighbours(passive, out) - done
                    fresh = {other for other in others if not self._watching(other, out) & placed}
                    anchored |= len(fresh) < len(others)
                    unknowns.extend(fresh)
                    done |= fresh
            if anchored or len(balanced) < len(unknowns):
                equations = [self._equation(bus, done, out) for bus in sorted(balanced)]
            else:
                # Shunts alone would say that a cut-off part is dead. That is no measurement, so it needs a PMU.
                equations = [{seed: (1, 1.0), bus: (-1, 1.0)} for bus in unknowns[1:]]
            yield unknowns, NullSpace(equations, unknowns)

    def _equation(self, bus: int, unknowns: set[int], out: frozenset[int]) -> Equation:
        sums: Equation = {}
        for element, other, admittance in self._terms[bus]:
            if element not in out and other in unknowns:
                total, size = sums.get(other, (0, 0.0))
                sums[other] = total + admittance, max(size, abs(admittance))
        return {other: entry for other, entry in sums.items() if not is_zero(*entry)}
