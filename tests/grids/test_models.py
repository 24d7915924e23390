"""The measurement models against finite differences and pandapower's estimator."""

import itertools
from dataclasses import fields, replace

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest
from pandapower.estimation.state_estimation import StateEstimation
from samples import CASE, station_net, write_case

import pmuplace
from pmuplace import Sigmas
from pmuplace.grid.loading import load_grid
from pmuplace.sensing import states
from pmuplace.sensing.models import ac_measurements, dc_measurements

SIGMAS = Sigmas(
    scada_injection=0.03,
    scada_flow=0.015,
    scada_magnitude=0.008,
    pmu_angle=0.05,
    pmu_magnitude=0.002,
    pmu_current=0.004,
)


def readings(grid, model, state):
    """Every meter's reading over its sigma, worked out branch by branch: SCADA's, and each bus's PMU's."""
    count, ac = grid.bus_count, model == "ac"
    unit = min(grid.load_mw, 100) / grid.base_mva
    angle = np.angle(grid.voltage)
    unknown = [bus for bus in range(count) if bus not in grid.references]
    angle[unknown] = state[: len(unknown)]
    magnitude = state[len(unknown) :]
    ports = grid.branches.admittance if ac else [b * np.array([[1, -1], [-1, 1]]) for b in grid.branches.susceptance]
    network = np.diag(grid.shunts if ac else np.zeros(grid.node_count))
    for ends, port in zip(grid.branches.ends, ports, strict=True):
        network[np.ix_(ends, ends)] += port
    known = magnitude * np.exp(1j * angle) if ac else angle
    potential = np.append(known, np.linalg.solve(network[count:, count:], -network[count:, :count] @ known))

    def power(bus, flow, sigma):
        value = (potential[bus] * np.conj(flow) if ac else flow) / (sigma * unit)
        return [value.real, value.imag]

    scada = [part for bus in range(count) for part in power(bus, network[bus] @ potential, SIGMAS.scada_injection)]
    scada += list(magnitude / SIGMAS.scada_magnitude)
    pmus = {bus: [np.degrees(angle[bus]) / SIGMAS.pmu_angle] for bus in range(count)}
    for ends, port in zip(grid.branches.ends, ports, strict=True):
        for bus, flow in zip(ends, port @ potential[ends], strict=True):
            if bus < count:
                scada += power(bus, flow, SIGMAS.scada_flow)
                pmus[bus] += [part / (SIGMAS.pmu_current * unit) for part in (flow.real, flow.imag) if ac]
    for bus, value in enumerate(magnitude):
        pmus[bus].append(value / SIGMAS.pmu_magnitude)
    return [np.array(scada), *map(np.array, pmus.values())]


def informations(grid, model):
    """SCADA's information matrix and each bus's PMU's, by central differences."""
    state = np.delete(np.angle(grid.voltage), grid.references)
    state = np.append(state, np.abs(grid.voltage)) if model == "ac" else state
    columns = [
        [
            (up - down) / 2e-6
            for up, down in zip(readings(grid, model, state + step), readings(grid, model, state - step), strict=True)
        ]
        for step in 1e-6 * np.eye(len(state))
    ]
    return [np.array(part) @ np.array(part).T for part in zip(*columns, strict=True)]


