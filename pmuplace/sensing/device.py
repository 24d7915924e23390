"""What a PMU measures, and what the estimator takes as known."""

from dataclasses import dataclass
from typing import Literal

from pmuplace.declaring import Heading, documented, option
from pmuplace.errors import require_choice, require_count


@documented
@dataclass(frozen=True, kw_only=True)
class Device:
    """The PMU, and the knowledge that it is combined with."""

    channels: int | None = option(
        "count", "K", "The most currents that a PMU measures: by default all; 0 is voltage only.", Heading.DEVICES
    )
    zero_injection: bool = option(
        "flag", "", "Use what is known of buses with no load and no generator.", Heading.DEVICES, False
    )
    reference: Literal["slack", "free"] = option(
        "text", "slack|free", "free: the PMUs do not know the slack's angle.", Heading.DEVICES, "slack"
    )

    def __post_init__(self) -> None:
        if self.channels is not None:
            require_count(self.channels, "The number of channels")
        require_choice(self.reference, ("slack", "free"), "reference")
