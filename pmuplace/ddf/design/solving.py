"""The front door of design: a matrix and limits in, certified counts out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.design.searchable import SearchableDesign
from pmuplace.ddf.options import MOST_COPIES, Options
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.problem.whitening import rank_of, tall_matrix, whitened
from pmuplace.ddf.runtime.threads import engine_running
from pmuplace.ddf.solution import Progress, Solution
from pmuplace.ddf.solver.driver import solved
from pmuplace.errors import InputError, require_count


@dataclass(frozen=True, kw_only=True)
class DesignSolution(Solution):
    """`counts` says how often each row is taken, and `selected` lists those that are taken at all."""

    counts: tuple[int, ...]


def solve_design(
    rows: Any,
    budget: int,
    options: Options | None = None,
    *,
    lower: ArrayLike = 0,
    upper: ArrayLike = 1,
    progress: Callable[[Progress], None] | None = None,
) -> DesignSolution:
    """The whole numbers x that add up to the budget and give the largest ldet(rowsᵀ Diag(x) rows).

    `lower` and `upper` limit x: one number each, or one per row.
    """
    matrix, budget = tall_matrix(rows), require_count(budget, "The budget")
    least, most = (_counts(limit, name, len(matrix)) for limit, name in ((lower, "lower"), (upper, "upper")))
    _check_limits(matrix.shape[1], budget, least, most)
    # Equal rows are one row with their limits added, or the tree would search every order of them.
    firsts, kind = _kinds(matrix)
    counts, caps = (np.bincount(kind, limit).astype(int) for limit in (least, most))
    with engine_running():
        design, free = design_of(matrix[firsts], budget, counts, caps)
    left = budget - int(least.sum())
    found = solved(Instance(design, range(left, left + 1)), options or Options(), progress)
    counts[free] += design.counts(np.array(found.selected, int))
    counts = _shared_out(counts, kind, least, most)
    found = replace(found, selected=tuple(np.flatnonzero(counts).tolist()))
    return DesignSolution(**vars(found), counts=tuple(counts.tolist()))


def design_of(matrix: Floats, budget: int, lower: Ints, upper: Ints) -> tuple[SearchableDesign, Ints]:
    """The choice that the lower counts leave, and the rows that it is among."""
    width, left, usable = matrix.shape[1], budget - int(lower.sum()), np.flatnonzero(upper)
    white = whitened(matrix[usable], "The matrix" + ", without the rows whose upper count is 0," * (not upper.all()))
    if lower.any() and left < (missing := width - rank_of(white.rows[lower[usable] > 0])):
        raise InputError(
            f"The rows that the lower counts demand leave {missing} of the {width} dimensions unmeasured, and only "
            f"{left} of the budget. Raise the budget to {budget - left + missing} or more."
        )
    # A design of full rank keeps a row for each of the other dimensions.
    copies = np.minimum(np.minimum(upper, budget - width + 1) - lower, left)[usable]
    if copies.sum() > MOST_COPIES:
        raise InputError(
            f"The upper counts allow {copies.sum():,} rows in all; the most is {MOST_COPIES:,}. Lower them."
        )
    lengths, nothing = np.linalg.norm(matrix[usable], axis=1), np.zeros((width, width))
    whole = SearchableDesign(white.rows, copies, nothing, 0, white.log_det, budget == width, lengths, white.error)
    return whole.holding(lower[usable], copies), usable[copies > 0]


def _kinds(matrix: Floats) -> tuple[Ints, Ints]:
    """The first of each set of rows that are equal up to their sign, and every row's set."""
    leading = matrix[np.arange(len(matrix)), (matrix != 0).argmax(axis=1)]
    seen: dict[bytes, int] = {}
    keys = ((row * np.sign(first) + 0.0).tobytes() for row, first in zip(matrix, leading, strict=True))
    return np.unique([seen.setdefault(key, place) for place, key in enumerate(keys)], return_inverse=True)


def _shared_out(totals: Ints, kind: Ints, lower: Ints, upper: Ints) -> Ints:
    """Among equal rows, as evenly as their limits allow."""
    sizes = np.bincount(kind)
    counts = np.where(sizes[kind] == 1, totals[kind], lower)
    for shared in np.flatnonzero((sizes > 1) & (totals > np.bincount(kind, lower))):
        rows = np.flatnonzero(kind == shared)
        for _ in range(totals[shared] - counts[rows].sum()):
            counts[rows[np.where(counts[rows] < upper[rows], counts[rows], np.inf).argmin()]] += 1
    return counts


def _check_limits(width: int, budget: int, lower: Ints, upper: Ints) -> None:
    if len(crossed := np.flatnonzero(lower > upper)):
        row = crossed[0]
        raise InputError(f"Row {row + 1} has a lower count of {lower[row]}, above its upper count of {upper[row]}.")
    if budget < width:
        raise InputError(
            f"The budget of {budget} is below the dimension: the matrix has {width} columns, and fewer rows than "
            f"that have determinant 0. Raise the budget to {width} or more."
        )
    if budget > upper.sum():
        raise InputError(
            f"The budget of {budget} is above the {upper.sum()} rows that the upper counts allow. Raise those."
        )
    if budget < lower.sum():
        raise InputError(f"The budget of {budget} is below the {lower.sum()} rows that the lower counts demand.")


def _counts(limit: ArrayLike, name: str, count: int) -> Ints:
    try:
        values = np.array(limit, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {name} counts must be a whole number, or a list of them.") from None
    if len(values) not in (1, count):
        raise InputError(f"There are {len(values)} {name} counts for {count} rows. Give one, or one for each.")
    if len(bad := np.flatnonzero(~((values >= 0) & (values <= 1e9) & (values == np.floor(values))))):
        where = f" (number {bad[0] + 1})" * (len(values) > 1)
        raise InputError(f"Every {name} count must be a whole number from 0 to 1e9, not {values[bad[0]]:g}{where}.")
    return np.broadcast_to(values, count).astype(int)
