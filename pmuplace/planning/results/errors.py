"""The standard deviations of a plan, as a result records them."""

from dataclasses import replace

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.planning.model.quantities import quantity_kinds
from pmuplace.planning.model.quantity import Quantity, QuantityKind
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.records import Accuracy, Apart, Errors, PairError, Spread, WatchedErrors


def errors_of(study: Study, new: Ints) -> tuple[Accuracy, WatchedErrors]:
    """They also say what stays unobservable, which takes another factorisation."""
    deviations = study.deviations(new)
    unobservable = study.unobservable(new)
    return accuracy_of(study, deviations, unobservable), _watched_errors(study, deviations, unobservable)


def accuracy_of(study: Study, deviations: Floats, unobservable: Flags | None = None) -> Accuracy:
    """Both are by watched entry."""
    spreads = {
        kind.name: _spread(study, quantity, deviations[span], None if unobservable is None else unobservable[span])
        for kind, quantity in study.watched.quantities.items()
        for span in [study.watched.spans[kind.name]]
        if kind.field
    }
    return Accuracy(angle_std_deg=spreads["angle"], magnitude_std_pu=spreads.get("magnitude"))


def spreads_in(accuracy: Accuracy) -> dict[QuantityKind, Spread]:
    spreads = {kind: getattr(accuracy, kind.field) for kind in quantity_kinds() if kind.field}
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
    numbers = study.grid.numbers[quantity.places[:, 0]]
    spread = Spread(
        mean=float(deviations.sum() / max(len(deviations) - quantity.known_count, 1)),
        worst=float(deviations.max()),
        worst_bus=int(numbers[deviations.argmax()]),
        by_bus=tuple(deviations.tolist()),
    )
    if unobservable is None:
        return spread
    return replace(
        spread,
        unobservable_buses=tuple(sorted(numbers[unobservable].tolist())),
        worst_observable=float(deviations[~unobservable].max(initial=0)),
    )


def _watched_errors(study: Study, deviations: Floats, unobservable: Flags | None) -> WatchedErrors:
    watched = study.watched
    numbers = study.grid.numbers
    missed = watched.missed(deviations)
    missed_buses: set[int] = set()
    pairs: list[PairError] = []
    for kind, quantity in watched.quantities.items():
        span = watched.spans[kind.name]
        if quantity.places.shape[1] == 1:
            missed_buses.update(numbers[quantity.places[missed[span], 0]].tolist())
        elif kind.counts_as == "angle":
            pairs += (
                PairError(
                    from_bus=first,
                    to_bus=second,
                    angle_std_deg=float(deviations[entry]),
                    target=None if np.isnan(watched.targets[entry]) else float(watched.targets[entry]),
                    missed=bool(missed[entry]),
                    unobservable=None if unobservable is None else bool(unobservable[entry]),
                )
                for entry, (first, second) in enumerate(numbers[quantity.places].tolist(), span.start)
            )
    errors = WatchedErrors(
        mean=watched.error("mean", deviations),
        worst=watched.error("worst", deviations),
        missed_buses=tuple(sorted(missed_buses)),
        pairs=tuple(pairs),
    )
    if unobservable is None or study.unobservable_before is None:
        return errors
    return replace(
        errors,
        apart=errors_apart(deviations, watched.weights, study.unobservable_before, unobservable),
        met_by_prior_count=int((unobservable & (deviations <= watched.targets)).sum()),
    )
