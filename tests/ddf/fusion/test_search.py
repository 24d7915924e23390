"""Whole searches against enumeration."""

import os

import numpy as np
import pytest
from instances import KINDS, medium, small
from numpy.linalg import LinAlgError

from pmuplace import ddf
from pmuplace.ddf import Options, Tuning
from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.grouped.bound import GroupedBound
from pmuplace.ddf.fusion import outer_approximation
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.options import BOUNDS, METHODS
from pmuplace.ddf.problem import sparse_kernel
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.runtime import clock
from pmuplace.ddf.tree import frontier, shared_state
from pmuplace.ddf.tree.node import Node
from pmuplace.ddf.tree.probing import PairCuts

SEEDS = range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 2)))
BOTH = pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])
NEAR_SINGULAR = ("precise", "ill information", "two levels")


def assert_honest(solution, instance, budget):
    optimum = instance.optimum(budget)
    assert len(set(solution.selected)) == budget
    assert solution.upper_bound >= optimum - 1e-13
    assert solution.value == pytest.approx(instance.values[solution.selected], abs=max(solution.gap, 1e-9))
    assert solution.gap == pytest.approx(solution.upper_bound - solution.value)
    assert (solution.status == "optimal") == (solution.gap <= 1e-3)
    if solution.status == "optimal":
        assert instance.values[solution.selected] >= optimum - 1e-3


@pytest.mark.parametrize("seed", SEEDS)
@BOTH
@pytest.mark.parametrize("kind", KINDS)
def test_every_budget_is_solved(kind, blocks, seed):
    instance = small(kind, blocks, seed)
    for budget in range(instance.count + 1):
        solution = ddf.solve(instance.kernel, budget)
        assert_honest(solution, instance, budget)
        assert solution.status == "optimal" or (kind in NEAR_SINGULAR and solution.warnings and solution.gap < 0.05)


@pytest.mark.parametrize("seed", SEEDS)
@BOTH
@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_alone_finds_the_optimum(kind, blocks, seed, no_heuristics, monkeypatch):
    monkeypatch.setattr(sparse_kernel, "DENSE_ROWS", 3)
    instance = small(kind, blocks, seed)
    for budget in (1, instance.count // 2, instance.count - 1):
        solution = ddf.solve(instance.kernel, budget, Options(gap=0))
        assert_honest(solution, instance, budget)
        assert solution.status == "optimal" or kind in NEAR_SINGULAR


@pytest.mark.parametrize("seed", SEEDS)
@BOTH
@pytest.mark.parametrize("variant", ["default", "narrow groups", "probing", "no memory"])
def test_larger_trees(variant, blocks, seed, no_heuristics, monkeypatch):
    if variant != "default":
        monkeypatch.setattr(catalogue, "GroupedBound", lambda width: GroupedBound(2 + width % 2))
    if variant == "no memory":
        monkeypatch.setattr(frontier, "MEMORY_LIMIT", 0)
    instance, budget = medium(blocks, seed)
    solution = ddf.solve(instance.kernel, budget, Options(tuning=Tuning(probing=variant == "probing")))
    assert_honest(solution, instance, budget)
    assert solution.status == "optimal"


@BOTH
@pytest.mark.parametrize("bound", BOUNDS)
def test_every_bound_can_drive_the_tree(bound, blocks, no_heuristics):
    instance, options = small("plain", blocks, 0), Options(tuning=Tuning(bound=bound))
    if catalogue.obstacle(bound, instance.kernel):
        with pytest.raises(ValueError, match="one row each"):
            ddf.solve(instance.kernel, 3, options)
        return
    solution = ddf.solve(instance.kernel, 3, options)
    assert_honest(solution, instance, 3)
    assert (solution.status, solution.bound) == ("optimal", bound)


@BOTH
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cuts", ["gradient", "submodular", "gradient,submodular,optimality"])
@pytest.mark.mostly_slow
def test_outer_approximation(cuts, kind, blocks, no_heuristics):
    instance = small(kind, blocks, 0)
    solution = ddf.solve(instance.kernel, 3, Options(method="outer", tuning=Tuning(cuts=tuple(cuts.split(",")))))
    assert_honest(solution, instance, 3)
    assert solution.status == "optimal" or kind in NEAR_SINGULAR


@BOTH
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["greedy", "local", "sampling"])
def test_heuristics_report_valid_bounds(method, kind, blocks):
    instance = small(kind, blocks, 1)
    solution = ddf.solve(instance.kernel, 3, Options(method=method, tuning=Tuning(draws=20)))
    assert_honest(solution, instance, 3)
    assert solution.status in ("optimal", "heuristic")


