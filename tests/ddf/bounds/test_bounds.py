"""No bound is ever below the optimum, and no fixing removes every optimum."""

import os

import numpy as np
import pytest
from instances import KINDS, medium, small
from node_bounds import assert_holds, relaxations
from numpy.linalg import LinAlgError

from pmuplace import ddf
from pmuplace.ddf.bounds import classic
from pmuplace.ddf.bounds.augmented import augmented_tangent, largest_shift
from pmuplace.ddf.bounds.grouped.batching import batches
from pmuplace.ddf.bounds.grouped.dense_frame import DenseFrame, DenseGroups
from pmuplace.ddf.bounds.grouped.forming import VACANT
from pmuplace.ddf.bounds.grouped.patterns import PatternTable, ScalarPatternTable
from pmuplace.ddf.linalg import Blocks
from pmuplace.ddf.problem.node_bounds import NodeBounds
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.tree.fixing import fix

SEEDS = range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 2)))
WELL_CONDITIONED = ("plain", "weak", "ties", "duplicates", "zero rows", "covariance")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.mostly_slow
def test_every_certificate_holds_for_every_selection(kind, blocks, seed):
    instance = small(kind, blocks, seed)
    rng = np.random.default_rng(seed)
    margin = instance.kernel.data_error + 1e-13
    kernel = instance.kernel.padded
    for budget in {1, int(rng.integers(2, instance.count - 1)), instance.count - 1}:
        values, optimum = instance.of_size(budget), instance.optimum(budget)
        for name, relaxation in relaxations(kernel).items():
            start = Region(budget).project(rng.random(instance.count))
            try:
                with np.errstate(all="ignore"):
                    relaxed = relaxation(kernel, Region(budget), start, None, Goal(cutoff=optimum - 1e-3, patience=2))
            except LinAlgError:
                assert kind not in WELL_CONDITIONED, name
                continue
            assert_holds(relaxed.node_bounds, values, margin, (name, budget))
            assert np.isfinite(relaxed.node_bounds.bound) or kind not in WELL_CONDITIONED
            if relaxed.plane:
                assert_holds(NodeBounds.linear(relaxed.plane, budget), values, margin, (name, budget))

            fixing = fix(relaxed.node_bounds, optimum - margin - 1e-9)
            for selection in (s for s, value in values.items() if value == optimum):
                assert set(fixing.taken) <= set(selection) <= {*fixing.taken, *fixing.kept}, name


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])
def test_converged_bounds_hold_and_fixing_reports_what_it_removes(blocks, seed):
    instance, budget = medium(blocks, seed)
    kernel = instance.kernel.padded
    removed = 0
    for name, relaxation in relaxations(kernel).items():
        start = np.full(instance.count, budget / instance.count)
        node_bounds = relaxation(kernel, Region(budget), start, None, Goal()).node_bounds
        assert_holds(node_bounds, instance.values, 1e-10, name)
        cutoff = min(np.median(np.minimum(node_bounds.if_in, node_bounds.if_out)), node_bounds.bound)
        fixing = fix(node_bounds, cutoff)
        taken, allowed = set(fixing.taken), {*fixing.taken, *fixing.kept}
        lost = [value for selection, value in instance.values.items() if not taken <= set(selection) <= allowed]
        assert max(lost, default=-np.inf) <= fixing.ceiling + 1e-10 <= cutoff + 1e-10, name
        removed += len(lost)
    assert removed > 0


@pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])
@pytest.mark.parametrize("kind", ["plain", "ties", "zero rows", "precise"])
def test_submodular_plane_holds(kind, blocks):
    instance = small(kind, blocks, 0)
    plane = classic.submodular_plane(instance.kernel.padded, np.array([0, 2]))
    assert_holds(NodeBounds.linear(plane, 3), instance.of_size(3), instance.kernel.data_error + 1e-13, kind)


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_the_bounds_is_the_papers(seed):
    instance, budget = medium(False, seed)
    kernel = instance.kernel.padded
    start = np.full(instance.count, budget / instance.count)
    found = {name: relax(kernel, Region(budget), start, None, Goal()) for name, relax in relaxations(kernel).items()}
    bound = {name: r.plane.top(budget) if r.plane else r.node_bounds.bound for name, r in found.items()}
    assert bound["aug-fact"] <= bound["half shift"] + 1e-4 <= bound["fact"] + 2e-4 <= bound["spectral"] + 3e-4
    assert bound["aug-fact"] <= bound["natural"] + 1e-4
    assert bound["natural"] == pytest.approx(bound["natural-complement"], abs=1e-3)
    assert bound["grouped"] < bound["linx"]


@pytest.mark.parametrize("make", ["aug-fact", "natural", "linx"])
def test_tangents_agree_with_finite_differences(make):
    instance, budget = medium(False, 0)
    kernel = instance.kernel
    tangent = {
        "aug-fact": lambda: augmented_tangent(kernel, budget, largest_shift(kernel)),
        "natural": lambda: classic.natural_tangent(kernel, 1.0),
        "linx": lambda: classic._linx_tangent(kernel, -6.0),
    }[make]()
    point = np.random.default_rng(0).uniform(0.2, 0.8, instance.count)

    def objective(x):
        constant, weights, _ = tangent(x)
        return constant + weights @ x

    slopes = [(objective(point + step) - objective(point - step)) / 2e-5 for step in 1e-5 * np.eye(instance.count)]
    assert tangent(point).weights == pytest.approx(slopes, abs=1e-5)


