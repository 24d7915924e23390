"""How accurate each kind of measurement is."""

from dataclasses import dataclass, fields

from pmuplace.errors import require_deviation


@dataclass(frozen=True, kw_only=True)
class Sigmas:
    """Standard deviations. S is 100 MVA, or the grid's total load where that is positive and smaller.

    Attributes:
        scada_injection: P and Q injection, as a share of S.
        scada_flow: P and Q flow, as a share of S.
        scada_magnitude: voltage magnitude, in pu.
        pmu_angle: voltage angle, in degrees.
        pmu_magnitude: voltage magnitude, in pu.
        pmu_current: real and imaginary branch current, in pu on S.
        zero_injection: P and Q at a bus with no load and no generator, where that is used, as a share of S.
    """

    scada_injection: float = 0.02
    scada_flow: float = 0.02
    scada_magnitude: float = 0.01
    pmu_angle: float = 0.02
    pmu_magnitude: float = 0.001
    pmu_current: float = 0.002
    zero_injection: float = 0.001

    def __post_init__(self) -> None:
        for field in fields(self):
            words = field.name.replace("scada", "SCADA").replace("pmu", "PMU").replace("_", " ")
            what = f"The {words} sigma (standard deviation)"
            object.__setattr__(self, field.name, require_deviation(getattr(self, field.name), what))
