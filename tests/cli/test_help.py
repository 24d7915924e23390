"""The short help stays short, and `--help-all` has all that it leaves out."""

import re

import pytest
import surface

from pmuplace.planning.commands import COMMANDS

WITH_SHARED_OPTIONS = pytest.mark.parametrize("name", [*COMMANDS, "explore"])


def listed_flags(text):
    return {
        flag for start in re.findall(r"^  (-[\w, -]+?)(?: [^-]|$)", text, re.MULTILINE) for flag in start.split(", ")
    }


@WITH_SHARED_OPTIONS
def test_the_help_fits_60_lines_of_80_columns(run, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    lines = run(f"{name} --help")[1].splitlines()
    assert len(lines) <= 60
    assert max(map(len, lines)) <= 80


@WITH_SHARED_OPTIONS
@pytest.mark.mostly_slow
def test_the_help_points_to_all_the_flags_and_has_those_of_its_example(run, name):
    short, (status, whole, _) = run(f"{name} --help")[1], run(f"{name} --help-all")
    assert status == 0
    assert listed_flags(whole) - {"-h", "--help"} == {
        flag for flag in surface.commands()[f"pmuplace {name}"] if flag.startswith("-") and flag != "--help-all"
    }
    more = len(listed_flags(whole) - listed_flags(short))
    assert f"'pmuplace {name} --help-all' shows {more} more options." in short
    example = re.search(r"^  pmuplace .*", short, re.MULTILINE)[0]
    assert {"--verbose", *re.findall(r"--[\w-]+", example)} <= listed_flags(short)


def test_planning_commands_come_first_and_research_ones_apart(run):
    sections = re.findall(r"^(\S.*):\n((?:  .*\n)+)", run("--help")[1], re.MULTILINE)[1:-1]
    listed = {title: re.findall(r"^  (\w+) +\w", text, re.MULTILINE) for title, text in sections}
    assert list(listed) == ["Planning commands", "Grids and saved results", "Research commands"]
    assert listed["Planning commands"][:2] == ["place", "meet"]
    assert listed["Research commands"] == ["modes", "meters", "split", "bounds", "matrix"]
    every = {path.split()[1] for path in surface.commands() if " " in path}
    assert sorted(name for names in listed.values() for name in names) == sorted(every)
