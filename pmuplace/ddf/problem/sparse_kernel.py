"""K = I + A C⁻¹ Aᵀ, held as a sparse factor of C and never formed."""

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks, Stacks
from pmuplace.ddf.linalg.local_rows import LocalRows
from pmuplace.ddf.linalg.sparse_factor import SparseFactor, couplings_of
from pmuplace.ddf.problem.kernel import DENSE_ROWS, DenseKernel, Kernel, padding
from pmuplace.ddf.runtime.clock import seconds_for
from pmuplace.ddf.runtime.machine import has_room_for

_CHUNK_CELLS = 4_000_000
_SLIGHT_ERROR = 1e-5  # nats


class SparseKernel(Kernel):
    floor = 1.0

    def __init__(self, information: Sparse, rows: Sparse, blocks: Blocks, *, padded: bool = False) -> None:
        self.blocks = blocks
        self.information = information
        self.rows = sp.csr_array(rows)
        self._padding = padding(DENSE_ROWS) if padded else 0.0

    @cached_property
    def footprints(self) -> Sparse:
        return self.blocks.footprints(self.rows)

    @cached_property
    def couplings(self) -> Sparse:
        return couplings_of(self.footprints)

    @cached_property
    def factor(self) -> SparseFactor:
        return SparseFactor(self.information, self.couplings)

    @property
    def data_error(self) -> float:
        # Once for the information before, and once after.
        return 2 * self.factor.log_det_error

    @property
    def _own_error(self) -> float:
        """Padded kernels serve the nodes, and the search counts the error once, at the root."""
        return 0.0 if self._padding else self.data_error

    @property
    def nbytes(self) -> int:
        # The factor, its panels and the selected inverse.
        return 60 * self.factor.entry_count + 30 * self.rows.nnz

    def seconds_to_read(self, rows: int) -> float:
        return seconds_for(rows * (rows + 1000) * 6 * self.information.shape[0] ** 0.5)

    def seconds_to_solve(self, columns: int) -> float:
        # Measured on grids of 2,000 to 70,000 buses. Moving the numbers costs more than multiplying them.
        return seconds_for(columns * (40 * self.factor.entry_count + 60 * self.rows.nnz))

    @property
    def seconds_to_condition(self) -> float:
        return 1.5 * self.factor.seconds

    @property
    def paired_operations(self) -> float:
        """What the paired factorisation of the sparse grouped bound costs, in operations of dense arithmetic."""
        return 3e8 + 1e4 * self.factor.entry_count + 1.5e5 * self.information.shape[0]

    def spread(self, ranked: Ints, count: int) -> Ints:
        return spread(self.footprints, ranked, count)

    @cached_property
    def _local_rows(self) -> LocalRows:
        return LocalRows(self.rows, self.blocks)

    @cached_property
    def _diagonal_blocks(self) -> Stacks:
        return self.blocks_under(self.factor)

    def blocks_under(self, factor: SparseFactor) -> Stacks:
        """The diagonal blocks that K would have with this information."""
        inverse = factor.selected_inverse
        # These sums cancel, so their rounding follows the size of the terms, not of the result.
        terms = (abs(self.rows) @ np.sqrt(inverse.diagonal())) ** 2
        stacks = []
        for (_, rows), stack in zip(self.blocks.by_size, self._local_rows.covariances(inverse), strict=True):
            lift = 1 + padding(rows.shape[1]) * terms[rows]
            stacks.append((stack + stack.mT) / 2 + lift[:, :, None] * np.eye(rows.shape[1]))
        return stacks

    def diagonal_blocks(self) -> Stacks:
        return [stack * (1 + self._padding * np.eye(stack.shape[1])) for stack in self._diagonal_blocks]

    def submatrix(self, rows: Ints) -> Floats:
        matrix = self.factor.whitened(self.rows[rows]).gram()
        matrix[np.diag_indices_from(matrix)] += 1 + self._padding * (1 + matrix.diagonal())
        return matrix

    def product_grams(self, rows: Ints, weights: Floats) -> Stacks:
        total = [np.zeros_like(stack) for stack in self._diagonal_blocks]
        sources = self.rows[rows].T
        own = np.empty(self.blocks.row_count)
        for (_, block_rows), stack in zip(self.blocks.by_size, self._diagonal_blocks, strict=True):
            own[block_rows] = 1 + self._padding * stack.diagonal(axis1=1, axis2=2)
        for part in self._chunks(weights.shape[1], max(self.rows.shape)):
            product = self.rows @ self.factor.solve(sources @ weights[:, part])
            product[rows] += own[rows, None] * weights[:, part]
            for stack, gram in zip(total, self.blocks.grams(product), strict=True):
                stack += gram
        return total

    def given(self, chosen: Ints, free: Ints) -> tuple[float, Kernel]:
        rest = SparseKernel(
            self.information_with(chosen),
            self.rows[self.blocks.rows(free)],
            self.blocks.subset(free),
            padded=bool(self._padding),
        )
        if not len(chosen):
            rest.factor = self.factor
            if "_diagonal_blocks" in vars(self):
                rest._diagonal_blocks = self.blocks.substacks(self._diagonal_blocks, free)
            return 0.0, rest.compact
        rest.factor = self._factor_with(chosen)
        rounding = self._error_added_by(chosen, rest.factor) if self._padding else 0.0
        return rest.factor.log_det - self.factor.log_det + rounding, rest.compact

    def _error_added_by(self, chosen: Ints, after: SparseFactor) -> float:
        """To the factor's ldet, beyond `data_error`. The variances from before settle it, unless they are vague."""
        added = self.factor.error_with(self.rows[self.blocks.rows(chosen)].power(2).sum(axis=0))
        return added if added < _SLIGHT_ERROR else after.log_det_error

    def _factor_with(self, chosen: Ints) -> SparseFactor:
        return self.factor.plus(self.rows[self.blocks.rows(chosen)])

    def information_with(self, chosen: Ints) -> Sparse:
        added = self.rows[self.blocks.rows(chosen)]
        return (self.information + added.T @ added).tocsc()

    @cached_property
    def padded(self) -> "SparseKernel":
        self._diagonal_blocks  # noqa: B018 (computed before the copy, so that both share it)
        twin = copy.copy(self)
        twin._padding = padding(DENSE_ROWS)
        return twin

    @cached_property
    def compact(self) -> Kernel:
        order = self.blocks.row_count
        if order > DENSE_ROWS or not has_room_for(order, copies=6):
            return self
        matrix = self.submatrix(np.arange(order))
        kernel = _Compacted(matrix, self.blocks, self.floor, self._own_error)
        # A copy, as the two would otherwise keep each other alive. Only a search's own kernel values selections.
        kernel.origin = None if self._padding else copy.copy(self)
        everyone = np.arange(self.blocks.count)
        whole = SparseSource(self.information, self.rows, self.blocks, self.paired_operations, everyone[:0], everyone)
        kernel.source = whole.given(everyone[:0], everyone)
        return kernel

    def value(self, selection: Ints) -> tuple[float, float]:
        if self.blocks.sizes[selection].sum() * self.rows.shape[1] < _CHUNK_CELLS // 4:
            return self.sound_value(selection, super().value)
        after = self._factor_with(selection)
        rounding = 8 * dense.EPSILON * abs(after.log_det) + self._error_added_by(selection, after)
        return after.log_det - self.factor.log_det, rounding

    def sound_value(self, selection: Ints, quick: Callable[[Ints], tuple[float, float]]) -> tuple[float, float]:
        """By the `quick` way, unless K's entries are so large that they have swallowed its identity."""
        with suppress(LinAlgError):
            if (found := quick(selection))[1] < _SLIGHT_ERROR:
                return found
        whitened = self.factor.whiten(self.rows[self.blocks.rows(selection)].T.tocsr())
        return dense.log_det_beyond_identity(whitened)

    @staticmethod
    def _chunks(columns: int, height: int) -> Iterator[slice]:
        width = max(_CHUNK_CELLS // max(height, 1), 64)
        return (slice(start, start + width) for start in range(0, columns, width))


class _Compacted(DenseKernel):
    """A sparse kernel, formed. Those that derive from it have no `origin`."""

    origin: SparseKernel | None = None

    def value(self, selection: Ints) -> tuple[float, float]:
        return self.origin.sound_value(selection, super().value) if self.origin else super().value(selection)


@dataclass(frozen=True, eq=False)
class SparseSource:
    """A sparse kernel's matrices, and which of its candidates a dense node has taken and left free."""

    information: Sparse
    rows: Sparse
    blocks: Blocks
    paired_operations: float
    chosen: Ints
    free: Ints

    def given(self, chosen: Ints, free: Ints) -> "SparseSource | None":
        # Blocks settle in a few steps, which hardly repay the layout of the sparse form. Single rows take dozens.
        dense_operations = (14 if self.blocks.single else 0.3) * float(self.blocks.sizes[self.free[free]].sum()) ** 3
        if dense_operations < self.paired_operations:
            return None
        return replace(self, chosen=np.append(self.chosen, self.free[chosen]), free=self.free[free])

    def kernel(self) -> SparseKernel:
        information = SparseKernel(self.information, self.rows, self.blocks).information_with(self.chosen)
        return SparseKernel(information, self.rows[self.blocks.rows(self.free)], self.blocks.subset(self.free))


def spread(touched: Sparse, ranked: Ints, count: int) -> Ints:
    """Those come first whose states are mostly not an earlier one's."""
    used, apart = np.zeros(touched.shape[1], bool), list[int]()
    for candidate in ranked.tolist():
        states = touched.indices[touched.indptr[candidate] : touched.indptr[candidate + 1]]
        if len(apart) == count:
            break
        if 2 * used[states].sum() < len(states):
            used[states] = True
            apart.append(candidate)
    return np.concatenate([apart, ranked[~np.isin(ranked, apart)]])[:count].astype(int)
