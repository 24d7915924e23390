"""A pandapower net -> Grid, through the bus-branch model that pandapower itself solves."""

import copy
import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from pmuplace.arrays import Complexes, Flags, Floats, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.formats.pandapower.checks import BUS_COLUMNS, check_net, foreign_equipment
from pmuplace.grid.formats.pandapower.converters import (
    CONVERTERS,
    converter_draw_mw,
    forming_buses,
    without_idle_converters,
)
from pmuplace.grid.formats.pandapower.coordinates import net_coordinates
from pmuplace.grid.formats.pandapower.listings import SIDES, as_number, net_circuits, net_meters
from pmuplace.grid.formats.pandapower.ratings import net_ratings
from pmuplace.grid.model import (
    Branches,
    Generation,
    Grid,
    ListedBus,
    VoltageSource,
    island_labels,
    one_per_island,
    pi_branches,
)
from pmuplace.grid.power_flow import limits_failure, quiet_pandapower, solved_copy, stored_or_flat, voltage_warnings

_ISOLATED = 4
# Given in full, so that options saved with the net cannot change the model.
_FLOW_OPTIONS = {"algorithm": "nr", "calculate_voltage_angles": True, "check_connectivity": True}
# Of the saved options, those that say what the grid is, and not how to solve it.
_MODEL_OPTIONS = {"trafo_model", "trafo3w_losses", "switch_rx_ratio", "neglect_open_switch_branches", "tolerance_mva"}
_MODEL_OPTIONS |= {"voltage_depend_loads", "distributed_slack", "enforce_p_lims", "consider_line_temperature"}
_MODEL_OPTIONS |= {"tdpf", "tdpf_update_r_theta", "tdpf_delay_s"}
_INJECTING = ["load", "sgen", "gen", "ext_grid", "storage", "motor", "ward", "xward", "dcline", "svc", "ssc"]
_INJECTING += ["asymmetric_load", "asymmetric_sgen", "vsc", "vsc_stacked", "vsc_bipolar"]


