"""What would another budget buy?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

from pmuplace.ddf.options import SEVERAL_TIME_LIMIT, Status
from pmuplace.errors import InputError, require_deviation
from pmuplace.planning.choosing.choice import Allowance, Choice
from pmuplace.planning.choosing.plans import overall_status, plan_fields
from pmuplace.planning.study.model import answering
from pmuplace.planning.study.money import exact
from pmuplace.planning.study.results import Context, Plan, Result
from pmuplace.planning.study.settings import Settings, prepare


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparedPlan(Plan):
    """The marginal gains are over the next smaller plan, per PMU and per unit of cost that this one adds."""

    marginal_gain_per_pmu: float | None
    marginal_gain_per_cost: float | None


@dataclass(frozen=True, kw_only=True)
class Target:
    """The places in `placements` of the first plan whose worst bus, and whose mean, meets the target."""

    angle_std_deg: float
    met_at_every_bus: int | None
    met_on_average: int | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Context, Result):
    """Budgets side by side.

    Attributes:
        placements: from the smallest up. A larger one never has a smaller gain.
        common_buses: the buses that every placement takes.
        status: `optimal` if every placement is; `interrupted` if one is; else that of the first that is not.
    """

    command: str = "compare"
    placements: tuple[ComparedPlan, ...]
    common_buses: tuple[int, ...]
    target: Target | None
    status: Status
    seconds: float


@answering()
def compare(
    case: object,
    budgets: Sequence[int] | None = None,
    *,
    cost_limits: Sequence[float] | None = None,
    target_angle_std: float | None = None,
    **settings: Unpack[Settings],
) -> Comparison:
    """The best placement for each of several budgets or cost limits, under one time limit (60 s by default).

    With both, one of the two must hold a single value, which applies throughout. `target_angle_std` is
    in degrees. The other arguments are those of `place`.
    """
    allowances = _allowances(budgets, cost_limits)
    target = None if target_angle_std is None else require_deviation(target_angle_std, "The target standard deviation")
    study, options, progress = prepare(case, settings, SEVERAL_TIME_LIMIT)
    solutions, seconds = Choice(study).solve_all(allowances, options, progress)
    plans: list[ComparedPlan] = []
    for allowance, solution in zip(allowances, solutions, strict=True):
        fields = plan_fields(study, allowance, solution)
        gained = solution.value - (plans[-1].gain if plans else 0)
        added = len(solution.selected) - (len(plans[-1].buses) if plans else 0)
        earlier = (plans[-1].cost or 0) if plans else 0
        spent = 0 if fields["cost"] is None else float(exact(fields["cost"]) - exact(earlier))
        per_pmu, per_cost = (gained / more if more > 0 else None for more in (added, spent))
        plans.append(ComparedPlan(**fields, marginal_gain_per_pmu=per_pmu, marginal_gain_per_cost=per_cost))
    return Comparison(
        placements=tuple(plans),
        common_buses=tuple(bus for bus in plans[0].buses if all(bus in plan.buses for plan in plans)),
        target=None if target is None else _target(plans, target),
        status=overall_status(solutions),
        seconds=seconds,
        **study.context(options, (warning for solution in solutions for warning in solution.warnings)),
    )


def _allowances(budgets: Sequence[int] | None, cost_limits: Sequence[float] | None) -> list[Allowance]:
    counts = [None] if budgets is None else list(budgets)
    costs = [None] if cost_limits is None else list(cost_limits)
    if min(len(counts), len(costs)) != 1 or (budgets is None and cost_limits is None):
        raise InputError("Give several budgets or several cost limits. The other of the two may hold one value.")
    allowances = {Allowance(count, cost) for count in counts for cost in costs}
    return sorted(allowances, key=lambda allowance: (allowance.budget or 0, allowance.cost_limit or 0))


def _target(plans: list[ComparedPlan], degrees: float) -> Target:
    spreads = [plan.after.angle_std_deg for plan in plans]
    return Target(
        angle_std_deg=degrees,
        met_at_every_bus=next((place for place, spread in enumerate(spreads) if spread.worst <= degrees), None),
        met_on_average=next((place for place, spread in enumerate(spreads) if spread.mean <= degrees), None),
    )
