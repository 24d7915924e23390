"""What `compare` returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from pmuplace.ddf.options import Status
from pmuplace.planning.certificate import Certificate, Scope
from pmuplace.planning.inputs.aims import Minimise
from pmuplace.planning.results.certificates import certificates_of, least_certificate
from pmuplace.planning.results.records import Context, GridResult, Plan
from pmuplace.planning.rules.budget import Allowance


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparedPlan(Plan):
    """The marginal gains are over the next smaller plan, per PMU and per unit of cost that this one adds."""

    marginal_gain_per_pmu: float | None
    marginal_gain_per_cost: float | None


@dataclass(frozen=True, kw_only=True)
class Fewest:
    """What `meet` finds for the same target. `lower_bound` is on the count or on the cost, whichever is `minimised`."""

    minimised: Minimise
    buses: tuple[int, ...]
    count: int
    cost: float | None
    lower_bound: float
    status: Status


@dataclass(frozen=True, kw_only=True)
class Target:
    """The places in `placements` of the first plan whose worst watched angle, and whose mean, meets the target.

    A smaller budget may meet it with another plan.

    Attributes:
        fewest: the least that meets it at every watched bus. None if `obstacle` says why not.
        count_for_average: a number of PMUs that meets it on average, from a quick search without a proof.
    """

    angle_std_deg: float
    met_at_every_bus: int | None
    met_on_average: int | None
    fewest: Fewest | None = None
    obstacle: str | None = None
    count_for_average: int | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Context, GridResult):
    """Budgets side by side.

    Attributes:
        placements: from the smallest up. A larger one is never worse for the aim.
        common_buses: the buses that every placement takes.
        status: `optimal` if every placement is; `interrupted` if one is; else that of the first that is not.
    """

    command: str = "compare"
    placements: tuple[ComparedPlan, ...]
    common_buses: tuple[int, ...]
    target: Target | None
    status: Status
    seconds: float


def goes_by_cost(steps: Sequence[Allowance | Plan]) -> bool:
    """Whether a comparison is of cost limits, and not of budgets."""
    return len({step.cost_limit for step in steps}) > 1 or steps[0].budget is None


@certificates_of.register
def _of_fewest(record: Fewest, scope: Scope) -> tuple[Certificate, ...]:
    value = record.count if record.minimised == "count" else record.cost or 0.0
    is_proven = record.status == "optimal"
    return (least_certificate(record.minimised, value, record.lower_bound, is_proven, record.status, scope),)
