"""An option is declared once, and reaches the command line, Python, the result and the repeat command."""

import re
import typing
from pathlib import Path

import numpy as np
import pytest
from samples import MATRIX

import pmuplace
from pmuplace.declaring import Heading
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.inputs.keywords import WatchSettings
from pmuplace.planning.inputs.option_groups import GROUPS, SHARED_OPTIONS
from pmuplace.planning.results.recorded_options import values_in
from pmuplace.report.presenters import presenter_of
from pmuplace.report.shells import as_typed, flag_of

EVERY_COMMAND = pytest.mark.parametrize("name", [*COMMANDS, "run", "report", "inspect", "cases"])
BY_KIND = {"flag": True, "count": 3, "number": 0.5, "buses": (12,), "area counts": {"1": 3}, "file": "sites.csv"}
BY_NAME = {"model": "dc", "scada": "flows", "reference": "free", "method": "local", "bound": "linx"}
BY_NAME |= {"cuts": ("gradient",), "checkpoint": "c.json", "pairs": "pairs.csv", "flows": "flows.csv"}
BY_NAME |= {"area": ("1",), "quantity": "flow", "reference_bus": 12}
BY_NAME |= {"wiring": "best", "operating_point": "limits", "require_kv": 200.0, "require_generation": 300.0}


@pytest.mark.parametrize("name", sorted(SHARED_OPTIONS.keys() - {"scheduler"}))
@pytest.mark.mostly_slow
def test_a_shared_option_reaches_the_result_and_the_repeat_command(run, name):
    Path("sites.csv").write_text("bus,cost\n7,1\n")
    Path("pairs.csv").write_text("from_bus,to_bus\n7,12\n")
    Path("flows.csv").write_text("from_bus,to_bus\n40,12\n")
    declared = SHARED_OPTIONS[name]
    value = BY_NAME.get(name) or BY_KIND[declared.kind]
    typed = [flag_of(name), *[as_typed(value)] * (value is not True)]
    assert run(f"place sample.m --budget 3 --json r.json {' '.join(typed)}")[0] == 0
    result = pmuplace.read_result("r.json")
    assert values_in(result)[name] == value
    assert presenter_of(result).repeat().arguments == [
        "pmuplace",
        "place",
        "sample.m",
        "--budget",
        "3",
        *typed * declared.repeated,
    ]


def test_type_checkers_know_every_keyword():
    keywords = {name for group in GROUPS for name in (group.options if group.flat else [group.keyword])}
    assert typing.get_type_hints(WatchSettings).keys() == keywords | {"progress"}


def test_the_command_line_calls_the_public_functions():
    public = [name for name in COMMANDS if name in pmuplace.__all__]
    assert len(public) >= 8
    assert [COMMANDS[name].function for name in public] == [getattr(pmuplace, name) for name in public]


@EVERY_COMMAND
@pytest.mark.mostly_slow
def test_help_has_headings_in_order_and_an_example_that_runs(run, name):
    status, out, _ = run(f"{name} --help")
    headings = re.findall(r"^(\S.*):$", out, re.MULTILINE)
    assert status == 0
    assert headings == [heading for heading in ("Example", "Arguments", *Heading) if heading in headings]
    for file in ("information.csv", "covariance.csv"):
        np.savetxt(file, MATRIX, delimiter=",")
    np.savetxt("rows.csv", np.random.default_rng(0).normal(size=(8, 2)), delimiter=",")
    pmuplace.write_json(pmuplace.place("sample.m", 1, model="dc"), "plan.json")
    Path("study.toml").write_text('format_version = 1\ncommand = "place"\ncase = "sample.m"\nbudget = 1\n')
    example = re.search(rf"^  pmuplace ({name}.*)", out, re.MULTILINE)[1]
    assert run(example + " --time-limit 0.1" * (name in COMMANDS))[0] == 0


@pytest.mark.parametrize("name", ["place", "modes", "meters", "split", "matrix design", "matrix partition"])
@pytest.mark.mostly_slow
def test_help_lists_the_methods_and_bounds_that_a_command_takes(run, name):
    np.savetxt("rows.csv", np.random.default_rng(0).normal(size=(8, 2)), delimiter=",")
    text, example = " ".join(run(f"{name} --help-all")[1].split()), COMMANDS[name].example
    line = f"{name} {'sample.m --budget 2' if name == 'place' else example} --time-limit 0"
    line += " --model dc" * (not name.startswith("matrix"))
    methods = re.search(r"--method NAME One of: (.*?)\.", text)[1].split(", ")
    assert methods
    for method in pmuplace.ddf.options.METHODS:
        assert (run(f"{line} --method {method}")[0] == 0) == (method in methods)
    for bound in COMMANDS[name].options["bound"].help.split(": ")[1].rstrip(".").split(", "):
        assert run(f"{line} --bound {bound}")[0] == 0
