"""Matrices and vectors from tables and from .npy, .mat and Matrix Market files."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from pmuplace.arrays import Floats, Sparse
from pmuplace.errors import InputError
from pmuplace.files import limits
from pmuplace.files.matrix_tables import Wanted, matrix_from
from pmuplace.files.reading import decode, read_bytes
from pmuplace.files.tables import read_tables

_TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls")
_NO_MATRICES = ("cell", "struct", "object", "char", "function", "opaque", "unknown")
_BINARY_KINDS = {
    ".npy": "NumPy array",
    ".mat": "MATLAB file",
    ".mtx": "Matrix Market file",
    ".mm": "Matrix Market file",
}


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES


def read_matrix(path: Path, wanted: Wanted) -> Floats | Sparse:
    suffix = path.suffix.lower()
    if is_table(path):
        return matrix_from(read_tables(path), wanted)
    content = read_bytes(path)
    if suffix not in _BINARY_KINDS:
        raise InputError(f"{path}: this kind of file cannot be read. Give a .csv, .xlsx, .npy, .mat or .mtx file.")
    try:
        found = _load(content, suffix, str(path))
    except InputError:
        raise
    except Exception as error:  # these readers raise many kinds on a damaged file
        raise InputError(f"{path} is cut short, damaged, or no {_BINARY_KINDS[suffix]} of numbers ({error}).") from None
    numeric = {
        name: value
        for name, value in found.items()
        if (isinstance(value, np.ndarray) or sp.issparse(value)) and value.dtype.kind in "biufc"
    }
    if len(numeric) > 1:
        numeric = {
            name: value
            for name, value in numeric.items()
            if value.ndim == 2
            and value.shape != (1, 1)
            and (wanted.fits(*value.shape) or wanted.fits(*value.shape[::-1]))
        }
    if len(numeric) != 1:
        names = f" ({', '.join(numeric)})" if numeric else ""
        raise InputError(f"{path} holds {len(numeric)} matrices of the right kind{names}. Save just one in it.")
    return next(iter(numeric.values()))


def read_vector(path: Path, length: int) -> Floats:
    """One row or one column. The caller checks the length."""
    matrix = read_matrix(path, Wanted(rows=length, columns=1))
    matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    if np.iscomplexobj(matrix) or matrix.size != max(matrix.shape, default=1):
        raise InputError(f"{path} must hold one row or one column of real numbers, but its shape is {matrix.shape}.")
    return matrix.ravel()


def _load(content: bytes, suffix: str, source: str) -> dict[str, Any]:
    """The stated sizes are checked first: a few bytes can ask for any amount of memory."""

    def check(*shapes: tuple[int, ...]) -> None:
        limits.require_within(sum(map(math.prod, shapes)), limits.MATRIX_CELLS, source, "numbers")

    if suffix == ".npy":
        formats, file = np.lib.format, io.BytesIO(content)
        header = formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
        check(header(file)[0])
        return {"array": np.load(io.BytesIO(content), allow_pickle=False)}
    if suffix == ".mat":
        if content.startswith(b"MATLAB 7.3"):
            raise ValueError("version 7.3 is not supported; save it with -v7")
        plain = [entry for entry in scipy.io.whosmat(io.BytesIO(content)) if entry[2] not in _NO_MATRICES]
        check(*((100 * max(shape),) if kind == "sparse" else shape for _, shape, kind in plain))
        return dict(scipy.io.loadmat(io.BytesIO(content), variable_names=[name for name, _, _ in plain]))
    text = decode(content, source).encode().strip() + b"\n"
    rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(text))
    check((entries,), (100 * max(rows, columns),))
    return {"matrix": scipy.io.mmread(io.BytesIO(text))}
