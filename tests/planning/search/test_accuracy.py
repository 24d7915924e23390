"""Targets and aims against enumeration."""

import os

import numpy as np
import pytest
from deviations import VARIANTS, Deviations, levels

import pmuplace
from pmuplace import InputError
from pmuplace.ddf.accuracy import local_search
from pmuplace.planning.search import within_targets

SEEDS = range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 1)))
pytestmark = pytest.mark.usefixtures("without_alternatives")


def studies(names):
    return pytest.mark.parametrize("truth", [(name, seed) for seed in SEEDS for name in names], ids=str, indirect=True)


EVERY_STUDY, SOME_STUDIES = studies(VARIANTS), studies(["weights and pairs", "dc, weights, existing", "rules"])


@pytest.fixture
def truth(request, tmp_path):
    name, seed = request.param
    return Deviations(tmp_path, 100 * seed + list(VARIANTS).index(name), **VARIANTS[name])


@pytest.fixture
def without_alternatives(monkeypatch):
    for command in ("place", "compare"):
        monkeypatch.setattr(f"pmuplace.planning.commands.{command}.answer.alternatives", lambda *_: {})


@pytest.fixture
def proof_alone(monkeypatch):
    """The proof must find the optimum by itself, so that a wrong cut shows in the answer."""
    search = local_search.LocalSearch
    monkeypatch.setattr(search, "improve", lambda *arguments, **keywords: None)
    monkeypatch.setattr(search, "grow", lambda *arguments, **keywords: None)
    monkeypatch.setattr(within_targets, "first_selection", lambda targets, *_: np.arange(targets.estimation.count))


@pytest.mark.parametrize("survive", [None, "pmu", "line"])
@EVERY_STUDY
@pytest.mark.mostly_slow
def test_meet(truth, survive, proof_alone):
    worst = {plan: truth.worst(plan, survive) for plan in truth.plans}
    for target in levels(list(worst.values()), 2):
        for minimise, price in (("count", len), ("cost", truth.cost)):
            result = pmuplace.meet(truth.case, target, survive=survive, minimise=minimise, **truth.given)
            plan, least = frozenset(result.buses), min(price(plan) for plan in worst if worst[plan] <= target)
            assert worst[plan] <= target
            assert (price(plan), result.lower_bound, result.gap, result.status) == (least, least, 0, "optimal")
            assert (result.count, result.cost) == (len(plan), truth.cost(plan))
            assert result.watched.worst == pytest.approx(truth.worst(plan), rel=1e-4)
    with pytest.raises(InputError, match="targets"):
        # A bus that is cut off has the weak prior, which is wider than 3°.
        pmuplace.meet(truth.case, min(0.99 * min(worst.values()), 3), survive=survive, **truth.given)


@SOME_STUDIES
def test_meet_prefers_the_most_informative(truth):
    worst = {plan: truth.worst(plan) for plan in truth.plans}
    target = levels(list(worst.values()))[1]
    result = pmuplace.meet(truth.case, target, minimise="count", **truth.given)
    rivals = [plan for plan in worst if worst[plan] <= target and len(plan) == result.count]
    assert truth.log_det(frozenset(result.buses)) >= max(map(truth.log_det, rivals)) - 1e-3


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("survive", [None, "pmu"])
@pytest.mark.mostly_slow
def test_magnitudes_count_with_the_angles(tmp_path, seed, survive, proof_alone):
    truth = Deviations(tmp_path, seed, weighted=True)
    worst = {plan: (truth.worst(plan, survive), truth.worst(plan, survive, kind=1)) for plan in truth.plans}
    angles, magnitudes = (levels(values) for values in zip(*worst.values(), strict=True))
    for angle, magnitude in ((None, magnitudes[1]), (angles[1], magnitudes[0]), (angles[0], magnitudes[2])):
        meeting = [plan for plan, (a, m) in worst.items() if a <= (angle or np.inf) and m <= magnitude]
        result = pmuplace.meet(truth.case, angle, magnitude_std=magnitude, survive=survive, **truth.given)
        assert frozenset(result.buses) in meeting
        assert (result.cost, result.status) == (min(map(truth.cost, meeting)), "optimal")


@pytest.mark.parametrize("aim", ["worst", "mean"])
@EVERY_STUDY
@pytest.mark.mostly_slow
def test_aims(truth, aim, proof_alone):
    limit = float(np.quantile([truth.cost(plan) for plan in truth.plans], 0.3))
    for budget, cost_limit in ((2, None), (4, None), (None, limit), (2, limit)):
        fitting = [plan for plan in truth.plans if truth.cost(plan) <= (cost_limit or np.inf)]
        fitting = [plan for plan in fitting if len(plan) == budget or (cost_limit and len(plan) <= (budget or 8))]
        least = min(truth.value(plan, aim) for plan in fitting)
        result = pmuplace.place(truth.case, budget, cost_limit=cost_limit, aim=aim, **truth.given)
        assert frozenset(result.buses) in fitting
        assert (result.status, result.aim.name) == ("optimal", aim)
        assert result.aim.value == pytest.approx(truth.value(frozenset(result.buses), aim), rel=1e-4)
        assert result.aim.lower_bound <= least * (1 + 1e-5)
        assert result.aim.value <= result.aim.lower_bound * 1.001


