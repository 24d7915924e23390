"""The sparse form of the grouped bound, against dense algebra and against enumeration."""

import itertools
import os
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from instances import KINDS, small
from node_bounds import assert_holds

from pmuplace import ddf
from pmuplace.ddf.bounds.grouped import bound, sparse_frame
from pmuplace.ddf.bounds.grouped.bound import GroupedBound
from pmuplace.ddf.bounds.grouped.forming import VACANT
from pmuplace.ddf.bounds.grouped.locality import Locality
from pmuplace.ddf.bounds.grouped.memory import OutOfDigits
from pmuplace.ddf.bounds.grouped.sparse_frame import SparseFrame
from pmuplace.ddf.bounds.grouped.sparse_groups import SparseGroups
from pmuplace.ddf.linalg import paired
from pmuplace.ddf.linalg.sparse_factor import SparseFactor
from pmuplace.ddf.problem import sparse_kernel
from pmuplace.ddf.problem.kernel import DenseKernel
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.problem.sparse_kernel import SparseKernel
from pmuplace.planning.model.engine_view import kernel_of
from pmuplace.planning.model.loading import load_study

ODD_SEEDS = range(1, 2 * int(os.environ.get("PMUPLACE_TEST_SEEDS", 2)), 2)


def grid(case, model):
    return kernel_of(load_study(case, model))


def formed(kernel):
    rows = kernel.rows.toarray()
    return np.eye(len(rows)) + rows @ np.linalg.solve(kernel.information.toarray(), rows.T)


@cache
def enumerated(case, model, budget):
    kernel = grid(case, model)
    matrix, values = formed(kernel), {}
    for selection in itertools.combinations(range(kernel.blocks.count), budget):
        rows = kernel.blocks.rows(np.array(selection))
        values[selection] = np.linalg.slogdet(matrix[np.ix_(rows, rows)])[1]
    return values


def random_metric(groups, rng, decades=0.0):
    metric = np.empty(groups.batches[-1].span.stop)
    for batch in groups.batches:
        blocks = batch.blocks_of(metric)
        factors = rng.normal(size=(*blocks.shape[:2], 3 * blocks.shape[1]))
        factors *= 10 ** rng.uniform(-decades, decades, (*blocks.shape[:2], 1))
        blocks[:] = factors @ factors.mT
    return groups.flat(groups.whole(metric))


@pytest.mark.parametrize("seed", range(3))
def test_the_paired_factorisation_matches_dense_algebra(seed):
    rng, count = np.random.default_rng(seed), 300
    touched = sp.random_array((250, count), density=0.004 * (1 + seed), rng=rng, format="csr")
    first, second, third = (touched.copy() for _ in range(3))
    second.data, third.data = rng.normal(size=(2, touched.nnz))
    definite = sp.csc_array(first.T @ first + sp.eye_array(count))
    cross = definite + second.T @ third / 4
    matrix = sp.block_array([[second.T @ second, cross], [cross.T, -third.T @ third]]).toarray()
    panels = SparseFactor(definite).panels
    assert len(panels.spans) > 3
    layout, (rows, columns) = paired.PairedPanels(panels), definite.nonzero()
    read, write = layout.cells(rows, columns)
    halves = count * np.arange(2)
    cells = rows[:, None, None] + halves[:, None], columns[:, None, None] + halves
    values = np.zeros(layout.size + 1)
    values[write] = matrix[cells]
    found = layout.inverted(values, np.ones((count, 3)))
    assert found.log_det == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-8)
    assert found.values[read] == pytest.approx(np.linalg.inv(matrix)[cells], abs=1e-9)


