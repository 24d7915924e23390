"""Lists of candidates in which a unit, a PMU or a whole substation, appears once for each of its wirings."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.planning.model.candidates import Candidates, whole_candidates
from pmuplace.planning.model.engine_view import kernel_of
from pmuplace.planning.model.study import Study

_Parts: TypeAlias = tuple[int, ...]
MOST_ROWS = 100_000  # of readings, that the further wirings in one list may have
_NONE = -1  # in place of a current
_LIFT = 1e-6  # nats; more than the rounding margin in the lone gain that is subtracted


class WiringLists:
    """The `whole` candidates have all their open currents. A wiring leaves a channel unused only if it is `priced`."""

    def __init__(self, study: Study, whole: Candidates, priced: bool) -> None:
        self.study = study
        self.whole = whole
        self._priced = priced and study.siting.channel_price > 0
        wiring = study.wiring
        members = whole.members
        self._buses: list[_Parts] = []
        # By unit: for each of its PMUs with a choice, the currents and the number of channels.
        self._choices: list[list[tuple[_Parts, int]]] = []
        for start, end in itertools.pairwise(members.indptr.tolist()):
            parts = members.indices[start:end].tolist()
            self._buses.append(tuple(part for part in parts if part < wiring.bus_count))
            by_pmu = itertools.groupby(parts[len(self._buses[-1]) :], wiring.home.item)
            currents = ((tuple(own), wiring.channels[bus]) for bus, own in by_pmu)
            self._choices.append([(own, int(min(len(own), channels))) for own, channels in currents])

    @cached_property
    def is_complete(self) -> bool:
        """Whether `bounding` lists every wiring."""
        return bool(self._listed.all())

    def likely(self, plan: Iterable[int] = ()) -> Candidates:
        """The fixed wiring, the currents that gain most by themselves, and the wirings of this plan."""
        usual = self.study.wiring.usual
        gains = self._lone[1]
        planned = set(plan)

        def wirings(unit: int) -> Iterator[_Parts]:
            choices = self._choices[unit]
            yield tuple(part for own, most in choices for part in sorted(own, key=lambda p: not usual[p])[:most])
            ranked = [sorted(own, key=lambda p: -gains[p])[:most] for own, most in choices]
            widest = self._widest(unit)
            for size in range(0 if self._priced else widest, widest + 1):
                yield tuple(part for own in ranked for part in own[:size])
            if self._buses[unit][0] in planned:
                yield self._within(unit, planned)

        return self._candidates(range(len(self._buses)), map(wirings, range(len(self._buses))))

    def near(self, plan: Iterable[int]) -> Candidates:
        """This plan's units alone: as they are wired, or with one current moved, added or dropped."""
        planned = set(plan)
        gains = np.append(self._lone[1], 0)
        chosen = [unit for unit, buses in enumerate(self._buses) if buses[0] in planned]

        def wirings(unit: int) -> Iterator[_Parts]:
            yield (now := self._within(unit, planned))
            moves = [
                (leaving, entering)
                for own, most in self._choices[unit]
                for held in [planned.intersection(own)]
                for leaving in ((*held, _NONE) if len(held) < most else held)
                for entering in ((*set(own) - held, _NONE) if self._priced else set(own) - held)
            ]
            moves.sort(key=lambda move: gains[move[0]] - gains[move[1]])
            for leaving, entering in moves[: MOST_ROWS // (len(chosen) * int(self._rows[unit])) + 1]:
                yield tuple(part for part in (*now, entering) if part not in (leaving, _NONE))

        return self._candidates(chosen, map(wirings, chosen))

    @cached_property
    def bounding(self) -> Candidates:
        """No plan does better than the best of these.

        A unit with too many wirings to list has one in their place, which measures every current and pays for none.
        """

        def wirings(unit: int) -> Iterator[_Parts]:
            if not self._listed[unit]:
                return iter([tuple(part for own, _ in self._choices[unit] for part in own)])
            by_pmu = (
                [some for size in self._sizes(most) for some in itertools.combinations(own, size)]
                for own, most in self._choices[unit]
            )
            return (tuple(itertools.chain(*choice)) for choice in itertools.product(*by_pmu))

        found = self._candidates(range(len(self._buses)), map(wirings, range(len(self._buses))))
        paid = found.members @ sp.diags_array(1.0 * ~self._unlisted_currents)
        paid.eliminate_zeros()
        return replace(found, paid=sp.csr_array(paid))

    def enclosing(self, plan: Ints) -> tuple[int, ...]:
        """The plan of the bounding list that has all of this one's parts."""
        wiring = self.study.wiring
        flags = wiring.flags(plan if self._priced else wiring.filled(plan))
        return tuple(np.flatnonzero(flags | (self._unlisted_currents & flags[wiring.home])).tolist())

    def lone_gains(self) -> tuple[Floats, float]:
        """By unit, the most that any wiring gains by itself, as gains only fall; and the rounding error of any gain."""
        bare, gains, error = self._lone
        best = ([np.sort(gains[list(own)])[len(own) - most :] for own, most in choices] for choices in self._choices)
        return bare + np.array([sum(float(some.sum()) + _LIFT * len(some) for some in unit) for unit in best]), error

    @cached_property
    def _lone(self) -> tuple[Floats, Floats, float]:
        """The gain of each unit without any choice of current, and by part what one current adds to that."""
        currents = [[(part,) for own, _ in choices for part in own] for choices in self._choices]
        probes = self._candidates(range(len(currents)), ([(), *own] for own in currents))
        kernel = kernel_of(self.study, probes)
        values = kernel.lone_values
        is_bare = np.append(True, np.diff(probes.lead) != 0)
        gains = np.zeros(len(probes.taken))
        last = probes.members.indices[probes.members.indptr[1:] - 1]
        gains[last[~is_bare]] = (kernel.padded.lone_values - values[is_bare][is_bare.cumsum() - 1])[~is_bare]
        return kernel.padded.lone_values[is_bare], gains, kernel.data_error

    @cached_property
    def _rows(self) -> Floats:
        """By unit, the most readings of one wiring."""
        counts = self.study.case.row_counts
        own = zip(self._buses, self._choices, strict=True)
        return np.array([counts[list(buses)].sum() + 2 * sum(most for _, most in some) for buses, some in own], float)

    @cached_property
    def _listed(self) -> Flags:
        """By unit. Those with the fewest readings in all their wirings come first."""
        counts = (
            math.prod(sum(math.comb(len(own), size) for size in self._sizes(most)) for own, most in choices)
            for choices in self._choices
        )
        further = np.array([min(count - 1, MOST_ROWS + 1) for count in counts], float) * self._rows
        order = np.argsort(further, kind="stable")
        return np.isin(np.arange(len(order)), order[further[order].cumsum() <= MOST_ROWS])

    @cached_property
    def _unlisted_currents(self) -> Flags:
        parts = self.whole.members[np.flatnonzero(~self._listed)].indices
        return self.study.wiring.flags(parts[parts >= self.study.wiring.bus_count])

    def _sizes(self, most: int) -> range:
        return range(0 if self._priced else most, most + 1)

    def _widest(self, unit: int) -> int:
        return max((most for _, most in self._choices[unit]), default=0)

    def _within(self, unit: int, planned: set[int]) -> _Parts:
        return tuple(part for own, _ in self._choices[unit] for part in own if part in planned)

    def _candidates(self, units: Iterable[int], wirings: Iterable[Iterable[_Parts]]) -> Candidates:
        rows = [
            (*self._buses[unit], *currents)
            for unit, own in zip(units, wirings, strict=True)
            for currents in dict.fromkeys(tuple(sorted(currents)) for currents in own)
        ]
        parts = np.fromiter(itertools.chain(*rows), int)
        starts = np.cumsum([0, *map(len, rows)])
        members: Sparse = sp.csr_array((np.ones(len(parts)), parts, starts), (len(rows), len(self.whole.taken)))
        return replace(self.whole, members=members)


def likely_candidates(study: Study, priced: bool, plan: Iterable[int] = ()) -> Candidates:
    """For a quick search: where the wiring is a choice, few wirings of each unit, and those of this plan."""
    whole = whole_candidates(study)
    return WiringLists(study, whole, priced).likely(plan) if study.wiring.has_choices and whole.count else whole
