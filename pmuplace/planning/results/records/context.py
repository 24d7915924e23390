"""What an answer about a grid rests on."""

from dataclasses import dataclass, field
from typing import Literal

from pmuplace.ddf.options import Options
from pmuplace.planning.inputs.modelling import Model, OperatingPoint, ScadaKind, WeakPrior
from pmuplace.planning.inputs.rules import Rules
from pmuplace.planning.inputs.source import Source
from pmuplace.planning.inputs.territory import Territory
from pmuplace.planning.inputs.watch import QuantityName, Watch
from pmuplace.planning.results.records.errors import Accuracy, WatchedErrors
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas


class Brief:
    """Prints the main fields only: the whole of a result runs to pages."""

    def __repr__(self) -> str:
        shown = [name for name in ("buses", "gain", "gap", "placements", "status") if hasattr(self, name)]
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """What the answer rests on.

    Attributes:
        model: `ac` or `dc`.
        sigmas: the standard deviations in effect, for a PMU without a total vector error of its own.
        own_tve_count: the buses to which the site table gives one.
        given_sigmas: where any total vector error is used, the sigmas that were given and so overrule it.
        device, rules: as they were given.
        site_table: the rules' table of sites, if there is one.
        existing_buses, required_buses, excluded_buses: from the rules and their table together, without the mandates.
        substation_source: with `per_substation`: the `site table`, the `file`, `branches`, or `file and branches`.
        fixed_wiring: whether another wiring might do better than what is proven. Older results do not say.
        observable_count: the buses that observability is about, where that is not all of them.
        seen_count: those that the site table asks to be seen.
        power_unit_mva: S, the unit of the power and current sigmas.
        reference_buses: one per island. Angles are relative to them.
        operating_point: as it was asked for.
        linearised_at: for `ac`: `power flow`; `stored` where that was asked for; `stored` or `flat` where it failed.
        scada: a preset, the `net`'s own measurement table, or the `file` in `scada_table`.
        scada_meter_count: the meters that the model uses.
        watch: as it was given, and `pair_table` and `flow_table` its tables.
        watched_count: the angles and pairs that count, where that is not every bus alike.
        own_target_count: the targets that the site table and the tables of pairs and flows give.
        territory: the area and the reference bus, as they were given.
        realistic: whether that option was given. `sigmas` and `device` have what it stands for.
        leading_quantity: the one that was named, or else the one that the targets are about.
    """

    model: Model
    sigmas: Sigmas
    device: Device
    rules: Rules
    site_table: Source | None
    existing_buses: tuple[int, ...]
    required_buses: tuple[int, ...]
    excluded_buses: tuple[int, ...]
    power_unit_mva: float
    reference_buses: tuple[int, ...]
    linearised_at: Literal["power flow", "stored", "flat"] | None
    scada: ScadaKind
    scada_table: Source | None
    scada_meter_count: int
    weak_prior: WeakPrior | None
    watch: Watch = field(default_factory=Watch)
    pair_table: Source | None = None
    watched_count: int | None = None
    own_target_count: int = 0
    own_tve_count: int = 0
    given_sigmas: tuple[str, ...] = ()
    substation_source: str | None = None
    fixed_wiring: bool | None = None
    observable_count: int | None = None
    seen_count: int = 0
    operating_point: OperatingPoint = "flow"
    flow_table: Source | None = None
    territory: Territory = field(default_factory=Territory)
    realistic: bool = False
    leading_quantity: QuantityName = "angle"


@dataclass(frozen=True, kw_only=True)
class Branches:
    """The columns of a list of branches, each of which a `BranchName` would name.

    Attributes:
        watched: for `flow` and for `loading`, the places of the watched ones in the list, unless all are.
    """

    from_bus: tuple[int, ...]
    to_bus: tuple[int | None, ...]
    circuit: tuple[str | None, ...]
    rating_mva: tuple[float | None, ...]
    watched: dict[str, tuple[int, ...]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Network:
    """Enough of the grid to draw it. Everything is in the order of `numbers`.

    Attributes:
        kv: nominal voltages; None where the file gives none.
        links: pairs of bus numbers that a branch joins.
        coordinates: drawing positions, where the grid has them; None for a bus that has none.
        coordinate_kind: `geographic` (longitude and latitude), `planar` or `schematic`.
        branches: those in service, in an order of their own.
        area_buses: those of the area that is studied; None for the whole grid.
    """

    numbers: tuple[int, ...]
    names: tuple[str, ...]
    kv: tuple[float | None, ...]
    links: tuple[tuple[int, int], ...]
    coordinates: tuple[tuple[float, float] | None, ...] | None
    coordinate_kind: Literal["geographic", "planar", "schematic"] | None
    branches: Branches | None = None
    area_buses: tuple[int, ...] | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Context(Brief):
    """What an answer about a grid rests on.

    Attributes:
        candidate_count: the buses that could take a new PMU, or their substations where whole ones are equipped.
        before: the accuracy with SCADA and the existing PMUs, and `watched_before` that of what is watched.
        notes: what was merged or left out when the grid was read.
        warnings: what should be checked before the result is trusted.
    """

    candidate_count: int
    before: Accuracy
    assumptions: Assumptions
    options: Options
    input: Source
    versions: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    network: Network
    watched_before: WatchedErrors | None = None
