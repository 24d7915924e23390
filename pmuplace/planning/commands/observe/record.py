"""What `observe` returns."""

from dataclasses import dataclass

from pmuplace.planning.certificate import OBSERVED_WEIGHT, REDUNDANCY, Certificate, Scope
from pmuplace.planning.results.certificates import certificates_of
from pmuplace.planning.results.records import Context, GridResult, LeastPlan


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """The weight of the watched buses that are observed, after every outage asked for.

    Attributes:
        upper_bound: no allowed placement observes more.
        total_weight: of all the watched buses, and `bus_count` their number.
        missed_buses: those of them that are not observed.
    """

    weight: float
    upper_bound: float
    total_weight: float
    bus_count: int
    missed_buses: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class CountedScada:
    """What the meters in service add to the rank test.

    Attributes:
        flow_count, injection_count: the branch ends and the buses of the whole grid whose measured power counts.
        unused_count: the meters that do not count.
        observed_bus_count: the buses of the area that meters and PMUs together observe in the intact grid.
        vague_buses: those of them that are unobservable in the plan's errors.
    """

    flow_count: int
    injection_count: int
    unused_count: int
    observed_bus_count: int
    vague_buses: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Observation(Context, LeastPlan, GridResult):
    """New PMUs that observe the buses. A rank test has confirmed it, for every outage asked for.

    `status` is `optimal` only where the coverage and the redundancy are proven too, if they were asked for.

    Attributes:
        coverage: under a `budget` or with `most_observed`. The count or cost is then the least that observes as much.
        redundancy: over all PMUs, existing ones included, the sum of their own bus and their distinct wired neighbours.
        redundancy_bound: with `most_redundant`: no placement that is as good otherwise has more.
        counted_scada: with `with_scada`. The result's own `observed_bus_count` is still that of the PMUs alone.
    """

    command: str = "observe"
    budget: int | None = None
    most_observed: bool = False
    coverage: Coverage | None = None
    most_redundant: bool = False
    redundancy: int | None = None
    redundancy_bound: int | None = None
    with_scada: bool = False
    counted_scada: CountedScada | None = None


@certificates_of.register
def _of_observation(record: Observation, scope: Scope) -> tuple[Certificate, ...]:
    """Each is about the plans that are as good by the ones before it."""
    certificates = certificates_of.dispatch(LeastPlan)(record, scope)
    if coverage := record.coverage:
        value = coverage.weight
        bound = coverage.upper_bound
        first = Certificate(measure=OBSERVED_WEIGHT, value=value, bound=bound, stopped=record.status, scope=scope)
        certificates = (first, *certificates)
    if record.redundancy is not None and record.redundancy_bound is not None:
        value = record.redundancy
        bound = record.redundancy_bound
        certificates += (Certificate(measure=REDUNDANCY, value=value, bound=bound, stopped=record.status, scope=scope),)
    return certificates
