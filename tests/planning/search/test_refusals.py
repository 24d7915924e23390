"""A question is refused only where it has no answer, and then for its true cause."""

import pytest

import pmuplace

ALL_REQUIRED = pmuplace.Rules(require_kv=345, area_max={"1": 2})
ONE_HIGH_VOLTAGE_BUS = """function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 400 1 1.1 0.9; 2 1 20 5 0 0 1 1 0 132 1 1.1 0.9; 3 1 10 2 0 0 1 1 0 132 1 1.1 0.9];
mpc.gen = [1 30 7 0 0 1 100 1 0 0];
mpc.branch = [1 2 0.01 0.1 0 0 0 0 0 0 1; 2 3 0.01 0.1 0 0 0 0 0 0 1];
"""


@pytest.mark.parametrize(
    "ask",
    [
        lambda rules: pmuplace.observe("case9", rules=rules),
        lambda rules: pmuplace.observe("case9", rules=rules, most_redundant=True, survive="pmu"),
        lambda rules: pmuplace.observe("case9", rules=rules, budget=9),
        lambda rules: pmuplace.meet("case9", 1, rules=rules),
        lambda rules: pmuplace.meet("case9", 1, rules=rules, survive="line"),
        lambda rules: pmuplace.place("case9", 9, rules=rules, aim="worst"),
        lambda rules: pmuplace.compare("case9", [9], rules=rules),
        lambda rules: pmuplace.rollout("case9", [9], rules=rules),
    ],
)
def test_rules_that_leave_no_free_candidate_conflict(ask):
    with pytest.raises(pmuplace.InputError, match=r"cannot all hold.*at most 2 in area 1"):
        ask(ALL_REQUIRED)


def test_a_grid_whose_buses_are_all_required_is_answered():
    rules = pmuplace.Rules(require_kv=345)
    for plan in (pmuplace.observe("case9", rules=rules), pmuplace.meet("case9", 1, rules=rules)):
        assert (plan.count, plan.lower_bound, plan.status) == (9, 9, "optimal")


def test_the_reference_may_be_the_only_watched_bus(tmp_path):
    (case := tmp_path / "grid.m").write_text(ONE_HIGH_VOLTAGE_BUS)
    assert pmuplace.observe(case, watch_kv=400).count == 1
    assert pmuplace.meet(case, magnitude_std=0.0011, watch_kv=400).count == 1
    assert pmuplace.place(case, 1, watch_kv=400, rules=pmuplace.Rules(observable=True)).buses in [(1,), (2,)]
    for ask in (lambda: pmuplace.meet(case, 1, watch_kv=400), lambda: pmuplace.place(case, 1, watch_kv=500)):
        with pytest.raises(pmuplace.InputError, match="No angle"):
            ask()


def test_the_line_that_no_plan_outlasts_is_named():
    with pytest.raises(pmuplace.InputError, match="from bus 6 to bus 31, which cuts off the reference bus 31"):
        pmuplace.meet(
            "case39", 1, survive="line", device=pmuplace.Device(reference="free"), rules=pmuplace.Rules(exclude=[31])
        )
    with pytest.raises(pmuplace.InputError, match="from bus 7 to bus 8, which cuts off bus 8: bus 8 "):
        pmuplace.meet("case14", 1, survive="line", rules=pmuplace.Rules(exclude=[8]))


@pytest.mark.parametrize("rules", [pmuplace.Rules(exclude=[7]), pmuplace.Rules(exclude=[7], existing=[8, 2])])
def test_the_pmu_that_no_plan_outlasts_is_named(rules):
    with pytest.raises(pmuplace.InputError, match="after the loss of the PMU at bus 8: bus 8 "):
        pmuplace.meet("case14", 1, survive="pmu", scada="none", rules=rules)
