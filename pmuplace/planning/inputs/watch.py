"""The settings that say whose errors count."""

import os
from dataclasses import dataclass
from typing import Literal, get_args

from pmuplace.declaring import Heading, documented, option
from pmuplace.errors import require_choice, require_number

QuantityName = Literal["angle", "magnitude", "flow", "loading"]
QUANTITY_NAMES: tuple[QuantityName, ...] = get_args(QuantityName)


@documented
@dataclass(frozen=True, kw_only=True)
class Watch:
    """Every bus is watched, unless these or the site table's `weight` say otherwise."""

    watch_kv: float | None = option(
        "number", "KV", "Aims, targets and observability count only the buses from this voltage up.", Heading.QUESTION
    )
    pairs: str | os.PathLike[str] | None = option(
        "file",
        "FILE",
        "A table of angle differences to watch too: from_bus, to_bus, weight, angle_std.",
        Heading.QUESTION,
    )
    flows: str | os.PathLike[str] | None = option(
        "file",
        "FILE",
        "A table of the flows to watch: from_bus, to_bus, circuit, interface, flow_std, weight.",
        Heading.QUESTION,
    )
    quantity: QuantityName | None = option(
        "text",
        "NAME",
        "The error that aims and reports are about: angle, magnitude, flow or loading.",
        Heading.QUESTION,
    )

    def __post_init__(self) -> None:
        if self.watch_kv is not None:
            require_number(self.watch_kv, "The least watched voltage", zero_allowed=True)
        for table in ("pairs", "flows"):
            if (path := getattr(self, table)) is not None:
                object.__setattr__(self, table, os.fspath(path))
        if self.quantity is not None:
            require_choice(self.quantity, QUANTITY_NAMES, "quantity")
