"""The meters after a plan, read back, give the plan's errors."""

import csv
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandapower as pp
import pytest
from samples import CASE, HOSTILE_NAMES, station_net, write_case
from written import as_raw, random_grid

import pmuplace
from pmuplace import Device, InputError, Rules, Sigmas
from pmuplace.report.saving import ReportWarning

METERS = "type,bus,to_bus,circuit,sigma,name\n" + "\n".join(
    [
        *(f"{kind},{bus},,,," for bus in (40, 7, 901, 12, 13) for kind in "pqv"),
        "p,40,7,2,0.5,=RTU",
        "p,40,7,2,0.7,second",
        "q,12,13,,1,",
        "q,12,13,,1,",
        "i,901,7,,0.004,",
        "ia,901,7,,0.3,",
        "va,12,,,0.5,",
        "i_phasor,12,40,,0.4,",
    ]
)
# The plan's options; and those of the next study, where the remark's are not all.
OPTIONS = [
    ("", ""),
    ("--realistic", "--realistic"),
    ("--realistic", ""),
    ("--scada injections --existing 13", ""),
    ("--scada flows --pmu-tve 0.5 --sigma-pmu-angle 0.02", ""),
    ("--scada meters.csv", ""),
    ("--scada meters.csv --sigma-scada-share 0.05", "--sigma-scada-share 0.05"),
    ("--scada meters.csv --model dc --sigma-scada-share 0.05", "--model dc --sigma-scada-share 0.05"),
    ("--model dc --reference free --existing 40", ""),
    ("--sites sites.csv --pmu-tve 1", ""),
    ("--channels 1", ""),
    ("--channels 1 --wiring best", ""),
    ("--zero-injection --sites sites.csv --sigma-zero-injection 0.003", ""),
    ("--area North --sites sites.csv", ""),
    ("--reference-bus 12 --operating-point limits --sigma-impedance 0.02", ""),
]


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def errors(accuracy):
    spreads = [spread for spread in vars(accuracy).values() if spread]
    return [one for s in spreads for one in getattr(s, "by_bus", None) or s.by_branch if one is not None]


def planned(run, line):
    status, _, error = run(f"{line} --json plan.json --save-meters after.csv")
    assert status == 0, error
    return pmuplace.read_result("plan.json")


def read_back(run, case, options=""):
    """With the options that the table asks for."""
    asked = rows_of("after.csv")[0].get("remark", "").partition("read it with")[2]
    status, _, error = run(f"place {case} --budget 0 --scada after.csv {options or asked} --json next.json")
    assert status == 0, error
    assert "after.csv" not in error
    return pmuplace.read_result("next.json")


@pytest.mark.parametrize(("options", "again"), OPTIONS)
@pytest.mark.mostly_slow
def test_the_table_gives_the_plans_errors(run, options, again):
    Path("meters.csv").write_text(METERS)
    Path("sites.csv").write_text("bus,tve,area,zero_injection\n7,0.2,North,\n901,3,North,\n12,,North,\n13,,South,yes\n")
    plan = planned(run, f"place sample.m --budget 2 {options}")
    assert errors(read_back(run, "sample.m", again).before) == pytest.approx(errors(plan.after), rel=1e-8)
    with warnings.catch_warnings(action="ignore", category=ReportWarning):
        assert pmuplace.write_meters(plan, "again.csv").read_bytes() == Path("after.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--realistic --zero-injection", "--channels 1 --wiring best", "--model dc"])
