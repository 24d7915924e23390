"""Substations, wirings, accuracy classes and priorities in random mixes, against enumeration."""

import os
from contextlib import nullcontext

import numpy as np
import pytest
from installations import FEATURES, Scenario, without

import pmuplace
from pmuplace import InputError

SEEDS = int(os.environ.get("PMUPLACE_TEST_SEEDS", 1))


def trials(count):
    return pytest.mark.parametrize("trial", range(count * SEEDS))


def mix(trial, *more):
    """Each feature is in a third of them, and two in three choose the wiring."""
    rng = np.random.default_rng([trial, 1])
    shares = {"wiring": 0.6, "substations": 0.45, "ties": 0.15, "seen": 0.25, "observable": 0.2}
    return [feature for feature in (*FEATURES, *more) if rng.random() < shares.get(feature, 0.33)]


def refusing(nothing_is_allowed):
    words = r"cannot (all )?hold|cannot be met|is above the"
    return pytest.raises(InputError, match=words) if nothing_is_allowed else nullcontext()


@pytest.fixture(params=[True, False], ids=["listed", "too many to list"])
def listed(request, monkeypatch):
    """Whether every wiring is a candidate. On a large grid, some are only bounded."""
    if not request.param:
        monkeypatch.setattr("pmuplace.planning.search.wiring_lists.MOST_ROWS", 12)
    return request.param


@trials(8)
@pytest.mark.mostly_slow
def test_place_finds_the_best_sites_and_wiring(tmp_path, trial, listed):
    aim = ("information", "worst", "information", "mean")[trial % 4]
    s = Scenario(tmp_path, trial, mix(trial, "observable"), count=6 if aim == "information" else 5)
    budget, limit = min(3, len(set(s.site))), int(s.rng.integers(70, 150)) if trial % 3 == 0 or s.channel_cost else None
    plans = [p for p in s.plans(range(0 if limit else budget, budget + 1)) if not limit or s.price(p) <= limit]
    with refusing(not plans):
        result = pmuplace.place(s.case, budget, cost_limit=limit, aim=aim, **s.settings)
    if not plans:
        return
    plan = s.plan_of(result)
    assert plan in plans
    assert (result.gain, result.cost) == (pytest.approx(s.gain(plan), abs=1e-5), s.price(plan))
    assert result.upper_bound >= max(map(s.gain, plans)) - 1e-5
    assert result.status == "optimal" or not listed
    for site in result.sites:
        rest = without(plan, s.numbers.index(site.bus))
        assert site.gain_lost == pytest.approx(s.gain(plan) - s.gain(rest), abs=1e-4)
    if aim != "information":
        value = {"worst": np.max, "mean": np.mean}[aim]
        assert result.aim.value == pytest.approx(value(s.errors(plan)), rel=1e-6)
        assert result.aim.lower_bound <= min(value(s.errors(other)) for other in plans) * (1 + 1e-6)


@trials(5)
@pytest.mark.mostly_slow
def test_meet_finds_the_least_with_any_wiring(tmp_path, trial, listed):
    s = Scenario(tmp_path, 100 + trial, mix(100 + trial, "observable"), count=5)
    plans, losing = list(s.plans(range(6))), trial % 3 == 1
    worst = {plan: s.errors(plan, losing).max() for plan in plans}
    target = float(np.quantile([*worst.values()] or [1], s.rng.uniform(0.05, 0.7))) * 1.0001
    minimise, value = (("count", s.size), ("cost", s.price))[trial % 2]
    with refusing(not plans):
        result = pmuplace.meet(s.case, target, survive="pmu" if losing else None, minimise=minimise, **s.settings)
    if plans:
        least, plan = min(value(plan) for plan in plans if worst[plan] <= target), s.plan_of(result)
        assert worst[plan] <= target
        assert (result.count, result.cost) == (s.size(plan), s.price(plan))
        assert result.lower_bound <= least <= value(plan)
        assert (result.status == "optimal") == (result.lower_bound == value(plan))
        assert result.status == "optimal" or not listed


@trials(24)
def test_observe_settles_coverage_then_count_or_cost_then_redundancy(tmp_path, trial):
    features = mix(200 + trial, "weights")
    count = 5 if "channel_cost" in features or trial % 5 == 4 else 6
    s = Scenario(tmp_path, 200 + trial, features, count, twins=trial % 8 == 7, zero_injection=trial % 2 == 1)
    survive, redundant = (None, None, "pmu", None, "line")[trial % 5], s.rng.random() < 0.5
    budget, limit = ((None, None), (int(s.rng.integers(1, 4)), None), (None, int(s.rng.integers(40, 130))))[trial % 3]
    minimise, value = (("count", s.size), ("cost", s.price))[s.rng.integers(2)]
    partly = bool(budget or limit)
    needed = np.array([s.needs.get(bus, 0) > 0 for bus in range(count)]) if partly else s.to_observe
    weights = (s.weight if "weights" in features else 1) * s.watched * partly

    def score(plan):
        observed, redundancy = s.observed(plan, survive), s.network.seen(plan | s.existing).sum()
        return (-weights @ observed, value(plan), -redundancy * redundant) if observed[needed].all() else None

    scores = {plan: score(plan) for plan in s.plans(range((budget or count) + 1)) if s.price(plan) <= (limit or 1e9)}
    best = min(filter(None, scores.values()), default=None)
    question = {"budget": budget, "cost_limit": limit, "most_observed": bool(limit), "most_redundant": redundant}
    if not (weights if partly else needed).any():
        return
    with refusing(not best):
        result = pmuplace.observe(s.case, survive=survive, minimise=minimise, **question, **s.settings)
    if best:
        plan = s.plan_of(result)
        assert (scores[plan], result.status, result.lower_bound) == (best, "optimal", best[1])
        assert (result.cost, result.redundancy) == (s.price(plan), s.network.seen(plan | s.existing).sum())
        assert result.observed_bus_count == s.observed(plan).sum()
        assert not partly or result.coverage.weight == result.coverage.upper_bound == -best[0]


@trials(2)
@pytest.mark.mostly_slow
def test_compare_rollout_and_evaluate_keep_substations_and_wiring(tmp_path, trial, listed):
    features = [feature for feature in mix(300 + trial) if feature not in ("ties", "seen", "exclude")]
    s = Scenario(tmp_path, 300 + trial, [*features, "wiring", *["substations"] * (trial % 2)])
    sizes = [1, 2]
    bests = [max(map(s.gain, s.plans([size]))) for size in sizes]
    compared, staged = (command(s.case, sizes, **s.settings) for command in (pmuplace.compare, pmuplace.rollout))
    for size, best, *records in zip(sizes, bests, compared.placements, staged.placements, strict=True):
        for record in records:
            assert (s.size(s.plan_of(record)), record.gain) == (
                size,
                pytest.approx(s.gain(s.plan_of(record)), abs=1e-5),
            )
            assert record.upper_bound >= best - 1e-5
        assert records[0].gain >= best - 2e-3 or not listed
    assert s.plan_of(staged.placements[0]) < s.plan_of(staged.placements[1])
    given = [*s.plans([2])][-1]
    buses = {s.site[bus]: bus for bus, _ in given}.values()
    scored = pmuplace.evaluate(s.case, [s.numbers[bus] for bus in buses], **s.settings)
    rivals = [plan for plan in s.plans([2]) if {bus for bus, _ in plan} == {bus for bus, _ in given}]
    assert (scored.allowed, s.plan_of(scored) in rivals) == (True, True)
    assert scored.gain >= max(map(s.gain, rivals)) - 2e-3 or not listed
    assert scored.upper_bound >= bests[1] - 1e-5
