"""D-optimal partitioning against enumeration in exact arithmetic."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from tall import KINDS, SEEDS, Exact, assert_certifies, assert_proven, tall

from pmuplace import InputError, ddf
from pmuplace.ddf import Options, Tuning
from pmuplace.ddf.partition import cuts, heuristics
from pmuplace.ddf.partition.solving import partition_of
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime.clock import Clock

RELAXATIONS = ("two-determinant", "semidefinite", "hull")


@cache
def problem(kind, seed):
    """The rows, and the value of every group."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    while True:
        exact = Exact(rows := tall(kind, 10, 3, rng))
        halves = {taken: exact.log_det(taken) for taken in itertools.product((0, 1), repeat=10)}
        values = {tuple(np.flatnonzero(x)): value + halves[tuple(1 - np.array(x))] for x, value in halves.items()}
        if optimum(values, 3) > -np.inf:
            return rows, values


def optimum(values, most):
    return max(value for group, value in values.items() if len(group) <= (most or np.inf))


def assert_solved(kind, seed, limits, options=None):
    rows, values = problem(kind, seed)
    for most in limits:
        found = ddf.solve_partition(rows, most, options)
        assert_proven(found, values[found.selected], optimum(values, most))
        assert len(found.selected) <= min(most or 5, 5)
        assert all(drawn is None or drawn <= found.upper_bound for drawn in (found.random_value, found.pivotal_value))


def root_bound(rows, most, name):
    options = Options(method="local", gap=0, time_limit=600, tuning=Tuning(bound=name))
    return ddf.solve_partition(rows, most, options).upper_bound


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_found(kind, seed):
    assert_solved(kind, seed, (None, 3, 4, 5, 8, 30))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("bound", [None, *RELAXATIONS])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.mostly_slow
def test_the_tree_alone_finds_the_optimum(kind, bound, seed, tree_alone):
    assert_solved(kind, seed, (4,) if seed % 2 else (None,), Options(tuning=Tuning(bound=bound)))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("undecided", "most"), [(1, 1), (2, 2), (3, 1), (6, 2), (6, 6)])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.mostly_slow
def test_every_certificate_holds_with_some_rows_decided(kind, undecided, most, seed):
    rows, values = problem(kind, seed)
    free = np.sort(np.random.default_rng(seed).permutation(10)[:undecided])
    first = np.setdiff1d(max(values, key=values.get), free).astype(int)
    node = replace(partition_of(rows).given(first, free)[1], spare=most)
    groups = [list(group) for size in range(most + 1) for group in itertools.combinations(range(undecided), size)]
    # Spare candidates fill a smaller group up, in their order.
    taken = [[*np.isin(range(undecided), group), *(np.arange(most) < most - len(group))] for group in groups]
    worth = [values[tuple(sorted([*first, *free[group]]))] for group in groups]
    for relaxation in (*node.bounds().values(), *node.usual_bounds(most).values()):
        relaxed = relaxation(node, node.region(most), np.full(undecided + most, 0.5), None, Goal(patience=2))
        assert_certifies(relaxed.node_bounds, taken, worth, node.data_error + 1e-12)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("most", [None, 3])
@pytest.mark.parametrize("kind", ["gaussian", "graph", "uneven rows"])
@pytest.mark.mostly_slow
def test_the_relaxations_come_in_order(kind, most, seed, monkeypatch):
    rows, values = problem(kind, seed)
    two_determinant, semidefinite, hull = (root_bound(rows, most, name) for name in RELAXATIONS)
    assert two_determinant > semidefinite - 1e-3 > hull - 2e-3
    assert hull >= optimum(values, most)
    assert two_determinant > hull + 0.01 or kind == "graph"
    # Local search as the pricing finds the same mixture, but may claim no more than a relaxation proves.
    monkeypatch.setattr(cuts, "MOST_ENUMERATED", 0)
    assert root_bound(rows, most, "hull") > semidefinite - 1e-3


def test_poor_pricing_proves_nothing(monkeypatch, tree_alone):
    monkeypatch.setattr(cuts, "MOST_ENUMERATED", 0)
    monkeypatch.setattr(cuts, "good_cuts", lambda form, sizes, start, *_: start[None, :])
    assert_solved("gaussian", 0, (None, 4), Options(tuning=Tuning(bound="hull")))


@pytest.mark.parametrize("sizes", [range(9), range(4), range(3, 4), range(2, 6)], ids=str)
def test_exact_and_local_pricing_agree_with_enumeration(sizes):
    rng = np.random.default_rng(1)
    form = np.cov(rng.normal(size=(9, 20)))
    signs = np.array(list(itertools.product((-1.0, 1.0), repeat=8)))
    totals = np.array([np.append(1, z) @ form @ np.append(1, z) if (z > 0).sum() in sizes else np.inf for z in signs])
    assert cuts.every_cut(form, sizes) == pytest.approx(totals)
    found = cuts.good_cuts(form, sizes, np.where(np.arange(8) < 3, 1.0, -1.0), rng, Clock())
    assert all((cut > 0).sum() in sizes for cut in found)
    assert (found[0] == signs[totals.argmin()]).all()


@pytest.mark.parametrize("size", [2, 3.5, 4])
def test_drawn_assignments_give_everyone_the_same_chance(size):
    rng = np.random.default_rng(0)
    by_coin, by_lot = (
        np.array([draw(7, size, rng) > 0 for _ in range(4000)]) for draw in (heuristics.coin_flips, heuristics.pivotal)
    )
    assert np.vstack([by_coin.mean(axis=0), by_lot.mean(axis=0)]) == pytest.approx(size / 7, abs=0.03)
    assert set(by_lot.sum(axis=1)) == {np.floor(size), np.ceil(size)}
    assert len(set(by_coin.sum(axis=1))) > 5


def test_column_generation_beats_drawing_lots():
    rows = np.random.default_rng(0).normal(size=(40, 8))
    found = ddf.solve_partition(rows, options=Options(method="greedy", time_limit=600))
    taken, exact = np.isin(np.arange(40), found.selected), Exact(rows)
    assert found.value == pytest.approx(exact.log_det(taken) + exact.log_det(~taken))
    assert found.value > max(found.random_value, found.pivotal_value) + 0.2


@pytest.mark.parametrize(
    ("rows", "most", "cause"),
    [
        (np.vander(np.arange(8.0), 3), 2, "below the dimension"),
        (np.vander(np.arange(5.0), 3), None, "only 5 in all"),
        (np.ones((8, 3)), None, "rank 1 but 3 columns"),
        (np.eye(2)[[0, 0, 1, 0]], None, "Only row 3"),
        (np.array([[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1], [0, 0, 2], [0, 0, 3.0]]), None, "No allowed choice"),
    ],
)
def test_bad_input_is_named(rows, most, cause):
    with pytest.raises(InputError, match=cause):
        ddf.solve_partition(rows, most)
