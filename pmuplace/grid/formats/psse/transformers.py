"""Transformer records, in any of their units, and the tables that correct their impedances."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from pmuplace.grid.equipment import STAR, Branch, Star
from pmuplace.grid.formats.psse.lines import Line, Records

Corrections = dict[int, list[tuple[float, complex]]]


def read_correction(first: Line, raw: Records) -> list[tuple[float, complex]]:
    """A table's points. From version 34 the factors are complex, and lines follow until a point of zeros."""
    points: list[tuple[float, complex]] = []
    width, line, start = 3 if raw.version >= 34 else 2, first, 1
    while True:
        for field in range(start, len(line.fields), width):
            if not (factor := line.pair(field + 1) if width == 3 else complex(line.number(field + 1))):
                return points
            points.append((line.number(field), factor))
        if width == 2 or len(line.fields) < start + 6 * width:
            return points
        line, start = raw.more(), 0


@dataclass(frozen=True)
class _Winding:
    tap: float  # in per unit of the bus's base voltage
    degrees: float
    correction: complex


class Transformer:
    def __init__(self, first: Line, raw: Records) -> None:
        self._first, self._version = first, raw.version
        self._buses = [first.bus(0), first.bus(1), *filter(None, [first.bus(2, 0)])]
        self._impedances = raw.more()
        self._windings = [raw.more(may_be_empty=True) for _ in self._buses]

    def built(self, base_mva: float, kv: dict[int, float], corrections: Corrections) -> Branch | Star:
        first, buses = self._first, self._buses
        for bus in set(buses) - kv.keys():
            raise first.error(f"bus {bus} does not exist")
        windings = [self._winding(line, kv[bus], corrections) for line, bus in zip(self._windings, buses, strict=True)]
        status, circuit = first.code(11, 1, range(5 if len(buses) == 3 else 2), "status"), first.text(3, "1")
        magnetising = self._magnetising(base_mva, kv[buses[0]])
        between = [self._impedance(3 * pair, base_mva) for pair in range(3 if len(buses) == 3 else 1)]
        ratings = [line.number_if_any(3) for line in self._windings]
        if len(buses) == 2:
            # The file has a tap on either side of the impedance. The second moves to the first side.
            near, far = windings
            ratio = cmath.rect(near.tap / far.tap, math.radians(near.degrees))
            impedance = between[0] * near.correction * far.tap**2
            shunt = magnetising * abs(ratio) ** 2
            branch = Branch(first.place, buses[0], buses[1], bool(status), impedance, shunt, 0j, ratio, circuit)
            return branch._replace(rating_mva=ratings[0])
        factors = [winding.correction for winding in windings]
        if self._version >= 34 and first.code(21, 0, range(2), "ZCOD"):
            between, factors = [z * factor for z, factor in zip(between, factors, strict=True)], [1, 1, 1]
        off = {2: 1, 3: 2, 4: 0}.get(status)
        legs = (
            Branch(
                first.place,
                bus,
                STAR,
                status > 0 and place != off,
                (sum(between) / 2 - between[(place + 1) % 3]) * factors[place],
                first_shunt=magnetising * winding.tap**2 * (place == 0),
                ratio=cmath.rect(winding.tap, math.radians(winding.degrees)),
                rating_mva=ratings[place],
            )
            for place, (bus, winding) in enumerate(zip(buses, windings, strict=True))
        )
        return Star(tuple(legs), circuit)

    def _winding(self, line: Line, kv: float, corrections: Corrections) -> _Winding:
        unit, nominal = self._first.code(4, 1, range(1, 4), "CW"), line.number(1, 0)
        if not kv and (unit == 2 or (unit == 3 and nominal)):
            raise line.error("the winding's voltage is in kV, but its bus has no base voltage")
        tap = (
            line.number(0, kv) / kv if unit == 2 else line.number(0, 1) * (nominal / kv if unit == 3 and nominal else 1)
        )
        if not 1e-3 < tap < 1e3:
            raise line.error(f"the winding's ratio of {tap:g} is impossible")
        degrees = line.number(2, 0)
        control, table = (6, 13) if self._version < 34 else (15, 22 + (self._version > 34))
        if not (number := line.code(table, 0, range(10**6), "correction table")):
            return _Winding(tap, degrees, 1)
        if not corrections.get(number):
            raise line.error(f"impedance correction table {number} does not exist")
        places, factors = np.array(corrections[number]).T
        if (np.diff(places.real) < 0).any():
            raise line.error(f"the points of impedance correction table {number} do not rise")
        by_angle = abs(line.number(control, 0)) in (3, 5) or places[0].real < 0 or places[-1].real > 2
        setting = degrees if by_angle else tap * (kv / nominal if unit > 1 and nominal else 1)
        return _Winding(tap, degrees, complex(np.interp(setting, places.real, factors)))

    def _own_base(self, field: int, base_mva: float) -> float:
        if not (rating := self._impedances.number(field + 2, base_mva)) > 1e-9:
            raise self._impedances.error("the winding's base power must be positive")
        return rating

    def _impedance(self, field: int, base_mva: float) -> complex:
        line, unit = self._impedances, self._first.code(5, 1, range(1, 4), "CZ")
        resistance, reactance = line.number(field, 0), line.number(field + 1)
        if unit == 1:
            return complex(resistance, reactance)
        rating = self._own_base(field, base_mva)
        if unit == 3:  # the load loss in watts, and the impedance's magnitude
            resistance /= 1e6 * rating
            if abs(resistance) > abs(reactance):
                raise line.error("the load loss is more than the impedance allows")
            reactance = math.copysign(math.sqrt(reactance**2 - resistance**2), reactance)
        return complex(resistance, reactance) * base_mva / rating

    def _magnetising(self, base_mva: float, kv: float) -> complex:
        given = self._first.pair(7)
        if self._first.code(6, 1, range(1, 3), "CM") == 1:
            return given
        # The no-load loss in watts and the exciting current, both at the first winding's nominal voltage.
        conductance, magnitude = given.real / (1e6 * base_mva), given.imag * self._own_base(0, base_mva) / base_mva
        nominal = self._windings[0].number(1, 0)
        scale = (kv / nominal) ** 2 if kv and nominal > 1e-9 else 1
        return scale * complex(conductance, -math.sqrt(max(magnitude**2 - conductance**2, 0)))