def read_net(original: Any, name: str, sha256: str = "", *, limited: bool = False) -> Grid:
    check_net(original, name)
    net, converged = _after_power_flow(original, name, limited)
    if limited and not converged:
        raise limits_failure(name)
    model_bus = net._ppc["bus"]
    node_of = net._pd2ppc_lookups["bus"][net.bus.index.to_numpy()]
    live = net.bus.in_service.to_numpy(bool) & (model_bus[node_of, 1] != _ISOLATED)

    # Of the buses that closed switches join, the lowest number speaks for all.
    all_numbers = net.bus.index.to_numpy(np.int64)
    by_number = np.flatnonzero(live)[np.argsort(all_numbers[live])]
    rows = one_per_island(by_number, node_of)
    groups: dict[int, list[int]] = {}
    for row in by_number:
        groups.setdefault(node_of[row], []).append(int(all_numbers[row]))

    branches, elements = _branches(net, converged, name)
    nodes = np.concatenate([node_of[rows], np.setdiff1d(branches.ends, node_of[rows])])
    position = np.full(len(model_bus), -1)
    position[nodes] = np.arange(len(nodes))
    branches = replace(branches, ends=position[branches.ends])
    slack_buses = [*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.in_service & net.gen.slack]]
    slacks = position[net._pd2ppc_lookups["bus"][slack_buses + forming_buses(net)]]
    # Every island has a reference, whatever pandapower energised it through: failing a slack, its lowest bus.
    references = np.append(slacks[(slacks >= 0) & (slacks < len(rows))], np.arange(len(rows)))

    (stored, stored_source), (solved, _) = (_voltages(state, all_numbers[rows]) for state in (original, net))
    source: VoltageSource
    voltage, source = (solved, "power flow") if converged else (stored, stored_source)
    active = np.isin(all_numbers, _active_buses(net)) & live
    warnings = [*original.get("_file_warnings", ()), *voltage_warnings(voltage, source)]
    if foreign := foreign_equipment(original):
        warnings.append(f"Tables of equipment that pandapower does not know are left out: {brief_list(foreign)}.")
    if (dead := net.bus.in_service.to_numpy(bool) & ~live).any():
        warnings.append(f"Buses with no path to a slack are left out: {brief_list(all_numbers[dead])}.")
    windings = elements[:, 0] == "trafo3w"
    counted = {
        "Buses out of service, left out": (~net.bus.in_service).sum(),
        "Buses joined to another by closed switches or ties without impedance": live.sum() - len(rows),
        "Open switches": (~original.switch.closed.astype(bool)).sum(),
        "Branches out of service, left out": sum((~original[kind].in_service.astype(bool)).sum() for kind in SIDES),
        "Branches open at one end, kept for their charging": (branches.ends[~windings] >= len(rows)).sum(),
        "DC links, taken as fixed injections": net.dcline.in_service.sum(),
        "Converters, taken as injections": sum(len(net[kind]) for kind in CONVERTERS),
    }
    return Grid(
        name=name,
        sha256=sha256 or _fingerprint(original),
        base_mva=float(net.sn_mva),
        numbers=all_numbers[rows],
        names=_texts(net.bus.name.iloc[rows]),
        areas=_texts(net.bus.zone.iloc[rows]),
        substations=("",) * len(rows),
        injection_mw=(_injection_mw(net) - converged * converter_draw_mw(net))[node_of[rows]],
        generation=_generation(net, np.where(live, position[node_of], -1), len(rows)),
        passive=~np.isin(node_of[rows], node_of[active]),
        kv=net.bus.vn_kv.to_numpy(float)[rows],
        shunts=(model_bus[nodes, 4] + 1j * model_bus[nodes, 5]) / net.sn_mva,
        branches=branches,
        references=one_per_island(references, island_labels(len(nodes), branches.ends)),
        load_mw=_load_mw(net, all_numbers[live]),
        voltage=voltage,
        voltage_source=source,
        coordinates=net_coordinates(net, rows),
        merged={group[0]: tuple(group[1:]) for group in groups.values() if len(group) > 1},
        listed=dict(zip(all_numbers.tolist(), map(ListedBus, _texts(net.bus.name), active.tolist()), strict=True)),
        circuits=net_circuits(net, elements, branches.ends, len(rows)),
        meters=net_meters(net, name),
        stored_voltage=stored if stored_source == "stored" else None,
        branch_count=int((~windings).sum()),
        three_winding_count=len(set(elements[windings, 1])),
        notes=tuple(f"{what}: {count}." for what, count in counted.items() if count),
        warnings=tuple(warnings),
    )


def _voltages(net: Any, numbers: Ints) -> tuple[Complexes, VoltageSource]:
    results = net.res_bus[~net.res_bus.index.duplicated()].reindex(index=numbers, columns=["vm_pu", "va_degree"])
    return stored_or_flat(results.vm_pu.to_numpy(float), results.va_degree.to_numpy(float))


def _with_ties_as_switches(original: Any) -> Any:
    """pandapower divides by every impedance, and joins buses only through switches."""
    import pandapower

    line, other, switch = original.line, original.impedance, original.switch
    ties = {
        "line": line.in_service & (line.length_km * (line.r_ohm_per_km.abs() + line.x_ohm_per_km.abs()) == 0),
        "impedance": other.in_service & (other.rft_pu == 0) & (other.xft_pu == 0),
    }
    if not any(flags.any() for flags in ties.values()):
        return copy.copy(original)
    net, opened = copy.deepcopy(original), switch.element[(switch.et == "l") & ~switch.closed]
    for kind, flags in ties.items():
        net[kind].loc[flags, "in_service"] = False
        net[kind].loc[flags, ["x_ohm_per_km", "length_km"] if kind == "line" else ["xft_pu", "xtf_pu"]] = 1.0
        for tie in net[kind][flags].itertuples():
            pandapower.create_switch(
                net, tie.from_bus, tie.to_bus, "b", closed=kind != "line" or tie.Index not in opened.to_numpy()
            )
    return net


