"""The rules and the site table, resolved to arrays by bus position."""

import itertools
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.model import Coordinates, Grid, one_per_island
from pmuplace.grid.substations import SubstationSource, substations_of
from pmuplace.planning.inputs import money
from pmuplace.planning.inputs.modelling import Model
from pmuplace.planning.inputs.rules import Rules
from pmuplace.planning.inputs.site_table import COORDINATE_COLUMNS, SiteTable, read_site_table
from pmuplace.planning.inputs.source import source_of
from pmuplace.planning.inputs.territory import Territory
from pmuplace.planning.model.area import areas_in, buses_of_areas, with_references
from pmuplace.planning.model.mandates import Mandates
from pmuplace.sensing.device import Device
from pmuplace.sensing.terminals import ac_terminals
from pmuplace.sensing.wiring import Wiring


class Siting:
    """Checks that no bus has two statuses, and that a substation has one price. Arrays are by bus.

    Attributes:
        grid: with the references that the territory asks for.
        in_area: the buses that are planned for. The others get no PMU, and are neither watched nor to be observed.
        working: the existing PMUs that have not `failed`.
        meterable: the buses at which a PMU would measure something.
        listed: the buses that are required by name; `required` has those of the mandates too.
        eligible: those that may get a PMU.
        group: the number of what is equipped as a whole: the bus, or its substation.
        counted: one bus of each group, which stands for it in a budget.
        cost: of the device; NaN where none is given.
        substation: its number. A bus without one is a substation by itself.
        opening_cost: by substation; 0 where an existing PMU has paid for it.
        tve, seen, angle_std, magnitude_std: NaN where it has none.
        passive: whether its zero injection is used.
    """

    def __init__(
        self,
        grid: Grid,
        rules: Rules,
        device: Device,
        model: Model,
        territory: Territory,
        divided: Sequence[int],
        failed: Sequence[int],
    ) -> None:
        """The PMUs at the `divided` bus numbers count as new, even where the rules say that they exist."""
        table = read_site_table(Path(rules.sites), grid) if rules.sites is not None else SiteTable()
        self.territory = territory
        self.areas = areas_in(grid, table)
        self.in_area = buses_of_areas(grid, self.areas, territory.area)
        self.grid = grid = with_references(grid, territory.reference_bus, self.in_area if territory.area else None)
        self.rules = rules
        self.device = device
        self.buses = np.arange(grid.bus_count)
        self.is_reference = np.isin(self.buses, grid.references)
        self.meterable = ~(self.is_reference & (model == "dc" and device.reference != "free"))
        self.warnings = table.warnings
        self.table_source = None if rules.sites is None else source_of(rules.sites)
        self.existing, self.listed, self.excluded = self._statuses(rules, table)
        if rules.min_kv:
            grid.require_voltages("a least voltage cannot be applied")
        self.too_low = (grid.kv < (rules.min_kv or 0)) & ~self.existing
        self.cost = self._device_costs(rules, table)
        self.channel_price = money.exact(rules.channel_cost or 0)
        self.substation_names, self.substation_source = substations_in(grid, table, bool(rules.per_substation))
        self.substation, self.opening_cost = self._substations(table, str(rules.sites))
        self.existing[self.positions(divided, "buses to split")] = False
        self.eligible = self.meterable & self.in_area & ~(self.existing | self.excluded | self.too_low)
        self.group = self.substation if rules.per_substation else np.arange(grid.bus_count)
        by_rank = np.lexsort((-grid.kv, ~self.eligible))
        self.counted = np.isin(np.arange(grid.bus_count), one_per_island(by_rank, self.group))
        self.mandates = Mandates(grid, rules, self.areas, self.in_area, self.group, self.existing, self.eligible)
        self.required = self.with_their_groups(self._demanded())
        choosing = device.wiring == "best"
        channels = np.inf if device.channels is None else device.channels
        self.wiring = Wiring(
            ac_terminals(grid),
            self._filled(table["channels"], channels),
            table["wired_to"],
            self.eligible & choosing,
            priced=self.channel_price > 0,
        )
        self.tve = self._filled(table["tve"], device.pmu_tve or np.nan)
        self.own_tve_count = len(table["tve"])
        self.passive = self._passive(table["zero_injection"], device.zero_injection)
        self.weight = self._filled(table["weight"], 1) * self.in_area
        self.seen, self.angle_std, self.magnitude_std = (
            self._filled(table[name], np.nan) for name in ("seen", "angle_std", "magnitude_std")
        )
        self.seen[~self.in_area] = 0
        self.coordinates = self._coordinates(table)
        self.working = self.existing & ~np.isin(self.buses, self.positions(failed, "failed PMUs"))

    @property
    def has_fixed_wiring(self) -> bool:
        """Whether the wiring is no choice, though another might do better."""
        could_differ = (self.wiring.rationed & self.eligible).any() or self.channel_price
        return self.device.wiring == "fixed" and bool(could_differ)

    def with_their_groups(self, buses: Flags) -> Flags:
        return buses | (self.mandates.whole(buses) & self.eligible)

    def reasons(self, new: Flags, worth: Floats) -> dict[str, Flags]:
        """By the option that requires them, those of the `new` PMUs that it put there."""
        named = {"require": self.listed, **self.mandates.buses}
        reasons = {rule: new & self.with_their_groups(buses) for rule, buses in named.items()}
        return reasons | {"require_ties": self.mandates.on_ties(new, self.required, worth)}

    def count(self, parts: Ints | Flags) -> int:
        """As a budget does."""
        return len(np.unique(self.group[self.wiring.home[parts]]))

    def positions(self, numbers: Sequence[int], what: str) -> Ints:
        if unknown := [number for number in numbers if number not in self.grid.positions]:
            raise InputError(f"Not an energised bus of {self.grid.name}, among the {what}: {brief_list(unknown)}.")
        return np.unique(np.array([self.grid.positions[number] for number in numbers], int))

    def total_cost(self, parts: Ints) -> float | None:
        """None where a price is missing."""
        unpriced = np.isnan(self.cost[self.wiring.buses(parts)]).any() or np.isnan(self.cost).all()
        return None if unpriced else money.as_float(self.exact_cost(parts))

    def exact_cost(self, parts: Ints) -> Fraction:
        buses = self.wiring.buses(parts)
        prices = np.append(self.cost[buses], self.opening_cost[np.unique(self.substation[buses])])
        channels = self.channel_price * int(self.wiring.current_counts[parts].sum())
        return sum(map(money.exact, prices.tolist()), channels)

    def _device_costs(self, rules: Rules, table: SiteTable) -> Floats:
        """Where only the sites or the channels have prices, the devices count as free."""
        if rules.default_cost is not None or table["cost"]:
            return self._filled(table["cost"], np.nan if rules.default_cost is None else rules.default_cost)
        if rules.channel_cost is not None and not table["site_cost"]:
            self.warnings.append("Only the channels have a price, so the PMUs count as free. Give a default cost.")
        return self._filled({}, 0.0 if table["site_cost"] or rules.channel_cost is not None else np.nan)

    def _demanded(self) -> Flags:
        """A mandate passes over a reference bus that the dc model cannot meter."""
        mandated = self.mandates.buses
        self.warnings += self.mandates.warnings
        if (known := np.any(list(mandated.values()), axis=0) & ~self.meterable).any():
            self.warnings.append(
                "The dc model cannot meter a reference bus, so the mandates pass over: "
                f"{brief_list(self.grid.numbers[known])}."
            )
        mandated |= {rule: buses & self.meterable for rule, buses in mandated.items()}
        return np.asarray(np.any([self.listed, *mandated.values()], axis=0))

    def _passive(self, given: dict[int, bool], used: bool) -> Flags:
        passive = self.grid.passive.copy()
        passive[list(given)] = list(given.values())
        if any(given.values()) and not used:
            self.warnings.append("The site table's zero injections count only with the option --zero-injection.")
        elif (loaded := passive & ~self.grid.passive).any():
            self.warnings.append(
                "These buses have a load or a generator, but count as zero injections as the site table says: "
                f"{brief_list(np.sort(self.grid.numbers[loaded]))}."
            )
        return passive & used

    def _statuses(self, rules: Rules, table: SiteTable) -> list[Flags]:
        listed = {"existing": rules.existing, "required": rules.require, "excluded": rules.exclude}
        flags = {}
        for status, numbers in listed.items():
            buses = [
                *self.positions(numbers, f"{status} buses"),
                *(b for b, s in table["status"].items() if s == status),
            ]
            flags[status] = np.isin(np.arange(self.grid.bus_count), buses)
        for first, second in itertools.combinations(flags, 2):
            if (both := flags[first] & flags[second]).any():
                raise InputError(f"A bus cannot be both {first} and {second}: {brief_list(self.grid.numbers[both])}.")
        return list(flags.values())

    def _filled(self, given: dict[int, float], default: float) -> Floats:
        values = np.full(self.grid.bus_count, float(default))
        values[list(given)] = list(given.values())
        return values

    def _substations(self, table: SiteTable, source: str) -> tuple[Ints, Floats]:
        keys = [name or bus for bus, name in enumerate(self.substation_names)]
        numbering = {key: substation for substation, key in enumerate(dict.fromkeys(keys))}
        substation = np.array([numbering[key] for key in keys])
        costs: dict[int, float] = {}
        for bus, cost in table["site_cost"].items():
            if costs.setdefault(substation[bus], cost) != cost:
                both = f"{money.written(costs[substation[bus]])} and {money.written(cost)}"
                raise InputError(f"{source}: substation {self.substation_names[bus]} has two site costs, {both}.")
        opening_cost = np.array([costs.get(number, 0.0) for number in range(len(numbering))])
        opening_cost[substation[self.existing]] = 0
        return substation, opening_cost

    def _coordinates(self, table: SiteTable) -> Coordinates | None:
        """The table's come first. The grid's own fill its gaps, or replace too few of another kind."""
        own = self.grid.coordinates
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


def substations_in(grid: Grid, table: SiteTable, needed: bool) -> tuple[list[str], SubstationSource | None]:
    """By bus. The grid's own count only where they are needed, and where the table names none."""
    if table["substation"] or not needed:
        names = [table["substation"].get(bus, "") for bus in range(grid.bus_count)]
        return names, "site table" if needed else None
    return substations_of(grid)
