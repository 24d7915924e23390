"""What takes the place of dense matrices, on problems that are small enough to check."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from instances import KINDS, small

from pmuplace import ddf
from pmuplace.ddf.bounds import clustered
from pmuplace.ddf.bounds.augmented import augmented_tangent
from pmuplace.ddf.fusion import search
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.sparse_factor import SparseFactor, couplings_of
from pmuplace.ddf.linalg.updating import update
from pmuplace.ddf.problem import sparse_kernel
from pmuplace.ddf.problem.node_bounds import NodeBounds
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime import machine, threads
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.planning.model.engine_view import kernel_of
from pmuplace.planning.model.loading import load_study
from pmuplace.sensing.scada import PRESETS


@pytest.mark.parametrize("seed", range(4))
def test_solves_and_the_selected_inverse_match_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    rows = sp.random_array((400, 300), density=0.004 * (1 + seed), rng=rng)
    matrix, wanted = (
        sp.csc_array(rows.T @ rows + 0.1 * sp.eye_array(300)),
        sp.random_array((300, 300), density=0.002, rng=rng),
    )
    factor, inverse = SparseFactor(matrix, wanted), np.linalg.inv(matrix.toarray())
    cells = (matrix + wanted).nonzero()
    assert factor.selected_inverse.at(*cells) == pytest.approx(inverse[cells], abs=1e-10)
    right = sp.random_array((300, 5), density=0.01, rng=rng, format="csr")
    assert factor.solve(right) == pytest.approx(inverse @ right, abs=1e-10)
    assert (whitened := factor.whiten(right)).T @ whitened == pytest.approx(right.T @ inverse @ right, abs=1e-10)


def random_grid(rng, density):
    """A definite matrix, and rows that couple other states than it does. Some of them are empty."""
    meters, rows = (sp.random_array((count, 400), density=density, rng=rng, format="csr") for count in (500, 150))
    return sp.csc_array(meters.T @ meters + 0.1 * sp.eye_array(400)), rows


@pytest.mark.parametrize("density", [0.001, 0.004, 0.008])
def test_rows_whitened_along_the_tree_match_dense_algebra(density):
    matrix, rows = random_grid(np.random.default_rng(0), density)
    whitened, expected = (
        SparseFactor(matrix, couplings_of(rows)).whitened(rows),
        rows @ np.linalg.inv(matrix.toarray()) @ rows.T,
    )
    assert whitened.gram() == pytest.approx(expected, abs=1e-10)
    assert whitened.slab(40, 90) == pytest.approx(
        expected[np.ix_(whitened.order[40:], whitened.order[40:90])], abs=1e-10
    )


@pytest.mark.parametrize("density", [0.001, 0.004, 0.008])
@pytest.mark.parametrize("foreseen", [True, False])
@pytest.mark.mostly_slow
def test_an_updated_factor_is_that_of_the_sum(density, foreseen):
    matrix, rows = random_grid(rng := np.random.default_rng(1), density)
    first, second = rows[:20], 10 * rows[10:15]
    origin = SparseFactor(matrix, couplings_of(rows) if foreseen else None)
    factor = (origin.plus(first) if foreseen else origin.widened_by(first, couplings_of(first))).plus(second)
    total, right = (matrix + first.T @ first + second.T @ second).toarray(), rng.normal(size=(400, 3))
    assert factor.matrix.toarray() == pytest.approx(total)
    assert factor.log_det == pytest.approx(np.linalg.slogdet(total)[1], abs=1e-9)
    assert factor.selected_inverse.at(*total.nonzero()) == pytest.approx(np.linalg.inv(total)[total != 0], abs=1e-10)
    assert total @ factor.solve(right) == pytest.approx(right, abs=1e-9)
    assert matrix @ origin.solve(right) == pytest.approx(right, abs=1e-9)
    with pytest.raises(np.linalg.LinAlgError):
        update(origin.panels.copied(), np.ones(400), -1e6 * matrix)


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.slow
def test_fewer_meters_never_make_a_larger_factor(model):
    full, *others = (load_study("case1354pegase", model, scada=preset).factor_before.panels for preset in PRESETS)
    assert all(len(panels.values) < 1.5 * len(full.values) for panels in others)
    assert all(len(panels.spans) < 1.5 * len(full.spans) for panels in others)


@pytest.mark.parametrize("few_cells", [0, np.inf], ids=["reordered", "widened"])
@pytest.mark.parametrize("rows", [1, 4, 500])
@pytest.mark.parametrize("kind", KINDS[:7])
@pytest.mark.mostly_slow
def test_clusters_of_any_size_give_valid_planes(kind, rows, few_cells, monkeypatch):
    monkeypatch.setattr(clustered, "_FEW_CELLS", few_cells)
    monkeypatch.setattr(clustered, "_CLUSTER_ROWS", (rows,))
    instance = small(kind, True, 1)
    goal = Goal(cutoff=instance.optimum(3) - 1e-3, patience=2)
    with np.errstate(all="ignore"):
        found = clustered.ClusteredBound(True)(instance.kernel.padded, Region(3), np.ones(instance.count), None, goal)
    for selection, value in instance.values.items():
        assert found.plane.constant + found.plane.weights[list(selection)].sum() >= value - instance.kernel.data_error


@pytest.mark.parametrize("few_cells", [0, np.inf], ids=["reordered", "widened"])
@pytest.mark.parametrize("wide", [False, True])
def test_the_clustered_bound_on_a_grid_is_valid_and_close(wide, few_cells, monkeypatch):
    monkeypatch.setattr(clustered, "_FEW_CELLS", few_cells)
    monkeypatch.setattr(clustered, "_CLUSTER_ROWS", (30,))
    kernel = kernel_of(load_study("case30"))
    values = {trio: kernel.compact.value(np.array(trio))[0] for trio in itertools.combinations(range(30), 3)}
    best = max(values.values())
    found = clustered.ClusteredBound(wide)(kernel.padded, Region(3), np.ones(30), None, Goal(cutoff=best, patience=3))
    assert all(found.node_bounds.if_in[list(trio)].min() >= value for trio, value in values.items())
    assert best <= found.node_bounds.bound < best + 0.5 * (np.sort(kernel.lone_values)[-3:].sum() - best)


@pytest.mark.parametrize("seed", range(20))
def test_a_rebate_holds_for_every_selection_with_its_candidate(seed):
    instance, rng = small(("plain", "weak", "covariance", "ties")[seed % 4], False, seed), np.random.default_rng(seed)
    kernel, budget = instance.kernel.compact.padded, int(rng.integers(1, instance.count - 1))
    plane = augmented_tangent(kernel, budget, kernel.floor * (seed % 3) / 2)(
        Region(budget).project(rng.random(instance.count))
    )
    for selection, value in instance.of_size(budget).items():
        assert (
            plane.constant + plane.weights[list(selection)].sum() - plane.rebates[list(selection)].max()
            >= value - 1e-12
        )
    assert (
        NodeBounds.linear(plane, budget).if_in <= NodeBounds.linear(plane._replace(rebates=None), budget).if_in
    ).all()


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_without_room_for_dense_matrices_the_bound_still_holds(model, monkeypatch):
    best = ddf.solve(kernel_of(load_study("case30", model)), 4)
    for module in (search, sparse_kernel):
        monkeypatch.setattr(module, "has_room_for", lambda order, copies: order == 0)
    found = ddf.solve(kernel_of(load_study("case30", model)), 4, ddf.Options(gap=0.05 * best.value, workers=1))
    assert found.bound == "clustered"
    assert best.value <= found.upper_bound <= 1.06 * best.value


def test_running_out_of_memory_keeps_the_result(monkeypatch):
    def exhausted(matrix):
        raise MemoryError

    instance = small("plain", True, 0)
    monkeypatch.setattr(dense, "spectrum", exhausted)
    assert ddf.solve(instance.kernel, 3).upper_bound >= instance.optimum(3)
    assert not machine.has_room_for(1e6, copies=1)


def test_clusters_shrink_to_the_time_that_is_left(monkeypatch):
    kernel, largest, observe = kernel_of(load_study("case57")).padded, [], clustered._Clusters._observe

    def watched(self, groups, directions):
        largest.append(max(len(kernel.blocks.rows(group)) for group in groups))
        return observe(self, groups, directions)

    monkeypatch.setattr(clustered._Clusters, "_observe", watched)
    for answers, most in (([True], 500), ([False, False, True], 40), ([], 0)):
        largest.clear()
        monkeypatch.setattr(Clock, "allows", lambda self, seconds, left=iter(answers): next(left, False))  # noqa: B008
        found = clustered.ClusteredBound(True)(kernel, Region(20), 1.0 * (np.arange(57) % 3 == 0), None, Goal())
        assert most / 10 <= max(largest, default=0) <= most
        assert np.isfinite(found.node_bounds.bound) == bool(most)


@pytest.mark.parametrize("order", [1, 7, 650])
def test_a_symmetric_sum_matches_the_plain_one(order):
    left, right = np.random.default_rng(0).normal(size=(2, order, order))
    assert np.allclose(dense.symmetric_sum(left, right, (left @ right).T), left @ right + (left @ right).T)


@pytest.mark.parametrize("order", [5, 81, 331])
def test_a_triangular_inverse_by_halves_is_the_inverse(order):
    rows = np.random.default_rng(order).normal(size=(order, 2 * order))
    lower = dense.cholesky(rows @ rows.T)
    assert np.allclose(dense.triangular_inverse(lower) @ lower, np.eye(order), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("idle", "most", "expected"), [(3, None, 4), (3, 2, 2), (1, None, 2), (0.1, None, 1), (60, 9, 8)]
)
def test_the_root_takes_only_cores_that_are_idle(idle, most, expected, monkeypatch):
    readings = iter([(0, 0), (2, 2 * (1 + idle))])
    monkeypatch.setattr(machine.Cores, "_reading", staticmethod(lambda: next(readings)))
    monkeypatch.setattr(machine, "core_count", lambda: 8)
    with threads.engine_running():
        with threads.on_several_cores(3000, machine.Cores(most)):
            assert max(pool["num_threads"] for pool in threads._scipy_pools().info()) == expected
        assert max(pool["num_threads"] for pool in threads._scipy_pools().info()) == 1
