"""What every addition and swap among a pool of candidates does to the watched variances."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.accuracy.estimation import Covariance, Estimation
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Stacks, choleskys, differences, inverses


class Pool:
    """The joint covariance of some candidates' readings and some quantities. Positions are those of `members`."""

    def __init__(self, estimation: Estimation, covariance: Covariance, members: Ints, quantities: Ints) -> None:
        self.members, self.blocks = members, estimation.blocks.subset(members)
        rows, watched = estimation.rows[estimation.blocks.rows(members)], estimation.watched[quantities]
        own, self.cross = covariance.between(rows, watched)
        self.joint = own + np.eye(len(own))
        self.joint[np.diag_indices_from(self.joint)] *= 1 + 1e-11
        self.variances = covariance.variances[quantities]


class Exchange:
    """A pool given the readings of the `selection`. May raise LinAlgError."""

    def __init__(self, pool: Pool, selection: Ints) -> None:
        self.pool, self.selection, blocks = pool, selection, pool.blocks
        self.variances, self._cross, self._residuals = pool.variances, pool.cross, blocks.diagonal_of(pool.joint)
        self._root: Floats = np.empty((0, 0))
        self._whitened, self._seen = pool.joint[:0], pool.cross[:0]
        if len(rows := blocks.rows(selection)):
            self._root = dense.triangular_inverse(dense.cholesky(dense.pick(pool.joint, rows, rows)))
            self._condition(self._root @ pool.joint[rows], self._root @ pool.cross[rows])

    def _condition(self, whitened: Floats, seen: Floats) -> None:
        self._whitened, self._seen = np.vstack([self._whitened, whitened]), np.vstack([self._seen, seen])
        self.variances = np.maximum(self.variances - np.einsum("ij,ij->j", seen, seen), 0)
        self._cross = self._cross - whitened.T @ seen
        self._residuals = differences(self._residuals, self.pool.blocks.grams(whitened.T))

    def add(self, candidate: int) -> None:
        own = self.pool.blocks.span(candidate)
        earlier = self._whitened[:, own].T
        conditional = self.pool.joint[own] - earlier @ self._whitened
        root = dense.triangular_inverse(dense.cholesky(conditional[:, own]))
        above = np.hstack([self._root, np.zeros((len(self._root), len(root)))])
        self._root = np.vstack([above, np.hstack([-root @ earlier @ self._root, root])])
        self._condition(root @ conditional, root @ self._cross[own])
        self.selection = np.append(self.selection, candidate)

    def with_each(self, leaving: int | None = None) -> Floats:
        """(candidates, quantities): the variances with each one added, in place of `leaving` if that is given."""
        variances, cross, residuals, blocks = self.variances, self._cross, self._residuals, self.pool.blocks
        if leaving is not None:
            whitened, seen = self._undoing(leaving)
            variances, cross = variances + np.einsum("ij,ij->j", seen, seen), cross + whitened.T @ seen
            residuals = [own + more for own, more in zip(residuals, blocks.grams(whitened.T), strict=True)]
        explained = blocks.multiply(_whiteners(blocks.with_identity(residuals, self.selection)), cross)
        return variances - blocks.sums(np.square(explained, out=explained))

    def without(self, leaving: int) -> Floats:
        seen = self._undoing(leaving)[1]
        return self.variances + np.einsum("ij,ij->j", seen, seen)

    def _undoing(self, leaving: int) -> tuple[Floats, Floats]:
        own = self._root[:, np.repeat(self.selection == leaving, self.pool.blocks.sizes[self.selection])]
        directions = dense.triangular_solve(dense.cholesky(own.T @ own), own.T)
        return directions @ self._whitened, directions @ self._seen


def _whiteners(stacks: Stacks) -> Stacks:
    return inverses(choleskys(stacks))
