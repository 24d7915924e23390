"""An area, a reference bus, the realistic preset and the table of flows: what they mean, and what they refuse."""

import json
import shlex

import numpy as np
import pytest
from company import Company
from samples import station_net

import pmuplace
from pmuplace import Device, InputError, Rules, Sigmas
from pmuplace.planning.model.balanced_case import measurements_of
from pmuplace.planning.model.loading import load_study

AREA_3 = {15, 16, 19, 20, 21, 22, 23, 24, 28, 29, 33, 34, 35, 36, 38}


def json_of(run, *words):
    status, printed, errors = run(shlex.join([*map(str, words), "--json", "-"]))
    assert not status, errors
    return json.loads(printed)


def test_an_area_is_its_exclusions_weights_and_reference_in_one(tmp_path):
    rows = (f"{bus},{'' if bus in AREA_3 else 'excluded'},{int(bus in AREA_3)}\n" for bus in range(1, 40))
    (table := tmp_path / "sites.csv").write_text("".join(["bus,status,weight\n", *rows]))
    short = pmuplace.place("case39", 3, area=3, aim="worst")
    long = pmuplace.place("case39", 3, reference_bus=16, aim="worst", rules=Rules(sites=table))
    assert set(short.network.area_buses) == AREA_3
    assert (short.assumptions.reference_buses, short.candidate_count) == ((16,), len(AREA_3))
    assert short.aim.value == pytest.approx(long.aim.value, rel=1e-3)
    assert short.after.angle_std_deg.worst == short.watched.worst < long.after.angle_std_deg.worst


def test_rules_and_observability_keep_to_the_area():
    seen = pmuplace.observe("case39", area=["3"], survive="line")
    assert set(seen.buses) <= AREA_3
    assert (seen.observed_bus_count, seen.status) == (len(AREA_3), "optimal")
    mandated = pmuplace.place("case39", 8, area="3", rules=Rules(require_generation=600, require_ties=True))
    assert {site.bus for site in mandated.sites if "require_generation" in site.required_by} == {33, 35, 38}
    assert {15, 16, 28, 29} <= set(mandated.buses)
    assert len(pmuplace.place("case39", 2, area=[2, 3], rules=Rules(area_min={"*": 1})).buses) == 2
    with pytest.raises(InputError, match=r"required buses \(2\).*the area 3"):
        pmuplace.place("case39", 3, area=3, rules=Rules(require=[2]))
    assert pmuplace.evaluate("case39", [2, 16], area=3).broken_rules == ("the area 3",)


def test_the_site_tables_areas_count_and_a_comma_need_not_be_typed(tmp_path, run):
    (tmp_path / "sites.csv").write_text('bus,area\n4,"North, East"\n5,"North, East"\n9,south\n14,west\n')
    found = json_of(
        run, "place", "case14", "--budget", 3, "--sites", "sites.csv", "--area", "north east", "--area", "south"
    )
    assert found["buses"] == [4, 5, 9]


def test_the_power_flow_keeps_its_slack():
    own, moved = (
        pmuplace.evaluate("case14", [4], model="dc", sigmas=Sigmas(scada_share=0.05), reference_bus=bus, time_limit=0)
        for bus in (None, 9)
    )
    assert moved.before.flow_std_mw.by_branch == pytest.approx(own.before.flow_std_mw.by_branch)
    assert (moved.before.angle_std_deg.by_bus[8], own.before.angle_std_deg.by_bus[0]) == (0, 0)
    assert moved.before.angle_std_deg.by_bus[0] == pytest.approx(own.before.angle_std_deg.by_bus[8])


def test_a_distant_reference_is_named_only_where_it_is_the_cause():
    given = {"area": 3, "reference_bus": 31, "device": Device(reference="free")}
    with pytest.raises(InputError, match=r"angles count from bus 31.*With --reference-bus 16, the targets can be met"):
        pmuplace.meet("case39", 0.01, **given)
    assert pmuplace.meet("case39", 0.01, **given | {"reference_bus": 16}).status == "optimal"
    with pytest.raises(InputError, match="Ease the targets"):
        pmuplace.meet("case39", 1e-4, **given)


