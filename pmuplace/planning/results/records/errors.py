"""How well the watched quantities are known."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Spread:
    """The standard deviation of one kind of estimate. The mean leaves out what is taken as known.

    In a study of an area, all but `by_bus` is of the area's buses.

    Attributes:
        unobservable_buses: those whose value is an assumed prior's. It counts in `mean` and `worst`. None where
            every bus was observable before any new PMU, and in older results.
        worst_observable: of the other buses.
    """

    mean: float
    worst: float
    worst_bus: int
    by_bus: tuple[float, ...]
    unobservable_buses: tuple[int, ...] | None = None
    worst_observable: float | None = None


@dataclass(frozen=True, kw_only=True)
class BranchName:
    """A lone circuit is not named. A winding of a three-winding transformer, or an open line, has no `to_bus`."""

    from_bus: int
    to_bus: int | None
    circuit: str | None


@dataclass(frozen=True, kw_only=True)
class BranchSpread:
    """The same for the branches, each at the file's from end. In a study of an area, of those with an end in it.

    Attributes:
        by_branch: all of them, in the order of the network's `branches`. A branch without a rating has no loading.
        unobservable_branches: by their places in that order.
    """

    mean: float
    worst: float
    worst_branch: BranchName
    by_branch: tuple[float | None, ...]
    unobservable_branches: tuple[int, ...] | None = None
    worst_observable: float | None = None


@dataclass(frozen=True, kw_only=True)
class Errors:
    """Of `count` standard deviations. The mean is weighted."""

    count: int
    mean: float
    worst: float


@dataclass(frozen=True, kw_only=True)
class Apart:
    """The errors that rest on meters, apart by whether they did before any new PMU. An empty group is None."""

    observable_before: Errors | None
    newly_observable: Errors | None
    unobservable_count: int


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """How well the state is estimated. The `dc` model has no magnitudes, and older results no branches.

    Attributes:
        flow_std_mw: of the active power into each branch.
        loading_std_percent: the larger of the errors of its active and reactive power, over its rating. None where
            no branch has one.
    """

    angle_std_deg: Spread
    magnitude_std_pu: Spread | None
    flow_std_mw: BranchSpread | None = None
    loading_std_percent: BranchSpread | None = None


@dataclass(frozen=True, kw_only=True)
class PairError:
    """The standard deviation of the difference between two buses' angles."""

    from_bus: int
    to_bus: int
    angle_std_deg: float
    target: float | None
    missed: bool
    unobservable: bool | None = None


@dataclass(frozen=True, kw_only=True)
class InterfaceError:
    """The standard deviation of the sum of these branches' active powers, each at its `from_bus`."""

    name: str
    branches: tuple[BranchName, ...]
    flow_std_mw: float
    target: float | None
    missed: bool
    unobservable: bool | None = None


@dataclass(frozen=True, kw_only=True)
class QuantityErrors(Errors):
    """Of all that is watched of one quantity, in its unit. Pairs count as angles, and interfaces as flows.

    Attributes:
        is_whole_grid: whether every bus or branch of the grid that has the quantity counts alike.
        apart: without the assumed prior, where something was unobservable before any new PMU.
    """

    is_whole_grid: bool
    apart: Apart | None = None


@dataclass(frozen=True, kw_only=True)
class MeterName:
    """A SCADA meter. Its `kind` is that of a `Measurement`, such as `p_flow`."""

    kind: str
    bus: int
    to_bus: int | None
    circuit: str | None


@dataclass(frozen=True, kw_only=True)
class Detection:
    """How well the other measurements check the watched SCADA meters.

    Attributes:
        critical_meters: those in which an error of 30 σ shows as less than one σ in the residual.
        least_caught_sigmas: the least error of one meter, in its own σ, that gives each a normalised residual of 3.
            None where the weakest one has no redundancy to speak of, or is critical and may owe its own to a prior.
    """

    critical_meters: tuple[MeterName, ...]
    least_caught_sigmas: float | None
    weakest_meter: MeterName


@dataclass(frozen=True, kw_only=True)
class BadData:
    """Of `meter_count` watched SCADA meters, without and with the new PMUs. `target` is the K that was asked for."""

    target: float | None
    meter_count: int
    before: Detection
    after: Detection


@dataclass(frozen=True, kw_only=True)
class WatchedErrors:
    """The standard deviations of the watched angles and pairs, in degrees. The mean is weighted.

    Where the question names a `quantity`, `mean`, `worst` and `apart` are of that one, in its unit.

    Attributes:
        missed_buses: those whose angle or magnitude is above its target.
        apart: without the assumed prior, where some bus was unobservable before any new PMU.
        met_by_prior_count: the targets on what is unobservable, that the prior meets.
        quantities: by name, each of which something is watched. Older results have none.
        missed_branches, missed_meters: likewise for flows and loadings, and for bad data.
    """

    mean: float
    worst: float
    missed_buses: tuple[int, ...]
    pairs: tuple[PairError, ...]
    apart: Apart | None = None
    met_by_prior_count: int = 0
    quantities: dict[str, QuantityErrors] = field(default_factory=dict)
    interfaces: tuple[InterfaceError, ...] = ()
    missed_branches: tuple[BranchName, ...] = ()
    missed_meters: tuple[MeterName, ...] = ()
