"""A tall matrix in the coordinates in which all its rows together give the identity."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from pmuplace.arrays import Floats
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.problem.inputs import finite_matrix
from pmuplace.ddf.problem.kernel import DENSE_ROWS
from pmuplace.errors import InputError

_MOST_CELLS = 50_000_000
_SINGULAR = 1e-12  # as a share of the largest singular value, with every column scaled to length 1


@dataclass(frozen=True, eq=False)
class Whitened:
    """Any ldet of a weighted sum of the given rows' products is `log_det` more than that of `rows`, within `error`."""

    rows: Floats
    log_det: float
    error: float


def tall_matrix(matrix: Any) -> Floats:
    matrix = finite_matrix(matrix, "The matrix")
    count, width = matrix.shape
    if width > DENSE_ROWS or count * width > _MOST_CELLS:
        raise InputError(
            f"The matrix has {count:,} rows and {width:,} columns. This solver is dense, and takes at most "
            f"{DENSE_ROWS:,} columns and {_MOST_CELLS:,} entries."
        )
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def whitened(matrix: Floats, what: str = "The matrix") -> Whitened:
    count, width = matrix.shape
    lengths = np.maximum(np.linalg.norm(matrix, axis=0), 1e-150)
    scaled = matrix / lengths
    upper = scipy.linalg.qr(scaled, mode="r", check_finite=False)[0][:width]
    if count >= width and np.abs(upper.diagonal()).min() > _SINGULAR:
        inverse = dense.triangular_inverse(upper.T)
        if (growth := np.linalg.norm(inverse, axis=0)).max() * _SINGULAR < 1:
            log_det = 2 * float(np.log(np.abs(upper.diagonal()) * lengths).sum())
            rows = dense.triangular_solve(upper.T, scaled.T).T
            return Whitened(np.ascontiguousarray(rows), log_det, 16 * dense.EPSILON * float(growth.sum()))
    raise InputError(
        f"{what} has rank {min(rank_of(scaled), width - 1)} but {width} columns, so every choice of rows has "
        "determinant 0. Remove the columns that depend on others, or add rows."
    )


def rank_of(matrix: Floats) -> int:
    values = np.linalg.svd(matrix, compute_uv=False)
    return int((values > _SINGULAR * values.max(initial=0)).sum())
