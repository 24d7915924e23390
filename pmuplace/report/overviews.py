"""The named cases and an inspected grid as plain text. Unlike the other results' texts, these need no solver."""

import re
import textwrap
from typing import TYPE_CHECKING

from pmuplace.errors import brief_list
from pmuplace.planning.commands.cases import CaseList
from pmuplace.report import wording
from pmuplace.report.columns import table
from pmuplace.report.wording import printable

if TYPE_CHECKING:
    from pmuplace.planning.commands.inspect import Inspection

_MOST_ISLANDS = 30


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


def inspection_text(result: "Inspection") -> str:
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