@pytest.mark.parametrize(("case", "model"), [("case14", "ac"), ("case57", "dc")])
def test_the_tables_and_the_answer_are_those_of_the_formed_metric(case, model):
    kernel, rng = grid(case, model), np.random.default_rng(0)
    blocks, order = kernel.blocks, kernel.blocks.row_count
    # Weak PMUs, so that the formed metric keeps its digits.
    kernel = SparseKernel(kernel.information, kernel.rows / np.sqrt(formed(kernel).max() / 100), blocks)
    places = np.append(np.arange(blocks.count), np.full(3 + -blocks.count % 3, VACANT))
    members = np.sort(rng.permutation(places).reshape(-1, 3))[:, ::-1]
    groups = SparseGroups(kernel, members[members[:, 0] != VACANT])
    flat = random_metric(groups, rng)
    frame, vectors = SparseFrame(groups, flat, flat), np.vstack([np.eye(order), formed(kernel)])
    metric = vectors.T @ groups.whole(flat).toarray() @ vectors
    values, eliminations = frame.tabulate()
    shares, expected = rng.random(values.shape) * np.isfinite(values), np.zeros((2 * order, 2 * order))
    assert np.count_nonzero(shares) == (2 ** (groups.members != VACANT).sum(axis=1)).sum()
    tabled = np.zeros(values.shape)
    for group, pattern in np.argwhere(shares):
        sides = zip(groups.members[group], np.unravel_index(pattern, (2, 2, 2)), strict=True)
        rows = np.concatenate([bit * order + blocks.rows(np.array([j])) for j, bit in sides if j != VACANT])
        gram = vectors[rows] @ np.linalg.solve(metric, vectors[rows].T)
        tabled[group, pattern] = np.linalg.slogdet(gram)[1] / 2
        expected[np.ix_(rows, rows)] += shares[group, pattern] * np.linalg.inv(gram)
    # A row that fills a member up moves the same amount from each of its group's patterns to the constant.
    shifts = np.where(shares > 0, values - tabled, (values - tabled)[:, :1])
    assert shifts == pytest.approx(np.broadcast_to(shifts[:, :1], shifts.shape), abs=1e-6)
    assert frame.constant + shifts[:, 0].sum() == pytest.approx(np.linalg.slogdet(metric)[1] / 2, abs=1e-6)
    answer = groups.whole(frame.answering_metric(eliminations, shares)).toarray()
    assert answer == pytest.approx(expected, abs=1e-6 * expected.max())


def excesses_of_one_group(instance, rng):
    """With one group the bound is exact under any metric, so that only its margin lies between it and the truth."""
    groups = SparseGroups(instance.kernel, np.arange(instance.count)[None])
    truth = [instance.values[tuple(np.sort(groups.members[0, bits > 0]).tolist())] for bits in groups.bits]
    usual = groups.flat(Locality(instance.kernel, rng.random(instance.count)).first_metric())
    for metric in (usual, random_metric(groups, rng), random_metric(groups, rng, decades=2)):
        try:
            frame = SparseFrame(groups, metric, metric)
            yield frame.constant + frame.tabulate()[0][0] - truth + instance.kernel.data_error
        except np.linalg.LinAlgError:
            continue


@pytest.mark.parametrize("seed", ODD_SEEDS)
@pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])
@pytest.mark.parametrize("kind", KINDS[:7])
def test_the_margin_covers_the_rounding(kind, blocks, seed):
    excesses = list(excesses_of_one_group(small(kind, blocks, seed), np.random.default_rng(seed)))
    assert all(excess.min() >= 0 for excess in excesses)
    if kind in KINDS[:5]:
        assert len(excesses) == 3
        assert excesses[0].max() < 1e-6


def test_pivoting_keeps_halves_of_very_different_size_apart():
    excesses = excesses_of_one_group(small("precise", False, 23), np.random.default_rng(23))
    assert next(excesses).min() >= 0


def excesses_on_a_grid(kernel, rng):
    """A metric of one selection's own vectors leaves no slack at that selection, however many groups there are."""
    count = kernel.blocks.count
    groups = SparseGroups(kernel, np.append(np.arange(count), np.full(-count % 3, VACANT)).reshape(-1, 3))
    for share in (0.05, 0.1, 0.2, 0.3, 0.5, 0.7):
        taken = rng.random(count) < share
        metric = groups.flat(Locality(kernel, taken * 1.0).first_metric())
        frame, chosen = SparseFrame(groups, metric, metric), np.zeros(groups.barred.shape, bool)
        chosen[np.arange(len(chosen)), np.append(taken, False)[groups.members] @ [4, 2, 1]] = True
        metric = frame.answering_metric(frame.tabulate()[1], chosen + 1e-18 * np.isfinite(groups.barred))
        frame = SparseFrame(groups, metric, metric)
        yield frame.constant + frame.tabulate()[0][chosen].sum() - kernel.value(np.flatnonzero(taken))[0]


