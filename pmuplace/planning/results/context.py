"""The fields that say what an answer rests on."""

import math
from collections.abc import Iterable
from typing import TypedDict

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf import Options
from pmuplace.errors import brief_list
from pmuplace.logs import Log
from pmuplace.planning.inputs.modelling import WeakPrior
from pmuplace.planning.inputs.source import Source
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.errors import errors_of, spreads_in, with_gaps
from pmuplace.planning.results.records import Accuracy, Assumptions, Branches, Network, WatchedErrors, versions
from pmuplace.sensing.sigmas import in_effect, overruling_tve

_log = Log(__name__)
_ROUNDING_WARNING = (
    "Some readings are so precise that rounding limits the standard deviations and losses shown. Check the sigmas."
)


class ContextFields(TypedDict):
    candidate_count: int
    before: Accuracy
    watched_before: WatchedErrors
    assumptions: Assumptions
    options: Options
    input: Source
    versions: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    network: Network


@_log.phase("Recording the study", quiet=True)
def context_fields(
    study: Study, options: Options, plans: Iterable[Ints], warnings: Iterable[str] = ()
) -> ContextFields:
    """`plans` are the parts of each one that the result shows, and `warnings` those of the search."""
    nothing = np.empty(0, int)
    before, watched_before = errors_of(study, nothing, study.deviations(nothing))
    every = [*study.warnings, *_unobservable_warnings(before, study.case.basis.weak_prior), *warnings]
    if any(study.gain(parts).is_rough for parts in plans):
        every.append(_ROUNDING_WARNING)
    return ContextFields(
        candidate_count=study.siting.count(np.flatnonzero(study.siting.eligible)),
        before=before,
        watched_before=watched_before,
        assumptions=assumptions_of(study),
        options=options,
        input=source_of_grid(study),
        versions=versions(),
        notes=study.grid.notes,
        warnings=tuple(dict.fromkeys(every)),
        network=_network(study),
    )


def source_of_grid(study: Study) -> Source:
    return Source(name=study.grid.name, sha256=study.grid.sha256, in_memory=study.grid.in_memory)


def assumptions_of(study: Study) -> Assumptions:
    siting = study.siting
    watched = study.watched
    basis = study.case.basis
    return Assumptions(
        model=basis.model,
        sigmas=in_effect(basis.sigmas, siting.device.pmu_tve),
        device=siting.device,
        rules=siting.rules,
        site_table=siting.table_source,
        existing_buses=study.numbers(siting.existing),
        required_buses=study.numbers(siting.listed),
        excluded_buses=study.numbers(siting.excluded),
        power_unit_mva=basis.power_unit_mva,
        reference_buses=tuple(study.grid.numbers[study.grid.references].tolist()),
        linearised_at=basis.linearised_at,
        operating_point=basis.operating_point,
        scada=basis.scada,
        scada_table=basis.scada_table,
        scada_meter_count=basis.scada_meter_count,
        weak_prior=basis.weak_prior,
        watch=watched.watch,
        pair_table=watched.pair_table,
        watched_count=None if watched.is_every_bus_alike else len(watched.group("angle")),
        own_target_count=watched.own_target_count,
        own_tve_count=siting.own_tve_count,
        given_sigmas=() if np.isnan(siting.tve).all() else overruling_tve(basis.sigmas),
        substation_source=siting.substation_source,
        fixed_wiring=siting.has_fixed_wiring,
        observable_count=None if study.to_observe.all() else int(study.to_observe.sum()),
        seen_count=int((siting.seen > 0).sum()),
        flow_table=watched.flow_table,
        territory=siting.territory,
        realistic=basis.realistic,
        leading_quantity=watched.leading,
    )


def unenforced_targets(study: Study) -> list[str]:
    """A warning, for the commands that only show who misses a target."""
    if not study.watched.own_target_count:
        return []
    return ["The tables' own targets are checked here, not enforced: only place and meet keep them."]


def _unobservable_warnings(before: Accuracy, prior: WeakPrior | None) -> list[str]:
    """Of the unobservable buses that have no weak prior, as a free reference's prior stands in for it."""
    buses = {bus for spread in spreads_in(before).values() for bus in spread.unobservable_buses or ()}
    if not (further := sorted(buses.difference(prior.buses if prior else ()))):
        return []
    return [
        f"The meters in service leave {len(further):,}{' more' if prior else ''} of the buses unobservable: "
        f"{brief_list(further, 20)}. Only the prior on the common angle bounds their errors."
    ]


def _network(study: Study) -> Network:
    grid = study.grid
    drawn = study.siting.coordinates
    return Network(
        numbers=tuple(grid.numbers.tolist()),
        names=grid.names,
        kv=tuple(kv or None for kv in grid.kv.tolist()),
        links=tuple((first, second) for first, second in grid.numbers[grid.links()].tolist()),
        coordinates=tuple(None if math.isnan(x) else (x, y) for x, y in drawn.points.tolist()) if drawn else None,
        coordinate_kind=drawn.kind if drawn else None,
        branches=_branches(study),
        area_buses=study.numbers(study.siting.in_area) if study.siting.territory.area else None,
    )


def _branches(study: Study) -> Branches:
    branches = study.watched.branches
    from_bus, to_bus = study.grid.numbers[branches.ends].T.astype(object)
    to_bus[branches.ends[:, 0] == branches.ends[:, 1]] = None
    return Branches(
        from_bus=tuple(from_bus.tolist()),
        to_bus=tuple(to_bus.tolist()),
        circuit=tuple(map(branches.circuits.get, range(len(branches)))),
        rating_mva=with_gaps(branches.rating_mva),
        watched={
            kind.name: tuple(np.unique(quantity.branch[quantity.weights > 0]).tolist())
            for kind, quantity in study.watched.quantities.items()
            if quantity.branch is not None and not quantity.weights.all()
        },
    )
