"""A PSS/E RAW file -> Equipment."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pmuplace.errors import InputError, brief_list
from pmuplace.files import limits
from pmuplace.grid.checking import check_equipment
from pmuplace.grid.equipment import BUS_KINDS, DC_LINKS, Branch, Bus, Equipment, Injection, Star
from pmuplace.grid.formats.psse import converters
from pmuplace.grid.formats.psse.lines import Line, RawFile, Records
from pmuplace.grid.formats.psse.rawx import RawxFile
from pmuplace.grid.formats.psse.transformers import Corrections, Transformer, read_correction
from pmuplace.grid.model import island_labels
from pmuplace.grid.substations import distinct_names

_FIXED_REACTIVE_POWER = 3  # a wind machine's control mode
_DROOP = 30  # the generator's field that names one
_MOTOR_MVAR_PER_MW = 0.5


def read_raw(text: str, name: str) -> Equipment:
    return _read(RawFile(text, name), name)


def read_rawx(text: str, name: str) -> Equipment:
    return _read(RawxFile(text, name), name)


def _read(records: Records, name: str) -> Equipment:
    """Some programs mark a whole case as a change to another. One that lacks nothing is read."""
    if not records.header.number(0, 0):
        return _Reader(records, name).read()
    try:
        equipment = _Reader(records, name).read()
        check_equipment(replace(equipment, warnings=[]))
    except InputError as error:
        raise InputError(
            f"{error}{' It is a change case (IC is not 0).' * ('change case' not in str(error))}"
        ) from None
    equipment.warnings.append(f"{name} is marked as a change case (IC is not 0). It is read as a whole grid.")
    return equipment


class _Reader:
    def __init__(self, raw: Records, name: str) -> None:
        self._raw, self._version = raw, raw.version
        self._equipment = Equipment(name, raw.header.number(1, 100))
        if not self._equipment.base_mva > 1e-9:
            raise raw.header.error("the base power must be positive")
        self._buses: dict[int, Bus] = {}
        self._transformers: list[Transformer] = []
        self._corrections: Corrections = {}
        self._split_buses: list[int] = []
        self._substations: dict[str, str] = {}

    def read(self) -> Equipment:
        raw, equipment = self._raw, self._equipment
        readers: dict[str, Callable[[Line], object]] = {
            "bus": self._bus,
            "load": self._load,
            "fixed shunt": lambda line: self._shunt(line, line.pair(3), line.status(2)),
            "generator": self._generator,
            "branch": self._branch,
            "switching device": self._switch,
            "transformer": lambda line: self._transformers.append(Transformer(line, raw)),
            "two-terminal DC": lambda line: self._device(DC_LINKS, converters.two_terminal(line, raw, self._bus_at)),
            "VSC DC": lambda line: self._device(DC_LINKS, converters.voltage_source(line, raw, self._bus_at)),
            "multi-terminal DC": lambda line: self._device(
                DC_LINKS, converters.multi_terminal(line, raw, self._bus_at)
            ),
            "impedance correction": self._correction,
            "multi-section line": self._sections_of_a_line,
            "FACTS": self._facts,
            "switched shunt": self._switched_shunt,
            "GNE": self._user_model,
            "induction machine": self._motor,
            "substation": self._substation,
        }
        for section in raw.sections():
            for line in raw.records(zero_may_start=section == "GNE"):
                readers.get(section, lambda line: None)(line)
        kv = {number: bus.kv for number, bus in self._buses.items()}
        built = [transformer.built(equipment.base_mva, kv, self._corrections) for transformer in self._transformers]
        equipment.branches += [item._replace(is_transformer=True) for item in built if isinstance(item, Branch)]
        equipment.stars += [item for item in built if isinstance(item, Star)]
        # One with a load or a generator is a tap, whatever the file calls it.
        equipment.dummies -= {
            item.bus
            for item in equipment.injections
            if item.on and item.kind != "shunt" and (item.power or item.kind != "load")
        }
        names = distinct_names(self._substations)
        equipment.substations = {bus: names[key] for bus, key in equipment.substations.items()}
        if self._split_buses:
            equipment.warnings.append(
                "Open switches in the substation data split these buses, which are read as whole: "
                f"{brief_list(self._split_buses)}. Save the case with its bus sections as buses."
            )
        return equipment

    def _bus_at(self, line: Line, field: int) -> Bus:
        if (number := line.bus(field)) not in self._buses:
            raise line.error(f"bus {number} does not exist")
        return self._buses[number]

    def _inject(self, line: Line, kind: str, on: bool, power: complex, *unit: float) -> None:
        self._equipment.injections.append(Injection(line.place, kind, line.bus(0), on, power, *unit))  # type: ignore[arg-type]

    def _shunt(self, line: Line, admittance: complex, on: bool = True) -> None:
        self._inject(line, "shunt", on, -admittance.conjugate())

    def _device(self, kind: str, injections: list[Injection]) -> None:
        if injections and all(self._buses[item.bus].kind != "isolated" for item in injections):
            self._equipment.injections += injections
            self._equipment.counts[kind] += 1

    def _bus(self, line: Line) -> None:
        area, voltage = (4, 7) if self._version > 30 else (6, 8)
        kind = BUS_KINDS[line.code(3, 1, range(1, 5), "bus type")]
        stored = line.number(voltage, 1), line.number(voltage + 1, 0)
        bus = Bus(
            line.place, line.bus(0), line.text(1), line.number(2, 0), f"{line.number(area, 1):.15g}", kind, *stored
        )
        self._buses[bus.number] = bus
        self._equipment.buses.append(bus)
        limits.require_within(len(self._equipment.buses), limits.BUSES, self._equipment.name, "buses")
        if self._version <= 30:
            self._shunt(line, line.pair(4))

    def _load(self, line: Line) -> None:
        """The parts of constant current and constant admittance count at the stored voltage."""
        voltage, on = self._bus_at(line, 0).magnitude, line.status(2)
        self._inject(line, "load", on, -line.pair(5) - voltage * line.pair(7) - voltage**2 * line.pair(9).conjugate())
        if self._version >= 34 and line.number(16, 0) and line.pair(14):
            self._inject(line, "compensator", on, line.pair(14))  # the feeder's own generation

    def _generator(self, line: Line) -> None:
        bus, later = self._bus_at(line, 0), self._version >= 35
        # A machine that regulates another bus, or by a droop, keeps its own where the stored solution has it.
        is_local = line.bus(7, 0) in (0, bus.number) and not (self._version >= 36 and line.text(_DROOP))
        setpoint = line.number(6, 1) if is_local else bus.magnitude
        is_fixed = self._version > 30 and line.number(26 + 2 * later, 0) == _FIXED_REACTIVE_POWER
        limits = map(line.number_if_any, (16 + later, 5, 4))
        self._inject(
            line, "generator", line.status(14 + later), line.pair(2), math.nan if is_fixed else setpoint, *limits
        )

    def _branch(self, line: Line) -> None:
        shunts, circuit = 9 if self._version < 34 else 19, line.text(2, "1")
        impedance, charging = complex(line.number(3, 0), line.number(4)), 0.5j * line.number(5, 0)
        at_ends = charging + line.pair(shunts), charging + line.pair(shunts + 2)
        branch = Branch(line.place, line.bus(0), line.bus(1), line.status(shunts + 4), impedance, *at_ends, 1, circuit)
        if self._is_bypassed(line):
            branch = branch._replace(impedance=0j)
        # These first signs mark breakers and switches.
        is_switch = circuit[0] in "@*" and abs(impedance) < 1e-3
        rating = line.number_if_any(6 if self._version < 34 else 7)
        self._equipment.branches.append(branch._replace(is_switch=is_switch, rating_mva=rating))

    def _is_bypassed(self, line: Line) -> bool:
        """Version 36 may have that flag after a series capacitor's status. Without it, the metered end stands there."""
        has_flag = line.text(25) in ("1", "2") and len(line.fields) % 2 == 1
        return self._version >= 36 and has_flag and line.number(4) < 0 and line.text(24) == "1"

    def _sections_of_a_line(self, line: Line) -> None:
        first = 3 if self._version <= 30 else 4
        self._equipment.dummies |= {
            line.bus(field, 0) for field in range(first, len(line.fields))
        } & self._buses.keys() - {0}

    def _switch(self, line: Line) -> None:
        closed = bool(line.code(5 if self._version >= 36 else 16, 1, range(3), "status"))
        switch = Branch(line.place, line.bus(0), line.bus(1), closed, circuit=line.text(2, "1"), is_switch=True)
        self._equipment.branches.append(switch)

    def _correction(self, line: Line) -> None:
        self._corrections[line.code(0, None, range(1, 10**6), "table number")] = read_correction(line, self._raw)

    def _facts(self, line: Line) -> None:
        mode = line.number(3, 1) if line.bus(2, 0) else 0
        if mode in (2, 3):  # bypassed, or a fixed series impedance
            impedance = line.pair(16) if mode == 3 else 0j
            self._equipment.branches.append(Branch(line.place, line.bus(1), line.bus(2), True, impedance))
        else:
            self._device("FACTS devices, taken as injections", converters.facts(line, self._bus_at))

    def _switched_shunt(self, line: Line) -> None:
        status, present = {29: (0, 6), 30: (0, 7), 31: (0, 7), 35: (4, 11), 36: (4, 11)}.get(self._version, (3, 9))
        self._shunt(line, 1j * line.number(present, 0), not status or line.status(status))

    def _user_model(self, line: Line) -> None:
        warning = "The file has user-written (GNE) devices, which are left out."
        self._equipment.warnings += [warning] * (warning not in self._equipment.warnings)

    def _motor(self, line: Line) -> None:
        mw = line.number(13 + (self._version >= 36))
        self._inject(line, "load", line.status(2), -complex(mw, _MOTOR_MVAR_PER_MW * abs(mw)))
        self._equipment.counts["Induction machines, taken as loads at a power factor of 0.9"] += 1

    def _substation(self, first: Line) -> None:
        """Gives the buses their substation and their place. Its switches only matter where they split a bus."""
        nodes, switches, terminals = (list(self._raw.records()) for _ in range(3))
        rows = {line.text(0): row for row, line in enumerate(nodes)}
        self._substations[first.text(0)] = first.text(1)
        for line in nodes:
            self._equipment.substations[line.bus(2)] = first.text(0)
            self._equipment.points[line.bus(2)] = first.number(3, 0), first.number(2, 0)
        ends = [[rows.get(line.text(end), -1) for end in (0, 1)] for line in switches if line.number(5, 1)]
        sections = island_labels(
            len(rows) + len(nodes) + 1, np.array([p for p in ends if -1 not in p], int).reshape(-1, 2)
        )
        used: dict[int, list[int]] = {}
        for line in terminals:
            used.setdefault(line.bus(0), []).append(sections[rows.get(line.text(1), -1)])
        # One terminal by itself is equipment that is switched off, which its own status says too.
        self._split_buses += [bus for bus, found in used.items() if (np.bincount(found) > 1).sum() > 1]
