"""Which single losses may push a variance over its limit, without a factorisation for each."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.accuracy.estimation import Covariance, Estimation, Outage

_CELLS_AT_ONCE = 3_000_000
_NEARLY = 0.999  # of a limit; from here on, a factorisation decides
_LEAST_LEFT = 1e-7  # of the information in any direction; with less, the update is mostly rounding


def loss_of(estimation: Estimation, candidate: int) -> Outage:
    dead = estimation.blocks.rows(np.array([candidate]))
    return Outage(np.empty(0, int), dead, sp.csr_array((0, estimation.states)))


class Screen:
    """An outage changes the information on a few states only, which the Woodbury identity turns into variances."""

    def __init__(self, estimation: Estimation) -> None:
        self._estimation = estimation
        self._changes: dict[Outage, tuple[Ints, Floats, Floats]] = {}

    def suspects(
        self, outages: Sequence[Outage], taken: Flags, covariance: Covariance, limits: Floats
    ) -> Iterator[tuple[int, float]]:
        """Each outage's place, and its worst ratio of variance to limit: 0 where it is harmless, infinite if unsure."""
        estimation, batch = self._estimation, max(_CELLS_AT_ONCE // (12 * self._estimation.states), 1)
        for first in range(0, len(outages), batch):
            changes = [self._change(outage) for outage in outages[first : first + batch]]
            states = np.unique(np.concatenate([own for own, _, _ in changes]))
            columns = covariance.times(sp.eye_array(estimation.states, format="csr")[:, states])
            crosses = estimation.watched @ columns
            for place, (own, change, dead) in enumerate(changes, first):
                dead = dead[taken[estimation.owner[outages[place].dead_rows]]]
                where = states.searchsorted(own)
                update = (change := change - dead.T @ dead) @ columns[own][:, where] + np.eye(len(own))
                if len(own) and not np.linalg.eigvals(update).real.min() > _LEAST_LEFT:
                    yield place, np.inf
                    continue
                cross, variances = crosses[:, where], covariance.variances
                if (rows := outages[place].watched) is not None:
                    changed, variances = outages[place].changed, variances.copy()
                    cross[changed] = rows @ columns[:, where]
                    variances[changed] = (rows @ covariance.times(rows.T.tocsr())).diagonal() if rows.nnz else 0
                variances = variances - (cross @ np.linalg.solve(update, change) * cross).sum(axis=1)
                ratio = float((variances / limits).max())
                yield place, ratio * (ratio > _NEARLY)

    def _change(self, outage: Outage) -> tuple[Ints, Floats, Floats]:
        """The states, the change in the meters' information on them, and the candidates' rows that are lost."""
        if outage not in self._changes:
            estimation = self._estimation
            parts: list[Sparse] = [
                outage.added,
                estimation.meters[outage.dead_meters],
                estimation.rows[outage.dead_rows],
            ]
            states = np.unique(np.concatenate([part.indices for part in parts]))
            added, removed, dead = (part[:, states].toarray() for part in parts)
            self._changes[outage] = states, added.T @ added - removed.T @ removed, dead
        return self._changes[outage]
