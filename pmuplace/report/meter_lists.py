"""A designed set of meters as the table that `--scada` reads."""

import math
from typing import Any

from pmuplace.planning.commands.meters.answer import MeterPlan
from pmuplace.report.wording import printable


def meter_records(plan: MeterPlan) -> list[dict[str, Any]]:
    """One for each meter. Joined buses share the error of one, so each has its own row with a smaller sigma."""
    records: list[dict[str, Any]] = []
    for point in plan.meters:
        buses = point.parts or (point.bus,)
        for bus in buses * point.count:
            sigma = float(f"{point.sigma_mw / math.sqrt(len(buses)):.12g}")
            where = {"bus": bus, "to_bus": point.to_bus, "circuit": point.circuit and printable(point.circuit)}
            records.append({"type": "p", **where, "sigma": sigma, "unit": "MW", "name": f"meter {len(records) + 1}"})
    return records
