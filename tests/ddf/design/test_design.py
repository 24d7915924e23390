"""D-optimal design against enumeration in exact arithmetic, and against the published gaps."""

import itertools
from functools import cache
from typing import get_args

import numpy as np
import pytest
from tall import KINDS, SEEDS, Exact, assert_certifies, assert_proven, complete_graph, tall

import pmuplace
from pmuplace import InputError, ddf
from pmuplace.ddf import Options, Tuning
from pmuplace.ddf.design import exchange
from pmuplace.ddf.design.solving import design_of
from pmuplace.ddf.problem.counted_region import CountedRegion
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime.clock import Clock

SHAPES = ("square", "binary", "wide", "counts", "lower counts")


def allowed(lower, upper, budget):
    return [x for x in itertools.product(*map(range, lower, upper + 1)) if sum(x) == budget]


@cache
def problem(kind, shape, seed):
    """The rows, the budget, the limits, and the value of every allowed design."""
    rng = np.random.default_rng([seed, KINDS.index(kind), SHAPES.index(shape)])
    count, width = {"square": (10, 4), "binary": (10, 3), "wide": (10, 6)}.get(shape, (7, 3))
    while True:
        rows, lower, upper = tall(kind, count, width, rng), np.zeros(count, int), np.ones(count, int)
        budget = width if shape == "square" else width + int(rng.integers(0, 3))
        if "counts" in shape:
            upper, budget = rng.integers(0, 4, count), int(rng.integers(width, 9))
            lower = rng.integers(0, upper + 1) * (rng.random(count) < 0.4 * (shape == "lower counts"))
        exact = Exact(rows)
        values = {counts: exact.log_det(counts) for counts in allowed(lower, upper, budget)}
        if len(values) > 5 and max(values.values()) > -np.inf:
            return rows, budget, lower, upper, values