@pytest.mark.parametrize(
    ("table_type", "sizes"),
    [(ScalarPatternTable, (1, 1, 1, 1)), (PatternTable, (3, 1, 2)), (PatternTable, (1, 2, 1, 4, 3))],
)
def test_pattern_tables_agree_with_direct_determinants_and_inverses(table_type, sizes):
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(3, 2 * sum(sizes), 30))
    grams, weights = vectors @ vectors.mT, rng.random((3, 2 ** len(sizes)))
    table, expected = table_type(grams, sizes), np.zeros(grams.shape)
    starts = 2 * (np.cumsum(sizes) - sizes)
    for pattern, bits in enumerate(np.ndindex(*[2] * len(sizes))):
        rows = np.concatenate(
            [start + bit * size + np.arange(size) for start, bit, size in zip(starts, bits, sizes, strict=True)]
        )
        part = grams[:, rows[:, None], rows]
        assert table.log_dets[:, pattern] == pytest.approx(np.linalg.slogdet(part)[1])
        expected[:, rows[:, None], rows] += weights[:, pattern, None, None] * np.linalg.inv(part)
    assert table.weighted_inverses(weights) == pytest.approx(expected)


@pytest.mark.parametrize("sizes", [[3, 1, 2, 4, 1, 2, 2], [1] * 7], ids=["blocks", "rows"])
def test_groups_of_different_shapes_get_their_own_determinants_and_metric(sizes):
    rng, blocks = np.random.default_rng(0), Blocks(np.array(sizes))
    order = blocks.row_count
    kernel, metric = (part @ part.T for part in rng.normal(size=(2, order, 2 * order)))
    members = [[0, 2, 1], [3, 4, VACANT], [5, 6, VACANT]]  # the larger first, as in the patterns' bits
    frame = DenseFrame(DenseGroups(blocks, np.array(members)), kernel, metric)
    values, eliminations = frame.tabulate()
    assert len(eliminations) == 1
    shares, expected = rng.random(values.shape) * np.isfinite(values), np.zeros(metric.shape)
    for group, pattern in np.argwhere(shares):
        sides = zip(members[group], np.unravel_index(pattern, (2, 2, 2)), strict=True)
        vectors = np.vstack([(kernel if bit else np.eye(order))[blocks.span(j)] for j, bit in sides if j != VACANT])
        gram = vectors @ np.linalg.solve(metric, vectors.T)
        assert values[group, pattern] == pytest.approx(np.linalg.slogdet(gram)[1] / 2)
        expected += shares[group, pattern] * vectors.T @ np.linalg.solve(gram, vectors)
    assert frame.answering_metric(eliminations, shares) == pytest.approx(expected)


def test_many_shapes_share_few_tables_that_cover_them():
    shapes = -np.sort(-2 * np.random.default_rng(0).integers(2, 8, (200, 7)))
    tables = batches(shapes)
    assert sorted(np.concatenate([batch for _, batch in tables])) == list(range(200))
    assert all((shapes[batch] <= shape).all() for shape, batch in tables)
    assert 10 < len(tables) < len(np.unique(shapes, axis=0)) / 2


@pytest.mark.parametrize("seed", range(20))
def test_projection_is_feasible_and_nearest(seed):
    rng = np.random.default_rng(seed)
    target, scale = np.round(rng.normal(size=9) * 2, seed % 3), rng.uniform(0.2, 2, 9)
    budget = int(rng.integers(1, 9))
    point = Region(budget).project(target, scale)
    assert point.sum() == pytest.approx(budget)
    assert point.min() >= 0
    assert point.max() <= 1
    pull = (target - point) / scale
    assert np.sort(pull)[-budget:].sum() == pytest.approx(pull @ point)  # no vertex is downhill


# Examples 10 and 11 of Ponte, Fampa and Lee.
PRIOR = np.array([[0, 1, 0], [-1, 1, -1], [1, -1, 0]])
EXAMPLE_10 = [[1, -1, 1], [1, 0, 1], [-1, 0, 1], [1, 1, 1], [1, 0, 0]]
EXAMPLE_11 = [[1, 0, 1], [0, -1, 0], [1, 1, 0], [0, 1, 1], [-1, -1, -1]]


@pytest.mark.parametrize(
    ("rows", "budget", "published"),
    [
        (EXAMPLE_10, 1, {"natural": 2.622, "spectral": 2.324, "hadamard": 1.946}),
        (EXAMPLE_10, 2, {"natural": 3.714, "spectral": 4.302, "hadamard": 3.738}),
        (EXAMPLE_10, 3, {"natural": 4.205, "spectral": 4.745, "hadamard": 4.836}),
        (EXAMPLE_11, 1, {"natural": 2.174, "fact-complement": 2.024, "hadamard": 1.792, "fact": 1.792}),
        (EXAMPLE_11, 2, {"natural": 3.162, "fact-complement": 3.174, "hadamard": 3.584, "fact": 3.196}),
    ],
)
def test_published_examples(rows, budget, published):
    found = ddf.survey(ddf.fusion_kernel(PRIOR.T @ PRIOR, rows), budget)
    bounds = {record.name: record.upper_bound for record in found.bounds}
    assert {name: bounds[name] for name in published} == pytest.approx(published, abs=6e-4)
