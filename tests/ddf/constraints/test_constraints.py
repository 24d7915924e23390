"""Side constraints and ranges of sizes against enumeration."""

import itertools
import os

import numpy as np
import pytest
from instances import medium, small
from node_bounds import assert_holds, relaxations

from pmuplace import InputError, ddf
from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.grouped.bound import GroupedBound
from pmuplace.ddf.constraints.min_cost import any_allowed
from pmuplace.ddf.constraints.side_constraints import NothingAllowedError
from pmuplace.ddf.options import METHODS
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.problem.region import SideRegion
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.solver import driver
from pmuplace.ddf.solver.initialisation import initial_searches
from pmuplace.ddf.tree.shared_state import SharedState

SEEDS = range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 2)))
BOTH = pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])
FAMILIES = ("knapsack", "shared costs", "covering", "any signs")


def constrained(family, count, budget, rng):
    """Constraints that some selection of the budget's size meets, and a separate judge of them."""
    witness = np.isin(np.arange(count), rng.permutation(count)[:budget])
    if family == "shared costs":
        cost, site, site_cost = rng.integers(1, 9, count), rng.integers(0, 4, count), rng.integers(3, 15, 4)

        def total(selection):
            return cost[list(selection)].sum() + site_cost[np.unique(site[list(selection)])].sum()

        limit = total(np.flatnonzero(witness))
        matrix = np.vstack([np.append(cost, site_cost), np.hstack([np.eye(count), -np.eye(4)[site]])])
        constraints = ddf.Constraints(matrix, [limit] + [0] * count, lambda s: np.isin(range(4), site[s]) * 1.0)
        return constraints, lambda selection: total(selection) <= limit
    matrix = {
        "knapsack": lambda: rng.integers(10, 99, (1, count)),
        "covering": lambda: -1 * (rng.random((count, count)) < 0.3),
        "any signs": lambda: rng.integers(-3, 4, (4, count)),
    }[family]()
    limits = np.maximum(matrix @ witness, -1) if family == "covering" else matrix @ witness
    return ddf.Constraints(matrix / 10, limits / 10), lambda s: (matrix[:, list(s)].sum(axis=1) <= limits).all()


def assert_solved(solution, allowed, exact=True):
    assert solution.selected in allowed
    assert solution.value == pytest.approx(allowed[solution.selected], abs=1e-8)
    assert solution.upper_bound >= max(allowed.values()) - 1e-12
    assert np.isfinite(solution.upper_bound)
    assert solution.status == "optimal" or not exact


@pytest.mark.parametrize("seed", SEEDS)
@BOTH
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.mostly_slow
def test_every_certificate_holds_for_every_allowed_selection(family, blocks, seed):
    instance, rng = small("plain", blocks, 2 * seed), np.random.default_rng(seed)
    constraints, judge = constrained(family, instance.count, 3, rng)
    allowed = {selection: value for selection, value in instance.of_size(3).items() if judge(selection)}
    assert [s for s in instance.of_size(3) if constraints.allows(np.array(s))] == list(allowed)
    kernel, region = instance.kernel.padded, SideRegion.whole(range(3, 4), constraints, instance.count)
    assert_holds(region.implied(), allowed, 0, "implied")
    for name, relaxation in relaxations(kernel).items():
        goal = Goal(cutoff=max(allowed.values()) - 1e-3, patience=1)
        assert_holds(
            relaxation(kernel, region, rng.random(instance.count), None, goal).node_bounds, allowed, 1e-11, name
        )


@pytest.mark.parametrize("seed", SEEDS)
@BOTH
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", ["plain", "ties", "covariance"])
@pytest.mark.mostly_slow
def test_ranges_of_sizes(kind, family, blocks, seed, no_heuristics):
    instance = small(kind, blocks, seed)
    constraints, judge = constrained(family, instance.count, 3, np.random.default_rng(seed))
    for sizes in (range(3, 4), range(instance.count + 1), range(2, 5)):
        allowed = {s: value for s, value in instance.values.items() if len(s) in sizes and judge(s)}
        assert_solved(ddf.solve(instance.kernel, sizes, constraints=constraints), allowed)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", ["weak", "plain"])
