"""A MATPOWER case file -> Equipment."""

from collections.abc import Iterator
from itertools import count, repeat

import numpy as np

from pmuplace.arrays import Flags
from pmuplace.errors import InputError
from pmuplace.grid.equipment import BUS_KINDS, DC_LINKS, Branch, Bus, Equipment, Injection
from pmuplace.grid.formats.matpower.script import read_fields
from pmuplace.grid.formats.matpower.tables import CaseTables, checked_tables

_SAME_LEVEL = 1.1  # a line may join 380 kV and 400 kV


def read_case(text: str, name: str) -> Equipment:
    return _equipment(checked_tables(read_fields(text, name), name), name)


def read_saved_case(content: bytes, name: str) -> Equipment:
    from pmuplace.grid.formats.matpower.saved import read_variables

    return _equipment(checked_tables(read_variables(content, name), name), name)


def _equipment(case: CaseTables, name: str) -> Equipment:
    equipment, bus, gen = Equipment(name, case.base_mva), case.bus, case.gen
    numbers = bus["number"].astype(np.int64)
    names = case.names or [""] * len(numbers)
    if len(names) != len(numbers):
        equipment.warnings.append(f"mpc.bus_name has {len(names)} names for {len(numbers)} buses, and is left out.")
        names = [""] * len(numbers)
    areas, kinds = (f"{area:.15g}" for area in bus["area"].tolist()), map(BUS_KINDS.__getitem__, bus["type"].tolist())
    names = [" ".join(words.split()) for words in names]
    columns = numbers.tolist(), names, bus["baseKV"].tolist(), areas, kinds, bus["Vm"].tolist(), bus["Va"].tolist()
    equipment.buses += map(Bus, _places("bus"), *columns)
    equipment.branches += _branches(case, name)
    for kind, powers in (("load", -bus["Pd"] - 1j * bus["Qd"]), ("shunt", -bus["Gs"] + 1j * bus["Bs"])):
        equipment.injections += (
            Injection(f"mpc.bus, row {row + 1}", kind, columns[0][row], True, powers[row])  # type: ignore[arg-type]
            for row in np.flatnonzero(powers).tolist()
        )
    at, running, powers = numbers[case.gen_bus].tolist(), gen["status"] > 0, gen["Pg"] + 1j * gen["Qg"]
    units = at, running, powers, gen["Vg"], *case.gen_limits.T
    equipment.injections += map(Injection, _places("gen"), repeat("generator"), *units)
    _add_dc_links(case, equipment)
    return equipment


def _places(table: str) -> Iterator[str]:
    return (f"mpc.{table}, row {row}" for row in count(1))


def _branches(case: CaseTables, name: str) -> Iterator[Branch]:
    branch = case.branch
    closed, ends = branch["status"] > 0, case.bus["number"].astype(np.int64)[case.branch_ends]
    for row in np.flatnonzero(closed & (branch["ratio"] < 0)):
        raise InputError(
            f"{name}: mpc.branch, row {row + 1}: branch {ends[row, 0]}-{ends[row, 1]} has a negative tap ratio."
        )
    ratio = np.where(branch["ratio"] == 0, 1, branch["ratio"]) * np.exp(1j * np.radians(branch["angle"]))
    columns = *ends.T, closed, branch["r"] + 1j * branch["x"], 0.5j * branch["b"], 0.5j * branch["b"], ratio
    rest = repeat(""), repeat(False), _transformers(case).tolist(), case.rate_a.tolist()
    return map(Branch, _places("branch"), *(column.tolist() for column in columns), *rest)


def _transformers(case: CaseTables) -> Flags:
    """A line has the ratio 0. But some programs write 1 for it, which its charging gives away."""
    ratio, kv = case.branch["ratio"], case.bus["baseKV"][case.branch_ends]
    nominal = (ratio == 1) & (case.branch["b"] == 0) & (ratio == 0).any()
    steps = (kv.min(axis=1) > 0) & (kv.max(axis=1) > _SAME_LEVEL * kv.min(axis=1))
    return np.asarray(nominal | steps | ~np.isin(ratio, (0, 1)) | (case.branch["angle"] != 0))


def _add_dc_links(case: CaseTables, equipment: Equipment) -> None:
    link = case.dcline
    # Some files state no losses, but hold them in the power that arrives.
    stated = (link["loss0"] == 0) & (link["loss1"] == 0) & (link["Pt"] != 0)
    delivered = np.where(stated, link["Pt"], link["Pf"] - link["loss0"] - link["loss1"] * link["Pf"])
    at_ends = np.column_stack([-link["Pf"] + 1j * link["Qf"], delivered + 1j * link["Qt"]])
    for row in np.flatnonzero((link["status"] > 0) & (case.bus["type"][case.dcline_ends] != 4).all(axis=1)):
        equipment.counts[DC_LINKS] += 1
        for bus, power in zip(case.bus["number"][case.dcline_ends[row]], at_ends[row], strict=True):
            equipment.injections.append(Injection(f"mpc.dcline, row {row + 1}", "converter", int(bus), True, power))
