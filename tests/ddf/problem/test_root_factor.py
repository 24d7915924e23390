"""The factor from the rows themselves, where their information matrix has lost most of its digits."""

from itertools import combinations
from math import log

import numpy as np
import pytest
import scipy.sparse as sp

from pmuplace import ddf
from pmuplace.ddf.linalg import Blocks, SparseFactor, couplings_of, factor_of, panels
from pmuplace.ddf.linalg.root_factor import RootFactor
from pmuplace.ddf.problem import SparseKernel, sparse_kernel

STATES = 24


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(panels, "_PIECE_COLUMNS", 2)


def stiff_ring(seed):
    """Injections on a ring with chords, whose admittances span six decades; and a voltage and a current to choose."""
    rng = np.random.default_rng(seed)
    ends = np.array([(bus, (bus + 1) % (STATES + 1)) for bus in range(STATES + 1)] + [(2, 11), (5, 19)])
    incidence = np.zeros((len(ends), STATES + 1))
    incidence[np.arange(len(ends))[:, None], ends] = [1, -1]
    flows = (np.round(10 ** rng.uniform(0, 6, len(ends)))[:, None] * incidence)[:, 1:]
    choices = [row for bus in range(1, 11) for row in (30 * np.eye(STATES)[2 * bus], flows[2 * bus])]
    return sp.csr_array(incidence.T @ flows), sp.csr_array(np.array(choices))


def exact_log_det(*parts):
    """Of the information of whole-numbered rows, by Bareiss's elimination."""
    rows = np.vectorize(int, [object])(sp.vstack(parts).toarray())
    matrix, pivot = rows.T @ rows, 1
    while len(matrix) > 1:
        matrix, pivot = (matrix[0, 0] * matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:])) // pivot, matrix[0, 0]
    return log(matrix[0, 0])


@pytest.mark.parametrize("seed", range(6))
def test_the_determinant_and_the_variances_keep_their_digits(seed):
    meters, choices = stiff_ring(seed)
    factor, before = factor_of(meters, couplings_of(choices)), exact_log_det(meters)
    assert isinstance(factor, RootFactor)
    assert abs(factor.log_det - before) < factor.log_det_error < 1e-6
    gains = [exact_log_det(meters, choices[[row]]) - before for row in range(choices.shape[0])]
    assert np.log1p(factor.variances(choices)) == pytest.approx(gains, abs=1e-7)
    more, after = choices[:6], exact_log_det(meters, choices[:6])
    narrow = RootFactor(meters)
    for updated in (factor.plus(more), narrow.widened_by(more, couplings_of(more)), narrow.afresh_with(more, None)):
        assert updated.log_det == pytest.approx(after, abs=1e-7)
    assert factor.log_det == pytest.approx(before, abs=1e-7)


def test_the_normal_equations_would_not_have_done():
    errors = []
    for seed in range(6):
        meters = stiff_ring(seed)[0]
        errors.append(abs(SparseFactor((meters.T @ meters).tocsc()).log_det - exact_log_det(meters)))
    assert max(errors) > 1e-5


def test_rows_that_leave_a_state_open_are_refused():
    with pytest.raises(np.linalg.LinAlgError):
        factor_of(sp.csr_array(np.diag([1.0, 0.0, 1.0])))


@pytest.mark.parametrize("bound", [None, "hadamard", "block-scaled", "clustered", "grouped"])
@pytest.mark.parametrize("seed", range(3))
def test_every_sparse_bound_holds_on_it(seed, bound, monkeypatch):
    monkeypatch.setattr(sparse_kernel, "DENSE_ROWS", 0)
    meters, choices = stiff_ring(seed)
    blocks = Blocks(np.full(10, 2))
    kernel = SparseKernel((meters.T @ meters).tocsc(), choices, blocks)
    kernel.factor = factor_of(meters, kernel.couplings)
    gains = {
        pair: exact_log_det(meters, choices[blocks.rows(np.array(pair))]) - exact_log_det(meters)
        for pair in combinations(range(10), 2)
    }
    found = ddf.solve(kernel, 2, ddf.Options(workers=1, tuning=ddf.Tuning(bound=bound)))
    assert found.value == pytest.approx(gains[found.selected], abs=1e-6)
    assert found.value + 1e-3 >= found.upper_bound >= max(gains.values())
