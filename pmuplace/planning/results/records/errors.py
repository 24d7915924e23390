"""How well the watched quantities are known."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Spread:
    """The standard deviation of one kind of estimate. The mean leaves out what is taken as known.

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
    """How well the state is estimated. The `dc` model has no magnitudes."""

    angle_std_deg: Spread
    magnitude_std_pu: Spread | None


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
class WatchedErrors:
    """The standard deviations of the watched angles and pairs, in degrees. The mean is weighted.

    Attributes:
        missed_buses: those whose angle or magnitude is above its target.
        apart: without the assumed prior, where some bus was unobservable before any new PMU.
        met_by_prior_count: the targets on what is unobservable, that the prior meets.
    """

    mean: float
    worst: float
    missed_buses: tuple[int, ...]
    pairs: tuple[PairError, ...]
    apart: Apart | None = None
    met_by_prior_count: int = 0
