"""A MATPOWER case file -> Grid."""

import hashlib
from pathlib import Path

import numpy as np

from pmuplace.arrays import Complexes, Flags, Floats, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.files.reading import decode, has_unknown_code_page, read_bytes
from pmuplace.grid.matpower.script import read_fields
from pmuplace.grid.matpower.tables import CaseTables, checked_tables
from pmuplace.grid.model import Branches, Grid, island_labels, one_per_island, pi_branches
from pmuplace.grid.power_flow import Schedule, stored_or_flat, with_power_flow

_LOAD, _SLACK, _ISOLATED = 1, 3, 4


def read_case(path: Path, name: str, *, power_flow: bool) -> Grid:
    content = read_bytes(path)
    case = checked_tables(read_fields(decode(content, name), name), name)
    bus = case.bus
    numbers = bus["number"].astype(np.int64)
    present = bus["type"] != _ISOLATED
    running = (case.gen["status"] > 0) & present[case.gen_bus]
    closed = (case.branch["status"] > 0) & present[case.branch_ends].all(axis=1)
    labels = island_labels(len(numbers), case.branch_ends[closed])
    slacks, warnings = _slacks(case, running, labels, name)
    live = np.isin(labels, labels[slacks])
    closed &= live[case.branch_ends[:, 0]]
    position = np.cumsum(live) - 1
    links = (case.dcline["status"] > 0) & live[case.dcline_ends].all(axis=1)

    names = case.names or [""] * len(numbers)
    if len(names) != len(numbers):
        warnings.append(f"mpc.bus_name has {len(names)} names for {len(numbers)} buses, and is left out.")
        names = [""] * len(numbers)
    if not "".join(names).isascii() and has_unknown_code_page(content):
        warnings.append("Bus names are read as Windows-1252. If they look wrong, save the file as UTF-8.")
    if (dead := present & ~live).any():
        warnings.append(f"Buses with no path to a running generator are left out: {brief_list(numbers[dead])}.")
    counted = {
        "Isolated buses (type 4) left out": ~present,
        "Branches out of service or without supply, left out": ~closed,
        "Generators out of service, left out": ~running,
        "DC links, taken as fixed injections": links,
    }
    feeding = np.append(case.gen_bus[running], case.dcline_ends[links])
    voltage, voltage_source = stored_or_flat(bus["Vm"][live], bus["Va"][live])
    grid = Grid(
        name=name,
        sha256=hashlib.sha256(content).hexdigest(),
        base_mva=case.base_mva,
        numbers=numbers[live],
        names=tuple(" ".join(names[row].split()) for row in np.flatnonzero(live)),
        kv=bus["baseKV"][live],
        areas=tuple(f"{area:.15g}" for area in bus["area"][live]),
        passive=((bus["Pd"] == 0) & (bus["Qd"] == 0) & ~np.isin(np.arange(len(numbers)), feeding))[live],
        shunts=((bus["Gs"] + 1j * bus["Bs"])[live] / case.base_mva).astype(complex),
        branches=_branches(case, closed, position, name),
        references=position[one_per_island(slacks, labels)],
        load_mw=float(bus["Pd"][live].sum()),
        voltage=voltage,
        voltage_source=voltage_source,
        notes=tuple(f"{what}: {rows.sum()}." for what, rows in counted.items() if rows.any()),
        warnings=tuple(warnings),
    )
    if not power_flow:
        return grid
    injection, setpoint = _injections(case, running, links), _setpoints(case, running, slacks, name)
    return with_power_flow(grid, Schedule(injection[live], setpoint[live], position[slacks]))


def _slacks(case: CaseTables, running: Flags, labels: Ints, name: str) -> tuple[Ints, list[str]]:
    """The slack buses. An island that has running generators but no slack is given one."""
    kind = case.bus["type"]
    generating = np.unique(case.gen_bus[running])
    if not len(generating):
        raise InputError(f"{name} has no generator in service, so no bus is energised.")
    declared = generating[kind[generating] == _SLACK]
    # MATPOWER's own rule for a grid without a slack: the first voltage-controlled bus.
    others = generating[np.argsort(kind[generating] == _LOAD, kind="stable")]
    added = one_per_island(others[~np.isin(labels[others], labels[declared])], labels)
    shown = brief_list(case.bus["number"][added].astype(np.int64))
    warning = f"Where an island has no slack with a running generator, these buses stand in: {shown}."
    return np.concatenate([declared, added]), [warning] if len(added) else []


def _branches(case: CaseTables, closed: Flags, position: Ints, name: str) -> Branches:
    branch = case.branch
    impedance = branch["r"] + 1j * branch["x"]
    faults = {
        "has no impedance. Give it a small reactance, or join its two buses": np.abs(impedance) < 1e-14,
        "has a negative tap ratio": branch["ratio"] < 0,
        "starts and ends at the same bus": branch["fbus"] == branch["tbus"],
    }
    for cause, rows in faults.items():
        if (rows & closed).any():
            row = int((rows & closed).argmax())
            ends = f"{branch['fbus'][row]:.0f}-{branch['tbus'][row]:.0f}"
            raise InputError(f"{name}: mpc.branch, row {row + 1}: branch {ends} {cause}.")
    ratio = np.where(branch["ratio"] == 0, 1, branch["ratio"]) * np.exp(1j * np.radians(branch["angle"]))
    charging = 0.5j * branch["b"]
    ends_by_position = position[case.branch_ends[closed]]
    return pi_branches(ends_by_position, impedance[closed, None], charging[closed, None], ratio[closed])


def _injections(case: CaseTables, running: Flags, links: Flags) -> Complexes:
    injection = -(case.bus["Pd"] + 1j * case.bus["Qd"])
    np.add.at(injection, case.gen_bus[running], (case.gen["Pg"] + 1j * case.gen["Qg"])[running])
    link = case.dcline
    # Some files state no losses, but hold them in the power that arrives.
    stated = (link["loss0"] == 0) & (link["loss1"] == 0) & (link["Pt"] != 0)
    delivered = np.where(stated, link["Pt"], link["Pf"] - link["loss0"] - link["loss1"] * link["Pf"])
    at_ends = np.column_stack([-link["Pf"] + 1j * link["Qf"], delivered + 1j * link["Qt"]])
    np.add.at(injection, case.dcline_ends[links], at_ends[links])
    return injection


def _setpoints(case: CaseTables, running: Flags, slacks: Ints, name: str) -> Floats:
    regulated = case.bus["type"] != _LOAD
    regulated[slacks] = True
    setpoint = np.full(len(regulated), np.nan)
    # Where a bus's generators disagree the last one counts, as in MATPOWER.
    for row in np.flatnonzero(running & regulated[case.gen_bus]):
        if case.gen["Vg"][row] <= 0:
            raise InputError(f"{name}: mpc.gen, row {row + 1}: the voltage setpoint Vg must be positive.")
        setpoint[case.gen_bus[row]] = case.gen["Vg"][row]
    return setpoint
