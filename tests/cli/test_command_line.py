import itertools
import json
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from samples import CASE, MATRIX

import pmuplace
from pmuplace.files import writing

ROOT = Path(__file__).parents[2]


def result_of(run, line):
    status, out, _ = run(f"{line} --json -")
    assert status == 0
    return json.loads(out)


def test_the_main_job(run):
    status, out, _ = run("place case118 --budget 10 --report plan.pdf --report map.png --json plan.json")
    result = json.loads(Path("plan.json").read_text())
    assert status == 0
    assert (result["format_version"], result["status"], len(result["buses"])) == (1, "optimal", 10)
    assert 0 <= result["gap"] == result["upper_bound"] - result["gain"] <= 1e-3
    assert result["after"]["angle_std_deg"]["mean"] < result["before"]["angle_std_deg"]["mean"]
    assert re.search(r"49  Philo", out)
    for phrase in ("proven optimal", f"{result['gain']:.4f}", "degrees", "(pu)", "reference bus 69"):
        assert phrase in out
    assert Path("plan.pdf").read_bytes().startswith(b"%PDF")
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_python_and_the_command_line_agree(run):
    expected = json.loads(json.dumps(pmuplace.place("sample.m", 2, model="dc").to_dict()))
    assert result_of(run, "place sample.m --budget 2 --model dc") | {"seconds": 0} == expected | {"seconds": 0}


@pytest.mark.parametrize("field", [field.name for field in fields(pmuplace.Sigmas)])
@pytest.mark.mostly_slow
def test_every_sigma_has_an_option(run, field):
    result = result_of(run, f"place case9 --budget 1 --zero-injection --sigma-{field.replace('_', '-')} 0.5")
    assert result["assumptions"]["sigmas"] == vars(pmuplace.Sigmas(**{field: 0.5}))
    assert result["gain"] != pytest.approx(pmuplace.place("case9", 1, device=pmuplace.Device(zero_injection=True)).gain)


def test_an_unfinished_search_says_what_could_still_be_gained(run):
    status, out, _ = run("place case57 --budget 20 --time-limit 0 --json r.json")
    result = json.loads(Path("r.json").read_text())
    assert (status, result["status"], len(result["buses"])) == (0, "time_limit", 20)
    assert "proven optimal" not in out
    assert 0 <= float(re.search(r"at most ([\d.]+) nats", out)[1]) - result["gap"] < 1e-4


def test_a_budget_of_zero(run):
    result = result_of(run, "place sample.m --budget 0 --report none.pdf")
    assert (result["buses"], result["gain"], result["gap"], result["status"]) == ([], 0, 0, "optimal")
    assert result["before"] == result["after"]


@pytest.mark.parametrize(
    ("line", "kernel"),
    [
        ("entropy m.csv", MATRIX),
        ("fusion m.csv --sigma 0.1", np.eye(4) + 100 * np.linalg.inv(MATRIX)),
        ("fusion m.csv --sigma s.csv", np.eye(4) + np.linalg.inv(MATRIX) / np.outer([1, 2, 3, 0.1], [1, 2, 3, 0.1])),
        ("fusion m.csv --sigma 1 --rows m.csv --method outer --cuts gradient", np.eye(4) + MATRIX),
        ("bounds m.csv", MATRIX),
    ],
)
def test_matrix_commands(run, line, kernel):
    Path("s.csv").write_text("1\n2\n3\n0.1\n")
    values = {pair: np.linalg.slogdet(kernel[np.ix_(pair, pair)])[1] for pair in itertools.combinations(range(4), 2)}
    result = result_of(run, f"matrix {line} --budget 2")
    assert (tuple(result["selected"]), result["status"]) == (max(values, key=values.get), "optimal")
    assert result["value"] == pytest.approx(max(values.values()))


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_bounds_lists_every_bound_and_heuristic(run, model):
    result = result_of(run, f"bounds case14 --budget 4 --model {model}")
    best = pmuplace.place("case14", 4, model=model)
    assert (tuple(result["buses"]), result["gain"]) == (best.buses, pytest.approx(best.gain))
    missing = {row["name"] for row in result["bounds"] if row["upper_bound"] is None}
    assert missing == ({"fact", "fact-complement", "aug-fact", "aug-fact-complement"} if model == "ac" else set())
    assert all(row["gap"] >= -1e-9 for row in result["bounds"] + result["heuristics"] if row["name"] not in missing)
    assert {"greedy", "local", "sampling from natural"} <= {row["name"] for row in result["heuristics"]}
    assert [row["name"] for row in result["probing"]] == ["dual", "primal"]


