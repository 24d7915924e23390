"""What earlier searches found. Two searches of one question give the better plan of the two, and the tighter bound."""

from dataclasses import replace

from pmuplace.asking.question import Question
from pmuplace.ddf import Progress
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.explore.plans import Answer, Held
from pmuplace.planning.certificate import Certificate, Scope
from pmuplace.planning.commands.observe.record import Observation
from pmuplace.planning.commands.place.answer import Placement
from pmuplace.planning.criteria.count_or_cost import CheapestProgress
from pmuplace.planning.inputs.money import as_float, exact
from pmuplace.planning.results.certificates import certificates_of
from pmuplace.planning.results.records import LeastPlan
from pmuplace.report.proof import Proof

# A proven answer can be found again, and a stopped one perhaps not.
_MOST_PROVEN = 20
_MOST_UNPROVEN = 100


class Answers:
    """Of the searches that have ended, so that going back to a question needs none."""

    def __init__(self) -> None:
        self._all: list[tuple[Question, Answer]] = []

    def to(self, question: Question) -> Answer | None:
        return next((answer for asked, answer in self._all if asked == question), None)

    def keep(self, question: Question, answer: Answer) -> Held:
        """Returns the best that is now known."""
        earlier = self.to(question)
        best = merged(earlier, answer) if earlier else answer
        entries = [*(entry for entry in self._all if entry[0] != question), (question, best)]
        proven = [entry for entry in entries if _is_proven(entry[1])]
        unproven = [entry for entry in entries if not _is_proven(entry[1])]
        self._all = proven[-_MOST_PROVEN:] + unproven[-_MOST_UNPROVEN:]
        return Held(question, best)


def merged(earlier: Answer, later: Answer) -> Answer:
    """It has the status of the later search, which says why there is no more."""
    best, other = sorted((later, earlier), key=_rank)
    best = replace(best, status=earlier.status if _is_proven(earlier) else later.status)
    if isinstance(best, Placement):
        assert isinstance(other, Placement)
        bound = max(min(best.upper_bound, other.upper_bound), best.gain)
        aim = best.aim
        if aim and other.aim:
            aim = replace(aim, lower_bound=min(max(aim.lower_bound, other.aim.lower_bound), aim.value))
        return replace(best, upper_bound=bound, gap=bound - best.gain, aim=aim)
    assert isinstance(other, LeastPlan)
    if isinstance(best, Observation) and isinstance(other, Observation):
        best = _with_tighter_side_bounds(best, other)
    # The bound on a count or a cost is for the plans that observe as much.
    if _observed_weight(best) != _observed_weight(other) or other.lower_bound <= best.lower_bound:
        return best
    gap = as_float(exact(_minimised(best)) - exact(other.lower_bound))
    return replace(best, lower_bound=other.lower_bound, gap=gap)


def beside(now: Progress, earlier: Answer) -> Progress | None:
    """The better value and the tighter bound of a search under way and an earlier one. None if they measure unlike."""
    new = _certificates(now)[0]
    old = _certificates(earlier)[0]
    if (new.measure.unit, new.measure.maximised) != (old.measure.unit, old.measure.maximised):
        return None
    values = (float(new.value), float(old.value))
    bounds = (float(new.bound), float(old.bound))
    if isinstance(now, AimProgress | CheapestProgress):
        return replace(now, value=min(values), upper_bound=min(values), lower_bound=max(bounds))
    return replace(now, value=max(values), upper_bound=min(bounds))


def value_in(answer: Answer) -> float:
    """As the progress of its search has it."""
    return float(_certificates(answer)[0].value)


def _certificates(record: Answer | Progress) -> tuple[Certificate, ...]:
    """Two searches of one question have the same scope, whichever that is."""
    return certificates_of(record, Scope())


def _is_proven(answer: Answer) -> bool:
    return Proof(_certificates(answer)).is_optimal


def _rank(answer: Answer) -> tuple[float, ...]:
    """The least is the best."""
    values = (float(-one.value if one.measure.maximised else one.value) for one in _certificates(answer))
    return *values, -answer.gain


def _with_tighter_side_bounds(best: Observation, other: Observation) -> Observation:
    """Those on the coverage and on the redundancy. The second is for the plans that are as good otherwise."""
    if best.coverage and other.coverage:
        bound = min(best.coverage.upper_bound, other.coverage.upper_bound)
        best = replace(best, coverage=replace(best.coverage, upper_bound=bound))
    bounds = [one.redundancy_bound for one in (best, other) if one.redundancy_bound is not None]
    is_as_good = (_observed_weight(best), _minimised(best)) == (_observed_weight(other), _minimised(other))
    return replace(best, redundancy_bound=min(bounds)) if bounds and is_as_good else best


def _minimised(answer: LeastPlan) -> float:
    return answer.count if answer.minimised == "count" else answer.cost or 0.0


def _observed_weight(answer: Answer) -> float:
    return answer.coverage.weight if isinstance(answer, Observation) and answer.coverage else 0.0
