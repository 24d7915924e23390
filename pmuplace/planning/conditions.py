"""The rules as linear rows over "a new PMU at this bus", each with the words that name it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf import programs
from pmuplace.ddf.constraints import Constraints
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.rules import EVERY_AREA
from pmuplace.planning.study import Study

_DIAGNOSIS_SECONDS = 10.0


@dataclass(frozen=True, eq=False)
class Condition:
    """on_buses @ x + on_helpers @ y <= limits. `complete` gives y for the buses that get a PMU."""

    name: str
    on_buses: Sparse
    limits: Floats
    on_helpers: Sparse | None = None
    complete: Callable[[Flags], Floats] | None = None


def count_condition(name: str, buses: Flags, least: int, most: int) -> Condition:
    return Condition(name, sp.csr_array(np.outer([-1.0, 1.0], buses)), np.array([-least, most], float))


def status_conditions(study: Study) -> list[Condition]:
    """What the engine meets by never seeing these buses; rows for the integer programs."""
    siting, numbers = study.siting, study.grid.numbers
    required, excluded = siting.required, siting.excluded
    named = [
        (f"the required buses ({brief_list(numbers[required])})", required, required.sum()),
        (f"the excluded buses ({brief_list(numbers[excluded])})", excluded, 0),
        (f"the least voltage of {study.rules.min_kv or 0:g} kV", siting.too_low, 0),
        (f"the existing PMUs ({brief_list(numbers[siting.existing])})", siting.existing, 0),
        ("the dc model, in which a reference bus is no candidate", study.measurements.row_counts == 0, 0),
    ]
    return [count_condition(name, buses, count, count) for name, buses, count in named if buses.any()]


def side_conditions(study: Study, cost_limit: float | None) -> list[Condition]:
    conditions = area_conditions(study)
    if cost_limit is not None:
        conditions.append(cost_condition(study, cost_limit))
    if study.rules.observable:
        conditions.append(observability_condition(study))
    return conditions


def area_conditions(study: Study) -> list[Condition]:
    areas, conditions = np.array(study.siting.areas), []
    known = [area for area in Counter(study.siting.areas) if area]
    for counts, word in ((study.rules.area_min, "least"), (study.rules.area_max, "most")):
        if counts and not known:
            raise InputError(f"{study.grid.name} has no areas. Give them in the site table's 'area' column.")
        if unknown := counts.keys() - {*known, EVERY_AREA}:
            raise InputError(f"There is no area '{min(unknown)}'. The areas are: {brief_list(known)}.")
        for area in known:
            if (count := counts.get(area, counts.get(EVERY_AREA))) is not None:
                least, most = (count, len(areas)) if word == "least" else (0, count)
                conditions.append(count_condition(f"at {word} {count} in area {area}", areas == area, least, most))
    return conditions


def cost_condition(study: Study, limit: float) -> Condition:
    """The first row is the total cost. A helper opens each priced substation that holds several buses."""
    siting = study.siting
    usable = study.open | siting.required
    if (unpriced := usable & np.isnan(siting.cost)).any():
        raise InputError(
            f"Costs are needed, but these buses have none: {brief_list(study.grid.numbers[unpriced])}. "
            "Give them in the site table's 'cost' column, or give a default cost."
        )
    shared = np.flatnonzero((np.bincount(siting.site) > 1) & (siting.site_cost > 0))
    sharing = np.isin(siting.site, shared)
    own = np.nan_to_num(siting.cost) + np.where(sharing, 0, siting.site_cost[siting.site])
    opens = sp.eye_array(len(shared), format="csr")[shared.searchsorted(siting.site[sharing])]
    return Condition(
        name=f"the cost limit of {limit:,.10g}",
        on_buses=sp.vstack([sp.csr_array(own[None, :]), sp.eye_array(len(own), format="csr")[sharing]]),
        limits=np.append(limit, np.zeros(sharing.sum())),
        on_helpers=sp.vstack([sp.csr_array(siting.site_cost[None, shared]), -opens]),
        complete=lambda new: np.isin(shared, siting.site[new]).astype(float),
    )


def observability_condition(study: Study) -> Condition:
    """Every bus is seen by a PMU or given by an equation. A helper spends one equation on one bus."""
    topology, existing = study.topology, study.siting.existing
    views, (equation, bus) = topology.views(), topology.equations.nonzero()
    helpers, shape = np.arange(len(bus)), (topology.count, len(bus))
    gives, spends = (sp.csr_array((np.ones(len(bus)), (rows, helpers)), shape=shape) for rows in (bus, equation))
    used = np.unique(equation)

    def complete(new: Flags) -> Floats:
        unseen, solving = topology.solving_equations(new | existing)
        solved_by = np.full(topology.count, -1)
        solved_by[unseen] = solving
        return (solved_by[bus] == equation).astype(float)

    return Condition(
        name="that every bus is observed",
        on_buses=sp.vstack([-views, sp.csr_array((len(used), topology.count))]),
        limits=np.append(views @ existing.astype(float) - 1, np.ones(len(used))),
        on_helpers=sp.vstack([-gives, spends[used]]),
        complete=complete if len(bus) else None,
    )


def stacked(conditions: list[Condition], bus_count: int) -> tuple[Sparse, Floats]:
    """One matrix: the buses' columns, then each condition's helpers."""
    if not conditions:
        return sp.csr_array((0, bus_count)), np.empty(0)
    helpers = [sp.csr_array((len(c.limits), 0)) if c.on_helpers is None else c.on_helpers for c in conditions]
    matrix = sp.hstack([sp.vstack([c.on_buses for c in conditions]), sp.block_diag(helpers)], format="csr")
    return matrix, np.concatenate([condition.limits for condition in conditions])


def for_engine(conditions: list[Condition], taken: Flags, free: Ints) -> Constraints:
    """The conditions on the `free` buses, once the `taken` ones have a PMU."""
    matrix, limits = stacked(conditions, len(taken))

    def complete(selection: Ints) -> Floats:
        new = taken.copy()
        new[free[selection]] = True
        return np.concatenate([np.empty(0), *(c.complete(new) for c in conditions if c.complete)])

    columns = np.concatenate([free, np.arange(len(taken), matrix.shape[1])])
    return Constraints(matrix[:, columns], limits - matrix[:, np.flatnonzero(taken)].sum(axis=1), complete)


def conflict(conditions: list[Condition], bus_count: int) -> InputError:
    """Names conditions that cannot hold together. Each is dropped in turn, and stays out if the rest still fail."""
    guilty = conditions
    for condition in reversed(conditions):
        rest = [other for other in guilty if other is not condition]
        scaled = Constraints(*stacked(rest, bus_count)) if rest else None
        sizes = range(bus_count + 1)
        if (
            scaled
            and programs.heaviest(
                np.zeros(bus_count), scaled.matrix, scaled.limits, sizes, _DIAGNOSIS_SECONDS, patient=True
            )[1]
        ):
            guilty = rest
    if len(guilty) == 1:
        return InputError(f"This rule cannot hold in this grid: {guilty[0].name}.")
    return InputError(f"These rules cannot all hold: {'; '.join(c.name for c in guilty)}. Ease one of them.")
