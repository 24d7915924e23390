"""The product-distribution sampler: P(S) is proportional to the product of x_j over S."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.ddf.runtime.clock import Clock


def draw(weights: Floats, size: int, draws: int, rng: np.random.Generator) -> Ints:
    """(draws, size) candidates. At least `size` weights must be positive."""
    support = np.flatnonzero(weights > 0)
    logs = np.log(weights[support])
    tails = _log_symmetric_polynomials(logs, size)
    selections, left = np.empty((draws, size), int), np.full(draws, size)
    for position, candidate in enumerate(support):
        open_ = np.flatnonzero(left > 0)
        chance = np.exp(logs[position] + tails[position + 1, left[open_] - 1] - tails[position, left[open_]])
        taking = open_[(rng.random(len(open_)) < chance) | (left[open_] == len(support) - position)]
        selections[taking, size - left[taking]] = candidate
        left[taking] -= 1
    return selections


def derandomise(kernel: Kernel, weights: Floats, size: int, clock: Clock) -> Ints:
    """Decides one candidate after another so that the expected determinant never falls.

    For single rows. The result is worth at least log E[det K[S, S]], unless time runs out first.
    """
    free = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)]
    rest = DenseKernel(kernel.submatrix(free), kernel.blocks.subset(free))
    chosen: list[int] = []
    while 0 < size - len(chosen) < len(free) and not clock.expired:
        left, others = size - len(chosen), np.arange(1, len(free))
        value, taken = rest.given(np.array([0]), others)
        dropped = rest.given(np.empty(0, int), others)[1]
        later = weights[free[1:]]
        if value + log_expected_det(taken.matrix, later, left - 1) >= log_expected_det(dropped.matrix, later, left):
            chosen, rest = [*chosen, free[0]], taken
        else:
            rest = dropped
        free = free[1:]
    return np.array([*chosen, *free[: size - len(chosen)]], int)


def log_expected_det(matrix: Floats, weights: Floats, size: int) -> float:
    """log E[det K[S, S]] = log e_s(eigenvalues of X^½ K X^½) - log e_s(x)."""
    root = np.sqrt(weights)
    values = np.maximum(np.linalg.eigvalsh(matrix * root * root[:, None]), 1e-300)
    numerator, denominator = (_log_symmetric_polynomials(np.log(part), size)[0, size] for part in (values, weights))
    return float(numerator - denominator)


def _log_symmetric_polynomials(logs: Floats, size: int) -> Floats:
    """[i, k] is log e_k(x_i, x_i+1, ...). Logarithms, since e_k overflows for thousands of terms."""
    table = np.full((len(logs) + 1, size + 1), -np.inf)
    table[:, 0] = 0
    for degree in range(1, size + 1):
        table[-2::-1, degree] = np.logaddexp.accumulate((logs + table[1:, degree - 1])[::-1])
    return table