def test_realistic_stands_for_four_options_and_one_that_is_given_wins(run):
    def answer(*options):
        found = json_of(run, "evaluate", "case14", "--at", "2,9", "--time-limit", 0, *options)
        return found["gain"], found["after"]

    four = {"--pmu-tve": 1, "--sigma-scada-share": 0.01, "--reference": "free", "--sigma-impedance": 0.01}
    changes = [{}, {"--reference": "slack"}, {"--sigma-impedance": 0}, {"--pmu-tve": 2}, {"--sigma-scada-share": 0}]
    gains = set()
    for change in changes:
        short = answer("--realistic", *sum(change.items(), ()))
        assert short == answer(*sum((four | change).items(), ()))
        gains.add(short[0])
    assert len(gains) == len(changes)
    own = pmuplace.place("case14", 1, realistic=True, device=Device(channels=2), sigmas=Sigmas(pmu_angle=0.5))
    assert (own.assumptions.device.reference, own.assumptions.device.channels) == ("free", 2)
    assert (own.assumptions.sigmas.pmu_angle, own.assumptions.sigmas.impedance) == (0.5, 0.01)


def test_a_study_file_keeps_the_new_options(tmp_path, run):
    (tmp_path / "flows.csv").write_text("from_bus,to_bus\n15,16\n")
    options = ["--area", 3, "--realistic", "--reference", "slack", "--reference-bus", 19, "--quantity", "flow"]
    options += ["--flows", "flows.csv", "--flow-std", 1.5, "--bad-data", 9, "--save-study", "study.toml"]
    first = json_of(run, "meet", "case39", *options)
    again = json_of(run, "run", "study.toml")
    assert (again["assumptions"], again["count"]) == (first["assumptions"], first["count"])
    assert again["bad_data"]["target"] == 9
    (tmp_path / "typed.toml").write_text('format_version = 1\ncommand = "observe"\ncase = "case39"\narea = 3\n')
    assert set((json_of(run, "run", "typed.toml"))["network"]["area_buses"]) == AREA_3


@pytest.mark.parametrize(
    ("case", "keywords", "message"),
    [
        ("case39", {"area": "7"}, "There is no area '7'. The areas are: 1, 2, 3."),
        ("case39", {"area": ""}, "name of an area is empty"),
        ("case14", {"reference_bus": 15}, "reference bus 15 is not an energised bus"),
        ("case14", {"quantity": "current"}, "no quantity named 'current'"),
        ("case14", {"quantity": "loading"}, "No branch of case14 has a rating"),
        ("case14", {"loading_std": 2}, "No branch of case14 has a rating"),
        ("case14", {"quantity": "magnitude", "model": "dc"}, "no --quantity magnitude"),
        ("case14", {"bad_data": 3}, "must be above 3"),
        ("case14", {"bad_data": 5, "scada": "none"}, "there are none"),
        ("case14", {"bad_data": 3.0001}, r"meter at bus \d+.* σ at best, for 3.01 σ.*Raise --bad-data"),
        ("case14", {"flow_std": 1e-4}, r"branch \d+ to \d+ \(.* MW at best, for 0.0001 MW"),
        ("case14", {"flow_std": -1}, "target for flows must be"),
    ],
)
def test_refusals(case, keywords, message):
    with pytest.raises(InputError, match=message):
        pmuplace.place(case, 2, **keywords)


def test_what_does_not_go_together_is_refused_by_name():
    with pytest.raises(InputError, match="does not go with --quantity flow"):
        pmuplace.compare("case14", [1, 2], target_angle_std=0.1, quantity="flow")
    with pytest.raises(InputError, match="does not take --area"):
        pmuplace.split("case39", [15, 16], area=3)
    with pytest.raises(InputError, match="3 is 3%"):
        Sigmas(impedance=3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,4,,,,", "no branch between buses 1 and 4"),
        ("1,9,,,,", "'9' is not a bus"),
        ("1,,,,,", "the to_bus is missing"),
        ("5,6,3,,,", "no circuit '3'. Their circuits are: 1, 2"),
        ("1,2,,,,\n2,1,,,,", "is listed already"),
        ("5,6,,a,,\n5,6,2,a,,", "#2 is listed already"),
        ("1,2,,a,3,\n2,3,,A,4,", "has another flow_std"),
        ("1,2,,,0,", "flow_std must be"),
        ("1,2,,,,-1", "weight must be"),
    ],
)
def test_a_bad_table_of_flows(rows, message, tmp_path):
    (table := tmp_path / "flows.csv").write_text(f"from_bus,to_bus,circuit,interface,flow_std,weight\n{rows}\n")
    with pytest.raises(InputError, match=rf"flows.csv.*{message}"):
        pmuplace.place(Company(tmp_path, 0).case, 1, flows=table)


