"""Errors that grow with the reading. Their rows are checked by finite differences in test_installations.py."""

import math
from pathlib import Path

import numpy as np
import openpyxl
import pandapower as pp
import pytest
from written import BASE, as_matpower, as_net, random_grid

import pmuplace
from pmuplace import Device, InputError, Rules, Sigmas
from pmuplace.planning.model.loading import load_study
from pmuplace.report.presenters import presenter_of


@pytest.mark.parametrize("as_file", [True, False])
@pytest.mark.slow
def test_the_dc_share_is_of_pandapowers_linear_power_flow(tmp_path, as_file):
    grid = random_grid(0)
    grid.branches = [branch for branch in grid.branches if branch.z and not branch.tap] + [
        type(branch)(**vars(branch) | {"z": 1j * branch.z.imag}) for branch in grid.branches if branch.tap
    ]
    (tmp_path / "g.m").write_text(as_matpower(grid))
    pp.rundcpp(net := as_net(grid))
    study = load_study(tmp_path / "g.m" if as_file else net, "dc", Sigmas(scada_share=0.1))
    further = np.sqrt(
        np.maximum(
            (study.case.measurements.scada.sigmas * BASE) ** 2 - (0.02 * study.case.basis.power_unit_mva) ** 2, 0
        )
    )
    injections, flows = np.split(10 * further, [study.grid.bus_count])
    expected = [*net.res_line.p_from_mw[net.line.in_service], *net.res_trafo.p_hv_mw]
    assert np.sort(flows) == pytest.approx(np.sort(np.abs(np.repeat(expected, 2))), abs=1e-4)
    shunts = net.res_shunt.p_mw.groupby(net.shunt.bus).sum().reindex(study.grid.numbers, fill_value=0)
    assert injections == pytest.approx(abs(net.res_bus.p_mw[study.grid.numbers] - shunts).to_numpy(), abs=1e-4)


def test_a_given_sigma_wins_even_at_its_default_and_is_repeated(run):
    Path("sites.csv").write_text("bus,tve\n7,3\n")
    for source in ("--pmu-tve 3", "--sites sites.csv"):
        line = f"evaluate sample.m --at 7 {source} --sigma-pmu-angle 0.02"
        assert run(f"{line} --json r.json")[0] == 0
        result = pmuplace.read_result("r.json")
        spelled_out = Sigmas(pmu_magnitude=0.01, pmu_current_share=0.01)
        assert result.gain == pytest.approx(pmuplace.evaluate("sample.m", [7], sigmas=spelled_out).gain)
        assert presenter_of(result).repeat().arguments == ["pmuplace", *line.split()]
    given = pmuplace.evaluate("sample.m", [7], sigmas=Sigmas(pmu_angle=0.02), device=Device(pmu_tve=3))
    implied = pmuplace.evaluate("sample.m", [7], device=Device(pmu_tve=3))
    assert given.gain == pytest.approx(result.gain)
    assert implied.assumptions.sigmas.pmu_angle == pytest.approx(math.degrees(0.01))
    assert implied.gain < given.gain - 0.1


@pytest.mark.parametrize(
    ("value", "shown"), [(0.5, "General"), (0.005, "0.0%"), (0.5, '0.0"%"'), ("0,5 %", "General"), ("0.5%", "@")]
)
def test_a_tve_is_in_percent_however_a_spreadsheet_holds_it(tmp_path, value, shown):
    book = openpyxl.Workbook()
    for row in (["Bus", "TVE (%)"], [4, value]):
        book.active.append(row)
    book.active["B2"].number_format = shown
    book.save(tmp_path / "sites.xlsx")
    assert load_study("case14", "dc", rules=Rules(sites=tmp_path / "sites.xlsx")).siting.tve[3] == 0.5


def test_designed_meters_state_their_own_sigma():
    plan = pmuplace.meters("case9", 9, sigmas=Sigmas(scada_share=0.02), method="local")
    loads = {1: 67, 2: 163, 3: 85, 5: 90, 7: 100, 9: 125}
    injections = [point for point in plan.meters if point.kind == "injection"]
    assert injections
    assert [p.sigma_mw for p in injections] == pytest.approx(
        [math.hypot(2, 0.02 * loads.get(p.bus, 0)) for p in injections]
    )


@pytest.mark.parametrize("value", [-1, 101, float("nan"), "1"])
def test_bad_shares_and_vector_errors_are_refused(value):
    for settings, field, words in ((Sigmas, "scada_share", "SCADA share"), (Device, "pmu_tve", "total vector error")):
        with pytest.raises(InputError, match=words):
            settings(**{field: value})
