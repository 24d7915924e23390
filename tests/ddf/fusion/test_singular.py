"""Singular covariances against enumeration in exact fractions."""

import itertools
import json
import math
import os
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from node_bounds import assert_holds, relaxations
from numpy.linalg import LinAlgError
from pools import FlakyPool

from pmuplace import InputError, ddf
from pmuplace.ddf import Options, Tuning
from pmuplace.ddf.bounds import classic
from pmuplace.ddf.bounds.augmented import augmented_tangent
from pmuplace.ddf.bounds.grouped.bound import GroupedBound
from pmuplace.ddf.modes.solving import modes_of
from pmuplace.ddf.options import BOUNDS, METHODS
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.solver import driver

SEEDS = pytest.mark.parametrize("seed", range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 2))))
KINDS = ("few observations", "zero rows", "duplicates", "whole", "badly scaled", "residues", "digits", "decimals")
EVERY_KIND = pytest.mark.parametrize("kind", KINDS)
NEED_THE_INVERSE = ("natural", *(name for name in BOUNDS if name.endswith("-complement")))
COUNT, RANK = 9, 4


def printed(matrix, form):
    return np.char.mod(form, matrix).astype(float)


@cache
def covariance(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    rows = rng.integers(-2, 3, (COUNT, RANK)).astype(float) if kind == "whole" else rng.normal(size=(COUNT, RANK))
    rows[-RANK:] = 2 * np.linalg.qr(rows[-RANK:])[0] if kind != "whole" else np.eye(RANK)
    if kind in ("zero rows", "residues", "digits"):
        rows[[0, 3]] = 0
    if kind == "duplicates":
        rows[:3] = np.outer([5, 5, -5], np.rint(rows[0]) + 0.5)  # the largest variances
    if kind == "badly scaled":
        rows *= rng.permutation(np.logspace(-5, 5, COUNT))[:, None]
    if kind == "decimals":
        rows[1] *= 0.01
    matrix = (rows[:, None] * rows).sum(axis=2)
    if kind == "residues":
        noise = 1e-16 * rng.normal(size=matrix.shape)
        matrix += noise + noise.T
        matrix[[0, 3], [0, 3]] = 1e-19, -1e-16
    return printed(matrix, {"digits": "%.3g", "decimals": "%.3f"}.get(kind, "%.17g"))


def exact_log_det(matrix):
    """Minus infinity unless the matrix is definite."""
    rest, determinant = np.array([[Fraction(cell) for cell in row] for row in matrix.tolist()]), Fraction(1)
    while len(rest):
        if rest[0, 0] <= 0:
            return -np.inf
        determinant *= rest[0, 0]
        rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:] / rest[0, 0])
    return math.log(determinant.numerator) - math.log(determinant.denominator)


@cache
def enumerated(kind, seed, budget, sizes=(1,) * COUNT):
    matrix, owner = covariance(kind, seed), np.repeat(np.arange(len(sizes)), sizes)
    rows = {chosen: np.isin(owner, chosen) for chosen in itertools.combinations(range(len(sizes)), budget)}
    return {chosen: exact_log_det(matrix[np.ix_(own, own)]) for chosen, own in rows.items()}


def solved(kind, seed, budget, options=None, **keywords):
    return ddf.solve(ddf.entropy_kernel(covariance(kind, seed)), budget, options, **keywords)


def few_steps(count):
    steps, clock = itertools.count(), Clock()
    return Goal(clock=clock, on_bound=lambda _: next(steps) > count and clock.end())


def assert_honest(solution, values):
    assert solution.value == pytest.approx(values[solution.selected], abs=1e-8)
    assert max(values.values()) - 1e-12 <= solution.upper_bound < np.inf


def assert_optimal(solution, values):
    assert_honest(solution, values)
    assert solution.status == "optimal"


@SEEDS
@EVERY_KIND
def test_every_budget_up_to_the_rank_is_solved(kind, seed):
    for budget in range(RANK + 1):
        assert_optimal(solved(kind, seed, budget), enumerated(kind, seed, budget))


