"""Seeded problems, with every selection's value from arithmetic that shares nothing with the engine."""

import decimal
import itertools
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

import numpy as np
import scipy.sparse as sp

from pmuplace import ddf
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.problem.sparse_kernel import SparseKernel

KINDS = (
    "plain",
    "weak",
    "ties",
    "duplicates",
    "zero rows",
    "precise",
    "ill information",
    "covariance",
    "ill covariance",
    "two levels",
    "badly scaled",
)


@dataclass
class Instance:
    kernel: object
    sizes: np.ndarray
    values: dict  # every selection, as an ascending tuple -> its true value

    @property
    def count(self):
        return len(self.sizes)

    def of_size(self, budget):
        return {selection: value for selection, value in self.values.items() if len(selection) == budget}

    def optimum(self, budget):
        return max(self.of_size(budget).values())


def with_spectrum(rng, values):
    basis = np.linalg.qr(rng.normal(size=(len(values), len(values))))[0]
    matrix = basis * values @ basis.T
    return (matrix + matrix.T) / 2


@cache
def small(kind, blocks, seed):
    """5 to 8 candidates, enumerated with 80 digits. Odd seeds of data fusion use the sparse kernel."""
    rng = np.random.default_rng([seed, KINDS.index(kind), blocks])
    count = int(rng.integers(5, 8 if blocks else 9))
    sizes = rng.integers(1, 4, count) if blocks else np.ones(count, int)
    if kind in ("duplicates", "ties"):
        sizes[1] = sizes[0]
    order = int(sizes.sum())
    covariance = _covariance(kind, rng, order)
    if covariance is not None:
        return Instance(ddf.entropy_kernel(covariance, sizes=sizes), sizes, _enumerate(_exact(covariance), sizes))
    states = int(rng.integers(2, order + 3))
    information = with_spectrum(
        rng, np.logspace(-6, 6, states) if kind == "ill information" else rng.uniform(0.5, 2, states)
    )
    rows = rng.normal(size=(order, states)) * {"weak": 0.05, "precise": 3e5}.get(kind, 3.0)
    if kind == "ties":
        information, rows = np.eye(states), rng.integers(-1, 2, (order, states)).astype(float)
    if kind in ("duplicates", "ties"):
        rows[sizes[0] : 2 * sizes[0]] = rows[: sizes[0]]
    if kind == "zero rows":
        rows[rng.random(order) < 0.3] = 0
        rows[-sizes[-1] :] = 0
    if seed % 2:
        kernel = SparseKernel(sp.csc_array(information), sp.csr_array(rows), Blocks(sizes))
    else:
        kernel = ddf.fusion_kernel(information, rows, sizes=sizes)
    return Instance(kernel, sizes, _enumerate(_exact_fusion(information, rows), sizes))


def _covariance(kind, rng, order):
    if kind == "covariance":
        return with_spectrum(rng, rng.uniform(0.01, 3, order))
    if kind == "ill covariance":
        return with_spectrum(rng, np.logspace(-6, 6, order))
    if kind == "two levels":
        return with_spectrum(rng, np.where(np.arange(order) < order // 2, 1e12, 1.0))
    if kind == "badly scaled":
        scale = rng.permutation(np.logspace(-3, 3, order))
        return with_spectrum(rng, rng.uniform(0.1, 2, order)) * np.outer(scale, scale)
    return None


def _exact(matrix):
    return np.array([[Decimal(float(cell)) for cell in row] for row in matrix], dtype=object)


def _eliminate(matrix, count):
    """The determinant of the first `count` rows, and the Schur complement of the rest."""
    determinant = Decimal(1)
    for _ in range(count):
        determinant *= matrix[0, 0]
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:] / matrix[0, 0])
    return determinant, matrix


def _exact_fusion(information, rows):
    with decimal.localcontext(prec=80):
        bordered = _exact(np.block([[information, rows.T], [-rows, np.eye(len(rows))]]))
        return _eliminate(bordered, len(information))[1]


def _enumerate(matrix, sizes):
    values = {}

    def walk(rest, candidate, selection, determinant):
        if candidate == len(sizes):
            values[selection] = float(determinant.ln())
            return
        size = sizes[candidate]
        walk(rest[size:, size:], candidate + 1, selection, determinant)
        factor, conditioned = _eliminate(rest, size)
        walk(conditioned, candidate + 1, (*selection, candidate), determinant * factor)

    with decimal.localcontext(prec=80):
        walk(matrix, 0, (), Decimal(1))
    return values


@cache
def medium(blocks, seed):
    """13 to 18 well-conditioned candidates that interact strongly, enumerated at one budget."""
    rng = np.random.default_rng([seed, blocks, 99])
    count = int(rng.integers(13, 15) if blocks else rng.integers(16, 19))
    budget = int(rng.integers(4, count - 3))
    sizes = np.full(count, 2) + (np.arange(count) % 3 == 0) if blocks else np.ones(count, int)
    order = int(sizes.sum())
    rows = rng.normal(size=(order, int(rng.integers(order // 3, order))))
    rows *= 10 / np.linalg.norm(rows, axis=1, keepdims=True)
    matrix, owner = np.eye(order) + rows @ rows.T, np.repeat(np.arange(count), sizes)
    selections = list(itertools.combinations(range(count), budget))
    taken = np.zeros((len(selections), count), bool)
    np.put_along_axis(taken, np.array(selections), True, axis=1)
    taken = taken[:, owner]
    values = np.linalg.slogdet(np.where(taken[:, :, None] & taken[:, None, :], matrix, np.eye(order)))[1]
    kernel = ddf.fusion_kernel(np.eye(rows.shape[1]), rows, sizes=sizes)
    return Instance(kernel, sizes, dict(zip(selections, values.tolist(), strict=True))), budget
