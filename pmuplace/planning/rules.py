"""Where PMUs are, may be and must be."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pmuplace.errors import InputError, require_count, require_number
from pmuplace.planning.money import require_price

EVERY_AREA = "*"


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Buses are the numbers in the user's file.

    Attributes:
        existing: buses that have a PMU. These are free, and belong to the information before.
        require: buses that must get one. These count toward the budget.
        exclude: buses that cannot get one.
        sites: a table with a `bus` column, and any of `status`, `cost`, `channels`, `substation`,
            `site_cost`, `area`, and coordinates.
        default_cost: the cost of a PMU at a bus for which the table gives none.
        area_min, area_max: the fewest and the most new PMUs, by area. "*" stands for every other area.
        min_kv: no new PMU below this voltage.
        observable: the PMUs alone, existing and new, must observe every bus.
    """

    existing: Sequence[int] = ()
    require: Sequence[int] = ()
    exclude: Sequence[int] = ()
    sites: str | os.PathLike[str] | None = None
    default_cost: float | None = None
    area_min: Mapping[str, int] = field(default_factory=dict)
    area_max: Mapping[str, int] = field(default_factory=dict)
    min_kv: float | None = None
    observable: bool = False

    def __post_init__(self) -> None:
        for name in ("existing", "require", "exclude"):
            object.__setattr__(self, name, bus_numbers(getattr(self, name), name))
        for name in ("area_min", "area_max"):
            counts = {
                str(area): require_count(n, f"The count for area {area}") for area, n in getattr(self, name).items()
            }
            object.__setattr__(self, name, counts)
        if self.sites is not None:
            object.__setattr__(self, "sites", os.fspath(self.sites))
        if self.default_cost is not None:
            require_price(self.default_cost, "The default cost")
        if self.min_kv is not None:
            require_number(self.min_kv, "The least voltage", zero_allowed=True)


def bus_numbers(buses: Sequence[int], what: str) -> tuple[int, ...]:
    if isinstance(buses, str | int):
        raise InputError(f"'{what}' must be a list of bus numbers, not {buses!r}.")
    return tuple(dict.fromkeys(require_count(bus, f"Each bus in '{what}'") for bus in buses))
