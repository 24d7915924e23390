"""What an answer rests on, in sentences."""

from pmuplace.errors import brief_list
from pmuplace.planning.inputs.rules import EVERY_AREA
from pmuplace.planning.results.records import Assumptions, LeastPlan, Plan
from pmuplace.report import prior
from pmuplace.report.aims import AIM_TITLES, missing_alternatives
from pmuplace.report.devices import model_lines
from pmuplace.report.mandates import mandate_parts
from pmuplace.report.outline import Drawable, aim_of, outline_of
from pmuplace.report.targets import binding_targets
from pmuplace.report.wiring import wiring_sentence, with_wiring
from pmuplace.report.wording import SUBSTATION_SOURCES, counted, printable, rounded_up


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
        **model_lines(assumptions),
        "Gains": prior.gain_sentence(result),
        "Wiring": wiring_sentence(assumptions),
        "Substations": substation_sentence(assumptions),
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
    method = "An integer program" if isinstance(result, LeastPlan) else f"Method {result.options.method}"
    nouns = ("substation", "substations") if result.assumptions.rules.per_substation else ("bus", "buses")
    line = (
        f"{method}, {result.seconds:.2f} s with a limit of {result.options.time_limit:g} s, among "
        f"{counted(result.candidate_count, *(f'candidate {noun}' for noun in nouns))}."
    )
    if isinstance(result, Plan):
        rivals = f"allowed placement{with_wiring(result.assumptions)}"
        line += f" No {rivals} gains more than {rounded_up(result.upper_bound)} nats."
    return line


def reference_sentence(assumptions: Assumptions) -> str:
    buses = assumptions.reference_buses
    if assumptions.device.reference == "free":
        return f"No angle is taken as known. Angles are shown relative to bus {brief_list(buses)}."
    if len(buses) == 1:
        return f"The angle of reference bus {buses[0]} is taken as known."
    return f"The angles of the reference buses, one per island, are taken as known: {brief_list(buses)}."


def substation_sentence(assumptions: Assumptions) -> str:
    """Empty unless whole ones are equipped."""
    if not (source := SUBSTATION_SOURCES.get(assumptions.substation_source or "")):
        return ""
    return f"Budgets count substations, which are {source}. Each gets a PMU at every bus that may have one."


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
    parts += mandate_parts(rules)
    count, seen = assumptions.observable_count, assumptions.seen_count
    parts += [f"{'every bus' if count is None else counted(count, 'bus', 'buses')} observed"] * rules.observable
    parts += [f"{counted(seen, 'bus', 'buses')} seen by as many PMUs as the site table asks"] * bool(seen)
    parts += ["zero injections used"] * device.zero_injection
    parts += [] if device.channels is None else [f"at most {counted(device.channels, 'current channel')}"]
    return printable(f"Rules: {'; '.join(parts)}.") if parts else ""
