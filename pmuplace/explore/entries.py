"""The text in a field, read as people mean it."""

import math
from dataclasses import dataclass

from pmuplace.errors import InputError
from pmuplace.files.numerals import numeral
from pmuplace.report.shells import as_typed


@dataclass(frozen=True)
class Unread:
    """Stands in a question in place of a value, until its field is corrected. `problem` follows the field's label."""

    text: str
    problem: str


@dataclass(frozen=True)
class _Unit:
    """`signs` may follow a number, each with the factor that it stands for."""

    wanted: str
    signs: dict[str, float]
    may_be_thousands: bool = False


_COUNT = _Unit("a whole number", {})
_MONEY = _Unit("an amount, such as 2500", {}, may_be_thousands=True)
_DEGREES = _Unit("degrees, such as 0.05", {"°": 1, "deg": 1})
_VOLTAGE = _Unit("per unit, such as 0.01 or 1%", {"pu": 1, "p.u.": 1, "%": 0.01})
_SHARE = _Unit("a share, such as 0.01 or 1%", {"%": 0.01})
_PERCENT = _Unit("a percentage, such as 1 or 1%", {"%": 1})
_UNITS = {
    "cost_limit": _MONEY,
    "default_cost": _MONEY,
    "time_limit": _Unit("seconds, such as 30", {"s": 1}, may_be_thousands=True),
    "angle_std": _DEGREES,
    "magnitude_std": _VOLTAGE,
    "flow_std": _Unit("megawatts, such as 2.5", {"mw": 1}),
    "loading_std": _PERCENT,
    "bad_data": _Unit("a number of sigmas, such as 5", {"σ": 1}),
    "pmu_tve": _PERCENT,
    "sigma_pmu_angle": _DEGREES,
    "sigma_pmu_magnitude": _VOLTAGE,
    # 1% of a current would be of its reading, which this is not.
    "sigma_pmu_current": _Unit("per unit, such as 0.002", {"pu": 1, "p.u.": 1}),
    "sigma_scada_injection": _SHARE,
    "sigma_scada_flow": _SHARE,
    "sigma_scada_share": _SHARE,
    "sigma_impedance": _SHARE,
    "sigma_scada_magnitude": _VOLTAGE,
}


def value_of(name: str, kind: str, text: str) -> object:
    """For the option of this name and kind. None for an empty field."""
    if not text.strip():
        return None
    if kind not in ("count", "number"):
        return True if kind == "flag" else text
    try:
        number = _number(text.strip(), _COUNT if kind == "count" else _UNITS[name])
    except InputError as error:
        return Unread(text, str(error))
    return int(number) if kind == "count" else number


def _number(text: str, unit: _Unit) -> float:
    sign = next((sign for sign in unit.signs if text.lower().endswith(sign)), "")
    digits = text[: len(text) - len(sign)].strip()
    found = numeral(digits)
    readings = sorted(set(found.values.values()))
    if found.is_ambiguous and unit is _COUNT:
        readings = [max(readings, key=abs)]  # nobody writes a count with three decimals
    elif found.is_ambiguous and "." in digits and not unit.may_be_thousands:
        readings = [found.values["."]]
    is_fit = all(math.isfinite(one) and (unit is not _COUNT or one.is_integer()) for one in readings)
    if not readings or not is_fit or (found.currency and unit is not _MONEY):
        raise InputError(f"takes {unit.wanted}, not '{text[:40]}'.")
    if len(readings) > 1:
        small, large = sorted(readings, key=abs)
        raise InputError(f"has '{text[:40]}', which can be read in two ways. Write {as_typed(large)} or {small:.4f}.")
    factor = unit.signs.get(sign, 1)
    return readings[0] if factor == 1 else float(f"{readings[0] * factor:.15g}")
