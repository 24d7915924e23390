import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from pmuplace.asking.question import Question
from pmuplace.asking.study_file import read_study, study_bytes
from pmuplace.planning.commands import COMMANDS

CASES = Path(__file__).parents[2] / "cases"
HEAD = 'format_version = 1\ncommand = "place"\ncase = "sample.m"\n'
BY_KIND = {"flag": True, "count": 2**70, "number": 0.1 + 0.2, "text": 'a "b" \\ ł\n', "buses": [4, 2], "counts": [1, 3]}
BY_KIND |= {
    "amounts": [1e20, 2.5],
    "words": ("a", "b"),
    "names": ("6", "a b"),
    "area counts": {"*": 1, 'x" = 2\n[y': 3},
}


def answer(run, line):
    status, out, error = run(f"{line} --json -")
    assert status == 0, error
    return json.loads(out), error


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_comes_back_as_it_was(name, tmp_path):
    (table := tmp_path / "ł #1.csv").write_text("1")
    files = {"file": table, "number or file": table, "text or file": str(table)}
    options = {key: declared for key, declared in COMMANDS[name].options.items() if declared.repeated}
    given = {key: (BY_KIND | files)[declared.kind] for key, declared in options.items()}
    question = Question(name, table if " " in name else str(table), given)
    (tmp_path / "s.toml").write_bytes(study_bytes(question, tmp_path))
    assert read_study(tmp_path / "s.toml") == (question, [])


def test_a_study_moves_with_its_folder_and_gives_the_same_answer(run, monkeypatch):
    Path("work/studies").mkdir(parents=True)
    shutil.move("sample.m", "work")
    Path("work/full").write_text("type,bus\nv,7\n")
    Path("work/sites.csv").write_text("bus,cost\n7,3\n")
    options = "--sites work/sites.csv --scada work/full --default-cost 2 --pmu-tve 1 --sigma-pmu-angle 0.02"
    first, _ = answer(run, f"place work/sample.m --cost-limit 5 {options} --save-study work/studies/s.toml")
    text = Path("work/studies/s.toml").read_text()
    assert 'case = "../sample.m"\ncost_limit = 5\n' in text
    assert len(text.splitlines()) < 16
    shutil.move("work", "moved")
    monkeypatch.chdir("moved")
    again, error = answer(run, "run studies/s.toml --report r.csv")
    assert "changed" not in error
    assert Path("r.csv").exists()
    for field in ("buses", "gain", "cost", "after"):
        assert again[field] == first[field]
    assert again["assumptions"]["sigmas"] == first["assumptions"]["sigmas"]
    assert again["assumptions"]["given_sigmas"] == ["pmu_angle"]


def test_a_file_that_bears_a_presets_name_stays_a_file(run):
    Path("flows").write_text("type,bus\nv,7\n")
    for scada, kind in (("./flows", "file"), ("flows", "flows")):
        answer(run, f"place sample.m --budget 1 --scada {scada} --save-study s.toml")
        assert answer(run, "run s.toml")[0]["assumptions"]["scada"] == kind


def test_a_changed_input_is_warned_of(run):
    Path("sites.csv").write_bytes(b"bus,cost\n7,3\n")
    answer(run, "place sample.m --budget 1 --model dc --sites sites.csv --save-study s.toml")
    Path("sites.csv").write_bytes(b"bus,cost\r\n7,3\r\n")
    assert not answer(run, "run s.toml")[0]["warnings"]
    Path("sites.csv").write_text("bus,cost\n7,4\n")
    result, error = answer(run, "run s.toml")
    assert result["warnings"] == ["sites.csv has changed since s.toml was saved, so the answer may differ."]
    assert error.count("has changed") == 1
    Path("sample.m").write_text("no grid")
    status, _, error = run("run s.toml")
    assert status == 2
    assert "Warning: sample.m has changed" in error


