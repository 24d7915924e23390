"""A net with a plan's meters, in pandapower's own estimator."""

import copy
import warnings

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from pandapower.estimation.state_estimation import StateEstimation
from samples import station_net

import pmuplace
from pmuplace import Device, InputError, Rules, Sigmas
from pmuplace.report.saving import ReportWarning

pytestmark = pytest.mark.slow


def estimated(net):
    """The standard deviations of the angles in degrees and of the magnitudes, by row of the bus table."""
    estimator = StateEstimation(net, tolerance=1e-9, recycle=True)
    assert estimator.estimate(zero_injection="aux_bus")["success"]
    free = estimator.eppci.delta_v_bus_mask
    deviations = np.zeros(len(free))
    deviations[free] = np.sqrt(np.diag(np.linalg.inv(estimator.solver.Gm)))
    angles, magnitudes = deviations.reshape(2, -1)
    nodes = net._pd2ppc_lookups["bus"]
    return lambda buses: np.append(np.degrees(angles[nodes[list(buses)]]), magnitudes[nodes[list(buses)]])


def promised(accuracy):
    return np.append(accuracy.angle_std_deg.by_bus, accuracy.magnitude_std_pu.by_bus)


def metered(net, plan):
    with warnings.catch_warnings(action="ignore", category=ReportWarning):
        return pmuplace.with_meters(net, plan)


def test_the_estimator_ignores_the_angle_of_a_current():
    """If this fails, pandapower can take a current phasor, and `with_meters` should give it one."""
    net = pandapower.networks.case14()
    net = metered(net, pmuplace.place(net, 0))
    more = copy.deepcopy(net)
    pp.create_measurement(more, "ia", "line", 123.0, 1e-3, 0, "from")
    assert np.array_equal(estimated(net)(net.bus.index), estimated(more)(net.bus.index))
    assert net.res_bus_est.equals(more.res_bus_est)


def test_without_currents_the_estimator_has_the_plans_errors():
    net = pandapower.networks.case14()
    plan = pmuplace.place(net, 3, device=Device(channels=0), sigmas=Sigmas(scada_share=0.02), rules=Rules(existing=[0]))
    copied = pmuplace.with_meters(net, plan)
    assert estimated(copied)(plan.network.numbers) == pytest.approx(promised(plan.after), rel=1e-6)
    assert net.measurement.empty
    again = pmuplace.place(pp.from_json_string(pp.to_json(copied)), 0, sigmas=Sigmas(scada_share=0.02))
    assert promised(again.before) == pytest.approx(promised(plan.after), rel=1e-6)


@pytest.mark.parametrize("tve", [None, 1])
@pytest.mark.parametrize(("name", "budget"), [("case14", 3), ("case30", 5), ("case118", 10)])
def test_with_currents_it_has_about_those(name, budget, tve):
    net = getattr(pandapower.networks, name)()
    plan = pmuplace.place(net, budget, device=Device(pmu_tve=tve))
    with pytest.warns(ReportWarning, match="current phasors become p and q"):
        copied = pmuplace.with_meters(net, plan)
    assert estimated(copied)(plan.network.numbers) == pytest.approx(promised(plan.after), rel=0.22)


@pytest.mark.filterwarnings("ignore:invalid value encountered in cast")  # the estimator's own rows at an open end
@pytest.mark.parametrize("own_meters", [False, True])
def test_the_estimator_finds_the_power_flow(own_meters):
    """Through a bus coupler, a three-winding transformer, a double line, an open end and a shunt."""
    net = station_net()
    pp.create_load(net, 11, 1)
    if own_meters:
        net = metered(net, pmuplace.place(net, 0))
        pp.create_measurement(net, "i", "line", 0, 0.001, 0, "to")
        pp.create_measurement(net, "i", "trafo3w", 0, 0.001, 0, "lv")
    plan = pmuplace.evaluate(net, [11, 20], time_limit=0)
    copied = metered(net, plan)
    deviations = estimated(copied)(plan.network.numbers)
    pp.runpp(net, numba=False)
    live = list(plan.network.numbers)
    for column in ("vm_pu", "va_degree"):
        assert copied.res_bus_est[column][live].tolist() == pytest.approx(net.res_bus[column][live].tolist(), abs=1e-6)
    assert deviations == pytest.approx(promised(plan.after), rel=0.1)


def test_a_warning_says_what_the_estimator_cannot_take():
    net = station_net()
    pp.create_impedance(net, 20, 22, 0.01, 0.05, 10)
    net = metered(net, pmuplace.place(net, 0))
    pp.create_measurement(net, "ia", "line", 0, 1, 0, "to")
    pp.create_measurement(net, "v", "bus", 0, 1e-6, 21)
    with pytest.warns(ReportWarning) as caught:
        pmuplace.with_meters(net, pmuplace.evaluate(net, [22], realistic=True, time_limit=0))
    for words in ("ignores: 1.", "left out: 1.", "1e-05 pu: 1.", "--reference free --sigma-impedance 0.01"):
        assert words in str(caught[0].message)


def test_only_the_plans_net_is_taken(tmp_path):
    pp.to_json(net := station_net(), str(path := tmp_path / "net.json"))
    plans = [pmuplace.place(case, 1) for case in (net, path)]
    tables = [metered(pp.from_json(str(path)) if plan is plans[1] else net, plan).measurement for plan in plans]
    assert tables[0].value.tolist() == pytest.approx(tables[1].value.tolist())
    with pytest.raises(InputError, match="A dc plan"):
        pmuplace.with_meters(net, pmuplace.place(net, 1, model="dc"))
    with pytest.raises(InputError, match="no pandapower net"):
        pmuplace.with_meters(net, pmuplace.place("case14", 1))
    with pytest.raises(InputError, match="not a str"):
        pmuplace.with_meters(str(path), plans[1])
    net.load.loc[0, "p_mw"] += 1
    for plan, cause in zip(plans, ("checksum has changed", "This net differs"), strict=True):
        with pytest.raises(InputError, match=cause):
            pmuplace.with_meters(net, plan)
