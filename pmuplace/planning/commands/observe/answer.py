"""The fewest or cheapest PMUs that observe every bus, or the most that some can observe."""

from fractions import Fraction
from typing import Unpack

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.runtime import time_limit
from pmuplace.errors import InputError, require_count
from pmuplace.planning.certificate import OBSERVED_WEIGHT, REDUNDANCY, overall_status
from pmuplace.planning.commands.observe.record import Coverage, Observation
from pmuplace.planning.commands.preparing import answering, prepare
from pmuplace.planning.criteria.count_or_cost import exact_certificate
from pmuplace.planning.criteria.coverage import MostObserved
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.aims import Minimise
from pmuplace.planning.inputs.keywords import ObserveSettings
from pmuplace.planning.model.contingencies import Survival, check_survive
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.results.plan import cheapest_fields, effect_fields
from pmuplace.planning.rules.demand import Demand
from pmuplace.planning.rules.observability import observability_rules, unobserved
from pmuplace.planning.search.substitutes import Goal


@answering()
def observe(
    case: object,
    *,
    survive: str | None = None,
    minimise: Minimise | None = None,
    cost_limit: float | None = None,
    budget: int | None = None,
    most_observed: bool = False,
    most_redundant: bool = False,
    **settings: Unpack[ObserveSettings],
) -> Observation:
    """The fewest new PMUs that observe every bus; or the cheapest, by default where the rules give costs.

    Args:
        survive: buses stay observed after the loss of any one `pmu` or any one `line`.
        budget: observe as much of the buses' weight as this many PMUs can, instead of every bus.
        most_observed: likewise, within the cost limit.
        most_redundant: of the plans that are equally good, take the one with the highest redundancy.
        settings: those of `place` but `pairs` and `flows`; of the search's, only the time limit and `progress` apply.
    """
    if foreign := {"pairs", "flows"} & set(settings):
        raise TypeError(f"observe() got an unexpected keyword argument '{min(foreign)}'")
    check_survive(survive)
    budget = None if budget is None else require_count(budget, "The budget")
    if most_observed and budget is None and cost_limit is None:
        raise InputError("To observe the most that a limit allows, give a cost limit or a budget.")
    study, options, progress = prepare(case, settings, targets={})
    partly = bool(most_observed) or budget is not None
    siting = study.siting
    watched = (study.grid.kv >= (study.watched.watch.watch_kv or 0)) & (siting.weight > 0) & partly
    if not (watched if partly else study.to_observe).any():
        raise InputError(
            f"No bus of {study.grid.name} is to be observed. Check the site table and the watched voltage."
        )
    needed = siting.seen > 0 if partly else study.to_observe
    survival = Survival(study, survive)
    search = MostObserved(study, Demand(needed, watched & ~needed, survival), minimise, budget, cost_limit)
    with time_limit(options.time_limit) as clock:
        found = search.solve(clock, most_redundant, progress)
        seconds = clock.elapsed
    parts = found.plan.parts
    coverage = _coverage(study, parts, watched, survival, found.least_missed or Fraction()) if partly else None
    redundancy = study.topology.redundancy(study.with_existing(parts))
    certificates = [found.plan.certificate, exact_certificate(REDUNDANCY, redundancy, found.most_redundancy or 0)]
    if coverage:
        certificates.append(exact_certificate(OBSERVED_WEIGHT, coverage.weight, coverage.upper_bound))
    fields = cheapest_fields(study, found.plan)
    fields["status"] = overall_status([certificate.status for certificate in certificates])
    seen = needed | (watched & ~unobserved(study, parts, survival)) if partly else needed
    kept = observability_rules(study, Demand(seen, np.zeros_like(seen), survival))
    goal = Goal(cost_limit=cost_limit, is_cheapest=found.plan.minimised == "cost", own_rules=kept)
    return Observation(
        **fields,
        **effect_fields(study, parts, goal),
        gain=study.gain(parts).value,
        seconds=seconds,
        survive=survive,
        cost_limit=cost_limit,
        budget=budget,
        most_observed=bool(most_observed),
        coverage=coverage,
        most_redundant=bool(most_redundant),
        redundancy=redundancy,
        redundancy_bound=found.most_redundancy,
        **context_fields(study, options, [parts]),
    )


def _coverage(study: Study, parts: Ints, watched: Flags, survival: Survival, least_missed: Fraction) -> Coverage:
    missed = unobserved(study, parts, survival) & watched
    whole, lost = (
        sum(map(money.exact, study.siting.weight[buses].tolist()), Fraction()) for buses in (watched, missed)
    )
    weight = float(whole - lost)
    bound = float(whole - least_missed)
    return Coverage(
        weight=weight,
        upper_bound=weight if least_missed >= lost else max(bound, float(np.nextafter(weight, np.inf))),
        total_weight=float(whole),
        bus_count=int(watched.sum()),
        missed_buses=study.numbers(missed),
    )