def _after_power_flow(original: Any, name: str, limited: bool) -> tuple[Any, bool]:
    try:
        with quiet_pandapower():
            given = without_idle_converters(original)
            net, converged = _solved(given, limited)
            while (fewer := without_idle_converters(given, net)) is not given:
                net, converged = _solved(given := fewer, limited)
            return net, converged
    except InputError:
        raise
    except Exception as error:  # pandapower raises anything from KeyError to UserWarning on a faulty net
        raise InputError(
            f"{name}: pandapower cannot build this net ({type(error).__name__}: {error}). "
            "pandapower's diagnostic may show why."
        ) from error


def _solved(original: Any, limited: bool) -> tuple[Any, bool]:
    net = _with_ties_as_switches(original)
    net.user_pf_options = {k: v for k, v in net.get("user_pf_options", {}).items() if k in _MODEL_OPTIONS}
    # "auto" begins with a dc power flow, which divides by every reactance.
    starts = ["flat"] if (net.line.x_ohm_per_km[net.line.in_service] == 0).any() else ["auto", "flat"]
    if net.converged and all(net[f"res_{kind}"].index.equals(net[kind].index) for kind in ("bus", "line", "trafo")):
        starts.append("results")
    return solved_copy(net, [{"init": start} for start in starts], **_FLOW_OPTIONS, enforce_q_lims=limited)


def _branches(net: Any, converged: bool, name: str) -> tuple[Branches, Any]:
    """One branch per energised circuit, and the (table, row, winding) that each comes from."""
    from pandapower.pypower import idx_brch as column

    table = net._ppc["branch"].real
    elements = np.empty((len(table), 3), object)
    circuits = np.ones(len(table), int)
    for kind, (start, stop) in net._pd2ppc_lookups["branch"].items():
        elements[start:stop, 0] = kind
        elements[start:stop, 2], elements[start:stop, 1] = np.divmod(np.arange(stop - start), len(net[kind]))
        if kind == "switch":  # only those with an impedance are branches
            elements[start:stop, 1] = np.flatnonzero(net._impedance_bb_switches)
        if kind in ("line", "trafo"):
            circuits[start:stop] = net[kind].parallel.where(net[kind].in_service, 1)
    # An extended ward's inner branch and source stand for another grid: together they are an injection.
    kept: Flags = net._ppc["internal"]["branch_is"] & (elements[:, 0] != "xward")
    rows = np.repeat(np.flatnonzero(kept), circuits[kept])
    table, share = table[rows], circuits[rows, None]

    def at_both_ends(real: int, imaginary: int, real_extra: int, imaginary_extra: int) -> Any:
        own = table[:, real] + 1j * table[:, imaginary]
        return np.column_stack([own, own + table[:, real_extra] + 1j * table[:, imaginary_extra]])

    ends = table[:, [column.F_BUS, column.T_BUS]].astype(int)
    impedance = at_both_ends(column.BR_R, column.BR_X, column.BR_R_ASYM, column.BR_X_ASYM) * share
    shunt = at_both_ends(column.BR_G, column.BR_B, column.BR_G_ASYM, column.BR_B_ASYM) / (2 * share)
    tap = np.where(table[:, column.TAP] == 0, 1, table[:, column.TAP])
    ratio = tap * np.exp(1j * np.radians(table[:, column.SHIFT]))
    kv, is_impedance = net._ppc["bus"][ends, 9].real, elements[rows, 0] == "impedance"
    capacitor_ends, reactance = _series_capacitors(net, converged, name)
    extra = np.ones((len(reactance), 2))
    branches = pi_branches(
        np.vstack([ends, capacitor_ends]),
        np.vstack([impedance, 1j * reactance[:, None] * extra]),
        np.vstack([shunt, 0 * extra]),
        np.concatenate([ratio, extra[:, 0]]),
        np.pad(
            np.isin(elements[rows, 0], ("trafo", "trafo3w")) | (kv[:, 0] != kv[:, 1]) & is_impedance, (0, len(extra))
        ),
        np.pad(net_ratings(net, elements[rows], kv.min(axis=1)), (0, len(extra)), constant_values=np.nan),
        # A winding starts at its own bus, but pandapower has the second and third run from the star point.
        np.pad((elements[rows, 0] == "trafo3w") & (elements[rows, 2] != 0), (0, len(extra))),
    )
    elements = np.vstack(
        [
            elements[rows],
            np.array([("tcsc", row, 0) for row in np.flatnonzero(net._ppc["internal"]["tcsc_is"])], object).reshape(
                -1, 3
            ),
        ]
    )
    if len(bad := elements[~np.isfinite(branches.admittance).all(axis=(1, 2))]):
        kind, row, _ = bad[0]
        raise InputError(f"{name}: {kind} {net[kind].index[row]} has a missing or impossible parameter.")
    return branches, elements


