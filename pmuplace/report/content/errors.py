"""How well one kind of quantity is known, without the assumed prior; and what its errors are called."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from pmuplace.planning.model.quantities import angle
from pmuplace.planning.model.quantity import QuantityKind
from pmuplace.planning.results.errors import errors_apart, spreads_in
from pmuplace.planning.results.records import Accuracy, Apart, Context, Effect, Errors, WatchedErrors
from pmuplace.report.content import prior
from pmuplace.report.document import Deviations, Figure, Unit, error_unit
from pmuplace.report.wording import counted

UNOBSERVABLE = "unobservable"
STATISTICS = ("mean", "worst")


class MeanAndWorst(Protocol):
    @property
    def mean(self) -> float: ...
    @property
    def worst(self) -> float: ...


class Course(NamedTuple):
    """Of one error, from before any new PMU to after them. None where nothing is observable."""

    name: str
    before: float | None
    after: float | None


def statistic_of(errors: MeanAndWorst | None, statistic: str) -> float | None:
    return None if errors is None else getattr(errors, statistic)


def shown_errors(apart: Apart | None) -> Errors | None:
    """Those of what was observable before, which compare from plan to plan. Failing them, those of the new ones."""
    return apart.observable_before or apart.newly_observable if apart else None


@dataclass(frozen=True, eq=False)
class Estimates:
    """Of one kind in a result. Wherever an `effect` may be None, that is the state before any new PMU."""

    result: Context
    kind: QuantityKind = angle.KIND

    @property
    def unit(self) -> Unit:
        return error_unit(self.kind.unit)

    @property
    def is_of_angles(self) -> bool:
        """They count from a reference, and only of them does a result record the watched ones apart."""
        return self.kind is angle.KIND

    def accuracy(self, effect: Effect | None) -> Accuracy:
        return effect.after if effect else self.result.before

    def watched(self, effect: Effect | None) -> WatchedErrors | None:
        if not self.is_of_angles:
            return None
        return effect.watched if effect else self.result.watched_before

    def unobservable(self, effect: Effect | None) -> tuple[int, ...]:
        return prior.unobservable(self.result, self.accuracy(effect), self.kind)

    def deviations(self, effect: Effect | None) -> Deviations:
        values = np.array(spreads_in(self.accuracy(effect))[self.kind].by_bus)
        return Deviations(self.kind.name, self.unit, values, prior.flags_of(self.result, self.unobservable(effect)))

    def apart(self, accuracy: Accuracy, before: Accuracy | None = None) -> Apart | None:
        """Of all buses alike. `before` is by default the result's."""
        result = self.result
        if not (spread := spreads_in(accuracy).get(self.kind)):
            return None
        known = result.assumptions.reference_buses if self.is_of_angles else ()
        return errors_apart(
            np.array(spread.by_bus),
            1.0 * ~prior.flags_of(result, known),
            prior.flags_of(result, prior.unobservable(result, before or result.before, self.kind)),
            prior.flags_of(result, prior.unobservable(result, accuracy, self.kind)),
        )

    def watched_apart(self, effect: Effect | None) -> Apart | None:
        """None where every bus was observable. An older result has only the figures of all buses alike."""
        if (watched := self.watched(effect)) and watched.apart:
            return watched.apart
        return self.apart(self.accuracy(effect)) if self._has_unobservable else None

    def metered(self, effect: Effect | None) -> MeanAndWorst | None:
        """Of what is watched; None if none of it is observable."""
        apart = self.watched_apart(effect)
        return shown_errors(apart) if apart else self._with_prior(effect)

    def metered_or_prior(self, effect: Effect | None) -> MeanAndWorst:
        """For a curve that needs a number. A report takes `metered`, and says where there is none."""
        return self.metered(effect) or self._with_prior(effect)

    def _with_prior(self, effect: Effect | None) -> MeanAndWorst:
        if (watched := self.watched(effect)) and self.result.assumptions.watched_count:
            return watched
        return spreads_in(self.accuracy(effect))[self.kind]

    @cached_property
    def _has_unobservable(self) -> bool:
        return prior.has_unobservable(self.result)

    @cached_property
    def _partly_observable(self) -> Apart | None:
        before = self.watched_apart(None)
        return before if before and before.unobservable_count else None

    @property
    def _were_few_observable(self) -> bool:
        """Their number is then said, so that their figure does not pass for one of the grid."""
        before = self._partly_observable
        return bool(before and before.observable_before and before.observable_before.count < before.unobservable_count)

    @property
    def watched_word(self) -> str:
        """To stand before a noun, where not every bus counts alike."""
        return "watched " if self.is_of_angles and self.result.assumptions.watched_count else ""

    @property
    def metered_word(self) -> str:
        """The same for the metered errors."""
        return self.watched_word if prior.is_recorded(self.result) or not self._has_unobservable else ""

    @property
    def whose(self) -> str:
        """To follow the name of a metered error. Empty where it is that of all that is watched."""
        if not (before := self._partly_observable):
            return ""
        if not before.observable_before:
            return " of the newly observable buses"
        if self._were_few_observable:
            return f" of the {counted(before.observable_before.count, self.kind.name)} observable before"
        return " of the buses observable before"

    def name(self, statistic: str, whose: str | None = None) -> str:
        """Of a metered error, wherever a report names it."""
        return f"{statistic} {self.metered_word}{self.kind.name} error{self.whose if whose is None else whose}"

    def aimed_name(self, statistic: str) -> str:
        """An aim counts all that is watched, unlike the metered errors."""
        name = f"{statistic} {self.watched_word}{self.kind.name} error"
        return f"{name} (over all buses, with the prior for any that stay unobservable)" if self.whose else name

    def written(self, error: float | None, missing: str = UNOBSERVABLE) -> str:
        return missing if error is None else self.unit.written(error)

    def figure(self, statistic: str, effect: Effect | None) -> Figure:
        value = statistic_of(self.metered(effect), statistic)
        return Figure(self.name(statistic).capitalize(), UNOBSERVABLE if value is None else value, self.unit)

    def course(self, statistic: str, effect: Effect, whose: str | None = None) -> Course:
        before, after = (statistic_of(self.metered(when), statistic) for when in (None, effect))
        return Course(self.name(statistic, whose), before, after)

    def meaning(self) -> str:
        name = self.kind.name
        article = "An" if name[0] in "aeiou" else "A"
        return f"{article} {name} error is the standard deviation of the state estimator's voltage {name} at a bus."

    def scope_sentence(self) -> str:
        """What the metered errors leave out."""
        if not (before := self._partly_observable):
            return ""
        noun = self.metered_word + self.kind.name
        if not (kept := before.observable_before):
            lead = f"No {noun} was observable before, so errors are of those that become observable."
        else:
            total = counted(kept.count + before.unobservable_count, noun)
            lead = f"Mean and worst errors are of what was observable before: {kept.count:,} of the {total}."
        if self.is_of_angles and self.result.assumptions.device.reference == "free":
            return f"{lead} An angle is observable only if it is determined against the reference bus."
        return lead

    def change_clause(self, statistic: str, effect: Effect) -> str:
        """What becomes observable, and how much the rest improves."""
        result = self.result
        observable = prior.change_clause(result, effect)
        if observable and not prior.is_recorded(result):
            return f"{self._fall(self.course(statistic, effect)) or 'the errors rest on the prior'} ({observable})"
        # A bus that lacks only another quantity is named, yet this one counts there.
        are_others = prior.unobservable_buses(result, result.before) == set(self.unobservable(None))
        are_many = self.metered(None) and not self._were_few_observable
        whose = " of the other buses" if observable and are_others and are_many else None
        return ", and ".join(filter(None, [observable, self._fall(self.course(statistic, effect, whose))]))

    def _fall(self, course: Course) -> str:
        name, old, new = course
        if new is None:
            return ""
        if old is None:
            return f"the {name} is {self.written(new)}"
        if new >= old:
            return f"the {name} stays at {self.written(old)}"
        fall = 100 * (1 - new / old)
        share = "less than 1%" if fall < 1 else "more than 99%" if fall > 99 else f"{fall:.0f}%"
        return f"the {name} falls by {share}, from {self.written(old)} to {self.written(new)}"

    def caption(self, effect: Effect | None) -> str:
        """Below a map's label. It is of all buses alike, as the map is."""
        accuracy = self.accuracy(effect)
        if not (count := len(self.unobservable(None))) or not (apart := self.apart(accuracy)):
            return self._mean_and_worst(spreads_in(accuracy)[self.kind])
        left = f"{apart.unobservable_count:,} unobservable" if prior.is_recorded(self.result) else f"{count:,} left out"
        if not (errors := shown_errors(apart)):
            return left
        return f"{self._mean_and_worst(errors)} at {counted(errors.count, 'bus', 'buses')}; {left}"

    def _mean_and_worst(self, errors: MeanAndWorst) -> str:
        return f"mean {self.written(errors.mean)}, worst {self.written(errors.worst)}"


def estimates_in(result: Context, leading: QuantityKind = angle.KIND) -> list[Estimates]:
    """Of every kind that the result has, the `leading` one first."""
    kinds = sorted(spreads_in(result.before), key=lambda kind: kind is not leading)
    return [Estimates(result, kind) for kind in kinds]