@pytest.mark.parametrize(
    ("text", "budgets"), [("3,1,1", [1, 3]), ("1:5:2", [1, 3, 5]), ("0:2,4", [0, 1, 2, 4]), ("1:4:2", [1, 3, 4])]
)
def test_lists_of_budgets(run, text, budgets):
    result = result_of(run, f"compare sample.m --budgets {text} --model dc --reference free")
    assert [len(plan["buses"]) for plan in result["placements"]] == budgets
    assert result["options"]["time_limit"] == 60


def test_cases_and_inspect(run):
    assert re.search(r"case2383wp +polish2383", run("cases")[1])
    result = result_of(run, "inspect sample.m")
    assert (result["bus_count"], result["branch_count"], result["reference_buses"]) == (5, 6, [40])
    assert "Branches out of service or without supply, left out: 1." in run("inspect sample.m")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("place case181 --budget 1", "Did you mean .*case118"),
        ("place polish2838 --budget 1", "Did you mean polish2383"),
        ("place pandapower:mv_oberhein --budget 1", "Did you mean pandapower:mv_oberrhein"),
        ("place absent.m --budget 1", "absent.m: no such file"),
        ("place case118.m --budget 1", "write case118 without"),
        ("place cut.m --budget 1", "cut.m, line 16: .*cut short"),
        ("place m.csv --budget 1", "Give a grid as .m, .mat, .raw"),
        ("place . --budget 1", "folder"),
        ("place " + "x" * 400 + ".m --budget 1", "no such file" if sys.platform == "win32" else "cannot be read"),
        ("place sample.m --budget 6", "above the 5 candidate"),
        ("place sample.m --budget 5 --model dc", "above the 4 candidate"),
        ("place sample.m --budget -1", "budget must be"),
        ("place sample.m --budget 1 --sigma-pmu-angle 0", "PMU angle sigma.*positive"),
        ("place sample.m --budget 1 --sigma-scada-flow nan", "SCADA flow sigma"),
        ("place sample.m --budget 1 --time-limit nan", "time limit"),
        ("place sample.m --budget 1 --gap -1", "gap"),
        ("place sample.m --budget 1 --model lc", "Choose from: ac, dc"),
        ("place sample.m --budget 1 --method best", "Choose from: exact"),
        ("place sample.m --budget 1 --workers 0", "workers"),
        ("place sample.m --budget 1 --bound fact", "one row each"),
        ("place sample.m --budget 1 --method sampling --derandomise", "one row each"),
        ("place sample.m --budget 1 --method outer --cuts optimality", "gradient or submodular"),
        ("place absent.m --budget 1 --report nowhere/plan.pdf", "folder nowhere does not exist"),
        ("place absent.m --budget 1 --report plan.docx", r"must end in \.pdf"),
        ("place absent.m --budget 1 --json .", "is a folder"),
        ("place absent.m --budget 1 --json sample.m/r.json", "Cannot write"),
        ("place sample.m --budget 1 --json sample.m", "is an input"),
        ("place sample.m", "budget .*cost limit"),
        ("place sample.m --cost-limit 5", "Costs are needed"),
        ("place sample.m --budget 1 --existing 7,8", "among the existing buses: 8"),
        ("place sample.m --budget 1 --require x", "--require takes bus numbers"),
        ("place sample.m --budget 1 --require 7 --exclude 7", "both required and excluded: 7"),
        ("place sample.m --budget 1 --area-min 1=a", "AREA=N"),
        ("place sample.m --budget 1 --area-min north=1", "no area 'north'. The areas are: 1"),
        ("place sample.m --budget 1 --channels -1", "channels"),
        ("place sample.m --budget 1 --reference none", "slack, free"),
        ("place case14 --budget 1 --min-kv 100", "gives no voltage"),
        ("compare sample.m", "several budgets"),
        ("compare sample.m --budgets 3:1", "range such as"),
        ("compare sample.m --budgets 1,nan", "range such as"),
        ("compare sample.m --budgets 1:1e9", "more than 1000"),
        ("compare sample.m --budgets 1:1e999999", "too large or too small"),
        ("compare sample.m --budgets 1:1e9999999", "too large or too small"),
        ("compare sample.m --budgets 1:2:1e-9999999", "too large or too small"),
        ("compare sample.m --budgets 1e300", "more than 40 digits"),
        ("place sample.m --budget 2 --default-cost 1e308 --json r.json", "default cost must be 0, or lie between"),
        *(
            pytest.param(f"place sample.m --budget 1 --{flag} {'9' * digits}", "40 digits", id=f"{flag}-{digits}")
            for flag, digits in (("channels", 400), ("seed", 400), ("area-min", 400), ("existing", 5000))
        ),
        ("compare sample.m --budgets 1.5", "whole numbers"),
        ("compare sample.m --budgets 1,9", "above the 5"),
        ("compare sample.m --budgets 1,2 --target-angle-std 0", "target"),
        ("rollout sample.m --stages 2,1", "must rise"),
        ("evaluate sample.m --at 7,99", "to evaluate: 99"),
        ("evaluate sample.m --at 7 --existing 7", "have a PMU already: 7"),
        ("evaluate sample.m --at 7 --simulate 0", "simulated runs"),
        ("observe sample.m --survive bus", "pmu, line"),
        ("matrix entropy m.csv --budget 5", "above the 4 candidates"),
        ("matrix entropy absent.csv --budget 1", "no such file"),
        ("matrix entropy skew.csv --budget 1", "skew.csv: .*not symmetric"),
        ("matrix fusion indefinite.csv --sigma 1 --budget 1", "not positive definite"),
        ("matrix entropy nan.npy --budget 1", "NaN in row 2, column 2"),
        ("matrix fusion m.csv --sigma -1 --budget 1", "positive"),
        ("matrix fusion m.csv --sigma nan --budget 1", "positive"),
        ("matrix fusion m.csv --sigma skew.csv --budget 1", "one row or one column"),
        ("matrix bounds m.csv --budget 4", "no choice"),
    ],
)
def test_bad_input_gets_one_plain_message(run, line, cause):
    Path("cut.m").write_text(CASE[: CASE.index("0.97")], encoding="utf-8")
    Path("skew.csv").write_text("2,1\n0,2\n")
    Path("indefinite.csv").write_text("1,3\n3,1\n")
    np.save("nan.npy", np.diag([1, np.nan]))
    files = set(Path().iterdir())
    status, out, error = run(line)
    assert (status, out) == (2, "")
    assert re.fullmatch(f"Error: .*{cause}.*\n", error)
    assert set(Path().iterdir()) == files


