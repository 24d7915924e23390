"""All 2^m determinants of a group, where each member brings one of its two sets of vectors.

A group's Gram matrix lists, member by member, the vectors for "out" and then those for "in".
Eliminating one member at a time shares the work between patterns. The first member is the
highest bit of a pattern's number.
"""

from functools import cache

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints


class PatternTable:
    """For a batch of groups whose members have the same sizes."""

    def __init__(self, grams: Floats, sizes: tuple[int, ...]) -> None:
        self._groups = len(grams)
        self._steps: list[tuple[Floats, Floats]] = []
        values = np.zeros(len(grams))
        for size in sizes:
            sides = grams[:, : 2 * size].reshape(len(grams), 2, size, -1)
            pivots = np.stack([sides[:, 0, :, :size], sides[:, 1, :, size : 2 * size]], axis=1)
            couplings = sides[..., 2 * size :]
            factors = np.linalg.cholesky(pivots)
            roots = np.linalg.inv(factors)
            whitened = roots @ couplings
            grams = grams[:, None, 2 * size :, 2 * size :] - whitened.mT @ whitened
            grams = grams.reshape(2 * len(grams), *grams.shape[2:])
            values = (values[:, None] + 2 * np.log(factors.diagonal(axis1=2, axis2=3)).sum(axis=2)).ravel()
            self._steps.append((roots.mT @ roots, roots.mT @ whitened))
        self.log_dets = values.reshape(self._groups, -1)

    def weighted_inverses(self, weights: Floats) -> Floats:
        """The sum over patterns of weight x inverse Gram matrix, each set in its own rows."""
        total = np.zeros((weights.size, 0, 0))
        weights = weights.ravel()
        for inverses, multipliers in reversed(self._steps):
            count, _, size, rest = multipliers.shape
            below = total.reshape(count, 2, rest, rest)
            cross = multipliers @ below
            own = weights.reshape(count, 2, 1, 1) * inverses + cross @ multipliers.mT
            total = np.zeros((count, 2 * size + rest, 2 * size + rest))
            total[:, :size, :size], total[:, size : 2 * size, size : 2 * size] = own[:, 0], own[:, 1]
            total[:, : 2 * size, 2 * size :] = -cross.reshape(count, 2 * size, rest)
            total[:, 2 * size :, : 2 * size] = total[:, : 2 * size, 2 * size :].mT
            total[:, 2 * size :, 2 * size :] = below[:, 0] + below[:, 1]
            weights = weights[::2] + weights[1::2]
        return total


class ScalarPatternTable:
    """The same for members of one row. The batch is the last axis, so that NumPy's loops are long."""

    def __init__(self, grams: Floats, sizes: tuple[int, ...]) -> None:
        self._groups = len(grams)
        self._steps: list[tuple[Floats, Floats]] = []
        grams = np.ascontiguousarray(grams.transpose(1, 2, 0))
        dets = np.ones(self._groups)
        for _ in sizes:
            rest, count = len(grams) - 2, grams.shape[2]
            pivots = np.concatenate([grams[0, 0], grams[1, 1]])
            couplings = grams[2:, :2].reshape(rest, 2 * count)
            multipliers = couplings / pivots
            updates = (multipliers[:, None] * couplings).reshape(rest, rest, 2, count)
            grams = np.subtract(grams[2:, 2:, None], updates, out=updates).reshape(rest, rest, 2 * count)
            dets = (dets * pivots.reshape(2, count)).ravel()
            if not pivots.min() > 0:
                raise LinAlgError("a group's vectors are dependent to working precision")
            self._steps.append((pivots, multipliers))
        self._reversal = _bit_reversal(len(sizes))
        self.log_dets = np.log(dets).reshape(-1, self._groups)[self._reversal].T

    def weighted_inverses(self, weights: Floats) -> Floats:
        weights = weights.T[self._reversal].ravel()
        total = np.zeros((0, 0, len(weights)))
        for pivots, multipliers in reversed(self._steps):
            rest, count = len(multipliers), len(pivots) // 2
            cross = np.einsum("ijb,jb->ib", total, multipliers)
            own = weights / pivots + np.einsum("ib,ib->b", cross, multipliers)
            below, total = total, np.empty((rest + 2, rest + 2, count))
            total[0, 0], total[1, 1] = own[:count], own[count:]
            total[0, 1] = total[1, 0] = 0
            np.negative(cross.reshape(rest, 2, count), out=total[2:, :2])
            total[:2, 2:] = total[2:, :2].transpose(1, 0, 2)
            np.add(below[:, :, :count], below[:, :, count:], out=total[2:, 2:])
            weights = weights[:count] + weights[count:]
        return total.transpose(2, 0, 1)


@cache
def _bit_reversal(members: int) -> Ints:
    return np.arange(2**members).reshape((2,) * members).T.ravel()
