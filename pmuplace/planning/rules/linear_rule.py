"""The rules as linear rows over "the plan has this part", each with the words that name it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import Requirement
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.choosing.candidates import Candidates
from pmuplace.planning.study import money
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.rules import EVERY_AREA

Price = Fraction | int


@dataclass(frozen=True, eq=False)
class Condition:
    """on_parts @ x + on_helpers @ y <= limits. The first parts are the buses, and `on_parts` may lack the later ones.

    Attributes:
        complete: y for a plan's parts.
        prices: where the first row is to hold exactly, as money does: by part, then by helper, and last the limit.
        requirement: the part of the rule that the rows cannot say, for a choice among these candidates.
        on_wiring: whether it matters which currents are measured.
    """

    name: str
    on_parts: Sparse
    limits: Floats
    on_helpers: Sparse | None = None
    complete: Callable[[Flags], Floats] | None = None
    prices: list[Price] | None = None
    requirement: Callable[[Candidates], Requirement] | None = None
    on_wiring: bool = False

    def limited(self, limit: Price, name: str | None = None) -> "Condition":
        assert self.prices is not None
        limits = np.append(float(limit), self.limits[1:])
        return replace(self, name=name or self.name, limits=limits, prices=[*self.prices[:-1], limit])


def total(name: str, prices: Sequence[Price]) -> Condition:
    """An exact sum over the parts, to minimise or to limit."""
    row, most = sp.csr_array(np.array([prices], float)), sum(prices)
    return Condition(name, row, np.array([float(most)]), prices=[*prices, most])


def count_condition(name: str, buses: Flags, least: int, most: int) -> Condition:
    limits = np.array([-min(least, len(buses) + 1), min(most, len(buses) + 1)], float)
    return Condition(name, sp.csr_array(np.outer([-1.0, 1.0], buses)), limits)


def budget_condition(study: Study, least: int, most: int) -> Condition:
    unit = f" substation{'s' * (most != 1)}" * study.rules.per_substation
    return count_condition(f"the budget of {most}{unit}", study.siting.counted, least, most)


def status_conditions(study: Study) -> list[Condition]:
    """What the engine meets by never seeing these buses; rows for naming a conflict."""
    siting, rules, numbers = study.siting, study.rules, study.grid.numbers
    demands = {
        "require": "the required buses",
        "require_kv": f"the buses required from {rules.require_kv or 0:g} kV up",
        "require_generation": f"the buses required from {rules.require_generation or 0:g} MW of generation up",
    }
    named = [
        *(
            (f"{demands[rule]} ({brief_list(numbers[buses])})", buses, buses.sum())
            for rule, buses in {"require": siting.listed, **siting.mandates.buses}.items()
        ),
        (f"the excluded buses ({brief_list(numbers[siting.excluded])})", siting.excluded, 0),
        (f"the least voltage of {rules.min_kv or 0:g} kV", siting.too_low, 0),
        (f"the existing PMUs ({brief_list(numbers[siting.existing])})", siting.existing, 0),
        ("the dc model, in which a reference bus is no candidate", ~siting.meterable, 0),
    ]
    return [count_condition(name, buses, count, count) for name, buses, count in named if buses.any()]


def regional_conditions(study: Study) -> list[Condition]:
    """The areas' counts, and the ties between them."""
    areas, conditions, counted = np.array(study.siting.areas), [], study.siting.counted
    known = [area for area in Counter(study.siting.areas) if area]
    for counts, word in ((study.rules.area_min, "least"), (study.rules.area_max, "most")):
        if counts and not known:
            raise InputError(f"{study.grid.name} has no areas. Give them in the site table's 'area' column.")
        if unknown := counts.keys() - {*known, EVERY_AREA}:
            raise InputError(f"There is no area '{min(unknown)}'. The areas are: {brief_list(known)}.")
        for area in known:
            if (count := counts.get(area, counts.get(EVERY_AREA))) is not None:
                least, most = (count, len(areas)) if word == "least" else (0, count)
                name = f"at {word} {count} in area {area}"
                conditions.append(count_condition(name, (areas == area) & counted, least, most))
    if (ties := study.siting.mandates.ties).shape[0]:
        conditions.append(Condition("a PMU at one end of every tie between areas", -ties, -np.ones(ties.shape[0])))
    return conditions


