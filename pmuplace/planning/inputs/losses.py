"""Which losses a plan is to outlast, or is tested against."""

import os
from dataclasses import dataclass

from pmuplace.declaring import Option
from pmuplace.errors import InputError

LOSS_OPTIONS = {
    "skip_islanding": Option("flag", "", "Leave out the outages that split the grid.", default=False, usual=False),
    "contingencies": Option(
        "file", "FILE", "A table of losses, in place of every line: name, from_bus, to_bus, circuit, bus.", usual=False
    ),
}


@dataclass(frozen=True)
class Losses:
    """The table of `contingencies` takes the place of `survive="line"`, and comes on top of any other kind."""

    survive: str | None = None
    skip_islanding: bool = False
    contingencies: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.skip_islanding and self.contingencies is None and self.survive in (None, "pmu"):
            raise InputError("--skip-islanding leaves some outages out, so it needs --survive line or --contingencies.")

    def __bool__(self) -> bool:
        return self.survive is not None or self.contingencies is not None
