"""A program written against a release keeps working. Add files to data/surface/, and never change one."""

import json
from pathlib import Path

import pytest
import surface

from pmuplace.versions import VERSION

RELEASES = pytest.mark.parametrize(
    "release", sorted((Path(__file__).parent / "data" / "surface").glob("*.json")), ids=lambda path: path.stem
)


@RELEASES
def test_every_name_takes_the_arguments_that_it_took(release):
    now = surface.names()
    released = {name: entry for name, entry in json.loads(release.read_bytes()).items() if "." in name}
    assert len(released) > 30
    for name, entry in released.items():
        assert set(entry["members"]) <= set(now[name]["members"]), name
        parameters = now[name]["parameters"]
        assert {key: parameters.get(key) for key in entry["parameters"]} == entry["parameters"], name
        assert all(parameters[key]["default"] for key in parameters.keys() - entry["parameters"].keys()), name


@RELEASES
def test_every_command_takes_the_flags_that_it_took(release):
    now = surface.commands()
    released = {name: flags for name, flags in json.loads(release.read_bytes()).items() if "." not in name}
    assert len(released) > 15
    for name, flags in released.items():
        assert {flag: now[name].get(flag) for flag in flags} == flags, name
        assert not any(now[name][flag]["required"] for flag in now[name].keys() - flags.keys()), name


def test_a_saved_result_names_the_version_that_made_it(run):
    assert run("--version")[1] == f"pmuplace {VERSION}\n"
    saved = json.loads(run("place sample.m --budget 1 --model dc --json -")[1])
    assert saved["versions"]["pmuplace"] == VERSION != "0.1.0"  # the name of both 94bb59d and 20db699