@pytest.mark.parametrize("aim", ["worst", "mean"])
@pytest.mark.parametrize("settings", [{"method": "greedy"}, {"time_limit": 0}, {"gap": 0.3}], ids=str)
@SOME_STUDIES
@pytest.mark.mostly_slow
def test_an_unfinished_search_has_a_valid_bound(truth, aim, settings):
    result = pmuplace.place(truth.case, 3, aim=aim, **truth.given, **settings)
    values = {plan: truth.value(plan, aim) for plan in truth.plans if len(plan) == 3}
    assert result.aim.lower_bound <= min(values.values()) * (1 + 1e-5)
    assert result.aim.value == pytest.approx(values[frozenset(result.buses)], rel=1e-4)
    assert (result.status == "optimal") == (result.aim.value <= 1.001 * result.aim.lower_bound)
    best = max(map(truth.log_det, values))
    assert result.gain + best - truth.log_det(frozenset(result.buses)) <= result.upper_bound + 1e-5


@pytest.mark.parametrize("aim", ["information", "mean"])
@SOME_STUDIES
@pytest.mark.mostly_slow
def test_the_best_plan_within_a_target(truth, aim, no_heuristics):
    merit = truth.log_det if aim == "information" else lambda plan: -np.log(truth.value(plan, aim))
    worst = {plan: truth.worst(plan) for plan in truth.plans if len(plan) == 3}
    for target in levels(list(worst.values()))[1:]:
        result = pmuplace.place(truth.case, 3, angle_std=target, aim=aim, **truth.given)
        meeting = [plan for plan in worst if worst[plan] <= target]
        assert frozenset(result.buses) in meeting
        assert (result.status, result.watched.missed_buses) == ("optimal", ())
        assert merit(frozenset(result.buses)) >= max(map(merit, meeting)) - 1e-3
    with pytest.raises(InputError, match="targets"):
        pmuplace.place(truth.case, 3, angle_std=0.99 * min(worst.values()), aim=aim, **truth.given)


@pytest.mark.parametrize("aim", ["worst", "mean"])
@SOME_STUDIES
@pytest.mark.mostly_slow
def test_the_other_questions_under_an_aim(truth, aim):
    def least(size):
        return min(truth.value(plan, aim) for plan in truth.plans if len(plan) == size)

    compared = pmuplace.compare(truth.case, [1, 3], aim=aim, **truth.given)
    assert [plan.aim.value for plan in compared.placements] == pytest.approx([least(1), least(3)], rel=1.1e-3)
    first, second = pmuplace.rollout(truth.case, [1, 3], aim=aim, **truth.given).placements
    assert set(first.buses) < set(second.buses)
    poorest = max((plan for plan in truth.plans if len(plan) == 3), key=lambda plan: truth.value(plan, aim))
    scored = pmuplace.evaluate(truth.case, sorted(poorest), aim=aim, **truth.given)
    assert scored.best.aim.value == pytest.approx(least(3), rel=1.1e-3)
    for plan in (first, second, scored):
        value, best = truth.value(frozenset(plan.buses), aim), least(len(plan.buses))
        assert plan.aim.value == pytest.approx(value, rel=1e-4)
        assert best / 1.0011 <= plan.aim.lower_bound <= best * (1 + 1e-5)
        assert plan.status != "optimal" or value <= 1.0011 * best


@SOME_STUDIES
def test_compare_gives_the_true_least_for_its_target(truth):
    worst = {plan: truth.worst(plan) for plan in truth.plans}
    target = levels(list(worst.values()))[1]
    meeting = [plan for plan in worst if worst[plan] <= target]
    fewest = pmuplace.compare(truth.case, [1, 2], target_angle_std=target, **truth.given).target.fewest
    assert (fewest.count, fewest.status) == (min(map(len, meeting)), "optimal")
    cheapest = pmuplace.compare(
        truth.case, cost_limits=[150, 200], target_angle_std=target, **truth.given
    ).target.fewest
    assert (cheapest.cost, cheapest.status) == (min(map(truth.cost, meeting)), "optimal")


@SOME_STUDIES
def test_meet_without_time_still_has_a_plan(truth):
    worst = {plan: truth.worst(plan) for plan in truth.plans}
    target = levels(list(worst.values()))[1]
    result = pmuplace.meet(truth.case, target, minimise="count", time_limit=0, **truth.given)
    assert worst[frozenset(result.buses)] <= target
    assert result.lower_bound <= min(len(plan) for plan in worst if worst[plan] <= target)


@pytest.fixture
def as_if_large(monkeypatch):
    """Sparse factors, neighbourhoods, sampled pools and averaged tangents."""
    for name, value in {
        "estimation.DENSE_STATES": 0,
        "probes._FIRST_STATES": 2,
        "probes._DENSE_STATES": 0,
        "probes._FEW_ROWS": 4,
        "local_search._MOST_QUANTITIES": 4,
        "mean._MOST_STATES": 0,
    }.items():
        monkeypatch.setattr(f"pmuplace.ddf.accuracy.{name}", value)


@SOME_STUDIES
@pytest.mark.mostly_slow
def test_the_methods_for_large_grids(truth, as_if_large):
    for survive in ("pmu", "line"):
        worst = {plan: truth.worst(plan, survive) for plan in truth.plans}
        for target in levels(list(worst.values()))[1:2]:
            result = pmuplace.meet(truth.case, target, survive=survive, **truth.given)
            assert worst[frozenset(result.buses)] <= target
            assert (result.cost, result.status) == (min(truth.cost(p) for p in worst if worst[p] <= target), "optimal")
    for aim, settings in (("worst", {}), ("mean", {"time_limit": 0.3})):
        found = pmuplace.place(truth.case, 3, aim=aim, **settings, **truth.given).aim
        least = min(truth.value(plan, aim) for plan in truth.plans if len(plan) == 3)
        assert 0 < found.lower_bound <= least * (1 + 1e-5) <= found.value * (1 + 1e-4)
        assert aim == "mean" or found.value <= 1.0011 * least
