"""A saved pandapower net is the grid that it was in memory, whichever version saved it."""

import copy
import json
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control.util.characteristic import Characteristic, LogSplineCharacteristic, SplineCharacteristic

from pmuplace import InputError
from pmuplace.grid.loading import load_grid


@cache
def _feeder():
    net = pp.create_empty_network(sn_mva=2, f_hz=60, add_stdtypes=False)
    pp.create_buses(net, 3, [110, 20, 20], name=["007", "1.10", "NA"], geodata=[(0, 0), (300, 0), (300, 400)])
    pp.create_ext_grid(net, 0)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 4, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, 0, 1, 40, 110, 20, 0.3, 16, 18, 0.05, **taps)
    pp.create_line_from_parameters(net, 1, 2, 3, 0.2, 0.3, 250, 0.4)
    pp.create_load(net, 2, 9, 2)
    pp.create_sgen(net, 1, 3, 1, max_p_mw=5)
    return net


def feeder():
    return copy.deepcopy(_feeder())


@cache
def feeder_grid():
    return load_grid(feeder())


def reread(net, path):
    (pp.to_json if path.suffix == ".json" else pp.to_excel)(net, str(path))
    return load_grid(path)


def assert_same(grid, expected):
    assert grid.voltage_source == "power flow"
    assert grid.voltage == pytest.approx(expected.voltage, abs=1e-8)
    assert grid.branches.admittance == pytest.approx(expected.branches.admittance)
    assert grid.generation.installed_mw == pytest.approx(expected.generation.installed_mw)
    assert grid.coordinates.points == pytest.approx(expected.coordinates.points)
    assert grid.names == expected.names


@pytest.mark.parametrize(
    ("suffix", "kind", "options", "at_tap_4"),
    [
        ("json", Characteristic, {}, 16),
        ("xlsx", SplineCharacteristic, {}, 106 / 7 + 18 / 49),  # the parabola through the points
        ("json", SplineCharacteristic, {"kind": "nearest"}, 14),
        ("json", LogSplineCharacteristic, {"kind": "linear"}, 14 * (20 / 14) ** (np.log(4 / 2) / np.log(8 / 2))),
    ],
)
@pytest.mark.mostly_slow
def test_an_impedance_follows_its_saved_curve(tmp_path, suffix, kind, options, at_tap_4):
    net, fixed = feeder(), feeder()
    kind(net, np.array([1, 2, 8]), (14 - 4 / 7, 14, 20), **options)
    net.trafo = net.trafo.drop(columns="tap_dependency_table", errors="ignore")
    net.trafo = net.trafo.assign(tap_dependent_impedance=True, vk_percent_characteristic=0, vk_percent=10.0)
    fixed.trafo["vk_percent"] = float(at_tap_4)
    assert_same(reread(net, tmp_path / f"n.{suffix}"), load_grid(fixed))


def test_a_curve_of_an_unknown_class_is_named(tmp_path):
    net = feeder()
    Characteristic(net, [0, 9], [14, 20])
    net.trafo = net.trafo.drop(columns="tap_dependency_table", errors="ignore")
    net.trafo = net.trafo.assign(tap_dependent_impedance=True, vk_percent_characteristic=0)
    (tmp_path / "n.json").write_text(pp.to_json(net).replace("Characteristic", "Hysteresis"))
    with pytest.raises(InputError, match=r"characteristic 0 is needed.*Hysteresis"):
        load_grid(tmp_path / "n.json")


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_step_tables_and_saved_options_count(tmp_path, suffix):
    net, fixed = feeder(), feeder()
    steps = {"id_characteristic": 0, "step": [3, 4], "voltage_ratio": [1, 1.03], "angle_deg": 0.0}
    table = pd.DataFrame(steps | {"vk_percent": [9, 12], "vkr_percent": 0.3})
    net["trafo_characteristic_table"] = table.set_index(["id_characteristic", "step"])
    net.trafo = net.trafo.assign(tap_dependency_table=True, id_characteristic_table=0)
    pp.create_shunt(net, 2, -1, step=2, max_step=2, step_dependency_table=True, id_characteristic_table=0)
    net["shunt_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-1, -3.5], "p_mw": 0.0}
    )
    net.line = net.line.assign(temperature_degree_celsius=70.0, alpha=0.004)
    pp.set_user_pf_options(net, consider_line_temperature=True)
    fixed.trafo = fixed.trafo.assign(tap_pos=2, vk_percent=12.0)
    fixed.line["r_ohm_per_km"] *= 1.2
    pp.create_shunt(fixed, 2, -3.5)
    assert_same(reread(net, tmp_path / f"n.{suffix}"), load_grid(fixed))


