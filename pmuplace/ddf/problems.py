"""Users' matrices, checked, as kernels."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from pmuplace.arrays import Floats, Sparse
from pmuplace.ddf import dense
from pmuplace.ddf.blocks import Blocks
from pmuplace.ddf.kernel import DenseKernel, Kernel, padding
from pmuplace.ddf.sparse_kernel import SparseKernel
from pmuplace.errors import InputError

# As a share of the diagonal: enough for a symmetric matrix that was printed with six digits.
_ASYMMETRY = 1e-5
# Squares and products of entries must stay far inside the range of floats.
_LARGEST = 1e100


def entropy_kernel(covariance: ArrayLike, *, sizes: ArrayLike | None = None) -> Kernel:
    """Maximum-entropy sampling: the value of S is ldet covariance[S, S].

    `sizes` deals consecutive rows out to candidates; by default each has one.
    """
    what = "The covariance matrix"
    matrix = symmetric_matrix(covariance, what)
    matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    _definite_root(matrix, what)
    return DenseKernel(matrix, checked_blocks(sizes, len(matrix)))


def fusion_kernel(
    information: Any, rows: Any = None, *, sigma: ArrayLike = 1.0, sizes: ArrayLike | None = None
) -> Kernel:
    """Data fusion: the value of S is ldet(information + A[S]ᵀ A[S]) - ldet(information).

    A is `rows` (the identity by default) with each row divided by its `sigma`, one number or one
    per row. `sizes` deals consecutive rows out to candidates. Sparse matrices stay sparse.
    """
    what = "The information matrix"
    matrix = symmetric_matrix(information, what)
    states = matrix.shape[0]
    rows = sp.eye_array(states, format="csr") if rows is None else finite_matrix(rows, "The matrix of candidate rows")
    if rows.shape[1] != states:
        raise InputError(f"The candidate rows have {rows.shape[1]} columns, but there are {states} states.")
    whitened = sp.diags_array(1 / _sigmas(sigma, rows.shape[0])) @ sp.csr_array(rows)
    blocks = checked_blocks(sizes, rows.shape[0])
    if sp.issparse(matrix):
        return SparseKernel(matrix, whitened, blocks)
    root, error = _definite_root(matrix, what)
    explained = whitened @ root.T
    with np.errstate(over="ignore"):
        kernel = np.eye(len(explained)) + explained @ explained.T
    if not kernel.diagonal().max() < _LARGEST:
        raise InputError("The candidates are too precise for floating-point arithmetic. Check the sigmas.")
    return DenseKernel(kernel, blocks, floor=1.0, data_error=2 * error)


def finite_matrix(matrix: Any, what: str) -> Floats | Sparse:
    if np.iscomplexobj(matrix):
        raise InputError(f"{what} must be real, not complex.")
    try:
        matrix = sp.csr_array(matrix, dtype=float) if sp.issparse(matrix) else np.array(matrix, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a table of numbers.") from None
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"{what} must have rows and columns, but its shape is {matrix.shape}.")
    if not abs(matrix).max() < _LARGEST:
        cells = sp.coo_array(matrix)
        bad = int(np.argmin(np.abs(cells.data) < _LARGEST))
        value = "NaN" if np.isnan(cells.data[bad]) else f"{cells.data[bad]:g}"
        raise InputError(
            f"{what} holds {value} in row {cells.row[bad] + 1}, column {cells.col[bad] + 1}. "
            f"Every entry must be a finite number below {_LARGEST:g}."
        )
    return matrix


def symmetric_matrix(matrix: Any, what: str, *, singular_allowed: bool = False) -> Floats | Sparse:
    matrix = finite_matrix(matrix, what)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{what} must be square, but has {matrix.shape[0]} rows and {matrix.shape[1]} columns.")
    diagonal = matrix.diagonal()
    if diagonal.min() < (0 if singular_allowed else 1 / _LARGEST):
        row = int(diagonal.argmin())
        raise InputError(f"{what} is not positive definite: its diagonal holds {diagonal[row]:g} in row {row + 1}.")
    skew = sp.coo_array(matrix - matrix.T)
    excess = np.abs(skew.data) / np.sqrt(np.maximum(diagonal[skew.row] * diagonal[skew.col], _LARGEST**-2))
    if excess.max(initial=0) > _ASYMMETRY:
        row, column = skew.row[excess.argmax()], skew.col[excess.argmax()]
        raise InputError(
            f"{what} is not symmetric: row {row + 1}, column {column + 1} holds {matrix[row, column]:g}, "
            f"but row {column + 1}, column {row + 1} holds {matrix[column, row]:g}."
        )
    return (matrix + matrix.T) / 2


def _definite_root(matrix: Floats, what: str) -> tuple[Floats, float]:
    """L⁻¹ for matrix = L Lᵀ, and an estimate of the rounding error in its log determinant."""
    try:
        root = dense.triangular_inverse(dense.cholesky(matrix))
        cancellation = matrix.diagonal() * np.einsum("ij,ij->j", root, root)
        if cancellation.max() * padding(0) < 1:
            return root, dense.EPSILON * float(cancellation.sum())
    except LinAlgError:
        pass
    least, *_, largest = np.linalg.eigvalsh(matrix)[[0, -1]]
    state = "singular to working precision" if abs(least) < 1e-13 * largest else "indefinite"
    raise InputError(f"{what} is not positive definite: it is {state} (eigenvalues from {least:.3g} to {largest:.3g}).")


def _sigmas(sigma: ArrayLike, count: int) -> Floats:
    try:
        values = np.array(sigma, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError("sigma must be a number or a list of numbers.") from None
    if len(values) not in (1, count):
        raise InputError(f"There are {len(values)} sigmas for {count} candidate rows. Give one, or one for each.")
    if len(bad := np.flatnonzero(~((values > 1 / _LARGEST) & (values < _LARGEST)))):
        where = f" (number {bad[0] + 1})" if len(values) > 1 else ""
        raise InputError(f"Every sigma must be a finite positive number, not {values[bad[0]]:g}{where}.")
    return np.broadcast_to(values, count)


def checked_blocks(sizes: ArrayLike | None, row_count: int) -> Blocks:
    counts = np.ones(row_count, int) if sizes is None else np.asarray(sizes)
    if counts.ndim != 1 or counts.dtype.kind not in "iu" or counts.sum() != row_count or counts.min() < 1:
        raise InputError(f"sizes must be positive whole numbers that add up to the {row_count} rows.")
    return Blocks(counts.astype(int))
