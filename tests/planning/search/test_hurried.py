"""With no time at all, `meet` still gives a plan that meets the targets, and is not far from the fewest."""

import numpy as np
import pytest

import pmuplace

REAL = {"device": pmuplace.Device(pmu_tve=1, reference="free"), "sigmas": pmuplace.Sigmas(scada_share=0.01)}


@pytest.mark.parametrize(
    ("case", "target", "fewest", "settings"),
    [
        ("case118", 0.06, 11, {}),
        ("case2383wp", 0.15, 6, {}),
        ("case2383wp", 0.12, 18, {}),
        ("case2383wp", 0.12, 36, {"survive": "pmu"}),
        ("case2383wp", 0.15, 10, REAL),  # the fewest known
        ("case_ACTIVSg10k", 0.6353, 7, {}),
    ],
)
@pytest.mark.mostly_slow
def test_the_first_plan_is_within_twice_the_fewest(case, target, fewest, settings, monkeypatch):
    monkeypatch.setattr("pmuplace.ddf.constraints.min_cost._FIRST_OVERTIME", 600)
    plan = pmuplace.meet(case, target, time_limit=0, **settings)
    assert plan.after.angle_std_deg.worst <= target
    assert plan.lower_bound <= fewest <= plan.count <= 2 * fewest


def test_it_finds_helpers_far_from_the_buses_that_miss():
    before = pmuplace.place("case300", 0).before.angle_std_deg
    numbers = np.array(pmuplace.place("case300", 0).network.numbers)
    missing = numbers[np.array(before.by_bus) > 0.9 * before.worst].tolist()
    rules = pmuplace.Rules(exclude=missing)
    hurried, proven = (pmuplace.meet("case300", 0.97 * before.worst, rules=rules, time_limit=t) for t in (0, 600))
    assert not set(hurried.buses) & set(missing)
    assert hurried.after.angle_std_deg.worst <= 0.97 * before.worst
    assert hurried.count <= 2 * proven.count


def test_it_avoids_dear_buses(tmp_path):
    dear = pmuplace.meet("case118", 0.12, time_limit=0).buses
    (sites := tmp_path / "sites.csv").write_text("bus,cost\n" + "".join(f"{bus},1000\n" for bus in dear))
    rules = pmuplace.Rules(sites=sites, default_cost=1)
    hurried, proven = (pmuplace.meet("case118", 0.12, rules=rules, time_limit=limit) for limit in (0, 600))
    assert hurried.cost < proven.cost + 1000
