"""The sentences and tables that the terminal and the PDF share."""

import math
import unicodedata
from typing import TypeAlias

from pmuplace.ddf.solution import Solution
from pmuplace.errors import brief_list
from pmuplace.planning.results import Accuracy, Assumptions, Effect, Placement, Plan
from pmuplace.planning.rules import EVERY_AREA

Rows: TypeAlias = list[list[str]]  # the first row is the header

TEXT_COLUMNS = {"Name", "Wired to", "Switched to", "Substation", "Area", "Standard deviation", "Measurement", "Note"}
TEXT_COLUMNS |= {"No longer observed", "Case", "Also", "Title", "Bound", "Heuristic", "Probing"}
OPERATING_POINTS = {
    "power flow": "the solved power flow, without reactive limits",
    "stored": "the voltages stored with the grid, as the power flow failed",
    "flat": "a flat voltage profile, as the power flow failed",
}
STOP_REASONS = {
    "gap_reached": "Stopped at the gap asked for",
    "time_limit": "Stopped at the time limit",
    "interrupted": "Interrupted",
}


def printable(text: str) -> str:
    """Users' text without the control characters that could move a cursor or reorder a line."""
    return "".join("\ufffd" if unicodedata.category(sign) in ("Cc", "Cf", "Cs") else sign for sign in text)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def rounded_up(value: float, digits: int = 4) -> str:
    """A bound stays a bound when it is printed."""
    return f"{math.ceil(value * 10**digits) / 10**digits:.{digits}f}"


def money(amount: float | None) -> str:
    return "" if amount is None else f"{amount:,.12g}"


def headline(result: Placement) -> str:
    return f"{counted(len(result.buses), 'new PMU')} for {printable(result.input.name)}"


def verdict(result: Plan | Solution, noun: str = "placement") -> str:
    if result.status == "optimal":
        return f"The result is proven optimal: no allowed {noun} is better by more than 0.001 nats."
    share = ""
    if isinstance(result, Plan) and result.gain > 0:
        share = f" ({rounded_up(100 * result.gap / result.gain, 2)}% of the gain)"
    reason = f"{STOP_REASONS[result.status]}: at" if result.status in STOP_REASONS else "At"
    return f"{reason} most {rounded_up(result.gap)} nats{share} could still be gained."


def effort(result: Plan | Solution) -> str:
    return f"The search took {result.seconds:.2f} s and {counted(result.nodes, 'node')}."


def filled_rows(columns: dict[str, list[str]]) -> Rows:
    """Columns that would be empty are left out."""
    return [list(row) for row in zip(*([title, *cells] for title, cells in columns.items() if any(cells)), strict=True)]


def site_rows(effect: Effect, assumptions: Assumptions) -> Rows:
    sites, rules = effect.sites, assumptions.rules
    limited = any(site.unwired_branches for site in sites)
    # A substation is paid once, so only its first bus shows the price.
    paying = {site.substation or site.bus: site.bus for site in reversed(sites)}.values()
    return filled_rows(
        {
            "Bus": [str(site.bus) for site in sites],
            "Name": [printable(site.name) for site in sites],
            "kV": [f"{site.kv:g}" if site.kv else "" for site in sites],
            "Channels": [str(site.current_channels or "") for site in sites],
            "Wired to": [brief_list(site.wired_to) * limited for site in sites],
            "Switched to": [brief_list(site.joined_buses) for site in sites],
            "Substation": [printable(site.substation or "") for site in sites],
            "Area": [printable(site.area or "") * bool(rules.area_min or rules.area_max) for site in sites],
            "Cost": [money(site.cost) for site in sites],
            "Site cost": [money(site.site_cost or None) * (site.bus in paying) for site in sites],
        }
    )


def accuracy_rows(first: Accuracy, second: Accuracy, titles: tuple[str, ...] = ("Before", "After", "Change")) -> Rows:
    rows = [["Standard deviation", *titles]]
    pairs = (
        ("Angle", "degrees", first.angle_std_deg, second.angle_std_deg),
        ("Magnitude", "pu", first.magnitude_std_pu, second.magnitude_std_pu),
    )
    for quantity, unit, before, after in pairs:
        if before and after:
            for kind, old, new in (("mean", before.mean, after.mean), ("worst", before.worst, after.worst)):
                change = f"{100 * (new / old - 1):+z.0f}%" if old else ""
                rows.append([f"{quantity}, {kind} ({unit})", three_digits(old), three_digits(new), change])
    return rows


def three_digits(value: float) -> str:
    return f"{value:.{max(2 - math.floor(math.log10(value)), 0)}f}" if value > 0 else "0"


def reference_sentence(assumptions: Assumptions) -> str:
    buses = assumptions.reference_buses
    if assumptions.device.reference == "free":
        return f"No angle is taken as known. Angles are shown relative to bus {brief_list(buses)}."
    if len(buses) == 1:
        return f"The angle of reference bus {buses[0]} is taken as known."
    return f"The angles of the reference buses, one per island, are taken as known: {brief_list(buses)}."


def rules_sentence(assumptions: Assumptions) -> str:
    """Empty where there are none."""
    rules, device = assumptions.rules, assumptions.device
    listed = {
        "existing PMUs at": assumptions.existing_buses,
        "required": assumptions.required_buses,
        "excluded": assumptions.excluded_buses,
    }
    parts = [f"{words} {brief_list(buses)}" for words, buses in listed.items() if buses]
    for word, counts in (("least", rules.area_min), ("most", rules.area_max)):
        parts += [f"at {word} {n} in {'each area' if a == EVERY_AREA else f'area {a}'}" for a, n in counts.items()]
    parts += [f"none below {rules.min_kv:g} kV"] if rules.min_kv else []
    parts += ["every bus observed"] * rules.observable + ["zero injections used"] * device.zero_injection
    parts += [] if device.channels is None else [f"at most {counted(device.channels, 'current channel')}"]
    return printable(f"Rules: {'; '.join(parts)}.") if parts else ""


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
            f"the current into each of its wired branches (σ {sigmas.pmu_current:g} pu on {unit:.4g} MVA)."
        )
    return [
        ("Model", model),
        ("SCADA in service", scada),
        ("Each PMU", pmu),
        *([("Rules", rules.removeprefix("Rules: "))] if (rules := rules_sentence(assumptions)) else []),
        ("Reference", reference_sentence(assumptions)),
    ]
