"""The installer's list, the site table's wiring, and what claims say of the wiring and the device."""

import csv
import re
from pathlib import Path

import openpyxl
import pytest

import pmuplace
from pmuplace import Device, Rules

CLAIM = re.compile(
    r"proven optimal|[Nn]o allowed (placement|selection|split)|could still be gained|\(proven the|cannot be below"
)


@pytest.mark.parametrize(
    "line",
    [
        "place case14 --budget 3",
        "place case14 --budget 3 --method greedy",
        "place case14 --budget 2 --aim worst",
        "compare case14 --budgets 1,2 --target-angle-std 0.1",
        "rollout case14 --stages 1,3",
        "evaluate case14 --at 3,8",
        "observe case14 --budget 2 --most-redundant",
        "meet case14 --angle-std 0.1",
        "split case14 --at 2,4,6,9",
    ],
)
@pytest.mark.mostly_slow
def test_every_claim_under_a_channel_limit_is_for_that_wiring(run, line):
    out = run(f"{line} --channels 2 --report r.xlsx")[1]
    cells = [str(cell.value) for row in openpyxl.load_workbook("r.xlsx")["Assumptions"] for cell in row]
    sentences = re.split(r"(?<=\.) (?=[A-Z])", " ".join([*out.split(), *(f"{cell}." for cell in cells)]))
    claims = [sentence for sentence in sentences if CLAIM.search(sentence) and "A gap is" not in sentence]
    assert claims
    assert [claim for claim in claims if "the fixed wiring" not in claim] == []


def test_a_limit_that_never_binds_and_a_chosen_wiring_need_no_such_words(run):
    assert "wiring" not in run("observe case14 --channels 5")[1]
    assert (
        "no allowed placement with any wiring does it with fewer" in run("observe case14 --channels 1 --wiring best")[1]
    )
    assert "cannot all hold with the fixed wiring" in run("place case14 --budget 7 --channels 1 --observable")[2]
    assert run("place case14 --budget 7 --channels 1 --observable --wiring best --method local")[0] == 0


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("", "an ideal PMU, a known reference angle and exact line data; to change that, see --realistic"),
        ("--pmu-tve 1 --sigma-impedance 0.02", "a known reference angle; to change that, see --realistic"),
        ("--sigma-pmu-current-share 0.01 --reference free", "exact line data; to change that, see --realistic"),
        ("--realistic --reference slack", "a known reference angle"),
        ("--realistic", ""),
    ],
)
def test_one_line_says_which_ideals_are_assumed(run, options, named):
    out = run(f"place sample.m --budget 1 {options} --report r.html")[1]
    is_uncertain = "realistic" in options or "impedance" in options
    for text in (out, Path("r.html").read_text(encoding="utf-8")):
        assert re.findall(r"The figures assume (.*?)\.(?=\n|<)", text) == [named] * bool(named)
        for claim in ("gain includes what the devices learn about the impedances", "an estimator that allows for them"):
            assert (claim in " ".join(text.split())) == is_uncertain


def test_the_exported_wiring_goes_back_into_a_site_table(run):
    """The second circuit from bus 7 to bus 40 is not the fixed wiring's."""
    Path("sites.csv").write_text("bus,wired_to\n7,40#2 901\n12,none\n13,50% Hill\n")
    assert run("evaluate sample.m --at 7,12,13 --sites sites.csv --report r.csv --report r.xlsx --json r.json")[0] == 0
    with Path("r.csv").open(encoding="utf-8-sig") as file:
        assert [row["wiring"] for row in csv.DictReader(file)] == ["40#2 901", "none", "12"]
    listed = [row[3:] for row in openpyxl.load_workbook("r.xlsx")["Wiring"].values]
    assert listed[:2] == [
        ("bus", "name", "channel", "from_bus", "to_bus", "circuit", "to_name"),
        (7, "Łódź 220", 1, 7, 40, "2", "North"),
    ]
    Path("first.csv").write_text("bus,wired_to\n7,40 901\n12,none\n13,12\n")
    first = pmuplace.evaluate("sample.m", [7, 12, 13], rules=Rules(sites="first.csv"), device=Device(channels=1))
    assert "only 1 is taken as wired" in " ".join(first.warnings)
    assert first.gain > pmuplace.read_result("r.json").gain + 0.01


@pytest.mark.parametrize(
    ("rows", "status", "words"),
    [
        ("bus,wired_to\n7,13", 2, "line 2: wired_to: there is no branch between buses 7 and 13"),
        ("bus,wired_to\n7,40#3", 2, "no circuit '3', only: 1, 2"),
        ("bus,wired_to\n7,901 901", 2, "names a branch to bus 901 twice"),
        ("bus,wired_to\n7,555", 2, "'555' is not a bus"),
        ("bus,wired_to,channels\n7,40 40,1", 2, "names 2 branches, but channels is 1"),
        ("bus,wired_to\n13,901 12", 0, "the branch to bus 901 carries nothing"),
        ("bus,zero_injection\n13,perhaps", 2, "must be yes or no"),
        ("bus,zero_injection\n13,Yes", 0, "count only with the option --zero-injection"),
        ("bus,seen\n13,3", 2, "cannot hold in this grid: that buses are seen by as many PMUs"),
        ("bus,tve\n13,0", 2, "line 2: tve must be a finite positive number"),
    ],
)
def test_faults_in_the_new_columns_are_named(run, rows, status, words):
    Path("sites.csv").write_text(rows)
    code, _, error = run("observe sample.m --sites sites.csv")
    assert (code, words in error) == (status, True), error


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("place sample.m --budget 1 --model dc --wiring best", "does not take --wiring best"),
        ("place sample.m --budget 1 --model dc --channel-cost 1", "does not take --channel-cost"),
        ("place sample.m --budget 1 --channels 1 --wiring best --checkpoint c.json", "takes no checkpoint"),
        ("modes sample.m --budget 1 --top 1 --per-substation", "modes does not take --per-substation"),
        ("split sample.m --at 7,12 --wiring best", "split does not take --wiring best"),
        ("bounds sample.m --budget 1 --wiring best", "bounds does not take --wiring best"),
        ("observe sample.m --most-observed", "give a cost limit or a budget"),
        ("place sample.m --budget 4 --per-substation", "above the 3 candidate substations"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(run, line, words):
    status, _, error = run(line)
    assert (status, words in error) == (2, True), error
