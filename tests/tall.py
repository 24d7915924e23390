"""Seeded matrices of measurement rows, and the log determinant of any weighted choice of them in exact arithmetic."""

import itertools
import math
import os
from fractions import Fraction

import numpy as np
import pytest

SEEDS = range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 2)))
KINDS = ("gaussian", "graph", "small integers", "repeated rows", "badly scaled", "uneven rows", "nearly dependent")


def tall(kind, count, width, rng):
    """Of full rank, also without any one row."""
    while True:
        rows = _drawn(kind, count, width, rng)
        scaled = rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
        if all(np.linalg.matrix_rank(np.delete(scaled, row, 0)) == width for row in range(count)):
            return rows


def _drawn(kind, count, width, rng):
    rows = rng.normal(size=(count, width))
    if kind == "graph":
        ends = np.array([rng.choice(width + 1, 2, replace=False) for _ in range(count)])
        return (np.eye(width + 1)[ends[:, 0]] - np.eye(width + 1)[ends[:, 1]])[:, 1:]
    if kind == "small integers":
        return rng.integers(-1, 2, (count, width)).astype(float)
    if kind == "repeated rows":
        rows[1], rows[2], rows[-1] = rows[0], -rows[0], 0
    if kind == "badly scaled":
        rows *= np.logspace(-6, 6, width)
    if kind == "uneven rows":
        rows *= rng.permutation(np.logspace(-1.5, 1.5, count))[:, None]
    if kind == "nearly dependent":
        rows[:, -1] = rows[:, 0] + 1e-6 * rows[:, -1]
    return rows


def complete_graph(vertices):
    """One row for each edge. By Kirchhoff's theorem, a design's determinant counts its spanning trees."""
    ends = np.array(list(itertools.combinations(range(vertices), 2)))
    return (np.eye(vertices)[ends[:, 0]] - np.eye(vertices)[ends[:, 1]])[:, 1:]


class Exact:
    def __init__(self, rows):
        self._scale = max(Fraction(cell).denominator for cell in rows.flat)
        self._rows = np.array([[int(Fraction(cell) * self._scale) for cell in row] for row in rows], object)

    def log_det(self, counts):
        """Of rowsᵀ Diag(counts) rows, by Bareiss's elimination in whole numbers."""
        matrix, pivot = self._rows.T * np.array(list(map(int, counts)), object) @ self._rows, 1
        while len(matrix):
            if not matrix[0, 0]:
                return -np.inf
            pivot, matrix = (
                matrix[0, 0],
                (matrix[0, 0] * matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:])) // pivot,
            )
        return math.log(pivot) - 2 * self._rows.shape[1] * math.log(self._scale)


def assert_proven(solution, true_value, optimum):
    assert solution.upper_bound >= optimum - 1e-12
    assert solution.value == pytest.approx(true_value, abs=1e-6)
    assert solution.status == "optimal"
    assert true_value >= optimum - 1e-3


def assert_certifies(certificate, selections, values, margin=1e-9):
    """For each of these selections, which are the rows of a boolean matrix."""
    worth = np.array(values) - margin
    assert certificate.bound >= worth.max()
    assert (np.where(selections, certificate.if_in, certificate.if_out) >= worth[:, None]).all()