def test_a_matrix_study_runs_but_is_not_drawn(run):
    first, _ = answer(run, "matrix fusion m.csv --sigma 0.1 --budget 2 --checkpoint c.json --save-study s.toml")
    assert "checkpoint" not in Path("s.toml").read_text()
    assert answer(run, "run s.toml")[0]["value"] == first["value"]
    assert "takes no --report" in run("run s.toml --report r.pdf")[2]
    assert "explore needs a grid" in run("explore s.toml")[2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "budgte = 2", "no key 'budgte'. Did you mean budget"),
        (HEAD + "Cost-Limit = 2", "Did you mean cost_limit"),
        (HEAD + "budget = 1\nstages = [1]", "an option of rollout"),
        (HEAD + "[rules]\nbudget = 1", "no key 'rules'"),
        (HEAD + 'budget = 1\nscheduler = "x"', "'scheduler' is no part of a study"),
        (HEAD + 'budget = 1\ncheckpoint = "m.csv"', "'checkpoint' is no part of a study"),
        (HEAD + "budget = 1\n[sha256]\nseed = 4", "'seed' under .* Move the line above"),
        (HEAD + "budget = 1\nsha256 = 4", "checksums"),
        (HEAD + 'budget = "2"', "budget must be a whole number"),
        (HEAD + "budget = true", "budget must be a whole number"),
        (HEAD + "budget = 1\nexisting = [1.5]", "existing must be a list of bus numbers"),
        (HEAD + 'budget = 1\nexisting = "7,x"', "existing takes bus numbers"),
        (HEAD + 'budget = 1\nobservable = "false"', "true or false"),
        (HEAD + "budget = 1\ntime_limit = nan", "time limit"),
        (HEAD + f"budget = 1\ngap = {'9' * 400}", "gap"),
        (HEAD + 'budget = 1\nsites = "data\\table.csv"', "forward slashes"),
        (HEAD + 'budget = 1\nsites = "C:\\Users\\x.csv"', "line 5.*forward slashes"),
        (HEAD + 'budget = 1\nscada = "flow"', "neither a file of meters"),
        (HEAD + "budget = 1\nbudget = 2\n", "line 5"),
        (HEAD.replace("sample.m", "case181") + "budget = 1", "Did you mean .*case118"),
        (HEAD.replace("case =", "grid ="), "no key 'grid'"),
        (HEAD.replace('case = "sample.m"', ""), "needs the key 'case'"),
        (HEAD.replace("place", "rollout"), "needs the key 'stages'"),
        (HEAD.replace("place", "plcae"), "Did you mean place"),
        (HEAD.replace("command", "comand"), "no key 'comand'. Did you mean command"),
        (HEAD.replace("= 1", "= 2"), "format version is '2'.*Update pmuplace"),
        (HEAD.replace("= 1", '= "1"'), "format version must be a whole number"),
        (HEAD.replace("format_version = 1", ""), "'format_version' is missing"),
        ('{"format_version": 1}', "not a study file"),
    ],
)
@pytest.mark.mostly_slow
def test_a_bad_study_gets_one_plain_message(run, text, cause):
    Path("s.toml").write_text(text)
    status, out, error = run("run s.toml")
    assert (status, out) == (2, "")
    assert re.fullmatch(f"Error: .*{cause}.*\n", error)


def test_nothing_is_overwritten_or_left_behind(run):
    Path("s.toml").write_text(HEAD + "budget = 1")
    assert "is an input" in run("run s.toml --json s.toml")[2]
    assert "is an input" in run("run s.toml --json sample.m")[2]
    assert "must end in .toml" in run("place sample.m --budget 1 --save-study m.csv")[2]
    assert run("place sample.m --budget 99 --save-study s.toml")[0] == 2
    assert Path("s.toml").read_text() == HEAD + "budget = 1"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_a_pipe_cannot_be_part_of_a_study(run):
    os.mkfifo("pipe.csv")
    assert "only once" in run("place sample.m --budget 1 --sites pipe.csv --save-study s.toml")[2]
    assert "only once" in run("explore sample.m --sites pipe.csv")[2]


def test_the_examples_fit_their_inputs():
    assert [read_study(path)[1] for path in CASES.glob("*.toml")] == [[], []]
