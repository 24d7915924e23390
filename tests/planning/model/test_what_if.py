"""Interim plans and failures, against what the planning functions say of the same PMUs."""

import numpy as np
import pytest

import pmuplace
from pmuplace.grid.loading import load_grid
from pmuplace.planning.commands.what_if import surviving, unproven

WIRED = pmuplace.Device(channels=1, wiring="best")
PRICED = pmuplace.Rules(default_cost=2.5, require=[8], existing=[12])


@pytest.fixture(scope="module")
def grid():
    return load_grid("case14")


class Listener:
    def __init__(self):
        self.heard = []

    def loaded(self, study):
        self.study = study

    def __call__(self, now):
        self.heard.append((now, unproven(self.study, np.array(now.selected, int), pmuplace.ddf.Options())))


@pytest.mark.parametrize("device", [None, WIRED], ids=["fixed", "best"])
@pytest.mark.parametrize("aim", ["information", "worst"])
@pytest.mark.mostly_slow
def test_an_interim_plan_has_the_value_and_the_bound_that_are_told(grid, aim, device, at_once):
    told = Listener()
    best = pmuplace.place(grid, 3, aim=aim, rules=PRICED, device=device, progress=told, workers=1)
    assert told.heard
    for now, plan in told.heard:
        assert len(plan.buses) == 3
        assert 8 in plan.buses
        assert all(site.current_channels == 1 for site in plan.sites if device)
        if aim == "information":
            assert plan.gain == pytest.approx(now.value)
            assert now.upper_bound >= best.gain - 1e-9
        else:
            assert plan.watched.worst == pytest.approx(now.value)
            assert now.lower_bound <= best.aim.value * (1 + 1e-9)


@pytest.mark.parametrize("device", [None, WIRED], ids=["fixed", "best"])
@pytest.mark.parametrize("command", ["meet", "observe"])
def test_an_interim_cover_does_the_job(grid, command, device):
    told, target = Listener(), {"angle_std": 0.06} if command == "meet" else {}
    best = getattr(pmuplace, command)(grid, **target, rules=PRICED, device=device, progress=told)
    assert told.heard
    for now, plan in told.heard:
        assert now.lower_bound <= best.cost <= plan.cost == now.value
        assert plan.watched.worst <= 0.06 if target else plan.observed_bus_count == 14


def test_a_listener_can_end_a_cover(grid):
    def enough(_):
        raise KeyboardInterrupt

    result = pmuplace.observe(grid, progress=enough)
    assert (result.status, result.observed_bus_count) == ("interrupted", 14)


@pytest.mark.parametrize("scada", ["full", "none"])
def test_a_failure_leaves_what_the_other_pmus_give(grid, scada):
    plan = pmuplace.place(grid, 3, rules=pmuplace.Rules(existing=[8, 12]), scada=scada)
    left = surviving(grid, plan.sites, [plan.buses[0], 8], rules=plan.assumptions.rules, scada=scada)
    same = pmuplace.evaluate(grid, plan.buses[1:], rules=pmuplace.Rules(existing=[12]), scada=scada, time_limit=0)
    assert left.after.angle_std_deg.by_bus == pytest.approx(same.after.angle_std_deg.by_bus)
    assert left.observed_bus_count == same.observed_bus_count < plan.observed_bus_count


def test_the_survivors_keep_their_chosen_wiring(grid):
    plan = pmuplace.place(grid, 4, device=WIRED)
    assert plan.gain > pmuplace.evaluate(grid, plan.buses, device=pmuplace.Device(channels=1), time_limit=0).gain + 0.01
    assert surviving(grid, plan.sites, device=WIRED).gain == pytest.approx(plan.gain)
    for site in plan.sites:
        assert surviving(grid, plan.sites, [site.bus], device=WIRED).gain == pytest.approx(plan.gain - site.gain_lost)
