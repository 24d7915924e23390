"""The sentences and tables that the terminal and the PDF share."""

import math
import unicodedata
from typing import TypeAlias

from pmuplace.ddf.solution import Solution
from pmuplace.errors import brief_list
from pmuplace.planning.results import Assumptions, Placement

Rows: TypeAlias = list[list[str]]  # the first row is the header

OPERATING_POINTS = {
    "power flow": "the solved power flow, without reactive limits",
    "stored": "the voltages stored with the grid, as the power flow failed",
    "flat": "a flat voltage profile, as the power flow failed",
}
_STOP_REASONS = {
    "gap_reached": "Stopped at the gap asked for",
    "time_limit": "Stopped at the time limit",
    "interrupted": "Interrupted",
    "heuristic": "No proof is given",
}


def printable(text: str) -> str:
    """Users' text without the control characters that could move a cursor or reorder a line."""
    return "".join("\ufffd" if unicodedata.category(sign) in ("Cc", "Cf", "Cs") else sign for sign in text)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def rounded_up(value: float, digits: int = 4) -> str:
    """A bound stays a bound when it is printed."""
    return f"{math.ceil(value * 10**digits) / 10**digits:.{digits}f}"


def headline(result: Placement) -> str:
    return f"{counted(result.budget, 'new PMU')} for {printable(result.input.name)}"


def verdict(result: Placement | Solution, noun: str = "placement") -> str:
    if result.status == "optimal":
        return f"The result is proven optimal: no {noun} of this size is better by more than 0.001 nats."
    share = ""
    if isinstance(result, Placement) and result.gain > 0:
        share = f" ({rounded_up(100 * result.gap / result.gain, 2)}% of the gain)"
    return f"{_STOP_REASONS[result.status]}: at most {rounded_up(result.gap)} nats{share} could still be gained."


def site_rows(result: Placement) -> Rows:
    """Columns that would be empty are left out."""
    sites = result.sites
    columns = {
        "Bus": [str(site.bus) for site in sites],
        "Name": [printable(site.name) for site in sites],
        "kV": [f"{site.kv:g}" if site.kv else "" for site in sites],
        "Current channels": [str(site.current_channels or "") for site in sites],
        "Switched to": [brief_list(site.joined_buses) for site in sites],
    }
    return [list(row) for row in zip(*([title, *cells] for title, cells in columns.items() if any(cells)), strict=True)]


def accuracy_rows(result: Placement) -> Rows:
    rows = [["Standard deviation", "Before", "After", "Change"]]
    pairs = (
        ("Angle", "degrees", result.before.angle_std_deg, result.after.angle_std_deg),
        ("Magnitude", "pu", result.before.magnitude_std_pu, result.after.magnitude_std_pu),
    )
    for quantity, unit, before, after in pairs:
        if before and after:
            for kind, old, new in (("mean", before.mean, after.mean), ("worst", before.worst, after.worst)):
                change = f"{100 * (new / old - 1):+.0f}%" if old else ""
                rows.append([f"{quantity}, {kind} ({unit})", _three_digits(old), _three_digits(new), change])
    return rows


def _three_digits(value: float) -> str:
    return f"{value:.{max(2 - math.floor(math.log10(value)), 0)}f}" if value > 0 else "0"


def reference_sentence(assumptions: Assumptions) -> str:
    buses = assumptions.reference_buses
    if len(buses) == 1:
        return f"The angle of reference bus {buses[0]} is taken as known."
    return f"The angles of the reference buses, one per island, are taken as known: {brief_list(buses)}."


def assumption_lines(assumptions: Assumptions) -> list[tuple[str, str]]:
    sigmas, unit = assumptions.sigmas, assumptions.power_unit_mva
    injection, flow = f"{sigmas.scada_injection * unit:.4g}", f"{sigmas.scada_flow * unit:.4g}"
    if assumptions.linearised_at is None:
        model = "dc: angles only, with branch susceptances 1/(x·tap)."
        scada = f"P injection at every bus (σ {injection} MW) and P flow at both ends of every branch (σ {flow} MW)."
        pmu = f"The bus's voltage angle (σ {sigmas.pmu_angle:g}°)."
    else:
        model = f"ac: angles and magnitudes, linearised at {OPERATING_POINTS[assumptions.linearised_at]}."
        scada = (
            f"P and Q injection at every bus (σ {injection} MW or Mvar), P and Q flow at both ends of every branch "
            f"(σ {flow} MW or Mvar), and the voltage magnitude at every bus (σ {sigmas.scada_magnitude:g} pu)."
        )
        pmu = (
            f"The bus's voltage angle (σ {sigmas.pmu_angle:g}°) and magnitude (σ {sigmas.pmu_magnitude:g} pu), and "
            f"the current into each of its branches (σ {sigmas.pmu_current:g} pu on {unit:.4g} MVA)."
        )
    return [
        ("Model", model),
        ("SCADA in service", scada),
        ("Each PMU", pmu),
        ("Reference", reference_sentence(assumptions)),
    ]
