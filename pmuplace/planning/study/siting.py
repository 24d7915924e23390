"""The rules and the site table, resolved to arrays by bus position."""

import itertools
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.model import Coordinates, Grid
from pmuplace.planning.study import money
from pmuplace.planning.study.rules import Rules
from pmuplace.planning.study.site_table import COORDINATE_COLUMNS, SiteTable, read_site_table


class Siting:
    """Checks that no bus has two statuses, and that a substation has one price.

    Attributes:
        existing, required, excluded, too_low: flags by bus.
        channels: by bus; infinite for no limit.
        cost: of the device, by bus; NaN where none is given.
        site: by bus, the number of its substation. A bus without one is a site by itself.
        site_cost: by site; 0 where an existing PMU has paid for it.
        weight, angle_std, magnitude_std: by bus; NaN where it has no target of its own.
    """

    def __init__(self, grid: Grid, rules: Rules, channels: int | None) -> None:
        self._grid = grid
        table = read_site_table(Path(rules.sites), grid) if rules.sites is not None else SiteTable()
        self.warnings = table.warnings
        self.existing, self.required, self.excluded = self._statuses(rules, table)
        if rules.min_kv and not grid.kv.all():
            bus = grid.numbers[grid.kv.argmin()]
            raise InputError(f"{grid.name} gives no voltage for bus {bus}, so a least voltage cannot be applied.")
        self.too_low = (grid.kv < (rules.min_kv or 0)) & ~self.existing
        self.channels = self._filled(table["channels"], np.inf if channels is None else channels)
        # Where a table prices the sites only, the devices count as free.
        unpriced = 0.0 if table["site_cost"] and not table["cost"] else np.nan
        self.cost = self._filled(table["cost"], unpriced if rules.default_cost is None else rules.default_cost)
        self.areas = [table["area"].get(bus, "") for bus in range(grid.bus_count)] if table["area"] else grid.areas
        self.substations = [table["substation"].get(bus, "") for bus in range(grid.bus_count)]
        self.site, self.site_cost = self._sites(table, str(rules.sites))
        self.weight = self._filled(table["weight"], 1)
        self.angle_std, self.magnitude_std = (
            self._filled(table[name], np.nan) for name in ("angle_std", "magnitude_std")
        )
        self.coordinates = self._coordinates(table)

    def positions(self, numbers: Sequence[int], what: str) -> Ints:
        if unknown := [number for number in numbers if number not in self._grid.positions]:
            raise InputError(f"Not an energised bus of {self._grid.name}, among the {what}: {brief_list(unknown)}.")
        return np.unique(np.array([self._grid.positions[number] for number in numbers], int))

    def total_cost(self, buses: Ints) -> float | None:
        """None where a price is missing."""
        unpriced = np.isnan(self.cost[buses]).any() or np.isnan(self.cost).all()
        return None if unpriced else money.as_float(self.exact_cost(buses))

    def exact_cost(self, buses: Ints) -> Fraction:
        prices = np.append(self.cost[buses], self.site_cost[np.unique(self.site[buses])])
        return sum(map(money.exact, prices.tolist()), Fraction())

    def _statuses(self, rules: Rules, table: SiteTable) -> list[Flags]:
        listed = {"existing": rules.existing, "required": rules.require, "excluded": rules.exclude}
        flags = {}
        for status, numbers in listed.items():
            buses = [
                *self.positions(numbers, f"{status} buses"),
                *(b for b, s in table["status"].items() if s == status),
            ]
            flags[status] = np.isin(np.arange(self._grid.bus_count), buses)
        for first, second in itertools.combinations(flags, 2):
            if (both := flags[first] & flags[second]).any():
                raise InputError(f"A bus cannot be both {first} and {second}: {brief_list(self._grid.numbers[both])}.")
        return list(flags.values())

    def _filled(self, given: dict[int, float], default: float) -> Floats:
        values = np.full(self._grid.bus_count, float(default))
        values[list(given)] = list(given.values())
        return values

    def _sites(self, table: SiteTable, source: str) -> tuple[Ints, Floats]:
        keys = [name or bus for bus, name in enumerate(self.substations)]
        numbering = {key: site for site, key in enumerate(dict.fromkeys(keys))}
        site = np.array([numbering[key] for key in keys])
        costs: dict[int, float] = {}
        for bus, cost in table["site_cost"].items():
            if costs.setdefault(site[bus], cost) != cost:
                both = f"{money.written(costs[site[bus]])} and {money.written(cost)}"
                raise InputError(f"{source}: substation {self.substations[bus]} has two site costs, {both}.")
        site_cost = np.array([costs.get(number, 0.0) for number in range(len(numbering))])
        site_cost[site[self.existing]] = 0
        return site, site_cost

    def _coordinates(self, table: SiteTable) -> Coordinates | None:
        """The table's come first. The grid's own fill its gaps, or replace too few of another kind."""
        own = self._grid.coordinates
        for kind, columns in COORDINATE_COLUMNS.items():
            points = np.column_stack([self._filled(table[column], np.nan) for column in columns])
            missing = np.isnan(points[:, 0])
            if missing.all():
                continue
            if own and own.kind == kind:
                return Coordinates(np.where(missing[:, None], own.points, points), kind)
            if own is None or own.kind == "schematic" or missing.mean() <= 0.5:
                return Coordinates(points, kind)
            self.warnings.append("The site table's coordinates are not used: they cover less than half of the buses.")
        return own
