"""The part of a larger model that is the user's own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pmuplace.declaring import Heading, documented, option
from pmuplace.errors import InputError, require_count


@documented
@dataclass(frozen=True, kw_only=True)
class Territory:
    """All of the grid and all its meters stay in the model, whatever the area."""

    area: Sequence[str] = option(
        "names", "NAME", "Plan for this area of the grid alone. Repeatable.", Heading.SITES, (), usual=True
    )
    reference_bus: int | None = option(
        "count", "BUS", "Angles count from this bus. By default the slack, or a hub of the area.", Heading.DEVICES
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "area", _names(self.area))
        if self.reference_bus is not None:
            object.__setattr__(self, "reference_bus", require_count(self.reference_bus, "The reference bus"))


def _names(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names = tuple(dict.fromkeys(str(item).strip() for item in items))
    if "" in names:
        raise InputError("The name of an area is empty. Give its name or number, or leave the option out.")
    return names
