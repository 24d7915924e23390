"""No study is too large for a short answer, and none that has a use is refused."""

import random
import re
import tomllib
from pathlib import Path

import pytest
import tomlkit

from pmuplace import InputError
from pmuplace.asking.question import Question
from pmuplace.asking.study_file import read_study, study_bytes
from pmuplace.asking.toml import parsed_toml
from pmuplace.files import limits

HEAD = 'format_version = 1\ncommand = "compare"\nmodel = "dc"\n'
ASKED = 'case = "sample.m"\nbudgets = [1, 2]\n'
# The text before, a piece, how often it stands, and the text after.
OVERSIZE = {
    "dotted value": ("gap", ".a", 5000, " = 1", "10 levels of nesting"),
    "dotted key": ("a", ".a", 40_000, " = 1", "10 levels of nesting"),
    "quoted parts": ("a", " . 'b'.\"c\"", 20_000, " = 1", "10 levels of nesting"),
    "dotted title": ("[a", ".a", 40_000, "]", "10 levels of nesting"),
    "lists": ("at = ", "[", 5000, "", "10 levels of nesting"),
    "tables": ("at = ", "{a = ", 5000, "", "10 levels of nesting"),
    "digits": ("seed = ", "9", 20_000, "", "500 characters in one number"),
    "hexadecimal": ("model = 0x", "f", 20_000, "", "500 characters in one number"),
    "bytes": ("existing = [", "1,", 10_000_000, "]", "10,000,000 bytes"),
    "values": ("existing = [", "1,", 1_000_001, "]", "1,000,000 values"),
    "values as text": (ASKED + 'existing = "', "1 ", 1_000_001, '"', "1,000,000 buses"),
    "ranges": ('case = "sample.m"\nbudgets = "', "1:1000,", 10_000, '"', "100,000 values"),
    "keys": ("", "a = 1\n", 100_001, "", "100,000 keys"),
    "case": ('case = "', "x", 5_000_000, '"', "x…x+' is neither a file nor a named case"),
    "words": ('case = "', "x ", 100_000, '"', "is neither a file nor a named case"),
    "path": (ASKED + 'sites = "', "x/", 100_000, 's.csv"', "x.s.csv is too large: .* 32,000 characters"),
    "choice": (ASKED + 'reference = "', "x", 100_000, '"', "Choose from: slack, free"),
    "area": (ASKED + 'area_max = { "', "x", 100_000, '" = 1 }', "no area 'x+…x+'"),
}


@pytest.mark.parametrize("kind", OVERSIZE)
@pytest.mark.mostly_slow
def test_an_oversize_study_gets_a_short_message(run, kind):
    before, piece, count, after, cause = OVERSIZE[kind]
    Path("s.toml").write_text(HEAD + before + piece * count + after, newline="\n")
    status, out, error = run("run s.toml")
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert len(error) < 600
    assert re.search(cause, error)


def test_a_study_may_list_every_bus_of_the_largest_case(tmp_path):
    buses, areas = list(range(1_000_000, 1_082_000)), {f"area {number}": 2 for number in range(2000)}
    counts = ", ".join(f'"{name}" = 2' for name in areas)
    lines = f'case = "case14"\nexclude = {buses}\nexisting = {buses}\narea_max = {{{counts}}}'
    (tmp_path / "s.toml").write_text(HEAD + lines)
    given = {"model": "dc", "exclude": buses, "existing": buses, "area_max": areas}
    assert read_study(tmp_path / "s.toml") == (Question("compare", "case14", given), [])


def test_what_stands_in_quotes_and_comments_is_no_structure():
    rng = random.Random(0)
    pieces = ['"', "'", '""', "''", "\\", "#", "\n", "[" * 11, "{" * 11, ".a" * 11, "9" * 501, "=", "ł"]
    for _ in range(500):
        text = "".join(rng.choices(pieces, k=6))
        forms = [tomlkit.string(text).as_string(), tomlkit.string(text, multiline=True).as_string()]
        forms += [f"'''{text}'''"] if "'''" not in text else []
        forms += [f"'{text}'"] if not {"'", "\n"} & set(text) else []
        for form in forms:
            document = f"a = [{form}, {form}] # {text.replace(chr(10), '')}\nb = {form}\n"
            assert parsed_toml(document, "it") == tomllib.loads(document)
            with pytest.raises(InputError, match="nesting"):
                parsed_toml(f"{document}c{'.c' * 10} = 1", "it")


def test_no_study_is_saved_that_could_not_be_opened(monkeypatch):
    monkeypatch.setattr(limits, "STUDY_VALUES", 5)
    with pytest.raises(InputError, match="more than 5 values"):
        study_bytes(Question("place", "case14", {"exclude": list(range(9))}), None)
