"""New PMUs, what they bring, and what is proven of them."""

from dataclasses import dataclass

from pmuplace.ddf import CutCounts
from pmuplace.ddf.options import Status
from pmuplace.planning.inputs.aims import AimName, Minimise
from pmuplace.planning.results.records.context import Brief
from pmuplace.planning.results.records.errors import Accuracy, Apart, BadData, WatchedErrors
from pmuplace.planning.results.records.reasons import Reason


@dataclass(frozen=True, kw_only=True)
class Aim:
    """The `worst` or `mean` watched standard deviation. No allowed placement's is below `lower_bound`.

    In degrees, or in the unit of the `quantity` that the question names. So are the errors of the next records.
    """

    name: AimName
    value: float
    lower_bound: float


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """The plan for one aim at the same budget. `mean` and `worst` are of what is watched."""

    aim: AimName
    buses: tuple[int, ...]
    gain: float
    mean: float
    worst: float
    proven: bool
    apart: Apart | None = None


@dataclass(frozen=True, kw_only=True)
class Channel:
    """A measured current. `from_bus` is the PMU's bus, or one joined to it. A lone circuit is not named."""

    from_bus: int
    to_bus: int
    circuit: str | None


@dataclass(frozen=True, kw_only=True)
class Mandated:
    """The new PMUs that rules put there, by themselves.

    Attributes:
        free_gain: what the others add to their `gain`.
        mean, worst: of the watched standard deviations.
    """

    buses: tuple[int, ...]
    gain: float
    free_gain: float
    cost: float | None
    mean: float
    worst: float
    apart: Apart | None = None


@dataclass(frozen=True, kw_only=True)
class Site:
    """A new PMU.

    Attributes:
        unwired_branches: how many of the bus's branches a channel limit leaves out.
        wired_to: the far bus of each measured branch that has just one.
        joined_buses: those that are one with this bus through closed switches.
        mrid: of its node in a CGMES model.
        wiring: its currents, for the installer.
        cost: of the device, and `channel_cost` that of its currents together.
        tve: its total vector error in percent, if one is given.
        required_by: the options that put it there: `require`, `require_kv`, `require_generation`, `require_ties`.
        site_cost: paid once for all new PMUs in the substation.
        gain_lost: by how many nats the gain falls if this PMU alone fails.
        reason: what it does, and what could take its place. A large plan may explain only its most important sites,
            and a series only one of its plans.
    """

    bus: int
    name: str
    kv: float | None
    current_channels: int
    unwired_branches: int
    wired_to: tuple[int, ...]
    joined_buses: tuple[int, ...]
    required: bool
    cost: float | None
    substation: str | None
    site_cost: float
    area: str | None
    gain_lost: float
    wiring: tuple[Channel, ...] = ()
    channel_cost: float = 0.0
    tve: float | None = None
    required_by: tuple[str, ...] = ()
    mrid: str | None = None
    reason: Reason | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Effect(Brief):
    """New PMUs, and what they bring.

    Attributes:
        buses: by the numbers in the user's file.
        gain: ldet(information with them) - ldet(information without), in nats.
        cost: with the site and channel costs; None where a price is missing.
        observed_bus_count: the buses that the PMUs alone determine, existing ones included; of the area, if any.
        after: the accuracy with them, and `watched` that of what is watched.
        substation_count: where whole ones are equipped. Budgets are then of these.
        mandated: where there are mandates.
        bad_data: None without watched meters. Also where it was not asked for, and the full set of meters leaves
            none critical.
    """

    buses: tuple[int, ...]
    gain: float
    cost: float | None
    observed_bus_count: int
    sites: tuple[Site, ...]
    after: Accuracy
    watched: WatchedErrors | None = None
    substation_count: int | None = None
    mandated: Mandated | None = None
    bad_data: BadData | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(Effect):
    """New PMUs for one budget, and what is proven.

    Attributes:
        upper_bound: no placement within the budget and the rules gains more.
        gap: `upper_bound` less `gain`.
        status: `optimal` (gap <= 0.001), `gap_reached`, `time_limit`, `interrupted` or `heuristic`.
        seconds: the solver's wall time, without imports, loading or drawing.
        nodes: tree nodes that were bounded.
        bound, cuts: the search's last bound, and its optimality cuts at the root.
        aim: where it is not the most information. `status` is then about that: `optimal` is within 0.1%.
        alternatives: the three aims side by side, where there was time for them.
    """

    upper_bound: float
    gap: float
    status: Status
    seconds: float
    nodes: int
    budget: int | None
    cost_limit: float | None
    bound: str | None
    cuts: CutCounts
    aim: Aim | None = None
    alternatives: tuple[Alternative, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class LeastPlan(Effect):
    """The fewest or the cheapest new PMUs that meet a need.

    Attributes:
        count: of the new PMUs, or of their substations where whole ones are equipped.
        minimised: `count` or `cost`.
        lower_bound: no such placement has a smaller count or cost.
        gap: the count or cost less `lower_bound`.
        survive: the kind of loss that the need is met after, such as `pmu` or `line`; or None.
    """

    count: int
    minimised: Minimise
    lower_bound: float
    gap: float
    status: Status
    seconds: float
    nodes: int
    survive: str | None
    cost_limit: float | None
