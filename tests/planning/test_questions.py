"""compare, rollout, evaluate and observe against enumeration."""

import itertools
import os
from pathlib import Path

import numpy as np
import pytest
from enumerated import Enumerated, Prices, random_case, subsets
from oracle import SIGMAS
from samples import station_net
from scipy.optimize import least_squares

import pmuplace
import pmuplace.ddf
from pmuplace import Device, InputError, Rules, Sigmas
from pmuplace.ddf.solver import series
from pmuplace.planning.commands.evaluate import simulation
from pmuplace.planning.model.contingencies import Survival
from pmuplace.planning.model.loading import load_study
from pmuplace.sensing.blind_spots import RankTest

SEEDS = range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 1)))


def best_gain(truth, size):
    return max(truth.gain(buses) for buses in itertools.combinations(truth.numbers, size))


@pytest.mark.parametrize("seed", SEEDS)
def test_compare_budgets(tmp_path, seed):
    truth = Enumerated(case := random_case(tmp_path, seed))
    result = pmuplace.compare(case, [5, 1, 3], sigmas=SIGMAS, target_angle_std=1e-9)
    gains = [best_gain(truth, size) for size in (1, 3, 5)]
    assert result.status == "optimal"
    assert [plan.gain for plan in result.placements] == pytest.approx(gains, abs=1e-3)
    assert [plan.marginal_gain_per_pmu for plan in result.placements] == pytest.approx(
        np.diff([0, *gains]) / [1, 2, 2], abs=1e-3
    )
    assert set(result.common_buses) == set.intersection(*(set(plan.buses) for plan in result.placements))
    assert result.target.met_at_every_bus is None
    middle = result.placements[1].after.angle_std_deg
    assert pmuplace.compare(case, [1, 3, 5], sigmas=SIGMAS, target_angle_std=middle.mean).target.met_on_average == 1
    assert pmuplace.compare(case, [0, 3], sigmas=SIGMAS, target_angle_std=middle.worst).target.met_at_every_bus == 1


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("most", [None, 3])
@pytest.mark.slow
def test_compare_cost_limits(tmp_path, most, seed):
    truth = Enumerated(case := random_case(tmp_path, seed))
    prices, limits = Prices(tmp_path, truth.numbers, np.random.default_rng(seed)), [5, 140, 260, 400]
    result = pmuplace.compare(case, most and [most], cost_limits=limits, sigmas=SIGMAS, rules=Rules(sites=prices.path))
    for plan, limit in zip(result.placements, limits, strict=True):
        affordable = [s for s in subsets(truth.numbers) if prices.total(s) <= limit and len(s) <= (most or 9)]
        assert frozenset(plan.buses) in affordable
        assert (plan.gain, plan.status) == (pytest.approx(max(map(truth.gain, affordable)), abs=1e-3), "optimal")
    assert result.placements[1].marginal_gain_per_cost == pytest.approx(
        result.placements[1].gain / result.placements[1].cost
    )


@pytest.mark.parametrize(
    "settings",
    [{"time_limit": 0}, {"gap": 500}, {"method": "sampling", "tuning": pmuplace.ddf.Tuning(draws=1, bound="natural")}],
)
@pytest.mark.parametrize("rules", [Rules(), Rules(area_max={"1": 3})], ids=["free", "areas"])
@pytest.mark.slow
def test_a_larger_budget_never_shows_a_smaller_gain(tmp_path, rules, settings):
    result = pmuplace.compare(random_case(tmp_path, 3, count=24), range(1, 14), rules=rules, **settings)
    assert np.all(np.diff([plan.gain for plan in result.placements]) > 0)
    assert all(0 <= plan.gap < np.inf for plan in result.placements)


