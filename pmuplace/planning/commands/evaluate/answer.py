"""A given placement, scored against the best of its size."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Unpack

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf import Options, Solution
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError
from pmuplace.ddf.runtime import Clock, interrupted, time_limit
from pmuplace.ddf.status import why_stopped
from pmuplace.errors import require_count
from pmuplace.planning.certificate import Scope
from pmuplace.planning.commands.evaluate.record import Evaluation, PmuFailure
from pmuplace.planning.commands.evaluate.redundancy import WEAKEST_LISTED, by_redundancy
from pmuplace.planning.commands.evaluate.simulation import simulated
from pmuplace.planning.commands.evaluate.survival import tested
from pmuplace.planning.commands.preparing import answering, prepare, targets_apart
from pmuplace.planning.criteria.budgeted import BudgetedSearch, positions
from pmuplace.planning.criteria.scoring import AimedSolution, error_certificate, scored_against, with_aim
from pmuplace.planning.inputs.aims import AimName, check_aim
from pmuplace.planning.inputs.keywords import WatchSettings
from pmuplace.planning.inputs.losses import Losses
from pmuplace.planning.inputs.rules import bus_numbers
from pmuplace.planning.model.contingencies import Survival, check_survive
from pmuplace.planning.model.quantities.meter import CRITICAL_REDUNDANCY
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.context import context_fields, unenforced_targets
from pmuplace.planning.results.losses import loss_fields
from pmuplace.planning.results.plan import effect_fields, plan_fields, proof_fields
from pmuplace.planning.results.records import Plan, Site
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.engine_form import broken_by
from pmuplace.planning.rules.locations import status_rules
from pmuplace.planning.rules.rule_set import standing_rules
from pmuplace.planning.search.substitutes import Goal
from pmuplace.planning.search.within_budget import search_for

_WIRING_SHARE = 0.2  # of the time limit, for wiring the given PMUs


@answering()
def evaluate(
    case: object,
    at: Sequence[int],
    *,
    simulate: int | None = None,
    aim: AimName = "information",
    cost_limit: float | None = None,
    angle_std: float | None = None,
    magnitude_std: float | None = None,
    flow_std: float | None = None,
    loading_std: float | None = None,
    bad_data: float | None = None,
    survive: str | None = None,
    skip_islanding: bool = False,
    contingencies: str | os.PathLike[str] | None = None,
    **settings: Unpack[WatchSettings],
) -> Evaluation:
    """Scores new PMUs `at` these buses against the best placement of the same size, or within `cost_limit`.

    `simulate` is a number of state estimations to run on noisy measurements. The other arguments are those of
    `place`, but the targets and the losses are a test of this plan, and do not bind its rival.
    """
    runs = None if simulate is None else require_count(simulate, "The number of simulated runs", least=1)
    targets, others = targets_apart(
        settings,
        angle_std=angle_std,
        magnitude_std=magnitude_std,
        flow_std=flow_std,
        loading_std=loading_std,
        bad_data=bad_data,
    )
    check_aim(aim, others)
    check_survive(survive)
    losses = Losses(survive, skip_islanding, contingencies)
    within_money = None if cost_limit is None else Allowance(None, cost_limit)
    study, options, progress = prepare(case, others, targets=targets)
    study.watched.require_targeted()
    survival = Survival.of(study, losses)
    rules = [*status_rules(study), *standing_rules(study, cost_limit)]
    new = _equipped(study, aim, study.new_pmus(bus_numbers(at, "at"), "buses to evaluate"), options)
    searching = replace(options, time_limit=options.time_limit * (1 - _WIRING_SHARE * study.wiring.has_choices))
    allowance = within_money or Allowance(study.siting.count(new))
    search = search_for(study, aim, priced=cost_limit is not None)
    broken = broken_by(rules, study.wiring.flags(new))
    gain = study.gain(new)
    effect = effect_fields(study, new, Goal(aim, cost_limit), checks_meters=True)
    ranked = by_redundancy(study, new)
    warnings = [*unenforced_targets(study), *survival.warnings]
    loss_test = tested(study, new, survival)
    if losses and not loss_test:
        warnings.append("None of the losses takes anything from this plan, so there was nothing to test.")
    selected = tuple(new.tolist())
    aimed = 0.0 if aim == "information" else study.error(aim, new)
    best = None
    search.prepare()
    with time_limit(searching.time_limit) as clock:
        simulation = None if runs is None else simulated(study, new, runs, options.seed, Clock(overtime=1))
        if simulation and simulation.runs != runs:
            warnings.append(f"The simulation was stopped after {simulation.runs:,} of {runs:,} runs.")
        try:
            best = search.solve(allowance, searching, progress, selected)
        except (NothingAllowedError, NotFoundError) as failure:
            own = _without_rival(
                search, allowance, selected, gain.value, isinstance(failure, NothingAllowedError), clock
            )
            rivals = "within the cost limit" if within_money else "of this size"
            warnings.append(f"There is no best placement {rivals} to compare with. {failure}")
        else:
            if broken:
                own = _forbidden(best, selected, gain.value)
            else:
                own = scored_against(best, selected, gain.value, gain.error, aimed)
    if aim != "information" and (broken or not best):
        bound = float(best.aim.bound) if isinstance(best, AimedSolution) else 0.0
        own = with_aim(own, replace(error_certificate(aim, aimed, bound, own.status), scope=Scope(allowed=False)))
    if broken:
        warnings.insert(0, f"The given placement is not allowed. It breaks these rules: {'; '.join(broken)}.")
    return Evaluation(
        **effect,
        **proof_fields(allowance, own),
        best=Plan(**plan_fields(study, allowance, best)) if best else None,
        losses=_failures(study, new, effect["sites"]),
        critical_measurements=tuple(one for one in ranked if one.redundancy < CRITICAL_REDUNDANCY),
        weakest_measurements=tuple(ranked[:WEAKEST_LISTED]),
        simulation=simulation,
        survival=loss_test,
        **loss_fields(losses, survival),
        angle_std=targets.get("angle_std"),
        magnitude_std=targets.get("magnitude_std"),
        flow_std=targets.get("flow_std"),
        loading_std=targets.get("loading_std"),
        allowed=not broken,
        broken_rules=tuple(broken),
        **context_fields(study, options, [new, positions(best)] if best else [new], [*warnings, *own.warnings]),
    )


def _equipped(study: Study, aim: AimName, buses: Ints, options: Options) -> Ints:
    """With the rest of their substations, where whole ones are equipped; and with the best wiring found, if asked."""
    siting = study.siting
    wiring = study.wiring
    placed = siting.with_their_groups(wiring.flags(buses)[: wiring.bus_count])
    parts = placed[wiring.home]
    if parts[wiring.bus_count :].any():
        search = search_for(study, aim, open_=parts & siting.eligible[wiring.home])
        briefly = replace(options, time_limit=_WIRING_SHARE * options.time_limit)
        # A placement that no wiring makes allowed keeps the fixed one.
        with suppress(NothingAllowedError, NotFoundError):
            found = positions(search.best(Allowance(siting.count(parts)), briefly))
            if np.array_equal(wiring.buses(found), np.flatnonzero(placed)):
                return found
    return np.flatnonzero(parts & wiring.usual)


def _forbidden(best: Solution, selected: tuple[int, ...], gain: float) -> Solution:
    bound = max(best.upper_bound, gain)
    stopped = best.status in ("time_limit", "interrupted")
    status = best.status if stopped else "heuristic"
    return replace(best, selected=selected, value=gain, upper_bound=bound, gap=bound - gain, status=status)


def _without_rival(
    search: BudgetedSearch,
    allowance: Allowance,
    selected: tuple[int, ...],
    gain: float,
    none_exists: bool,
    clock: Clock,
) -> Solution:
    bound = gain if none_exists else max(gain, search.quick_bound(allowance.budget))
    status = why_stopped(
        interrupted=interrupted() and not none_exists, proving=not none_exists, gap_reached=False, out_of_time=True
    )
    return Solution(
        selected=selected,
        value=gain,
        upper_bound=bound,
        gap=bound - gain,
        status=status,
        seconds=clock.elapsed,
        nodes=0,
    )


def _failures(study: Study, new: Ints, sites: tuple[Site, ...]) -> tuple[PmuFailure, ...]:
    pmus = study.with_existing(new)
    observed = study.observed(new) & study.siting.in_area
    test = study.rank_test
    lost = (test.unobserved_without(study.grid.positions[site.bus], pmus) for site in sites)
    return tuple(
        PmuFailure(bus=site.bus, gain=site.gain_lost, unobserved_buses=study.numbers(buses[observed[buses]]))
        for site, buses in zip(sites, lost, strict=True)
    )
