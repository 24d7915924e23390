"""Any criterion's search for PMUs and their wiring together, under a bound that holds for every wiring."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Generic, Literal, TypeVar

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError, any_allowed
from pmuplace.ddf.runtime import Clock
from pmuplace.logs import Log
from pmuplace.planning.model.candidates import Candidates, single_currents
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.channels import channel_rules
from pmuplace.planning.rules.engine_form import broken_by, for_engine
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.planning.search.wiring_lists import WiringLists

_log = Log(__name__)
_Found = TypeVar("_Found")
_NEAR_SHARE = 0.15  # of the time that is left, for each round
_LEAST_IMPROVEMENT = 1e-6
ListKind = Literal["likely", "near", "bounding"]


class Criterion(ABC, Generic[_Found]):
    """What `over_wirings` needs of one.

    Attributes:
        rules: all that a plan must keep.
        likely_share: of the time, for the few likely wirings.
        near_rounds: of moving single currents, where not every wiring can be listed.
    """

    rules: Sequence[LinearRule]
    likely_share: float
    near_rounds = 0

    @abstractmethod
    def best_among(self, candidates: Candidates, kind: ListKind, clock: Clock, start: Ints | None) -> _Found:
        """Only the `bounding` list proves anything of other wirings."""

    @abstractmethod
    def parts(self, found: _Found) -> Ints: ...

    @abstractmethod
    def merit(self, found: _Found) -> float | Fraction:
        """Higher is better."""

    @abstractmethod
    def require_possible(self) -> None:
        """Raises where the rules conflict in a way that their rows do not show."""


def over_wirings(
    lists: WiringLists, criterion: Criterion[_Found], clock: Clock, start: Ints | None = None
) -> tuple[_Found, _Found | None]:
    """The best plan that was found; and if there was time, the bounding list's answer, whose bound holds for all."""
    found = _among_likely(lists, criterion, clock, start)
    for _ in range(0 if lists.is_complete else criterion.near_rounds):
        if clock.expired or not (near := lists.near(criterion.parts(found).tolist())).count:
            break
        moved = _best_among(criterion, near, "near", clock.share(_NEAR_SHARE), criterion.parts(found))
        if criterion.merit(moved) <= criterion.merit(found) + _LEAST_IMPROVEMENT:
            break
        found = moved
    if clock.expired:
        _log.note("No time is left for the list that bounds every wiring")
        return found, None
    try:
        enclosing = np.array(lists.enclosing(criterion.parts(found)), int)
        bounding = _best_among(criterion, lists.bounding, "bounding", clock, enclosing)
    except NotFoundError:
        return found, None
    if _is_real(lists.study, criterion.parts(bounding), criterion.rules):
        found = max(bounding, found, key=criterion.merit)
    return found, bounding


def _best_among(
    criterion: Criterion[_Found], candidates: Candidates, kind: ListKind, clock: Clock, start: Ints | None
) -> _Found:
    with _log.phase("The list of %s wirings", kind) as phase:
        phase.outcome = f"{candidates.count:,} candidates"
        return criterion.best_among(candidates, kind, clock, start)


def _among_likely(lists: WiringLists, criterion: Criterion[_Found], clock: Clock, start: Ints | None) -> _Found:
    def searched(plan: Ints | None) -> _Found:
        likely = lists.likely(() if plan is None else plan.tolist())
        return _best_among(criterion, likely, "likely", clock.share(criterion.likely_share), plan)

    try:
        return searched(start)
    except (NothingAllowedError, NotFoundError):
        criterion.require_possible()
        return searched(_any_wiring(lists, criterion.rules))


def _any_wiring(lists: WiringLists, rules: Sequence[LinearRule]) -> Ints:
    """Some plan that keeps the rules. Raises NothingAllowedError where there is none, however it is wired."""
    singles = single_currents(lists.study, lists.whole)
    constraints = for_engine([*rules, *channel_rules(lists.study)], singles)
    return singles.parts(any_allowed(constraints, singles.count, range(singles.count + 1)))


def _is_real(study: Study, parts: Ints, rules: Sequence[LinearRule]) -> bool:
    """Whether a plan from the bounding list has the channels that it uses, and can pay for them."""
    prices = [rule for rule in rules if rule.prices]
    return not broken_by([*channel_rules(study), *prices], study.wiring.flags(parts))
