"""A numerical check of observability, also under outages. It shares no reasoning with the matchings.

The zero-injection equations are written out with random branch admittances, and their rank is taken.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, qr

from pmuplace.arrays import Flags
from pmuplace.sensing.observability import Topology


@dataclass(frozen=True)
class BlindSpot:
    """Buses whose voltages can move together unnoticed, unless there is a PMU at one of the `watchers`."""

    buses: frozenset[int]
    watchers: frozenset[int]


class Checker:
    def __init__(self, topology: Topology) -> None:
        self._passive = topology.passive
        self._links: list[list[tuple[int, int, float]]] = [[] for _ in range(topology.count)]
        self._watchers: list[list[tuple[int, int]]] = [[(bus, -1)] for bus in range(topology.count)]
        self._element_buses: dict[int, set[int]] = defaultdict(set)
        self._placed, self._harmless = set[int](), set[tuple[str | None, int]]()
        rng = np.random.default_rng(0)
        admittances: dict[tuple[int, ...], float] = defaultdict(lambda: rng.uniform(1, 2))
        columns = (topology.near, topology.far, topology.element, topology.sees)
        for near, far, element, sees in zip(*(column.tolist() for column in columns), strict=True):
            self._links[near].append((far, element, admittances[element, min(near, far), max(near, far)]))
            self._element_buses[element].add(near)
            if sees:
                self._watchers[far].append((near, element))

    def blind_spots(self, pmus: Flags, survive: str | None) -> list[BlindSpot]:
        """Empty if every bus is observed, also after the loss of any one `pmu` or `line`."""
        placed = set(np.flatnonzero(pmus).tolist())
        found = set(self._around(set(range(len(pmus))), placed, None))
        # More PMUs never see less, so an outage that fewer of them outlasted needs no second check.
        harmless = self._harmless if placed >= self._placed else set()
        self._placed, self._harmless = placed, harmless
        for lost in placed if survive == "pmu" else self._element_buses if survive == "line" else ():
            if (survive, lost) not in harmless:
                found.update(spots := list(self._after_losing(lost, survive, placed)))
                if not spots:
                    harmless.add((survive, lost))
        return sorted(found, key=lambda spot: sorted(spot.buses))

    def _after_losing(self, lost: int, kind: str | None, placed: set[int]) -> Iterator[BlindSpot]:
        if kind == "pmu":
            return self._around(self._neighbours(lost, None), placed - {lost}, None)
        # An outage changes who watches its ends, and the equations at those of them that are passive.
        ends = self._element_buses[lost]
        touched = ends.union(*(self._neighbours(end, None) for end in ends if self._passive[end]))
        return self._around(touched, placed, lost)

    def _watching(self, bus: int, outage: int | None) -> set[int]:
        return {watcher for watcher, element in self._watchers[bus] if element != outage}

    def _neighbours(self, bus: int, outage: int | None) -> set[int]:
        return {bus, *(far for far, element, _ in self._links[bus] if element != outage)}

    def _around(self, seeds: set[int], placed: set[int], outage: int | None) -> Iterator[BlindSpot]:
        """Gathers each unseen seed's system of equations, and looks for what it leaves open."""
        done: set[int] = set()
        for seed in sorted(seeds):
            if seed in done or self._watching(seed, outage) & placed:
                continue
            unknowns, equations = [seed], set[int]()
            done.add(seed)
            for bus in unknowns:
                for passive in {near for near in self._neighbours(bus, outage) if self._passive[near]} - equations:
                    equations.add(passive)
                    fresh = self._neighbours(passive, outage) - done
                    fresh = {other for other in fresh if not self._watching(other, outage) & placed}
                    unknowns.extend(fresh)
                    done |= fresh
            for buses in self._undetermined(unknowns, sorted(equations), outage):
                yield BlindSpot(buses, frozenset().union(*(self._watching(bus, outage) for bus in buses)))

    def _undetermined(self, unknowns: list[int], equations: list[int], outage: int | None) -> list[frozenset[int]]:
        """The supports of a sparse basis of the null space."""
        matrix = np.zeros((len(equations) + 1, len(unknowns) + 1))
        column = {bus: place for place, bus in enumerate(unknowns)}
        for row, passive in enumerate(equations):
            for far, element, admittance in self._links[passive]:
                if element != outage:
                    matrix[row, column.get(passive, -1)] += admittance
                    matrix[row, column.get(far, -1)] -= admittance
        basis = null_space(matrix[:, :-1], rcond=1e-11)
        if not basis.size:
            return []
        pivots = qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
        sparse = np.linalg.solve(basis[pivots].T, basis.T)
        return [frozenset(np.array(unknowns)[np.abs(vector) > 1e-11].tolist()) for vector in sparse]
