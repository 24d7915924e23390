"""The front door of partitioning."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.options import Options
from pmuplace.ddf.partition import heuristics
from pmuplace.ddf.partition.searchable import SearchablePartition
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.problem.kernel import DenseKernel
from pmuplace.ddf.problem.whitening import tall_matrix, whitened
from pmuplace.ddf.runtime.threads import engine_running
from pmuplace.ddf.solution import CutCounts, Progress, Solution
from pmuplace.ddf.solver.driver import solved
from pmuplace.errors import InputError, require_count

_DRAWS = 10


@dataclass(frozen=True, kw_only=True)
class PartitionSolution(Solution):
    """`selected` is the smaller group.

    Attributes:
        random_value, pivotal_value: to compare with, the best of ten assignments by coin flips, and by pivotal
            sampling. None where all ten were singular or too large.
    """

    random_value: float | None
    pivotal_value: float | None


def solve_partition(
    rows: Any,
    budget: int | None = None,
    options: Options | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
) -> PartitionSolution:
    """The rows S with the largest ldet(X[S]ᵀ X[S]) + ldet(X[rest]ᵀ X[rest]). S has at most `budget` rows."""
    matrix = tall_matrix(rows)
    count, width = matrix.shape
    if budget is not None and require_count(budget, "The budget") < width:
        raise InputError(
            f"The budget of {budget} is below the dimension: the matrix has {width} columns, and a group with fewer "
            f"rows has determinant 0. Raise the budget to {width} or more."
        )
    if count < 2 * width:
        raise InputError(f"Each group needs {width} rows, one for each column, but the matrix has only {count} in all.")
    with engine_running():
        partition = partition_of(matrix)
    if (leverages := dense.squared_lengths(partition.rows)).max() > 1 - 100 * partition.noise - partition.error:
        raise InputError(
            f"Only row {leverages.argmax() + 1} measures one of the dimensions, so the group without it has "
            "determinant 0. Remove that dimension, or add rows."
        )
    return partitioned(partition, budget, options or Options(), progress)


def partition_of(matrix: Floats) -> SearchablePartition:
    # Each group's information is taken as the identity less the other's. One pass leaves that too inexact.
    rough, (count, width) = whitened(matrix), matrix.shape
    white = whitened(rough.rows)
    offset, error = 2 * (rough.log_det + white.log_det - width * np.log(2)), 2 * (rough.error + white.error)
    return SearchablePartition(white.rows, Blocks(np.ones(count, int)), np.zeros((width, width)), 0, offset, error)


def fusion_partition(kernel: DenseKernel) -> SearchablePartition:
    """ldet K[S, S] + ldet K[rest, rest] for K = I + F Fᵀ: both groups add their rows of F to the information I."""
    values, vectors = dense.spectrum(kernel.matrix)
    # Not the eigenvectors' own coordinates: those are arbitrary where eigenvalues tie, and a checkpoint would notice.
    rows = (vectors * np.sqrt(np.maximum(values - 1, 0) / (np.maximum(values, 1) + 1))) @ vectors.T
    offset = 2 * float(np.log((np.maximum(values, 1) + 1) / 2).sum())
    error = 2 * kernel.data_error + 4 * dense.EPSILON * float(values[0] * np.sqrt((np.maximum(values, 1) ** -2).sum()))
    return SearchablePartition(rows, kernel.blocks, np.zeros(rows.shape), 0, offset, error)


def partitioned(
    whole: SearchablePartition, most: int | None, options: Options, progress: Callable[[Progress], None] | None
) -> PartitionSolution:
    members, limited = np.arange(whole.count), most is not None and most < whole.count // 2
    if limited:
        free, budget, open_ = members, most or 0, whole
    else:
        # The groups are alike, so one member may be put in the second. The heaviest tightens the bounds most.
        free = np.delete(members, whole.members.sums(dense.squared_lengths(whole.rows)).argmax())
        budget, open_ = len(free), whole.given(free[:0], free)[1]
    found = solved(Instance(replace(open_, spare=budget), range(budget, budget + 1)), options, progress)
    first = free[[place for place in found.selected if place < len(free)]]
    smaller = min(first, np.delete(members, first), key=lambda group: (len(group), 0 not in group))
    rng, size = np.random.default_rng(options.seed), budget if limited else whole.count / 2

    def best_draw(draw: Callable[[int, float, np.random.Generator], Floats]) -> float | None:
        drawn = (draw(whole.count, size, rng) for _ in range(_DRAWS))
        values = [whole.worth_of(signs)[0] for signs in drawn if not limited or (signs > 0).sum() <= budget]
        return max((value for value in values if value > -np.inf), default=None)

    found = replace(found, selected=tuple(smaller.tolist()), cuts=CutCounts())
    with engine_running():
        by_coin, by_lot = best_draw(heuristics.coin_flips), best_draw(heuristics.pivotal)
    return PartitionSolution(**vars(found), random_value=by_coin, pivotal_value=by_lot)
