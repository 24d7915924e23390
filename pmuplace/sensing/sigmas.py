"""How accurate each kind of measurement is."""

import math
from dataclasses import dataclass, fields
from typing import Any

from pmuplace.declaring import DefaultNumber, Heading, documented, is_given, option
from pmuplace.errors import InputError, require_deviation, require_number

# What a total vector error of 1% sets, taken as three standard deviations.
PER_TVE = {"pmu_angle": math.degrees(1 / 300), "pmu_magnitude": 1 / 300, "pmu_current_share": 1 / 300}
# All that is known beforehand of an island's common angle with a free reference, and of an unobservable bus.
VAGUE_ANGLE_DEG = 10.0
VAGUE_MAGNITUDE_PU = 0.1


def _sigma(of: str, default: float) -> Any:
    return option("number", "X", f"Standard deviation of {of}.", Heading.DEVICES, DefaultNumber(default))


def _share(of: str) -> Any:
    return option("number", "X", f"A further error of {of}: 0.01 is 1%.", Heading.DEVICES, DefaultNumber(0))


@documented
@dataclass(frozen=True, kw_only=True)
class Sigmas:
    """Standard deviations. Powers are P and Q alike, and currents their real and imaginary parts."""

    scada_injection: float = _sigma("SCADA injections, as a share of S: 100 MVA, or the total load if smaller", 0.02)
    scada_flow: float = _sigma("SCADA flows, as a share of S", 0.02)
    scada_share: float = _share("SCADA powers, as a share of the apparent power there")
    scada_magnitude: float = _sigma("SCADA voltages, in pu", 0.01)
    pmu_angle: float = _sigma("PMU angles, in degrees", 0.02)
    pmu_magnitude: float = _sigma("PMU voltages, in pu", 0.001)
    pmu_current: float = _sigma("PMU currents, in pu on S", 0.002)
    pmu_current_share: float = _share("PMU currents, as a share of the current")
    zero_injection: float = _sigma("zero injections, where they are used, as a share of S", 0.001)
    impedance: float = _sigma("each branch's series impedance, as a share of it: 0.03 is 3%", 0)

    def __post_init__(self) -> None:
        for field in fields(self):
            if not isinstance(value := getattr(self, field.name), DefaultNumber):
                words = field.name.replace("scada", "SCADA").replace("pmu", "PMU").replace("_", " ")
                if field.name == "impedance":
                    checked = _require_impedance_share(value)
                elif field.name.endswith("share"):
                    checked = _require_share(value, f"The {words}")
                else:
                    checked = require_deviation(value, f"The {words} sigma (standard deviation)")
                object.__setattr__(self, field.name, checked)


def overruling_tve(sigmas: Sigmas) -> tuple[str, ...]:
    """Of the sigmas that a total vector error sets, those that were given."""
    return tuple(name for name in PER_TVE if is_given(getattr(sigmas, name)))


def in_effect(sigmas: Sigmas, tve: float | None) -> Sigmas:
    """For a PMU with this total vector error, in percent."""
    given = overruling_tve(sigmas)
    implied = {name: tve * sigma for name, sigma in PER_TVE.items() if name not in given} if tve else {}
    return Sigmas(**{name: float(value) for name, value in vars(sigmas).items()} | implied)


def require_tve(value: object, what: str) -> float:
    if not 1e-6 <= (tve := require_number(value, what)) <= 100:
        raise InputError(f"{what} is in percent, and must lie between 1e-06 and 100, not {tve:g}.")
    return tve


def _require_impedance_share(value: object) -> float:
    """The model is linear in the error, which stops making sense well below 100%."""
    share = require_number(value, "The impedance sigma", zero_allowed=True)
    if share and not 1e-9 <= share <= 0.5:
        raise InputError(
            f"The impedance sigma must be 0, or lie between 1e-09 and 0.5, not {share:g}. "
            "It is a share of the impedance: 0.03 is 3%."
        )
    return share


def _require_share(value: object, what: str) -> float:
    if (share := require_number(value, what, zero_allowed=True)) > 1:
        raise InputError(f"{what} must be at most 1, not {share:g}. It is a share of the reading: 0.01 is 1%.")
    return share