def test_time_that_is_left_goes_to_the_unfinished_budget(monkeypatch):
    limits, answer = [], series.answer

    def first_is_cut_short(question, options, *rest):
        limits.append((question.sizes[0], options.time_limit))
        return answer(question, options if len(limits) > 1 else pmuplace.ddf.Options(time_limit=0), *rest)

    monkeypatch.setattr(series, "answer", first_is_cut_short)
    result = pmuplace.compare("case14", [4, 5, 6], time_limit=3000, workers=1)
    assert [budget for budget, _ in limits] == [4, 5, 6, 4]
    assert [round(seconds, -2) for _, seconds in limits] == [1000, 1500, 3000, 3000]
    assert result.status == "optimal"


@pytest.mark.parametrize("question", [pmuplace.compare, pmuplace.rollout])
def test_an_interrupt_still_answers_every_budget(question):
    def interrupt(progress):
        if not seen:
            seen.append(progress)
            raise KeyboardInterrupt

    seen = []
    result = question("case57", [12, 16, 20], progress=interrupt)
    assert [(len(plan.buses), plan.status) for plan in result.placements] == [(n, "interrupted") for n in (12, 16, 20)]


@pytest.mark.parametrize("seed", range(5))
def test_rollout(tmp_path, seed):
    truth = Enumerated(case := random_case(tmp_path, seed))
    stages = pmuplace.rollout(case, [1, 3, 5], sigmas=SIGMAS).placements
    earlier = set()
    for stage, size in zip(stages, (1, 3, 5), strict=True):
        assert (len(stage.buses), earlier | set(stage.added)) == (size, set(stage.buses))
        assert not earlier & set(stage.added)
        assert stage.gain == pytest.approx(truth.gain(stage.buses))
        assert stage.gap == pytest.approx(best_gain(truth, size) - stage.gain, abs=1.1e-3)
        assert (stage.status == "optimal") == (stage.gap <= 1e-3)
        earlier = set(stage.buses)
    forward = [()]
    for size in (1, 3, 5):
        forward.append(
            max((s for s in itertools.combinations(truth.numbers, size) if set(s) >= set(forward[-1])), key=truth.gain)
        )
    assert sum(stage.gain for stage in stages) >= sum(map(truth.gain, forward)) - 1e-2


def test_rollout_keeps_the_rules_at_every_stage(tmp_path):
    truth = Enumerated(case := random_case(tmp_path, 1))
    first, second, third = truth.numbers[:3]
    rules = Rules(existing=[first], require=[second], exclude=[third], observable=True)
    for stage in pmuplace.rollout(case, [4, 5, 6], rules=rules).placements:
        assert set(stage.buses) & {first, second, third} == {second}
        assert truth.survives({*stage.buses, first}, False, None)


@pytest.mark.parametrize("seed", SEEDS)
def test_evaluate(tmp_path, seed):
    truth = Enumerated(case := random_case(tmp_path, seed))
    old, *own = truth.numbers[-4:]
    result = pmuplace.evaluate(case, own, sigmas=SIGMAS, rules=Rules(existing=[old]))
    best = max(truth.gain(buses, [old]) for buses in itertools.combinations(set(truth.numbers) - {old}, 3))
    assert (set(result.buses), result.gain) == (set(own), pytest.approx(truth.gain(own, [old])))
    assert (result.best.gain, result.gap) == pytest.approx((best, best - result.gain), abs=1.1e-3)
    for loss in result.losses:
        rest = {*own, old} - {loss.bus}
        assert loss.gain == pytest.approx(truth.gain([loss.bus], rest), abs=1e-6)
        assert set(loss.unobserved_buses) == truth.observed({*own, old}) - truth.observed(rest)


def test_a_placement_that_breaks_the_rules_is_scored_and_never_optimal(run):
    result = pmuplace.evaluate("case14", [4, 6, 9], rules=Rules(exclude=[4]))
    assert result.gain == pytest.approx(pmuplace.place("case14", 3).gain)
    assert (result.allowed, result.broken_rules, result.status) == (False, ("the excluded buses (4)",), "heuristic")
    assert (result.best.buses, result.best.status) == ((2, 6, 9), "optimal")
    status, out, _ = run("evaluate case14 --at 4,6,9 --exclude 4 --report r.html")
    assert (status, "This placement is not allowed" in out, "result is proven" in out) == (0, True, False)
    assert '["Proof","not allowed"]' in Path("r.html").read_text(encoding="utf-8")


