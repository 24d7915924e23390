"""The settings that say whose errors count."""

import os
from dataclasses import dataclass

from pmuplace.declaring import Heading, documented, option
from pmuplace.errors import require_number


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

    def __post_init__(self) -> None:
        if self.watch_kv is not None:
            require_number(self.watch_kv, "The least watched voltage", zero_allowed=True)
        if self.pairs is not None:
            object.__setattr__(self, "pairs", os.fspath(self.pairs))
