"""The SCADA meters in service: a preset, or the user's own list."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.model import Grid, ListedMeter
from pmuplace.sensing.circuits import Circuits
from pmuplace.sensing.readings import Readings
from pmuplace.sensing.sigmas import Sigmas

Preset: TypeAlias = Literal["full", "injections", "flows", "none"]
PRESETS: tuple[Preset, ...] = get_args(Preset)
_AT_BUSES = {"p": "p_injection", "q": "q_injection", "v": "magnitude", "va": "angle"}
_ON_BRANCHES = {
    "p": "p_flow",
    "q": "q_flow",
    "i": "current_magnitude",
    "ia": "current_angle",
    "i_phasor": "current_real",
}
# By kind of reading. A phasor's real part stands for both.
TYPES = {kind: name for types in (_AT_BUSES, _ON_BRANCHES) for name, kind in types.items()}
_POWER_UNIT_MVA = 100.0
_SINGLE_DEVICES = ("load", "gen", "sgen", "shunt", "ward", "xward", "ext_grid", "storage", "motor")


@dataclass(frozen=True, eq=False)
class Meters:
    readings: Ints
    sigmas: Floats

    @staticmethod
    def joined(*parts: "Meters") -> "Meters":
        return Meters(np.concatenate([p.readings for p in parts]), np.concatenate([p.sigmas for p in parts]))

    @staticmethod
    def of_kinds(readings: Readings, kinds: str, sigma: float | Floats, where: Flags | slice = slice(None)) -> "Meters":
        """Of those among the kinds, parted by spaces, that the model has."""
        found = [places[where] for kind in kinds.split() if len(places := readings.of_kind(kind))]
        taken = np.concatenate([np.empty(0, int), *found])
        return Meters(taken, np.resize(sigma, len(taken)).astype(float))

    def subset(self, picked: Ints | Flags) -> "Meters":
        return Meters(self.readings[picked], self.sigmas[picked])


def power_unit_mva(grid: Grid) -> float:
    return grid.load_mw if 0 < grid.load_mw < _POWER_UNIT_MVA else _POWER_UNIT_MVA


def preset_meters(preset: Preset, grid: Grid, readings: Readings, sigmas: Sigmas) -> Meters:
    unit = power_unit_mva(grid) / grid.base_mva
    return Meters.joined(
        Meters.of_kinds(
            readings, "p_injection q_injection" * (preset in ("full", "injections")), sigmas.scada_injection * unit
        ),
        Meters.of_kinds(readings, "p_flow q_flow" * (preset in ("full", "flows")), sigmas.scada_flow * unit),
        Meters.of_kinds(readings, "magnitude" * (preset != "none"), sigmas.scada_magnitude),
    )


def injecting_members(grid: Grid, position: int) -> list[int]:
    """Of the buses that switches join into this one, those with a load or a generator."""
    speaker = int(grid.numbers[position])
    return [bus for bus in (speaker, *grid.merged.get(speaker, ())) if grid.listed[bus].active]


class _Point(NamedTuple):
    kind: str  # of reading
    at: int  # a bus position or a terminal
    sigma: float
    row: ListedMeter


class MeterList:
    """Checks a list of meters against the grid. Sigmas become per unit on the grid's base, and radians."""

    def __init__(self, listed: Sequence[ListedMeter], grid: Grid, sigmas: Sigmas) -> None:
        self._grid, self._sigmas, self._unit = grid, sigmas, power_unit_mva(grid) / grid.base_mva
        self._circuits, self._terminal_bus = Circuits(grid), grid.branches.ends[grid.branches.ends < grid.bus_count]
        self._left_out: dict[str, list[str]] = {}
        self._first: dict[tuple[str, int, int | None, str], tuple[ListedMeter, float]] = {}
        self._repeats: list[str] = []
        self._shares: dict[tuple[str, int], list[tuple[ListedMeter, float]]] = {}
        self.points: list[_Point] = []
        for meter in listed:
            self._add(meter)
        self._circuits.check_unnamed()
        self._add_joined_injections()
        self.kinds = {kind for kind, *_ in self.points}

    def meters(self, readings: Readings) -> tuple[Meters, list[str]]:
        """Those that the model has, and warnings."""
        taken, left_out = self._in_model(readings), dict(self._left_out)
        if idle := [row.place for reading, _, row in taken if reading in readings.undefined]:
            left_out["measure a current that is zero, and so has no slope"] = idle
        warnings = [
            f"Meters that {why} are left out: {len(rows):,} (first: {rows[0]})." for why, rows in left_out.items()
        ]
        if self._repeats:
            warnings.append(
                f"Rows that repeat another count as further meters: {len(self._repeats):,} (first: {self._repeats[0]})."
            )
        usable = np.array([entry[:2] for entry in taken if entry[0] not in readings.undefined]).reshape(-1, 2)
        return Meters(usable[:, 0].astype(int), usable[:, 1]), warnings

    def sources(self, readings: Readings) -> list[ListedMeter]:
        """The row that each of the `meters` comes from."""
        return [row for reading, _, row in self._in_model(readings) if reading not in readings.undefined]

    def _in_model(self, readings: Readings) -> list[tuple[int, float, ListedMeter]]:
        places = {kind: readings.of_kind(kind) for kind in self.kinds}
        return [(places[kind][at], sigma, row) for kind, at, sigma, row in self.points if len(places[kind])]

    def _add(self, meter: ListedMeter) -> None:
        on_branch = meter.to_bus is not None or meter.element is not None
        if meter.kind not in _AT_BUSES | _ON_BRANCHES:
            raise InputError(
                f"{meter.place}: the type '{meter.kind[:20]}' is none of {brief_list(_AT_BUSES | _ON_BRANCHES)}."
            )
        if meter.kind not in (_ON_BRANCHES if on_branch else _AT_BUSES):
            wanted = "stands at a bus, and takes no to_bus" if on_branch else "is on a branch, and needs a to_bus"
            raise InputError(f"{meter.place}: a meter of type {meter.kind} {wanted}.")
        if meter.sigma is not None and not 1e-12 <= meter.sigma <= 1e12:
            raise InputError(
                f"{meter.place}: the standard deviation must be a positive number from 1e-12 to 1e12, "
                f"not {meter.sigma:g}. Leave it empty for the default."
            )
        if meter.element and meter.element[0] in _SINGLE_DEVICES:
            self._leave_out(meter, "measure one device at a bus, not the bus's whole injection,")
        elif on_branch:
            terminal, circuits = self._circuits.find(meter)
            if terminal < 0:
                self._leave_out(meter, "are on a switch, or on a branch that is out of service,")
            else:
                self._record(meter, _ON_BRANCHES[meter.kind], terminal, self._terminal_bus[terminal], circuits)
        elif meter.bus not in self._grid.listed:
            raise InputError(f"{meter.place}: {meter.bus} is not a bus of {self._grid.name}.")
        elif (position := self._grid.positions.get(meter.bus)) is None:
            self._leave_out(meter, "are at a bus that is not energised, or no substation,")
        else:
            self._record(meter, _AT_BUSES[meter.kind], position, position, 1)

    def _leave_out(self, meter: ListedMeter, why: str) -> None:
        self._left_out.setdefault(why, []).append(meter.place)

    def _record(self, meter: ListedMeter, kind: str, at: int, position: int, circuits: int) -> None:
        sigma = self._per_unit(meter, kind, position) / (1 if kind == "current_angle" else circuits)
        earlier, its_sigma = self._first.setdefault((kind, at, meter.bus, meter.name), (meter, sigma))
        if earlier is not meter:
            if not math.isclose(sigma, its_sigma):
                raise InputError(
                    f"{meter.place}: this meter is listed with another sigma in {earlier.place}. "
                    "If there are two, give each its own name in a column 'name'."
                )
            self._repeats.append(meter.place)
        if kind.endswith("injection") and int(self._grid.numbers[position]) in self._grid.merged:
            self._shares.setdefault((kind, at), []).append((meter, sigma))
        else:
            self.points.append(_Point(kind, at, sigma, meter))
        if kind == "current_real":
            self.points.append(_Point("current_imaginary", at, sigma, meter))

    def _per_unit(self, meter: ListedMeter, kind: str, position: int) -> float:
        sigmas, grid, given = self._sigmas, self._grid, meter.sigma
        if kind.endswith("angle"):
            return math.radians(given or sigmas.pmu_angle)
        if kind == "magnitude":
            return given or sigmas.scada_magnitude
        if given is None and kind == "current_real":
            raise InputError(f"{meter.place}: a meter of type {meter.kind} needs its sigma, in MVA.")
        if given is None:
            return self._unit * (sigmas.scada_injection if kind.endswith("injection") else sigmas.scada_flow)
        if kind != "current_magnitude":
            return given / grid.base_mva
        if not grid.kv[position]:
            raise InputError(f"{meter.place}: the sigma is in kA, but {grid.name} gives no voltage for the bus.")
        return given * math.sqrt(3) * grid.kv[position] / grid.base_mva

    def _add_joined_injections(self) -> None:
        """The injection of joined buses is the sum of theirs, and is known only if each part is."""
        for (kind, position), shares in self._shares.items():
            members, weights = injecting_members(self._grid, position), dict[int | None, float]()
            for meter, sigma in shares:
                weights[meter.bus] = weights.get(meter.bus, 0) + sigma**-2
            if weights.keys() >= set(members):
                variance = sum(1 / weights[bus] for bus in members or weights)
                row = shares[0][0]._replace(share_included=all(meter.share_included for meter, _ in shares))
                self.points.append(_Point(kind, position, math.sqrt(variance), row))
            else:
                for meter, _ in shares:
                    self._leave_out(meter, "see only a part of the injection of buses that switches join")
