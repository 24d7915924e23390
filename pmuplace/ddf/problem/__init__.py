"""What is maximised, over which selections, and what a bound on it looks like."""

from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.problem.kernel import DENSE_ROWS, DenseKernel, Kernel
from pmuplace.ddf.problem.objective import Objective
from pmuplace.ddf.problem.sparse_kernel import SparseKernel
from pmuplace.ddf.problem.whitening import tall_matrix

__all__ = ["DENSE_ROWS", "DenseKernel", "Instance", "Kernel", "Objective", "SparseKernel", "tall_matrix"]
