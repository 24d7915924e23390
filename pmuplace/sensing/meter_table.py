"""The user's table of SCADA meters."""

from pathlib import Path

from pmuplace.files.records import Layout, Record, read_records
from pmuplace.grid.bus_names import BUS_TITLES, BusFinder
from pmuplace.grid.model import Grid, ListedMeter

_COLUMNS = {
    "type": "type measurement_type meter_type kind",
    "bus": "from_bus",
    "to_bus": "to_bus tobus to",
    "circuit": "circuit ckt circuit_id",
    "sigma": "sigma σ std_dev stddev standard_deviation",
    "element_type": "element_type",
    "element": "element",
    "side": "side",
    "name": "name meter",
    "share_included": "share_included",
}
_SPELLINGS = {title: column for column, titles in _COLUMNS.items() for title in titles.split()} | BUS_TITLES
_LAYOUT = Layout("meter", ("type",), _SPELLINGS, numeric=("sigma",))
_DESCRIPTIVE = ("value", "unit", "units", "note", "notes", "comment", "remark", "description", "index", "id")


def read_meter_table(path: Path, grid: Grid) -> tuple[list[ListedMeter], list[str]]:
    """The meters, and warnings."""
    buses = BusFinder(grid)
    records = read_records(path, _LAYOUT, buses.names, 30 * (len(grid.listed) + len(grid.circuits)))
    return [_meter(record, buses) for record in records.rows], records.unused_warnings(_DESCRIPTIVE)


def _meter(record: Record, buses: BusFinder) -> ListedMeter:
    cells = record.cells
    if "type" not in cells:
        raise record.error("the type is missing.")
    sigma = record.number("sigma") if "sigma" in cells else None
    included = "share_included" in cells and record.flag("share_included")
    meter = ListedMeter(record.place, cells["type"].lower(), sigma, name=record.label("name"), share_included=included)
    element_type = cells.get("element_type", "bus").lower()
    if "element" in cells and element_type != "bus":
        element = element_type, int(record.amount("element", whole=True))
        return meter._replace(element=element, side=record.label("side").lower())
    bus = buses.number(record, "element" if "element" in cells else "bus")
    if "to_bus" not in cells and ("circuit" in cells or element_type != "bus"):
        raise record.error("a meter on a branch needs its to_bus.")
    to_bus = buses.number(record, "to_bus") if "to_bus" in cells else None
    return meter._replace(bus=bus, to_bus=to_bus, circuit=record.label("circuit"))
