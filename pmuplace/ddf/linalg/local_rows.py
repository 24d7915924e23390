"""Blocks of sparse rows, each as a small dense matrix over the few states that it touches."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg.blocks import Blocks, Stacks
from pmuplace.ddf.linalg.root_inverse import RootInverse
from pmuplace.ddf.linalg.selected_inverse import SelectedInverse


class LocalRows:
    def __init__(self, rows: Sparse, blocks: Blocks) -> None:
        self._blocks, order, cells = blocks, rows.shape[1], sp.coo_array(rows)
        owner = np.repeat(np.arange(blocks.count), blocks.sizes)[cells.row]
        touched, slot = np.unique(owner * order + cells.col, return_inverse=True)
        widths = np.bincount(touched // order, minlength=blocks.count)
        firsts, offsets = np.cumsum(widths) - widths, np.cumsum(widths * blocks.sizes) - widths * blocks.sizes
        flat = np.zeros(int(widths @ blocks.sizes))
        flat[offsets[owner] + (cells.row - blocks.starts[owner]) * widths[owner] + slot - firsts[owner]] = cells.data
        self._batches: list[tuple[int, Ints, Ints, Floats]] = []
        for stack, (group, group_rows) in enumerate(blocks.by_size):
            size = group_rows.shape[1]
            for width in np.setdiff1d(widths[group], 0):
                alike = np.flatnonzero(widths[group] == width)
                states = touched[firsts[group[alike], None] + np.arange(width)] % order
                parts = flat[offsets[group[alike], None] + np.arange(size * width)].reshape(-1, size, width)
                self._batches.append((stack, alike, states, parts))

    def covariances(self, inverse: SelectedInverse | RootInverse) -> Stacks:
        """The diagonal blocks of rows C⁻¹ rowsᵀ."""
        stacks = [np.zeros((*rows.shape, rows.shape[1])) for _, rows in self._blocks.by_size]
        for stack, alike, states, parts in self._batches:
            stacks[stack][alike] = inverse.covariances(states, parts)
        return stacks


class RowVariances:
    """The diagonal of rows C⁻¹ rowsᵀ, for many matrices C whose selected inverses hold the rows' couplings.

    It saves time to say how many rows in a row are `alike` in their states.
    """

    def __init__(self, rows: Sparse, alike: int = 1) -> None:
        rows = sp.csr_array(rows)
        is_diagonal = np.diff(rows.indptr).max(initial=0) <= 1
        self._rows = rows.power(2) if is_diagonal else LocalRows(rows, Blocks(np.full(rows.shape[0] // alike, alike)))

    def under(self, inverse: SelectedInverse | RootInverse) -> Floats:
        if isinstance(self._rows, LocalRows):
            return self._rows.covariances(inverse)[0].diagonal(axis1=1, axis2=2).ravel()
        return self._rows @ inverse.diagonal()
