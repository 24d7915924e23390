"""Injections alone square the condition of the admittances."""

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


def test_the_bound_allows_for_the_rounding_that_pmus_add_to_a_vague_prior():
    settings = {"scada": "none", "device": pmuplace.Device(reference="free")}
    plan = pmuplace.place("case1888rte", 10, time_limit=600, workers=1, **settings)
    study = load_study("case1888rte", **settings)
    after, before = (study.case.measurements.known(study.new_pmus(buses, "")) for buses in (plan.buses, ()))
    assert plan.status == "optimal"
    assert plan.upper_bound >= RootFactor(after).log_det - RootFactor(before).log_det
