"""First designs: enough independent rows, filled up by scores from the singular value decomposition A = U Σ Vᵀ."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.design.objective import Design
from pmuplace.ddf.linalg import dense


def singular_value_starts(design: Design, budget: int) -> Iterator[Ints]:
    """The scores are the squared lengths of the rows of U, and of U Σ. Each is spread thin, or piled on the best."""
    basis, seen = _independent_rows(design, budget), set()
    for scores in (dense.squared_lengths(design.rows), design.lengths):
        for piled in (False, True):
            counts = _filled(design, basis, scores, budget, piled)
            if counts.tobytes() not in seen:
                seen.add(counts.tobytes())
                yield counts


def _independent_rows(design: Design, budget: int) -> Ints:
    """As counts: one row for each direction that the held ones leave unmeasured."""
    rows, counts = design.rows, np.zeros(len(design.rows), int)
    if design.held_count:
        values, vectors = dense.spectrum(design.held)
        rows = rows @ vectors[:, values <= 100 * design.noise(design.held)]
    if rows.shape[1]:
        # Gaussian elimination with pivoting picks long, independent rows, and far sooner than pivoted QR.
        places = scipy.linalg.lu(rows, p_indices=True, check_finite=False)[0]
        counts[places < min(rows.shape[1], budget)] = 1
    return counts


def _filled(design: Design, counts: Ints, scores: Floats, budget: int, piled: bool) -> Ints:
    spare = np.delete(np.arange(design.blocks.count), design.selection(counts))
    owner = design.owner[spare]
    rank = spare - design.owner.searchsorted(owner)
    order = np.lexsort((-scores[owner], rank * (not piled)))
    return counts + design.counts(spare[order[: budget - counts.sum()]])