@SEEDS
@pytest.mark.parametrize("kind", ["few observations", "zero rows", "duplicates", "whole", "badly scaled"])
def test_a_budget_above_the_rank_is_refused(kind, seed):
    for budget in (RANK + 1, COUNT, range(RANK + 2)):
        with pytest.raises(InputError, match=f"has rank {RANK}.*budget to {RANK} or less"):
            solved(kind, seed, budget)


@pytest.mark.parametrize("form", ["%.3g", "%.5g", "%.3f", "%.6f", "%.8e"])
def test_printing_adds_nothing_to_the_rank(form):
    matrix = np.cov(np.random.default_rng(0).normal(size=(40, 9)))
    with pytest.raises(InputError, match="has rank 8,"):
        ddf.solve(ddf.entropy_kernel(printed(matrix, form)), 9)


@SEEDS
@EVERY_KIND
def test_the_tree_alone_finds_the_optimum(kind, seed, no_heuristics):
    for budget in (2, RANK):
        assert_optimal(solved(kind, seed, budget, Options(gap=0)), enumerated(kind, seed, budget))


@SEEDS
@EVERY_KIND
def test_the_cover_is_worth_no_less_at_any_selection(kind, seed):
    kernel = ddf.entropy_kernel(covariance(kind, seed))
    for budget in (1, RANK, RANK + 1):
        for selection, value in enumerated(kind, seed, budget).items():
            assert value - 1e-12 <= kernel.padded.worth(np.array(selection))[1] < np.inf
            assert value - 1e-12 <= kernel.worth(np.array(selection))[1] < np.inf


@SEEDS
@EVERY_KIND
def test_every_certificate_holds(kind, seed):
    """Also those that need the inverse: a node is free to try them."""
    padded, proved = ddf.entropy_kernel(covariance(kind, seed)).padded, set()
    point = (np.arange(COUNT) < RANK).astype(float)
    for name, relaxation in relaxations(padded).items():
        try:
            node_bounds = relaxation(padded, Region(RANK), point, None, few_steps(5)).node_bounds
        except LinAlgError:
            continue
        assert_holds(node_bounds, enumerated(kind, seed, RANK), 1e-12, name)
        proved.add(name)
    assert proved >= {"hadamard", "spectral", "fact", "aug-fact", "block-scaled"}


def test_the_factorization_plane_holds_where_its_eigenvalues_are_noise():
    for seed in range(12):
        padded, values = (
            ddf.entropy_kernel(covariance("badly scaled", seed)).padded,
            enumerated("badly scaled", seed, RANK),
        )
        selections, worth = np.array(list(values)), np.array(list(values.values()))
        for support in selections[::5]:
            point = np.isin(np.arange(COUNT), support).astype(float)
            constant, weights, _ = augmented_tangent(padded, RANK, 0.0)(point).lifted()
            assert (constant + weights[selections].sum(axis=1) >= worth).all()


@SEEDS
@pytest.mark.parametrize("bound", BOUNDS)
def test_every_bound_drives_the_tree_or_is_refused(bound, seed, no_heuristics):
    kind, options = KINDS[(seed + BOUNDS.index(bound)) % len(KINDS)], Options(tuning=Tuning(bound=bound))
    if bound not in NEED_THE_INVERSE:
        assert_optimal(solved(kind, seed, 3, options), enumerated(kind, seed, 3))
        return
    for method in ("exact", "sampling"):
        with pytest.raises(InputError, match=f"The {bound} bound needs an invertible matrix"):
            solved(kind, seed, 3, replace(options, method=method))


@SEEDS
@pytest.mark.parametrize("kind", ["duplicates", "digits"])
@pytest.mark.parametrize(
    "options",
    [
        *(Options(method=method, time_limit=limit, tuning=Tuning(draws=3)) for method in METHODS for limit in (0, 600)),
        Options(method="sampling", tuning=Tuning(derandomise=True)),
        Options(tuning=Tuning(probing=True, bound="fact")),
    ],
)
def test_every_method_answers_even_without_time(options, kind, seed):
    proving = options.time_limit and options.method in ("exact", "outer")
    (assert_optimal if proving else assert_honest)(solved(kind, seed, RANK, options), enumerated(kind, seed, RANK))


