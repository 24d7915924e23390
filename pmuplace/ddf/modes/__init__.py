"""Generalized entropy sampling: the product of the largest eigenvalues of a principal submatrix."""

from pmuplace.ddf.modes.searchable import SearchableModes
from pmuplace.ddf.modes.solving import check_top

__all__ = ["SearchableModes", "check_top"]
