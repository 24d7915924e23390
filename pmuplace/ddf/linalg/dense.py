"""LAPACK without SciPy's argument checks, which cost more than the work at a node's sizes."""

from itertools import pairwise

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import blas, lapack

from pmuplace.arrays import Floats, Ints

EPSILON = float(np.finfo(float).eps)
_SMALL_ORDER = 80


def cholesky(matrix: Floats) -> Floats:
    """The lower factor. Raises LinAlgError where there is none."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed or not np.isfinite(factor.trace()):
        raise LinAlgError("the matrix is not positive definite")
    return factor


def upper_triangle(tall: Floats) -> Floats:
    """R of tall = Q R, without its rows of zeros. May overwrite `tall`."""
    packed = lapack.dgeqrf(tall, lwork=32 * tall.shape[1], overwrite_a=True)[0]
    return np.triu(packed[: tall.shape[1]])


def triangular_inverse(lower: Floats) -> Floats:
    """By halves, since LAPACK's own runs at half the speed of a product."""
    if len(lower) <= _SMALL_ORDER:
        return lapack.dtrtri(lower, lower=True)[0]
    half, inverse = len(lower) // 2, np.zeros(lower.shape, order="F")
    inverse[:half, :half] = first = triangular_inverse(lower[:half, :half])
    inverse[half:, half:] = second = triangular_inverse(lower[half:, half:])
    corner = blas.dtrmm(-1.0, first, lower[half:, :half], side=1, lower=True)
    inverse[half:, :half] = blas.dtrmm(1.0, second, corner, lower=True, overwrite_b=True)
    return inverse


def triangular_solve(lower: Floats, right: Floats) -> Floats:
    return blas.dtrsm(1.0, lower, right.T, side=1, lower=True, trans_a=True).T


def multiply_rows(lower: Floats, rows: Floats) -> None:
    """Replaces each row v of a C-contiguous array by lower @ v."""
    assert rows.flags.c_contiguous
    blas.dtrmm(1.0, lower, rows.T, lower=True, overwrite_b=True)


def product(left: Floats, right: Floats) -> Floats:
    """On SciPy's threads, where `@` runs on NumPy's."""
    return blas.dgemm(1.0, right.T, left.T).T


def symmetric_sum(left: Floats, right: Floats, added: Floats) -> Floats:
    """left @ right + added, which is known to be symmetric. Of a large one, little more than half is computed."""
    total = np.empty(added.shape)
    edges = np.linspace(0, len(total), min(1 + len(total) // 150, 8) + 1).astype(int).tolist()
    for start, end in pairwise(edges):
        columns = product(left[start:], right[:, start:end]) + added[start:, start:end]
        corner = columns[: end - start]
        corner[:] = (corner + corner.T) / 2
        total[start:, start:end], total[start:end, start:] = columns, columns.T
    return total


def inverse_and_log_det(matrix: Floats) -> tuple[Floats, float]:
    factor = cholesky(matrix)
    root = triangular_inverse(factor)
    return root.T @ root, log_det(factor)


def log_det(factor: Floats) -> float:
    """Of the matrix whose Cholesky factor this is."""
    return 2 * float(np.log(factor.diagonal()).sum())


def log_det_beyond_identity(columns: Floats) -> tuple[float, float]:
    """ldet(I + columnsᵀ columns) without forming it, and an estimate of the rounding error."""
    stacked = np.vstack([columns, np.eye(columns.shape[1])])
    lengths = np.linalg.norm(stacked, axis=0)
    upper = upper_triangle(stacked)
    growth = lengths @ np.linalg.norm(triangular_inverse(upper.T), axis=0)
    value = 2 * float(np.log(np.abs(upper.diagonal())).sum())
    return value, EPSILON * (16 * float(growth) + 4 * abs(value))


def bracketed_log_det(matrix: Floats, noise: float) -> tuple[float, float]:
    """ldet of a semidefinite matrix whose eigenvalues may be off by `noise`, and the most that it can be.

    Where the matrix may be singular, the first is minus infinity.
    """
    lift = noise * np.eye(len(matrix))
    ceiling = log_det(cholesky(matrix + lift))
    try:
        return (log_det(cholesky(matrix - lift)) + ceiling) / 2, ceiling
    except LinAlgError:
        return -np.inf, ceiling


def squared_lengths(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def spectrum(matrix: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues from the largest down, and their vectors as columns."""
    values, vectors, failed = lapack.dsyevd(matrix.T, lower=True)
    if failed or not np.isfinite(values[-1]):
        raise LinAlgError("the eigenvalues did not converge")
    return values[::-1], vectors[:, ::-1]


def pick(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    if len(columns) * 8 < matrix.shape[1]:
        return matrix[rows[:, None], columns]
    return matrix.take(rows, axis=0).take(columns, axis=1)
