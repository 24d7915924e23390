"""The two opening sentences say no more than was proven."""

import re
from dataclasses import replace

import pytest

import pmuplace
from pmuplace.report.presenters import presenter_of


def summary(result):
    document = presenter_of(result).document()
    return document.outcome, document.proof


def stopped(result):
    if hasattr(result, "placements"):
        return replace(result, status="time_limit", placements=tuple(map(stopped, result.placements)))
    return replace(result, status="time_limit", gap=1.0)


def test_two_sentences_lead_with_degrees(any_result):
    outcome, proof = summary(any_result)
    assert "°" in outcome
    assert "nats" not in outcome
    assert [len(re.findall(r"\.( |$)", sentence)) for sentence in (outcome, proof)] == [1, 1]


def test_a_stopped_search_is_not_called_optimal(any_result):
    proof = summary(stopped(any_result))[1]
    assert "not proven optimal (stopped at the time limit)" in proof or "not the best" in proof
    assert "is proven" not in proof


def test_a_proof_names_its_aim_and_its_wiring(results):
    plan = results["place"]
    assert f"at a cost of {plan.cost:g}" in summary(plan)[0]
    assert "adds more information (to within 0.001 nats), though one may give a lower angle error" in summary(plan)[1]
    assert "lowers the mean angle error by more than 0.1%" in summary(results["means"])[1]
    assert "information on 2 dominant patterns" in summary(results["modes"])[1]
    assert "might add as much as 33.34% more" in summary(replace(stopped(plan), gain=3.0, upper_bound=4.0))[1]


@pytest.mark.parametrize("name", ["place", "compare", "rollout", "observe", "meet", "worst", "modes", "split"])
def test_a_fixed_wiring_is_named(results, name):
    result = replace(results[name], assumptions=replace(results[name].assumptions, fixed_wiring=True))
    assert all("the fixed wiring" in summary(one)[1] for one in (result, stopped(result)))


def test_a_placement_that_breaks_a_rule_is_only_called_that():
    proof = summary(pmuplace.evaluate("case14", [2, 6], rules=pmuplace.Rules(exclude=[6])))[1]
    assert proof == "This placement is not allowed, as it breaks: the excluded buses (6)."


def test_a_target_that_no_plan_meets_is_not_called_met(results):
    result = results["compare"]
    missed = replace(result, target=replace(result.target, met_at_every_bus=None))
    assert summary(missed)[0].startswith("None of the compared plans is within 0.095° at every bus")
    assert summary(result)[0].startswith("The first compared plan that is within 0.095° at every bus has")


def test_a_rival_is_named_with_its_cost(results, tmp_path):
    result = results["evaluate"]
    assert result.best.cost != result.cost
    cost, content = f"costs {result.best.cost:g} against your {result.cost:g}", presenter_of(result)
    assert cost in summary(result)[1]
    assert "could still be gained. That is among placements of this size, whatever they cost" in content.certainty()[0]
    assert cost in content.certainty()[1]
    assert cost in [figure.text for figure in content.atlas().featured.figures]
    head, row, *_ = pmuplace.write_report(result, tmp_path / "r.csv").read_text().splitlines()
    assert float(row.split(",")[head.split(",").index("best_cost")]) == result.best.cost
    assert "has sites without a price" in summary(replace(result, best=replace(result.best, cost=None)))[1]