@BOTH
@pytest.mark.parametrize("method", METHODS)
def test_the_bound_holds_wherever_time_runs_out(method, blocks, monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr(clock.time, "perf_counter", lambda: next(ticks))
    monkeypatch.setattr(catalogue, "GroupedBound", lambda width: GroupedBound(2))
    instance, budget = medium(blocks, 1)
    statuses = set()
    for limit in (0, 3, 10, 30, 60, 100, 200, 400) if method != "outer" else (0, 10, 30, 100):
        solution = ddf.solve(instance.kernel, budget, Options(method=method, time_limit=limit))
        assert_honest(solution, instance, budget)
        assert np.isfinite(solution.gap)
        statuses.add(solution.status)
    assert ("time_limit" if method in ("exact", "outer") else "heuristic") in statuses


@BOTH
def test_the_bound_holds_at_every_moment_and_after_an_interrupt(blocks, no_heuristics, monkeypatch):
    monkeypatch.setattr(shared_state, "_PROGRESS_SECONDS", 0)
    monkeypatch.setattr(catalogue, "GroupedBound", lambda width: GroupedBound(2))
    instance, budget = medium(blocks, 1)
    seen = []
    ddf.solve(instance.kernel, budget, progress=seen.append)
    bounds = np.array([progress.upper_bound for progress in seen])
    assert seen[-1].nodes > 3
    assert bounds.min() >= instance.optimum(budget) - 1e-12
    assert np.all(np.diff(bounds) <= 1e-9)

    for stop in (1, len(seen) // 10, len(seen) // 3):
        calls = iter(range(10**9))

        def interrupt(progress, stop=stop, calls=calls):
            if next(calls) == stop:
                raise KeyboardInterrupt

        solution = ddf.solve(instance.kernel, budget, progress=interrupt)
        assert solution.status == "interrupted"
        assert_honest(solution, instance, budget)


@BOTH
@pytest.mark.parametrize("gap", [0.3, 1.5])
def test_a_loose_gap_keeps_what_it_prunes_in_the_bound(gap, blocks, no_heuristics):
    for seed in range(4):
        instance, budget = medium(blocks, seed)
        solution = ddf.solve(instance.kernel, budget, Options(gap=gap))
        assert_honest(solution, instance, budget)
        assert solution.gap <= gap
        assert solution.status in ("optimal", "gap_reached")


@BOTH
def test_failing_eigenproblems_cost_time_but_not_the_proof(blocks, monkeypatch):
    def fail(matrix):
        raise LinAlgError

    monkeypatch.setattr(dense, "spectrum", fail)
    instance = small("plain", blocks, 0)
    solution = ddf.solve(instance.kernel, 3, Options(tuning=Tuning(bound="block-scaled")))
    assert_honest(solution, instance, 3)
    assert solution.status == "optimal"


@pytest.mark.parametrize("matrix", [np.eye(60), np.eye(60) + 5, np.kron(np.eye(30), [[2, 1.9], [1.9, 2]])])
def test_massive_ties_are_proven_without_enumerating_them(matrix):
    solution = ddf.solve(ddf.entropy_kernel(matrix), 20)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(np.linalg.slogdet(matrix[:40:2, :40:2])[1])


def test_the_same_seed_gives_the_same_answer():
    instance, budget = medium(False, 0)
    runs = [
        ddf.solve(instance.kernel, budget, Options(method="sampling", seed=seed, tuning=Tuning(draws=2)))
        for seed in (1, 1, 2, 3, 4)
    ]
    assert runs[0].selected == runs[1].selected
    assert len({run.selected for run in runs}) > 1


def test_what_fixing_removes_stays_in_the_bound():
    instance = small("plain", False, 0)
    values = instance.of_size(3)
    best, *_, worst = sorted(values, key=values.get, reverse=True)
    shared = shared_state.SharedState(
        instance.kernel, Options(gap=(values[best] - values[worst] + 0.01) / 0.9), clock.Clock()
    )
    shared.incumbent.offer(np.array(worst))
    limits = np.where(np.arange(instance.count) == best[0], values[best], np.inf)
    root = Node.root(instance.kernel, Region(3), np.arange(3))
    searched = shared.new_tree()
    rest = searched.shrink(root.proving(NodeBounds(np.inf, limits, np.full(instance.count, np.inf))))
    assert best[0] not in rest.free
    searched.close(values[worst])
    assert searched.upper_bound >= values[best]


@BOTH
@pytest.mark.parametrize("seed", range(3))
def test_the_outer_planes_lie_above_every_selection_and_touch_their_own(blocks, seed):
    instance, budget = medium(blocks, seed)
    root, own = Node.root(instance.kernel.padded, Region(budget), np.arange(budget)), tuple(range(1, budget + 1))
    planes = list(outer_approximation._planes_at(root, np.array(own), ("gradient", "submodular")))
    assert len(planes) == (3 if blocks else 4)
    for constant, weights, _ in planes:
        heights = constant + weights[np.array(list(instance.values))].sum(axis=1)
        assert np.all(heights >= np.array(list(instance.values.values())) - 1e-9)
        assert constant + weights[list(own)].sum() == pytest.approx(instance.values[own])


@pytest.mark.parametrize("sides", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_the_outer_master_forbids_just_what_a_pair_cut_forbids(sides):
    root = Node.root(small("plain", False, 0).kernel, Region(2), np.arange(2))
    for wanted in ((0, 0), (0, 1), (1, 0), (1, 1)):
        master = outer_approximation._Master(root, PairCuts(np.array([[0, 1]]), np.array([sides]), 0.0))
        master.add(Plane(0.0, np.append(2.0 * np.array(wanted) - 1, np.zeros(len(root.free) - 2))))
        found = tuple(np.isin([0, 1], master.solve(clock.Clock())[0]))
        assert (found == wanted) == (wanted != sides)
