"""The one description of a grid that every reader produces."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pmuplace.arrays import Complexes, Flags, Floats, Ints
from pmuplace.errors import InputError

VoltageSource = Literal["power flow", "stored", "flat"]
CoordinateKind = Literal["geographic", "planar", "schematic"]
KM_PER_DEGREE = 111.2
_ABSURD_MW = 5e5


@dataclass(frozen=True, eq=False)
class Branches:
    """In-service two-ports, one per circuit, in per unit on the grid's base."""

    ends: Ints  # (branches, 2): node positions, from and to
    admittance: Complexes  # (branches, 2, 2): the currents into both ends from both voltages
    susceptance: Floats  # 1 / (x * tap), for the dc model; infinite where x is 0
    shift: Floats  # the phase shift in radians, which the admittances give only up to half a turn
    is_transformer: Flags
    tap: Floats  # the magnitude of the ratio at the first end
    rating_mva: Floats  # the normal one; NaN where the file gives none
    is_turned: Flags  # whether the file's from end is the second one here

    def __len__(self) -> int:
        return len(self.ends)

    def series_admittance(self) -> Complexes:
        """The part of `admittance` that the series impedance gives, without charging and magnetising."""
        ratio = self.tap * np.exp(1j * self.shift)
        series = self.admittance.copy()
        series[:, 0, 0] = -series[:, 0, 1] / ratio
        series[:, 1, 1] = -series[:, 1, 0] * ratio
        return series


@dataclass(frozen=True, eq=False)
class Coordinates:
    points: Floats  # (buses, 2); NaN for a bus that has none
    kind: CoordinateKind


@dataclass(frozen=True, eq=False)
class Generation:
    """By bus: what is installed, running or not. A unit that is `unrated` in the file counts with its output."""

    installed_mw: Floats
    unrated: Flags

    @staticmethod
    def of(bus_count: int, buses: Ints, limit_mw: Floats, output_mw: Floats) -> "Generation":
        """From the units. Files write 9999 for a limit that is not known."""
        rated = np.isfinite(limit_mw) & (limit_mw < _ABSURD_MW) & ~np.isin(np.round(limit_mw), (9999, 10_000, 99_999))
        mw = np.maximum(np.nan_to_num(np.where(rated, limit_mw, output_mw)), 0)
        return Generation(np.bincount(buses, mw, bus_count).astype(float), np.bincount(buses, ~rated, bus_count) > 0)


class ListedBus(NamedTuple):
    """A bus as the file has it. An `active` one has a load or a generator in service. A point is no substation."""

    name: str
    active: bool
    is_point: bool = False
    mrid: str = ""
    aliases: tuple[str, ...] = ()


class Circuit(NamedTuple):
    """A line, transformer or switch as the file has it.

    Attributes:
        buses: by number; three for a three-winding transformer.
        ends: for each bus, its place in the flattened `Branches.ends`; -1 where it carries nothing.
        name: empty where the file has none.
        element: pandapower's table and index.
    """

    buses: tuple[int, ...]
    ends: tuple[int, ...]
    name: str = ""
    element: tuple[str, int] | None = None


class ListedMeter(NamedTuple):
    """A meter as a user lists it: at a bus, towards another, or on a `side` of a pandapower `element`.

    `sigma` is in MW, Mvar, MVA, pu, kA or degrees. `place` says where the row stands.
    """

    place: str
    kind: str
    sigma: float | None
    bus: int | None = None
    to_bus: int | None = None
    circuit: str = ""
    element: tuple[str, int] | None = None
    side: str = ""
    name: str = ""
    share_included: bool = False  # whether the sigma has the error that grows with the reading already


