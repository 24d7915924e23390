"""Errors and gains without the assumed prior: which buses become observable, and how well the others are known."""

from collections.abc import Collection
from typing import NamedTuple, TypeAlias

import numpy as np

from pmuplace.arrays import Flags
from pmuplace.errors import brief_list
from pmuplace.planning.results.errors import errors_apart
from pmuplace.planning.results.records import (
    Accuracy,
    Alternative,
    Apart,
    Context,
    Effect,
    Errors,
    Mandated,
    Spread,
    WatchedErrors,
)
from pmuplace.report.wording import counted, three_digits
from pmuplace.sensing.sigmas import VAGUE_ANGLE_DEG

MeanAndWorst: TypeAlias = Alternative | Errors | Mandated | Spread | WatchedErrors

UNOBSERVABLE = "unobservable"
_MOST_NAMED = 3


class Change(NamedTuple):
    """Of the buses that were unobservable, in angle or in magnitude."""

    observable: list[int]
    unobservable: list[int]


def unobservable_angles(result: Context, accuracy: Accuracy) -> tuple[int, ...]:
    """An older result does not say what a plan makes observable, so all stay that were unobservable before."""
    if (recorded := accuracy.angle_std_deg.unobservable_buses) is not None:
        return recorded
    prior = result.assumptions.weak_prior
    buses = set(prior.angle_buses if prior else ())
    if result.assumptions.device.reference == "free" and result.assumptions.scada != "full":
        # The prior on the common angle may stand in for the weak one.
        errors = zip(result.network.numbers, result.before.angle_std_deg.by_bus, strict=True)
        buses |= {bus for bus, error in errors if error > VAGUE_ANGLE_DEG}
    return tuple(sorted(buses))


def unobservable_magnitudes(result: Context, accuracy: Accuracy) -> tuple[int, ...]:
    if accuracy.magnitude_std_pu and (recorded := accuracy.magnitude_std_pu.unobservable_buses) is not None:
        return recorded
    return prior.magnitude_buses if (prior := result.assumptions.weak_prior) else ()


def unobservable_buses(result: Context, accuracy: Accuracy) -> set[int]:
    return {*unobservable_angles(result, accuracy), *unobservable_magnitudes(result, accuracy)}


def has_unobservable(result: Context) -> bool:
    """Before any new PMU."""
    return bool(unobservable_buses(result, result.before))


def is_recorded(result: Context) -> bool:
    """Whether it says what its plans make observable."""
    return result.before.angle_std_deg.unobservable_buses is not None


def flags_of(result: Context, buses: Collection[int]) -> Flags:
    members = set(buses)
    return np.array([bus in members for bus in result.network.numbers])


def change_of(result: Context, effect: Effect) -> Change | None:
    """None where every bus was observable, or the result does not say."""
    if not is_recorded(result):
        return None
    after = unobservable_buses(result, effect.after)
    return Change(sorted(unobservable_buses(result, result.before) - after), sorted(after))


def angles_apart(result: Context, accuracy: Accuracy, before: Accuracy | None = None) -> Apart:
    """Of all buses alike. `before` is by default the result's."""
    return errors_apart(
        np.array(accuracy.angle_std_deg.by_bus),
        1.0 * ~flags_of(result, result.assumptions.reference_buses),
        flags_of(result, unobservable_angles(result, before or result.before)),
        flags_of(result, unobservable_angles(result, accuracy)),
    )


def magnitudes_apart(result: Context, accuracy: Accuracy, before: Accuracy | None = None) -> Apart | None:
    if not accuracy.magnitude_std_pu:
        return None
    return errors_apart(
        np.array(accuracy.magnitude_std_pu.by_bus),
        np.ones(len(result.network.numbers)),
        flags_of(result, unobservable_magnitudes(result, before or result.before)),
        flags_of(result, unobservable_magnitudes(result, accuracy)),
    )


def shown_errors(apart: Apart | None) -> Errors | None:
    """Those of what was observable before, which compare from plan to plan. Failing them, those of the new ones."""
    return apart.observable_before or apart.newly_observable if apart else None


def mean_and_worst(errors: MeanAndWorst | None, unit: str = "") -> tuple[str, str]:
    if errors is None:
        return UNOBSERVABLE, UNOBSERVABLE
    return three_digits(errors.mean) + unit, three_digits(errors.worst) + unit


def change_clause(result: Context, effect: Effect) -> str:
    """Empty where every bus was observable."""
    if not (before := sorted(unobservable_buses(result, result.before))):
        return ""
    if not (change := change_of(result, effect)):
        return f"{_subject(before, 'was', 'were')} unobservable before"
    parts = [f"{_subject(change.observable, 'becomes', 'become')} observable"] if change.observable else []
    if change.unobservable:
        # Under a free reference, PMUs may observe angles that nothing ties to the reference's.
        is_untied = effect.observed_bus_count + len(change.unobservable) > len(result.network.numbers)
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
    return has_unobservable(result) or (assumptions.device.reference == "free" and not is_anchored)


def gain_sentence(result: Context) -> str:
    if not gain_rests_on_prior(result):
        return ""
    on = "the unobservable buses" if has_unobservable(result) else "the common angle of a free reference"
    return f"Gains, losses and gaps in nats depend on the prior that is assumed for {on}."
