"""The standard deviations of a plan, as a result records them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.planning.inputs.watch import QUANTITY_NAMES
from pmuplace.planning.model.quantities import quantity_kinds
from pmuplace.planning.model.quantity import Quantity, QuantityKind
from pmuplace.planning.model.study import Study
from pmuplace.planning.model.watched import Group
from pmuplace.planning.results.records import (
    Accuracy,
    Apart,
    BranchName,
    BranchSpread,
    Errors,
    InterfaceError,
    MeterName,
    PairError,
    QuantityErrors,
    Spread,
    WatchedErrors,
)


def errors_of(study: Study, new: Ints, deviations: Floats) -> tuple[Accuracy, WatchedErrors]:
    """They also say what stays unobservable, which takes another factorisation."""
    unobservable = study.unobservable(new)
    return accuracy_of(study, deviations, unobservable), _watched_errors(study, deviations, unobservable)


def aimed_errors(study: Study, new: Ints) -> QuantityErrors:
    """Those alone that aims are about."""
    deviations = study.watched.deviations(study.factor(new), only_aimed=True)
    return _errors_in(study, study.watched.aimed_at, deviations, study.unobservable(new))


def accuracy_of(study: Study, deviations: Floats, unobservable: Flags | None = None) -> Accuracy:
    """Both are by watched entry."""
    by_bus = {}
    by_branch = {}
    for kind, quantity in study.watched.quantities.items():
        span = study.watched.spans[kind.name]
        own = deviations[span], None if unobservable is None else unobservable[span]
        if kind.field:
            by_bus[kind.name] = _spread(study, quantity, *own)
        elif kind.branch_field:
            by_branch[kind.name] = _branch_spread(study, quantity, *own)
    return Accuracy(
        angle_std_deg=by_bus["angle"],
        magnitude_std_pu=by_bus.get("magnitude"),
        flow_std_mw=by_branch.get("flow"),
        loading_std_percent=by_branch.get("loading"),
    )


def spreads_in(accuracy: Accuracy) -> dict[QuantityKind, Spread]:
    spreads = {kind: getattr(accuracy, kind.field) for kind in quantity_kinds() if kind.field}
    return {kind: spread for kind, spread in spreads.items() if spread}


def branch_spreads_in(accuracy: Accuracy) -> dict[QuantityKind, BranchSpread]:
    spreads = {kind: getattr(accuracy, kind.branch_field) for kind in quantity_kinds() if kind.branch_field}
    return {kind: spread for kind, spread in spreads.items() if spread}


def errors_apart(deviations: Floats, weights: Floats, before: Flags, now: Flags) -> Apart:
    """The flags mark what is unobservable. What has no weight is left out."""

    def over(picked: Flags) -> Errors | None:
        if not (picked := picked & (weights > 0)).any():
            return None
        mean = np.average(deviations[picked], weights=weights[picked])
        return Errors(count=int(picked.sum()), mean=float(mean), worst=float(deviations[picked].max()))

    return Apart(
        observable_before=over(~before),
        newly_observable=over(before & ~now),
        unobservable_count=int((now & (weights > 0)).sum()),
    )


def _spread(study: Study, quantity: Quantity, deviations: Floats, unobservable: Flags | None) -> Spread:
    in_area = study.siting.in_area[quantity.places[:, 0]]
    numbers = study.grid.numbers[quantity.places[in_area, 0]]
    own = deviations[in_area]
    spread = Spread(
        mean=float(own.sum() / max(len(own) - quantity.known_count, 1)),
        worst=float(own.max()),
        worst_bus=int(numbers[own.argmax()]),
        by_bus=tuple(deviations.tolist()),
    )
    if unobservable is None:
        return spread
    return replace(
        spread,
        unobservable_buses=tuple(sorted(numbers[unobservable[in_area]].tolist())),
        worst_observable=float(own[~unobservable[in_area]].max(initial=0)),
    )


def _branch_spread(
    study: Study, quantity: Quantity, deviations: Floats, unobservable: Flags | None
) -> BranchSpread | None:
    assert quantity.branch is not None
    branches = study.watched.branches
    by_branch = np.full(len(branches), np.nan)
    by_branch[quantity.branch[:: quantity.sides]] = deviations.reshape(-1, quantity.sides).max(axis=1)
    if not len(counted := np.flatnonzero(branches.at(study.siting.in_area) & ~np.isnan(by_branch))):
        return None
    own = by_branch[counted]
    spread = BranchSpread(
        mean=float(own.mean()),
        worst=float(own.max()),
        worst_branch=_branch_name(study, branches.terminal[counted[own.argmax()]]),
        by_branch=with_gaps(by_branch),
    )
    if unobservable is None:
        return spread
    is_blind = np.isin(counted, quantity.branch[unobservable])
    return replace(
        spread,
        unobservable_branches=tuple(counted[is_blind].tolist()),
        worst_observable=float(own[~is_blind].max(initial=0)),
    )


def with_gaps(values: Floats) -> tuple[float | None, ...]:
    """None in place of NaN."""
    cells = values.astype(object)
    cells[np.isnan(values)] = None
    return tuple(cells.tolist())


def _branch_name(study: Study, terminal: int) -> BranchName:
    from_bus, to_bus, circuit = study.watched.branches.seen_from(int(terminal))
    return BranchName(from_bus=from_bus, to_bus=to_bus, circuit=circuit)


def _watched_errors(study: Study, deviations: Floats, unobservable: Flags | None) -> WatchedErrors:
    watched = study.watched
    missed = watched.missed(deviations)
    buses: set[int] = set()
    branches: set[int] = set()
    for kind, quantity in watched.quantities.items():
        own = missed[watched.spans[kind.name]]
        if kind.field:
            buses.update(study.grid.numbers[quantity.places[own, 0]].tolist())
        elif quantity.branch is not None:
            branches.update(quantity.branch[own].tolist())
    groups = {name: _errors_in(study, name, deviations, unobservable) for name in (*QUANTITY_NAMES, watched.aimed_at)}
    aimed = groups[watched.aimed_at]
    return WatchedErrors(
        mean=aimed.mean,
        worst=aimed.worst,
        missed_buses=tuple(sorted(buses)),
        pairs=tuple(_pairs(study, deviations, missed, unobservable)),
        apart=aimed.apart,
        met_by_prior_count=0 if unobservable is None else int((unobservable & (deviations <= watched.targets)).sum()),
        quantities={name: errors for name, errors in groups.items() if errors.count},
        interfaces=tuple(_interfaces(study, deviations, missed, unobservable)),
        missed_branches=tuple(_branch_name(study, watched.branches.terminal[branch]) for branch in sorted(branches)),
        missed_meters=tuple(_meters(study, np.flatnonzero(missed[watched.spans.get("meter", slice(0))]))),
    )


def _errors_in(study: Study, name: str, deviations: Floats, unobservable: Flags | None) -> QuantityErrors:
    group = study.watched.group(name)
    apart = None
    if unobservable is not None and study.unobservable_before is not None:
        before, now = (group.flagged(flags) for flags in (study.unobservable_before, unobservable))
        apart = errors_apart(group.by_place(deviations), group.weights, before, now)
    return QuantityErrors(
        count=len(group),
        mean=group.error("mean", deviations),
        worst=group.error("worst", deviations),
        is_whole_grid=_is_whole_grid(study, name, group),
        apart=apart,
    )


def _is_whole_grid(study: Study, name: str, group: Group) -> bool:
    watched = study.watched
    if name == "angle":
        return watched.is_every_bus_alike
    span = watched.spans.get(name, slice(0, 0))
    return np.array_equal(group.entries, np.arange(span.start, span.stop)) and len(np.unique(group.weights)) == 1


def _pairs(study: Study, deviations: Floats, missed: Flags, unobservable: Flags | None) -> Iterator[PairError]:
    watched = study.watched
    for kind, quantity in watched.quantities.items():
        if kind.name == "angle pair":
            ends = study.grid.numbers[quantity.places].tolist()
            for entry, (first, second) in enumerate(ends, watched.spans[kind.name].start):
                yield PairError(
                    from_bus=first,
                    to_bus=second,
                    angle_std_deg=float(deviations[entry]),
                    target=with_gaps(watched.targets[[entry]])[0],
                    missed=bool(missed[entry]),
                    unobservable=None if unobservable is None else bool(unobservable[entry]),
                )


def _interfaces(
    study: Study, deviations: Floats, missed: Flags, unobservable: Flags | None
) -> Iterator[InterfaceError]:
    watched = study.watched
    if not (watched.flows and watched.flows.interfaces):
        return
    for entry, interface in enumerate(watched.flows.interfaces, watched.spans["interface"].start):
        yield InterfaceError(
            name=interface.name,
            branches=tuple(_branch_name(study, terminal) for terminal in interface.terminals),
            flow_std_mw=float(deviations[entry]),
            target=with_gaps(watched.targets[[entry]])[0],
            missed=bool(missed[entry]),
            unobservable=None if unobservable is None else bool(unobservable[entry]),
        )


def _meters(study: Study, missed: Ints) -> Iterator[MeterName]:
    if len(missed):
        meters = study.case.scada_meters(study.watched.bus_weights > 0)
        for meter in missed.tolist():
            kind, bus, to_bus, circuit = meters.named(meter, study.watched.branches)
            yield MeterName(kind=kind, bus=bus, to_bus=to_bus, circuit=circuit)
