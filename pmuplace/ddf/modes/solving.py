"""The front door of generalized entropy sampling."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pmuplace.ddf.constraints.side_constraints import Constraints
from pmuplace.ddf.fusion.kernels import entropy_kernel
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.modes.searchable import SearchableModes
from pmuplace.ddf.options import Options
from pmuplace.ddf.problem.inputs import symmetric_matrix
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.problem.kernel import DenseKernel, padding
from pmuplace.ddf.runtime.threads import engine_running
from pmuplace.ddf.solution import Progress, Solution
from pmuplace.ddf.solver.driver import checked_sizes, solve, solved
from pmuplace.errors import InputError, require_count

# As a share of the largest eigenvalue: what printing a singular matrix with six digits may do to its least.
_MOST_NEGATIVE = 1e-5


def solve_modes(
    covariance: Any,
    budget: int,
    top: int,
    options: Options | None = None,
    *,
    constraints: Constraints | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """The rows S for which the `top` largest eigenvalues of covariance[S, S] have the largest product.

    The value is that product's logarithm. The matrix may be singular, with a rank of `top` or more.
    """
    check_top(top, require_count(budget, "The budget"))
    definite = None
    with suppress(InputError):
        definite = entropy_kernel(covariance) if top == budget else None
    if definite:
        return solve(definite, budget, options, constraints=constraints, progress=progress)
    with engine_running():
        modes = modes_of(covariance, top)
    if constraints:
        constraints.check_fit(modes.blocks.count)
    return solved(Instance(modes, checked_sizes(modes, budget), constraints), options or Options(), progress)


def check_top(top: int, budget: int) -> None:
    if require_count(top, "The number of top modes", least=1) > budget:
        raise InputError(
            f"A budget of {budget} can capture at most {budget} modes, not {top}. Lower top, or raise the budget."
        )


def modes_of(covariance: Any, top: int) -> SearchableModes:
    matrix = symmetric_matrix(covariance, "The covariance matrix", singular_allowed=True)
    matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    values = np.linalg.eigvalsh(matrix)
    least, largest = values[0], values[-1]
    if least < -_MOST_NEGATIVE * largest:
        raise InputError(f"The covariance matrix is indefinite: its eigenvalues run from {least:.3g} to {largest:.3g}.")
    noise = padding(len(matrix)) * largest
    if top > (rank := int((values > 4 * max(noise, -least)).sum())):
        raise InputError(
            f"The covariance matrix has rank {rank}, so no choice has {top} modes. Lower top to {rank} or less."
        )
    kernel = DenseKernel(matrix, Blocks(np.ones(len(matrix), int)))
    return SearchableModes(kernel, top, np.zeros(len(matrix), bool), float(max(noise - least, 0)))
