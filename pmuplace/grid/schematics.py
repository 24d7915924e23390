"""Drawing positions for named cases, borrowed from pandapower's copies where the topology matches."""

import json
from typing import Any

import numpy as np

from pmuplace.grid.catalogue import package_folder
from pmuplace.grid.formats.pandapower.coordinates import geojson_points
from pmuplace.grid.model import Coordinates, Grid

_LINK_COLUMNS = {"line": ("from_bus", "to_bus"), "impedance": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}


def borrowed_schematic(case: str, grid: Grid) -> Coordinates | None:
    # The file is read as plain JSON: importing pandapower would cost seconds that `dc` does not need.
    path = package_folder("pandapower") / "networks" / "power_system_test_case_jsons" / f"{case}.json"
    try:
        net = json.loads(path.read_bytes())["_object"]
        index, (cells,) = _columns(net["bus"], "geo")
        position = {bus: row for row, bus in enumerate(sorted(index))}
        links = {
            frozenset((position[first], position[second]))
            for table, columns in _LINK_COLUMNS.items()
            for first, second in zip(*_columns(net[table], *columns)[1], strict=True)
        }
    except (OSError, KeyError, ValueError):
        return None
    points = geojson_points(cells)
    ours = {frozenset(pair) for pair in grid.links().tolist()}
    # The copy may hold ties that are open here, but must hold every branch of ours.
    if np.isnan(points).any() or len(points) != grid.bus_count or not ours <= links:
        return None
    return Coordinates(points[np.argsort(index)], "schematic")


def _columns(table: dict[str, Any], *names: str) -> tuple[list[int], list[list[Any]]]:
    frame = json.loads(table["_object"])
    positions = [frame["columns"].index(name) for name in names]
    return frame["index"], [[row[position] for row in frame["data"]] for position in positions]
