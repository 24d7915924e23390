"""The faults that every file format can have."""

import cmath
import math

from pmuplace.errors import InputError
from pmuplace.files import limits
from pmuplace.grid.equipment import STAR, Branch, Equipment

NO_IMPEDANCE = 1e-14
_LARGEST = 1e12  # of any power, impedance or admittance; its square and more must stay finite


def check_equipment(equipment: Equipment) -> None:
    def refuse(place: str, cause: str) -> InputError:
        return InputError(f"{equipment.name}{', ' if place.startswith('line') else ': '}{place}: {cause}.")

    limits.require_within(len(equipment.buses), limits.BUSES, equipment.name, "buses")
    if not equipment.buses:
        raise InputError(f"{equipment.name} lists no bus.")
    if not 1 / _LARGEST < equipment.base_mva < _LARGEST:
        raise InputError(f"{equipment.name}: the base power must be positive, not {equipment.base_mva:g} MVA.")
    places: dict[int, str] = {}
    for bus in equipment.buses:
        if bus.number in places:
            raise refuse(bus.place, f"bus {bus.number} is listed twice; see {places[bus.number]}")
        if not (0 <= bus.number < 2**53 and 0 <= bus.kv < _LARGEST):
            raise refuse(bus.place, "the bus's number or base voltage is impossible")
        places[bus.number] = bus.place
    legs = [leg for star in equipment.stars for leg in star.legs]
    for branch in (*equipment.branches, *legs):
        for end in (branch.first, branch.second):
            if end not in places and end != STAR:
                raise refuse(branch.place, f"bus {end} does not exist")
        if branch.closed and (fault := _fault(branch)):
            raise refuse(
                branch.place, f"branch {branch.first}-{branch.second} {fault}".replace("--1 ", " to its star point ")
            )
    seen: dict[tuple[int, int, str], str] = {}
    for branch in equipment.branches:
        if not (branch.circuit and branch.closed):
            continue
        key = min(branch.first, branch.second), max(branch.first, branch.second), branch.circuit
        if seen.setdefault(key, branch.place) != branch.place:
            equipment.warnings.append(
                f"Circuit {key[2]} between buses {key[0]} and {key[1]} is listed twice ({seen[key]} and "
                f"{branch.place}). Both are used."
            )
    for item in equipment.injections:
        if item.bus not in places:
            raise refuse(item.place, f"bus {item.bus} does not exist")
        if item.on and not _is_usable(item.power):
            raise refuse(item.place, f"the {item.kind}'s power is missing or impossible")


def _fault(branch: Branch) -> str | None:
    if not all(map(_is_usable, (branch.impedance, branch.first_shunt, branch.second_shunt))):
        return "has a missing or impossible parameter"
    if not (cmath.isfinite(branch.ratio) and 1e-4 < math.hypot(branch.ratio.real, branch.ratio.imag) < 1e4):
        return "has an impossible tap ratio"
    if branch.first == branch.second:
        return "starts and ends at the same bus"
    if abs(branch.impedance) < NO_IMPEDANCE and abs(branch.ratio - 1) > 1e-9 and branch.second != STAR:
        return "has a tap ratio or phase shift but no impedance. Give it a small reactance"
    return None


def _is_usable(value: complex) -> bool:
    return abs(value.real) < _LARGEST and abs(value.imag) < _LARGEST
