"""Injections alone square the condition of the admittances."""

from itertools import combinations

import numpy as np
import pytest

import pmuplace
from pmuplace.ddf.linalg import SparseFactor
from pmuplace.ddf.linalg.root_factor import RootFactor
from pmuplace.planning.model.engine_view import kernel_of
from pmuplace.planning.model.loading import load_study

POLISH_PLAN = [321, 322, 425, 526, 821, 997, 1095, 1096, 1217, 1426]


def test_a_polish_plan_gains_what_the_augmented_system_gives():
    scored = pmuplace.evaluate("case2383wp", POLISH_PLAN, scada="injections", time_limit=0, workers=1)
    assert scored.gain == pytest.approx(757.269, abs=5e-4)
    assert scored.upper_bound >= scored.gain


@pytest.mark.parametrize("case", ["case2383wp", "case3120sp"])
@pytest.mark.mostly_slow
def test_injections_alone_get_a_proven_plan(case):
    plan = pmuplace.place(case, 3, scada="injections", time_limit=600, workers=1)
    assert (len(plan.buses), plan.status, plan.warnings[1:]) == (3, "optimal", ())


@pytest.mark.parametrize(("scada", "squared", "error"), [("full", True, 2e-5), ("injections", False, 1e-7)])
def test_the_stiffest_candidates_blocks_are_those_of_a_solve(scada, squared, error):
    kernel = kernel_of(load_study("case2383wp", scada=scada))
    assert (type(kernel.factor) is SparseFactor) == squared
    stiffest = np.argsort(-abs(kernel.rows).sum(axis=1))[:200]
    solved = (kernel.factor.whiten(kernel.rows[stiffest].T.tocsr()) ** 2).sum(axis=0)
    assert kernel.factor.variances(kernel.rows[stiffest]) == pytest.approx(solved, abs=error)


@pytest.mark.slow
def test_the_bound_allows_for_the_rounding_that_pmus_add_to_a_vague_prior():
    settings = {"scada": "none", "device": pmuplace.Device(reference="free")}
    plan = pmuplace.place("case1888rte", 10, time_limit=600, workers=1, **settings)
    study = load_study("case1888rte", **settings)
    after, before = (study.case.measurements.known(study.new_pmus(buses, "")) for buses in (plan.buses, ()))
    assert plan.status == "optimal"
    assert plan.upper_bound >= RootFactor(after).log_det - RootFactor(before).log_det


@pytest.mark.parametrize("reference", ["slack", "free"])
def test_a_branch_of_next_to_no_impedance_under_a_vague_prior(reference):
    """Its current is then known 10¹⁰ times better with a PMU than without, which leaves K no digit."""
    settings = {"scada": "none", "device": pmuplace.Device(reference=reference)}
    study = load_study("case16am", **settings)
    before = RootFactor(study.case.known(np.empty(0, int))).log_det
    gains = {
        study.numbers(np.array(plan)): RootFactor(study.case.known(np.array(plan))).log_det - before
        for plan in combinations(range(study.grid.bus_count), 2)
    }
    plan = pmuplace.place("case16am", 2, workers=1, **settings)
    assert plan.gain == pytest.approx(gains[plan.buses], abs=1e-4)
    assert plan.upper_bound >= max(gains.values())
    kernel = kernel_of(study).compact
    for pair in combinations(range(study.grid.bus_count), 2):
        value, error = kernel.value(np.array(pair))
        assert abs(value - gains[study.numbers(np.array(pair))]) < error + 1e-9 < 1e-2
