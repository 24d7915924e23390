"""An inventory of meters as the table that `--scada` reads."""

import math
from collections.abc import Iterator, Sequence

from pmuplace.errors import InputError
from pmuplace.grid.model import Grid
from pmuplace.sensing.circuits import Circuits
from pmuplace.sensing.inventory import Meter
from pmuplace.sensing.scada import injecting_members

_TITLES = ("type", "bus", "to_bus", "circuit", "sigma", "unit", "share_included", "name", "note")
_UNITS = {"p": "MW", "q": "Mvar", "v": "pu", "va": "degrees", "i": "kA", "ia": "degrees", "i_phasor": "MVA"}


def table_rows(grid: Grid, meters: Sequence[Meter], remark: str = "") -> list[list[object]]:
    """The titles come first. The remark is about the whole table, and stands in its first row."""
    ends = {end.terminal: (end, is_parallel) for end, is_parallel in Circuits(grid).ends()}
    rows: list[list[object]] = []
    for meter, name in zip(meters, _distinct_names(meters), strict=True):
        buses = buses_of(grid, meter)
        to_bus = circuit = None
        if meter.terminal >= 0:
            if meter.terminal not in ends:
                raise InputError(f"A table cannot name a metered branch at bus {buses[0]}: it has no far bus.")
            end, is_parallel = ends[meter.terminal]
            buses, to_bus, circuit = [end.bus], end.to_bus, end.circuit if is_parallel else None
        if meter.type == "i" and not grid.kv[meter.bus]:
            # No sigma can have been given in kA, so this is the default.
            sigma = None
        else:
            sigma = float(f"{meter.sigma * unit_of(grid, meter) / math.sqrt(len(buses)):.12g}")
        included = "yes" if meter.share_included else None
        for bus in buses:
            note = " to ".join(filter(None, (grid.listed[one].name for one in (bus, to_bus) if one is not None)))
            rows.append([meter.type, bus, to_bus, circuit, sigma, _UNITS[meter.type], included, name, note])
    if not remark:
        return [[*_TITLES], *rows]
    return [[*_TITLES, "remark"], [*rows[0], remark], *([*row, None] for row in rows[1:])]


def buses_of(grid: Grid, meter: Meter) -> list[int]:
    """By number. The injection of joined buses is the sum of one meter at each, which share its variance."""
    is_injection = meter.terminal < 0 and meter.type in ("p", "q")
    return (injecting_members(grid, meter.bus) if is_injection else []) or [int(grid.numbers[meter.bus])]


def unit_of(grid: Grid, meter: Meter) -> float:
    """What one per unit, or one radian, is in the unit of its type."""
    if meter.type in ("va", "ia"):
        return math.degrees(1)
    if meter.type == "i":
        return grid.base_mva / (math.sqrt(3) * float(grid.kv[meter.bus]))
    return 1.0 if meter.type == "v" else grid.base_mva


def _distinct_names(meters: Sequence[Meter]) -> Iterator[str]:
    """The reader tells two meters at one point apart by their names."""
    taken = set()
    for meter in meters:
        name, count = meter.name, 1
        while (key := (meter.type, meter.bus, meter.terminal, name)) in taken:
            count += 1
            name = f"{meter.name} ({count})".lstrip()
        taken.add(key)
        yield name
