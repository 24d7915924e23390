"""Tables to edit. As they stand, they say what is assumed without them."""

import math
from typing import TypeAlias

from pmuplace.grid.model import Grid
from pmuplace.grid.substations import substations_of
from pmuplace.planning.inputs.site_table import COORDINATE_COLUMNS
from pmuplace.sensing.circuits import Circuits
from pmuplace.sensing.scada import injecting_members, power_unit_mva
from pmuplace.sensing.sigmas import Sigmas

Cells: TypeAlias = list[list[object]]
METER_TITLES: list[object] = ["type", "bus", "to_bus", "circuit", "sigma", "unit", "note"]
_SITE_TITLES: tuple[str, ...] = (
    "bus",
    "name",
    "kv",
    "status",
    "cost",
    "channels",
    "substation",
    "site_cost",
    "area",
    "weight",
)
_SITE_TITLES += ("angle_std", "magnitude_std", "tve", "wired_to", "seen", "zero_injection")
_POWERS = (("p", "MW"), ("q", "Mvar"))


def meter_template(grid: Grid) -> Cells:
    """The preset `full`, meter by meter."""
    unit = power_unit_mva(grid)
    sigmas = Sigmas()
    rows = [METER_TITLES]

    def rounded(sigma: float) -> float:
        return float(f"{sigma:.12g}")

    for position, speaker in enumerate(grid.numbers.tolist()):
        rows.append(["v", speaker, None, None, sigmas.scada_magnitude, "pu", grid.names[position]])
        # Joined buses share the error of one meter.
        members = injecting_members(grid, position) or [speaker]
        sigma = rounded(sigmas.scada_injection * unit / math.sqrt(len(members)))
        rows += (
            [kind, bus, None, None, sigma, name, grid.listed[bus].name] for bus in members for kind, name in _POWERS
        )
    for end, is_parallel in Circuits(grid).ends():
        note = " to ".join(filter(None, (grid.listed[bus].name for bus in end[:2])))
        circuit = end.circuit if is_parallel else None
        sigma = rounded(sigmas.scada_flow * unit)
        rows += ([kind, end.bus, end.to_bus, circuit, sigma, name, note] for kind, name in _POWERS)
    return rows


def site_template(grid: Grid) -> Cells:
    drawn = grid.coordinates if grid.coordinates and grid.coordinates.kind in COORDINATE_COLUMNS else None
    coordinates = COORDINATE_COLUMNS[drawn.kind if drawn else "geographic"]
    substations = substations_of(grid)[0]
    rows: Cells = [[*_SITE_TITLES, *coordinates]]
    if any(bus.mrid for bus in grid.listed.values()):
        rows[0].append("mrid")
    for bus, number in enumerate(grid.numbers.tolist()):
        known: dict[object, object] = {"bus": number, "name": grid.names[bus], "kv": float(grid.kv[bus]) or None}
        known |= {"status": "candidate", "substation": substations[bus], "area": grid.areas[bus]}
        known["mrid"] = grid.listed[number].mrid
        if drawn and not math.isnan(drawn.points[bus, 0]):
            known |= zip(coordinates, drawn.points[bus].tolist(), strict=True)
        rows.append([known.get(title) for title in rows[0]])
    return rows
