"""What a PMU measures, and what the estimator takes as known."""

from dataclasses import dataclass
from typing import Literal

from pmuplace.declaring import DefaultText, Heading, documented, option
from pmuplace.errors import require_choice, require_count
from pmuplace.sensing.sigmas import require_tve


@documented
@dataclass(frozen=True, kw_only=True)
class Device:
    """The PMU, and the knowledge that it is combined with."""

    pmu_tve: float | None = option(
        "number",
        "PERCENT",
        "A PMU's total vector error, taken as 3σ. A sigma that is given wins.",
        Heading.DEVICES,
        usual=True,
    )
    channels: int | None = option(
        "count",
        "K",
        "The most currents that a PMU measures: by default all; 0 is voltage only.",
        Heading.DEVICES,
        usual=True,
    )
    wiring: Literal["fixed", "best"] = option(
        "text", "fixed|best", "best: choose the branches too. fixed: the lowest impedances.", Heading.DEVICES, "fixed"
    )
    zero_injection: bool = option(
        "flag", "", "Use what is known of buses without load or generator.", Heading.DEVICES, False, usual=True
    )
    reference: Literal["slack", "free"] = option(
        "text", "slack|free", "free: the PMUs do not know the reference's angle.", Heading.DEVICES, DefaultText("slack")
    )

    def __post_init__(self) -> None:
        if self.channels is not None:
            require_count(self.channels, "The number of channels")
        if self.pmu_tve is not None:
            object.__setattr__(self, "pmu_tve", require_tve(self.pmu_tve, "The total vector error"))
        require_choice(self.wiring, ("fixed", "best"), "wiring")
        require_choice(self.reference, ("slack", "free"), "reference")
