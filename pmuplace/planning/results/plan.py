"""The fields that describe a plan, and what is proven of it."""

from typing import TypedDict, cast

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf import CutCounts, Solution
from pmuplace.ddf.options import Status
from pmuplace.logs import Log
from pmuplace.planning.criteria.budgeted import positions
from pmuplace.planning.criteria.count_or_cost import CheapestPlan
from pmuplace.planning.criteria.scoring import AimedSolution
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.aims import AimName, Minimise
from pmuplace.planning.model.failure_costs import failure_costs
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.bad_data import checks_of
from pmuplace.planning.results.errors import aimed_errors, errors_of
from pmuplace.planning.results.reasons import with_reasons
from pmuplace.planning.results.records import Accuracy, Aim, BadData, Effect, Mandated, Site, WatchedErrors
from pmuplace.planning.results.sites import sites_of
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.search.substitutes import Goal

_log = Log(__name__)


class EffectFields(TypedDict):
    """Those of an `Effect`, but for the gain."""

    buses: tuple[int, ...]
    cost: float | None
    observed_bus_count: int
    sites: tuple[Site, ...]
    after: Accuracy
    watched: WatchedErrors
    substation_count: int | None
    mandated: Mandated | None
    bad_data: BadData | None


class ProofFields(TypedDict):
    """The further ones of a `Plan`."""

    gain: float
    upper_bound: float
    gap: float
    status: Status
    seconds: float
    nodes: int
    budget: int | None
    cost_limit: float | None
    bound: str | None
    cuts: CutCounts
    aim: Aim | None


class PlanFields(EffectFields, ProofFields):
    pass


class CheapestFields(TypedDict):
    """What a `LeastPlan` says of its count or cost."""

    count: int
    minimised: Minimise
    lower_bound: float
    gap: float
    status: Status
    nodes: int


def plan_fields(study: Study, allowance: Allowance, solution: Solution, goal: Goal | None = None) -> PlanFields:
    return {**effect_fields(study, positions(solution), goal), **proof_fields(allowance, solution)}


def effect_of(study: Study, new: Ints) -> Effect:
    return Effect(**effect_fields(study, new), gain=study.gain(new).value)


@_log.phase("Working out the errors", quiet=True)
def effect_fields(study: Study, new: Ints, goal: Goal | None = None, checks_meters: bool = False) -> EffectFields:
    """With a `goal`, the sites have their reasons. `checks_meters` asks for bad data even where none is critical."""
    siting = study.siting
    new = np.sort(new)
    placed = study.wiring.flags(new)[: study.grid.bus_count]
    lost = np.zeros(study.grid.bus_count)
    lost[placed] = _failure_costs(study, new)
    mandates = siting.reasons(placed, lost)
    deviations = study.deviations(new)
    after, watched = errors_of(study, new, deviations)
    checks = checks_of(study, new, checks_meters)
    sites = sites_of(study.grid, siting, new, study.case.basis.model == "ac", lost, mandates)
    return EffectFields(
        buses=study.numbers(new),
        cost=siting.total_cost(new),
        observed_bus_count=int(study.observed(new)[siting.in_area].sum()),
        sites=with_reasons(study, new, sites, deviations, checks, goal) if goal else sites,
        after=after,
        watched=watched,
        substation_count=siting.count(new) if study.rules.per_substation else None,
        mandated=_mandated(study, new, np.any([*mandates.values()], axis=0)) if study.rules.has_mandates else None,
        bad_data=checks.record() if checks else None,
    )


def proof_fields(allowance: Allowance, solution: Solution) -> ProofFields:
    aim = None
    if isinstance(solution, AimedSolution):
        name = cast(AimName, solution.aim.measure.name)
        aim = Aim(name=name, value=float(solution.aim.value), lower_bound=float(solution.aim.bound))
    return ProofFields(
        gain=solution.value,
        upper_bound=solution.upper_bound,
        gap=solution.gap,
        status=solution.status,
        seconds=solution.seconds,
        nodes=solution.nodes,
        budget=allowance.budget,
        cost_limit=allowance.cost_limit,
        bound=solution.bound,
        cuts=solution.cuts,
        aim=aim,
    )


def cheapest_fields(study: Study, plan: CheapestPlan) -> CheapestFields:
    certificate = plan.certificate
    return CheapestFields(
        count=study.siting.count(plan.parts),
        minimised=plan.minimised,
        lower_bound=money.as_float(plan.value) if certificate.is_proven else money.rounded_down(plan.lower_bound),
        gap=money.as_float(plan.value - plan.lower_bound),
        status=certificate.status,
        nodes=plan.nodes,
    )


def _failure_costs(study: Study, new: Ints) -> Floats:
    if len(new) and (costs := study.posterior(new).failure_costs) is not None:
        return costs
    every = np.flatnonzero(study.with_existing(new))
    return failure_costs(study.case, study.factor(new), every, study.wiring.gathered(new))


def _mandated(study: Study, new: Ints, buses: Flags) -> Mandated:
    parts = new[buses[study.wiring.home[new]]]
    gain = study.gain(parts).value
    errors = aimed_errors(study, parts)
    return Mandated(
        buses=study.numbers(parts),
        gain=gain,
        free_gain=max(study.gain(new).value - gain, 0),
        cost=study.siting.total_cost(parts),
        mean=errors.mean,
        worst=errors.worst,
        apart=errors.apart,
    )
