"""The IEEE common data format -> Equipment. Its columns are fixed, but many files keep only to their order."""

import cmath
import math
import re
from collections.abc import Iterator
from itertools import takewhile

from pmuplace.errors import InputError
from pmuplace.files.numerals import DECIMAL
from pmuplace.grid.equipment import Branch, Bus, BusKind, Equipment, Injection

# The column at which each field ends. A bus's begin after its name.
_BUS_ENDS = (20, 23, 26, 33, 40, 49, 58, 67, 75, 83, 90, 98, 106, 114, 122, 127)
_BRANCH_ENDS = (4, 9, 12, 15, 17, 19, 29, 40, 50, 55, 61, 67, 72, 74, 82, 90)
_NAME_END, _TOUCHING, _BUS_FIELDS, _BRANCH_FIELDS = 17, 23, 15, 16
_KINDS: dict[float, BusKind] = {0: "load", 1: "load", 2: "regulated", 3: "slack", 4: "isolated"}


def is_common_format(text: str) -> bool:
    return bool(re.search(r"^\s*BUS DATA FOLLOW", text[:2000], re.IGNORECASE | re.MULTILINE))


def read_common_format(text: str, name: str) -> Equipment:
    if not is_common_format(text):
        raise InputError(f"{name} is not in the IEEE common data format: it has no line 'BUS DATA FOLLOWS'.")
    lines = list(enumerate(text.expandtabs().split("\n"), 1))
    equipment = Equipment(name, _base_mva(lines, name))
    for number, line in _section(lines, "BUS", name):
        _add_bus(equipment, f"line {number}", line)
    kv = {bus.number: bus.kv for bus in equipment.buses}
    for number, line in _section(lines, "BRANCH", name):
        place = f"line {number}"
        fields = _numbers(line, _BRANCH_ENDS, 0, _BRANCH_FIELDS, f"{name}, {place}")
        first, second, _, _, _, kind, resistance, reactance, charging, rating, *_ = fields
        ends, (tap, degrees) = [_bus_number(end, f"{name}, {place}") for end in (first, second)], fields[14:16]
        if tap < 0:
            raise InputError(f"{name}, {place}: the turns ratio is negative.")
        shunt, ratio = 0.5j * charging, cmath.rect(tap or 1, math.radians(degrees))
        branch = Branch(place, ends[0], ends[1], True, complex(resistance, reactance), shunt, shunt, ratio)
        levels = {kv.get(end) for end in ends}
        is_transformer = bool(kind or ratio != 1 or (len(levels) > 1 and all(levels)))
        equipment.branches.append(branch._replace(is_transformer=is_transformer, rating_mva=rating))
    return equipment


def _base_mva(lines: list[tuple[int, str]], name: str) -> float:
    """The title has a date, an author, the base and a year."""
    above = [line for _, line in takewhile(lambda entry: not is_common_format(entry[1]), lines) if line.strip()][-1:]
    title = "".join(above)
    loose = re.search(r"(?<![\w/.-])(\d+\.\d*)(?![\w/.])", title)
    for text in (title[30:37].strip() * (title[29:30] + title[37:38]).isspace(), loose[1] if loose else ""):
        if DECIMAL.fullmatch(text):
            return float(text)
    raise InputError(f"{name}: the title line gives no base power in its columns 32 to 37.")


def _section(lines: list[tuple[int, str]], title: str, name: str) -> Iterator[tuple[int, str]]:
    rest = iter(lines)
    if not any(line.upper().split()[:2] == [title, "DATA"] for _, line in rest):
        raise InputError(f"{name} has no line '{title} DATA FOLLOWS'. It may be cut short.")
    for number, line in rest:
        if line.lstrip().startswith("-9"):
            return
        if line.strip():
            yield number, line
    raise InputError(f"{name} ends within its {title.lower()} data, before the line -999. It is cut short.")


def _numbers(line: str, ends: tuple[int, ...], start: int, needed: int, where: str) -> list[float]:
    """And one more, which is optional. By columns, where a blank is 0; or by blanks, if those would cut a number."""
    words = [line[begin:end].strip() or "0" for begin, end in zip((start, *ends), ends, strict=False)]
    # The small whole numbers of the first columns may touch.
    cut = any(re.fullmatch(r"[-+\d.][\d.]", line[end - 1 : end + 1]) for end in ends[:needed] if end > _TOUCHING)
    loose = line[start:].split()
    if (cut or not _are_numbers(words[:needed])) and len(loose) >= needed and _are_numbers(loose[:needed]):
        words = loose
    for word in words[:needed]:
        if not _are_numbers([word]):
            raise InputError(f"{where}: '{word[:40]}' is no usable number. Check the columns.")
    return [float(word) if _are_numbers([word]) else 0.0 for word in (*words, "0")[: needed + 1]]


def _are_numbers(words: list[str]) -> bool:
    return all(DECIMAL.fullmatch(word) and abs(float(word)) < 1e30 for word in words)


def _bus_number(value: float, where: str) -> int:
    if not (value.is_integer() and 0 < value < 1e15):
        raise InputError(f"{where}: {value:g} is no bus number.")
    return int(value)


def _add_bus(equipment: Equipment, place: str, line: str) -> None:
    where = f"{equipment.name}, {place}"
    if not (lead := re.match(r"\s*(\d+)\s", line)):
        raise InputError(f"{where}: a bus record starts with its number.")
    # A number of five digits moves the name along.
    start = max(lead.end() - 5, 0) + _NAME_END
    fields = _numbers(line, _BUS_ENDS, start, _BUS_FIELDS, where)
    area, _, kind, magnitude, degrees, *powers, kv, desired, most, least, conductance, susceptance, regulated = fields
    if kind not in _KINDS or not 0 <= magnitude < 2:
        raise InputError(f"{where}: a bus of type {kind:g} at {magnitude:g} pu is impossible. Check the columns.")
    number, label = _bus_number(float(lead[1]), where), " ".join(line[lead.end() : start].split())
    equipment.buses.append(Bus(place, number, label, kv, f"{area:.15g}", _KINDS[kind], magnitude, degrees))
    load, output = complex(*powers[:2]), complex(*powers[2:])
    shunt = equipment.base_mva * complex(-conductance, susceptance)
    equipment.injections += [
        Injection(place, "load", number, True, -load),
        Injection(place, "shunt", number, True, shunt),
    ]
    if kind in (2, 3):
        # One that regulates another bus keeps its own where the stored solution has it.
        setpoint = magnitude if regulated not in (0, number) or desired <= 0 else desired
        limits = (least, most) if least or most else (math.nan, math.nan)
        equipment.injections.append(Injection(place, "generator", number, True, output, setpoint, math.nan, *limits))
    elif output:
        equipment.injections.append(Injection(place, "generator", number, True, output))
