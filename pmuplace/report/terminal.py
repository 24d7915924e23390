"""Any result as plain text. Nothing here is read as markup."""

import re
import textwrap
from collections.abc import Sequence

from pmuplace.ddf import Progress
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.errors import brief_list
from pmuplace.planning.cases import CaseList
from pmuplace.planning.choosing.covering import CoverProgress
from pmuplace.planning.inspect import Inspection
from pmuplace.planning.study.engine_results import BoundsResult, DesignResult, MatrixResult, PartitionResult
from pmuplace.planning.study.results import Assumptions
from pmuplace.report import wording
from pmuplace.report.columns import listing, table
from pmuplace.report.outline import Drawable
from pmuplace.report.plans import summary_text
from pmuplace.report.wording import printable

_MOST_ISLANDS = 30


def result_text(result: Drawable | MatrixResult | BoundsResult | CaseList | Inspection) -> str:
    if isinstance(result, MatrixResult):
        return matrix_text(result)
    if isinstance(result, BoundsResult):
        return bounds_text(result)
    if isinstance(result, CaseList):
        return cases_text(result)
    return inspection_text(result) if isinstance(result, Inspection) else summary_text(result)


def matrix_text(result: MatrixResult) -> str:
    assumptions, name = result.assumptions, printable(result.input.name)
    what = "Gain" if assumptions.problem == "fusion" else "Log determinant"
    what = f"Log product of the {assumptions.top} largest eigenvalues" if assumptions.top else what
    lead, noun, notes = f"{result.budget} of the {result.candidate_count:,} candidates of {name}", "selection", []
    shown: Sequence[object] = result.selected
    if isinstance(result, DesignResult):
        lead, noun = f"{result.budget} measurements on the {result.candidate_count:,} rows of {name}", "design"
        shown = [f"{row}{f'×{result.counts[row]}' * (result.counts[row] > 1)}" for row in result.selected]
    if isinstance(result, PartitionResult):
        lead = f"The smaller group has {len(result.selected)} of the {result.candidate_count:,} rows of {name}"
        what, noun = "Sum of the two log determinants", "partition"
        drawn = f"{_nats(result.random_value)} by coin flips, {_nats(result.pivotal_value)} by pivotal sampling"
        notes.append(f"The best of ten at random: {drawn}.")
    lines = [f"{lead}, from 0:", listing(" ", shown), f"{what}: {result.value:.4f} nats", *notes]
    return "\n".join([*lines, wording.verdict(result, noun), wording.effort(result)])


def bounds_text(result: BoundsResult) -> str:
    found = result.survey
    bounds = [["Bound", "Upper bound", "Gap", "Seconds", "Note"]]
    bounds += [[r.name, _nats(r.upper_bound), _nats(r.gap), f"{r.seconds:.2f}", r.note or ""] for r in found.bounds]
    heuristics = [["Heuristic", "Value", "Gap", "Guaranteed gap", "Seconds"]]
    heuristics += [
        [r.name, _nats(r.value), _nats(r.gap), _nats(r.guarantee), f"{r.seconds:.2f}"] for r in found.heuristics
    ]
    probing = [["Probing", "Out", "In", "At least one", "At most one", "Implied", "Seconds", "Note"]]
    probing += [
        [r.name, *map(str, vars(r.cuts).values()), f"{r.seconds:.2f}", "closes the proof" * r.closed]
        for r in found.probing
    ]
    verdict = wording.verdict(
        found.best, "selection", result.assumptions if isinstance(result.assumptions, Assumptions) else None
    )
    return "\n\n".join(
        [
            f"Bounds and heuristics for {printable(result.input.name)} at a budget of {result.budget}, in nats",
            *(table(rows) for rows in (bounds, heuristics, probing) if len(rows) > 1),
            f"Gaps are from the best value found, {found.best.value:.4f}.\n{verdict}",
        ]
    )


