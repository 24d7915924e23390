"""Dense and sparse linear algebra, on blocks of rows."""

from pmuplace.ddf.linalg.blocks import Blocks, whiteners
from pmuplace.ddf.linalg.dense import EPSILON, inverse_and_log_det
from pmuplace.ddf.linalg.local_rows import LocalRows, RowVariances
from pmuplace.ddf.linalg.root_factor import factor_of
from pmuplace.ddf.linalg.sparse_factor import SparseFactor, couplings_of
from pmuplace.ddf.linalg.undetermined import undetermined_rows

__all__ = [
    "EPSILON",
    "Blocks",
    "LocalRows",
    "RowVariances",
    "SparseFactor",
    "couplings_of",
    "factor_of",
    "inverse_and_log_det",
    "undetermined_rows",
    "whiteners",
]
