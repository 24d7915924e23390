"""Certificates agree with what a result records, and a report claims no more than either."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import pmuplace
from pmuplace.planning.certificate import Certificate, Measure, Scope, claimed_status, error_measure
from pmuplace.planning.results.certificates import certificates_of, scope_of
from pmuplace.report import proof
from pmuplace.report.presenters import presenter_of
from pmuplace.report.terminal import result_text

STORED = sorted((Path(__file__).parents[1] / "data" / "stored").glob("*/result-*.json"))
CLAIM = re.compile(r"(?<!not )(proven optimal|proven the (fewest|least)|this plan, proven)|\Woptimal\W*$", re.MULTILINE)
UNFINISHED = {
    "hurried": lambda: pmuplace.place("case57", 12, model="dc", time_limit=0),
    "gap": lambda: pmuplace.place("case57", 12, model="dc", gap=2),
    "aim": lambda: pmuplace.place("case30", 5, aim="mean", method="local", device=pmuplace.Device(pmu_tve=1)),
    "meet": lambda: pmuplace.meet("case57", 0.06, time_limit=0),
    "compare": lambda: pmuplace.compare("case57", [4, 12], model="dc", method="greedy"),
    "forbidden": lambda: pmuplace.evaluate("case14", [2, 6], rules=pmuplace.Rules(exclude=[6])),
    "no rival": lambda: pmuplace.evaluate("case14", [2, 8], rules=pmuplace.Rules(observable=True)),
}


def check_statuses(result):
    """Of the result, and of every record within it that has one."""
    scope = scope_of(result.assumptions)
    plans = getattr(result, "placements", [result])
    within = [getattr(result, "best", None), getattr(getattr(result, "target", None), "fewest", None)]
    for record in filter(None, [*plans, *within]):
        certificates = certificates_of(record, scope)
        assert claimed_status(certificates) == record.status
        assert all(one.is_proven for one in certificates) == (record.status == "optimal")
    assert claimed_status(presenter_of(result).proof.certificates) == result.status


def claims(result):
    document = presenter_of(result).document()
    sections = [document.overview, *document.details]
    words = [result_text(result), document.outcome, document.proof]
    words += [line for topic in document.answers for line in topic.paragraphs]
    words += [f" {figure.text}" for shown in document.atlas.maps for figure in shown.figures]
    words += [f" {cell}" for section in sections for row in section.table.rows for cell in row]
    in_chart = document.series and any(document.series.gains.is_proven)
    return [found[0] for found in CLAIM.finditer("\n".join(words))] + (["chart"] if in_chart else [])


def with_status(record, status):
    """Its numbers stay."""
    changes = {"status": status}
    if hasattr(record, "placements"):
        changes["placements"] = tuple(with_status(plan, status) for plan in record.placements)
    if getattr(record, "best", None):
        changes["best"] = with_status(record.best, status)
    if getattr(record, "target", None):
        changes["target"] = replace(record.target, fewest=with_status(record.target.fewest, status))
    return replace(record, **changes)


def test_certificates_have_the_recorded_status(any_result):
    check_statuses(any_result)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_so_have_those_of_stored_results(path):
    check_statuses(pmuplace.read_result(path))


@pytest.mark.parametrize("name", UNFINISHED)
def test_so_have_those_of_unfinished_searches(name):
    result = UNFINISHED[name]()
    assert result.status != "optimal"
    check_statuses(result)


@pytest.mark.parametrize("status", ["interrupted", "heuristic"])
def test_a_closed_gap_does_not_overrule_the_recorded_status(any_result, status):
    assert claims(any_result) or any_result.status != "optimal"
    assert not claims(with_status(any_result, status))


def test_a_recorded_status_does_not_overrule_an_open_gap(results):
    plan = results["place"]
    assert not claims(replace(plan, upper_bound=plan.gain + 1))


def test_tolerances_and_units_are_the_certificates_own():
    margin = Measure(name="margin", unit="MW", maximised=True, tolerance=0.5)
    close = Certificate(measure=margin, value=10, bound=10.4, stopped="optimal")
    assert proof.verdict(proof.Proof((close,))).endswith("is better by more than 0.5 MW.")
    far = replace(close, bound=11, stopped="interrupted", scope=Scope(fixed_wiring=True))
    assert (
        proof.verdict(proof.Proof((far,)))
        == "Interrupted: at most 1.0000 MW could still be gained with the fixed wiring."
    )
    flow = Certificate(
        measure=replace(error_measure("worst", "MW"), tolerance=0.02), value=4, bound=3.95, stopped="optimal"
    )
    assert "its worst flow error of 4.00 MW by more than 2%." in proof.verdict(proof.Proof((flow,), "worst flow error"))