@dataclass(frozen=True, eq=False)
class Grid:
    """The energised part of a grid.

    Nodes are the buses, then the hidden nodes: star points, open branch ends and points within a line, which carry no
    meter and inject nothing. Arrays are by position; `numbers` gives the user's name for a position.
    """

    name: str
    sha256: str
    base_mva: float
    numbers: Ints
    names: tuple[str, ...]
    kv: Floats  # 0 where the file gives none
    areas: tuple[str, ...]  # empty where the file gives none
    substations: tuple[str, ...]  # likewise
    passive: Flags  # no load and no generator
    injection_mw: Floats  # generation minus load, as scheduled
    generation: Generation
    shunts: Complexes  # by node
    branches: Branches
    references: Ints  # one bus position per island, from which its angles count
    load_mw: float
    voltage: Complexes  # by bus, in per unit
    voltage_source: VoltageSource
    listed: dict[int, ListedBus]  # by number, energised or not
    circuits: tuple[Circuit, ...]
    branch_count: int  # in service, without three-winding transformers
    stored_voltage: Complexes | None = None
    meters: tuple[ListedMeter, ...] = ()  # a net's own measurement table
    coordinates: Coordinates | None = None
    merged: dict[int, tuple[int, ...]] = field(default_factory=dict)  # bus number -> those switched to it
    three_winding_count: int = 0
    point_count: int = 0  # of the file's energised buses, those that are no substation, and so no bus here
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    in_memory: bool = False  # a net that a program passed, which no name or path leads to
    former_references: Ints | None = None  # the file's, where a study has moved them

    @property
    def bus_count(self) -> int:
        return len(self.numbers)

    @property
    def node_count(self) -> int:
        return len(self.shunts)

    @property
    def slacks(self) -> Ints:
        """The buses that balance a power flow, one per island."""
        return self.references if self.former_references is None else self.former_references

    @cached_property
    def positions(self) -> dict[float, int]:
        """By bus number, also of the buses that closed switches join to another."""
        own = {number: position for position, number in enumerate(self.numbers.tolist())}
        return own | {other: own[number] for number, others in self.merged.items() for other in others}

    def require_voltages(self, otherwise: str) -> None:
        if not self.kv.all():
            raise InputError(f"{self.name} gives no voltage for bus {self.numbers[self.kv.argmin()]}, so {otherwise}.")

    def links(self) -> Ints:
        """The distinct pairs of buses that a branch or a three-winding transformer joins."""
        ends = self.branches.ends
        hidden = ends >= self.bus_count
        group = island_labels(self.node_count, ends[hidden.all(axis=1)])
        bus, node = np.sort(ends[hidden.sum(axis=1) == 1], axis=1).T
        hub = np.arange(self.node_count)
        first_bus = np.full(self.node_count, self.node_count)
        np.minimum.at(first_bus, group[node], bus)
        hub[node] = first_bus[group[node]]
        pairs = np.sort(hub[ends[~hidden.all(axis=1)]], axis=1)
        return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


def pi_branches(
    ends: Ints,
    impedance: Complexes,
    shunt: Complexes,
    ratio: Complexes,
    is_transformer: Flags,
    rating_mva: Floats | None = None,
    is_turned: Flags | None = None,
) -> Branches:
    """Branches with an ideal transformer of complex `ratio` at the from end.

    `impedance` and `shunt` have a column for each end, or one column for both.
    """
    series = np.broadcast_to(1 / impedance, ends.shape)
    own = series + shunt
    admittance = np.empty((len(ends), 2, 2), complex)
    admittance[:, 0, 0] = own[:, 0] / np.abs(ratio) ** 2
    admittance[:, 0, 1] = -series[:, 0] / ratio.conj()
    admittance[:, 1, 0] = -series[:, 1] / ratio
    admittance[:, 1, 1] = own[:, 1]
    with np.errstate(divide="ignore"):
        susceptance = 1 / (impedance[:, 0].imag * np.abs(ratio))
    return Branches(
        ends=ends,
        admittance=admittance,
        susceptance=susceptance,
        shift=np.angle(ratio),
        is_transformer=is_transformer,
        tap=np.abs(ratio),
        rating_mva=np.full(len(ends), np.nan) if rating_mva is None else rating_mva,
        is_turned=np.zeros(len(ends), bool) if is_turned is None else is_turned,
    )


def island_labels(node_count: int, ends: Ints) -> Ints:
    graph = sp.coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(node_count, node_count))
    return connected_components(graph, directed=False)[1]


def one_per_island(nodes: Ints, labels: Ints) -> Ints:
    """The first of `nodes` in each island, in the order given."""
    return nodes[np.sort(np.unique(labels[nodes], return_index=True)[1])]
