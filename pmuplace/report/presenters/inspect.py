"""A grid as it was read."""

from pmuplace.errors import brief_list
from pmuplace.planning.commands.inspect import Inspection
from pmuplace.report import wording
from pmuplace.report.content.presenter import Presenter
from pmuplace.report.document import Printout

_MOST_ISLANDS = 30


class InspectPresenter(Presenter[Inspection]):
    def printout(self) -> Printout:
        result = self.result
        facts = (f"  {label:<28}{value}" for label, value in _facts(result).items() if value)
        return [[wording.printable(result.input.name), *facts, *_island_lines(result), *result.notes]]


def _facts(result: Inspection) -> dict[str, str]:
    levels = (f"{f'{v.kv:g} kV' if v.kv else 'not given'} ({v.bus_count:,})" for v in result.voltage_levels)
    difference = result.stored_voltage_difference_pu
    degrees = result.stored_angle_difference_deg
    largest = result.largest_substation
    return {
        "Energised buses": f"{result.bus_count:,}",
        "Of them, no substation": f"{result.point_count:,}" if result.point_count else "",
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
        "The largest has": f"buses {brief_list(largest)}" if len(largest) > 1 else "",
        "Coordinates": result.coordinate_kind or "none; maps use a computed layout",
        "Joined by switches": brief_list(("=".join(map(str, group)) for group in result.joined_buses), 4),
    }


def _island_lines(result: Inspection) -> list[str]:
    if not (islands := result.observable_islands):
        return []
    lines = [f"The meters determine the angles within each of {wording.counted(len(islands), 'observable island')}:"]
    lines += [f"  {brief_list(island, 20)}" for island in islands[:_MOST_ISLANDS]]
    if len(islands) > _MOST_ISLANDS:
        lines.append(f"  and {len(islands) - _MOST_ISLANDS:,} more, which --json lists")
    return lines
