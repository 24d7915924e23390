"""What an answer rests on, in sentences."""

from pmuplace.errors import brief_list
from pmuplace.planning.inputs.rules import EVERY_AREA
from pmuplace.planning.results.records import Assumptions, Context
from pmuplace.report.content import area, prior
from pmuplace.report.content.devices import line_data_sentence, model_lines
from pmuplace.report.content.errors import Estimates
from pmuplace.report.content.mandates import mandate_parts
from pmuplace.report.content.wiring import wiring_sentence
from pmuplace.report.wording import SUBSTATION_SOURCES, counted, printable, said


def scope_sentence(result: Context) -> str:
    grid = f"a grid of {counted(len(result.network.numbers), 'bus', 'buses')}"
    existing = len(area.within(result, result.assumptions.existing_buses))
    model = f"under the {result.assumptions.model} measurement model"
    if not area.is_studied(result):
        already = f" that has {existing:,} already" if existing else ""
        return f"Phasor measurement units (PMUs) for {grid}{already}, {model}."
    own = f"the {counted(area.bus_count(result), 'bus', 'buses')} of {area.name(result)}"
    already = f", with {existing:,} there already" if existing else ""
    return f"Phasor measurement units (PMUs) for {own}{already}, {model}. Angles count from {_origins(result)}."


def area_sentence(result: Context) -> str:
    """Empty for the whole grid."""
    if not area.is_studied(result):
        return ""
    return (
        f"Errors and counts are of {area.name(result)}, with {area.bus_count(result):,} of the "
        f"{len(result.network.numbers):,} buses. The model and the gain are of the whole grid."
    )


def _origins(result: Context) -> str:
    buses = area.reference_buses(result)
    return f"bus {buses[0]}" if len(buses) == 1 else f"one bus in each island: {brief_list(buses)}"


def device_lines(result: Context) -> dict[str, str]:
    """By subject, as are the next two."""
    lines = model_lines(result)
    return {
        "Model": lines.model,
        "SCADA in service": lines.scada,
        "Weak prior": lines.weak_prior,
        "Each PMU": lines.pmu,
        "Line data": line_data_sentence(result.assumptions),
    }


def rule_lines(result: Context) -> dict[str, str]:
    assumptions = result.assumptions
    return {
        "Gains": prior.gain_sentence(result),
        "Wiring": wiring_sentence(assumptions),
        "Substations": substation_sentence(assumptions),
        "Rules": rules_line(result),
    }


def input_lines(result: Context) -> dict[str, str]:
    assumptions = result.assumptions
    table = assumptions.site_table
    return {
        "Input": result.input.name,
        "SHA-256": result.input.sha256,
        "Site table": table.name if table else "",
        "Site table SHA-256": table.sha256 if table else "",
        "Meters SHA-256": assumptions.scada_table.sha256 if assumptions.scada_table else "",
        "Pairs SHA-256": assumptions.pair_table.sha256 if assumptions.pair_table else "",
        "Flows SHA-256": assumptions.flow_table.sha256 if assumptions.flow_table else "",
        "Versions": ", ".join(f"{name} {version}" for name, version in result.versions.items()),
    }


def closing_lines(result: Context) -> list[str]:
    """The few that the terminal shows."""
    assumptions = result.assumptions
    rules = rules_line(result)
    watched = watch_line(result)
    return said(
        area_sentence(result),
        rules and f"Rules: {rules}",
        substation_sentence(assumptions),
        wiring_sentence(assumptions),
        watched and f"Watched: {watched}",
        reference_sentence(result),
        *map(printable, result.notes),
    )


def search_sentence(result: Context, seconds: float, method: str = "", candidates: str = "") -> str:
    nouns = ("substation", "substations") if result.assumptions.rules.per_substation else ("bus", "buses")
    among = candidates or counted(result.candidate_count, *(f"candidate {noun}" for noun in nouns))
    limit = result.options.time_limit
    return f"{method or f'Method {result.options.method}'}, {seconds:.2f} s with a limit of {limit:g} s, among {among}."


def reference_sentence(result: Context) -> str:
    buses = area.reference_buses(result)
    if result.assumptions.device.reference == "free":
        return f"No angle is taken as known. Angles are shown relative to bus {brief_list(buses)}."
    if len(buses) == 1:
        return f"The angle of reference bus {buses[0]} is taken as known."
    return f"The angles of the reference buses, one per island, are taken as known: {brief_list(buses)}."


def substation_sentence(assumptions: Assumptions) -> str:
    """Empty unless whole ones are equipped."""
    if not (source := SUBSTATION_SOURCES.get(assumptions.substation_source or "")):
        return ""
    return f"Budgets count substations, which are {source}. Each gets a PMU at every bus that may have one."


def watch_line(result: Context) -> str:
    """Empty where every bus and branch of the area counts alike."""
    table = result.assumptions.flow_table
    parts = said(_watched_buses(result), f"the flows in {table.name}" if table else "")
    return printable(f"{'; '.join(parts)}.") if parts else ""


def _watched_buses(result: Context) -> str:
    assumptions = result.assumptions
    if assumptions.watched_count is None:
        return ""
    if assumptions.watched_count and area.is_studied(result) and not Estimates(result).is_selective:
        return ""
    watched = f"the buses{area.in_it(result)}"
    if kv := assumptions.watch.watch_kv:
        watched += f" from {kv:g} kV up"
    if assumptions.site_table:
        watched += " by the site table's weights"
    if pairs := assumptions.pair_table:
        watched += f", and the pairs in {pairs.name}"
    return f"{watched} ({counted(assumptions.watched_count, 'angle')})"


def count_to_observe(result: Context) -> int | None:
    """None where observability is about every bus of the area."""
    count = result.assumptions.observable_count
    return None if area.is_studied(result) and count == area.bus_count(result) else count


def rules_line(result: Context) -> str:
    """Empty where there are none."""
    assumptions = result.assumptions
    rules = assumptions.rules
    device = assumptions.device
    listed = {
        "existing PMUs at": assumptions.existing_buses,
        "required": assumptions.required_buses,
        "excluded": assumptions.excluded_buses,
    }
    parts = [f"{words} {area.listed(result, buses)}" for words, buses in listed.items() if buses]
    for word, counts in (("least", rules.area_min), ("most", rules.area_max)):
        parts += [f"at {word} {n} in {'each area' if a == EVERY_AREA else f'area {a}'}" for a, n in counts.items()]
    parts += [f"none below {rules.min_kv:g} kV"] if rules.min_kv else []
    parts += mandate_parts(rules)
    if rules.observable:
        count = count_to_observe(result)
        parts.append(
            f"{f'every bus{area.in_it(result)}' if count is None else counted(count, 'bus', 'buses')} observed"
        )
    if seen := assumptions.seen_count:
        parts.append(f"{counted(seen, 'bus', 'buses')} seen by as many PMUs as the site table asks")
    if device.zero_injection:
        parts.append("zero injections used")
    if device.channels is not None:
        parts.append(f"at most {counted(device.channels, 'current channel')}")
    return printable(f"{'; '.join(parts)}.") if parts else ""