@pytest.mark.parametrize(("case", "model"), [("case118", "ac"), ("case300", "ac"), ("case300", "dc")])
@pytest.mark.mostly_slow
def test_the_margin_on_a_grid_is_small_and_well_above_the_rounding(case, model, monkeypatch):
    kernel = grid(case, model)
    excesses = list(excesses_on_a_grid(kernel, np.random.default_rng(0)))
    assert 0 <= min(excesses) <= max(excesses) < 1e-3
    monkeypatch.setattr(sparse_frame, "padding", lambda order: 0.0)
    monkeypatch.setattr(sparse_frame, "EPSILON", 0.0)
    monkeypatch.setattr(paired, "dense", SimpleNamespace(EPSILON=0.0))
    monkeypatch.setattr("pmuplace.ddf.bounds.grouped.sparse_groups.squaring_error", lambda *diagonals: 0.0)
    errors = np.array(list(excesses_on_a_grid(kernel, np.random.default_rng(0))))
    assert (np.abs(errors) < np.array(excesses) / 10).all()


def inverted_in_extended_precision(layout, factors):
    values, fronts = factors.astype(np.longdouble), {}
    for piece, parent in reversed(list(enumerate(layout._parents))):
        panel, later = layout._panel(values, piece), layout._unknowns[piece]
        top, rest = np.split(panel, [panel.shape[1]])
        known = fronts[parent][np.ix_(later, later)] if parent >= 0 else np.empty((0, 0))
        square = top + rest.T @ known @ rest
        top[:], rest[:] = (square + square.T) / 2, -known @ rest
        fronts[piece] = np.block([[top, rest.T], [rest, known]])
    return values


@pytest.mark.slow
@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision")
@pytest.mark.parametrize("rank", [50, 100])
def test_the_inverse_errs_upwards_where_stiff_branches_magnify_its_rounding(rank, monkeypatch):
    kernel, exact, grams_of, invert = grid("case2383wp", "ac"), [], sparse_frame._grams_of, paired.PairedPanels._invert

    def inverted_twice(layout, factors):
        exact.append(inverted_in_extended_precision(layout, factors))
        return invert(layout, factors)

    def compared(batch, part, inverse):
        grams, direct = grams_of(batch, part, inverse), part.root.take(batch.row_of, axis=2).astype(np.longdouble)
        images = -part.outer @ direct
        images[:, : batch.local.shape[2]] += batch.sources
        excess = grams - images.mT @ exact[0].take(batch.cells) @ images - direct.mT @ direct
        np.linalg.cholesky(excess.astype(float))
        return grams

    monkeypatch.setattr(paired.PairedPanels, "_invert", inverted_twice)
    monkeypatch.setattr(sparse_frame, "_grams_of", compared)
    groups, taken = (
        SparseGroups(kernel, np.arange(2383)[:, None]),
        kernel.lone_values > np.sort(kernel.lone_values)[-rank],
    )
    metric = groups.flat(Locality(kernel, taken * 1.0).first_metric())
    SparseFrame(groups, metric, metric)
    assert len(exact) == 1


@pytest.mark.parametrize("dense_rows", [0, 3000], ids=["sparse nodes", "dense nodes"])
def test_other_bounds_stand_in_where_the_sparse_form_has_no_digit_left(dense_rows, monkeypatch):
    monkeypatch.setattr(SparseKernel, "paired_operations", 0.0)
    monkeypatch.setattr(sparse_kernel, "has_room_for", lambda order, copies: order <= dense_rows)
    monkeypatch.setattr(sparse_frame, "padding", lambda order: 1.0)
    kernel, values = grid("case14", "ac"), enumerated("case14", "ac", 5)
    best, goal = max(values.values()), Goal(cutoff=max(values.values()), patience=2)
    found = GroupedBound(4)(kernel.compact.padded, Region(5), np.full(14, 5 / 14), None, goal)
    assert isinstance(found.memory, OutOfDigits)
    assert_holds(found.node_bounds, values, 1e-6, dense_rows)
    assert found.node_bounds.bound < 1.1 * best
    solved = ddf.solve(kernel, 5, ddf.Options(workers=1, tuning=ddf.Tuning(bound="grouped")))
    assert (solved.status, solved.value) == ("optimal", pytest.approx(best, abs=1e-3))


