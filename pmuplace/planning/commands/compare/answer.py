"""The best plan for each of several budgets."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from pmuplace.ddf.constraints import NotFoundError
from pmuplace.ddf.options import SEVERAL_TIME_LIMIT
from pmuplace.ddf.runtime import Clock, time_limit
from pmuplace.errors import InputError, require_deviation
from pmuplace.planning.certificate import overall_status
from pmuplace.planning.commands.compare.record import ComparedPlan, Comparison, Fewest, Target, goes_by_cost
from pmuplace.planning.commands.preparing import answering, prepare
from pmuplace.planning.criteria.budgeted import positions
from pmuplace.planning.criteria.count_or_cost import CheapestPlan
from pmuplace.planning.criteria.error import LeastError
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.aims import AimName, check_aim
from pmuplace.planning.inputs.keywords import WatchSettings
from pmuplace.planning.model.quantities import checked_targets
from pmuplace.planning.model.study import Study
from pmuplace.planning.model.watched import TARGET_ROUNDING
from pmuplace.planning.results.alternatives import alternatives
from pmuplace.planning.results.context import context_fields, unenforced_targets
from pmuplace.planning.results.plan import PlanFields, cheapest_fields, effect_fields, plan_fields
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.rule_set import RuleSet
from pmuplace.planning.search.substitutes import Goal
from pmuplace.planning.search.wiring_lists import likely_candidates
from pmuplace.planning.search.within_budget import search_for
from pmuplace.planning.search.within_targets import TargetSearch

_TARGET_SHARE = 0.2  # of the time limit, kept for the least that meets the target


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
    if target is not None and (quantity := settings.get("quantity")) not in (None, "angle"):
        raise InputError(f"--target-angle-std is about angles, so it does not go with --quantity {quantity}. Use meet.")
    targets = checked_targets({"angle_std": target})
    study, options, progress = prepare(case, settings, SEVERAL_TIME_LIMIT, targets=targets)
    if target is not None and not study.watched.is_every_bus_alike:
        study.watched.require_some()
    search = search_for(study, aim, priced=cost_limits is not None)
    solving = options if target is None else replace(options, time_limit=options.time_limit * (1 - _TARGET_SHARE))
    solutions, seconds = search.solve_each(allowances, solving, progress)
    with time_limit(options.time_limit - seconds) as clock:
        met = None if target is None else _least_for(study, target, allowances, options.seed, clock)
        seconds += clock.elapsed
    plans: list[ComparedPlan] = []
    for allowance, solution in zip(allowances, solutions, strict=True):
        plans.append(_compared(plan_fields(study, allowance, solution), plans[-1] if plans else None))
    met = met and _with_first_to_meet(met, plans)
    featured = -1 if met is None or met.met_at_every_bus is None else met.met_at_every_bus
    goal = Goal(aim, allowances[featured].cost_limit)
    plans[featured] = replace(
        plans[featured], sites=effect_fields(study, positions(solutions[featured]), goal)["sites"]
    )
    in_turn = {allowances[featured]: solutions[featured]} | dict(zip(allowances[::-1], solutions[::-1], strict=True))
    beside = alternatives(search, aim, in_turn, options.seed)
    plans = [replace(plan, alternatives=beside.get(one, ())) for plan, one in zip(plans, allowances, strict=True)]
    warnings = [*unenforced_targets(study), *(warning for solution in solutions for warning in solution.warnings)]
    return Comparison(
        placements=tuple(plans),
        common_buses=tuple(bus for bus in plans[0].buses if all(bus in plan.buses for plan in plans)),
        target=met,
        status=overall_status([solution.status for solution in solutions]),
        seconds=seconds,
        **context_fields(study, options, map(positions, solutions), warnings),
    )


def _allowances(budgets: Sequence[int] | None, cost_limits: Sequence[float] | None) -> list[Allowance]:
    counts = [None] if budgets is None else list(budgets)
    costs = [None] if cost_limits is None else list(cost_limits)
    if min(len(counts), len(costs)) != 1 or (budgets is None and cost_limits is None):
        raise InputError("Give several budgets or several cost limits. The other of the two may hold one value.")
    allowances = {Allowance(count, cost) for count in counts for cost in costs}
    return sorted(allowances, key=lambda allowance: (allowance.budget or 0, allowance.cost_limit or 0))


def _compared(fields: PlanFields, smaller: ComparedPlan | None) -> ComparedPlan:
    gained = fields["gain"] - (smaller.gain if smaller else 0)
    added = len(fields["buses"]) - (len(smaller.buses) if smaller else 0)
    paid = (smaller.cost or 0) if smaller else 0
    spent = 0 if fields["cost"] is None else float(money.exact(fields["cost"]) - money.exact(paid))
    return ComparedPlan(
        **fields,
        marginal_gain_per_pmu=gained / added if added > 0 else None,
        marginal_gain_per_cost=gained / spent if spent > 0 else None,
    )


def _with_first_to_meet(target: Target, plans: list[ComparedPlan]) -> Target:
    errors = list(enumerate(plan.watched for plan in plans if plan.watched))
    most = target.angle_std_deg * (1 + TARGET_ROUNDING)
    return replace(
        target,
        met_at_every_bus=next((place for place, own in errors if own.worst <= most), None),
        met_on_average=next((place for place, own in errors if own.mean <= most), None),
    )


def _least_for(study: Study, degrees: float, allowances: list[Allowance], seed: int, clock: Clock) -> Target:
    """Without yet naming any of the compared plans."""
    target = Target(angle_std_deg=degrees, met_at_every_bus=None, met_on_average=None)
    if not len(study.watched.aimed):
        return replace(target, obstacle="No angle is watched.")
    by_cost = goes_by_cost(allowances)
    cost_limit = None if by_cost else allowances[0].cost_limit
    try:
        plan = TargetSearch(study, None, "cost" if by_cost else "count", cost_limit, seed).least(clock.share(0.8))
        target = replace(target, fewest=_fewest(study, plan))
    except NotFoundError:
        target = replace(target, obstacle="The least that meets it was not found in time.")
    except InputError as error:
        target = replace(target, obstacle=str(error))
    if by_cost or cost_limit is not None:
        return target
    search = LeastError(RuleSet(study), "mean", likely_candidates(study, priced=False))
    return replace(target, count_for_average=search.quick_count(degrees, seed, Clock(3)))


def _fewest(study: Study, plan: CheapestPlan) -> Fewest:
    fields = cheapest_fields(study, plan)
    return Fewest(
        minimised=plan.minimised,
        buses=study.numbers(plan.parts),
        count=fields["count"],
        cost=study.siting.total_cost(plan.parts),
        lower_bound=fields["lower_bound"],
        status=fields["status"],
    )