def test_sizes_that_get_no_time_keep_a_valid_bound(kind, family, seed, no_heuristics, monkeypatch):
    # A good first selection would hide a bound that is too low.
    monkeypatch.setattr("pmuplace.ddf.solver.initialisation.filled", lambda constraints, selection, *_: selection)
    monkeypatch.setattr("pmuplace.ddf.runtime.clock._GRACE_SECONDS", 0)
    instance = small(kind, False, seed)
    constraints, judge = constrained(family, instance.count, 3, np.random.default_rng(seed))
    allowed = {s: value for s, value in instance.values.items() if judge(s)}
    question = Instance(instance.kernel, range(instance.count + 1), constraints)
    solution, saved = driver.answer(question, ddf.Options(time_limit=0), None, None)
    assert_solved(solution, allowed, exact=False)
    assert not any(tree.nodes for tree in saved.trees[1:])
    for tree in saved.trees:
        best = max((value for s, value in allowed.items() if len(s) == tree.budget), default=-np.inf)
        assert max([tree.closed, *(part.bound for part in tree.parts)]) >= best


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_every_size_opens_with_a_valid_bound(family, seed):
    """Hadamard's bound is exact on a diagonal matrix, so any error in the pricing shows."""
    rng = np.random.default_rng(seed)
    gains, (constraints, judge) = rng.uniform(0.5, 2, 9), constrained(family, 9, 3, rng)
    run = SharedState(ddf.entropy_kernel(np.diag(np.exp(gains))), ddf.Options(), Clock(), constraints, None, None)
    bounds = {search.budget: search.tree.open_bound for search in initial_searches(run, range(10), None)}
    for size in range(10):
        for selection in filter(judge, itertools.combinations(range(9), size)):
            assert bounds[size] >= gains[list(selection)].sum()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.mostly_slow
def test_rows_that_wait_never_hide_an_allowed_selection(family, seed, monkeypatch):
    monkeypatch.setattr("pmuplace.ddf.constraints.exact_program.LONG_ROW", 0)
    constraints, judge = constrained(family, 9, 3, np.random.default_rng(seed))
    for size in range(1, 9):
        if any(map(judge, itertools.combinations(range(9), size))):
            found = any_allowed(constraints, 9, range(size, size + 1))
            assert len(found) == size
            assert judge(found)
        else:
            with pytest.raises(NothingAllowedError):
                any_allowed(constraints, 9, range(size, size + 1))


@pytest.mark.parametrize("seed", SEEDS[1:])
@BOTH
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_larger_trees(family, blocks, seed, no_heuristics, monkeypatch):
    monkeypatch.setattr(catalogue, "GroupedBound", lambda width: GroupedBound(3 + width % 2))
    instance, budget = medium(blocks, seed)
    constraints, judge = constrained(family, instance.count, budget, np.random.default_rng(seed))
    allowed = {selection: value for selection, value in instance.values.items() if judge(selection)}
    assert_solved(ddf.solve(instance.kernel, budget, ddf.Options(time_limit=600), constraints=constraints), allowed)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [0, 600])
@pytest.mark.mostly_slow
def test_every_method_keeps_to_the_constraints(method, family, limit):
    instance = small("plain", True, 2)
    constraints, judge = constrained(family, instance.count, 3, np.random.default_rng(1))
    allowed = {s: value for s, value in instance.values.items() if len(s) <= 4 and judge(s)}
    options = ddf.Options(method=method, time_limit=limit, tuning=ddf.Tuning(draws=10, probing=True))
    solution = ddf.solve(instance.kernel, range(5), options, constraints=constraints)
    assert_solved(solution, allowed, exact=limit and method in ("exact", "outer"))


def test_a_limit_is_met_exactly_and_never_exceeded():
    kernel = ddf.entropy_kernel(np.diag([9.0, 8, 2]))
    assert ddf.solve(kernel, 2, constraints=ddf.Constraints([[0.1, 0.2, 0]], [0.3])).selected == (0, 1)
    dear = ddf.Constraints([[5_000_000, 5_000_001, 1]], [10_000_000])
    assert ddf.solve(kernel, 2, constraints=dear).selected == (0, 2)
    beside_a_placeholder = ddf.Constraints([[100.01, 100, 1e12]], [200])
    assert ddf.solve(kernel, range(4), constraints=beside_a_placeholder).selected == (0,)
    computed = ddf.Constraints([[0.1, 0.7, 1]], [0.1 + 0.7])
    assert ddf.solve(kernel, 2, constraints=computed).selected == (0, 1)


def test_impossible_or_ill_formed_constraints_are_refused():
    kernel = ddf.entropy_kernel(np.eye(3))
    with pytest.raises(InputError, match="No selection satisfies"):
        ddf.solve(kernel, 2, constraints=ddf.Constraints([[2, 2, 2]], [3]))
    with pytest.raises(InputError, match="4 columns for 3"):
        ddf.solve(kernel, 2, constraints=ddf.Constraints([[1, 1, 1, 1]], [3]))
    with pytest.raises(InputError, match="finite"):
        ddf.Constraints([[1, np.nan, 1]], [3])