@pytest.mark.parametrize("width", [1, 3, 7])
@pytest.mark.parametrize(("case", "model", "budget"), [("case14", "ac", 5), ("case30", "ac", 3), ("case30", "dc", 3)])
@pytest.mark.mostly_slow
def test_certificates_on_grids_hold_for_every_selection(case, model, budget, width):
    kernel, values = grid(case, model).padded, enumerated(case, model, budget)
    best, point = max(values.values()), np.full(kernel.blocks.count, budget / kernel.blocks.count)
    found = GroupedBound(width)(kernel, Region(budget), point, None, Goal(cutoff=best - 1e-3, patience=4)).node_bounds
    assert_holds(found, values, 1e-6, case)
    assert found.bound - best < 0.5 / width * (np.sort(kernel.lone_values)[-budget:].sum() - best)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_child_inherits_the_metric_in_either_form(model):
    kernel, values = grid("case14", model).padded, enumerated("case14", model, 5)
    count, (first, *others) = kernel.blocks.count, max(values, key=values.get)
    chosen, free = np.array([first]), np.setdiff1d(np.arange(count), [first, min(set(range(count)) - {first, *others})])
    parent = GroupedBound(3)(kernel, Region(5), np.full(count, 5 / count), None, Goal(patience=2, cutoff=0))
    base, child = kernel.given(chosen, free)
    assert isinstance(child, DenseKernel)
    below = {
        rest: values[tuple(sorted([first, *free[list(rest)]]))] - base
        for rest in itertools.combinations(range(len(free)), 4)
    }
    sparse = SparseKernel(kernel.information_with(chosen), kernel.rows[kernel.blocks.rows(free)], child.blocks)
    for form in (child, sparse):
        memory, one_step = parent.memory.narrowed(kernel, chosen, free), Goal(cutoff=np.inf)
        warm, cold = (GroupedBound(3)(form, Region(4), parent.point[free], m, one_step) for m in (memory, None))
        assert_holds(warm.node_bounds, below, 1e-6, model)
        assert warm.node_bounds.bound < cold.node_bounds.bound


@pytest.fixture
def sparse_throughout(monkeypatch):
    """Every node takes the sparse form, in groups so narrow that the search has to branch."""
    frames, made = [], bound.SparseFrame
    monkeypatch.setattr(SparseKernel, "paired_operations", 0.0)
    monkeypatch.setattr(bound, "SparseFrame", lambda *parts: frames.append(1) or made(*parts))
    monkeypatch.setattr(bound, "DenseFrame", None)
    monkeypatch.setattr("pmuplace.ddf.bounds.catalogue.GroupedBound", lambda width: GroupedBound(2))
    yield ddf.Options(workers=1, tuning=ddf.Tuning(bound="grouped"))
    assert frames


@pytest.mark.parametrize("dense_rows", [0, 3000], ids=["sparse nodes", "dense nodes"])
@pytest.mark.parametrize("constrained", [False, True], ids=["free", "constrained"])
@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.mostly_slow
def test_a_search_in_the_sparse_form_proves_the_enumerated_optimum(
    model, constrained, dense_rows, sparse_throughout, monkeypatch
):
    monkeypatch.setattr(sparse_kernel, "has_room_for", lambda order, copies: order <= dense_rows)
    kernel, values = grid("case14", model), enumerated("case14", model, 5)
    prices = np.random.default_rng(0).integers(1, 10, kernel.blocks.count)
    limit = prices[list(max(values, key=values.get))].sum() - 4 if constrained else prices.sum()
    constraints = ddf.Constraints([prices], [limit]) if constrained else None
    found = ddf.solve(kernel, 5, sparse_throughout, constraints=constraints)
    best = max(value for selection, value in values.items() if prices[list(selection)].sum() <= limit)
    assert found.status == "optimal"
    assert best - 1e-3 <= found.value <= best + 1e-6 <= found.upper_bound + 2e-6
