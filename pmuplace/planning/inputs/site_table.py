"""The user's table of sites."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError, brief_list
from pmuplace.files.numerals import numeral
from pmuplace.files.records import Layout, Record, Records, read_records
from pmuplace.grid.bus_names import BUS_TITLES, BusFinder
from pmuplace.grid.model import CoordinateKind, Grid
from pmuplace.planning.inputs.money import require_price
from pmuplace.planning.inputs.pair_table import target_in, weight_in
from pmuplace.planning.inputs.wired_to import WiredTo
from pmuplace.sensing.sigmas import require_tve

STATUSES = ("candidate", "existing", "required", "excluded")
COORDINATE_COLUMNS: dict[CoordinateKind, tuple[str, str]] = {
    "geographic": ("longitude", "latitude"),
    "planar": ("x", "y"),
}
_PRICES = ("cost", "site_cost")
_TARGETS = ("angle_std", "magnitude_std")
_NUMERIC = (*_PRICES, "x", "y", "longitude", "latitude", "weight", "tve", *_TARGETS)
_OTHERS = ("status", "channels", "wired_to", "substation", "area", "seen", "zero_injection")
_SPELLINGS = {name: name for name in (*_OTHERS, *_NUMERIC)} | BUS_TITLES | {"tve_%": "tve", "tve%": "tve"}
_SPELLINGS |= {"lon": "longitude", "lng": "longitude", "long": "longitude", "lat": "latitude"}
_LAYOUT = Layout("site", ("bus", "bus_name", "mrid"), _SPELLINGS, _NUMERIC)
_DESCRIPTIVE = ("name", "kv", "note", "notes", "comment", "remark")
_SAME_CURRENCY = {"€": "EUR", "£": "GBP", "zł": "PLN", "Kč": "CZK", "US$": "USD", "$": "USD"}


@dataclass
class SiteTable:
    """For each column, the values that are given, by bus position."""

    columns: dict[str, dict[int, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, column: str) -> dict[int, Any]:
        return self.columns.get(column, {})


def read_site_table(path: Path, grid: Grid) -> SiteTable:
    buses = BusFinder(grid)
    records = read_records(path, _LAYOUT, [*buses.names, *grid.areas, *_SAME_CURRENCY], 10 * len(grid.listed))
    table = SiteTable(warnings=records.unused_warnings(_DESCRIPTIVE))
    lines = dict[tuple[str, int], int]()
    dead = []
    spellings: dict[tuple[str, str], str] = {}  # the first of those that differ only in case and spaces
    _check_one_currency(records)
    wired_to = WiredTo(grid, buses, table.warnings) if "wired_to" in records.titles else None
    for record in records.rows:
        number = buses.number(record)
        values = {column: _value(record, column) for column in record.cells if column not in _LAYOUT.keys}
        for first, second in COORDINATE_COLUMNS.values():
            if (first in values) != (second in values):
                raise record.error(f"give both {first} and {second}, or neither.")
        if (bus := grid.positions.get(number)) is None:
            if values.get("status") == "required":
                raise record.error(f"bus {number} is required, but is not an energised bus of {grid.name}.")
            dead.append(number)
            continue
        if wired_to and "wired_to" in values:
            values["wired_to"] = wired_to.terminals(record, number)
            if (count := len(values["wired_to"])) > values.get("channels", count):
                raise record.error(f"wired_to names {count} branches, but channels is {values['channels']:g}.")
        for column, value in values.items():
            if column in ("substation", "area"):
                value = spellings.setdefault((column, " ".join(value.casefold().split())), value)
            if table.columns.setdefault(column, {}).setdefault(bus, value) != value:
                joined = " (closed switches join its rows' buses)" if int(grid.numbers[bus]) in grid.merged else ""
                earlier = f"{'line' if records.table.is_text else 'row'} {lines[column, bus]}"
                raise record.error(f"bus {grid.numbers[bus]} has another {column} on {earlier}{joined}.")
            lines.setdefault((column, bus), record.line)
    if not table.columns:
        raise InputError(f"{path} lists buses but says nothing of them. Add a column such as status or cost.")
    if dead:
        table.warnings.append(
            f"{path}: these buses are not energised or no substations, and their rows are left out: {brief_list(dead)}."
        )
    labels = "".join([*table["substation"].values(), *table["area"].values()])
    if records.table.guessed_code_page and not labels.isascii():
        table.warnings.append(f"{path} is not Unicode. If its names look wrong, save it as UTF-8.")
    return table


def _check_one_currency(records: Records) -> None:
    first = ""
    for record in records.rows:
        for column in _PRICES:
            sign = numeral(record.cells.get(column, "")).currency
            first = first or sign
            if sign and _SAME_CURRENCY.get(sign, sign) != _SAME_CURRENCY.get(first, first):
                raise record.error(f"{column} is in {sign}, but earlier prices are in {first}. Use one currency.")


def _value(record: Record, column: str) -> Any:
    cell = record.cells[column]
    if column == "status":
        if cell.lower() not in STATUSES:
            raise record.error(f"the status '{cell[:40]}' is none of {', '.join(STATUSES)}.")
        return cell.lower()
    if column in _PRICES:
        return require_price(record.amount(column, money=True), f"{record.place}: {column}")
    if column == "weight":
        return weight_in(record)
    if column in _TARGETS:
        return target_in(record, column)
    if column in ("channels", "seen"):
        return record.amount(column, whole=True)
    if column == "tve":
        return require_tve(record.percent(column), f"{record.place}: tve")
    if column == "zero_injection":
        return record.flag(column)
    if column in ("substation", "area", "wired_to"):
        return record.label(column)
    limit = {"longitude": 360, "latitude": 90}.get(column, 1e15)
    if abs(record.number(column)) > limit:
        raise record.error(f"the {column} {cell} is not in degrees." if limit < 1e15 else f"{column} is too large.")
    return record.number(column)
