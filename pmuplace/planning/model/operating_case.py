"""A grid at one operating point, as rows over its states. The searches know no more of it than this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pmuplace.arrays import Flags, Ints, Sparse
from pmuplace.ddf.accuracy import Outage
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs.modelling import Model, OperatingPoint, ScadaKind, WeakPrior
from pmuplace.planning.inputs.source import Source
from pmuplace.planning.model.branch_list import BranchList
from pmuplace.sensing.contingency import Contingency
from pmuplace.sensing.observability import Topology
from pmuplace.sensing.sigmas import Sigmas


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a case's rows rest on. `Assumptions` describes these; `sigmas` are as they were given."""

    model: Model
    sigmas: Sigmas
    power_unit_mva: float
    operating_point: OperatingPoint
    linearised_at: Literal["power flow", "stored", "flat"] | None
    scada: ScadaKind
    scada_table: Source | None
    scada_meter_count: int
    weak_prior: WeakPrior | None
    realistic: bool


class Terms(NamedTuple):
    """The parts of some rows that vanish with a branch: each is a part of its `owner`, and goes with its `element`."""

    owner: Ints
    element: Ints
    rows: Sparse


@dataclass(frozen=True, eq=False)
class ScadaMeters:
    """The meters in service. `terminal` is -1 for one at a bus. Only outages need the `terms`."""

    rows: Sparse
    bus: Ints
    terminal: Ints
    kinds: list[str]
    terms: Callable[[], Terms]

    def named(self, meter: int, branches: BranchList) -> tuple[str, int, int | None, str | None]:
        """Its kind, its bus's number, and on a branch the far bus and the circuit."""
        if (terminal := int(self.terminal[meter])) < 0:
            return self.kinds[meter], int(branches.grid.numbers[self.bus[meter]]), None, None
        return self.kinds[meter], *branches.seen_from(terminal)


class OperatingCase(ABC):
    """What the states are is its own affair. The rows of readings are divided by their sigmas.

    Attributes:
        grid: names the buses.
        island: by bus.
        topology: what devices see without the other meters.
        row_counts: by part, its readings.
    """

    grid: Grid
    basis: Basis
    warnings: tuple[str, ...]
    island: Ints
    topology: Topology
    row_counts: Ints

    @abstractmethod
    def known(self, parts: Ints) -> Sparse:
        """The rows of the meters in service, of what is assumed, and of the devices with these parts."""

    @abstractmethod
    def metered(self, parts: Ints) -> Sparse:
        """The same without any invented prior. Only what they determine counts, and not how well."""

    @abstractmethod
    def checking(self, parts: Ints) -> Sparse:
        """The same as `known` with any weak prior made faint, as that checks no meter."""

    @abstractmethod
    def scada_meters(self, buses: Flags) -> ScadaMeters:
        """Those at these buses."""

    @abstractmethod
    def blocks(self, groups: Sparse) -> tuple[Sparse, Ints]:
        """The rows of group after group of parts, and how many each has."""

    @abstractmethod
    def rows_of(self, reading: str) -> Sparse | None:
        """Of a kind of reading, by bus or by branch end, in per unit and radians. None where the model lacks it."""

    @abstractmethod
    def vague_prior(self) -> Sparse:
        """What would be assumed of each state that the meters leave undetermined."""

    @abstractmethod
    def common_prior(self) -> Sparse:
        """The same for what no watched quantity shows, such as an island's common angle."""

    @abstractmethod
    def outages(self, contingencies: Sequence[Contingency], held: Ints, groups: Sparse) -> Iterator[Outage]:
        """What each does to the rows of `known(held)` and of `blocks(groups)`."""