def test_an_interface_is_one_however_its_name_is_typed(tmp_path):
    rows = "from_bus,to_bus,interface\n1,2,Süd\n1,5,su\u0308d.\n6,5,ＳÜＤ\n"
    (table := tmp_path / "flows.csv").write_text(rows, encoding="utf-8")
    (interface,) = pmuplace.evaluate("case14", [], flows=table, time_limit=0).watched.interfaces
    assert (interface.name, len(interface.branches)) == ("Süd", 3)


def test_a_report_leads_with_the_target_that_was_typed(tmp_path):
    (table := tmp_path / "flows.csv").write_text("from_bus,to_bus,flow_std\n15,16,9\n")
    questions = [{}, {"loading_std": 9}, {"loading_std": 9, "quantity": "magnitude"}]
    leading = [pmuplace.place("case39", 0, flows=table, **one).assumptions.leading_quantity for one in questions]
    assert leading == ["flow", "loading", "magnitude"]


def test_the_warning_of_unobservable_buses_lists_those_of_the_area():
    found = pmuplace.place("case39", 0, area=3, scada="none")
    assert "39 of the buses unobservable, 15 of them in the area: 15, 16, 19" in found.warnings[0]


def test_unrated_branches_are_counted_only_where_loadings_are_asked_for(tmp_path):
    case = Company(tmp_path, 0).case
    assert not pmuplace.place(case, 1).warnings
    assert "without a rating have no loading: 1 (branch" in pmuplace.place(case, 1, quantity="loading").warnings[0]


def test_flows_that_only_the_prior_holds_are_unobservable(tmp_path):
    (table := tmp_path / "meters.csv").write_text("type,bus,to_bus\np,1,2\np,2,3\np,12,13\n")
    found = pmuplace.evaluate("case14", [4], model="dc", scada=table, time_limit=0)
    names = list(zip(found.network.branches.from_bus, found.network.branches.to_bus, strict=True))
    known = [
        set(names) - {names[place] for place in one.flow_std_mw.unobservable_branches}
        for one in (found.before, found.after)
    ]
    assert known == [{(1, 2), (2, 3), (12, 13)}, {(1, 2), (2, 3), (12, 13), (2, 4), (3, 4)}]
    assert len(found.bad_data.before.critical_meters) == 3
    assert found.bad_data.after.least_caught_sigmas is None


def test_a_plain_question_finds_critical_meters_wherever_there_are_any():
    assert pmuplace.place("case14", 1).bad_data is None
    assert not pmuplace.evaluate("case14", [], time_limit=0).bad_data.before.critical_meters
    sparse = pmuplace.place("case14", 2, model="dc", scada="flows", sigmas=Sigmas(scada_flow=0.01))
    assert sparse.bad_data.before.least_caught_sigmas == pytest.approx(3 * 2**0.5)


def test_line_errors_pass_through_star_points_and_open_ends():
    """Against the grid with one impedance changed, at the same bus voltages."""
    study = load_study(station_net(), sigmas=Sigmas(impedance=0.02))
    grid, readings = study.grid, measurements_of(study.case).readings
    assert grid.node_count > grid.bus_count
    series, count = grid.branches.series_admittance(), len(grid.branches)

    def currents(branch, error):
        ports = grid.branches.admittance.copy()
        ports[branch] += series[branch] * (1 / (1 + error) - 1)
        network = np.diag(grid.shunts)
        for ends, port in zip(grid.branches.ends, ports, strict=True):
            network[np.ix_(ends, ends)] += port
        buses = grid.bus_count
        hidden = np.linalg.solve(network[buses:, buses:], -network[buses:, :buses] @ grid.voltage)
        flows = np.einsum("bij,bj->bi", ports, np.append(grid.voltage, hidden)[grid.branches.ends])
        return flows[grid.branches.ends < buses]

    slopes = np.array([(currents(branch, 1e-5) - currents(branch, -1e-5)) / 2e-5 for branch in range(count)]).T
    real, imaginary = (study.case.rows_of(f"current_{part}").toarray()[:, -count:] for part in ("real", "imaginary"))
    assert real + 1j * imaginary == pytest.approx(slopes, abs=1e-6)
    rng = np.random.default_rng(0)
    states, step = 0.01 * rng.normal(size=(2, readings.jacobian.shape[1], 1))
    weights = rng.normal(size=(readings.jacobian.shape[0], 1))
    change = (weights * (readings.values(states + 1e-5 * step) - readings.values(states - 1e-5 * step))).sum() / 2e-5
    assert (readings.slopes(states, weights) * step).sum() == pytest.approx(change, rel=1e-5)
