"""Equipment -> Grid: joins what ties and switches join, and keeps what is energised."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pmuplace.arrays import Complexes, Flags, Floats, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.checking import NO_IMPEDANCE, check_equipment
from pmuplace.grid.equipment import STAR, Branch, Bus, Equipment, Injection, known_rating
from pmuplace.grid.model import (
    Branches,
    Circuit,
    Coordinates,
    Generation,
    Grid,
    ListedBus,
    island_labels,
    one_per_island,
    pi_branches,
)
from pmuplace.grid.points import without_points
from pmuplace.grid.power_flow import Schedule, completed, stored_or_flat, with_power_flow
from pmuplace.memory import collector_paused

# A winding's share of the measured impedances may come out as nothing. This share of the largest stands in.
_LEAST_LEG = 1e-7
_NO_LIMIT = 1e15  # Mvar


def assemble(equipment: Equipment, sha256: str, *, power_flow: bool, limited: bool = False) -> Grid:
    with collector_paused():
        check_equipment(equipment)
        assembly = _Assembly(equipment)
        grid = assembly.grid(sha256)
    if equipment.unscheduled:
        grid = replace(grid, injection_mw=completed(grid, *assembly.injections()).real[: grid.bus_count])
    grid = with_power_flow(grid, assembly.schedule(grid), limited) if power_flow else grid
    points, added = (np.isin(grid.numbers, list(buses)) for buses in (equipment.dummies, equipment.made_up))
    # The counts stay the file's, in which two halves are one tie line and a half alone is none.
    grid = replace(grid, point_count=int((points & ~added).sum()), branch_count=grid.branch_count - int(added.sum()))
    return without_points(grid, points)


def _columns(items: list[Any], kind: Any) -> Any:
    """A list of named tuples as one named tuple of arrays."""
    types = [object if hint is str or not isinstance(hint, type) else hint for hint in kind.__annotations__.values()]
    columns = zip(*items, strict=True) if items else [()] * len(types)
    return kind(*(np.array(column, dtype) for column, dtype in zip(columns, types, strict=True)))


class _Assembly:
    """Rows are the file's buses, then the star points. A row's `speaker` is the lowest real bus that it is tied to."""

    def __init__(self, equipment: Equipment) -> None:
        self._equipment, self._warnings = equipment, list(equipment.warnings)
        self._bus = bus = _columns(equipment.buses, Bus)
        self._link = link = _columns([*equipment.branches, *_legs(equipment)], Branch)
        self._item = item = _columns(equipment.injections, Injection)
        count, stars = len(bus.number), len(equipment.stars)
        order = np.argsort(bus.number)
        self._at = order[np.searchsorted(bus.number, item.bus, sorter=order)]
        ends = order[np.searchsorted(bus.number, np.column_stack([link.first, link.second]), sorter=order)]
        self._is_leg = link.second == STAR
        ends[self._is_leg, 1] = count + np.repeat(np.arange(stars), [len(star.legs) for star in equipment.stars])
        present = np.append(bus.kind != "isolated", np.ones(stars, bool))
        closed = link.closed & present[ends].all(axis=1)
        self._is_tie = (link.is_switch | (np.abs(link.impedance) < NO_IMPEDANCE)) & ~self._is_leg
        group = island_labels(count + stars, ends[closed & self._is_tie])
        ranked = order[np.argsort(np.isin(bus.number[order], list(equipment.dummies)), kind="stable")]
        speakers = one_per_island(np.append(ranked, count + np.arange(stars)), group)
        self._speaker = speakers[np.argsort(group[speakers])][group]
        self._ends, island = self._speaker[ends], island_labels(count + stars, ends[closed])

        self._on = item.on & present[self._at]
        self._slacks = self._chosen_slacks(island)
        self._references = one_per_island(self._slacks, island)
        self._live = np.isin(island, island[self._slacks])
        self._on &= self._live[self._at]
        self._closed = closed & self._live[ends[:, 0]]
        self._kept = self._closed & ~self._is_tie & (self._ends[:, 0] != self._ends[:, 1])
        self._nodes = np.flatnonzero(self._live & (self._speaker == np.arange(count + stars)))
        self._rows = self._nodes[self._nodes < count]
        self._position = np.searchsorted(self._nodes, self._speaker)
        if (dead := (present & ~self._live)[:count]).any():
            left_out = brief_list(bus.number[dead])
            self._warnings.append(f"Buses with no path to a running generator are left out: {left_out}.")

    def _chosen_slacks(self, island: Ints) -> Ints:
        """An island that has running generators but no slack is given one. A converter may feed an island too."""
        kind, item = self._bus.kind, self._item
        generating = np.unique(self._at[self._on & (item.kind == "generator")])
        forming = self._at[self._on & (item.kind == "converter") & np.isfinite(item.setpoint)]
        declared = np.flatnonzero(kind == "slack")
        if not len(generating) and (not len(declared) or (item.kind == "generator").any()):
            raise InputError(f"{self._equipment.name} has no generator in service, so no bus is energised.")
        if not len(generating):
            self._warnings.append("The file lists no generator, so its slack bus is taken to feed the grid.")
            generating = declared
        declared = declared[np.isin(self._speaker[declared], self._speaker[np.append(generating, forming)])]
        # MATPOWER's own rule for a grid without a slack: the first voltage-controlled bus.
        others = np.append(generating[np.argsort(kind[generating] == "load", kind="stable")], forming)
        added = one_per_island(others[~np.isin(island[others], island[declared])], island)
        if len(added):
            shown = brief_list(self._bus.number[added])
            self._warnings.append(
                f"Where an island has no slack with a running generator, these buses stand in: {shown}."
            )
        return one_per_island(np.append(declared, added), self._speaker)

    def grid(self, sha256: str) -> Grid:
        bus, item, rows, equipment = self._bus, self._item, self._rows, self._equipment
        active = np.zeros(len(bus.number), bool)
        active[self._at[self._on & (item.kind != "shunt") & ((item.kind != "load") | (item.power != 0))]] = True
        active[self._slacks] = True
        voltage, source = stored_or_flat(bus.magnitude[rows], bus.degrees[rows])
        stars = [sum(self._kept[legs]) and len(legs) for legs in self._legs_by_star()]
        units = (item.kind == "generator") & self._live[self._at]
        return Grid(
            name=equipment.name,
            sha256=sha256,
            base_mva=equipment.base_mva,
            numbers=bus.number[rows],
            names=tuple(bus.name[rows]),
            kv=bus.kv[rows],
            areas=tuple(bus.area[rows]),
            substations=self._substations(),
            injection_mw=self.injections()[0].real[: len(rows)],
            generation=Generation.of(
                len(rows), self._position[self._at[units]], item.limit_mw[units], item.power[units].real
            ),
            passive=~np.isin(rows, self._speaker[np.flatnonzero(active)]),
            shunts=self._shunts(),
            branches=self._branches(self._kept),
            references=self._position[self._references],
            load_mw=float(-item.power[self._on & (item.kind == "load")].real.sum()) + 0.0,
            voltage=voltage,
            voltage_source=source,
            stored_voltage=voltage if source == "stored" else None,
            coordinates=self._coordinates(),
            merged=self._merged(),
            listed={
                one.number: ListedBus(
                    one.name,
                    is_active,
                    one.number in equipment.dummies,
                    one.mrid,
                    equipment.aliases.get(one.number, ()),
                )
                for one, is_active in zip(equipment.buses, active.tolist(), strict=True)
            },
            circuits=self._circuits(),
            branch_count=int((self._kept & ~self._is_leg).sum()) + stars.count(2),
            three_winding_count=stars.count(3),
            notes=(*self._notes(), *equipment.notes),
            warnings=tuple(self._warnings),
        )

    def injections(self) -> tuple[Complexes, Ints]:
        """In MVA by node; and the nodes whose injection is to be that of the stored voltages."""
        item, on = self._item, self._on & (self._item.kind != "shunt")
        injection = np.zeros(len(self._nodes), complex)
        np.add.at(injection, self._position[self._at[on]], item.power[on])
        return injection, self._position[self._at[on & np.isin(item.bus, self._equipment.unscheduled)]]

    def schedule(self, grid: Grid) -> Schedule:
        item, on = self._item, self._on & (self._item.kind != "shunt")
        slacks = self._position[self._slacks]
        regulated = (self._bus.kind[self._at] != "load") | (item.kind != "generator")
        regulated = on & (regulated | np.isin(self._position[self._at], slacks)) & ~np.isnan(item.setpoint)
        if len(bad := item.place[regulated & ~((item.setpoint > 0) & (item.setpoint < 1e3))]):
            raise InputError(f"{grid.name}: {bad[0]}: the voltage setpoint must be positive, and in per unit.")
        setpoint = np.full(grid.node_count, np.nan)
        setpoint[slacks] = np.abs(grid.voltage[slacks])
        # Where a bus's generators disagree the last one counts, as in MATPOWER.
        for row in np.flatnonzero(regulated):
            setpoint[self._position[self._at[row]]] = item.setpoint[row]
        injection = completed(grid, *self.injections())
        limits = np.column_stack(
            [np.nan_to_num(item.least_mvar, nan=-np.inf), np.nan_to_num(item.most_mvar, nan=np.inf)]
        )
        limits = np.clip(np.sort(limits[regulated], axis=1), -_NO_LIMIT, _NO_LIMIT) - item.power[regulated, None].imag
        reactive_range = np.repeat(injection.imag[:, None], 2, axis=1)
        np.add.at(reactive_range, self._position[self._at[regulated]], limits)
        return Schedule(injection, setpoint, slacks, reactive_range)

    def _substations(self) -> tuple[str, ...]:
        if not (named := self._equipment.substations):
            return ("",) * len(self._rows)
        merged = self._merged()
        return tuple(
            next((named[bus] for bus in (number, *merged.get(number, ())) if bus in named), "")
            for number in self._bus.number[self._rows].tolist()
        )

    def _branches(self, picked: Flags) -> Branches:
        link = self._link
        shunts = np.column_stack([link.first_shunt, link.second_shunt])[picked]
        ends, impedance = self._position[self._ends[picked]], link.impedance[picked, None]
        distinct, which = np.unique(link.rating_mva[picked], return_inverse=True)  # far fewer than the branches
        ratings = np.fromiter(map(known_rating, distinct.tolist()), float)[which]
        return pi_branches(
            ends, impedance, shunts, link.ratio[picked], link.is_transformer[picked], ratings, link.is_turned[picked]
        )

    def _shunts(self) -> Complexes:
        """With what is left of a tie, and of a branch that a tie bridges."""
        item, link, shunts = self._item, self._link, np.zeros(len(self._nodes), complex)
        own, ties = self._on & (item.kind == "shunt"), self._closed & self._is_tie
        np.add.at(shunts, self._position[self._at[own]], -item.power[own].conj() / self._equipment.base_mva)
        np.add.at(shunts, self._position[self._ends[ties, 0]], (link.first_shunt + link.second_shunt)[ties])
        bridged = self._branches(self._closed & ~self._is_tie & ~self._kept)
        np.add.at(shunts, bridged.ends[:, 0], bridged.admittance.sum(axis=(1, 2)))
        return shunts

    def _merged(self) -> dict[int, tuple[int, ...]]:
        numbers, groups = self._bus.number, dict[int, list[int]]()
        rows = np.arange(len(numbers))
        for row in rows[self._live[rows] & (self._speaker[rows] != rows)]:
            groups.setdefault(int(numbers[self._speaker[row]]), []).append(int(numbers[row]))
        return {speaker: tuple(sorted(others)) for speaker, others in groups.items()}

    def _legs_by_star(self) -> list[Ints]:
        sizes = np.array([len(star.legs) for star in self._equipment.stars], int)
        return [*np.split(np.flatnonzero(self._is_leg), np.cumsum(sizes))[:-1]]

    def _circuits(self) -> tuple[Circuit, ...]:
        index = np.where(self._kept, np.cumsum(self._kept) - 1, -1).tolist()
        plain = (
            Circuit((b.first, b.second), (2 * place, 2 * place + 1) if place >= 0 else (-1, -1), b.circuit)
            for b, place in zip(self._equipment.branches, index, strict=False)
        )
        stars = (
            Circuit(tuple(leg.first for leg in star.legs), tuple(max(2 * index[leg], -1) for leg in legs), star.circuit)
            for star, legs in zip(self._equipment.stars, self._legs_by_star(), strict=True)
        )
        return (*plain, *stars)

    def _coordinates(self) -> Coordinates | None:
        points: Floats = np.full((len(self._rows), 2), np.nan)
        for row, number in enumerate(self._bus.number.tolist() if self._equipment.points else ()):
            x, y = self._equipment.points.get(number, (math.nan, math.nan))
            # Files write 0, 0 for a place that is not known.
            if self._live[row] and abs(x) <= 360 and abs(y) <= 90 and (x, y) != (0, 0):
                points[self._position[row]] = x, y
        return None if np.isnan(points).all() else Coordinates(points, "geographic")

    def _notes(self) -> list[str]:
        link, item, count = self._link, self._item, len(self._bus.number)
        plain = ~self._is_leg & ~link.is_switch
        counts = {
            "Isolated buses (type 4) left out": self._bus.kind == "isolated",
            "Buses joined to another by closed switches or ties without impedance": (
                self._live & (self._speaker != np.arange(len(self._live)))
            )[:count],
            "Open switches": link.is_switch & ~link.closed,
            "Branches out of service or without supply, left out": plain & ~self._closed,
            "Branches that a switch or tie bridges, kept as shunts": self._closed & ~self._is_tie & ~self._kept,
            "Transformer windings out of service, left out": self._is_leg & ~self._closed,
            "Generators out of service, left out": ~self._on & (item.kind == "generator"),
            "Loads out of service or without supply, left out": ~self._on & (item.kind == "load") & (item.power != 0),
            "Shunts out of service or without supply, left out": ~self._on & (item.kind == "shunt") & (item.power != 0),
        }
        totals = {what: int(flags.sum()) for what, flags in counts.items()} | self._equipment.counts
        return [f"{what}: {total}." for what, total in totals.items() if total]


def _legs(equipment: Equipment) -> list[Branch]:
    legs = []
    for star in equipment.stars:
        least = _LEAST_LEG * max(1e-3, *(abs(leg.impedance) for leg in star.legs if leg.closed), 0)
        legs += [
            leg._replace(
                impedance=1j * least if leg.closed and abs(leg.impedance) < least else leg.impedance,
                is_transformer=len(star.legs) > 2,
            )
            for leg in star.legs
        ]
    return legs
