"""The classic question: the fewest or cheapest PMUs that observe every bus, or the most that some can observe."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Unpack

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.runtime import interrupted, time_limit
from pmuplace.errors import InputError, require_choice, require_count
from pmuplace.planning.choosing.covering import Covered, Minimise
from pmuplace.planning.choosing.observability import Demand, Survive, unobserved
from pmuplace.planning.choosing.observing import Observing
from pmuplace.planning.study import money
from pmuplace.planning.study.model import Study, answering
from pmuplace.planning.study.results import Context, GridResult
from pmuplace.planning.study.settings import ObserveSettings, prepare
from pmuplace.planning.study.watched import CommonTargets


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


@dataclass(frozen=True, kw_only=True, repr=False)
class Observation(Context, Covered, GridResult):
    """New PMUs that observe the buses. A rank test has confirmed it, for every outage asked for.

    `status` is `optimal` only where the coverage and the redundancy are proven too, if they were asked for.

    Attributes:
        coverage: under a `budget` or with `most_observed`. The count or cost is then the least that observes as much.
        redundancy: over all PMUs, existing ones included, the sum of their own bus and their distinct wired neighbours.
        redundancy_bound: with `most_redundant`: no placement that is as good otherwise has more.
    """

    command: str = "observe"
    budget: int | None = None
    most_observed: bool = False
    coverage: Coverage | None = None
    most_redundant: bool = False
    redundancy: int | None = None
    redundancy_bound: int | None = None


@answering()
def observe(
    case: object,
    *,
    survive: Survive | None = None,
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
        settings: those of `place` but `pairs`; of the search's, only the time limit and `progress` apply.
    """
    if "pairs" in settings:
        raise TypeError("observe() got an unexpected keyword argument 'pairs'")
    if survive is not None:
        require_choice(survive, ("pmu", "line"), "outage to survive")
    budget = None if budget is None else require_count(budget, "The budget")
    if most_observed and budget is None and cost_limit is None:
        raise InputError("To observe the most that a limit allows, give a cost limit or a budget.")
    study, options, progress = prepare(case, settings, targets=CommonTargets())
    partly, siting = bool(most_observed) or budget is not None, study.siting
    watched = (study.grid.kv >= (study.assumptions.watch.watch_kv or 0)) & (siting.weight > 0) & partly
    if not (watched if partly else study.to_observe).any():
        raise InputError(
            f"No bus of {study.grid.name} is to be observed. Check the site table and the watched voltage."
        )
    needed = siting.seen > 0 if partly else study.to_observe
    observing = Observing(study, Demand(needed, watched & ~needed, survive), minimise, budget, cost_limit)
    with time_limit(options.time_limit) as clock:
        found, seconds = observing.solve(clock, most_redundant, progress), clock.elapsed
    parts, fields = found.cover.parts, found.cover.fields(study)
    coverage = _coverage(study, parts, watched, survive, found.least_missed or Fraction()) if partly else None
    redundancy = study.topology.redundancy(study.with_existing(parts))
    if (coverage and coverage.weight < coverage.upper_bound) or redundancy < (found.most_redundancy or 0):
        fields["status"] = "interrupted" if interrupted() else "time_limit"
    return Observation(
        **fields,
        **study.effect(parts),
        gain=study.gain(parts),
        seconds=seconds,
        survive=survive,
        cost_limit=cost_limit,
        budget=budget,
        most_observed=bool(most_observed),
        coverage=coverage,
        most_redundant=bool(most_redundant),
        redundancy=redundancy,
        redundancy_bound=found.most_redundancy,
        **study.context(options),
    )


def _coverage(study: Study, parts: Ints, watched: Flags, survive: Survive | None, least_missed: Fraction) -> Coverage:
    missed = unobserved(study, parts, survive) & watched
    whole, lost = (
        sum(map(money.exact, study.siting.weight[buses].tolist()), Fraction()) for buses in (watched, missed)
    )
    weight, bound = float(whole - lost), float(whole - least_missed)
    return Coverage(
        weight=weight,
        upper_bound=weight if least_missed >= lost else max(bound, float(np.nextafter(weight, np.inf))),
        total_weight=float(whole),
        bus_count=int(watched.sum()),
        missed_buses=study.numbers(missed),
    )
