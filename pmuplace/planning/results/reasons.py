"""Why a plan has each of its sites."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.logs import Log
from pmuplace.planning.inputs import money
from pmuplace.planning.model.quantities.meter import CRITICAL_REDUNDANCY
from pmuplace.planning.model.study import Study
from pmuplace.planning.model.swaps import Loss, Swaps
from pmuplace.planning.model.watched import Group
from pmuplace.planning.results.bad_data import MeterChecks
from pmuplace.planning.results.records import Help, Reason, Site, Substitute
from pmuplace.planning.search.substitutes import Goal, Substitutes, Swap

_log = Log(__name__)
_MOST_HELPS = 3
_MOST_LISTED = 10
_FELT = 1e-3  # the share by which an error must grow, to be named
# Beyond these, explaining would slow down a question that has not asked for it.
_MOST_SITES = 50
_MOST_BUSES = 5000
_FEW_SITES = 10


@_log.phase("Explaining the sites", quiet=True)
def with_reasons(
    study: Study, plan: Ints, sites: tuple[Site, ...], deviations: Floats, checks: MeterChecks | None, goal: Goal
) -> tuple[Site, ...]:
    """They are an extra: where rounding defeats one, the plan itself must not be lost."""
    most = _most_explained(study, goal, len(sites))
    if not len(plan) or most == 0 or study.gain(plan).is_rough:
        return sites
    explainer = _Explainer(study, plan, deviations, checks, goal)
    swaps = explainer.swaps
    lost = {site.bus: site.gain_lost for site in sites}
    members = swaps.candidates.members[swaps.selection]
    parts = np.split(members.indices, members.indptr[1:-1])
    buses = dict(zip(swaps.selection.tolist(), map(study.numbers, parts), strict=True))
    by_worth = sorted(buses, key=lambda place: -round(sum(lost[bus] for bus in buses[place]), 6))
    reasons: dict[int, Reason] = {}
    for batch in swaps.batches(by_worth[:most]):
        with suppress(LinAlgError):
            for place, reason in zip(batch, explainer.reasons(batch), strict=True):
                reasons |= dict.fromkeys(buses[place], reason)
    return tuple(replace(site, reason=reasons.get(site.bus)) for site in sites)


def _most_explained(study: Study, goal: Goal, site_count: int) -> int | None:
    watched = study.watched
    if watched.watch.quantity or study.siting.territory.area:
        return None
    if study.grid.bus_count > _MOST_BUSES:
        return 0
    is_plain = goal.aim == "information" and not len(watched.targeted)
    return _FEW_SITES if is_plain and site_count > _MOST_SITES else _MOST_SITES


class _Explainer:
    def __init__(self, study: Study, plan: Ints, deviations: Floats, checks: MeterChecks | None, goal: Goal) -> None:
        self._study = study
        self._plan = plan
        self._deviations = deviations
        self._checks = checks
        self._watched = watched = study.watched
        self._leading = watched.group(watched.leading)
        self._was_unobservable = study.unobservable_before
        self._entries = np.union1d(self._leading.entries, watched.targeted)
        self._rows = watched.rows[self._entries]
        self._is_met = ~np.isnan(watched.targets) & ~watched.missed(deviations)
        self.swaps = Swaps(study, plan, deviations)
        self._substitutes = Substitutes(self.swaps, goal, self._leading.entries)

    def reasons(self, places: Sequence[int]) -> list[Reason]:
        self.swaps.solve_for(places)
        losses = [self.swaps.without(place) for place in places]
        return list(map(self._reason, losses, self._substitutes.best_for(losses)))

    def _reason(self, loss: Loss, swap: Swap | None) -> Reason:
        without = self._deviations.copy()
        without[self._entries] = np.sqrt(without[self._entries] ** 2 + self.swaps.growth(loss, self._rows))
        needing = self._watched.newly_missed(without, self._is_met)
        checked = self._checked_by(loss)
        return Reason(
            helps=self._helps(without),
            needed_by=tuple(map(self._watched.target_name, needing[:_MOST_LISTED].tolist())),
            needed_count=len(needing),
            checked_meters=self._checks.names(checked[:_MOST_LISTED]) if self._checks else (),
            checked_count=len(checked),
            substitute=self._substitute(swap) if swap else None,
        )

    def _helps(self, without: Floats) -> tuple[Help, ...]:
        group = self._leading
        now, then = (group.by_place(values) for values in (self._deviations, without))
        order = np.argsort(-(then - now), kind="stable")[:_MOST_HELPS]
        blind = self._was_unobservable
        return tuple(
            Help(
                name=self._watched.name(group.entries[place * group.sides]),
                error=float(now[place]),
                error_without=float(then[place]),
                was_unobservable=blind is not None and bool(group.flagged(blind)[place]),
            )
            for place in order[(then > (1 + _FELT) * now)[order]].tolist()
        )

    def _checked_by(self, loss: Loss) -> Ints:
        """A meter that was not critical before any new PMU cannot become so."""
        if not (checks := self._checks):
            return np.empty(0, int)
        mended = np.flatnonzero((checks.before < CRITICAL_REDUNDANCY) & (checks.after >= CRITICAL_REDUNDANCY))
        left = checks.after[mended] - self.swaps.growth(loss, checks.meters.rows[mended])
        return mended[left < CRITICAL_REDUNDANCY]

    def _substitute(self, swap: Swap) -> Substitute:
        study = self._study
        siting = study.siting
        buses = study.numbers(swap.parts)
        is_priced = None not in (siting.total_cost(swap.plan), siting.total_cost(self._plan))
        shown = self._metered()
        return Substitute(
            buses=buses,
            name=study.grid.names[study.grid.positions[buses[0]]],
            gain_lost=swap.gain_lost,
            mean=shown.error("mean", swap.deviations),
            worst=shown.error("worst", swap.deviations),
            extra_cost=money.as_float(siting.exact_cost(swap.plan) - siting.exact_cost(self._plan))
            if is_priced
            else None,
            missed_target_count=len(self._watched.newly_missed(swap.deviations, self._is_met)),
        )

    def _metered(self) -> Group:
        """What was observable before, as a report's figures are of that. Failing any, all that is watched."""
        group = self._leading
        if self._was_unobservable is None or (blind := group.flagged(self._was_unobservable)).all():
            return group
        kept = ~blind.repeat(group.sides)
        return Group(group.entries[kept], group.weights.repeat(group.sides)[kept], group.sides)
