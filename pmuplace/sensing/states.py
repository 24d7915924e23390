"""The choice of state variables.

Gains do not depend on it, but rounding does. Across a branch of almost no impedance the two ends'
columns are nearly opposite and huge, and HᵀH would lose all that the other meters say about them.
So the far end's state is its difference from the near end.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from pmuplace.arrays import Ints, Sparse
from pmuplace.grid.model import island_labels, one_per_island


def bus_values_from_states(coupling: Sparse, references: Ints, stiff_admittance: float) -> Sparse:
    """A square matrix. A reference bus's state is its own value, so its column can be dropped."""
    count = coupling.shape[0]
    strength = sp.triu(abs(coupling), k=1).tocoo()
    stiff = strength.data > stiff_admittance
    ends = np.column_stack(strength.coords)[stiff]
    basis = sp.eye_array(count, format="csr")
    if not len(ends):
        return basis
    # One extra node above the root of every stiff cluster lets a single search walk them all.
    roots = one_per_island(np.concatenate([references, np.arange(count)]), island_labels(count, ends))
    edges = np.vstack([ends, np.column_stack([roots, np.full(len(roots), count)])]).astype(np.int32)
    lengths = np.concatenate([1 / strength.data[stiff], np.ones(len(roots))])
    forest = minimum_spanning_tree(sp.csr_array((lengths, tuple(edges.T)), shape=(count + 1, count + 1)))
    parent = breadth_first_order(forest, count, directed=False)[1][:count]
    child = np.flatnonzero(parent < count)
    step = ancestors = sp.csr_array((np.ones(len(child)), (child, parent[child])), shape=(count, count))
    while ancestors.nnz:
        basis, ancestors = basis + ancestors, ancestors @ step
    return basis
