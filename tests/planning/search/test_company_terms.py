"""Flows, loadings, bad data, line data and an area, against finite differences and enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from company import COUNT, VARIANTS, Company
from deviations import levels

import pmuplace
from pmuplace.ddf.accuracy import mean
from pmuplace.planning.model import swaps
from pmuplace.planning.model.loading import load_study
from pmuplace.planning.search import substitutes

TARGETS = {"angle": "angle_std", "flow": "flow_std", "loading": "loading_std", "bad data": "bad_data"}


def fractions_apart(errors, count=2):
    """Targets that some plans meet and others miss."""
    scale = min(errors.values())
    return [scale * level for level in levels([error / scale for error in errors.values()], count)]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(4))
def test_every_error_is_that_of_finite_differences(variant, seed, tmp_path):
    truth = Company(tmp_path, seed, **VARIANTS[variant])
    found = pmuplace.evaluate(truth.case, plan := [4, 7], time_limit=0, **truth.given)
    assert found.gain == pytest.approx(truth.gain(plan), rel=1e-6)
    assert found.assumptions.reference_buses == (truth.reference + 1,)
    for accuracy, watched, pmus in ((found.before, found.watched_before, []), (found.after, found.watched, plan)):
        spreads = {"angle": accuracy.angle_std_deg, "magnitude": accuracy.magnitude_std_pu}
        spreads |= {"flow": accuracy.flow_std_mw, "loading": accuracy.loading_std_percent}
        for name, spread in ((name, spread) for name, spread in spreads.items() if spread):
            errors = truth.errors(name, pmus)
            for own in (spread, watched.quantities[name]):
                assert (own.mean, own.worst) == pytest.approx((errors.mean(), errors.max()), rel=1e-5), name
        assert len(watched.quantities) == (4 if truth.given["model"] == "ac" else 3)
    flows = found.after.flow_std_mw
    assert np.array(flows.by_branch)[truth.branches] == pytest.approx(truth.errors("flow", plan), rel=1e-5)
    worst = truth.ends[truth.branches[truth.errors("flow", plan).argmax()]]
    assert (flows.worst_branch.from_bus - 1, flows.worst_branch.to_bus - 1) == worst
    assert [error is None for error in found.after.loading_std_percent.by_branch] == list(truth.rating == 0)
    assert found.bad_data.meter_count == len(caught := truth.errors("bad data", plan))
    assert found.bad_data.after.least_caught_sigmas == pytest.approx(caught.max(), rel=1e-4)
    critical = truth.errors("bad data", []) > 3 / 1e-3**0.5
    assert len(found.bad_data.before.critical_meters) == critical.sum()


@pytest.mark.parametrize("quantity", TARGETS)
@pytest.mark.parametrize("survive", [None, pytest.param("pmu", marks=pytest.mark.slow), "line"])
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.mostly_slow
def test_the_cheapest_plan_within_a_target(quantity, survive, variant, tmp_path):
    truth = Company(tmp_path, len(variant) + len(quantity), **VARIANTS[variant])
    errors = {plan: truth.worst(quantity, plan, survive) for plan in truth.plans}
    targets = fractions_apart(errors) or [1.01 * min(errors.values())]
    for target in targets:
        found = pmuplace.meet(truth.case, survive=survive, **{TARGETS[quantity]: target}, **truth.given)
        assert errors[frozenset(found.buses)] <= target
        least = min(truth.prices.total(plan, []) for plan in errors if errors[plan] <= target)
        assert (found.cost, found.status) == (least, "optimal")
    with pytest.raises(pmuplace.InputError, match=r"cannot be met even with|must be above 3"):
        pmuplace.meet(truth.case, survive=survive, **{TARGETS[quantity]: 0.99 * min(errors.values())}, **truth.given)


@pytest.mark.parametrize("quantity", ["magnitude", "flow", "loading"])
@pytest.mark.parametrize("aim", ["worst", "mean"])
@pytest.mark.parametrize("variant", ["ac", "line data", "injections, area, free, line data"])
@pytest.mark.parametrize("limit", [{"budget": 2}, {"cost_limit": 150}])
@pytest.mark.mostly_slow
def test_the_least_error_of_any_quantity(quantity, aim, variant, limit, tmp_path):
    truth = Company(tmp_path, len(aim) + len(quantity), **VARIANTS[variant])
    allowed = [p for p in truth.plans if (len(p) == 2 if "budget" in limit else truth.prices.total(p, []) <= 150)]
    errors = {plan: (np.max if aim == "worst" else np.mean)(truth.errors(quantity, plan)) for plan in allowed}
    found = pmuplace.place(truth.case, aim=aim, quantity=quantity, **limit, **truth.given)
    assert found.aim.value == pytest.approx(errors[frozenset(found.buses)], rel=1e-5)
    assert found.aim.value == pytest.approx(getattr(found.watched, aim))
    assert found.aim.lower_bound <= min(errors.values()) * (1 + 1e-5)
    assert found.aim.value <= min(errors.values()) * 1.001
    assert (found.status, found.assumptions.leading_quantity) == ("optimal", quantity)


@pytest.mark.parametrize("seed", range(4))
def test_the_large_grids_bound_on_the_mean_loading_holds(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(mean, "_MOST_STATES", 0)
    truth = Company(tmp_path, seed)
    least, floor = (
        min(truth.errors("loading", plan).mean() for plan in truth.plans if len(plan) == size) for size in (2, COUNT)
    )
    found = pmuplace.place(truth.case, 2, aim="mean", quantity="loading", time_limit=0.3, **truth.given)
    assert floor * 0.999 < found.aim.lower_bound <= least * (1 + 1e-5)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.mostly_slow
def test_the_most_information_within_a_target_and_a_cost_limit(variant, tmp_path):
    truth = Company(tmp_path, 11, **VARIANTS[variant])
    errors = {plan: truth.worst("loading", plan) for plan in truth.plans if truth.prices.total(plan, []) <= 200}
    for target in [1e6, *fractions_apart(errors)]:
        found = pmuplace.place(truth.case, cost_limit=200, loading_std=target, **truth.given)
        assert found.gain == pytest.approx(max(truth.gain(p) for p in errors if errors[p] <= target), abs=1e-3)


@pytest.mark.parametrize("survive", [None, "line"])
def test_an_interface_adds_its_branches_up_at_their_from_buses(survive, tmp_path):
    truth = Company(tmp_path, 2, impedance=0.02)
    (table := tmp_path / "flows.csv").write_text(
        "from_bus,to_bus,interface,weight\n3,4,in,\n2,6,in,2\n1,8,in,\n5,6,,\n"
    )
    members = [
        (place, ends.index(a))
        for a, b in ((2, 3), (1, 5), (0, 7))
        for place, ends in enumerate(truth.ends)
        if set(ends) == {a, b}
    ]

    def errors(plan, outage=None):
        powers = truth.rows(outage)["power"].real
        return 100 * truth.deviations(np.array([sum(powers[one] for one in members), *powers[[4, 8], 0]]), plan, outage)

    outages = [None, *truth.branches] if survive else [None]
    worst = {plan: max(errors(plan, outage).max() for outage in outages) for plan in truth.plans}
    target = fractions_apart(worst)[0]
    found = pmuplace.meet(truth.case, flow_std=target, flows=table, survive=survive, **truth.given)
    assert found.cost == min(truth.prices.total(plan, []) for plan in worst if worst[plan] <= target)
    (interface,), own = found.watched.interfaces, errors(found.buses)
    assert (interface.name, interface.target, interface.flow_std_mw) == ("in", target, pytest.approx(own[0], rel=1e-5))
    assert [(one.from_bus, one.to_bus) for one in interface.branches] == [(3, 4), (2, 6), (1, 8)]
    assert found.watched.quantities["flow"].mean == pytest.approx(own @ [2, 1, 1] / 4, rel=1e-5)


@pytest.mark.parametrize("aim", ["information", "worst", "mean"])
@pytest.mark.parametrize("variant", ["ac", "dc", "injections, line data, free", "injections, area, free, line data"])
@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.mostly_slow
def test_a_sites_reason_and_its_substitute(aim, variant, is_large, tmp_path, monkeypatch):
    if is_large:
        monkeypatch.setattr(substitutes, "_ALL_CELLS", 0)
        monkeypatch.setattr(substitutes, "_FOCUS", 3)
    truth = Company(tmp_path, len(aim), **VARIANTS[variant])
    found = pmuplace.place(truth.case, 3, cost_limit=200, aim=aim, quantity="loading", **truth.given)
    plan = frozenset(found.buses)
    statistic = {"worst": np.max, "mean": np.mean}.get(aim)
    assert plan
    for site in found.sites:
        rest = plan - {site.bus}
        now, without = (truth.errors("loading", one) for one in (plan, rest))
        helped = np.argsort(now - without)[0]
        first = site.reason.helps[0]
        assert (first.error, first.error_without) == pytest.approx((now[helped], without[helped]), rel=1e-4)
        others = [p for p in truth.plans if p > rest and len(p) == len(plan) and p != plan]
        others = [p for p in others if truth.prices.total(p, []) <= 200]
        if not others:
            assert site.reason.substitute is None
            continue
        best = min(others, key=lambda p: statistic(truth.errors("loading", p)) if statistic else -truth.gain(p))
        substitute, errors = site.reason.substitute, truth.errors("loading", best)
        assert set(substitute.buses) == best - rest
        assert substitute.gain_lost == pytest.approx(truth.gain(plan) - truth.gain(best), abs=1e-4)
        assert (substitute.mean, substitute.worst) == pytest.approx((errors.mean(), errors.max()), rel=1e-4)
        assert substitute.extra_cost == pytest.approx(truth.prices.total(best, []) - found.cost)


@pytest.mark.parametrize("seed", range(4))
def test_the_targets_and_meters_that_need_a_site(seed, tmp_path):
    truth = Company(tmp_path, seed, scada="injections")
    target = fractions_apart({plan: truth.worst("flow", plan) for plan in truth.plans}, 3)[1]
    found = pmuplace.meet(truth.case, flow_std=target, minimise="count", **truth.given)
    plan = frozenset(found.buses)
    assert plan
    for site in found.sites:
        rest, reason = plan - {site.bus}, site.reason
        assert reason.needed_count == (truth.errors("flow", rest) > target).sum() > 0
        a, b = truth.ends[truth.errors("flow", rest).argmax()]
        assert reason.needed_by[0].startswith(f"branch {a + 1} to {b + 1}")
        critical = [truth.errors("bad data", one) > 3 / 1e-3**0.5 for one in (rest, plan)]
        assert reason.checked_count == (critical[0] & ~critical[1]).sum()
        can_do = any(truth.worst("flow", rest | {bus}) <= target for bus in set(range(1, COUNT + 1)) - plan)
        assert (reason.substitute.missed_target_count == 0) == can_do


@pytest.mark.parametrize("given", [{"scada": "none"}, {"realistic": True}, {"scada": "injections", "model": "dc"}])
@pytest.mark.mostly_slow
def test_the_best_substitute_among_many_is_that_of_trying_each(given, monkeypatch):
    monkeypatch.setattr(swaps, "_FIRST_VALUED", 2)
    monkeypatch.setattr(substitutes, "_SHORTLIST", 1)
    found = pmuplace.evaluate("case30", [2, 4, 6, 9, 27], time_limit=0, rules=pmuplace.Rules(require=[2]), **given)
    study = load_study("case30", **given)
    required, *free = found.sites
    assert required.reason.substitute is None
    others = [bus for bus in np.flatnonzero(study.siting.eligible) if bus + 1 not in found.buses]
    for site in free:
        rest = [bus - 1 for bus in found.buses if bus != site.bus]
        gains = {bus + 1: study.gain(np.array([*rest, bus])).value for bus in others}
        substitute = site.reason.substitute
        assert gains[substitute.buses[0]] == pytest.approx(max(gains.values()), abs=1e-5)
        assert substitute.gain_lost == pytest.approx(found.gain - max(gains.values()), abs=1e-5)


def test_a_substitute_keeps_every_bus_observed():
    found = pmuplace.observe("case57")
    swapped = [(site.bus, site.reason.substitute) for site in found.sites]
    links = {frozenset(link) for link in found.network.links}

    def observes(pmus):
        return len(set(pmus).union(*(link for link in links if link & set(pmus)))) == 57

    for bus, substitute in swapped:
        rest = set(found.buses) - {bus}
        able = {other for other in set(range(1, 58)) - set(found.buses) if observes(rest | {other})}
        assert substitute.buses[0] in able if able else substitute is None
    assert {substitute is None for _, substitute in swapped} == {True, False}


@pytest.mark.parametrize("variant", ["line data", "dc, line data, area"])
def test_a_simulation_with_drawn_impedances_has_the_predicted_errors(variant, tmp_path):
    truth = Company(tmp_path, 1, **VARIANTS[variant])
    found = pmuplace.evaluate(truth.case, [4, 7], simulate=3000, time_limit=0, **truth.given)
    exact = replace(truth.given["sigmas"], impedance=0)
    ideal = pmuplace.evaluate(truth.case, [4, 7], time_limit=0, **truth.given | {"sigmas": exact})
    observed = found.simulation.observed
    assert found.simulation.converged == 3000
    assert observed.angle_std_deg.by_bus == pytest.approx(found.after.angle_std_deg.by_bus, rel=0.06)
    assert observed.flow_std_mw.by_branch == pytest.approx(found.after.flow_std_mw.by_branch, rel=0.06)
    assert observed.angle_std_deg.mean > 1.15 * ideal.after.angle_std_deg.mean
