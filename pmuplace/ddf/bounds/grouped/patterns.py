"""All 2^m determinants of a group, where each member brings one of its two sets of vectors.

A group's Gram matrix lists, member by member, the vectors for "out" and then those for "in".
Eliminating one member at a time shares the work between patterns. The first member is the
highest bit of a pattern's number.
"""

from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg.blocks import lower_inverses


class PatternTable:
    """For a batch of groups whose members have the same sizes."""

    def __init__(self, grams: Floats, sizes: tuple[int, ...]) -> None:
        self._steps: list[tuple[Floats, Floats]] = []
        groups, values = len(grams), np.zeros(len(grams))
        for size in sizes:
            count, rest = len(grams), grams.shape[1] - 2 * size
            factors = np.linalg.cholesky(_own_blocks(grams, size)).reshape(2 * count, size, size)
            values = values.repeat(2) + np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
            roots = lower_inverses(factors).reshape(count, 2, size, size)
            whitened = roots @ grams[:, : 2 * size, 2 * size :].reshape(count, 2, size, rest)
            # NumPy's product of an array with its own transpose is several times slower on small matrices.
            updates = whitened.mT @ whitened.copy()
            grams = np.subtract(grams[:, None, 2 * size :, 2 * size :], updates, out=updates)
            grams = grams.reshape(2 * count, rest, rest)
            self._steps.append((roots, whitened))
        self.log_dets = 2 * values.reshape(groups, -1)

    def weighted_inverses(self, weights: Floats) -> Floats:
        """The sum over patterns of weight x inverse Gram matrix, each set in its own rows."""
        total = np.zeros((weights.size, 0, 0))
        weights = weights.ravel()
        for roots, whitened in reversed(self._steps):
            count, _, size, rest = whitened.shape
            below, total = total.reshape(count, 2, rest, rest), np.empty((count, 2 * size + rest, 2 * size + rest))
            own = roots.mT @ (weights.reshape(count, 2, 1, 1) * roots)
            if rest:
                multipliers = -roots.mT @ whitened
                border = total[:, : 2 * size, 2 * size :]
                own += np.matmul(multipliers, below, out=border.reshape(whitened.shape)) @ multipliers.mT
                total[:, 2 * size :, : 2 * size] = border.mT
                np.add(below[:, 0], below[:, 1], out=total[:, 2 * size :, 2 * size :])
            total[:, :size, :size], total[:, size : 2 * size, size : 2 * size] = own[:, 0], own[:, 1]
            total[:, :size, size : 2 * size] = total[:, size : 2 * size, :size] = 0
            weights = weights[::2] + weights[1::2]
        return total


def _own_blocks(grams: Floats, size: int) -> Floats:
    """The first member's two Gram matrices, as a view of (groups, side, size, size)."""
    corner = grams[:, : 2 * size, : 2 * size].reshape(len(grams), 2, size, 2, size)
    return corner.diagonal(axis1=1, axis2=3).transpose(0, 3, 1, 2)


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


Eliminations: TypeAlias = list[PatternTable | ScalarPatternTable]


def pattern_table(grams: Floats, sizes: tuple[int, ...]) -> PatternTable | ScalarPatternTable:
    return (ScalarPatternTable if max(sizes) == 1 else PatternTable)(grams, sizes)


@cache
def _bit_reversal(members: int) -> Ints:
    return np.arange(2**members).reshape((2,) * members).T.ravel()
