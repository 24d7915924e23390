"""Border points and dummy buses, against the same grid with them as plain buses."""

import numpy as np
import pytest
from samples import injections_mva
from written import UCTE, as_raw, random_grid

import pmuplace
from pmuplace.grid.loading import load_grid
from pmuplace.planning.commands.inspect import inspect
from pmuplace.planning.model.loading import load_study
from pmuplace.sensing.terminals import ac_terminals


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("version", [30, 33, 36])
def test_a_dummy_bus_is_eliminated_exactly_and_the_line_is_one_circuit(tmp_path, version):
    grid = random_grid(1)
    near, dummy, far = (list(grid.kv)[place] for place in (1, 2, 3))
    grid.branches[5].z = 0.05j
    sections = as_raw(grid, version).split("0 / the end of a section\n")
    place = {30: 11, 33: 11, 36: 15}[version]
    plain = load_grid(saved(tmp_path, "a.raw", "0\n".join(sections)))
    sections[place] = f"{near}, {far}, '&1', {'1, ' * (version > 30)}{dummy}\n"
    ours = load_grid(saved(tmp_path, "b.raw", "0\n".join(sections)))
    kept = plain.numbers != dummy
    assert (ours.numbers.tolist(), inspect(ours).bus_count) == (plain.numbers[kept].tolist(), plain.bus_count)
    assert ours.voltage == pytest.approx(plain.voltage[kept])
    assert injections_mva(ours) == pytest.approx(injections_mva(plain)[kept], abs=1e-6)
    site = pmuplace.evaluate(tmp_path / "b.raw", [near], time_limit=0).sites[0]
    assert far in site.wired_to
    assert far in [channel.to_bus for channel in site.wiring]
    rows = f"type,bus,to_bus\np,{near},{far}\nq,{near},{dummy}\np,{dummy},{far}\nv,{dummy},\n"
    study = load_study(ours, scada=saved(tmp_path, "m.csv", rows))
    assert [study.case.measurements.readings.describe(one)[0] for one in study.case.measurements.scada.readings] == [
        "p_flow",
        "q_flow",
    ]


def with_border(*nodes, lines):
    text = UCTE.replace(
        "##L\n",
        "##ZXX\n" + "".join(f"{code:22}0 0        {mw:7.2f} 5.00000 0.00000 0.00000\n" for code, mw in nodes) + "##L\n",
    )
    return text.replace("##T\n", "".join(f"{a} {b} 1 0 1.0000 10.000 50.00000   1000\n" for a, b in lines) + "##T\n")


@pytest.mark.parametrize("lines", [[("FBBBBB11", "XBORDE11")], [("FBBBBB11", "XBORDE11"), ("XBORDE11", "FCCCCC11")]])
def test_what_an_x_node_draws_still_flows(tmp_path, lines):
    text = with_border(("XBORDE11", 80), lines=lines)
    ours, plain = (load_grid(saved(tmp_path, "g.uct", form)) for form in (text, text.replace("XBORDE", "FBORDE")))
    assert (ours.bus_count, ours.point_count, plain.bus_count) == (7, 1, 8)
    assert ours.voltage == pytest.approx(plain.voltage[:-1])
    drawn = (injections_mva(ours) - injections_mva(plain)[:-1]).sum().real
    assert drawn == pytest.approx(-80 * (len(lines) == 1), abs=0.1)
    assert np.isfinite(ac_terminals(ours).flow.data).all()
    assert inspect(ours).stored_voltage_difference_pu is None


def test_a_ucte_file_needs_no_transformers(tmp_path):
    grid = load_grid(saved(tmp_path, "g.uct", UCTE[: UCTE.index("##T")]))
    assert ("FAAAAA11" in grid.names, "no ##T block" in str(grid.notes)) == (True, True)
