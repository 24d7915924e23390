"""What an answer rests on, in sentences."""

from pmuplace.errors import brief_list
from pmuplace.planning.choosing.covering import Covered
from pmuplace.planning.study.results import Assumptions, Plan
from pmuplace.planning.study.rules import EVERY_AREA
from pmuplace.report.aims import AIM_TITLES, missing_alternatives
from pmuplace.report.outline import Drawable, aim_of, outline_of
from pmuplace.report.targets import binding_targets
from pmuplace.report.wording import OPERATING_POINTS, counted, printable, rounded_up


def scope_sentence(result: Drawable) -> str:
    buses = counted(len(result.network.numbers), "bus", "buses")
    existing = len(result.assumptions.existing_buses)
    return (
        f"Phasor measurement units (PMUs) for a grid of {buses}{f' that has {existing:,} already' * bool(existing)}, "
        f"under the {result.assumptions.model} measurement model."
    )


def basis_lines(result: Drawable) -> list[tuple[str, str]]:
    """By subject."""
    assumptions, table = result.assumptions, result.assumptions.site_table
    outline = outline_of(result)
    aim, targets = aim_of(outline.featured.effect), binding_targets(result)
    lines = {
        **_model_lines(assumptions),
        "Rules": rules_sentence(assumptions).removeprefix("Rules: "),
        "Aim": f"{AIM_TITLES[aim.name]} of the watched angles." if aim else "",
        "Other aims": missing_alternatives(outline),
        "Watched": watch_sentence(assumptions).removeprefix("Watched: "),
        "Targets": f"{targets[0].upper()}{targets[1:]}." if targets else "",
        "Reference": reference_sentence(assumptions),
        "Grid": " ".join(result.notes),
        "Search": _search(result),
        "Input": result.input.name,
        "SHA-256": result.input.sha256,
        "Site table": table.name if table else "",
        "Site table SHA-256": table.sha256 if table else "",
        "Meters SHA-256": assumptions.scada_table.sha256 if assumptions.scada_table else "",
        "Pairs SHA-256": assumptions.pair_table.sha256 if assumptions.pair_table else "",
        "Versions": ", ".join(f"{name} {version}" for name, version in result.versions.items()),
    }
    return [(subject, printable(line)) for subject, line in lines.items() if line]


def _search(result: Drawable) -> str:
    method = "An integer program" if isinstance(result, Covered) else f"Method {result.options.method}"
    line = (
        f"{method}, {result.seconds:.2f} s with a limit of {result.options.time_limit:g} s, among "
        f"{counted(result.candidate_count, 'candidate bus', 'candidate buses')}."
    )
    if isinstance(result, Plan):
        line += f" No allowed placement gains more than {rounded_up(result.upper_bound)} nats."
    return line


def reference_sentence(assumptions: Assumptions) -> str:
    buses = assumptions.reference_buses
    if assumptions.device.reference == "free":
        return f"No angle is taken as known. Angles are shown relative to bus {brief_list(buses)}."
    if len(buses) == 1:
        return f"The angle of reference bus {buses[0]} is taken as known."
    return f"The angles of the reference buses, one per island, are taken as known: {brief_list(buses)}."


def watch_sentence(assumptions: Assumptions) -> str:
    """Empty where every bus counts alike."""
    if assumptions.watched_count is None:
        return ""
    kv, pairs = assumptions.watch.watch_kv, assumptions.pair_table
    buses = (
        "the buses"
        + (f" from {kv:g} kV up" if kv else "")
        + " by the site table's weights" * bool(assumptions.site_table)
    )
    beside = f", and the pairs in {pairs.name}" if pairs else ""
    return printable(f"Watched: {buses}{beside} ({counted(assumptions.watched_count, 'angle')}).")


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


def _model_lines(assumptions: Assumptions) -> dict[str, str]:
    sigmas, unit = assumptions.sigmas, assumptions.power_unit_mva
    if assumptions.linearised_at is None:
        model = "dc: angles only, with branch susceptances 1/(x·tap)."
        pmu = f"The bus's voltage angle (σ {sigmas.pmu_angle:g}°)."
    else:
        model = f"ac: angles and magnitudes, linearised at {OPERATING_POINTS[assumptions.linearised_at]}."
        pmu = (
            f"The bus's voltage angle (σ {sigmas.pmu_angle:g}°) and magnitude (σ {sigmas.pmu_magnitude:g} pu), and "
            f"the current into each of its wired branches (σ {sigmas.pmu_current:g} pu on {unit:.4g} MVA)."
        )
    return {"Model": model, "SCADA in service": _scada(assumptions), "Weak prior": _prior(assumptions), "Each PMU": pmu}


def _scada(assumptions: Assumptions) -> str:
    kind, sigmas, unit = assumptions.scada, assumptions.sigmas, assumptions.power_unit_mva
    if kind in ("net", "file"):
        source = assumptions.scada_table.name if assumptions.scada_table else "the net's measurement table"
        return f"{counted(assumptions.scada_meter_count, 'meter')} from {source}."
    powers, units = ("P and Q", "MW or Mvar") if assumptions.model == "ac" else ("P", "MW")
    parts = {
        f"{powers} injection at every bus (σ {sigmas.scada_injection * unit:.4g} {units})": kind
        in ("full", "injections"),
        f"{powers} flow at both ends of every branch (σ {sigmas.scada_flow * unit:.4g} {units})": kind
        in ("full", "flows"),
        f"the voltage magnitude at every bus (σ {sigmas.scada_magnitude:g} pu)": kind != "none"
        and assumptions.model == "ac",
    }
    return f"{'; '.join(part for part, present in parts.items() if present) or 'None'}."


def _prior(assumptions: Assumptions) -> str:
    if not (prior := assumptions.weak_prior):
        return ""
    parts = (
        ("angle", f"{prior.angle_std_deg:g}°", prior.angle_buses),
        ("magnitude", f"{prior.magnitude_std_pu:g} pu", prior.magnitude_buses),
    )
    return " ".join(
        f"σ {sigma} on the {what} of these buses: {brief_list(buses, 30)}." for what, sigma, buses in parts if buses
    )
