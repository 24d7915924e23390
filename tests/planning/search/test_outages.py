"""A plan tested against losses, and planned for those of a table or without islanding."""

import json

import numpy as np
import pytest
from company import VARIANTS, Company
from deviations import Deviations, levels

import pmuplace
from pmuplace import InputError, Rules
from pmuplace.ddf.accuracy import contingencies, estimation
from pmuplace.report.presenters import presenter_of
from pmuplace.report.terminal import result_text

TABLE = "name,from_bus,to_bus,circuit,bus\ntower,5,6,1,\nTower,2,6,,\n,4,7,,\nbay,,,,4\nbay,7,8,,\n,5,6,,\n"
# By its name: the lost PMUs, and the lost branches.
LISTED = {
    "'tower'": (set(), (4, 9)),
    "the branch from bus 4 to bus 7": (set(), (10,)),
    "'bay'": ({4}, (6,)),
    "the branches from bus 5 to bus 6": (set(), (4, 8)),
}


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "losses.csv").write_text(TABLE)
    return path


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("quantity", ["angle", "flow", "loading"])
@pytest.mark.parametrize("way", ["woodbury", "projected"])
@pytest.mark.mostly_slow
def test_the_worst_loss_and_those_that_break_a_target(variant, quantity, way, tmp_path, monkeypatch):
    if way == "projected":
        monkeypatch.setattr(contingencies, "_PRECISELY_LEFT", 2)
        monkeypatch.setattr(estimation, "DENSE_STATES", 0)
    truth = Company(tmp_path, len(variant), **VARIANTS[variant])
    plan = frozenset([4, 7])
    errors = [truth.errors(quantity, plan, branch) for branch in truth.branches]
    intact = truth.errors(quantity, plan).max()
    target = (intact + max(one.max() for one in errors)) / 2
    found = pmuplace.evaluate(
        truth.case, [4, 7], survive="line", time_limit=0, **{f"{quantity}_std": target}, **truth.given
    )
    test = found.survival
    assert (test.loss_count, test.worst) == (len(errors), pytest.approx(max(one.max() for one in errors), rel=1e-5))
    ends = sorted(bus + 1 for bus in truth.ends[truth.branches[np.argmax([one.max() for one in errors])]])
    assert test.loss.startswith("the branch from bus {} to bus {}".format(*ends))
    is_met = truth.errors(quantity, plan) <= target
    breaking = sorted(
        (-one.max(), (is_met & (one > target)).sum()) for one in errors if (is_met & (one > target)).any()
    )
    assert [one.missed_count for one in test.breaking] == [count for _, count in breaking]
    assert [-one.worst for one in test.breaking] == pytest.approx([worst for worst, _ in breaking], rel=1e-5)


@pytest.mark.parametrize("way", ["projected", "factorised"])
def test_a_bus_that_is_cut_off_has_the_prior_alone(way, monkeypatch):
    if way == "factorised":
        monkeypatch.setattr(contingencies, "_MOST_BLIND_STATES", 0)
        monkeypatch.setattr(contingencies, "_projected", lambda *_: None)
    found = pmuplace.evaluate("case14", [2, 6, 9], angle_std=1, survive="line", time_limit=0)
    test = found.survival
    assert (test.loss, test.place, test.cut_off_buses) == ("the branch from bus 7 to bus 8", "bus 8", (8,))
    assert (test.worst, test.needs_prior, len(test.breaking)) == (pytest.approx(10, rel=1e-5), True, 1)
    assert "cuts off bus 8: it leaves a part unobservable" in " ".join(result_text(found).split())
    assert pmuplace.evaluate("case14", [2, 6, 9], realistic=True, survive="line", time_limit=0).survival.needs_prior
    guarded = pmuplace.evaluate("case14", [2, 6, 8, 9], angle_std=1, survive="line", time_limit=0)
    assert (guarded.survival.breaking, guarded.survival.needs_prior) == ((), False)
    skipped = pmuplace.evaluate("case14", [2, 6, 9], survive="line", skip_islanding=True, time_limit=0)
    assert (skipped.survival.loss_count, skipped.tried_losses.skipped_count) == (19, 1)


@pytest.mark.parametrize(("target", "needed"), [(9, (8,)), (11, ())])
def test_a_bus_that_is_cut_off_needs_no_pmu_where_its_prior_meets_the_target(target, needed):
    """Only bus 8 hangs on one line, and the prior is 10°."""
    found = pmuplace.meet("case14", target, survive="line")
    assert (found.buses, found.lower_bound) == (needed, len(needed))


@pytest.mark.parametrize("settings", [{"realistic": True}, {"scada": "injections", "model": "dc"}])
@pytest.mark.slow
def test_the_quick_ways_agree_with_a_factorisation_for_each_outage(settings, monkeypatch):
    def harms():
        found = pmuplace.evaluate("case300", [3, 130, 231], angle_std=target, survive="line", time_limit=0, **settings)
        return {one.loss: (one.worst, one.needs_prior) for one in found.survival.breaking}

    target = 1.02 * pmuplace.evaluate("case300", [3, 130, 231], time_limit=0, **settings).watched.worst
    quick = harms()
    monkeypatch.setattr(contingencies, "_PRECISELY_LEFT", 2)
    monkeypatch.setattr(contingencies, "_projected", lambda *_: None)
    slow = harms()
    assert quick.keys() == slow.keys()
    assert sum(needs_prior for _, needs_prior in slow.values()) > 50
    for loss, (worst, needs_prior) in slow.items():
        assert quick[loss] == (pytest.approx(worst, rel=1e-4), needs_prior), loss