def cases_text(result: CaseList) -> str:
    def size_order(name: str) -> tuple[str, int]:
        match = re.match(r"(\D*)(\d*)(k?)", name)
        return (match[1], int(match[2] or 0) * (1000 if match[3] else 1)) if match else (name, 0)

    rows = [["Case", "Also", "Title"]]
    rows += [
        [case.name, ", ".join(case.aliases), textwrap.shorten(case.title, 66, placeholder=" ...")]
        for case in sorted(result.cases, key=lambda case: size_order(case.name))
    ]
    return f"{table(rows)}\n\npandapower's own networks are named pandapower:NAME, such as pandapower:mv_oberrhein."


def inspection_text(result: Inspection) -> str:
    levels = (f"{f'{v.kv:g} kV' if v.kv else 'not given'} ({v.bus_count:,})" for v in result.voltage_levels)
    difference, degrees = result.stored_voltage_difference_pu, result.stored_angle_difference_deg
    facts = {
        "Energised buses": f"{result.bus_count:,}",
        "Of them, no substation": f"{result.point_count:,}" * bool(result.point_count),
        "Branches in service": f"{result.branch_count:,}",
        "Three-winding transformers": str(result.three_winding_count or ""),
        "Islands": str(result.island_count),
        "Reference buses": brief_list(result.reference_buses),
        "Voltage levels (buses)": brief_list(levels, 6),
        "Total load": f"{result.load_mw:,.6g} MW",
        "Power unit S": f"{result.power_unit_mva:.6g} MVA",
        "Operating point": wording.operating_point(result.operating_point, result.asked_operating_point),
        "Voltages": f"{result.min_voltage_pu:.4f} to {result.max_voltage_pu:.4f} pu",
        "Off the file's own by": "" if difference is None else f"at most {difference:.4f} pu and {degrees:.2f}°",
        "SCADA meters": f"{result.scada_meter_count:,} ({result.scada})",
        "Unobservable buses": brief_list(result.unobservable_buses),
        "Buses left out": brief_list(result.left_out_buses),
        "Substations": f"{result.substation_count:,}, {wording.SUBSTATION_SOURCES[result.substation_source]}",
        "The largest has": ""
        if len(result.largest_substation) < 2
        else f"buses {brief_list(result.largest_substation)}",
        "Coordinates": result.coordinate_kind or "none; maps use a computed layout",
        "Joined by switches": brief_list(("=".join(map(str, group)) for group in result.joined_buses), 4),
    }
    lines = [f"  {label:<28}{value}" for label, value in facts.items() if value]
    if islands := result.observable_islands:
        lines.append(
            f"The meters determine the angles within each of {wording.counted(len(islands), 'observable island')}:"
        )
        lines += [f"  {brief_list(island, 20)}" for island in islands[:_MOST_ISLANDS]]
        lines += [f"  and {len(islands) - _MOST_ISLANDS:,} more, which --json lists"] * (len(islands) > _MOST_ISLANDS)
    return "\n".join([printable(result.input.name), *lines, *result.notes])


def progress_text(progress: Progress) -> str:
    if isinstance(progress, AimProgress):
        least = wording.three_digits_down(progress.lower_bound)
        return f"{progress.seconds:6.1f} s  best {wording.three_digits(progress.value)}°  bound {least}°"
    if isinstance(progress, CoverProgress):
        best, least = (wording.money(amount) for amount in (progress.value, progress.lower_bound))
        return f"{progress.seconds:6.1f} s  best {progress.minimised} {best}  bound {least}"
    gap = max(progress.upper_bound - progress.value, 0)
    return (
        f"{progress.seconds:6.1f} s  best {progress.value:.4f}  bound {progress.upper_bound:.4f}  "
        f"gap {gap:.4f}  nodes {progress.nodes:,}"
    )


def _nats(value: float | None) -> str:
    return "-" if value is None else f"{value:z.4f}"
