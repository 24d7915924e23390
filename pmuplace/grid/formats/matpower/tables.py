"""A case's tables, checked, with named columns and buses as positions."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.errors import InputError
from pmuplace.grid.formats.matpower.expressions import Value

# Only the columns that are used, from 0.
_COLUMNS = {
    "bus": {"number": 0, "type": 1, "Pd": 2, "Qd": 3, "Gs": 4, "Bs": 5, "area": 6, "Vm": 7, "Va": 8, "baseKV": 9},
    "gen": {"bus": 0, "Pg": 1, "Qg": 2, "Vg": 5, "status": 7},
    "branch": {"fbus": 0, "tbus": 1, "r": 2, "x": 3, "b": 4, "ratio": 8, "angle": 9, "status": 10},
    "dcline": {"fbus": 0, "tbus": 1, "status": 2, "Pf": 3, "Pt": 4, "Qf": 5, "Qt": 6, "loss0": 15, "loss1": 16},
}
_LIMITS = [8, 4, 3]
_RATE_A = 5  # apart from the columns above, as it may hold anything
Columns = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class CaseTables:
    base_mva: float
    bus: Columns
    gen: Columns
    branch: Columns
    dcline: Columns
    names: list[str] | None
    gen_limits: Floats  # by row: the most MW, and the least and most Mvar; NaN where the table has no such column
    rate_a: Floats
    gen_bus: Ints
    branch_ends: Ints
    dcline_ends: Ints


def checked_tables(fields: dict[str, Value], source: str) -> CaseTables:
    for needed in ("baseMVA", "bus", "gen", "branch"):
        if needed not in fields:
            raise InputError(f"{source} has no mpc.{needed}: the file is cut short, or is no MATPOWER case.")
    base = fields["baseMVA"]
    if not (isinstance(base, np.ndarray) and base.size == 1 and 0 < base.item() < np.inf):
        raise InputError(f"{source}: mpc.baseMVA must be one positive number.")
    bus, gen, branch, dcline = (_columns(fields.get(name, np.empty((0, 0))), name, source) for name in _COLUMNS)
    _check_buses(bus, source)

    def positions(name: str, table: Columns, *columns: str) -> Ints:
        return _positions(bus["number"], np.column_stack([table[c] for c in columns]), f"{source}: mpc.{name}")

    names, units = fields.get("bus_name"), np.atleast_2d(np.asarray(fields["gen"]))
    return CaseTables(
        base_mva=float(base.item()),
        bus=bus,
        gen=gen,
        branch=branch,
        dcline=dcline,
        names=names if isinstance(names, list) else None,
        gen_limits=np.hstack([units, np.full((len(units), 9), np.nan)])[: len(gen["bus"]), _LIMITS],
        rate_a=np.asarray(fields["branch"], float)[:, _RATE_A] if len(branch["r"]) else np.empty(0),
        gen_bus=positions("gen", gen, "bus")[:, 0],
        branch_ends=positions("branch", branch, "fbus", "tbus"),
        dcline_ends=positions("dcline", dcline, "fbus", "tbus"),
    )


def _columns(table: Value, name: str, source: str) -> Columns:
    wanted = _COLUMNS[name]
    width = max(wanted.values()) + 1
    if not isinstance(table, np.ndarray):
        raise InputError(f"{source}: mpc.{name} must be a table of numbers.")
    if table.size == 0:
        table = np.empty((0, width))
    if table.shape[1] < width:
        raise InputError(f"{source}: mpc.{name} has {table.shape[1]} columns, and needs at least {width}.")
    columns = {column: table[:, index].astype(float) for column, index in wanted.items()}
    for column, values in columns.items():
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            shown = "NaN" if np.isnan(values[bad[0]]) else "infinite"
            raise InputError(f"{source}: mpc.{name}, row {bad[0] + 1}: {column} is {shown}. Give a number.")
    return columns


def _check_buses(bus: Columns, source: str) -> None:
    numbers = bus["number"]
    if not len(numbers):
        raise InputError(f"{source}: mpc.bus has no rows.")
    repeated = np.ones(len(numbers), bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    faults = {
        "has a number that is not a whole one from 0": (numbers != np.round(numbers))
        | (numbers < 0)
        | (numbers > 2**53),
        "is listed twice": repeated,
        "has a type other than 1, 2, 3 or 4": ~np.isin(bus["type"], (1, 2, 3, 4)),
    }
    for cause, rows in faults.items():
        if rows.any():
            row = int(rows.argmax())
            raise InputError(f"{source}: mpc.bus, row {row + 1}: bus {numbers[row]:.15g} {cause}.")


def _positions(numbers: Floats, wanted: Floats, where: str) -> Ints:
    order = np.argsort(numbers)
    found = order[np.minimum(np.searchsorted(numbers, wanted, sorter=order), len(numbers) - 1)]
    if len(unknown := np.argwhere(numbers[found] != wanted)):
        row, column = unknown[0]
        raise InputError(f"{where}, row {row + 1}: bus {wanted[row, column]:.15g} is not in mpc.bus.")
    return found
