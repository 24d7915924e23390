"""The rules on what the PMUs alone observe.

Where observing a bus is only wished for, there is a part beyond the wiring's that waives it: the bus's position later.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import Rows
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.choosing.candidates import Candidates, widened
from pmuplace.planning.choosing.conditions import Condition
from pmuplace.planning.study.model import Study
from pmuplace.sensing.blind_spots import BlindSpot, RankTest

Survive = Literal["pmu", "line"]


@dataclass(frozen=True, eq=False)
class Demand:
    """By bus: those that must be observed, and those that must unless they are waived."""

    needed: Flags
    wished: Flags
    survive: Survive | None = None

    @property
    def buses(self) -> Flags:
        return self.needed | self.wished

    def unwaived(self, parts: Flags) -> Flags:
        return self.buses & ~parts[-len(self.wished) :] if self.wished.any() else self.needed

    def relieved(self, rows: Sparse, waiver: Floats | float = 1.0) -> Sparse:
        """Rows by bus over the parts, with what a waiver gives each."""
        return sp.hstack([rows, sp.diags_array(waiver * self.wished)], format="csr") if self.wished.any() else rows


def asked_observability(study: Study) -> list[Condition]:
    """What the rules and the site table ask of every plan."""
    needed = study.to_observe if study.rules.observable else study.siting.seen > 0
    return observability_conditions(study, Demand(needed, np.zeros_like(needed)))


def observability_conditions(study: Study, demand: Demand) -> list[Condition]:
    if not demand.buses.any():
        return []
    topology, needed, seen, survive = study.topology, demand.needed, study.siting.seen, demand.survive
    which = "every bus" if needed.all() else f"each of {needed.sum():,} buses" if needed.sum() != 1 else "a bus"
    name = f"that {which} stays observed after the loss of any {survive}" if survive else f"that {which} is observed"
    conditions = [_observed(study, demand, name)]
    # A bus that is in no equation outlasts a loss with two PMUs, or with a PMU of its own or two circuits.
    lone = demand.buses & (topology.equations.sum(axis=0) == 0)
    if survive == "pmu":
        conditions.append(_seen(study, name, 2.0 * lone, demand))
    elif survive:
        twice = sp.csr_array(topology.circuits() + 2 * sp.eye_array(topology.count, study.wiring.count))
        limits = (twice @ (1.0 * study.existing) - 2)[lone]
        conditions.append(Condition(name, -demand.relieved(twice, 2.0)[lone], limits, on_wiring=True))
    if (seen > 1).any():
        needs, firm = np.where(seen > 1, np.minimum(seen, topology.count + 1), 0), Demand(needed, np.zeros_like(needed))
        conditions.append(_seen(study, "that buses are seen by as many PMUs as the site table asks", needs, firm))
    return conditions


def unobserved(study: Study, new: Ints, survive: Survive | None) -> Flags:
    """The buses that this plan does not determine, at once or after some loss."""
    lacking = ~study.observed(new)
    for spots in study.rank_test.blind_spots(study.with_existing(new), survive) if survive else ():
        lacking[[bus for spot in spots for bus in spot.buses]] = True
    return lacking


def _observed(study: Study, demand: Demand, name: str) -> Condition:
    """Every bus is seen by a PMU or given by an equation. A helper spends one equation on one bus.

    Equations can coincide, and an outage changes them, so where there are any the rank test has the last word.
    """
    topology, existing, buses = study.topology, 1.0 * study.existing, demand.buses
    views, (equation, bus) = topology.views(), topology.equations.nonzero()
    equation, bus = equation[buses[bus]], bus[buses[bus]]
    helpers, shape = np.arange(len(bus)), (topology.count, len(bus))
    gives, spends = (sp.csr_array((np.ones(len(bus)), (rows, helpers)), shape=shape) for rows in (bus, equation))
    used, relieved = np.unique(equation), demand.relieved(views)
    # An unseen bus that is in this equation alone uses it up. Where all are demanded, the other rows imply that.
    owner, private = topology.private_buses() if not demand.needed.all() else (used[:0], used[:0])
    others = spends[owner] - spends[owner].multiply(gives[private])
    return Condition(
        name=name,
        on_parts=sp.vstack(
            [
                -relieved[buses],
                sp.csr_array((len(used), relieved.shape[1])),
                -widened(views[private], relieved.shape[1]),
            ]
        ),
        limits=np.concatenate([(views @ existing - 1)[buses], np.ones(len(used)), views[private] @ existing]),
        on_helpers=sp.vstack([-gives[buses], spends[used], others]),
        complete=_Spending(views, study.existing, demand, equation, bus, private, others) if len(bus) else None,
        requirement=partial(_FullRank, study.rank_test, study.existing, demand) if len(bus) else None,
        on_wiring=True,
    )


@dataclass(frozen=True, eq=False)
class _Spending:
    """Matches unseen buses with equations. `barred` marks the helpers that each unseen `private` bus rules out."""

    views: Sparse
    existing: Flags
    demand: Demand
    equation: Ints
    bus: Ints
    private: Ints
    barred: Sparse

    def __call__(self, new: Flags) -> Floats:
        unseen = self.views @ (1.0 * (new[: len(self.existing)] | self.existing)) == 0
        usable = (unseen & self.demand.unwaived(new))[self.bus] & (self.barred.T @ (1.0 * unseen[self.private]) == 0)
        graph = sp.csr_array((np.ones(usable.sum()), (self.equation[usable], self.bus[usable])), (len(unseen),) * 2)
        return (maximum_bipartite_matching(graph, perm_type="row")[self.bus] == self.equation).astype(float)


def _seen(study: Study, name: str, needs: Floats, demand: Demand) -> Condition:
    """By this many different PMUs. Where one may see a bus through several circuits, a helper counts it once."""
    bus, sights = study.topology.sights()
    several, at = np.diff(sights.indptr) > 1, sp.csr_array((np.ones(len(bus)), (bus, np.arange(len(bus)))))
    direct, several, rows = at[:, ~several] @ sights[~several], several & (needs[bus] > 0), needs > 0
    relieved = demand.relieved(direct, needs)
    return Condition(
        name=name,
        on_parts=sp.vstack([-relieved[rows], -widened(sights[several], relieved.shape[1])]),
        limits=np.append((direct @ (1.0 * study.existing) - needs)[rows], np.zeros(several.sum())),
        on_helpers=sp.vstack([-at[:, several][rows], sp.eye_array(int(several.sum()))]),
        complete=partial(any_of, sights[several]),
        on_wiring=True,
    )


def any_of(groups: Sparse, new: Flags) -> Floats:
    return (groups @ (1.0 * new[: groups.shape[1]]) > 0).astype(float)


@dataclass(frozen=True, eq=False)
class _FullRank:
    test: RankTest
    existing: Flags
    demand: Demand
    candidates: Candidates
    known = None
    signature = np.empty(0)

    def cuts(self, selection: Ints, clock: Clock | None) -> Rows | None:
        """Each blind spot with a demanded bus needs a watcher, or two if one may fail."""
        parts, spots, count = self.candidates.flags(selection), dict[BlindSpot, None](), len(self.existing)
        pmus, demanded = parts[:count] | self.existing, set(np.flatnonzero(self.demand.unwaived(parts)).tolist())
        for found in self.test.blind_spots(pmus, self.demand.survive):
            spots |= dict.fromkeys(spot for spot in found if not demanded.isdisjoint(spot.buses))
            if clock and clock.expired:
                raise TimeoutError
        if not spots:
            return None
        covers = [cover for spot in spots for cover in self._covers(spot, demanded, pmus)]
        rows = np.repeat(np.arange(len(covers)), [len(shares) for shares, _ in covers])
        columns, data = zip(*(entry for shares, _ in covers for entry in shares.items()), strict=True)
        cover = sp.csr_array((np.array(data, float), (rows, columns)), shape=(len(covers), len(parts)))
        given = self.candidates.taken | np.pad(self.existing, (0, len(parts) - count))
        needs = np.array([need for _, need in covers]) - cover @ (1.0 * given)
        return Rows.covering(cover @ self.candidates.members.T, needs)

    def _covers(self, spot: BlindSpot, demanded: set[int], pmus: Flags) -> list[tuple[dict[int, int], int]]:
        """Shares by part, and the least that they add up to."""
        covers = [(spot.watchers, 1 + (self.demand.survive == "pmu"))]
        if len(placed := [part for part in spot.watchers if pmus[part]]) > 1:
            # They are the currents of the one PMU that fails.
            covers.append((spot.watchers - self.test.parts_with(placed[0]), 1))
        buses = sorted(spot.buses & demanded)
        waivers = [[]] if self.demand.needed[buses].any() else [[len(pmus) + bus] for bus in buses]
        return [
            (dict.fromkeys(watchers, 1) | dict.fromkeys(waiver, need), need)
            for watchers, need in covers
            for waiver in waivers
        ]
