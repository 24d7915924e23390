"""The search under a cost limit, and each of its bounds, against enumeration in whole cents."""

import os
from functools import cache, partial
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp
from instances import small
from pools import FlakyPool

from pmuplace import ddf
from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.grouped import by_cost, knapsack
from pmuplace.ddf.bounds.grouped.bound import GroupedBound
from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.fusion.priced_search import PricedSearch
from pmuplace.ddf.problem import SparseKernel, sparse_kernel
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.solver import driver
from pmuplace.ddf.solver.checkpoint import Checkpoint
from pmuplace.ddf.solver.initialisation import initial_searches
from pmuplace.ddf.tree.shared_state import SharedState

SEEDS = pytest.mark.parametrize("seed", range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 2))))
FAMILIES = ("cents", "openings", "an open substation", "areas", "rivals", "free and prohibitive", "everything")
EVERY_FAMILY = pytest.mark.parametrize("family", FAMILIES)


def opened_cells(cell, is_open, selection):
    return 1 * (np.isin(range(4), cell[list(selection)]) | is_open)


def priced(family, count, rng):
    """Constraints, and a separate judge in cents. The limit is what some selection costs, or a cent less."""
    has = (lambda name: True) if family == "everything" else family.__eq__
    cents, cell, opening = rng.integers(2000, 12000, count), rng.integers(0, 4, count), np.zeros(4, int)
    if has("free and prohibitive"):
        cents[:2] = 0, 10**14
    if has("openings") or has("an open substation"):
        opening = rng.integers(1000, 9000, 4)
    is_open = (np.arange(4) == 0) & has("an open substation")
    rows, limits = [], []
    if has("areas"):
        area = rng.permutation(count) % 2
        rows, limits = [area, area - 1], [1, -1]
    if has("rivals"):
        rows += [np.isin(range(count), some) for some in np.array_split(rng.permutation(count), 4)]
        limits += [1] * 4
    rows = np.reshape(rows, (-1, count)).astype(float)

    opened = partial(opened_cells, cell, is_open)

    def total(selection):
        return cents[list(selection)].sum() + opening @ opened(selection)

    limit = total(2 + rng.permutation(count - 2)[: max(count // 3, 2)]) - rng.integers(2)
    matrix = np.block(
        [
            [cents / 100, opening / 100],
            [np.eye(count), -np.eye(4)[cell]],
            [np.zeros((is_open.sum(), count)), -np.eye(4)[is_open]],
            [rows, np.zeros((len(rows), 4))],
        ]
    )
    limits_in_turn = [limit / 100, *[0] * count, *[-1] * is_open.sum(), *limits]
    constraints = ddf.Constraints(matrix, limits_in_turn, opened)
    return constraints, lambda s: total(s) <= limit and (rows[:, list(s)].sum(axis=1) <= limits).all()


@cache
def medium(kind, seed):
    """Twelve candidates. Uncoupled ones make every bound exact but for the pricing, so that an error there shows."""
    rng = np.random.default_rng([seed, len(kind)])
    sizes = np.ones(12, int) if kind == "rows" else rng.integers(1, 4, 12)
    rows = np.diag(rng.uniform(1, 6, sizes.sum()))
    if kind != "uncoupled":
        rows = 3 * rng.normal(size=(sizes.sum(), 14)) * (rng.random((sizes.sum(), 14)) < 0.3)
    owner, matrix = np.repeat(range(12), sizes), np.eye(len(rows)) + rows @ rows.T
    values = {
        selection: np.linalg.slogdet(matrix[np.ix_(*[np.isin(owner, selection)] * 2)])[1]
        for size in range(13)
        for selection in combinations(range(12), size)
    }
    return ddf.fusion_kernel(sp.eye_array(rows.shape[1], format="csc"), rows, sizes=sizes), values


def question(kind, family, seed):
    kernel, values = medium(kind, seed)
    constraints, judge = priced(family, 12, np.random.default_rng([seed, FAMILIES.index(family)]))
    return kernel, constraints, {selection: value for selection, value in values.items() if judge(selection)}


def assert_bounded(node, allowed, label):
    inside = [s for s in allowed if set(node.chosen) <= set(s) <= {*node.chosen, *node.free}]
    for selection in inside:
        bounds = np.where(np.isin(node.free, selection), node.node_bounds.if_in, node.node_bounds.if_out)
        assert min(node.bound, bounds.min()) >= allowed[selection] - 1e-9, label


def assert_solved(found, allowed):
    assert found.value == pytest.approx(allowed[found.selected], abs=1e-7)
    assert found.value + 1e-3 >= found.upper_bound >= max(allowed.values()) - 1e-9
    assert found.status == "optimal"


@pytest.fixture(params=["dense", "sparse", "crowded"])
def form(request, monkeypatch):
    """A crowded knapsack merges its states, and leaves most groups out."""
    if request.param == "sparse":
        monkeypatch.setattr(sparse_kernel, "DENSE_ROWS", 0)
        monkeypatch.setattr(SparseKernel, "compact", property(lambda kernel: kernel))
    if request.param == "crowded":
        monkeypatch.setattr(knapsack, "_MOST_STATES", 3)
        monkeypatch.setattr(by_cost, "_MOST_GROUPS", 4)
        monkeypatch.setattr(by_cost, "_MOST_CHOICES", 9)


@pytest.fixture
def tree_unaided(no_heuristics, monkeypatch):
    monkeypatch.setattr("pmuplace.ddf.fusion.priced_search.greedy_for_the_money", lambda *_: np.empty(0, int))
    monkeypatch.setattr("pmuplace.ddf.solver.initialisation.filled", lambda constraints, selection, *_: selection)


@pytest.mark.mostly_slow
@SEEDS
@EVERY_FAMILY
@pytest.mark.parametrize("kind", ["uncoupled", "blocks"])
def test_every_bound_holds_for_every_allowed_selection(kind, family, seed, form):
    kernel, constraints, allowed = question(kind, family, seed)
    (search,) = initial_searches(SharedState(kernel, ddf.Options(), Clock(), constraints), range(13), None)
    assert isinstance(search, PricedSearch)
    root, rng = search.root(), np.random.default_rng(seed)
    assert_bounded(root.proving(root.region.implied()), allowed, "lone gains")
    best = max(allowed, key=allowed.get)
    child = root.narrowed(np.array(best[:1], int), np.setdiff1d(rng.permutation(12)[:9], best[:1]))
    relaxations = [catalogue.relaxation_named("clustered", root.kernel), *map(GroupedBound, (1, 3, 5))]
    for relaxation in relaxations:
        for node, below in ((root, 0.3), (root, 8), (child, 3)):
            goal = Goal(cutoff=allowed[best] - below - node.base, patience=0.4)
            relaxed = node.after(relaxation(node.kernel, node.region, node.point, None, goal))
            assert_bounded(relaxed, allowed, relaxation)
        # The child inherits the charges that steered its parent.
        heir = root.narrowed(child.chosen, child.free)
        lone = heir.region.proved_by(heir.kernel.first_plane)
        assert_bounded(heir.proving(lone.shifted(heir.base)), allowed, "inherited")


@SEEDS
@pytest.mark.parametrize("family", ["cents", "openings"])
def test_whole_patterns_leave_no_gap_where_nothing_is_coupled(family, seed):
    kernel, constraints, allowed = question("uncoupled", family, seed)
    (search,) = initial_searches(SharedState(kernel, ddf.Options(), Clock(), constraints), range(13), None)
    root, best = search.root(), max(allowed.values())
    relaxed = GroupedBound(8)(root.kernel, root.region, root.point, None, Goal(cutoff=best - 1))
    assert relaxed.node_bounds.bound == pytest.approx(best, abs=1e-3)
    assert allowed[tuple(np.flatnonzero(relaxed.hint))] == pytest.approx(best, abs=1e-3)


@SEEDS
@EVERY_FAMILY
@pytest.mark.parametrize("kind", ["rows", "blocks"])
@pytest.mark.mostly_slow
def test_the_tree_alone_finds_the_best(kind, family, seed, tree_unaided):
    kernel, constraints, allowed = question(kind, family, seed)
    for most in (12, 2):
        within = {selection: value for selection, value in allowed.items() if len(selection) <= most}
        assert_solved(ddf.solve(kernel, range(most + 1), ddf.Options(workers=1), constraints=constraints), within)


@SEEDS
@pytest.mark.parametrize("kind", ["weak", "ties", "duplicates", "zero rows", "ill information"])
@pytest.mark.parametrize("method", ["exact", "local", "greedy"])
def test_odd_kernels_and_the_heuristic_methods(kind, method, seed):
    instance = small(kind, True, seed)
    constraints, judge = priced("everything", instance.count, np.random.default_rng(seed))
    allowed = {selection: value for selection, value in instance.values.items() if judge(selection)}
    arguments = instance.kernel, range(instance.count + 1), ddf.Options(method=method, workers=1)
    if not allowed:
        with pytest.raises(NothingAllowedError):
            ddf.solve(*arguments, constraints=constraints)
        return
    found = ddf.solve(*arguments, constraints=constraints)
    assert found.value == pytest.approx(allowed[found.selected], abs=1e-3)
    assert found.upper_bound >= max(allowed.values()) - 1e-9
    assert method != "exact" or found.value >= max(allowed.values()) - 2e-3


def test_money_for_everything_needs_no_search():
    kernel, values = medium("blocks", 0)
    found = ddf.solve(kernel, range(13), ddf.Options(time_limit=0), constraints=ddf.Constraints([[0.1] * 12], [1.2]))
    assert (len(found.selected), found.status, found.nodes) == (12, "optimal", 0)
    assert found.value == pytest.approx(max(values.values()))


@pytest.mark.parametrize("family", ["openings", "everything"])
def test_a_proof_in_many_sittings_with_lost_tasks(family, tmp_path, at_once, no_waiting, tree_unaided):
    kernel, constraints, allowed = question("blocks", family, 0)
    instance, path, options = Instance(kernel, range(13), constraints), str(tmp_path / "c.json"), ddf.Options()
    for sitting in range(1, 100):
        calls = iter(range(int(1.5**sitting)))

        def interrupt(_, calls=calls):
            if next(calls, None) is None:
                raise KeyboardInterrupt

        file = Checkpoint(path, [instance], options.gap)
        save = lambda snapshot, file=file: file.save(0, snapshot)  # noqa: E731
        found, saved = driver.answer(instance, options, FlakyPool(sitting), interrupt, file.saved[0], save)
        (tree,) = saved.trees
        for selection, value in allowed.items():
            holding = [p.bound for p in tree.parts if set(p.chosen) <= set(selection) <= {*p.chosen, *p.free}]
            assert max([tree.closed, *holding]) >= value - 1e-9
        assert driver.answer_at_once(instance, options, saved).upper_bound >= max(allowed.values()) - 1e-9
        if found.status == "optimal":
            break
    assert sitting > 2
    assert_solved(found, allowed)
