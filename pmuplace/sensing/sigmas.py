"""How accurate each kind of measurement is."""

from dataclasses import dataclass, fields
from typing import Any

from pmuplace.declaring import Heading, documented, option
from pmuplace.errors import require_deviation


def _sigma(of: str, default: float) -> Any:
    return option("number", "X", f"Standard deviation of {of}.", Heading.DEVICES, default)


@documented
@dataclass(frozen=True, kw_only=True)
class Sigmas:
    """Standard deviations. Powers are P and Q alike, and currents their real and imaginary parts."""

    scada_injection: float = _sigma("SCADA injections, as a share of S: 100 MVA, or the total load if smaller", 0.02)
    scada_flow: float = _sigma("SCADA flows, as a share of S", 0.02)
    scada_magnitude: float = _sigma("SCADA voltages, in pu", 0.01)
    pmu_angle: float = _sigma("PMU angles, in degrees", 0.02)
    pmu_magnitude: float = _sigma("PMU voltages, in pu", 0.001)
    pmu_current: float = _sigma("PMU currents, in pu on S", 0.002)
    zero_injection: float = _sigma("zero injections, where they are used, as a share of S", 0.001)

    def __post_init__(self) -> None:
        for field in fields(self):
            words = field.name.replace("scada", "SCADA").replace("pmu", "PMU").replace("_", " ")
            what = f"The {words} sigma (standard deviation)"
            object.__setattr__(self, field.name, require_deviation(getattr(self, field.name), what))
