"""Which buses are the user's own, and from which bus their angles count."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmuplace.arrays import Flags, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.bus_names import folded
from pmuplace.grid.model import Grid, island_labels, one_per_island
from pmuplace.planning.inputs.site_table import SiteTable


def areas_in(grid: Grid, table: SiteTable) -> Sequence[str]:
    """By bus. The site table's replace the grid's."""
    return [table["area"].get(bus, "") for bus in range(grid.bus_count)] if table["area"] else grid.areas


def buses_of_areas(grid: Grid, areas: Sequence[str], names: Sequence[str]) -> Flags:
    """Without names, all buses. A name need match only loosely, as a comma in it cannot be typed."""
    if not names:
        return np.ones(grid.bus_count, bool)
    if not (known := sorted(set(areas) - {""}, key=lambda area: (len(area) * area.isdigit(), area))):
        raise InputError(f"{grid.name} has no areas. Give them in the site table's 'area' column.")
    chosen = set()
    for name in names:
        alike = [name] if name in known else [area for area in known if _loosely(area) == _loosely(name)]
        if len(alike) != 1:
            raise InputError(f"There is no area '{name[:60]}'. The areas are: {brief_list(known, 30)}.")
        chosen.add(alike[0])
    return np.array([area in chosen for area in areas])


def hubs(grid: Grid, among: Flags) -> Ints:
    """Of these buses, in each island: the highest voltage, then the most branches, then the lowest number."""
    branch_counts = np.bincount(grid.branches.ends.ravel(), minlength=grid.node_count)[: grid.bus_count]
    ranked = np.lexsort((grid.numbers, -branch_counts, -grid.kv))
    return one_per_island(ranked[among[ranked]], island_labels(grid.node_count, grid.branches.ends))


def with_references(grid: Grid, reference_bus: int | None, area: Flags | None) -> Grid:
    """That bus, or else the area's hub, takes the place of its island's reference."""
    chosen = np.empty(0, int) if area is None else hubs(grid, area)
    if reference_bus is not None:
        if reference_bus not in grid.positions:
            raise InputError(f"The reference bus {reference_bus} is not an energised bus of {grid.name}.")
        chosen = np.append(grid.positions[reference_bus], chosen)
    if not len(chosen):
        return grid
    labels = island_labels(grid.node_count, grid.branches.ends)
    by_island = {int(labels[bus]): int(bus) for bus in chosen[::-1]}
    references = np.array([by_island.get(int(labels[bus]), bus) for bus in grid.references])
    return replace(grid, references=references, former_references=grid.slacks)


def _loosely(name: str) -> str:
    return folded(name.replace(",", " "))