@SEEDS
@pytest.mark.parametrize("kind", ["zero rows", "duplicates", "decimals"])
def test_constraints_and_ranges(kind, seed):
    costs = np.random.default_rng(seed).integers(3, 9, COUNT)
    costs[:4] = 1  # the cheapest selection is singular
    limit = costs[-RANK:].sum() - 1
    for budget in (range(3, 4), range(1, RANK + 1)):
        values = {chosen: value for size in budget for chosen, value in enumerated(kind, seed, size).items()}
        allowed = {chosen: value for chosen, value in values.items() if costs[list(chosen)].sum() <= limit}
        assert_optimal(solved(kind, seed, budget, constraints=ddf.Constraints([costs], [limit])), allowed)


def test_copies_cost_no_branching(no_heuristics):
    rows = np.random.default_rng(0).integers(-9, 10, (12, 12)).astype(float)
    copied, options = np.vstack([rows, -rows, rows]), Options(tuning=Tuning(bound="fact"))
    once, thrice = (ddf.solve(ddf.entropy_kernel(part @ part.T), 6, options) for part in (rows, copied))
    assert (thrice.status, thrice.selected) == ("optimal", once.selected)
    assert thrice.nodes <= 2 * once.nodes


def test_constraints_tell_a_copy_from_its_original(no_heuristics):
    allowed = {chosen: value for chosen, value in enumerated("duplicates", 0, 3).items() if 0 not in chosen}
    assert_optimal(solved("duplicates", 0, 3, constraints=ddf.Constraints(np.eye(1, COUNT), [0])), allowed)


def test_linx_tries_no_scale_at_the_limit_of_precision(monkeypatch):
    scales, tangent = [], classic._linx_tangent
    monkeypatch.setattr(classic, "_linx_tangent", lambda kernel, scale: scales.append(scale) or tangent(kernel, scale))
    matrix = covariance("few observations", 0)
    classic.linx_bound(ddf.entropy_kernel(matrix).padded, Region(3), np.full(COUNT, 1 / 3), None, few_steps(50))
    assert np.exp(max(scales)) * np.linalg.norm(matrix, 2) ** 2 < 1e5


def test_the_grouped_bound_is_as_tight_as_on_a_nearby_definite_matrix():
    rows = np.random.default_rng(0).normal(size=(40, 30))
    matrix, point = rows @ rows.T, np.full(40, 0.5)
    singular, nearby = (
        GroupedBound(4)(ddf.entropy_kernel(one).padded, Region(20), point, None, few_steps(15)).node_bounds.bound
        for one in (matrix, matrix + 1e-4 * np.eye(40))
    )
    assert singular < nearby + 0.3


@pytest.mark.parametrize("method", METHODS)
def test_constraints_that_leave_only_singular_choices(method):
    both_twins = ddf.Constraints([[-1, -1] + [0] * (COUNT - 2)], [-2])
    ending = "exists" if method in ("exact", "outer") else f"was found by the method {method}"
    with pytest.raises(InputError, match=f"No allowed choice of full rank {ending}"):
        solved("duplicates", 0, 3, Options(method=method), constraints=both_twins)


@SEEDS
@pytest.mark.parametrize("kind", ["few observations", "duplicates", "zero rows"])
def test_candidates_of_several_rows(kind, seed):
    sizes = (2, 1, 1, 2, 1, 2)
    kernel = ddf.entropy_kernel(covariance(kind, seed), sizes=sizes)
    for budget in (1, 2, 3):
        assert_optimal(ddf.solve(kernel, budget), enumerated(kind, seed, budget, sizes))
    with pytest.raises(InputError, match=r"rank 4.*budget to 3 or less"):
        ddf.solve(kernel, 4)


