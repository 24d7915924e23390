"""What `evaluate` returns."""

from dataclasses import dataclass, replace

from pmuplace.planning.certificate import Certificate, Scope
from pmuplace.planning.commands.evaluate.simulation import Simulation
from pmuplace.planning.results.certificates import certificates_of
from pmuplace.planning.results.records import Context, GridResult, LossTest, Plan, UnderLosses


@dataclass(frozen=True, kw_only=True)
class PmuFailure:
    """What goes if this PMU alone fails: gain in nats, and the buses that the PMUs then no longer observe."""

    bus: int
    gain: float
    unobserved_buses: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """`redundancy` is the share of the measurement's error variance that shows in its residual."""

    device: str
    kind: str
    bus: int
    to_bus: int | None
    redundancy: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Context, Plan, UnderLosses, GridResult):
    """A given placement. `upper_bound` is on the best of its size, so `gap` is the most that it falls short.

    Under a `cost_limit`, the bound and `best` are of any size within that. One that breaks a rule is never `optimal`,
    and its `upper_bound` is at least its own gain.

    Attributes:
        best: the best placement of this size that was found under the rules. None if there is none (the status
            is then `heuristic`), or if the search was stopped before it had one.
        losses: one for each of the given PMUs.
        critical_measurements: those whose errors the other measurements cannot reveal.
        weakest_measurements: the few with the least redundancy, critical or not.
        allowed: whether it keeps the rules. `broken_rules` names those that it does not.
        survival: what the losses do to it, where some were given.
    """

    command: str = "evaluate"
    best: Plan | None
    losses: tuple[PmuFailure, ...]
    critical_measurements: tuple[Measurement, ...]
    weakest_measurements: tuple[Measurement, ...]
    simulation: Simulation | None
    allowed: bool = True
    broken_rules: tuple[str, ...] = ()
    angle_std: float | None = None
    magnitude_std: float | None = None
    flow_std: float | None = None
    loading_std: float | None = None
    survive: str | None = None
    survival: LossTest | None = None


@certificates_of.register
def _of_evaluation(record: Evaluation, scope: Scope) -> tuple[Certificate, ...]:
    return certificates_of.dispatch(Plan)(record, replace(scope, allowed=record.allowed and record.best is not None))
