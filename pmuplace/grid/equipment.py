"""What a bus-branch file lists, in service or not, by the file's own bus numbers.

Powers are in MVA, and impedances and admittances in per unit on the file's base. `place` says where
in the file an item stands.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

BusKind: TypeAlias = Literal["load", "regulated", "slack", "isolated"]
BUS_KINDS: dict[float, BusKind] = {1: "load", 2: "regulated", 3: "slack", 4: "isolated"}
STAR = -1  # stands for the star point at the far end of a winding
# Files say "no limit" with nines: 9900, 9999, 99999 and so on. With decimals, those round up to a power of ten.
_NINES = frozenset(10**digits - gap for digits in range(4, 10) for gap in (0, *(10**n for n in range(digits - 1))))
_NINES_IN_KVA = 99.999  # pandapower's converted cases have it from when powers were in kVA
_LEAST_MVA, _MOST_MVA = 1e-6, 5e4


def known_rating(mva: float) -> float:
    """NaN for all that stands for no rating: zero, a negative or absurd value, or a placeholder."""
    is_real = _LEAST_MVA < mva < _MOST_MVA and round(mva) not in _NINES and abs(mva - _NINES_IN_KVA) > 1e-9
    return mva if is_real else math.nan


def current_rating(amperes: float, kv: float) -> float:
    """In MVA at this nominal voltage. A placeholder may be one in amperes, or have been converted from one in MVA."""
    if not math.isfinite(amperes) or round(amperes) in _NINES:
        return math.nan
    return known_rating(math.sqrt(3) * kv * (amperes / 1000))


def lowest_rating(ratings: Iterable[float]) -> float:
    """Of those that are known."""
    return min((mva for mva in ratings if not math.isnan(mva)), default=math.nan)


class Bus(NamedTuple):
    place: str
    number: int
    name: str
    kv: float
    area: str
    kind: BusKind
    magnitude: float = 1.0
    degrees: float = 0.0
    mrid: str = ""


class Branch(NamedTuple):
    """An ideal transformer of this `ratio` at the first bus, then a pi section. No impedance makes it a tie."""

    place: str
    first: int
    second: int
    closed: bool
    impedance: complex = 0j
    first_shunt: complex = 0j
    second_shunt: complex = 0j
    ratio: complex = 1 + 0j
    circuit: str = ""
    is_switch: bool = False
    is_transformer: bool = False
    rating_mva: float = math.nan  # as the file has it, placeholders too
    is_turned: bool = False  # whether the file starts it at the second bus

    def turned(self) -> "Branch":
        """The same two-port from its other end."""
        scale = abs(self.ratio) ** 2
        return self._replace(
            first=self.second,
            second=self.first,
            impedance=self.impedance * scale,
            first_shunt=self.second_shunt / scale,
            second_shunt=self.first_shunt / scale,
            ratio=1 / self.ratio,
            is_turned=not self.is_turned,
        )


class Star(NamedTuple):
    """Branches from their buses to a point that is no bus: a three-winding transformer, or a line in two halves."""

    legs: tuple[Branch, ...]
    circuit: str = ""


class Injection(NamedTuple):
    """A `power` into the bus; for a load, negative. A shunt's is that at 1 pu. A generator may hold a voltage.

    A limit that is not known is NaN.
    """

    place: str
    kind: Literal["load", "generator", "shunt", "converter", "compensator"]
    bus: int
    on: bool
    power: complex
    setpoint: float = math.nan
    limit_mw: float = math.nan
    least_mvar: float = math.nan
    most_mvar: float = math.nan


@dataclass
class Equipment:
    """`counts`, `notes` and `warnings` say what the reader simplified or left out.

    Attributes:
        points: longitude and latitude by bus.
        substations: their distinct names, by bus.
        aliases: by bus, further names and identifiers that tables may use for it.
        dummies: buses that are no substation, such as border points.
        made_up: those of them that the reader added at the end of a line.
        unscheduled: buses whose injection is to be the one that the stored voltages give.
    """

    name: str
    base_mva: float
    buses: list[Bus] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    stars: list[Star] = field(default_factory=list)
    injections: list[Injection] = field(default_factory=list)
    unscheduled: list[int] = field(default_factory=list)
    points: dict[int, tuple[float, float]] = field(default_factory=dict)
    substations: dict[int, str] = field(default_factory=dict)
    aliases: dict[int, tuple[str, ...]] = field(default_factory=dict)
    dummies: set[int] = field(default_factory=set)
    made_up: set[int] = field(default_factory=set)
    counts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


DC_LINKS = "DC links, taken as fixed injections"
