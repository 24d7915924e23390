"""Whatever the input or the installation, a refusal is short and names its cause."""

import hashlib
import json
import sys
from pathlib import Path

import highspy
import pytest

import pmuplace
from pmuplace import InputError, Rules
from pmuplace.files.reading import parsed_json

LONG = "x" * 20_000


@pytest.mark.parametrize(
    "line",
    [
        "place LONG --budget 1",
        "place sample.m --budget 1 --area-max LONG",
        "place sample.m --budget 1 --method LONG",
        "place sample.m --budget 1 --json LONG",
        "place sample.m --budget 1 --sites bus.csv",
        "place sample.m --budget 1 --default-cost 1 --sites title.csv",
        "report command.json",
        "report version.json",
    ],
)
def test_long_text_is_not_echoed_whole(run, line):
    Path("bus.csv").write_text(f"bus,cost\n{LONG},1\n")
    Path("title.csv").write_text(f"bus,cost,{LONG}\n7,1,1\n")
    Path("command.json").write_text(json.dumps({"format_version": 1, "command": LONG}))
    Path("version.json").write_text(json.dumps({"format_version": [LONG] * 9, "command": "place"}))
    error = run(line.replace("LONG", LONG))[2]
    assert "xxxxx" in error
    assert len(error) < 1000


def test_a_long_path_is_still_named_whole():
    path = "a-long-folder-name/" * 13 + "grid.m"
    with pytest.raises(InputError) as refusal:
        pmuplace.read_result(path)
    assert str(refusal.value).startswith(f"{Path(path)}: no such file")


@pytest.mark.parametrize("given", [{"model": 10**5000}, {"rules": {"existing": [10**5000]}}], ids=["choice", "bus"])
def test_a_huge_number_from_a_program_is_refused(given):
    with pytest.raises(InputError, match="40 digits"):
        pmuplace.place("case14", 1, **given | {"rules": Rules(**given.get("rules", {}))})


@pytest.mark.parametrize("command", ["report f.json", "place sample.m --budget 1 --checkpoint f.json"])
@pytest.mark.parametrize(
    ("value", "cause"),
    [("[" * 600 + "]" * 600, "100 levels"), ("[" * 10**6, "100 levels"), ("9" * 20_000, "thousands of digits")],
    ids=["deep", "deeper", "digits"],
)
def test_an_oversize_result_or_checkpoint_is_refused(run, command, value, cause):
    Path("f.json").write_text(f'{{"format_version": 1, "command": "place", "buses": {value}}}')
    status, _, error = run(command)
    assert (status, cause in error, len(error) < 200) == (2, True, True)


def test_the_stated_nesting_of_json_is_the_limit():
    assert parsed_json('[{"a":' * 50 + "1" + "}]" * 50, "it")
    with pytest.raises(InputError, match="100 levels"):
        parsed_json('[{"a":' * 50 + "[]" + "}]" * 50, "it")


def test_a_huge_number_in_a_checkpoint_is_damage(run):
    line = "place sample.m --budget 2 --model dc --checkpoint c.json"
    run(line)
    saved = json.loads(Path("c.json").read_bytes())
    saved["searches"][0]["state"]["selection"] = [10**400]
    saved["sha256"] = hashlib.sha256(json.dumps(saved["searches"], sort_keys=True).encode()).hexdigest()
    Path("c.json").write_text(json.dumps(saved))
    assert "c.json is damaged" in run(line)[2]


@pytest.mark.parametrize("call", ["run", "resetThreadScheduler"])
@pytest.mark.parametrize(
    "line", ["observe case14", "meet case14 --angle-std 0.06", "place case14 --budget 4 --observable"]
)
def test_a_failure_in_highs_ends_the_command(run, monkeypatch, call, line):
    def fail(*_):
        raise RuntimeError("out of order")

    monkeypatch.setattr(highspy.Highs, call, fail)
    status, out, error = run(line)
    assert (status, out) == (1, "")
    assert error.endswith("Error: HiGHS failed (RuntimeError: out of order).\n")


def test_an_old_highspy_is_named(run, monkeypatch):
    monkeypatch.setattr(highspy, "HIGHS_VERSION_MINOR", 15)
    status, out, error = run("observe case14")
    assert (status, out) == (1, "")
    assert "Error: highspy 1.15 is installed, and pmuplace needs 1.16 or later." in error


@pytest.mark.parametrize(
    ("package", "line"),
    [("pypowsybl", "inspect grid.dgs"), ("distributed", "place sample.m --budget 2 --scheduler nowhere")],
)
def test_a_broken_extra_is_not_called_missing(run, monkeypatch, tmp_path, package, line):
    Path("grid.dgs").write_text("$$General;ID(a:40);Descr(a:40);Val(a:40)\n1;Version;5.0\n")
    Path(f"{package}.py").write_text("import a_part_that_it_lacks")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, package, raising=False)
    error = run(line)[2]
    assert f"needs {package}, which is installed but cannot be loaded" in error
    assert "a_part_that_it_lacks" in error
