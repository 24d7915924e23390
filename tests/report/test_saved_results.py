import json
import random
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import pmuplace
from pmuplace.report.presenters import presenter_of
from pmuplace.report.saving import REPORT_SUFFIXES
from pmuplace.report.terminal import result_text


def test_a_result_comes_back_whole(any_result, tmp_path):
    pmuplace.write_json(any_result, tmp_path / "r.json")
    assert pmuplace.read_result(tmp_path / "r.json") == any_result


@pytest.mark.slow
def test_report_draws_the_same_files_without_the_grid(run):
    Path("s.csv").write_text("bus,lon,lat\n40,1,1\n7,2,1\n901,2,2\n12,1,2\n13,0,3\n")
    first, again = (" ".join(f"--report {name}{suffix}" for suffix in REPORT_SUFFIXES) for name in "ab")
    status, summary, _ = run(f"compare sample.m --budgets 1,2 --sites s.csv --json r.json {first}")
    for used in ("sample.m", "s.csv"):
        Path(used).unlink()
    assert (status, summary) == run(f"report r.json {again}")[:2]
    assert status == 0
    for suffix in set(REPORT_SUFFIXES) - {".pdf", ".xlsx"}:  # these two hold the time of writing
        assert Path(f"a{suffix}").read_bytes() == Path(f"b{suffix}").read_bytes()


@pytest.mark.parametrize(
    "line",
    [
        "place sample.m --budget 2 --existing 7 --exclude 13 --require 12 --channels 1 --zero-injection --seed 3",
        "place sample.m --cost-limit 2.5 --default-cost 1 --sigma-pmu-angle 1e-05 --min-kv 100 --observable --gap 0.5",
        "place sample.m --budget 2 --model dc --method sampling --draws 7 --derandomise --reference free --workers 1",
        "compare sample.m --budgets 1:3 --target-angle-std 0.1 --area-max 3 --area-min 1=1 --time-limit 30",
        "compare sample.m --budgets 3 --cost-limits 1,2.5 --default-cost 1 --method outer --cuts gradient",
        "rollout sample.m --stages 1,3 --probing",
        "evaluate sample.m --at 7,13 --simulate 5",
        "observe sample.m --survive line --time-limit 9",
        "modes sample.m --budget 3 --top 2 --require 12 --bound fact",
        "meters sample.m --budget 6 --max-per-point 2 --sigma-scada-flow 0.01",
        "split sample.m --at 7,12,13 --existing 7,901 --model dc",
        "place sample.m --budget 2 --realistic --reference slack --sigma-impedance 0 --sigma-pmu-angle 0.02",
        "place case30 --budget 2 --realistic --area 2 --area 3 --reference-bus 12 --quantity loading --aim mean",
        "place sample.m --budget 3 --sigma-impedance 0.03 --flow-std 50 --bad-data 20",
        "meet case30 --scada injections --area 3 --bad-data 8 --loading-std 5",
        "observe case30 --area 2 --realistic --pmu-tve 2 --quantity magnitude",
    ],
)
@pytest.mark.mostly_slow
def test_the_printed_command_repeats_the_study(run, line):
    def timeless(path):
        return json.loads(Path(path).read_text(), object_hook=lambda fields: fields | {"seconds": 0})

    assert run(f"{line} --json a.json")[0] == 0
    assert (
        run(
            presenter_of(pmuplace.read_result("a.json")).repeat().commands()[0][1].removeprefix("pmuplace")
            + " --json b.json"
        )[0]
        == 0
    )
    assert timeless("a.json") == timeless("b.json")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize("width", [20, 33, 92])
