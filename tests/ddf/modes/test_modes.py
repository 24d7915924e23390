"""Generalized entropy sampling against enumeration, and against the published gaps."""

import itertools
from functools import cache

import numpy as np
import pytest
import scipy.io
from instances import with_spectrum
from tall import SEEDS, assert_certifies, assert_proven

from pmuplace import InputError, ddf
from pmuplace.ddf import Options, Tuning
from pmuplace.ddf.modes import bounds
from pmuplace.ddf.modes.solving import modes_of
from pmuplace.ddf.problem.region import Region, SideRegion
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime.clock import Clock

KINDS = ("plain", "spread", "low rank", "ties", "tiny")
COUNT = 9
SIZES = ((1, 1), (3, 1), (4, 3), (4, 4), (6, 2), (8, 4), (9, 3))


@cache
def covariance(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    if kind in ("low rank", "ties"):
        factor = rng.normal(size=(COUNT, 4)) if kind == "low rank" else rng.integers(-1, 2, (COUNT, 7))
        factor[1] = factor[0]
        return factor @ factor.T * 1.0
    values = np.logspace(-4, 4, COUNT) if kind == "spread" else rng.uniform(0.1, 3, COUNT)
    return with_spectrum(rng, values) * (1e-12 if kind == "tiny" else 1)


def every_value(matrix, budget, top):
    """Through the singular values of a factor, which the solver does not use."""
    values, vectors = np.linalg.eigh(matrix)
    factor = vectors * np.sqrt(np.maximum(values, 0))
    selections = list(itertools.combinations(range(len(matrix)), budget))
    singular = np.linalg.svd(factor[np.array(selections)], compute_uv=False)[:, :top]
    return dict(zip(selections, 2 * np.log(singular + 1e-300).sum(axis=1), strict=True))


def side_constraints(seed, budget):
    """Rows that cut deep, and that at least one selection meets."""
    rng = np.random.default_rng([seed, budget])
    matrix = rng.integers(-2, 6, (2, COUNT))
    return ddf.Constraints(matrix, matrix[:, rng.choice(COUNT, budget, replace=False)].sum(axis=1) + 1)


def meeting(values, constraints):
    matrix = constraints.matrix.toarray()
    return {s: value for s, value in values.items() if (matrix[:, s].sum(axis=1) <= constraints.limits).all()}


def assert_solved(kind, seed, options=None, sizes=SIZES):
    for budget, top in sizes:
        values = every_value(covariance(kind, seed), budget, top)
        found = ddf.solve_modes(covariance(kind, seed), budget, top, options)
        assert_proven(found, values[found.selected], max(values.values()) - 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_found(kind, seed):
    assert_solved(kind, seed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("bound", [None, "fact", "spectral"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_alone_finds_the_optimum(kind, bound, seed, tree_alone):
    assert_solved(kind, seed, Options(tuning=Tuning(bound=bound)), ((4, 3), (6, 2)))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("kind", ["plain", "spread", "ties"])
@pytest.mark.mostly_slow
def test_side_constraints_are_kept(kind, alone, seed, request):
    if alone:
        request.getfixturevalue("tree_alone")
    for budget, top in ((3, 1), (5, 3)):
        constraints = side_constraints(seed, budget)
        values = meeting(every_value(covariance(kind, seed), budget, top), constraints)
        found = ddf.solve_modes(covariance(kind, seed), budget, top, constraints=constraints)
        assert_proven(found, values[found.selected], max(values.values()) - 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_every_certificate_holds_with_rows_held_and_dropped(kind, constrained, seed):
    free = np.arange(1, COUNT - 1)
    for budget, top in ((3, 1), (4, 3), (4, 4), (6, 2)):
        values, region = every_value(covariance(kind, seed), budget, top), Region(budget)
        if constrained:
            constraints = side_constraints(seed, budget)
            values, region = (
                meeting(values, constraints),
                SideRegion.whole(range(budget, budget + 1), constraints, COUNT),
            )
        if not (values := {s: value for s, value in values.items() if s[0] == 0 and s[-1] < COUNT - 1}):
            continue
        node = modes_of(covariance(kind, seed), top).given(np.array([0]), free)[1]
        for relaxation in (*node.bounds().values(), bounds.best_bound):
            start = np.full(len(free), (budget - 1) / len(free))
            relaxed = relaxation(node, region.narrowed(np.array([0]), free), start, None, Goal(patience=5))
            assert_certifies(relaxed.node_bounds, [np.isin(free, s) for s in values], list(values.values()))


def test_prices_tighten_the_spectral_bound():
    modes, start = modes_of(np.diag([100.0, 90, 1, 1, 1]), 2), np.full(5, 0.4)
    region = SideRegion.whole(range(2, 3), ddf.Constraints([[1, 1, 0, 0, 0]], [1]), 5)
    plain, priced = (
        bounds.spectral_bound(modes, r, start, None, Goal()).node_bounds.bound for r in (Region(2), region)
    )
    assert (plain, priced) == pytest.approx((np.log(9000), np.log(100)), abs=0.02)


def test_the_tree_goes_on_at_a_whole_point(tree_alone):
    """The relaxation likes the first three rows for their trace, and takes them whole. The last three are better."""
    matrix = np.diag([3.0, 3, 3, 0.1, 0.1, 0.1])
    matrix[3:, 3:] += 1.2
    relaxed = bounds.FactorizationBound(0.0)(modes_of(matrix, 1), Region(3), np.full(6, 0.5), None, Goal())
    assert relaxed.point == pytest.approx([1, 1, 1, 0, 0, 0])
    found = ddf.solve_modes(matrix, 3, 1, Options(tuning=Tuning(bound="fact")))
    assert (found.status, found.selected) == ("optimal", (3, 4, 5))


def test_starts_are_selections_and_no_swap_improves_the_local_search():
    matrix = with_spectrum(np.random.default_rng(0), np.logspace(-1, 1, 14))
    modes, values = modes_of(matrix, 2), every_value(matrix, 5, 2)
    starts = list(modes.starts(5, None, Clock()))
    assert len(starts) == 4
    for start in starts:
        reached = tuple(sorted(modes.improved(Region(5), start, 0, None, Clock())))
        assert values[reached] >= values[tuple(sorted(start))]
        assert all(value < values[reached] + 1e-6 for s, value in values.items() if len({*s} - {*reached}) == 1)


def test_published_root_gaps(shared):
    """Table 1 of Ponte, Fampa and Lee, for t = s - 1."""
    published = (
        "362 481 594 699 731 764 772 819 821 766 718 643 676 687 691 730 755 825 862 899 946 992 1014 1008 965 951 "
        "912 900 873 832"
    )
    matrix = scipy.io.loadmat(shared / "reference" / "data63.mat")["C"][:32, :32]
    gaps = []
    for budget in range(2, 32):
        modes, region = modes_of(matrix, budget - 1), Region(budget)
        relaxed = modes.bounds()["fact"](modes, region, np.full(32, budget / 32), None, Goal())
        found = (modes.improved(region, start, 0, None, Clock()) for start in modes.starts(budget, None, Clock()))
        # The certificate may be lower still, as it also tries each candidate in and out.
        bound = bounds.factorization_tangent(modes, 0)(relaxed.point).top(budget)
        gaps.append(bound - max(modes.worth(selection)[0] for selection in found))
    assert gaps == pytest.approx(np.array(published.split(), float) / 1000, abs=0.0011)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"top": 6}, "at most 5 modes, not 6"),
        ({"top": 0}, "top modes"),
        ({"top": 5}, "rank 4, so no choice has 5 modes"),
        ({"budget": 10}, "above the 9 candidates"),
        ({"covariance": 2 - np.eye(6)}, "indefinite"),
        ({"covariance": np.triu(np.ones((6, 6)))}, "symmetric"),
        ({"constraints": ddf.Constraints(np.ones((1, COUNT)), [4])}, "No selection satisfies"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        ddf.solve_modes(**{"covariance": covariance("low rank", 0), "budget": 5, "top": 2} | change)