@pytest.mark.parametrize("variant", ["ac", "line data", "dc"])
@pytest.mark.parametrize("survive", [None, "pmu"])
@pytest.mark.mostly_slow
def test_a_table_of_contingencies(variant, survive, table, tmp_path):
    truth = Company(tmp_path, 3, **VARIANTS[variant])

    def errors(plan):
        listed = {name: truth.errors("flow", plan - pmus, branches).max() for name, (pmus, branches) in LISTED.items()}
        return listed | {f"the PMU at bus {bus}": truth.errors("flow", plan - {bus}).max() for bus in plan if survive}

    worst = {plan: max(truth.errors("flow", plan).max(), *errors(plan).values()) for plan in truth.plans}
    given = {"survive": survive, "contingencies": table, **truth.given}
    for target in levels(list(worst.values()), 2):
        found = pmuplace.meet(truth.case, flow_std=target, **given)
        assert found.cost == min(truth.prices.total(plan, []) for plan in worst if worst[plan] <= target)
        best = pmuplace.place(truth.case, cost_limit=found.cost + 40, flow_std=target, **given)
        allowed = [plan for plan in worst if worst[plan] <= target and truth.prices.total(plan, []) <= found.cost + 40]
        assert best.gain == pytest.approx(max(map(truth.gain, allowed)), abs=1e-3)
        assert not pmuplace.evaluate(truth.case, found.buses, flow_std=target, time_limit=0, **given).survival.breaking
    own = errors(frozenset([4, 6]))
    test = pmuplace.evaluate(truth.case, [4, 6], quantity="flow", time_limit=0, **given).survival
    assert (test.loss_count, test.worst) == (len(own), pytest.approx(max(own.values()), rel=1e-5))
    assert own[test.loss] == pytest.approx(test.worst, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_plan_without_the_outages_that_split_the_grid(seed, tmp_path):
    truth = Deviations(tmp_path, seed)
    ends = truth._grid.branches.ends

    def splits(branch):
        reached = {0}
        for _ in ends:
            reached = reached.union(
                *(pair for place, pair in enumerate(ends.tolist()) if place != branch and reached & set(pair))
            )
        return len(reached) < 8

    outages = [None, *(branch for branch in range(len(ends)) if not splits(branch))]
    worst = {plan: max(truth.of(plan, outage)[0].max() for outage in outages) for plan in truth.plans}
    for target in levels(list(worst.values()), 2):
        found = pmuplace.meet(truth.case, target, survive="line", skip_islanding=True, **truth.given)
        assert (found.cost, found.status) == (min(truth.cost(p) for p in worst if worst[p] <= target), "optimal")
        assert found.tried_losses.skipped_count == len(ends) + 1 - len(outages)
    assert "any one line that does not split the grid" in presenter_of(found).outcome()


def test_a_plan_against_the_best_for_the_same_money(tmp_path):
    truth = Company(tmp_path, 1)
    cost = truth.prices.total({1, 8}, [])
    found = pmuplace.evaluate(truth.case, [1, 8], cost_limit=cost, **truth.given)
    best = max(truth.gain(plan) for plan in truth.plans if truth.prices.total(plan, []) <= cost)
    assert (found.best.gain, found.upper_bound) == pytest.approx((best, best), abs=1e-3)
    assert f"within the cost limit of {cost}" in presenter_of(found).headline()
    dear = pmuplace.evaluate(truth.case, [1, 8], cost_limit=cost - 0.01, **truth.given)
    assert (dear.allowed, dear.status) == (False, "heuristic")


def test_the_test_is_drawn_saved_and_repeated(run, table, tmp_path):
    case = Company(tmp_path, 3).case
    line = f"evaluate {case.name} --at 4,6 --flow-std 0.9 --skip-islanding --contingencies losses.csv"
    status, printed, _ = run(f"{line} --json r.json --report r.xlsx --report r.html")
    result = pmuplace.read_result("r.json")
    assert (status, " ".join(presenter_of(result).repeat().arguments[1:])) == (0, line)
    assert "The worst of 4 losses is that of" in printed
    assert json.loads((tmp_path / "r.json").read_text())["tried_losses"]["table"]["name"] == "losses.csv"


def test_an_areas_outages_are_said_to_be_its_own():
    found = pmuplace.observe("case39", area=3, survive="line")
    assert "after the loss of any one line at the area" in presenter_of(found).outcome()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,2,,3", "either from_bus and to_bus"),
        ("a,,,,", "either"),
        ("a,1,4,,", "no branch"),
        ("a,,,,99", "not a bus"),
    ],
)
def test_a_bad_table_of_contingencies(rows, message, table):
    table.write_text(f"name,from_bus,to_bus,circuit,bus\n{rows}\n")
    with pytest.raises(InputError, match=rf"losses.csv, line 2: .*{message}"):
        pmuplace.evaluate("case14", [2], contingencies=table)


def test_a_checkpoint_is_of_its_own_losses(tmp_path):
    given = {"angle_std": 0.12, "checkpoint": tmp_path / "c.json", "workers": 1}
    pmuplace.place("case9", 4, survive="pmu", **given)
    for other in ({}, {"survive": "line", "skip_islanding": True}):
        with pytest.raises(InputError, match=r"c\.json"):
            pmuplace.place("case9", 4, **other, **given)


def test_refusals():
    with pytest.raises(InputError, match="needs --survive line or --contingencies"):
        pmuplace.meet("case14", 0.1, skip_islanding=True)
    with pytest.raises(InputError, match="Give one, such as --angle-std"):
        pmuplace.place("case14", 3, survive="line")
    with pytest.raises(InputError, match=r"cuts off bus 8.*--skip-islanding"):
        pmuplace.place("case14", 5, angle_std=0.2, survive="line", rules=Rules(exclude=[8]))