def test_a_shell_reads_the_wrapped_command_as_it_was_meant(hostile, width):
    repeat = presenter_of(hostile).repeat()
    command = repeat.commands(width)[0][1]
    assert max(map(len, command.splitlines())) <= width
    echoed = subprocess.run(["sh", "-c", f"printf '%s\\n' {command}"], capture_output=True, text=True, check=True)
    assert echoed.stdout.splitlines() == repeat.arguments == shlex.split(repeat.commands()[0][1])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 2', "format version 2"),
        ('"command": "place"', '"command": "inspect"', "result of 'inspect'"),
        ('"command": "place",', "", "not a result of pmuplace"),
        ('"gain":', '"gain": NaN, "x":', "NaN is no usable number"),
        ('"status": "optimal"', '"status": "perfect"', "damaged: status"),
        ('"numbers": [1, ', '"numbers": [', "does not have 13 entries"),
        ('"links": [[1, 2]', '"links": [[1, 99]', "bus 99 is not in the network"),
        ("\n}", "", "not a whole JSON file"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(results, tmp_path, old, new, cause):
    pmuplace.write_json(results["place"], path := tmp_path / "r.json")
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(pmuplace.InputError, match=cause):
        pmuplace.read_result(path)


@pytest.mark.mostly_slow
def test_a_changed_file_is_drawn_or_refused(any_result, tmp_path):
    draw_or_refuse_changes(any_result, tmp_path)


@pytest.mark.slow
def test_so_is_one_in_a_companys_terms(term, tmp_path):
    draw_or_refuse_changes(term, tmp_path)


def draw_or_refuse_changes(result, tmp_path):
    rng, refused = random.Random(0), 0
    for _ in range(25):
        node = content = json.loads(json.dumps(result.to_dict()))
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (node[key] and isinstance(node[key], dict | list)) or rng.random() < 0.2:
                break
            node = node[key]
        node[key] = rng.choice([None, -1, 0, 1e30, "<x>", [], {}, [[]]])
        (tmp_path / "r.json").write_text(json.dumps(content))
        try:
            changed = pmuplace.read_result(tmp_path / "r.json")
        except pmuplace.InputError:
            refused += 1
        else:
            pmuplace.write_report(changed, tmp_path / "r.html")
            assert result_text(changed)
    assert refused > 10


@pytest.mark.parametrize(
    ("name", "path", "value", "cause"),
    [
        ("loading", "network.branches.circuit", [], "a list by branch does not have 41 entries"),
        ("loading", "network.branches", None, "a list by branch does not have 0 entries"),
        ("loading", "network.branches.to_bus.3", 99, "bus 99 is not in the network"),
        ("loading", "network.branches.rating_mva.0", -5, "a rating is not positive"),
        ("loading", "after.flow_std_mw.by_branch", [1], "a list by branch does not have 41 entries"),
        ("loading", "after.flow_std_mw.by_branch.2", -1, "a branch's standard deviation is negative"),
        ("loading", "after.flow_std_mw.by_branch.2", None, "do not have a flow for the same branches"),
        ("loading", "after.flow_std_mw.unobservable_branches", [41], "an unobservable branch is not in the network"),
        ("loading", "after.loading_std_percent", None, "do not have the same quantities"),
        ("loading", "sites.0.reason.helps.0.error", -1, r"a figure in the reason for bus \d+ is negative"),
        ("loading", "sites.0.reason.substitute.buses", [], "has no bus"),
        ("loading", "sites.0.reason.substitute.buses", [99], "bus 99 is not in the network"),
        ("interface", "sites.0.reason.needed_count", 0, "counts fewer targets or meters than it names"),
        ("interface", "watched.interfaces", [], "do not have the same interfaces"),
        ("interface", "watched.interfaces.0.flow_std_mw", -1, "an interface's standard deviation or target"),
        ("interface", "watched.quantities", {}, "do not watch the same quantities"),
        ("flows", "network.branches.watched.flow", [-1], "a watched branch is not in the network"),
        ("flows", "best.after.flow_std_mw", None, "do not have the same quantities"),
        ("area", "network.area_buses", [], "area_buses is empty"),
        ("area", "network.area_buses", None, "area_buses does not fit the area"),
        ("area", "network.area_buses.0", 99, "bus 99 is not in the network"),
        ("bad data", "assumptions.leading_quantity", "loading", "it is about loadings, and has none"),
        ("bad data", "bad_data.meter_count", 0, "bad_data has fewer meters"),
        ("bad data", "bad_data.after.least_caught_sigmas", -3, "an error in bad_data is not positive"),
        ("bad data", "bad_data.after.weakest_meter.bus", 99, "bus 99 is not in the network"),
    ],
)
@pytest.mark.mostly_slow
def test_damage_to_branches_areas_and_reasons_is_named(terms, tmp_path, name, path, value, cause):
    node = content = json.loads(json.dumps(terms[name].to_dict()))
    *way, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in way:
        node = node[key]
    node[last] = value
    (tmp_path / "r.json").write_text(json.dumps(content))
    with pytest.raises(pmuplace.InputError, match=f"damaged: .*{cause}"):
        pmuplace.read_result(tmp_path / "r.json")
