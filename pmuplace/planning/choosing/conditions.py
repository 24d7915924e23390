"""The rules as linear rows over "a new PMU at this bus", each with the words that name it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.constraints import Requirement
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.study import money
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.rules import EVERY_AREA


@dataclass(frozen=True, eq=False)
class Condition:
    """on_buses @ x + on_helpers @ y <= limits.

    Attributes:
        complete: y for the buses that get a PMU.
        prices: where the first row is money, its exact form: by bus, then by helper, and last the limit.
        requirement: the part of the rule that the rows cannot say, for a choice with these buses taken and these free.
    """

    name: str
    on_buses: Sparse
    limits: Floats
    on_helpers: Sparse | None = None
    complete: Callable[[Flags], Floats] | None = None
    prices: list[Fraction] | None = None
    requirement: Callable[[Flags, Ints], Requirement] | None = None


def count_condition(name: str, buses: Flags, least: int, most: int) -> Condition:
    limits = np.array([-min(least, len(buses) + 1), min(most, len(buses) + 1)], float)
    return Condition(name, sp.csr_array(np.outer([-1.0, 1.0], buses)), limits)


def status_conditions(study: Study) -> list[Condition]:
    """What the engine meets by never seeing these buses; rows for naming a conflict."""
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


def cost_condition(study: Study, limit: float | None) -> Condition:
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
    devices, sites = np.nan_to_num(siting.cost), np.where(sharing, 0, siting.site_cost[siting.site])
    prices = [
        money.exact(device) + money.exact(site) if site else money.exact(device)
        for device, site in zip(devices.tolist(), sites.tolist(), strict=True)
    ]
    prices += map(money.exact, siting.site_cost[shared].tolist())
    prices.append(sum(prices, Fraction()))
    opens = sp.eye_array(len(shared), format="csr")[shared.searchsorted(siting.site[sharing])]
    unlimited = Condition(
        name="the prices",
        on_buses=sp.vstack([sp.csr_array((devices + sites)[None, :]), sp.eye_array(len(sites), format="csr")[sharing]]),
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
    prices, limits = [*condition.prices[:-1], money.exact(limit)], np.append(limit, condition.limits[1:])
    return replace(condition, name=f"the cost limit of {money.written(limit)}", limits=limits, prices=prices)


def _opened(shared: Ints, site: Ints, new: Flags) -> Floats:
    return (np.bincount(site[new], minlength=len(site))[shared] > 0).astype(float)