def test_a_placement_is_scored_where_none_of_its_size_is_allowed(run):
    status, out, _ = run("evaluate case14 --at 2,6,9 --observable --json r.json --report r.xlsx")
    result = pmuplace.read_result("r.json")
    assert (status, result.best, result.allowed, result.status) == (0, None, False, "heuristic")
    assert result.gain == pytest.approx(63.6914, abs=1e-4)
    assert "No placement of 3 PMUs keeps the rules." in out
    assert pmuplace.evaluate("case14", [4], rules=Rules(require=[2, 6])).broken_rules == ("the required buses (2, 6)",)


@pytest.mark.parametrize("sigma", [1e-7, 1e-9, 1e-12])
def test_very_precise_pmus_are_scored_right(sigma):
    """Each of the two angles gains 2 log 10 for a tenth of the sigma."""
    settings = {"device": Device(reference="free"), "sigmas": Sigmas(pmu_angle=sigma)}
    more = 4 * np.log(1e-9 / sigma)
    result = pmuplace.evaluate("case14", [6, 9], **settings)
    assert (result.gain, result.best.gain) == pytest.approx((125.2123 + more, 125.6717 + more), abs=1e-3)
    assert result.status == "heuristic"
    assert pmuplace.place("case14", 2, rules=Rules(require=[6, 9]), **settings).gain == pytest.approx(result.gain)
    alone = pmuplace.evaluate("case14", [9], **settings)
    assert result.sites[0].gain_lost == pytest.approx(result.gain - alone.gain, abs=0.02)


def test_critical_measurements_are_those_that_nothing_else_checks():
    assert not pmuplace.evaluate("case14", [4], model="dc").critical_measurements
    result = pmuplace.evaluate("case14", [4], model="dc", sigmas=Sigmas(pmu_angle=1e-3))
    (critical,) = result.critical_measurements
    assert (critical.device, critical.kind, critical.bus) == ("pmu", "angle", 4)
    # With one PMU, its residual compares it with SCADA's own estimate of that angle.
    assert critical.redundancy == pytest.approx(1e-6 / (1e-6 + result.before.angle_std_deg.by_bus[3] ** 2))


@pytest.mark.parametrize(
    ("case", "at", "settings"),
    [
        ("case14", [4, 6], {}),
        ("case14", [4, 6], {"model": "dc"}),
        ("case14", [2], {"device": Device(reference="free", zero_injection=True, channels=2)}),
        (station_net, [20], {}),
    ],
)
def test_the_simulated_error_is_the_predicted_one(case, at, settings):
    result = pmuplace.evaluate(case() if callable(case) else case, at, simulate=4000, **settings)
    observed = result.simulation.observed
    assert result.simulation.converged == 4000
    assert observed.angle_std_deg.by_bus == pytest.approx(result.after.angle_std_deg.by_bus, rel=0.05)
    assert observed.angle_std_deg != result.after.angle_std_deg
    if result.after.magnitude_std_pu:
        assert observed.magnitude_std_pu.by_bus == pytest.approx(result.after.magnitude_std_pu.by_bus, rel=0.05)


def test_the_simulations_estimator_finds_the_nonlinear_least_squares_solution():
    study, pmus = (
        load_study("case9", sigmas=Sigmas(scada_injection=0.3, scada_flow=0.3, scada_magnitude=0.05)),
        np.array([4]),
    )
    readings, meters = study.case.measurements.readings, study.case.measurements.all_meters(pmus)

    def values(state):
        return readings.values(state[:, None])[meters.readings, 0]

    measured = values(np.zeros(17)) + meters.sigmas * np.random.default_rng(0).normal(size=len(meters.sigmas))
    expected = least_squares(
        lambda state: (measured - values(state)) / meters.sigmas, np.zeros(17), xtol=1e-14, ftol=1e-14
    ).x
    found = simulation.estimate(readings, meters, study.posterior(pmus).factor, measured[:, None])
    assert found[:, 0] == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("seed", [*SEEDS, 100, 101])