def assert_solved(kind, shape, seed, options=None):
    rows, budget, lower, upper, values = problem(kind, shape, seed)
    found = ddf.solve_design(rows, budget, options, lower=lower, upper=upper)
    assert_proven(found, values[found.counts], max(values.values()))
    assert found.selected == tuple(np.flatnonzero(found.counts))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_found(kind, shape, seed):
    assert_solved(kind, shape, seed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("bound", ["natural", "gamma", "grouped"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_alone_finds_the_optimum(kind, bound, seed, tree_alone):
    for shape in SHAPES:
        assert_solved(kind, shape, seed, Options(tuning=Tuning(bound=bound)))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.mostly_slow
def test_every_certificate_holds_for_every_design(kind, seed):
    for shape in SHAPES:
        rows, budget, lower, upper, values = problem(kind, shape, seed)
        (design, free), left = design_of(rows, budget, lower, upper), budget - lower.sum()
        region, count = design.region(left), design.blocks.count
        if not 0 < left < count:
            continue
        regular = {counts: value for counts, value in values.items() if value > -np.inf}
        taken = [region.rank < (counts - lower)[free][design.owner] for counts in regular]
        for relaxation in design.bounds().values():
            relaxed = relaxation(design, region, np.full(count, left / count), None, Goal())
            assert_certifies(relaxed.node_bounds, taken, list(regular.values()), design.data_error + 1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_a_counts_limits_are_tightened_as_far_as_the_plane_allows(seed):
    rng = np.random.default_rng(seed)
    copies, weights = rng.integers(1, 4, 5), rng.integers(0, 4, 5) + rng.random(5) * (seed % 2)
    region = CountedRegion(int(rng.integers(1, copies.sum())), np.repeat(np.arange(5), copies))
    designs = np.array(allowed(0 * copies, copies, region.budget))
    taken, values = region.rank < designs[:, region.owner], 1 + designs @ weights
    proved = region.certified(Plane(1.0, weights[region.owner]))
    assert_certifies(proved, taken, values)
    for side, bounds in ((taken, proved.if_in), (~taken, proved.if_out)):
        best = np.where(side, values[:, None], -np.inf).max(axis=0)
        assert bounds[best > -np.inf] == pytest.approx(best[best > -np.inf])


@pytest.mark.parametrize("updating", [False, True])
@pytest.mark.parametrize("rule", get_args(exchange.Rule))
def test_local_search_takes_the_best_steps_and_ends_where_none_helps(rule, updating, monkeypatch):
    monkeypatch.setattr(exchange, "_CHEAP_TO_REFACTOR", 0 if updating else 1e9)
    rows, upper = np.random.default_rng(3).normal(size=(8, 3)), np.full(8, 9)
    design, exact, unit = design_of(rows, 24, 0 * upper, upper)[0], Exact(rows), np.eye(8, dtype=int)

    def best_along(counts, direction):
        steps = (counts + step * direction for step in range(1, 10))
        return max((exact.log_det(x) for x in steps if ((x >= 0) & (x <= 9)).all()), default=-np.inf)

    search, steps = exchange.Exchange(design, np.full(8, 3)), []
    pairs = [unit[i] - unit[j] for i, j in itertools.permutations(range(8), 2)]
    triples = [
        s * (2 * unit[i] - unit[j] - unit[k]) for i, j, k in itertools.permutations(range(8), 3) for s in (1, -1)
    ]
    gained = exact.log_det(search.counts) + np.log(search.triple_move().ratio)
    assert gained == pytest.approx(max(best_along(search.counts, direction) for direction in triples))
    while move := search.pair_move(rule) or search.triple_move():
        before, direction = search.counts.copy(), unit[move.rows].T @ move.steps // np.gcd.reduce(move.steps)
        search.make(move)
        steps.append(np.abs(move.steps).min())
        reached = exact.log_det(search.counts)
        assert reached == pytest.approx(exact.log_det(before) + np.log(move.ratio))
        assert reached == pytest.approx(search.value + design.offset)
        assert reached == pytest.approx(best_along(before, direction))
        if rule == "best" and len(move.rows) == 2:
            assert reached == pytest.approx(max(best_along(before, pair) for pair in pairs))
    assert max(steps) > 1
    assert max(best_along(search.counts, direction) for direction in pairs + triples) < reached + 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_every_start_has_full_rank(kind):
    for shape in SHAPES:
        rows, budget, lower, upper, values = problem(kind, shape, 0)
        design, free = design_of(rows, budget, lower, upper)
        for start in design.starts(budget - lower.sum(), None, Clock()):
            assert values[tuple(lower + np.bincount(free, design.counts(start), len(rows)).astype(int))] > -np.inf


@pytest.mark.parametrize(
    ("budget", "natural", "gamma"),
    [
        (19, 10.17, 35.91),
        (38, 2.19, 16.76),
        (57, 1.09, 9.95),
        (76, 0.63, 6.03),
        (95, 0.36, 3.52),
        (114, 0.27, 1.97),
        (133, 0.18, 0.95),
        (152, 0.11, 0.35),
        (171, 0.05, 0.05),
    ],
)
@pytest.mark.slow
def test_published_root_gaps_on_the_complete_graph(budget, natural, gamma):
    """Table 7 of Ponte, Fampa and Lee. Their gaps are to their best design, which ours may beat."""
    rows, ones = complete_graph(20), np.ones(190, int)
    design, start = design_of(rows, budget, 0 * ones, ones)[0], np.full(190, budget / 190)
    ours = [design.bounds()[name](design, design.region(budget), start, None, Goal()) for name in ("natural", "gamma")]
    by_nature, by_gamma = (relaxed.node_bounds.bound for relaxed in ours)
    # By symmetry the relaxation takes every edge alike, and Cayley's formula gives its value.
    assert by_nature == pytest.approx(18 * np.log(20) + 19 * np.log(budget / 190), abs=1e-6)
    assert by_gamma - by_nature == pytest.approx(gamma - natural, abs=0.011)
    value = ddf.solve_design(rows, budget, Options(method="local", time_limit=600)).value
    # Rounding breaks the many ties, and so decides which of two or three nearly equal local optima is found.
    assert natural - 0.12 < by_nature - value < natural + 0.015


def test_the_bound_is_chosen_by_shape():
    rows, once = np.random.default_rng(0).normal(size=(20, 15)), Options(method="local")
    assert [ddf.solve_design(rows[:, :width], width + 1, once).bound for width in (5, 15)] == ["natural", "gamma"]


@pytest.mark.slow
def test_groups_take_over_where_rows_come_in_near_twins():
    plan = pmuplace.meters("case30", 29, time_limit=600, workers=1)
    assert (plan.status, plan.bound) == ("optimal", "grouped")
    assert ddf.solve_design(np.random.default_rng(0).normal(size=(30, 15)), 15).bound == "natural"


def test_a_large_budget_is_spread_as_the_continuous_optimum_is():
    """Quadratic regression on an interval takes both ends and the middle equally often."""
    found = ddf.solve_design(np.vander(np.linspace(-1, 1, 11), 3), 3000, upper=3000)
    assert (found.status, found.selected) == ("optimal", (0, 5, 10))
    assert found.value == pytest.approx(np.log(4e9), abs=1e-3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"budget": 2}, "below the dimension"),
        ({"budget": 6}, "above the 5 rows"),
        ({"rows": np.ones((5, 3))}, "rank 1 but 3 columns"),
        ({"rows": np.eye(3)[:2], "upper": 2}, "rank 2 but 3 columns"),
        ({"rows": np.full((5, 3), np.nan)}, "finite"),
        ({"upper": [3, 3, 0, 0, 0]}, "without the rows whose upper count is 0, has rank 2"),
        ({"lower": [3, 0, 0, 0, 0], "upper": 3}, "Raise the budget to 5"),
        ({"lower": 1}, "below the 5 rows that the lower counts demand"),
        ({"lower": [0, 2, 0, 0, 0]}, "Row 2 has a lower count of 2"),
        ({"upper": [1, 1]}, "2 upper counts for 5 rows"),
        ({"upper": 1.5}, "whole number"),
        ({"options": Options(method="outer")}, "exact, local and greedy"),
        ({"options": Options(tuning=Tuning(bound="linx"))}, "natural, gamma"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        ddf.solve_design(**{"rows": np.vander(np.arange(5.0), 3), "budget": 4} | change)