def _series_capacitors(net: Any, converged: bool, name: str) -> tuple[Ints, Floats]:
    """Controlled series capacitors, at the reactance that the power flow gave them."""
    working = net.tcsc[net._ppc["internal"]["tcsc_is"]]
    if len(working) and not converged:
        raise InputError(f"{name}: the power flow fails, so tcsc {working.index[0]} has no known reactance.")
    base_ohm = net.bus.vn_kv.loc[working.from_bus].to_numpy() ** 2 / net.sn_mva
    ends = net._pd2ppc_lookups["bus"][working[["from_bus", "to_bus"]].to_numpy(int)]
    return ends, net.res_tcsc.x_ohm.loc[working.index].to_numpy(float) / base_ohm


def _texts(cells: Any) -> tuple[str, ...]:
    """Missing cells are empty, and a zone that pandas holds as 1.0 is 1."""
    texts = (f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return tuple(" ".join(text.split()) * given for text, given in zip(texts, cells.notna().tolist(), strict=True))


def _active_buses(net: Any) -> Ints:
    """Those with anything in service that injects or draws, but for shunts."""
    tables = [net[kind] for kind in _INJECTING if kind in net]
    columns = [t[c][t.in_service.astype(bool)] for t in tables for c in BUS_COLUMNS.intersection(t.columns)]
    return np.concatenate([column.to_numpy(int) for column in columns])


def _injection_mw(net: Any) -> Floats:
    """By bus of pandapower's own model."""
    buses, units = net._ppc["bus"].real, net._ppc["gen"].real
    generated = np.bincount(units[:, 0].astype(int), np.nan_to_num(units[:, 1]) * (units[:, 7] > 0), len(buses))
    return generated - np.nan_to_num(buses[:, 2])


def _generation(net: Any, positions: Ints, count: int) -> Generation:
    """`positions` are by row of the bus table, and -1 where it is dead. An external grid counts if it has a limit."""
    parts = []
    for kind in ("gen", "sgen", "ext_grid"):
        columns = net[kind].reindex(columns=["max_p_mw", "sn_mva", "p_mw"]).map(as_number).to_numpy(float)
        limit = np.where(np.isnan(columns[:, 0]), columns[:, 1], columns[:, 0])
        at = positions[net.bus.index.get_indexer(net[kind].bus)]
        kept = (at >= 0) & ((kind != "ext_grid") | ~np.isnan(limit))
        parts.append((at[kept], limit[kept], columns[kept, 2]))
    return Generation.of(count, *map(np.concatenate, zip(*parts, strict=True)))


def _load_mw(net: Any, live_buses: Ints) -> float:
    demands = {
        "load": lambda t: t.p_mw * t.scaling,
        "asymmetric_load": lambda t: (t.p_a_mw + t.p_b_mw + t.p_c_mw) * t.scaling,
        "motor": lambda t: t.pn_mech_mw * t.loading_percent / t.efficiency_percent * t.scaling,
        "ward": lambda t: t.ps_mw,
        "xward": lambda t: t.ps_mw,
    }
    supplied = {kind: net[kind][net[kind].in_service & net[kind].bus.isin(live_buses)] for kind in demands}
    return float(sum(demands[kind](table).sum() for kind, table in supplied.items()))


def _fingerprint(net: Any) -> str:
    """A hash of the net's element tables; results and caches do not count."""
    digest = hashlib.sha256(f"{net.sn_mva} {net.f_hz}".encode())
    for key in sorted(net.keys()):
        if hasattr(net[key], "to_csv") and len(net[key]) and not key.startswith(("_", "res_", "controller")):
            digest.update(f"{key}\n{net[key].select_dtypes(['number', 'bool']).to_csv()}".encode())
    return digest.hexdigest()
