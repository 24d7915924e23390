"""How well one kind of quantity is known, without the assumed prior; and what its errors are called."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from pmuplace.planning.model.quantities import angle, flow, loading
from pmuplace.planning.model.quantity import QuantityKind
from pmuplace.planning.results.records import Accuracy, Apart, Context, Effect, Errors, QuantityErrors, WatchedErrors
from pmuplace.report.content import area, asked, prior
from pmuplace.report.content.spreads import Spreads
from pmuplace.report.document import Deviations, Figure, Unit, error_unit
from pmuplace.report.wording import capitalised, counted, printable, shortened

UNOBSERVABLE = "unobservable"
STATISTICS = ("mean", "worst")
_MEANINGS = {
    "flow": "A flow error is the standard deviation of the state estimator's active power into a branch, or of its sum "
    "over an interface.",
    "loading": "A loading error is the standard deviation of the state estimator's active or reactive power into a "
    "branch, whichever is larger, in percent of the branch's rating.",
}
_LONGEST_NAME = 30  # signs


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
class Estimates(Spreads):
    """Of one kind in a result. Wherever an `effect` may be None, that is the state before any new PMU."""

    @property
    def unit(self) -> Unit:
        return error_unit(self.kind.unit)

    @property
    def is_of_angles(self) -> bool:
        """They count from a reference, and only of them does an older result record the watched ones."""
        return self.kind is angle.KIND

    def accuracy(self, effect: Effect | None) -> Accuracy:
        return effect.after if effect else self.result.before

    def watched(self, effect: Effect | None) -> WatchedErrors | QuantityErrors | None:
        watched = effect.watched if effect else self.result.watched_before
        if not watched or self.kind is asked.aimed_kind(self.result):
            return watched
        return watched.quantities.get(self.kind.name)

    @cached_property
    def is_selective(self) -> bool:
        """Whether what is watched is something else than every place of the area alike."""
        result = self.result
        own = result.watched_before.quantities.get(self.kind.name) if result.watched_before else None
        if own and area.is_studied(result):
            whole = self.spread(result.before)
            return not (math.isclose(own.mean, whole.mean) and math.isclose(own.worst, whole.worst))
        if self.is_of_angles:
            return bool(result.assumptions.watched_count)
        return bool(own and not own.is_whole_grid)

    @cached_property
    def lone_interface(self) -> str:
        """Its name, where it is the only watched flow. A mean and a worst are then the same."""
        watched = self.result.watched_before
        if not (self.kind is flow.KIND and watched and (own := watched.quantities.get("flow")) and own.count == 1):
            return ""
        names = (one.name for one in watched.interfaces if one.flow_std_mw == own.worst)
        return next((f"interface {printable(shortened(name, _LONGEST_NAME))}" for name in names), "")

    @property
    def statistics(self) -> tuple[str, ...]:
        return STATISTICS[1:] if self.lone_interface else STATISTICS

    def unobservable(self, effect: Effect | None) -> tuple[int, ...]:
        """The buses that are so in this quantity; for one of branches, in any."""
        if self.is_by_branch:
            return tuple(sorted(prior.unobservable_buses(self.result, self.accuracy(effect))))
        return prior.unobservable(self.result, self.accuracy(effect), self.kind)

    def deviations(self, effect: Effect | None) -> Deviations:
        """Over all the network's buses. A report's maps take theirs from a `Viewport`."""
        accuracy = self.accuracy(effect)
        blind = self.blind(accuracy)
        # Outside the area, a result does not say what a plan makes observable.
        if weak_prior := self.result.assumptions.weak_prior:
            blind |= prior.flags_of(self.result, weak_prior.buses) & ~self.in_area
        return Deviations(self.kind.name, self.unit, self.values(accuracy), blind)

    def watched_apart(self, effect: Effect | None) -> Apart | None:
        """None where every bus was observable. An older result has only the figures of all buses alike."""
        if (watched := self.watched(effect)) and watched.apart:
            return watched.apart
        return self.apart(self.accuracy(effect)) if self.rests_on_prior else None

    def metered(self, effect: Effect | None) -> MeanAndWorst | None:
        """Of what is watched; None if none of it is observable."""
        apart = self.watched_apart(effect)
        return shown_errors(apart) if apart else self._with_prior(effect)

    def metered_or_prior(self, effect: Effect | None) -> MeanAndWorst:
        """For a curve that needs a number. A report takes `metered`, and says where there is none."""
        return self.metered(effect) or self._with_prior(effect)

    def _with_prior(self, effect: Effect | None) -> MeanAndWorst:
        if (watched := self.watched(effect)) and self.is_selective:
            return watched
        return self.spread(self.accuracy(effect))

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
        return "watched " if self.is_selective else ""

    @property
    def metered_word(self) -> str:
        """The same for the metered errors."""
        return "" if prior.is_left_open(self.result) else self.watched_word

    @property
    def places(self) -> str:
        """What its watched errors are at."""
        watched = self.result.watched_before
        has_interfaces = self.kind is flow.KIND and watched and watched.interfaces
        return "branches and interfaces" if has_interfaces else self.place_nouns[1]

    @property
    def whose(self) -> str:
        """To follow the name of a metered error. Empty where it is that of all that is watched."""
        if not (before := self._partly_observable) or self.lone_interface:
            return ""
        if not before.observable_before:
            return f" of the newly observable {self.places}"
        if self._were_few_observable:
            return f" of the {counted(before.observable_before.count, self.kind.name)} observable before"
        return f" of the {self.places} observable before"

    def name(self, statistic: str, whose: str | None = None) -> str:
        """Of a metered error, wherever a report names it."""
        if self.lone_interface:
            return f"flow error of {self.lone_interface}"
        return f"{statistic} {self.metered_word}{self.kind.name} error{self.whose if whose is None else whose}"

    def aimed_name(self, statistic: str) -> str:
        """An aim counts all that is watched, unlike the metered errors."""
        if self.lone_interface:
            return self.name(statistic)
        name = f"{statistic} {self.watched_word}{self.kind.name} error"
        return f"{name} (over all {self.places}, with the prior for any that stay unobservable)" if self.whose else name

    @property
    def of_rating(self) -> str:
        """To follow the last error of a clause, whose percent could pass for a change."""
        return " of the rating" if self.kind is loading.KIND else ""

    def written(self, error: float | None, missing: str = UNOBSERVABLE) -> str:
        return missing if error is None else self.unit.written(error)

    def figure(self, statistic: str, effect: Effect | None) -> Figure:
        value = statistic_of(self.metered(effect), statistic)
        return Figure(capitalised(self.name(statistic)), UNOBSERVABLE if value is None else value, self.unit)

    def course(self, statistic: str, effect: Effect, whose: str | None = None) -> Course:
        before, after = (statistic_of(self.metered(when), statistic) for when in (None, effect))
        return Course(self.name(statistic, whose), before, after)

    def meaning(self) -> str:
        name = self.kind.name
        if name in _MEANINGS:
            return _MEANINGS[name]
        article = "An" if name[0] in "aeiou" else "A"
        return f"{article} {name} error is the standard deviation of the state estimator's voltage {name} at a bus."

    def scope_sentence(self) -> str:
        """What the metered errors leave out."""
        if not (before := self._partly_observable) or self.lone_interface:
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
        blind = prior.unobservable_buses(result, result.before)
        are_others = not self.is_by_branch and blind == set(self.unobservable(None))
        are_many = self.metered(None) and not self._were_few_observable
        whose = " of the other buses" if observable and are_others and are_many else None
        fall = self._fall(self.course(statistic, effect, whose))
        return ", and ".join(filter(None, [observable, fall])) or f"the {self.name(statistic, '')} rests on the prior"

    def fall_clause(self, statistic: str, effect: Effect) -> str:
        return self._fall(self.course(statistic, effect))

    def _fall(self, course: Course) -> str:
        name, old, new = course
        if new is None:
            return ""
        if old is None:
            return f"the {name} is {self.written(new)}{self.of_rating}"
        if new >= old:
            return f"the {name} stays at {self.written(old)}{self.of_rating}"
        fall = 100 * (1 - new / old)
        share = "less than 1%" if fall < 1 else "more than 99%" if fall > 99 else f"{fall:.0f}%"
        return f"the {name} falls by {share}, from {self.written(old)} to {self.written(new)}{self.of_rating}"

    def caption(self, effect: Effect | None) -> str:
        """Below a map's label. It is of all buses or branches alike, as the map is."""
        alike = self._caption_of_all(self.accuracy(effect))
        if self.lone_interface:
            return f"{self.lone_interface}: {self.figure('worst', effect).text}; all branches: {alike}"
        return f"all branches: {alike}" if self.is_by_branch and self.is_selective else alike

    def _caption_of_all(self, accuracy: Accuracy) -> str:
        if not (count := int(self.blind(self.result.before).sum())):
            return self._mean_and_worst(self.spread(accuracy))
        apart = self.apart(accuracy)
        is_open = prior.is_left_open(self.result)
        left = f"{count:,} left out" if is_open else f"{apart.unobservable_count:,} unobservable"
        if not (errors := shown_errors(apart)):
            return left
        return f"{self._mean_and_worst(errors)} at {counted(errors.count, *self.place_nouns)}; {left}"

    def _mean_and_worst(self, errors: MeanAndWorst) -> str:
        return f"mean {self.written(errors.mean)}, worst {self.written(errors.worst)}"


def estimates_in(result: Context, leading: QuantityKind = angle.KIND) -> list[Estimates]:
    """Of every kind that the result has: the `leading` one, the others that were asked about, and the rest."""
    kinds = dict.fromkeys([leading, *asked.asked_kinds(result), *asked.kinds_in(result)])
    return [Estimates(result, kind) for kind in kinds]


def aimed_estimates(result: Context) -> Estimates:
    return Estimates(result, asked.aimed_kind(result))


def bus_estimates(result: Context) -> Estimates:
    """For what can only be shown by bus: of the leading quantity if that is, and otherwise of the angles."""
    leading = Estimates(result, asked.leading_kind(result))
    return Estimates(result) if leading.is_by_branch else leading