@pytest.mark.parametrize("zero_injection", [False, True])
@pytest.mark.parametrize("survive", [None, "pmu", "line"])
@pytest.mark.mostly_slow
def test_observe(tmp_path, survive, zero_injection, seed):
    truth = Enumerated(case := random_case(tmp_path, seed, count=8))
    working = [buses for buses in subsets(truth.numbers) if truth.survives(buses, zero_injection, survive)]
    device = Device(zero_injection=zero_injection)
    fewest = pmuplace.observe(case, survive=survive, device=device)
    assert frozenset(fewest.buses) in working
    assert (fewest.count, fewest.lower_bound, fewest.status) == (len(working[0]), len(working[0]), "optimal")
    assert frozenset(pmuplace.observe(case, survive=survive, device=device, time_limit=0).buses) in working

    prices = Prices(tmp_path, truth.numbers, np.random.default_rng(seed))
    old, needed, barred = truth.numbers[1:4]
    rules = Rules(existing=[old], require=[needed], exclude=[barred], sites=prices.path, area_min={"1": 2})
    in_area = {bus for bus, area in zip(truth.numbers, truth.grid.areas, strict=True) if area == "1"}
    allowed = [s - {old} for s in working if {old, needed} <= s and barred not in s and len(s & in_area) >= 2]
    if not allowed:
        with pytest.raises(InputError, match=r"cannot all hold: that every bus.*excluded"):
            pmuplace.observe(case, survive=survive, device=device, rules=rules)
        return
    cheapest = pmuplace.observe(case, survive=survive, device=device, rules=rules)
    assert frozenset(cheapest.buses) in allowed
    assert (cheapest.cost, cheapest.status) == (min(prices.total(s, [old]) for s in allowed), "optimal")
    limit = cheapest.cost + 10
    within = pmuplace.observe(case, survive=survive, device=device, rules=rules, minimise="count", cost_limit=limit)
    assert within.count == min(len(s) for s in allowed if prices.total(s, [old]) <= limit)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("survive", ["pmu", "line"])
def test_the_rank_test_is_right_whatever_it_has_checked_before(tmp_path, survive, seed):
    truth, rng = Enumerated(case := random_case(tmp_path, seed, count=8)), np.random.default_rng(seed)
    study = load_study(case, device=Device(zero_injection=True))
    checker = RankTest(study.topology)
    contingencies = Survival(study, survive).contingencies
    for _ in range(8):
        order = rng.permutation(8)
        for size in range(1, 9):
            pmus = order < size
            spots = [spot for _, found in checker.blind_spots(pmus, contingencies) for spot in found]
            assert (not spots) == truth.survives(set(study.numbers(pmus)), True, survive)


def test_one_winding_current_does_not_observe_a_three_winding_transformer():
    assert 30 in pmuplace.observe(station_net()).buses
    assert pmuplace.observe("case14", device=Device(channels=0)).count == 14


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize("angle_sigma", [0.02, 1e-8])
def test_a_sites_loss_is_the_gain_that_goes_with_it(model, angle_sigma):
    settings = {"model": model, "sigmas": pmuplace.Sigmas(pmu_angle=angle_sigma), "rules": pmuplace.Rules(existing=[5])}
    study = load_study("case30", **settings)
    result = pmuplace.evaluate("case30", [3, 4, 10, 26], time_limit=0, **settings)
    for site in result.sites:
        rest = study.siting.positions([bus for bus in result.buses if bus != site.bus], "")
        assert site.gain_lost == pytest.approx(result.gain - study.gain(rest).value, abs=1e-6)
