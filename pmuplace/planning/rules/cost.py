"""What a plan costs, as a rule that can be limited or minimised."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.inputs import money
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.linear_rule import LinearRule, Price


def cost_rule(study: Study, limit: float | None) -> LinearRule:
    """The first row is the total cost. A helper opens each priced substation that holds several candidates."""
    siting = study.siting
    wiring = study.wiring
    if (unpriced := (siting.eligible | siting.required) & np.isnan(siting.cost)).any():
        raise InputError(
            f"Costs are needed, but these buses have none: {brief_list(study.grid.numbers[unpriced])}. "
            "Give them in the site table's 'cost' column, or give a default cost."
        )
    shared = np.flatnonzero((np.bincount(siting.substation[siting.counted]) > 1) & (siting.opening_cost > 0))
    sharing = np.isin(siting.substation, shared)
    devices = np.nan_to_num(siting.cost)
    openings = np.where(sharing | ~siting.counted, 0, siting.opening_cost[siting.substation])
    prices: list[Price] = [
        money.exact(device) + money.exact(opening) if opening else money.exact(device)
        for device, opening in zip(devices.tolist(), openings.tolist(), strict=True)
    ]
    rounded = np.pad(devices + openings, (0, wiring.count - wiring.bus_count))
    if siting.channel_price:
        prices += [0] * (wiring.count - wiring.bus_count)
        prices = [
            own + siting.channel_price * count
            for own, count in zip(prices, wiring.current_counts.tolist(), strict=True)
        ]
        rounded += float(siting.channel_price) * wiring.current_counts
    else:
        rounded = rounded[: wiring.bus_count]
    opens = sp.eye_array(len(shared), format="csr")[shared.searchsorted(siting.substation[sharing])]
    each = sp.eye_array(len(prices), format="csr")[np.flatnonzero(sharing)]
    prices += map(money.exact, siting.opening_cost[shared].tolist())
    prices.append(sum(prices))
    unlimited = LinearRule(
        name="the prices",
        on_parts=sp.vstack([sp.csr_array(rounded[None, :]), each]),
        limits=np.append(float(prices[-1]), np.zeros(sharing.sum())),
        on_helpers=sp.vstack([sp.csr_array(siting.opening_cost[None, shared]), -opens]),
        complete=partial(_opened, shared, siting.substation),
        prices=prices,
    )
    return with_cost_limit(unlimited, limit)


def with_cost_limit(rule: LinearRule, limit: float | None) -> LinearRule:
    """A rule that is not about money stays as it is."""
    if limit is None or rule.prices is None:
        return rule
    limited = rule.limited(money.exact(limit), f"the cost limit of {money.written(limit)}")
    return replace(limited, limits=np.append(limit, rule.limits[1:]))


def _opened(shared: Ints, substation: Ints, new: Flags) -> Floats:
    return (np.bincount(substation[new[: len(substation)]], minlength=len(substation))[shared] > 0).astype(float)
