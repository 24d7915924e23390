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
    rng, refused = random.Random(0), 0
    for _ in range(25):
        node = content = json.loads(json.dumps(any_result.to_dict()))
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
