import copy

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest
from samples import injections_mva, station_net

import pmuplace
from pmuplace import InputError
from pmuplace.grid.loading import load_grid


def assert_matches_pandapower(net):
    """Our admittances and voltages must give back the powers of pandapower's own results."""
    grid = load_grid(net)
    pp.runpp(net, numba=False)
    demand = net.res_bus.p_mw + 1j * net.res_bus.q_mvar
    for bus, result in zip(net.shunt.bus, net.res_shunt.itertuples(), strict=True):
        demand[bus] -= result.p_mw + 1j * result.q_mvar
    for table in ("ward", "xward"):
        for ward in net[table].itertuples():
            demand[ward.bus] -= (ward.pz_mw + 1j * ward.qz_mvar) * net.res_bus.vm_pu[ward.bus] ** 2
    expected = [-demand[[bus, *grid.merged.get(bus, ())]].sum() for bus in grid.numbers.tolist()]
    assert grid.voltage_source == "power flow"
    assert injections_mva(grid) == pytest.approx(expected, abs=1e-4)
    return grid


def test_a_station_with_everything():
    grid = assert_matches_pandapower(station_net())
    assert grid.numbers.tolist() == [10, 11, 20, 21, 22, 30]
    assert grid.merged == {11: (12,)}
    assert (grid.branch_count, grid.three_winding_count, grid.load_mw) == (5, 1, 27)
    assert grid.numbers[grid.links()].tolist() == [[10, 11], [11, 20], [11, 30], [20, 21], [21, 22]]
    assert "left out: 99." in grid.warnings[0]


@pytest.mark.parametrize(
    "name", ["case14", "case300", "example_multivoltage", "mv_oberrhein", "create_cigre_network_lv"]
)
@pytest.mark.mostly_slow
def test_pandapowers_networks(name):
    grid = assert_matches_pandapower(getattr(networks, name)())
    assert np.array_equal(load_grid(f"pandapower:{name}").numbers, grid.numbers)


def test_a_controlled_series_capacitor_is_a_branch():
    net = station_net()
    pp.create_bus(net, 110, index=13)
    pp.create_line(net, 13, 12, 30, "149-AL1/24-ST1A 110.0")
    pp.create_tcsc(net, 10, 13, 1, -10, 5, 160, controllable=False)
    grid = load_grid(net)
    assert grid.branch_count == 7
    assert injections_mva(grid)[grid.numbers == 13] == pytest.approx([0], abs=1e-5)


def test_star_points_and_switched_buses_are_no_candidates():
    result = pmuplace.place(station_net(), 6)
    assert result.buses == (10, 11, 20, 21, 22, 30)
    assert [site.current_channels for site in result.sites] == [2, 3, 3, 2, 1, 1]
    assert result.sites[1].joined_buses == (12,)
    with pytest.raises(InputError, match="above the 6 candidate"):
        pmuplace.place(station_net(), 7)


def test_a_double_line_is_two_circuits():
    single = station_net()
    single.line.loc[0, "parallel"] = 1
    pp.create_line(single, 10, 12, 30, "149-AL1/24-ST1A 110.0")
    for model in ("ac", "dc"):
        assert pmuplace.place(single, 2, model=model).gain == pytest.approx(
            pmuplace.place(station_net(), 2, model=model).gain
        )


@pytest.mark.slow
def test_the_nets_power_base_does_not_matter():
    other = station_net()
    other.sn_mva = 250
    for model in ("ac", "dc"):
        assert pmuplace.place(other, 2, model=model).gain == pytest.approx(
            pmuplace.place(station_net(), 2, model=model).gain
        )


def test_the_net_is_left_unchanged():
    net = station_net()
    before = copy.deepcopy(net)
    first = pmuplace.place(net, budget=2)
    assert pp.to_json(net) == pp.to_json(before)
    assert net._ppc is None
    pp.runpp(net, numba=False)
    assert pmuplace.place(net, budget=2).input.sha256 == first.input.sha256
    net.line.loc[0, "length_km"] = 31
    assert pmuplace.place(net, budget=2).input.sha256 != first.input.sha256