def test_a_failed_write_keeps_the_old_file_and_the_summary(run, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    Path("r.json").write_text("old")
    monkeypatch.setattr(writing.os, "fsync", full_disk)
    status, out, error = run("place sample.m --budget 1 --json r.json")
    assert (status, Path("r.json").read_text()) == (2, "old")
    assert "No space left" in error
    assert "proven optimal" in out
    assert not list(Path().glob(".pmuplace*"))


def test_a_solvers_own_printing_stays_out_of_the_json():
    script = (
        "import os; from pmuplace import cli; from pmuplace.ddf.constraints.highs import Program; "
        "solve = Program.solve; "
        "Program.solve = lambda *a, **k: os.write(1, b'chatter') and solve(*a, **k); cli.main()"
    )
    command = [sys.executable, "-c", script, "observe", "case14", "--model", "dc", "--json", "-"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["count"] == 4
    assert "chatter" in done.stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pmuplace", "place", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--budget" in done.stdout
    assert re.search(r"\|\s+typer\n", done.stderr)
    assert not re.search(r"\|\s+(pandapower|numpy|scipy|matplotlib)\n", done.stderr)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_keeps_the_best_result(tmp_path):
    rows = np.random.default_rng(0).normal(size=(150, 200))
    np.save(tmp_path / "hard.npy", rows @ rows.T)
    line = f"-m pmuplace matrix entropy {tmp_path / 'hard.npy'} --budget 70 --time-limit 600 --json -"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "gap" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["status"], len(result["selected"])) == (0, "interrupted", 70)
    assert 0 < result["gap"] < np.inf


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(pytest.param(f"docs/{path.name}", marks=pytest.mark.slow) for path in sorted(ROOT.glob("docs/*.md"))),
    ],
)
@pytest.mark.filterwarnings("ignore:pandapower will not give quite")
def test_the_manuals_examples_run(run, page):
    shutil.copytree(ROOT / "cases", "cases")
    text = (ROOT / page).read_text(encoding="utf-8")
    for line, shown in re.findall(r"^\$ pmuplace (.*)\n((?:(?!\$ |```).*\n)*)", text, re.MULTILINE):
        status, out, error = run(line)
        assert status == (2 if shown.startswith("Error") else 0), line
        assert set(shown.splitlines()) - {"...", ""} <= set((out + error).splitlines()), line
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, {})
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert ((ROOT / page).parent / link).exists(), link
