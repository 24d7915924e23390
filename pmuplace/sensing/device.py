"""What a PMU measures, and what the estimator takes as known."""

from dataclasses import dataclass
from typing import Literal

from pmuplace.errors import require_choice, require_count


@dataclass(frozen=True, kw_only=True)
class Device:
    """The PMU, and the knowledge that it is combined with.

    Attributes:
        channels: the most branch currents that one PMU measures. None is all, and 0 is voltage only.
        zero_injection: buses with no load and no generator count as near-exact measurements.
        reference: `slack` takes each island's reference angle as known to the PMUs; `free` does not.
    """

    channels: int | None = None
    zero_injection: bool = False
    reference: Literal["slack", "free"] = "slack"

    def __post_init__(self) -> None:
        if self.channels is not None:
            require_count(self.channels, "The number of channels")
        require_choice(self.reference, ("slack", "free"), "reference")
