"""The part of observability that rows cannot say: the rank test, and the cuts that it gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.constraints import Rows
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.rules.demand import Demand
from pmuplace.sensing.blind_spots import BlindSpot, Observer
from pmuplace.sensing.contingency import Contingency

_MOST_WAIVED_APART = 30  # buses of one blind spot


@dataclass(frozen=True, eq=False)
class FullRank:
    test: Observer
    existing: Flags
    demand: Demand
    candidates: Candidates
    known = None
    signature = np.empty(0)

    def cuts(self, selection: Ints, clock: Clock | None) -> Rows | None:
        """Each blind spot with a demanded bus needs a watcher that its contingency leaves."""
        parts = self.candidates.flags(selection)
        count = len(self.existing)
        pmus = parts[:count] | self.existing
        demanded = set(np.flatnonzero(self.demand.unwaived(parts)).tolist())
        covers: dict[_Cover, None] = {}
        for contingency, spots in self.test.blind_spots(pmus, self.demand.survival.contingencies, demanded):
            for spot in spots:
                if not demanded.isdisjoint(spot.buses):
                    covers |= dict.fromkeys(self._covers(spot, contingency, demanded, pmus))
            if clock and clock.expired:
                raise TimeoutError
        if not covers:
            return None
        shares = [dict.fromkeys(one.watchers, one.scale) | dict.fromkeys(one.waivers, one.need) for one in covers]
        rows = np.repeat(np.arange(len(shares)), [len(own) for own in shares])
        columns = np.array([part for own in shares for part in own], int)
        entries = np.array([share for own in shares for share in own.values()], float)
        matrix = sp.csr_array((entries, (rows, columns)), shape=(len(covers), len(parts)))
        given = self.candidates.taken | np.pad(self.existing, (0, len(parts) - count))
        needs = np.array([one.need * one.scale for one in covers]) - matrix @ (1.0 * given)
        return Rows.covering(matrix @ self.candidates.members.T, needs)

    def _covers(self, spot: BlindSpot, contingency: Contingency, demanded: set[int], pmus: Flags) -> list["_Cover"]:
        buses = sorted(spot.buses & demanded)
        is_needed = self.demand.needed[buses].any()
        if self.demand.metered and not is_needed and len(buses) > _MOST_WAIVED_APART:
            # Meters can tie thousands of buses into one spot, and a row for each would fill the memory.
            wished = tuple(len(pmus) + bus for bus in sorted(spot.buses) if self.demand.wished[bus])
            return [_Cover(spot.watchers - self.test.parts_lost(contingency), 1, wished)]
        needs = []
        needs_two = self.demand.survival.of_any_device and not contingency.branches
        if needs_two:
            needs.append((spot.watchers, 2))
        # Two that the plan has already may be lost together, as the currents of one PMU are.
        if not needs_two or sum(pmus[part] for part in spot.watchers) > 1:
            needs.append((spot.watchers - self.test.parts_lost(contingency), 1))
        waivers = [()] if is_needed else [(len(pmus) + bus,) for bus in buses]
        return [_Cover(watchers, need, waiver) for watchers, need in needs for waiver in waivers]


class _Cover(NamedTuple):
    """A plan has this many of the watchers, or else all the parts that waive its buses, if there are any."""

    watchers: frozenset[int]
    need: int
    waivers: tuple[int, ...]

    @property
    def scale(self) -> int:
        return max(len(self.waivers), 1)
