"""The measurement models against finite differences and pandapower's estimator."""

import itertools
from dataclasses import fields, replace

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest
from oracle import SIGMAS, informations
from pandapower.estimation.state_estimation import StateEstimation
from samples import CASE, station_net, write_case

import pmuplace
from pmuplace import Sigmas
from pmuplace.grid.loading import load_grid
from pmuplace.planning.model.loading import load_study
from pmuplace.sensing import models


@pytest.fixture(params=["sample", "station", "case16ci", "case14"])
def case(request, tmp_path):
    makers = {"sample": lambda: write_case(tmp_path), "station": station_net}
    return makers.get(request.param, lambda: request.param)()


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.mostly_slow
def test_jacobians_agree_with_finite_differences(case, model):
    grid = load_grid(case)
    found = load_study(case, model, SIGMAS).case.measurements
    scada, *pmus = informations(grid, model)
    assert np.abs(found.information([]).toarray() - scada).max() < 1e-8 * scada.max()
    candidates = np.flatnonzero(found.row_counts)
    assert len(candidates) == grid.bus_count - (len(grid.references) if model == "dc" else 0)
    for bus in candidates:
        rows = found.rows(found.pmus([bus])).toarray()
        assert np.abs(rows.T @ rows - pmus[bus]).max() < 1e-8 * pmus[bus].max()


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.mostly_slow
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


def estimators_gain_matrix(net, phasor_buses=()):
    pp.runpp(net, numba=False)
    demand = net.res_bus[["p_mw", "q_mvar"]].sub(
        net.res_shunt[["p_mw", "q_mvar"]].groupby(net.shunt.bus).sum(), fill_value=0
    )
    for bus in net.bus.index:
        # A bus's two magnitude meters go in as the one that is as good as both.
        sigma = (0.01**-2 + 0.001**-2) ** -0.5 if bus in phasor_buses else 0.01
        pp.create_measurement(net, "v", "bus", net.res_bus.vm_pu[bus], sigma, bus)
        if bus in phasor_buses:
            pp.create_measurement(net, "va", "bus", net.res_bus.va_degree[bus], 0.02, bus)
        pp.create_measurement(net, "p", "bus", demand.p_mw[bus], 2, bus)
        pp.create_measurement(net, "q", "bus", demand.q_mvar[bus], 2, bus)
    for table, sides in (("line", ("from", "to")), ("trafo", ("hv", "lv"))):
        for row, side, (kind, unit) in itertools.product(net[table].index, sides, (("p", "mw"), ("q", "mvar"))):
            pp.create_measurement(net, kind, table, net[f"res_{table}"][f"{kind}_{side}_{unit}"][row], 2, row, side)
    estimator = StateEstimation(net, tolerance=1e-11)
    assert estimator.estimate()["success"]
    return estimator.solver.Gm


@pytest.mark.parametrize("name", ["case14", "case39"])
@pytest.mark.mostly_slow
def test_the_scada_matrix_is_the_gain_matrix_of_pandapowers_estimator(name):
    net = getattr(networks, name)()
    ours = load_study(net).case.measurements.information([]).toarray()
    assert np.abs(ours - estimators_gain_matrix(net)).max() < 1e-8 * ours.max()


@pytest.mark.slow
def test_the_predicted_accuracy_with_voltage_phasors_is_that_of_pandapowers_estimator():
    net, buses = networks.case14(), [3, 8, 12]
    after = pmuplace.evaluate(net, buses, device=pmuplace.Device(channels=0)).after
    deviations = np.sqrt(np.diag(np.linalg.inv(estimators_gain_matrix(net, buses))))
    assert after.angle_std_deg.by_bus[1:] == pytest.approx(np.degrees(deviations[:13]), rel=1e-6)
    assert after.magnitude_std_pu.by_bus == pytest.approx(deviations[13:], rel=1e-6)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_the_choice_of_states_changes_nothing(model, monkeypatch):
    plain = pmuplace.place("case14", 3, model=model)
    monkeypatch.setattr(models, "_STIFF_WEIGHT", 0)
    monkeypatch.setattr(models, "_LEAST_STIFF", 4.0)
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


@pytest.mark.parametrize("field", [field.name for field in fields(Sigmas) if field.default])
@pytest.mark.parametrize("value", [0, -1, float("nan"), float("inf"), 1e-200, "1"])
def test_a_bad_sigma_is_refused(field, value):
    with pytest.raises(pmuplace.InputError, match=field.split("_")[1]):
        replace(SIGMAS, **{field: value})