@pytest.mark.slow
def test_saved_options_do_not_bring_back_reactive_limits():
    net = networks.case14()
    expected = load_grid(net).voltage
    net.gen["max_q_mvar"] = 1.0
    pp.set_user_pf_options(net, enforce_q_lims=True, calculate_voltage_angles=False, max_iteration=1)
    assert load_grid(net).voltage == pytest.approx(expected)


def test_a_failed_power_flow_uses_the_stored_results_or_a_flat_profile():
    fresh, solved = station_net(), station_net()
    pp.runpp(solved, numba=False)
    for net, source in ((fresh, "flat"), (solved, "stored")):
        net.load["p_mw"] *= 500
        result = pmuplace.place(net, 1)
        assert result.assumptions.linearised_at == source
        assert "did not converge" in result.warnings[0]


@pytest.mark.parametrize(
    ("table", "column", "value", "cause"),
    [
        ("line", "x_ohm_per_km", np.nan, "line 0: x_ohm_per_km is NaN"),
        ("load", "p_mw", np.nan, "load 0: p_mw is NaN"),
        ("ext_grid", "in_service", False, "no slack"),
        ("line", "parallel", 0, "parallel must be"),
        ("line", "to_bus", 555, "line 0.*bus 555"),
        ("load", "bus", 15, "load 0.*bus 15"),
    ],
)
@pytest.mark.mostly_slow
def test_faulty_nets_are_refused(table, column, value, cause):
    net = station_net()
    net[table].loc[0, column] = value
    with pytest.raises(InputError, match=cause):
        load_grid(net)


@pytest.mark.parametrize(
    "case", [42, None, {"bus": []}, "pandapower:case41", "pandapower:get_pp_networks_path", "pandapower:runpp"]
)
def test_what_is_no_grid_is_refused(case):
    with pytest.raises(InputError):
        load_grid(case)


def linked_islands():
    """Buses 2 and 3 hang on a dc link, whose converter at bus 3 is their slack."""
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 4, 110)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, [0, 2], [1, 3], 20, 0.1, 0.4, 10, 1)
    pp.create_loads(net, [1, 2], [30, 20], 5)
    near, far = (pp.create_bus_dc(net, 150) for _ in range(2))
    pp.create_line_dc_from_parameters(net, near, far, 50, 0.02, 1)
    pp.create_vsc(
        net,
        1,
        near,
        0.1,
        5,
        0.15,
        control_mode_ac="q_mvar",
        control_value_ac=0,
        control_mode_dc="vm_pu",
        control_value_dc=1,
    )
    pp.create_vsc(net, 3, far, 0.1, 5, 0.15, control_mode_ac="slack", control_value_ac=1, control_mode_dc="p_mw")
    return net


def test_an_island_behind_a_converter_has_its_reference_there():
    grid = load_grid(linked_islands())
    assert grid.numbers[grid.references].tolist() == [0, 3]
    assert grid.injection_mw == pytest.approx(injections_mva(grid).real, abs=1e-4)
    twin = linked_islands()
    twin.vsc["in_service"] = False
    pp.create_ext_grid(twin, 3)
    pp.create_sgen(twin, 1, grid.injection_mw[1] + 30)
    assert pmuplace.place(grid, 2).gain == pytest.approx(pmuplace.place(twin, 2).gain)


@pytest.mark.parametrize(("table", "row"), [("vsc", 0), ("vsc", 1)])
def test_an_island_behind_a_dead_link_is_left_out(table, row):
    net = linked_islands()
    net[table].loc[row, "in_service"] = False
    grid = load_grid(net)
    assert (grid.numbers.tolist(), grid.voltage_source) == ([0, 1], "power flow")
    assert "left out: 2, 3." in grid.warnings[0]
