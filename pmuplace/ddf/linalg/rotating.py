"""The factor of C + AᵀA from that of C, by orthogonal transformations. Forming AᵀA would cost digits."""

from collections import defaultdict

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.panels import Panels, places_in


def rotate_in(panels: Panels, pivots: Floats, rows: Sparse) -> None:
    """In place; C may be zero. The panels must couple each row's states. Raises LinAlgError if the sum is singular."""
    ranked, homes = panels.ranked(rows)
    by_home = np.argsort(homes, kind="stable")
    ranked = ranked[by_home]
    starts = homes[by_home].searchsorted(np.arange(len(panels.spans) + 1))
    owners = np.repeat(np.arange(len(homes)), np.diff(ranked.indptr))
    # By piece, the rows that its children have left over, each with its columns.
    handed: dict[int, list[tuple[Ints, Floats]]] = defaultdict(list)
    for piece in panels.above(homes[homes >= 0]):
        front, own = panels.front(piece), panels.spans[piece]
        top, rest = panels.panel(panels.values, piece)
        width = len(top)
        start, stop = starts[piece : piece + 2]
        below = handed.pop(piece, [])
        filled = width + stop - start
        stacked = np.zeros((filled + sum(len(left) for _, left in below), len(front)), order="F")
        stacked[:width] = np.vstack([top, rest]).T * np.sqrt(pivots[own, None])
        entries = slice(ranked.indptr[start], ranked.indptr[stop])
        places = places_in(front, ranked.indices[entries])
        stacked[width + owners[entries] - start, places] = ranked.data[entries]
        for columns, left in below:
            stacked[filled : filled + len(left), front.searchsorted(columns)] = left
            filled += len(left)
        upper = dense.upper_triangle(stacked)
        if not (roots := upper.diagonal()[:width]).all():
            raise LinAlgError("the rows do not determine the state")
        top[:] = upper[:width, :width].T / roots
        rest[:] = upper[:width, width:].T / roots
        pivots[own] = roots**2
        if len(rest):
            handed[panels.parents[piece]].append((panels.later[piece], upper[width:, width:]))
    if not (pivots > 0).all():
        raise LinAlgError("the rows do not determine the state")
