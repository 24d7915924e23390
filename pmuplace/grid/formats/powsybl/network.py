"""A pypowsybl network -> Equipment. Its values are in kV, ohms and siemens."""

import cmath
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from pmuplace.errors import brief_list
from pmuplace.files import limits
from pmuplace.grid.checking import NO_IMPEDANCE
from pmuplace.grid.equipment import (
    DC_LINKS,
    STAR,
    Branch,
    Bus,
    BusKind,
    Equipment,
    Injection,
    Star,
    current_rating,
    known_rating,
    lowest_rating,
)
from pmuplace.grid.substations import distinct_names

_BASE_MVA = 100.0
_PERMANENT = -1  # as the duration of a limit
_SIDES = {"ONE": "1", "TWO": "2", "THREE": "3"}


class Identity(NamedTuple):
    name: str
    mrid: str
    aliases: tuple[str, ...]


def _natural_order(label: str) -> list[str]:
    return [part.zfill(20) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", label))]


def _label(bus: Any, levels: dict[str, Any]) -> str:
    return " ".join((bus.name or levels[bus.voltage_level_id].name or bus.Index).split())


def _kind(is_slack: bool) -> BusKind:
    return "slack" if is_slack else "regulated"


def _known(value: float, otherwise: float) -> float:
    return value if math.isfinite(value) else otherwise


def _arriving(half: Any, kv: float) -> complex:
    """The MVA at a boundary line's far end, from the solved flow into it."""
    series = complex(half.p, half.q) - complex(half.g, -half.b) * kv**2
    return series - complex(half.r, half.x) * abs(series) ** 2 / (kv**2 or math.nan)


class NetworkReader:
    """`kind` is the name of the file's format."""

    def __init__(self, network: Any, name: str, kind: str) -> None:
        self._network, self._equipment, self._kind = network, Equipment(name, _BASE_MVA), kind
        self._buses: dict[str, Bus] = {}

    def read(self, located: Any) -> Equipment:
        """The substations' positions are those of the `located` network."""
        equipment = self._equipment
        self._take_solved_positions()
        self._add_buses(located.get_extensions("substationPosition"))
        for row in self._rows("switches"):
            first, second = (self._bus(row, side) for side in "12")
            if row.retained and first and second and first != second:
                equipment.branches.append(Branch(row.place, first.number, second.number, not row.open, is_switch=True))
        self._add_lines()
        self._add_transformers()
        self._add_boundaries()
        self._add_injections()
        self._add_dc_links()
        equipment.notes.append(f"{self._kind} buses have no numbers, so they are numbered in the order of their names.")
        return equipment

    def _rows(self, table: str) -> Iterator[Any]:
        frame = getattr(self._network, f"get_{table}")(all_attributes=True)
        labels = (label or key for key, label in frame["name"].items())
        return frame.assign(place=[f"'{label}'" for label in labels]).itertuples()

    def _take_solved_positions(self) -> None:
        """The stored voltages belong to where the tap changers and shunts ended, not to where they started."""
        network = self._network
        for kind in ("ratio", "phase"):
            taps = getattr(network, f"get_{kind}_tap_changers")(all_attributes=True)
            for row in taps[taps.solved_tap_position.notna()].itertuples():
                if row.solved_tap_position != row.tap and row.low_tap <= row.solved_tap_position <= row.high_tap:
                    side = {"side": row.side} if row.side else {}
                    getattr(network, f"update_{kind}_tap_changers")(
                        id=row.Index, tap=int(row.solved_tap_position), **side
                    )
        shunts = network.get_shunt_compensators(all_attributes=True)
        for row in shunts[shunts.solved_section_count.notna()].itertuples():
            if row.solved_section_count != row.section_count and 0 <= row.solved_section_count <= row.max_section_count:
                network.update_shunt_compensators(id=row.Index, section_count=int(row.solved_section_count))

    def _add_buses(self, places: Any) -> None:
        network, equipment = self._network, self._equipment
        levels, substations = {row.Index: row for row in self._rows("voltage_levels")}, network.get_substations()
        rows = {row.Index: row for row in self._rows("bus_breaker_view_buses")}
        limits.require_within(len(rows), limits.BUSES, equipment.name, "buses")
        names = distinct_names({key: name or key for key, name in substations["name"].items()})
        slacks, identities = self._slacks(rows), self._identities(rows, levels, names)
        has_stations = any(levels[row.voltage_level_id].substation_id for row in rows.values())
        # The numbers go by pypowsybl's own names, which do not change when ours do.
        for number, key in enumerate(
            sorted(rows, key=lambda key: _natural_order(f"{_label(rows[key], levels)} {key}")), 1
        ):
            row, (name, mrid, aliases) = rows[key], identities[key]
            level, kind = levels[row.voltage_level_id], _kind(key in slacks)
            area, stored = substations.country.get(level.substation_id, ""), (row.v_mag / level.nominal_v, row.v_angle)
            self._buses[key] = Bus(row.place, number, name, level.nominal_v, area, kind, *stored, mrid)
            equipment.buses.append(self._buses[key])
            equipment.aliases[number] = aliases
            if has_stations and self._is_dummy(level):
                equipment.dummies.add(number)
            if level.substation_id in names:
                equipment.substations[number] = names[level.substation_id]
            if level.substation_id in places.index:
                equipment.points[number] = places.longitude[level.substation_id], places.latitude[level.substation_id]

    def _identities(
        self, buses: dict[str, Any], levels: dict[str, Any], stations: dict[str, str]
    ) -> dict[str, Identity]:
        """A bus of a node-breaker model has no name of its own, so it takes a busbar's."""
        busbars = {row.bus_breaker_bus_id: row.name or row.Index for row in self._rows("busbar_sections")}
        found = {}
        for key, row in buses.items():
            level, label = levels[row.voltage_level_id], _label(row, levels)
            station, name = stations.get(level.substation_id, ""), label
            if level.topology_kind == "NODE_BREAKER":
                name = " / ".join(filter(None, (station, level.name or level.Index, busbars.get(key, key))))
            found[key] = Identity(
                " ".join(name.split()), "", tuple(filter(None, (label, key, station, busbars.get(key))))
            )
        return found

    def _is_dummy(self, level: Any) -> bool:
        return bool(level.fictitious)

    def _priority(self, machine: Any) -> float:
        return self._priorities.get(machine.Index, 0) or math.inf

    @cached_property
    def _priorities(self) -> dict[str, float]:
        return dict(self._network.get_extensions("referencePriorities").priority)

    def _is_external(self, machine: Any) -> bool:
        return False

    def _slacks(self, buses: dict[str, Any]) -> set[str]:
        """In each island: the machine with reference priority, at the slack, at the angle zero, or the largest.

        External networks that share the first priority all hold their angle.
        """
        declared, islands = set(self._network.get_extensions("slackTerminal").bus_id), defaultdict(list)
        for row in self._rows("generators"):
            if row.connected and (bus := buses.get(row.bus_breaker_bus_id)):
                rank = self._priority(row), bus.bus_id not in declared, not abs(bus.v_angle) < 1e-9
                islands[bus.synchronous_component].append(
                    ((*rank, not row.voltage_regulator_on, -row.target_p), bus.Index, row)
                )
        slacks = set()
        for machines in islands.values():
            (priority, *_), first, leader = min(machines, key=lambda machine: machine[:2])
            sharing = priority < math.inf and self._is_external(leader)
            slacks |= {
                first,
                *(bus for rank, bus, row in machines if sharing and rank[0] == priority and self._is_external(row)),
            }
        return slacks

    def _bus(self, row: Any, side: str = "") -> Bus | None:
        return self._buses.get(getattr(row, f"bus_breaker_bus{side}_id"))

    def _end(self, row: Any, side: str = "") -> Bus | None:
        """None where the terminal is not connected."""
        return self._bus(row, side) if getattr(row, f"connected{side}") else None

    @cached_property
    def _limits(self) -> dict[tuple[str, str], list[tuple[str, float]]]:
        """By element and side: the kinds and values of the permanent limits in its selected group."""
        found = defaultdict(list)
        for limit in self._network.get_loading_limits().reset_index().itertuples():
            if limit.acceptable_duration == _PERMANENT:
                found[limit.element_id, _SIDES.get(limit.side, "")].append((limit.type, limit.value))
        return found

    def _rating(self, row: Any, sides: dict[str, float], rated_mva: float = math.nan) -> float:
        """The lowest limit on these `sides`, each with its nominal kV; or else a transformer's rated power."""
        lowest = lowest_rating(
            current_rating(value, kv) if kind == "CURRENT" else known_rating(value)
            for side, kv in sides.items()
            for kind, value in self._limits.get((row.Index, side), ())
            if kind in ("CURRENT", "APPARENT_POWER")
        )
        return rated_mva if math.isnan(lowest) else lowest

    def _starts_at_border(self, half: Any) -> bool:
        """A tie line runs from the bus of its first half to that of its second."""
        return half.Index in self._second_halves

    @cached_property
    def _second_halves(self) -> set[str]:
        return set(self._network.get_tie_lines(attributes=["boundary_line2_id"]).boundary_line2_id)

    def _add_branch(self, row: Any, ohms: complex, near: complex, far: complex, ratio: complex) -> None:
        """`ratio` is the voltage behind the ideal transformer over the first bus's."""
        first, second = (self._bus(row, side) for side in "12")
        if not (first and second) or first == second:
            self._equipment.counts["Branches that are not connected at both ends, left out"] += 1
            return
        base = second.kv**2 / _BASE_MVA
        closed, turns = bool(row.connected1 and row.connected2), second.kv / first.kv / ratio
        branch = Branch(row.place, first.number, second.number, closed, ohms / base, near * base, far * base, turns)
        rating = self._rating(row, {"1": first.kv, "2": second.kv}, getattr(row, "rated_s", math.nan))
        branch = branch._replace(is_transformer=hasattr(row, "rated_u1"), rating_mva=rating)
        self._equipment.branches.append(branch)
        if row.connected1 != row.connected2:
            # Open at one end, it still draws its charging current.
            fed = branch if row.connected1 else branch.turned()
            drawn = (fed.first_shunt + fed.second_shunt / (1 + fed.impedance * fed.second_shunt)) / abs(fed.ratio) ** 2
            self._equipment.injections.append(
                Injection(row.place, "shunt", fed.first, True, -_BASE_MVA * drawn.conjugate())
            )

    def _add_lines(self) -> None:
        for row in self._rows("lines"):
            self._add_branch(row, complex(row.r, row.x), complex(row.g1, row.b1), complex(row.g2, row.b2), 1)

    @staticmethod
    def _winding(row: Any, side: str = "") -> tuple[complex, complex, complex]:
        """Its ohms, siemens and ratio at the present tap."""
        r, x, g, b = (getattr(row, f"{letter}{side}_at_current_tap") for letter in "rxgb")
        return (
            complex(r, x),
            complex(g, b),
            cmath.rect(getattr(row, f"rho{side}"), math.radians(getattr(row, f"alpha{side}"))),
        )

    def _add_transformers(self) -> None:
        for row in self._rows("2_windings_transformers"):
            ohms, siemens, ratio = self._winding(row)
            self._add_branch(row, ohms, siemens, 0, ratio)
        for row in self._rows("3_windings_transformers"):
            base, legs = row.rated_u0**2 / _BASE_MVA, []
            for side in "123":
                if bus := self._bus(row, side):
                    ohms, siemens, ratio = self._winding(row, side)
                    closed, turns = bool(self._end(row, side)), row.rated_u0 / bus.kv / ratio
                    leg = Branch(row.place, bus.number, STAR, closed, ohms / base, siemens * base, 0j, turns)
                    rating = self._rating(row, {side: bus.kv}, getattr(row, f"rated_s{side}"))
                    legs.append(leg._replace(rating_mva=rating))
            self._equipment.stars += [Star(tuple(legs))] * bool(legs)

    def _add_boundaries(self) -> None:
        """Each leads to a border point. Two halves meet there to make a tie line; beyond one alone, power is drawn."""
        equipment, ties, unknown = self._equipment, defaultdict(list), list[str]()
        for row in self._rows("boundary_lines"):
            if bus := self._end(row):
                ties[row.tie_line_id or row.Index].append((row, bus))
        for halves in ties.values():
            (row, bus), number = halves[0], len(equipment.buses) + 1
            stored = _known(row.boundary_v_mag / bus.kv, bus.magnitude), _known(row.boundary_v_angle, bus.degrees)
            equipment.buses.append(
                Bus(row.place, number, row.pairing_key or row.name, bus.kv, "", "regulated", *stored)
            )
            equipment.dummies.add(number)
            equipment.made_up.add(number)
            rating = lowest_rating(self._rating(half, {"": end.kv}) for half, end in halves)
            for half, end in halves:
                base = bus.kv**2 / _BASE_MVA
                impedance, shunt = complex(half.r, half.x) / base, complex(half.g, half.b) * base
                ratio = bus.kv / end.kv if abs(impedance) >= NO_IMPEDANCE else 1
                branch = Branch(half.place, end.number, number, True, impedance, shunt, 0j, ratio)
                equipment.branches.append(branch._replace(rating_mva=rating, is_turned=self._starts_at_border(half)))
            if not row.tie_line_id:
                equipment.counts["Lines to the model's boundary, taken as fixed injections"] += 1
                if (drawn := self._drawn_beyond(row)) is None:
                    is_solved = cmath.isfinite(drawn := _arriving(row, bus.magnitude * bus.kv))
                    drawn, unknown = drawn if is_solved else 0j, unknown + [row.place] * (not is_solved)
                equipment.injections.append(Injection(row.place, "compensator", number, True, -drawn))
        if unknown:
            equipment.warnings.append(
                f"The exchange over these lines is not known, and is taken as 0: {brief_list(unknown)}. "
                "Add the boundary set, and the SSH profile's equivalent injections."
            )

    def _drawn_beyond(self, half: Any) -> complex | None:
        """In MVA, net of what is generated there."""
        own = self._border_generation.get(half.Index, 0)
        return complex(half.p0, _known(half.q0, 0)) - own if math.isfinite(half.p0) else None

    @cached_property
    def _border_generation(self) -> dict[str, complex]:
        units = self._network.get_boundary_lines_generation().itertuples()
        return {unit.Index: complex(_known(unit.target_p, 0), _known(unit.target_q, 0)) for unit in units}

    def _inject(self, row: Any, kind: Any, power: complex, regulating: bool = False) -> None:
        if not (bus := self._bus(row)):
            return
        setpoint = math.nan
        if regulating:
            # What regulates another bus keeps its own where the stored solution has it.
            is_local = row.regulated_bus_id == row.bus_id
            setpoint = row.target_v / bus.kv if is_local else _known(bus.magnitude, 1)
        most = (row.max_p, row.min_q_at_target_p, row.max_q_at_target_p) if kind == "generator" else ()
        self._equipment.injections.append(
            Injection(row.place, kind, bus.number, bool(row.connected), power, setpoint, *most)
        )

    def _add_injections(self) -> None:
        for row in self._rows("generators"):
            self._inject(row, "generator", complex(row.target_p, _known(row.target_q, 0)), row.voltage_regulator_on)
        for row in self._rows("batteries"):
            self._inject(row, "compensator", complex(row.target_p, row.target_q))
        for row in self._rows("loads"):
            self._inject(row, "load", -complex(row.p0, row.q0))
        for row in self._rows("shunt_compensators"):
            if bus := self._bus(row):
                self._inject(row, "shunt", complex(-_known(row.g, 0), row.b) * bus.kv**2)
        for row in self._rows("static_var_compensators"):
            mvar = -_known(row.q, _known(row.target_q, 0) if row.regulating else 0)
            self._inject(row, "compensator", 1j * mvar, row.regulating and row.regulation_mode == "VOLTAGE")

    def _add_dc_links(self) -> None:
        stations = {row.Index: row for kind in ("vsc", "lcc") for row in self._rows(f"{kind}_converter_stations")}
        for link in self._rows("hvdc_lines"):
            if not (link.connected1 and link.connected2):
                continue
            self._equipment.counts[DC_LINKS] += 1
            sign = 1 if link.converters_mode == "SIDE_1_RECTIFIER_SIDE_2_INVERTER" else -1
            for key, drawn in ((link.converter_station1_id, sign), (link.converter_station2_id, -sign)):
                row = stations[key]
                mw = -_known(row.p, drawn * link.target_p)
                if hasattr(row, "power_factor"):
                    mvar = -abs(mw) * math.tan(math.acos(min(abs(row.power_factor), 1)))
                    self._inject(row, "converter", complex(mw, -_known(row.q, -mvar)))
                else:
                    self._inject(
                        row, "converter", complex(mw, _known(-row.q, _known(row.target_q, 0))), row.voltage_regulator_on
                    )
