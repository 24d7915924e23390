"""What each PMU's failure would cost, without a factorisation for each."""

from typing import Any

import numpy as np

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg import EPSILON, Blocks, LocalRows, SparseFactor
from pmuplace.planning.model.operating_case import OperatingCase

_SAFE_DIGITS = 1e5


def failure_costs(case: OperatingCase, factor: SparseFactor, parts: Ints, failing: Sparse) -> Floats:
    """−ldet(I − A C⁻¹ Aᵀ) for the rows A of each failing PMU, ascending. C is the information with all `parts`."""
    if not failing.shape[0]:
        return np.empty(0)
    rows, sizes = case.blocks(failing)
    blocks = Blocks(sizes)
    rounding = EPSILON * blocks.sums((abs(rows) @ np.sqrt(factor.selected_inverse.diagonal())) ** 2)
    lost = np.full(blocks.count, np.nan)
    for (group, _), stack in zip(
        blocks.by_size, LocalRows(rows, blocks).covariances(factor.selected_inverse), strict=True
    ):
        spectra = 1 - np.linalg.eigvalsh(stack)
        safe = spectra.min(axis=1) > _SAFE_DIGITS * rounding[group]
        lost[group[safe]] = -np.log(spectra[safe]).sum(axis=1)
    if len(unsafe := np.flatnonzero(np.isnan(lost))):
        others = case.known(np.setdiff1d(parts, failing.indices))
        for place in unsafe.tolist():
            lost[place] = _by_residuals(factor, others, rows, blocks.span(place))
    return np.maximum(lost, 0)


def _by_residuals(factor: SparseFactor, others: Sparse, rows: Sparse, own: slice) -> float:
    """The block of a projection is the Gram matrix of its columns, which does not cancel as the difference does."""
    states = factor.solve(rows[own].toarray().T)
    residuals = rows @ states
    residuals[own] -= np.eye(states.shape[1])
    triangle: Any = np.linalg.qr(np.vstack([residuals, others @ states]), mode="r")
    return float(-2 * np.log(np.abs(triangle.diagonal())).sum())