def channel_conditions(study: Study) -> list[Condition]:
    """For single currents as candidates: each needs its PMU, and a channel of that."""
    wiring = study.wiring
    if not wiring.has_choices:
        return []
    each, currents = sp.eye_array(wiring.count, format="csr"), np.arange(wiring.bus_count, wiring.count)
    buses = np.unique(wiring.home[currents])
    used = wiring.gathered(currents) - sp.diags_array(np.minimum(wiring.channels[buses], wiring.count)) @ each[buses]
    rows = sp.vstack([each[currents] - each[wiring.home[currents]], used[np.flatnonzero(wiring.rationed[buses])]])
    return [Condition("the PMUs' channels", rows, np.zeros(rows.shape[0]))]


def substation_conditions(study: Study) -> list[Condition]:
    """For single buses as candidates: those of one substation go together."""
    siting = study.siting
    if not len(others := np.flatnonzero(siting.eligible & ~siting.counted)):
        return []
    each, leaders = sp.eye_array(len(siting.group), format="csr"), np.flatnonzero(siting.counted)
    apart = each[others] - each[leaders[np.argsort(siting.group[leaders])][siting.group[others]]]
    return [Condition("whole substations", sp.vstack([apart, -apart]), np.zeros(2 * len(others)))]


def rivalry_conditions(candidates: Candidates) -> list[Condition]:
    """A site gets at most one of its wirings, and a required one gets one."""
    sites, rivals = np.unique(candidates.site, return_counts=True)
    each, contested, owed = sp.eye_array(len(candidates.taken), format="csr"), sites[rivals > 1], candidates.owed
    limits = np.append(np.ones(len(contested)), -np.ones(owed.sum()))
    rows = sp.vstack([each[contested], -each[np.flatnonzero(owed)]])
    return [Condition("one wiring for each PMU", rows, limits)] * bool(len(limits))


def cost_condition(study: Study, limit: float | None) -> Condition:
    """The first row is the total cost. A helper opens each priced substation that holds several candidates."""
    siting, wiring = study.siting, study.wiring
    if (unpriced := (siting.eligible | siting.required) & np.isnan(siting.cost)).any():
        raise InputError(
            f"Costs are needed, but these buses have none: {brief_list(study.grid.numbers[unpriced])}. "
            "Give them in the site table's 'cost' column, or give a default cost."
        )
    shared = np.flatnonzero((np.bincount(siting.site[siting.counted]) > 1) & (siting.site_cost > 0))
    sharing = np.isin(siting.site, shared)
    devices, sites = np.nan_to_num(siting.cost), np.where(sharing | ~siting.counted, 0, siting.site_cost[siting.site])
    prices: list[Price] = [
        money.exact(device) + money.exact(site) if site else money.exact(device)
        for device, site in zip(devices.tolist(), sites.tolist(), strict=True)
    ]
    rounded = np.pad(devices + sites, (0, wiring.count - wiring.bus_count))
    if siting.channel_price:
        prices += [0] * (wiring.count - wiring.bus_count)
        prices = [
            own + siting.channel_price * count
            for own, count in zip(prices, wiring.current_counts.tolist(), strict=True)
        ]
        rounded += float(siting.channel_price) * wiring.current_counts
    else:
        rounded = rounded[: wiring.bus_count]
    opens = sp.eye_array(len(shared), format="csr")[shared.searchsorted(siting.site[sharing])]
    each = sp.eye_array(len(prices), format="csr")[np.flatnonzero(sharing)]
    prices += map(money.exact, siting.site_cost[shared].tolist())
    prices.append(sum(prices))
    unlimited = Condition(
        name="the prices",
        on_parts=sp.vstack([sp.csr_array(rounded[None, :]), each]),
        limits=np.append(float(prices[-1]), np.zeros(sharing.sum())),
        on_helpers=sp.vstack([sp.csr_array(siting.site_cost[None, shared]), -opens]),
        complete=partial(_opened, shared, siting.site),
        prices=prices,
    )
    return with_cost_limit(unlimited, limit)


def with_cost_limit(condition: Condition, limit: float | None) -> Condition:
    """A condition that is not about money stays as it is."""
    if limit is None or condition.prices is None:
        return condition
    limited = condition.limited(money.exact(limit), f"the cost limit of {money.written(limit)}")
    return replace(limited, limits=np.append(limit, condition.limits[1:]))


def _opened(shared: Ints, site: Ints, new: Flags) -> Floats:
    return (np.bincount(site[new[: len(site)]], minlength=len(site))[shared] > 0).astype(float)