def first_release_tables():
    """The feeder in kW, with negative generation, the early column names, and no table that would be empty."""
    trafo = {"hv_bus": 0, "lv_bus": 1, "sn_kva": 4e4, "vn_hv_kv": 110, "vn_lv_kv": 20, "vsc_percent": 16}
    trafo |= {"vscr_percent": 0.3, "pfe_kw": 18, "i0_percent": 0.05, "shift_degree": 0, "tp_side": "hv", "tp_mid": 0}
    trafo |= {"tp_min": -9, "tp_max": 9, "tp_pos": 4, "tp_st_percent": 1.5}
    line = {"from_bus": 1, "to_bus": 2, "length_km": 3, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.3}
    single = {
        "ext_grid": {"bus": 0, "vm_pu": 1, "va_degree": 0},
        "trafo": trafo,
        "line": line | {"c_nf_per_km": 250, "imax_ka": 0.4},
        "load": {"bus": 2, "p_kw": 9000, "q_kvar": 2000, "scaling": 1},
        "sgen": {"bus": 1, "p_kw": -3000, "q_kvar": -1000, "min_p_kw": -5000, "max_p_kw": 0, "scaling": 1},
    }
    tables = {key: pd.DataFrame([row | {"in_service": True}]) for key, row in single.items()}
    meters = {"type": ["v", "p", "i"], "element_type": ["bus", "transformer", "line"], "bus": [2, 1, 2]}
    return tables | {
        "bus": pd.DataFrame({"name": ["007", "1.10", "NA"], "vn_kv": [110, 20, 20], "type": "b", "in_service": True}),
        "bus_geodata": pd.DataFrame({"x": [0, 300, 300], "y": [0, 0, 400]}),
        "measurement": pd.DataFrame(meters | {"element": [None, 0, 0], "value": 1.0, "std_dev": [0.01, 50, 2]}),
        "res_bus": pd.DataFrame({"vm_pu": [1, 0.9, 0.8], "va_degree": 0.0, "p_kw": 0.0, "q_kvar": 0.0}),
    }


@pytest.mark.parametrize("layout", ["settings on top", "settings in a table", "workbook"])
@pytest.mark.mostly_slow
def test_files_of_the_first_release(tmp_path, layout):
    tables, settings = first_release_tables(), {"name": "old", "version": 1.4, "f_hz": 60, "sn_kva": 2000}
    if layout != "settings on top":
        tables["parameters"], settings = pd.DataFrame({"parameter": settings}), {}
    if layout == "workbook":
        with pd.ExcelWriter(path := tmp_path / "n.xlsx") as book:
            for key, table in tables.items():
                table.to_excel(book, sheet_name=key)
    else:
        document = settings | {key: json.loads(table.to_json()) for key, table in tables.items()}
        (path := tmp_path / "n.json").write_text(json.dumps(document))
    grid = load_grid(path)
    assert_same(grid, feeder_grid())
    assert grid.stored_voltage == pytest.approx([1, 0.9, 0.8])
    assert [(meter.kind, meter.sigma, meter.bus, meter.element, meter.side) for meter in grid.meters] == [
        ("v", 0.01, 2, None, ""),
        ("p", 0.05, None, ("trafo", 0), "1"),
        ("i", 0.002, None, ("line", 0), "2"),
    ]


def test_a_phase_shifter_of_the_second_release_stays_one(tmp_path):
    old, ideal = feeder(), feeder()
    old.trafo = old.trafo.drop(columns="tap_changer_type").assign(tap_phase_shifter=True)
    old.version = old.format_version = "2.13.1"
    ideal.trafo["tap_changer_type"] = "Ideal"
    assert_same(reread(old, tmp_path / "n.json"), load_grid(ideal))


def test_a_newer_file_is_read_only_if_its_tables_are_known(tmp_path):
    net, path = feeder(), tmp_path / "n.json"
    net.version = net.format_version = "3.99.0"
    assert_same(grid := reread(net, path), feeder_grid())
    assert "a newer pandapower (file format 3.99.0" in grid.warnings[0]
    changes = {
        "its major version differs": {"format_version": "4.0.0"},
        "its table trafo has no tap_pos": {"trafo": net.trafo.rename(columns={"tap_pos": "position"})},
        "its table electrolyser is not known": {"electrolyser": net.load},
    }
    for cause, change in changes.items():
        (changed := copy.copy(net)).update(change)
        with pytest.raises(InputError, match=f"a newer pandapower .* and {cause}"):
            reread(changed, path)


def test_unknown_equipment_is_reported(tmp_path):
    net = feeder()
    net["electrolyser"] = net.load
    assert "left out: electrolyser" in reread(net, tmp_path / "n.json").warnings[0]


def test_flags_and_numbers_typed_as_text(tmp_path):
    net, fixed = feeder(), feeder()
    net.sgen["in_service"], fixed.sgen["in_service"], net.load["p_mw"] = "FALSE", False, "9"
    net.f_hz = "60"
    assert_same(reread(net, tmp_path / "n.json"), load_grid(fixed))
    for table, column, cause in (("load", "p_mw", "p_mw is '9 MW'"), ("sgen", "in_service", "must be true or false")):
        net[table][column] = "9 MW"
        with pytest.raises(InputError, match=f"{table} 0.*{cause}"):
            reread(net, tmp_path / "n.json")


def test_another_programs_json_is_no_net(tmp_path):
    (tmp_path / "n.json").write_text(json.dumps({"baseMVA": 100, "bus": [[1, 3, 0, 0]], "gen": [[1, 0, 0]]}))
    with pytest.raises(InputError, match="is not a pandapower net"):
        load_grid(tmp_path / "n.json")
