"""The fewest or cheapest PMUs that observe every bus, or the most that some can observe."""

from fractions import Fraction
from typing import Unpack

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.runtime import time_limit
from pmuplace.errors import InputError, require_count
from pmuplace.planning.certificate import OBSERVED_WEIGHT, REDUNDANCY, overall_status
from pmuplace.planning.commands.observe.record import CountedScada, Coverage, Observation
from pmuplace.planning.commands.preparing import answering, prepare
from pmuplace.planning.criteria.count_or_cost import exact_certificate
from pmuplace.planning.criteria.coverage import MostObserved
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.aims import Minimise
from pmuplace.planning.inputs.keywords import ObserveSettings
from pmuplace.planning.model.contingencies import Survival, check_survive
from pmuplace.planning.model.counted_meters import CountedMeters
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.results.errors import spreads_in
from pmuplace.planning.results.plan import cheapest_fields, effect_fields
from pmuplace.planning.results.records import Accuracy
from pmuplace.planning.rules.demand import Demand
from pmuplace.planning.rules.observability import observability_rules, unobserved
from pmuplace.planning.search.substitutes import Goal

_NONE_COUNTS = (
    "No SCADA meter adds to the rank test, so the PMUs are on their own. "
    "It counts flows and injections, in the ac model only with both P and Q at one point."
)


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
    with_scada: bool = False,
    **settings: Unpack[ObserveSettings],
) -> Observation:
    """The fewest new PMUs that observe every bus; or the cheapest, by default where the rules give costs.

    Args:
        survive: buses stay observed after the loss of any one `pmu` or any one `line`.
        budget: observe as much of the buses' weight as this many PMUs can, instead of every bus.
        most_observed: likewise, within the cost limit.
        most_redundant: of the plans that are equally good, take the one with the highest redundancy.
        with_scada: count the flows and injections that the meters in service measure. Each island still needs a PMU.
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
    meters = CountedMeters(study) if with_scada else None
    metered = meters.rank_test if meters else None
    search = MostObserved(study, Demand(needed, watched & ~needed, survival, metered), minimise, budget, cost_limit)
    with time_limit(options.time_limit) as clock:
        found = search.solve(clock, most_redundant, progress)
        seconds = clock.elapsed
    parts = found.plan.parts
    missed = unobserved(study, parts, survival, metered) & watched if partly else watched
    coverage = _coverage(study, watched, missed, found.least_missed or Fraction()) if partly else None
    redundancy = study.topology.redundancy(study.with_existing(parts))
    certificates = [found.plan.certificate, exact_certificate(REDUNDANCY, redundancy, found.most_redundancy or 0)]
    if coverage:
        certificates.append(exact_certificate(OBSERVED_WEIGHT, coverage.weight, coverage.upper_bound))
    fields = cheapest_fields(study, found.plan)
    fields["status"] = overall_status([certificate.status for certificate in certificates])
    seen = needed | (watched & ~missed)
    kept = observability_rules(study, Demand(seen, np.zeros_like(seen), survival, metered))
    goal = Goal(
        cost_limit=cost_limit,
        is_cheapest=found.plan.minimised == "cost",
        own_rules=kept,
        rules_have_losses=bool(survive),
    )
    effect = effect_fields(study, parts, goal)
    return Observation(
        **fields,
        **effect,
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
        with_scada=bool(with_scada),
        counted_scada=_counted_scada(study, meters, parts, effect["after"]) if meters else None,
        **context_fields(study, options, [parts], [_NONE_COUNTS] if meters and not metered else []),
    )


def _counted_scada(study: Study, meters: CountedMeters, parts: Ints, after: Accuracy) -> CountedScada:
    observed = study.numbers(study.siting.in_area & ~unobserved(study, parts, Survival(study), meters.rank_test))
    on_prior = {bus for spread in spreads_in(after).values() for bus in spread.unobservable_buses or ()}
    return CountedScada(
        flow_count=len(meters.flows),
        injection_count=len(meters.injections),
        unused_count=meters.unused_count,
        observed_bus_count=len(observed),
        vague_buses=tuple(bus for bus in observed if bus in on_prior),
    )


def _coverage(study: Study, watched: Flags, missed: Flags, least_missed: Fraction) -> Coverage:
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
