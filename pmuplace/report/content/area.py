"""The part of the grid that a report is about: the area that was studied, or else all of it."""

from collections.abc import Iterable

import numpy as np

from pmuplace.arrays import Flags
from pmuplace.errors import brief_list
from pmuplace.planning.results.records import Context
from pmuplace.report.wording import printable, short_name, shortened

_MOST_NAMED = 4
_LONGEST_NAME = 30  # signs


def is_studied(result: Context) -> bool:
    return result.network.area_buses is not None


def buses(result: Context) -> tuple[int, ...]:
    return result.network.area_buses or result.network.numbers


def bus_count(result: Context) -> int:
    return len(buses(result))


def within(result: Context, some: Iterable[int]) -> tuple[int, ...]:
    if not is_studied(result):
        return tuple(some)
    own = set(buses(result))
    return tuple(bus for bus in some if bus in own)


def bus_flags(result: Context) -> Flags:
    if not is_studied(result):
        return np.ones(len(result.network.numbers), bool)
    own = set(buses(result))
    return np.array([bus in own for bus in result.network.numbers])


def branch_flags(result: Context) -> Flags:
    """Those with an end in it."""
    if not (branches := result.network.branches):
        return np.empty(0, bool)
    if not is_studied(result):
        return np.ones(len(branches.from_bus), bool)
    own = set(buses(result))
    return np.array([a in own or b in own for a, b in zip(branches.from_bus, branches.to_bus, strict=True)], bool)


def name(result: Context) -> str:
    """Such as `area 6`."""
    names = [printable(shortened(one, _LONGEST_NAME)) for one in result.assumptions.territory.area]
    return f"{'area' if len(names) == 1 else 'areas'} {brief_list(names, _MOST_NAMED)}"


def subject(result: Context) -> str:
    """For a title."""
    grid = short_name(result.input)
    return f"{name(result)} of {grid}" if is_studied(result) else grid


def in_it(result: Context) -> str:
    """To follow a claim about every bus or branch."""
    return " in the area" if is_studied(result) else ""


def listed(result: Context, some: tuple[int, ...], most: int = 10) -> str:
    """Those outside are only counted."""
    own = within(result, some)
    if not (outside := len(some) - len(own)):
        return brief_list(own, most)
    return f"{brief_list(own, most)} and {outside:,} outside the area" if own else f"{outside:,} outside the area"


def reference_buses(result: Context) -> tuple[int, ...]:
    """Those from which its angles count. An island that it does not reach has one too, which is left out."""
    assumptions = result.assumptions
    every = assumptions.reference_buses
    own = {*within(result, every), assumptions.territory.reference_bus}
    return tuple(bus for bus in every if bus in own) or every