@pytest.mark.parametrize("seed", range(2))
def test_workers_value_selections_on_the_matrix_itself(seed, at_once, no_waiting, no_heuristics):
    """The cover of a coarsely printed matrix overrates the optimum by more than the gap asked for."""
    question, pool = Instance(ddf.entropy_kernel(covariance("digits", seed)), range(RANK, RANK + 1)), FlakyPool(seed)
    solution, _ = driver.answer(question, Options(gap=0, tuning=Tuning(bound="spectral")), pool, None)
    assert_optimal(solution, enumerated("digits", seed, RANK))
    assert solution.gap < 1e-9
    assert pool.answered


@pytest.mark.parametrize("kind", ["zero rows", "residues"])
def test_a_checkpoint_resumes_and_knows_its_matrix(kind, tmp_path):
    options = Options(checkpoint=tmp_path / "c.json")
    assert solved(kind, 0, RANK, replace(options, time_limit=0)).status == "time_limit"
    assert_optimal(solved(kind, 0, RANK, options), enumerated(kind, 0, RANK))
    assert_optimal(solved(kind, 0, RANK, replace(options, time_limit=0)), enumerated(kind, 0, RANK))
    with pytest.raises(InputError, match="different problem"):
        solved(kind, 1, RANK, options)


def test_all_modes_go_on_from_a_checkpoint_of_the_search_for_modes(tmp_path):
    matrix, options = covariance("duplicates", 0), Options(checkpoint=tmp_path / "c.json")
    driver.solved(Instance(modes_of(matrix, 3), range(3, 4)), replace(options, time_limit=0), None)
    assert_optimal(ddf.solve_modes(matrix, 3, 3, options), enumerated("duplicates", 0, 3))


@EVERY_KIND
def test_top_modes(kind):
    matrix = covariance(kind, 0)
    assert_optimal(ddf.solve_modes(matrix, RANK, RANK), enumerated(kind, 0, RANK))
    choices = itertools.combinations(range(COUNT), RANK + 1)
    values = {chosen: np.log(np.linalg.eigvalsh(matrix[np.ix_(chosen, chosen)])[-1]) for chosen in choices}
    assert_optimal(ddf.solve_modes(matrix, RANK + 1, 1), values)


@pytest.mark.parametrize(
    "matrix",
    [
        [[1, 2], [2, 1]],
        [[0, 1], [1, 0]],
        [[1, 0.5], [0.5, 0]],
        [[1, 0], [0, -1e-3]],
        [[1, 1 + np.pi / 1e4], [1 + np.pi / 1e4, 1]],  # too many digits for so large an error
        [[1e9, 0, 0], [0, 1, 1.5], [0, 1.5, 1]],  # a large variance excuses nothing among the small
    ],
)
def test_an_indefinite_matrix_is_refused(matrix):
    with pytest.raises(InputError, match="is indefinite"):
        ddf.entropy_kernel(matrix)


def test_a_factorisation_that_succeeds_by_rounding_proves_no_full_rank():
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(200, 200)))[0]
    matrix = basis * np.append(np.ones(199), 5e-16) @ basis.T
    with pytest.raises(InputError, match="rank 199"):
        ddf.solve(ddf.entropy_kernel(matrix), 200)


def test_a_matrix_of_zeros_has_rank_0():
    with pytest.raises(InputError, match="rank 0"):
        ddf.solve(ddf.entropy_kernel(np.zeros((3, 3))), 1)


def test_the_commands(run):
    np.savetxt("k.csv", covariance("digits", 0), "%.3g", ",")
    values = enumerated("digits", 0, RANK)
    best = max(values, key=values.get)
    assert run(f"matrix entropy k.csv --budget {RANK} --workers 1 --json r.json")[0] == 0
    assert run(f"matrix bounds k.csv --budget {RANK} --json b.json")[0] == 0
    result, survey = (json.loads(Path(name).read_text()) for name in ("r.json", "b.json"))
    assert (tuple(result["selected"]), result["value"]) == (best, pytest.approx(values[best]))
    for record in survey["bounds"]:
        if record["name"] in NEED_THE_INVERSE:
            assert "invertible" in record["note"]
        else:
            assert record["upper_bound"] >= values[best], record
    status, _, error = run("matrix entropy k.csv --budget 5")
    assert (status, "has rank 4" in error) == (2, True)
