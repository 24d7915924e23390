"""The best site to take the place of one that falls through, while the rest of the plan stays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.aims import AimName
from pmuplace.planning.model.swaps import Loss, Swaps
from pmuplace.planning.model.watched import TARGET_ROUNDING
from pmuplace.planning.rules.engine_form import for_engine
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.planning.rules.locations import status_rules
from pmuplace.planning.rules.rule_set import standing_rules

_FOCUS = 16  # watched entries, by which all candidates are ranked
_SHORTLIST = 12  # candidates, which are then valued on all entries
_ALL_CELLS = 200_000  # readings times entries, up to which every candidate is
# Against the rules; and where each try goes through every loss.
_MOST_TRIED, _MOST_TRIED_UNDER_LOSSES = 40, 3


@dataclass(frozen=True)
class Goal:
    """What the plan was chosen for: first to keep the targets, if it had to; then its cost, if that was minimised."""

    aim: AimName = "information"
    cost_limit: float | None = None
    keeps_targets: bool = False
    is_cheapest: bool = False
    own_rules: Sequence[LinearRule] = ()
    rules_have_losses: bool = False


class Swap(NamedTuple):
    """`deviations` are by watched entry, and NaN for those that do not matter."""

    parts: Ints
    plan: Ints
    gain_lost: float
    deviations: Floats


class _Shortlist(NamedTuple):
    """`gains` are those of the `places`, and `costs` are by candidate."""

    loss: Loss
    rest: Ints
    places: Ints
    gains: Floats
    costs: Floats


class Substitutes:
    """For the most information it finds the best one. For errors and targets, a large grid gets a shortlist."""

    def __init__(self, swaps: Swaps, goal: Goal, shown: Ints) -> None:
        study = swaps.study
        watched = study.watched
        self._swaps = swaps
        self._goal = goal
        self._watched = watched
        rules = [*status_rules(study), *standing_rules(study, None), *goal.own_rules]
        self._constraints = for_engine(rules, swaps.candidates)
        self._targeted = watched.targeted if goal.keeps_targets else np.empty(0, int)
        self._aimed = np.empty(0, int) if goal.aim == "information" else watched.aimed.entries
        self._entries = np.unique(np.concatenate([shown, watched.targeted, self._aimed]))

    def best_for(self, losses: Sequence[Loss]) -> list[Swap | None]:
        shortlists = [self._shortlist(loss) for loss in losses]
        if lone := {int(short.places[0]) for short in shortlists if short and len(short.places) == 1}:
            self._swaps.solve_for(sorted(lone))
        return [self._best_of(short) if short else None for short in shortlists]

    def _shortlist(self, loss: Loss) -> _Shortlist | None:
        swaps = self._swaps
        rest = swaps.selection[swaps.selection != loss.place]
        costs = self._costs_after(rest)
        places: Ints = np.flatnonzero(self._may_follow(rest, costs))
        if not len(places):
            return None
        goes_by_errors = bool(len(self._targeted) or len(self._aimed))
        if not (goes_by_errors or self._goal.is_cheapest):
            places = swaps.most_gaining(loss, places, min(_SHORTLIST, len(places)))
        gains = swaps.gains(loss, places)
        is_small = swaps.row_count * len(self._entries) <= _ALL_CELLS
        entries = self._entries[:0] if not goes_by_errors else self._entries if is_small else self._focus(loss)
        ranked = self._ranked(loss, places, entries, gains, costs)[0]
        ranked = ranked[: _MOST_TRIED_UNDER_LOSSES if self._goal.rules_have_losses else _MOST_TRIED]
        allowed = (one for one in ranked.tolist() if self._allows(np.append(rest, places[one])))
        if not len(short := np.array(sorted(islice(allowed, _SHORTLIST if goes_by_errors else 1)), int)):
            return None
        return _Shortlist(loss, rest, places[short], gains[short], costs)

    def _best_of(self, short: _Shortlist) -> Swap:
        swaps = self._swaps
        order, deviations = self._ranked(short.loss, short.places, self._entries, short.gains, short.costs)
        best = short.places[order[:1]]
        by_entry = np.full(len(swaps.variances), np.nan)
        by_entry[self._entries] = deviations[order[0]]
        parts, plan = (swaps.candidates.parts(chosen) for chosen in (best, np.append(short.rest, best)))
        return Swap(parts, plan, short.loss.gain_lost - float(short.gains[order[0]]), by_entry)

    def _ranked(self, loss: Loss, places: Ints, entries: Ints, gains: Floats, costs: Floats) -> tuple[Ints, Floats]:
        """Their order, as far as these entries tell; and the entries' deviations with each."""
        goal = self._goal
        deviations = np.empty((len(places), 0))
        if len(entries):
            deviations = np.sqrt(self._swaps.variances_with(loss, places, entries))
        is_targeted = np.isin(entries, self._targeted)
        ratios = deviations[:, is_targeted] / self._watched.targets[entries[is_targeted]]
        excess = ratios.max(axis=1, initial=1 + TARGET_ROUNDING)
        merit = -gains
        if len(self._aimed):
            group = self._watched.aimed
            is_aimed = np.isin(entries, group.entries)
            own = deviations[:, is_aimed].reshape(len(places), -1, group.sides).max(axis=2)
            weights = group.weights[np.isin(group.entries[:: group.sides], entries)]
            merit = own.max(axis=1, initial=0) if goal.aim == "worst" else own @ weights
        return np.lexsort((-gains, merit, np.nan_to_num(costs[places]) * goal.is_cheapest, excess)), deviations

    def _focus(self, loss: Loss) -> Ints:
        """The entries that are furthest from their targets after the loss, and the places that the aim feels most."""
        swaps = self._swaps
        without = np.sqrt(swaps.variances + swaps.growth(loss, self._watched.rows))
        ratios = without[self._targeted] / self._watched.targets[self._targeted]
        focus = self._targeted[np.argsort(-ratios, kind="stable")[:_FOCUS]]
        if not len(self._aimed):
            return np.sort(focus)
        group = self._watched.aimed
        errors = group.by_place(without)
        rises = group.weights * (errors - group.by_place(np.sqrt(swaps.variances)))
        felt = np.argsort(-(errors if self._goal.aim == "worst" else rises), kind="stable")[:_FOCUS]
        by_place = group.entries.reshape(-1, group.sides)
        felt = np.union1d(felt, np.flatnonzero(np.isin(by_place, focus).any(axis=1)))
        return np.union1d(focus, by_place[felt])

    def _may_follow(self, rest: Ints, costs: Floats) -> Flags:
        """By candidate: false only where it surely breaks a rule."""
        count = self._swaps.candidates.count
        cells, relief = self._rule_cells
        room = self._constraints.limits + relief - cells[:, rest].sum(axis=1)
        entries = cells.tocoo()
        broken = (entries.data > room[entries.row]).astype(int) - (room[entries.row] < 0)
        may = np.bincount(entries.col, broken, count) + np.count_nonzero(room < 0) == 0
        may[self._swaps.selection] = False
        limit = self._goal.cost_limit
        return may if limit is None else may & (costs <= limit * (1 + 1e-12))

    def _allows(self, selection: Ints) -> bool:
        swaps = self._swaps
        limit = self._goal.cost_limit
        if limit is not None and swaps.study.siting.exact_cost(swaps.candidates.parts(selection)) > money.exact(limit):
            return False
        return self._constraints.allows(np.sort(selection))

    @cached_property
    def _rule_cells(self) -> tuple[Sparse, Floats]:
        """The rules' rows on the candidates, and the most room that their helpers could make."""
        count = self._swaps.candidates.count
        matrix = self._constraints.matrix.tocsc()
        return matrix[:, :count], -matrix[:, count:].minimum(0).sum(axis=1)

    def _costs_after(self, rest: Ints) -> Floats:
        """By candidate, about what the plan would cost with it."""
        siting = self._swaps.study.siting
        substation = siting.substation[self._swaps.candidates.lead]
        opened = np.unique(substation[rest])
        openings = np.where(np.isin(substation, opened), 0, siting.opening_cost[substation])
        return self._prices[rest].sum() + siting.opening_cost[opened].sum() + self._prices + openings

    @cached_property
    def _prices(self) -> Floats:
        """By candidate, without its substation's."""
        siting = self._swaps.study.siting
        wiring = siting.wiring
        devices = np.pad(siting.cost, (0, wiring.count - wiring.bus_count))
        return self._swaps.candidates.members @ (devices + float(siting.channel_price) * wiring.current_counts)
