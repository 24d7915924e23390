"""What would another budget buy?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

from pmuplace.ddf.constraints import NotFoundError
from pmuplace.ddf.options import SEVERAL_TIME_LIMIT, Status
from pmuplace.ddf.runtime import Clock, time_limit
from pmuplace.errors import InputError, require_deviation
from pmuplace.planning.choosing.aiming import AimedChoice, check_aim
from pmuplace.planning.choosing.alternatives import alternatives
from pmuplace.planning.choosing.choice import Allowance
from pmuplace.planning.choosing.covering import Minimise
from pmuplace.planning.choosing.meeting import Meeting
from pmuplace.planning.choosing.plans import overall_status, plan_fields, unenforced_targets
from pmuplace.planning.choosing.rewiring import choice_for, likely_candidates
from pmuplace.planning.study.model import Study, answering
from pmuplace.planning.study.money import exact
from pmuplace.planning.study.results import AimName, Context, GridResult, Plan
from pmuplace.planning.study.settings import WatchSettings, prepare
from pmuplace.planning.study.watched import CommonTargets

_TARGET_SHARE = 0.2  # of the time limit, kept for the least that meets the target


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


@answering()
def compare(
    case: object,
    budgets: Sequence[int] | None = None,
    *,
    cost_limits: Sequence[float] | None = None,
    target_angle_std: float | None = None,
    aim: AimName = "information",
    **settings: Unpack[WatchSettings],
) -> Comparison:
    """The best placement for each of several budgets or cost limits, under one time limit (60 s by default).

    With both, one of the two must hold a single value, which applies throughout. `target_angle_std` is
    in degrees. The other arguments are those of `place`.
    """
    allowances = _allowances(budgets, cost_limits)
    target = None if target_angle_std is None else require_deviation(target_angle_std, "The target standard deviation")
    check_aim(aim, settings)
    study, options, progress = prepare(case, settings, SEVERAL_TIME_LIMIT, targets=CommonTargets(target))
    if target is not None and not study.watched.is_every_bus_alike:
        study.watched.require_some()
    choice = choice_for(study, aim, priced=cost_limits is not None)
    solving = replace(options, time_limit=options.time_limit * (1 - _TARGET_SHARE * (target is not None)))
    solutions, seconds = choice.solve_all(allowances, solving, progress)
    with time_limit(options.time_limit - seconds) as clock:
        truth = {} if target is None else _least_for(study, target, allowances, options.seed, clock)
        seconds += clock.elapsed
    plans: list[ComparedPlan] = []
    for allowance, solution in zip(allowances, solutions, strict=True):
        fields = plan_fields(study, allowance, solution)
        gained = solution.value - (plans[-1].gain if plans else 0)
        added = len(fields["buses"]) - (len(plans[-1].buses) if plans else 0)
        earlier = (plans[-1].cost or 0) if plans else 0
        spent = 0 if fields["cost"] is None else float(exact(fields["cost"]) - exact(earlier))
        per_pmu, per_cost = (gained / more if more > 0 else None for more in (added, spent))
        plans.append(ComparedPlan(**fields, marginal_gain_per_pmu=per_pmu, marginal_gain_per_cost=per_cost))
    met = None if target is None else Target(angle_std_deg=target, **_first_to_meet(plans, target), **truth)
    featured = -1 if met is None or met.met_at_every_bus is None else met.met_at_every_bus
    solved = {allowances[featured]: solutions[featured]} | dict(zip(allowances[::-1], solutions[::-1], strict=True))
    beside = alternatives(choice, aim, solved, options.seed)
    plans = [replace(plan, alternatives=beside.get(one, ())) for plan, one in zip(plans, allowances, strict=True)]
    warnings = [*unenforced_targets(study), *(warning for solution in solutions for warning in solution.warnings)]
    return Comparison(
        placements=tuple(plans),
        common_buses=tuple(bus for bus in plans[0].buses if all(bus in plan.buses for plan in plans)),
        target=met,
        status=overall_status(solutions),
        seconds=seconds,
        **study.context(options, warnings),
    )


def _allowances(budgets: Sequence[int] | None, cost_limits: Sequence[float] | None) -> list[Allowance]:
    counts = [None] if budgets is None else list(budgets)
    costs = [None] if cost_limits is None else list(cost_limits)
    if min(len(counts), len(costs)) != 1 or (budgets is None and cost_limits is None):
        raise InputError("Give several budgets or several cost limits. The other of the two may hold one value.")
    allowances = {Allowance(count, cost) for count in counts for cost in costs}
    return sorted(allowances, key=lambda allowance: (allowance.budget or 0, allowance.cost_limit or 0))


def goes_by_cost(steps: Sequence[Allowance | Plan]) -> bool:
    """Whether a comparison is of cost limits, and not of budgets."""
    return len({step.cost_limit for step in steps}) > 1 or steps[0].budget is None


def _first_to_meet(plans: list[ComparedPlan], degrees: float) -> dict[str, Any]:
    errors = list(enumerate(plan.watched for plan in plans if plan.watched))
    return {
        "met_at_every_bus": next((place for place, own in errors if own.worst <= degrees), None),
        "met_on_average": next((place for place, own in errors if own.mean <= degrees), None),
    }


def _least_for(study: Study, degrees: float, allowances: list[Allowance], seed: int, clock: Clock) -> dict[str, Any]:
    """The rest of a `Target`."""
    if not len(study.watched.aimed):
        return {"obstacle": "No angle is watched."}
    by_cost = goes_by_cost(allowances)
    found: dict[str, Any] = {}
    try:
        meeting = Meeting(study, None, "cost" if by_cost else "count", None if by_cost else allowances[0].cost_limit)
        cover = meeting.least(clock.share(0.8), seed)
        shown = {name: value for name, value in cover.fields(study).items() if name not in ("gap", "nodes")}
        found["fewest"] = Fewest(**shown, buses=study.numbers(cover.parts), cost=study.siting.total_cost(cover.parts))
    except NotFoundError:
        found["obstacle"] = "The least that meets it was not found in time."
    except InputError as error:
        found["obstacle"] = str(error)
    if not by_cost and allowances[0].cost_limit is None:
        choice = AimedChoice(study, "mean", likely_candidates(study, priced=False))
        found["count_for_average"] = choice.quick_count(degrees, seed, Clock(3))
    return found
