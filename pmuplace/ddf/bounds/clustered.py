"""The block-scaled bound without its one large eigenproblem, for sparse kernels.

Any V gives a valid Θ = (I + Fᵀ V Vᵀ F)⁻¹: that of observing Vᵀ r with unit noise, where r has the covariance K.
Here each column of V lies within one cluster of neighbouring candidates. With R = V (I + Vᵀ V)^-½ and
N = I - R Rᵀ by cluster, the observations only add Aᵀ R Rᵀ A to the sparse information C, and

    -ldet Θ = ldet(C + Aᵀ R Rᵀ A) - ldet C - ldet(I - Rᵀ R),     G = N + N A (C + Aᵀ R Rᵀ A)⁻¹ Aᵀ N.

Each cluster then solves its own eigenproblem, on its covariance given the other clusters' observations.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.cluster.hierarchy import DisjointSet

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.bounds.scaled import SUPPORT, descend, observed_directions, scaled_bound
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Stacks
from pmuplace.ddf.problem.kernel import Kernel, padding
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxed
from pmuplace.ddf.problem.sparse_kernel import SparseKernel
from pmuplace.ddf.runtime.clock import Clock, seconds_for

_CLUSTER_ROWS = (500, 150, 40)  # the largest size that the time allows
_OPERATIONS_PER_CELL, _OPERATIONS_PER_CLUSTER = 3e4, 1e7
_FEW_CELLS = 0.1
_RIVALS = 1.5  # times the budget: the best candidates join a cluster before the point takes any of them


@dataclass(frozen=True)
class ClusteredBound:
    """Neighbours share a state; in `wide` clusters, a SCADA meter is enough. A dense kernel needs no clusters."""

    wide: bool

    def __call__(self, kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        if not isinstance(kernel, SparseKernel):
            return scaled_bound(kernel, region, point, memory, goal)
        return descend(_Clusters(kernel, region.budget, self.wide, goal.clock), kernel, region, point, memory, goal)


@dataclass(frozen=True, eq=False)
class _Cluster:
    members: Ints
    cavity: Floats  # K on its rows, given what the other clusters observe


class _Clusters:
    def __init__(self, kernel: SparseKernel, budget: int, wide: bool, clock: Clock) -> None:
        self._clock, self._most_rows = clock, _CLUSTER_ROWS[0]
        self._kernel, self._blocks, self._budget, self._wide = kernel, kernel.blocks, budget, wide
        self._clusters: list[_Cluster] = []
        self._residuals = kernel.diagonal_blocks()

    def __call__(self, point: Floats, scales: Stacks) -> tuple[float, Stacks]:
        weights = self._blocks.log_dets_of(self._residuals)
        rivals = np.argsort(-weights, kind="stable")[: int(_RIVALS * self._budget)]
        groups = self._affordable_groups(np.union1d(np.flatnonzero(point > SUPPORT), rivals))
        if not self._clusters:
            self._observe(groups, sp.csr_array((self._blocks.row_count, 0)))
        return self._observe(groups, self._directions(point, scales)), self._residuals

    def _affordable_groups(self, members: Ints) -> list[Ints]:
        """The first step, which factorises twice, settles their size."""
        sizes, passes = ((self._most_rows,), 1) if self._clusters else (_CLUSTER_ROWS, 2)
        for most_rows in sizes:
            groups, kernel = self._grouped(members, most_rows), self._kernel
            cells = sum(len(np.unique(kernel.footprints[group].indices)) ** 2 for group in groups if len(group) > 1)
            operations = _OPERATIONS_PER_CELL * cells + _OPERATIONS_PER_CLUSTER * len(groups)
            factorising = kernel.seconds_to_condition * (1 if self._are_few(cells) else 2.5)
            if self._clock.allows(passes * (factorising + seconds_for(operations))):
                self._most_rows = most_rows
                return groups
        raise MemoryError("no step fits in the time that is left")

    def _grouped(self, members: Ints, most_rows: int) -> list[Ints]:
        """Joins those that share most states first, up to a size."""
        touched = (self._kernel.footprints[members] != 0).astype(float)
        if self._wide:
            touched = touched + 0.2 * (touched @ abs(self._kernel.information) != 0)
        shared = sp.triu(touched @ touched.T, k=1, format="coo")
        widths, sizes = touched.sum(axis=1), self._blocks.sizes[members].tolist()
        closeness = shared.data / np.sqrt(widths[shared.row] * widths[shared.col])
        joined = DisjointSet(range(len(members)))
        for edge in np.column_stack([shared.row, shared.col])[np.argsort(-closeness, kind="stable")].tolist():
            first, second = joined[edge[0]], joined[edge[1]]
            if first != second and sizes[first] + sizes[second] <= most_rows:
                joined.merge(first, second)
                sizes[joined[first]] = sizes[first] + sizes[second]
        return [members[sorted(group)] for group in joined.subsets()]

    def _directions(self, point: Floats, scales: Stacks) -> Sparse:
        """V. A candidate that has only just entered the support stands alone for this step."""
        blocks, housed = self._blocks, np.concatenate([cluster.members for cluster in self._clusters])
        alone = np.setdiff1d(np.flatnonzero(point > SUPPORT), housed)[:, None]
        clusters = [*self._clusters, *(_Cluster(one, blocks.substacks(self._residuals, one)[0][0]) for one in alone)]
        parts, rows = [], []
        for cluster in clusters:
            if len(taken := np.flatnonzero(point[cluster.members] > SUPPORT)):
                own, support = blocks.subset(cluster.members).rows(taken), cluster.members[taken]
                cavity = dense.pick(cluster.cavity, own, own)
                values, directions = observed_directions(cavity, blocks, support, point, scales)
                parts.append(sp.coo_array(directions * np.sqrt(values[: directions.shape[1]])))
                rows.append(blocks.rows(support))
        stacked = sp.block_diag(parts, format="coo")
        cells = np.concatenate(rows)[stacked.row], stacked.col
        return sp.csr_array((stacked.data, cells), (blocks.row_count, stacked.shape[1]))

    def _observe(self, groups: list[Ints], directions: Sparse) -> float:
        """-ldet Θ, and its residuals and cavities. A column that spans two groups counts as one in each."""
        kernel, constant, parts = self._kernel, 0.0, []
        for members in groups:
            rows = self._blocks.rows(members)
            (states, local), (_, own) = _compressed(kernel.rows[rows]), _compressed(directions[rows])
            if own.shape[1]:
                own = dense.triangular_solve(dense.cholesky(np.eye(own.shape[1]) + own.T @ own), own.T).T
                constant -= dense.log_det(dense.cholesky((1 - padding(len(own))) * np.eye(own.shape[1]) - own.T @ own))
            parts.append((members, states, local, own))
        # Built from their own entries, the clusters keep their places in the factor even where they add nothing.
        firsts, seconds = zip(*((np.repeat(s, len(s)), np.tile(s, len(s))) for _, s, _, _ in parts), strict=True)
        cells = np.concatenate(firsts), np.concatenate(seconds)
        wanted = sp.csc_array((np.ones(len(cells[0])), cells), kernel.information.shape)
        observed = _scattered([(states, own.T @ local) for _, states, local, own in parts], wanted.shape[0])
        if self._are_few(len(cells[0])):
            factor = kernel.factor.widened_by(observed, wanted)
        else:
            factor = kernel.factor.afresh_with(observed, kernel.couplings + wanted)
        inverse = factor.selected_inverse
        self._residuals, self._clusters = kernel.blocks_under(factor), []
        for members, states, local, own in parts:
            spread = inverse.covariances(states[None], local[None])[0]
            spread += np.diag(padding(len(states)) * (np.abs(local) @ np.sqrt(inverse.diagonal()[states])) ** 2)
            noise = np.eye(len(own)) - own @ own.T
            residual = noise + noise @ spread @ noise + padding(len(own)) * (1 + spread.trace()) * np.eye(len(own))
            self._blocks.overwrite(self._residuals, members, self._blocks.subset(members).diagonal_of(residual))
            self._clusters.append(_Cluster(members, _cavity(spread, own)))
        rounding = kernel.factor.error_with(kernel.information.diagonal() + observed.power(2).sum(axis=0))
        return constant + factor.log_det - kernel.factor.log_det + rounding

    def _are_few(self, cells: int) -> bool:
        """Whether the factor can take them in without a new ordering."""
        return cells < _FEW_CELLS * self._kernel.factor.entry_count


def _compressed(rows: Sparse) -> tuple[Ints, Floats]:
    """The columns that are not empty, and the rows on them."""
    columns, places = np.unique(rows.indices, return_inverse=True)
    return columns, sp.csr_array((rows.data, places, rows.indptr), (rows.shape[0], len(columns))).toarray()


def _scattered(parts: list[tuple[Ints, Floats]], width: int) -> Sparse:
    """Dense rows, each lot on its own columns, one below the other."""
    entries = np.concatenate([rows.ravel() for _, rows in parts])
    columns = np.concatenate([np.tile(own, len(rows)) for own, rows in parts])
    lengths = np.repeat([len(own) for own, _ in parts], [len(rows) for _, rows in parts])
    return sp.csr_array((entries, columns, np.append(0, lengths.cumsum())), (len(lengths), width))


def _cavity(spread: Floats, own: Floats) -> Floats:
    """Takes the cluster's own observations out again. It only steers, so it need not be exact."""
    if own.shape[1]:
        seen = own.T @ spread
        values, vectors = dense.spectrum(seen @ own)
        undone = (vectors / np.sqrt(np.maximum(1 - values, 1e-12))).T @ seen
        spread = spread + undone.T @ undone
    return spread + np.eye(len(spread))