@pytest.mark.parametrize("case", ["net.json", "g.raw", "case14", "case118", "pandapower:example_multivoltage"])
def test_on_switched_buses_three_windings_and_buses_without_a_voltage(run, case, options):
    net = station_net()
    pp.create_load(net, 11, 1)
    pp.create_line(net, 21, pp.create_bus(net, 20), 1, "NA2XS2Y 1x240 RM/25 12/20 kV")
    net.line.loc[net.line.index[-1], "c_nf_per_km"] = 0  # which then carries no current
    pp.to_json(net, "net.json")
    Path("g.raw").write_text(as_raw(random_grid(0, stars=1), 33), encoding="utf-8")
    # With the default sigmas, a low-voltage bus of the example is known worse than by the weak prior.
    own = {"net.json": "--require 11,20,21", "pandapower:example_multivoltage": "--sigma-scada-flow 1e-4"}.get(case, "")
    plan = planned(run, f"place {case} --budget 4 --method greedy {own} {options}")
    assert errors(read_back(run, case).before) == pytest.approx(errors(plan.after), rel=1e-6)


@pytest.mark.parametrize(
    ("line", "pick"),
    [
        ("evaluate sample.m --at 7,13 --existing 12", None),
        ("meet sample.m --angle-std 0.03", None),
        ("observe sample.m", None),
        ("rollout sample.m --stages 1,3", 1),
        ("compare sample.m --budgets 1,2", 1),
        ("compare sample.m --budgets 1,2 --target-angle-std 5", 0),
    ],
)
@pytest.mark.slow
def test_every_planning_command_hands_on(run, line, pick):
    result = planned(run, f"{line} --save-study study.toml")
    plan = result if pick is None else result.placements[pick]
    assert errors(read_back(run, "sample.m").before) == pytest.approx(errors(plan.after), rel=1e-8)
    assert run("run study.toml --save-meters again.csv")[0] == 0
    assert rows_of("again.csv") == rows_of("after.csv")


@pytest.mark.slow
@pytest.mark.parametrize("at", ["2,6,7,9", "4"])
def test_the_weak_prior_makes_the_only_difference(run, at):
    plan = planned(run, f"evaluate case14 --at {at} --scada none")
    after, before = (np.array(one.angle_std_deg.by_bus) for one in (plan.after, read_back(run, "case14").before))
    seen = after < 1
    assert before[seen] == pytest.approx(after[seen], rel=4e-4)
    assert before[~seen] == pytest.approx(after[~seen])


@pytest.mark.slow
def test_a_table_is_handed_on_again_and_serves_every_option(run):
    Path("meters.csv").write_text(METERS)
    planned(run, "evaluate sample.m --at 7 --scada meters.csv --realistic")
    Path("after.csv").rename("first.csv")
    plan = planned(run, "evaluate sample.m --at 7 --scada first.csv --realistic --pmu-tve 2 --simulate 5")
    assert errors(read_back(run, "sample.m").before) == pytest.approx(errors(plan.after), rel=1e-8)
    assert {"'=RTU", "second", "New PMU 7", "New PMU 7 (2)"} <= {row["name"] for row in rows_of("after.csv")}
    assert run("meet sample.m --angle-std 1 --survive line --scada after.csv")[0] == 0
    assert run("evaluate sample.m --at 13 --scada after.csv --report r.html")[0] == 0
    assert run("inspect sample.m --scada after.csv")[0] == 0
    assert "va: 7. If that is one device" in run("place sample.m --budget 1 --scada after.csv --existing 7")[2]


@pytest.mark.slow
def test_what_the_model_passes_over_is_still_a_meter(run):
    """The angle of the reference, and an injection that is taken as zero."""
    planned(run, "evaluate case14 --at 1,4 --zero-injection")
    direct = pmuplace.evaluate("case14", [1, 4], reference_bus=9, time_limit=0)
    assert errors(read_back(run, "case14", "--reference-bus 9").before) == pytest.approx(errors(direct.after))


@pytest.mark.slow
def test_a_default_current_sigma_needs_no_voltage(run):
    Path("meters.csv").write_text(
        "\n".join(["type,bus,to_bus", "i,1,2", *(f"{k},{b}," for k in "pqv" for b in range(1, 15))])
    )
    plan = planned(run, "place case14 --budget 1 --scada meters.csv --sigma-scada-flow 0.001")
    assert errors(read_back(run, "case14").before) == pytest.approx(errors(plan.after), rel=1e-8)


