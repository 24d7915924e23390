"""Stored voltages, reactive limits, and the warning where the power flow is far from the file's solution."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from samples import CASE, write_case

import pmuplace
from pmuplace.grid.loading import load_grid

LIMITED = ("7\t50\t0\t99\t-99", "7\t50\t0\t70\t60")


def solved_case(folder, *changes):
    """With the voltages that its reactive limits give."""
    text, grid = CASE, load_grid(write_case(folder, CASE, LIMITED), operating_point="limits")
    for bus, voltage in zip(grid.numbers, grid.voltage, strict=True):
        row = next(line for line in text.split("\n") if line.startswith(f"\t{bus}\t"))
        cells = row.split("\t")
        text = text.replace(
            row, "\t".join([*cells[:8], f"{abs(voltage):.8f}", f"{np.angle(voltage, deg=True) + 20:.6f}", *cells[10:]])
        )
    return write_case(folder, text, LIMITED, *changes, name="solved.m")


@pytest.mark.parametrize("name", ["case39", "case57"])
@pytest.mark.mostly_slow
def test_limits_agree_with_pandapowers(name):
    net = getattr(pandapower.networks, name)()
    pp.runpp(net, enforce_q_lims=True, numba=False)
    for case in (f"pandapower:{name}", *[name] * (name == "case39")):
        assert np.abs(load_grid(case, operating_point="limits").voltage) == pytest.approx(
            net.res_bus.vm_pu.to_numpy(), abs=1e-6
        )
    assert name != "case39" or np.abs(np.abs(load_grid(name).voltage) - net.res_bus.vm_pu).max() > 1e-4


@pytest.mark.parametrize(
    "line",
    [
        "inspect {}",
        "place {} --budget 1",
        "observe {}",
        "meet {} --angle-std 9",
        "bounds {} --budget 1",
        "split {} --at 7,12",
    ],
)
@pytest.mark.mostly_slow
def test_every_command_warns_and_the_other_points_need_no_warning(run, line):
    line = line.format(solved_case(Path()))
    assert "The power flow is far from the voltages stored in solved.m: by 0.0" in run(line)[2]
    for point in ("stored", "limits"):
        status, _, error = run(f"{line} --operating-point {point}")
        assert (status, "Warning" in error) == (0, False), error


def test_stored_and_limits_give_one_answer_which_says_where_it_was_linearised(run):
    case = solved_case(Path())
    flow, stored, limits = (pmuplace.place(case, 2, operating_point=point) for point in ("flow", "stored", "limits"))
    assert stored.gain == pytest.approx(limits.gain, abs=1e-5) != pytest.approx(flow.gain, abs=1e-3)
    assert [result.assumptions.linearised_at for result in (stored, limits)] == ["stored", "power flow"]
    page = pmuplace.write_report(stored, "r.html").read_text(encoding="utf-8")
    assert ("stored with the grid." in page, "--operating-point stored" in page, "failed" in page) == (
        True,
        True,
        False,
    )


def test_angles_alone_warn_too_and_the_bus_at_fault_is_named(run):
    case = solved_case(Path(), ("901\t1\t60\t20", "901\t1\t90\t10"))
    found = json.loads(run(f"inspect {case} --operating-point limits --json -")[1])
    assert found["stored_voltage_difference_pu"] < 0.01 < 1 < found["stored_angle_difference_deg"]
    assert "they miss 30 MW at bus 901" in found["warnings"][0]
    assert "they miss 30 MW at bus 901" in load_grid(case, operating_point="stored").warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--operating-point stored", "stores no solved voltages"),
        ("--operating-point limits --model dc", "does not take --operating-point"),
        ("--operating-point solved", "no operating point named 'solved'"),
    ],
)
def test_an_operating_point_that_cannot_be_had_is_refused(run, options, words):
    status, _, error = run(f"place sample.m --budget 1 {options}")
    assert (status, words in error) == (2, True)


def test_inspect_lists_the_observable_islands(run):
    Path("m.csv").write_text("type,bus,to_bus\np,1,2\np,6,12\np,6,13\np,10,11\np,9,10\np,10,\np,8,\nq,3,4\nv,1,\n")
    found = json.loads(run("inspect case14 --scada m.csv --json -")[1])
    assert sorted(found["observable_islands"]) == [[1, 2], [3], [4], [5], [6, 12, 13], [7, 8], [9, 10, 11], [14]]
    assert "8 observable islands:\n  6, 12, 13\n" in run("inspect case14 --scada m.csv")[1]
    assert json.loads(run("inspect case14 --scada flows --json -")[1])["observable_islands"] == []


def test_a_solution_without_vector_groups_is_no_departure_but_no_point_to_linearise_at():
    net = pandapower.networks.simple_four_bus_system()
    pp.runpp(net, calculate_voltage_angles=False, numba=False)
    assert net.trafo.shift_degree.any()
    assert not load_grid(net).warnings
    assert "no solution of the grid" in load_grid(net, operating_point="stored").warnings[0]
