import csv
from pathlib import Path

import numpy as np
import pytest

import pmuplace
from pmuplace.grid import catalogue
from pmuplace.grid.loading import load_grid
from pmuplace.sensing.terminals import ac_terminals

with (Path(__file__).parents[1] / "data" / "matpower_runpf.csv").open() as file:
    MATPOWER = {row.pop("case"): {name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)}


def test_the_table_covers_the_package():
    assert set(MATPOWER) == set(catalogue.case_files())


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.slow) if row["buses"] > 1000 else name for name, row in MATPOWER.items()],
)
def test_every_case_is_read_as_matpower_reads_it(name):
    grid, expected = load_grid(name), MATPOWER[name]
    terminals = ac_terminals(grid)
    assert (grid.bus_count, grid.branch_count) == (expected["buses"], expected["branches"])
    assert grid.load_mw == pytest.approx(expected["load_mw"], rel=1e-9)
    weighted = np.arange(1, grid.bus_count + 1) @ abs(terminals.injection).sum(axis=1)
    assert weighted == pytest.approx(expected["admittance_sum"], rel=1e-11)
    assert grid.voltage_source == "power flow"
    # Many of the cases store voltages that MATPOWER's own power flow does not return to either.
    assert [warning for warning in grid.warnings if "far from the voltages stored" not in warning] == []
    if name != "case_SyntheticUSA":  # its DC links carry power here, and none in runpf
        magnitude = np.abs(grid.voltage)
        loss = (grid.voltage[terminals.bus] * np.conj(terminals.flow @ grid.voltage)).real.sum() * grid.base_mva
        assert (magnitude.min(), magnitude.max()) == pytest.approx((expected["min_vm"], expected["max_vm"]), abs=5e-6)
        assert loss == pytest.approx(expected["loss_mw"], rel=1e-4)


@pytest.mark.parametrize(
    ("alias", "name"),
    [("ieee118", "case118"), ("IEEE30", "case_ieee30"), ("polish2383", "case2383wp"), ("polish2746", "case2746wp")],
)
def test_aliases(alias, name):
    assert catalogue.find_case(alias).stem == name


def test_every_alias_names_a_case():
    assert set(catalogue.aliases().values()) <= set(catalogue.case_files())


@pytest.mark.parametrize("name", ["case14", "case118", "case300"])
def test_borrowed_coordinates_put_neighbours_near_each_other(name):
    grid = load_grid(name, power_flow=False)
    points, links = grid.coordinates.points, grid.links()
    lengths = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    assert lengths.mean() < 0.6 * np.linalg.norm(points[:, None] - points, axis=2).mean()


def test_coordinates_are_not_borrowed_for_another_topology():
    from pmuplace.grid.schematics import borrowed_schematic

    assert borrowed_schematic("case33bw", load_grid("case33bw", power_flow=False))
    assert borrowed_schematic("case39", load_grid("case38si", power_flow=False)) is None
    assert borrowed_schematic("case4gs", load_grid("case4_dist", power_flow=False)) is None


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize("name", ["case16am", "case141", "case16ci", "case70da", "case533mt_lo"])
@pytest.mark.mostly_slow
def test_awkward_cases_are_proven(name, model):
    assert pmuplace.place(name, 2, model=model).status == "optimal"


@pytest.mark.parametrize(
    ("name", "buses", "branches"),
    [
        ("pglib_opf_case2383wp_k.m", 2383, 2896),
        ("pglib_opf_case300_ieee.m", 300, 411),
        ("case_ACTIVSg200.m", 200, 245),
        ("case59.m", 59, 138),
        ("case533mt_hi.m", 533, 532),
        ("case141.m", 141, 140),
        ("case16ci.m", 16, 13),
    ],
)
@pytest.mark.mostly_slow
def test_public_files_have_their_listed_size(shared, name, buses, branches):
    grid = load_grid(shared / "grids" / name)
    assert (grid.bus_count, grid.branch_count) == (buses, branches)
