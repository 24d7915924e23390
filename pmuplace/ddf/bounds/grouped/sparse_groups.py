"""Where each group's rows, its block of the metric and its entries of the paired matrix are kept."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.bounds.grouped.batching import batches
from pmuplace.ddf.bounds.grouped.forming import VACANT
from pmuplace.ddf.bounds.grouped.groups import Groups
from pmuplace.ddf.linalg.paired import PairedPanels
from pmuplace.ddf.linalg.sparse_factor import SparseFactor, couplings_of, squaring_error
from pmuplace.ddf.problem.sparse_kernel import SparseKernel

_FRAME_PASSES = 8  # over a group's Gram matrix, besides those of its pattern table


@dataclass(frozen=True, eq=False)
class Batch:
    """Groups that share a pattern table. A smaller member is filled up with rows of zeros, which gain nothing.

    The metric has all of a group's vectors for out and then all for in. The table has them member by member.
    """

    shape: tuple[int, ...]
    groups: Ints
    rows: Ints  # VACANT where filled up
    states: Ints
    local: Floats  # the rows of A on those states
    deviations: Floats  # by row, its terms' standard deviations added up
    sources: Floats  # by vector of the table: its row of A as a column, or zeros for out
    cells: Ints  # of the paired matrix, for those states' unknowns in the first half and then in the second
    row_of: Ints  # by vector of the table
    from_table: Ints  # by entry of a block of the metric
    span: slice  # of the metric

    def blocks_of(self, metric: Floats) -> Floats:
        return metric[self.span].reshape(len(self.groups), len(self.row_of), -1)


class SparseGroups(Groups):
    def __init__(self, kernel: SparseKernel, members: Ints) -> None:
        super().__init__(kernel.blocks, members)
        # Powers of two bring the states to one scale without rounding.
        units = 2.0 ** -np.round(np.log2(kernel.information.diagonal() + kernel.rows.power(2).sum(axis=0)) / 2)
        scaling = sp.diags_array(units)
        information, rows = sp.csc_array(scaling @ kernel.information @ scaling), sp.csr_array(kernel.rows @ scaling)
        filled = self.members != VACANT
        gather = sp.csr_array((np.ones(self.blocks.count), (np.nonzero(filled)[0], self.members[filled])))
        touched = sp.csr_array(gather @ kernel.footprints)
        factor = SparseFactor(information, couplings_of(touched))
        self.panels = PairedPanels(factor.panels)
        self.precisions, self.variances = information.diagonal(), kernel.factor.selected_inverse.diagonal() / units**2
        # This form rests on C as it was rounded, which the kernel's own factor may not. That adds an error before
        # and one after to that of this factor.
        self.log_det_before = factor.log_det - 3 * squaring_error(self.precisions, self.variances)
        self.batches: list[Batch] = []
        writes = [self._add_batch(shape, groups, rows, touched) for shape, groups in self._alike()]
        cells = sp.coo_array(information)
        write = self.panels.cells(cells.row, cells.col)[1]
        self._writes = np.concatenate([*writes, write[:, 0, 1], write[:, 1, 0]])
        self._information = np.tile(-cells.data, 2)
        self._touches = np.concatenate([batch.states.ravel() for batch in self.batches])

    def _alike(self) -> Iterator[tuple[tuple[int, ...], Ints]]:
        counts = (self.members != VACANT).sum(axis=1)
        for count in np.unique(counts):
            groups = np.flatnonzero(counts == count)
            shapes = self.blocks.sizes[self.members[groups, :count]]
            yield from ((shape, groups[batch]) for shape, batch in batches(shapes, _FRAME_PASSES))

    def _add_batch(self, shape: tuple[int, ...], groups: Ints, scaled: Sparse, touched: Sparse) -> Ints:
        """Returns the cells that its entries are added to."""
        place = np.repeat(np.arange(len(shape)), shape)
        owners, offsets = self.members[groups][:, place], np.concatenate([np.arange(size) for size in shape])
        rows = np.where(offsets < self.blocks.sizes[owners], self.blocks.starts[owners] + offsets, VACANT)
        counts = np.diff(touched.indptr)[groups, None]
        slots = np.arange(max(counts.max(), 1))
        # Spare slots repeat the first state, with zeros for it.
        states = np.append(touched.indices, 0)[touched.indptr[groups, None] + slots * (slots < counts)]
        homes, places = np.nonzero(rows != VACANT)
        entries = sp.coo_array(scaled[rows[homes, places]])
        entries.eliminate_zeros()
        homes, places, local = homes[entries.row], places[entries.row], np.zeros((*rows.shape, len(slots)))
        local[homes, places, (states[homes] == entries.col[:, None]).argmax(axis=1)] = entries.data
        read, write = (
            cells.transpose(0, 3, 1, 4, 2).reshape(len(groups), 2 * len(slots), -1)
            for cells in self.panels.cells(states[:, :, None], states[:, None, :])
        )
        start, order = self.batches[-1].span.stop if self.batches else 0, np.argsort(np.tile(place, 2), kind="stable")
        span = slice(start, start + 4 * rows.size * len(place))
        row_of, back = order % len(place), np.argsort(order)
        sources = np.ascontiguousarray(local.mT.take(row_of, axis=2) * (order >= len(place)))
        deviations = (np.abs(local) @ np.sqrt(self.variances[states, None]))[:, :, 0]
        from_table = (len(back) * back[:, None] + back).ravel()
        self.batches.append(
            Batch(shape, groups, rows, states, local, deviations, sources, read, row_of, from_table, span)
        )
        return write.ravel()

    def assembled(self, entries: list[Floats], sizes: list[Floats]) -> tuple[Floats, Floats]:
        """The paired matrix and the sizes of its terms, from the batches' parts and the information."""
        parts = np.concatenate([*(part.ravel() for part in entries), self._information])
        by_touch = np.concatenate([part.reshape(-1, 3) for part in sizes]).T
        totals = np.column_stack([np.bincount(self._touches, column, len(self.precisions)) for column in by_touch])
        totals[:, 2] += self.precisions
        return np.bincount(self._writes, parts, self.panels.size + 1).astype(float, copy=False), totals.astype(float)

    def flat(self, whole: Sparse) -> Floats:
        """From a metric on all vectors for out and then all for in, without what couples two groups."""
        first, second, real = self._vector_pairs()
        metric = (first == second) / 2
        metric[real] = whole[first[real], second[real]]
        return metric

    def whole(self, metric: Floats) -> Sparse:
        first, second, real = self._vector_pairs()
        return sp.csr_array((metric[real], (first[real], second[real])), 2 * (2 * self.blocks.row_count,))

    def _vector_pairs(self) -> tuple[Ints, Ints, Ints]:
        """Those of each entry of the metric, and the entries without a filled-up row. Such rows count from -1 down."""
        pairs = []
        for batch in self.batches:
            vectors = np.hstack([batch.rows, self.blocks.row_count + batch.rows])
            vectors = np.where(np.tile(batch.rows, 2) == VACANT, -1 - np.arange(vectors.shape[1]), vectors)
            pairs.append(np.reshape(np.broadcast_arrays(vectors[:, :, None], vectors[:, None, :]), (2, -1)))
        first, second = np.hstack(pairs)
        return first, second, np.flatnonzero((first >= 0) & (second >= 0))
