"""A pandapower net's circuits and meters under the user's own names for them."""

import math
from typing import Any

import numpy as np

from pmuplace.grid.model import Circuit, ListedMeter

# In the order of the ends of pandapower's own branches.
SIDES = {
    "line": ("from", "to"),
    "trafo": ("hv", "lv"),
    "trafo3w": ("hv", "mv", "lv"),
    "impedance": ("from", "to"),
    "tcsc": ("from", "to"),
}


def net_circuits(net: Any, elements: Any, ends: Any, bus_count: int) -> tuple[Circuit, ...]:
    """`elements` gives each branch's table and row, and for a three-winding transformer its winding."""
    branches: dict[tuple[str, int], list[tuple[int, int]]] = {}
    for branch, (kind, row, winding) in enumerate(elements):
        branches.setdefault((kind, row), []).append((branch, winding))
    is_bus = (ends < bus_count).ravel()

    def live(end: int) -> int:
        return end if is_bus[end] else -1

    circuits = []
    for kind, columns in {
        **{k: [f"{s}_bus" for s in sides] for k, sides in SIDES.items()},
        "switch": ["bus", "element"],
    }.items():
        table = net[kind]
        for row, (index, buses) in enumerate(
            zip(table.index.tolist(), table[columns].to_numpy(np.int64).tolist(), strict=True)
        ):
            if kind == "switch" and table.et.iat[row] != "b":
                continue
            found = branches.get((kind, row), [])
            if kind == "trafo3w":
                # The first winding runs from its bus to the star point, and the others the other way.
                by_winding = {winding: live(2 * branch + (winding > 0)) for branch, winding in found}
                carrying = [tuple(by_winding.get(winding, -1) for winding in range(3))]
            else:
                carrying = [(live(2 * branch), live(2 * branch + 1)) for branch, _ in found] or [(-1, -1)]
            circuits += [Circuit(tuple(buses), at, element=(kind, index)) for at in carrying]
    return tuple(circuits)


def as_number(cell: object) -> float:
    try:
        return float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return math.nan


def net_meters(net: Any, name: str) -> tuple[ListedMeter, ...]:
    meters: list[ListedMeter] = []
    table = net.measurement
    has_sigma = table.reindex(columns=["std_dev"]).std_dev.replace("", None).notna()
    for index, row, given in zip(table.index, table.to_dict("records"), has_sigma, strict=True):
        kind, element, side = str(row.get("element_type")), as_number(row.get("element")), row.get("side")
        at = int(element) if element.is_integer() else -1
        meters.append(
            ListedMeter(
                place=f"{name}: measurement {index}",
                kind=str(row.get("measurement_type")).lower(),
                sigma=as_number(row["std_dev"]) if given else None,
                bus=at if kind == "bus" else None,
                element=None if kind == "bus" else (kind, at),
                side=str(side).removesuffix(".0") if isinstance(side, str) or as_number(side) >= 0 else "",
                name=f"row {len(meters)}",
                share_included=as_number(row.get("share_included")) == 1,
            )
        )
    return tuple(meters)