def test_names_stay_text(run):
    names = "mpc.bus_name = {" + "".join(f"'{name}';" for name in HOSTILE_NAMES) + "};"
    write_case(Path(), CASE[: CASE.index("mpc.bus_name")] + names)
    plan = planned(run, "place sample.m --budget 1 --model dc")
    assert not any(re.search(r"(^|;)=|\x1b", row["note"]) for row in rows_of("after.csv"))
    with pytest.warns(ReportWarning, match="read it with --model dc"):
        pmuplace.write_meters(plan, "after.xlsx")
    cells = [cell for row in openpyxl.load_workbook("after.xlsx").active for cell in row if cell.value == "=1+1;=2"]
    assert {cell.data_type for cell in cells} == {"s"}
    again = pmuplace.place("sample.m", 0, model="dc", scada="after.xlsx")
    assert errors(again.before) == pytest.approx(errors(plan.after), rel=1e-8)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("place missing.m --budget 1 --save-meters out.pdf", "must end in .csv or .xlsx"),
        ("place missing.m --budget 1 --save-meters no/out.csv", "does not exist"),
        ("place missing.m --budget 1 --scada m.csv --save-meters ./m.csv", "is an input"),
        ("place missing.m --budget 1 --report out.csv --save-meters out.csv", "another output"),
        ("run modes.toml --save-meters out.csv", "takes no --save-meters"),
        ("place sample.m --budget 0 --model dc --scada none --save-meters out.csv", "no meter to hand on"),
        ("place sample.m --budget 1 --model dc --scada phasor.csv", "line 2: .* needs its sigma"),
    ],
)
def test_refusals(run, line, cause):
    Path("modes.toml").write_text('format_version = 1\ncommand = "modes"\ncase = "sample.m"\nbudget = 1\ntop = 1\n')
    Path("phasor.csv").write_text("type,bus,to_bus\ni_phasor,12,13\n")
    status, _, error = run(line)
    assert status != 0
    assert re.search(cause, error)
    assert not Path("out.csv").exists()


def test_inputs_that_have_changed_are_refused(run):
    Path("meters.csv").write_text(METERS)
    Path("sites.csv").write_text("bus,tve\n7,1\n")
    plan = pmuplace.place("sample.m", 1, model="dc", scada="meters.csv", rules=Rules(sites="sites.csv"))
    for path in map(Path, ("sample.m", "meters.csv", "sites.csv")):
        content = path.read_bytes()
        path.write_bytes(content + b"\n")
        with pytest.raises(InputError, match=f"{path} is not what the plan was made with"):
            pmuplace.write_meters(plan, "out.csv")
        path.write_bytes(content)
    with pytest.raises(InputError, match="it is an input"):
        pmuplace.write_meters(plan, "meters.csv")
    with pytest.raises(InputError, match="does not give the errors"):
        pmuplace.write_meters(replace(plan, sites=()), "out.csv")
    with pytest.raises(InputError, match="not from a dict"):
        pmuplace.write_meters({}, "out.csv")
    assert not Path("out.csv").exists()
    Path("sample.m").rename("moved.m")
    with pytest.warns(ReportWarning):
        assert pmuplace.write_meters(plan, "out.csv", case="moved.m").exists()


@pytest.mark.slow
def test_a_net_in_memory_must_be_passed(tmp_path):
    net = station_net()
    settings = {"sigmas": Sigmas(scada_share=0.02), "device": Device(pmu_tve=1)}
    plan = pmuplace.place(net, 2, **settings)
    with pytest.raises(InputError, match="Pass that net as case"):
        pmuplace.write_meters(plan, tmp_path / "after.csv")
    again = pmuplace.place(net, 0, scada=pmuplace.write_meters(plan, tmp_path / "after.csv", case=net), **settings)
    assert errors(again.before) == pytest.approx(errors(plan.after), rel=1e-6)
