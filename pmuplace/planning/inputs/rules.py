"""Where PMUs are, may be and must be."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pmuplace.declaring import Heading, documented, option
from pmuplace.errors import InputError, require_count, require_number
from pmuplace.planning.inputs.money import require_price

EVERY_AREA = "*"


@documented
@dataclass(frozen=True, kw_only=True)
class Rules:
    """Buses are the numbers in the user's file. Among the areas, "*" stands for every other one."""

    existing: Sequence[int] = option(
        "buses", "BUSES", "Buses with a PMU already, such as 4,6,9. These are free.", Heading.SITES, (), usual=True
    )
    require: Sequence[int] = option(
        "buses", "BUSES", "Buses that must get one. These count toward the budget.", Heading.SITES, (), usual=True
    )
    require_kv: float | None = option("number", "KV", "Every bus from this voltage up must have one.", Heading.SITES)
    require_generation: float | None = option(
        "number", "MW", "Every site with this much installed generation must have one.", Heading.SITES
    )
    require_ties: bool = option(
        "flag", "", "One end of every branch between two areas must have one.", Heading.SITES, False
    )
    exclude: Sequence[int] = option("buses", "BUSES", "Buses that cannot get one.", Heading.SITES, (), usual=True)
    sites: str | os.PathLike[str] | None = option(
        "file",
        "FILE",
        "A table of buses: status, cost, channels, substation, site_cost, area, ...",
        Heading.SITES,
        usual=True,
    )
    default_cost: float | None = option("number", "X", "A PMU's cost where the table gives none.", Heading.SITES)
    channel_cost: float | None = option("number", "X", "The cost of each current that a PMU measures.", Heading.SITES)
    per_substation: bool = option(
        "flag", "", "Equip whole substations. Budgets and areas' counts are then of substations.", Heading.SITES, False
    )
    area_min: Mapping[str, int] = option(
        "area counts", "AREA=N", "The fewest new PMUs in an area; N alone is for every area.", Heading.SITES, {}
    )
    area_max: Mapping[str, int] = option(
        "area counts", "AREA=N", "The most new PMUs in an area, likewise.", Heading.SITES, {}
    )
    min_kv: float | None = option("number", "KV", "No new PMU below this voltage.", Heading.SITES)
    observable: bool = option(
        "flag", "", "The PMUs alone, existing and new, must observe every bus.", Heading.SITES, False, usual=True
    )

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
        if self.channel_cost is not None:
            require_price(self.channel_cost, "The channel cost")
        if self.require_kv is not None:
            require_number(self.require_kv, "The voltage from which PMUs are required")
        if self.require_generation is not None:
            require_number(self.require_generation, "The generation from which PMUs are required")
        if self.min_kv is not None:
            require_number(self.min_kv, "The least voltage", zero_allowed=True)

    @property
    def has_mandates(self) -> bool:
        return bool(self.require_kv or self.require_generation or self.require_ties)


def bus_numbers(buses: Sequence[int], what: str) -> tuple[int, ...]:
    if isinstance(buses, str | int):
        raise InputError(f"'{what}' must be a list of bus numbers, not {buses!r}.")
    return tuple(dict.fromkeys(require_count(bus, f"Each bus in '{what}'") for bus in buses))