@pytest.fixture(params=["sample", "station", "case16ci", "case14"])
def case(request, tmp_path):
    makers = {"sample": lambda: write_case(tmp_path), "station": station_net}
    return makers.get(request.param, lambda: request.param)()


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_jacobians_agree_with_finite_differences(case, model):
    grid = load_grid(case)
    found = (ac_measurements if model == "ac" else dc_measurements)(grid, SIGMAS)
    scada, *pmus = informations(grid, model)
    assert np.abs(found.information().toarray() - scada).max() < 1e-8 * scada.max()
    assert len(found.candidates) == grid.bus_count - (len(grid.references) if model == "dc" else 0)
    blocks = np.split(found.pmu.toarray(), np.cumsum(found.row_counts)[:-1])
    for bus, rows in zip(found.candidates, blocks, strict=True):
        assert np.abs(rows.T @ rows - pmus[bus]).max() < 1e-8 * pmus[bus].max()


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_placement_agrees_with_enumeration_from_finite_differences(case, model):
    grid = load_grid(case)
    scada, *pmus = informations(grid, model)
    totals = {pair: scada + pmus[pair[0]] + pmus[pair[1]] for pair in itertools.combinations(range(grid.bus_count), 2)}
    gains = {pair: np.linalg.slogdet(total)[1] - np.linalg.slogdet(scada)[1] for pair, total in totals.items()}
    result = pmuplace.place(case, 2, model=model, sigmas=SIGMAS)
    chosen = tuple(np.flatnonzero(np.isin(grid.numbers, result.buses)))
    assert result.gain == pytest.approx(gains[chosen], abs=1e-5)
    assert result.gain == pytest.approx(max(gains.values()), abs=1e-3)

    unknown = grid.bus_count - len(grid.references)
    for accuracy, information in ((result.before, scada), (result.after, totals[chosen])):
        deviations = np.sqrt(np.diag(np.linalg.inv(information)))
        angles, degrees = accuracy.angle_std_deg, np.degrees(deviations[:unknown])
        assert np.delete(angles.by_bus, grid.references) == pytest.approx(degrees, rel=1e-5)
        assert (angles.mean, angles.worst) == pytest.approx((degrees.mean(), degrees.max()), rel=1e-5)
        if model == "ac":
            assert accuracy.magnitude_std_pu.by_bus == pytest.approx(deviations[unknown:], rel=1e-5)
        else:
            assert accuracy.magnitude_std_pu is None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case14", "case39"])
def test_the_scada_matrix_is_the_gain_matrix_of_pandapowers_estimator(name):
    net = getattr(networks, name)()
    ours = ac_measurements(load_grid(net), Sigmas()).information().toarray()
    pp.runpp(net, numba=False)
    demand = net.res_bus[["p_mw", "q_mvar"]].sub(
        net.res_shunt[["p_mw", "q_mvar"]].groupby(net.shunt.bus).sum(), fill_value=0
    )
    for bus in net.bus.index:
        pp.create_measurement(net, "v", "bus", net.res_bus.vm_pu[bus], 0.01, bus)
        pp.create_measurement(net, "p", "bus", demand.p_mw[bus], 2, bus)
        pp.create_measurement(net, "q", "bus", demand.q_mvar[bus], 2, bus)
    for table, sides in (("line", ("from", "to")), ("trafo", ("hv", "lv"))):
        for row, side, (kind, unit) in itertools.product(net[table].index, sides, (("p", "mw"), ("q", "mvar"))):
            pp.create_measurement(net, kind, table, net[f"res_{table}"][f"{kind}_{side}_{unit}"][row], 2, row, side)
    estimator = StateEstimation(net, tolerance=1e-11)
    assert estimator.estimate()["success"]
    assert np.abs(ours - estimator.solver.Gm).max() < 1e-8 * ours.max()


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_the_choice_of_states_changes_nothing(model, monkeypatch):
    plain = pmuplace.place("case14", 3, model=model)
    monkeypatch.setattr(states, "_STIFF_ADMITTANCE", 4.0)
    relative = pmuplace.place("case14", 3, model=model)
    assert (relative.buses, relative.gain) == (plain.buses, pytest.approx(plain.gain))
    assert relative.before.angle_std_deg.by_bus == pytest.approx(plain.before.angle_std_deg.by_bus)
    assert relative.after.angle_std_deg.by_bus == pytest.approx(plain.after.angle_std_deg.by_bus)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_the_gain_settles_as_a_tie_loses_its_impedance(model, tmp_path):
    ties = [write_case(tmp_path, CASE, ("0.03\t0.12", f"0\t{x}"), name=f"{x}.m") for x in (1e-6, 1e-10)]
    mild, extreme = (pmuplace.place(path, 2, model=model) for path in ties)
    assert extreme.status == "optimal"
    assert extreme.gain == pytest.approx(mild.gain, abs=1e-3)


@pytest.mark.parametrize("field", [field.name for field in fields(Sigmas)])
@pytest.mark.parametrize("value", [0, -1, float("nan"), float("inf"), 1e-200, "1"])
def test_a_bad_sigma_is_refused(field, value):
    with pytest.raises(pmuplace.InputError, match=field.split("_")[1]):
        replace(SIGMAS, **{field: value})
