"""What rests on an assumed prior: the buses that are unobservable, those that become observable, and the gains."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Flags
from pmuplace.errors import brief_list
from pmuplace.planning.model.quantities import angle, magnitude
from pmuplace.planning.model.quantity import QuantityKind
from pmuplace.planning.results.errors import spreads_in
from pmuplace.planning.results.records import Accuracy, Context, Effect
from pmuplace.report.content import area
from pmuplace.report.wording import counted
from pmuplace.sensing.sigmas import VAGUE_ANGLE_DEG

_MOST_NAMED = 3


class Change(NamedTuple):
    """Of the buses that were unobservable, in any quantity."""

    observable: list[int]
    unobservable: list[int]


def unobservable(result: Context, accuracy: Accuracy, kind: QuantityKind) -> tuple[int, ...]:
    """An older result does not say what a plan makes observable, so all stay that were unobservable before."""
    spread = spreads_in(accuracy).get(kind)
    if spread and spread.unobservable_buses is not None:
        return spread.unobservable_buses
    weak_prior = result.assumptions.weak_prior
    if kind is not angle.KIND:
        return weak_prior.magnitude_buses if weak_prior and kind is magnitude.KIND else ()
    buses = set(weak_prior.angle_buses if weak_prior else ())
    if result.assumptions.device.reference == "free" and result.assumptions.scada != "full":
        # The prior on the common angle may stand in for the weak one.
        errors = zip(result.network.numbers, result.before.angle_std_deg.by_bus, strict=True)
        buses |= {bus for bus, error in errors if error > VAGUE_ANGLE_DEG}
    return tuple(sorted(buses))


def unobservable_buses(result: Context, accuracy: Accuracy) -> set[int]:
    return {bus for kind in spreads_in(accuracy) for bus in unobservable(result, accuracy, kind)}


def has_unobservable(result: Context) -> bool:
    """In the area, before any new PMU."""
    return bool(unobservable_buses(result, result.before))


def is_recorded(result: Context) -> bool:
    """Whether it has unobservable buses, and says what its plans make of them."""
    return result.before.angle_std_deg.unobservable_buses is not None and has_unobservable(result)


def is_left_open(result: Context) -> bool:
    """Whether it has some, and is too old to say that."""
    return result.before.angle_std_deg.unobservable_buses is None and has_unobservable(result)


def _lies_outside(result: Context) -> bool:
    """Whether the grid has unobservable buses, though the area has none."""
    is_somewhere = result.assumptions.weak_prior or result.before.angle_std_deg.unobservable_buses is not None
    return bool(is_somewhere) and area.is_studied(result) and not has_unobservable(result)


def flags_of(result: Context, buses: Collection[int]) -> Flags:
    members = set(buses)
    return np.array([bus in members for bus in result.network.numbers])


def change_of(result: Context, effect: Effect) -> Change | None:
    """None where every bus was observable, or the result does not say."""
    if not is_recorded(result):
        return None
    after = unobservable_buses(result, effect.after)
    return Change(sorted(unobservable_buses(result, result.before) - after), sorted(after))


def change_clause(result: Context, effect: Effect) -> str:
    """Empty where every bus was observable."""
    if not (before := sorted(unobservable_buses(result, result.before))):
        return ""
    if not (change := change_of(result, effect)):
        return f"{_subject(before, 'was', 'were')} unobservable before"
    parts = [f"{_subject(change.observable, 'becomes', 'become')} observable"] if change.observable else []
    if change.unobservable:
        # Under a free reference, PMUs may observe angles that nothing ties to the reference's.
        is_untied = effect.observed_bus_count + len(change.unobservable) > area.bus_count(result)
        against = " against the reference bus" if is_untied and result.assumptions.device.reference == "free" else ""
        parts.append(f"{_subject(change.unobservable, 'stays', 'stay')} unobservable{against}")
    return " and ".join(parts)


def _subject(buses: list[int], singular: str, plural: str) -> str:
    if len(buses) == 1:
        return f"bus {buses[0]} {singular}"
    return f"buses {brief_list(buses)} {plural}" if len(buses) <= _MOST_NAMED else f"{len(buses):,} buses {plural}"


def change_sentences(result: Context, effect: Effect) -> str:
    """With the buses' numbers."""
    if not (change := change_of(result, effect)):
        older = "This result is from an earlier release, which did not record which buses become observable."
        return older if has_unobservable(result) else ""
    lists = {"Newly observable": change.observable, "Still unobservable": change.unobservable}
    return " ".join(
        f"{lead}: {counted(len(buses), 'bus', 'buses')} ({brief_list(buses, 20)})."
        for lead, buses in lists.items()
        if buses
    )


def gain_rests_on_prior(result: Context) -> bool:
    """A vaguer prior would then add to the gains, so a share of one means nothing."""
    assumptions = result.assumptions
    is_anchored = bool(assumptions.existing_buses) and len(assumptions.reference_buses) == 1
    is_adrift = assumptions.device.reference == "free" and not is_anchored
    return has_unobservable(result) or _lies_outside(result) or is_adrift


def gain_sentence(result: Context) -> str:
    if not gain_rests_on_prior(result):
        return ""
    on = "the unobservable buses" if has_unobservable(result) else "the common angle of a free reference"
    on = "the unobservable buses outside the area" if _lies_outside(result) else on
    return f"Gains, losses and gaps in nats depend on the prior that is assumed for {on}."
