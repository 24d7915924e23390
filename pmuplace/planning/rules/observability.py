"""The rules on what the PMUs observe: alone, unless the demand lets the meters in service count."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.planning.model.candidates import widened
from pmuplace.planning.model.contingencies import Survival
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.demand import Demand
from pmuplace.planning.rules.full_rank import FullRank
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.planning.rules.metered_islands import observed_islands
from pmuplace.sensing.metered_rank import MeteredRankTest


def asked_observability(study: Study) -> list[LinearRule]:
    """What the rules and the site table ask of every plan."""
    needed = study.to_observe if study.rules.observable else study.siting.seen > 0
    return observability_rules(study, Demand(needed, np.zeros_like(needed), Survival(study)))


def observability_rules(study: Study, demand: Demand) -> list[LinearRule]:
    if not demand.buses.any():
        return []
    topology = study.topology
    needed = demand.needed
    seen = study.siting.seen
    survival = demand.survival
    which = "every bus" if needed.all() else f"each of {needed.sum():,} buses" if needed.sum() != 1 else "a bus"
    name = f"that {which} is observed"
    if survival.kind:
        name = f"that {which} stays observed after the loss of any {survival.kind}"
    metered = demand.metered
    rules = [observed_islands(study, demand, metered, name) if metered else _observed(study, demand, name)]
    # A bus that is in no equation outlasts a loss with two PMUs, or with a PMU of its own or two circuits.
    lone = demand.buses & ~(metered.equations.involved() if metered else topology.equations.sum(axis=0) > 0)
    if survival.of_any_device:
        rules.append(_seen(study, name, 2.0 * lone, demand))
    if survival.of_any_branch:
        twice = sp.csr_array(topology.circuits() + 2 * sp.eye_array(topology.count, study.wiring.count))
        limits = (twice @ (1.0 * study.existing) - 2)[lone]
        rules.append(LinearRule(name, -demand.relieved(twice, 2.0)[lone], limits, on_wiring=True))
    if metered:
        # The site table asks for PMUs, in this question as in every other.
        rules += [replace(rule, name=f"{rule.name}, without SCADA") for rule in asked_observability(study)]
    elif (seen > 1).any():
        needs = np.where(seen > 1, np.minimum(seen, topology.count + 1), 0)
        firm = replace(demand, wished=np.zeros_like(needed))
        rules.append(_seen(study, "that buses are seen by as many PMUs as the site table asks", needs, firm))
    return rules


def unobserved(study: Study, new: Ints, survival: Survival, metered: MeteredRankTest | None = None) -> Flags:
    """The buses that this plan does not determine, at once or after some loss."""
    pmus = study.with_existing(new)
    lacking = ~(metered.observed(pmus) if metered else study.observed(new))
    if survival.kind:
        for _, spots in (metered or study.rank_test).blind_spots(pmus, survival.contingencies):
            lacking[[bus for spot in spots for bus in spot.buses]] = True
    return lacking


def _observed(study: Study, demand: Demand, name: str) -> LinearRule:
    """Every bus is seen by a PMU or given by an equation. A helper spends one equation on one bus.

    Equations can coincide, and an outage changes them, so where there are any the rank test has the last word. So it
    has for contingencies that no rows stand for.
    """
    topology = study.topology
    existing = 1.0 * study.existing
    buses = demand.buses
    views = topology.views()
    equation, bus = topology.equations.nonzero()
    equation = equation[buses[bus]]
    bus = bus[buses[bus]]
    helpers = np.arange(len(bus))
    shape = (topology.count, len(bus))
    gives, spends = (sp.csr_array((np.ones(len(bus)), (rows, helpers)), shape=shape) for rows in (bus, equation))
    used = np.unique(equation)
    relieved = demand.relieved(views)
    # An unseen bus that is in this equation alone uses it up. Where all are demanded, the other rows imply that.
    owner, private = topology.private_buses() if not demand.needed.all() else (used[:0], used[:0])
    needs_rank_test = len(bus) or not demand.survival.is_of_single_losses
    others = spends[owner] - spends[owner].multiply(gives[private])
    return LinearRule(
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
        requirement=partial(FullRank, study.rank_test, study.existing, demand) if needs_rank_test else None,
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


def _seen(study: Study, name: str, needs: Floats, demand: Demand) -> LinearRule:
    """By this many different PMUs. Where one may see a bus through several circuits, a helper counts it once."""
    bus, sights = study.topology.sights()
    several = np.diff(sights.indptr) > 1
    at = sp.csr_array((np.ones(len(bus)), (bus, np.arange(len(bus)))))
    direct = at[:, ~several] @ sights[~several]
    several = several & (needs[bus] > 0)
    rows = needs > 0
    relieved = demand.relieved(direct, needs)
    return LinearRule(
        name=name,
        on_parts=sp.vstack([-relieved[rows], -widened(sights[several], relieved.shape[1])]),
        limits=np.append((direct @ (1.0 * study.existing) - needs)[rows], np.zeros(several.sum())),
        on_helpers=sp.vstack([-at[:, several][rows], sp.eye_array(int(several.sum()))]),
        complete=partial(any_of, sights[several]),
        on_wiring=True,
    )


def any_of(groups: Sparse, new: Flags) -> Floats:
    return (groups @ (1.0 * new[: groups.shape[1]]) > 0).astype(float)
