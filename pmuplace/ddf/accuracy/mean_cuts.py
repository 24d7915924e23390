"""Planes below a standard deviation: σ(S) >= constant - Σ_{j in S} slopes_j. docs/algorithms.md proves them."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.accuracy.estimation import Estimation

_NEAR_ROWS, _MOST_NEAR = 80, 18
_NEAR_SHARES = (0.15, 0.35, 0.6, 0.8, 0.97)  # how much of the point the near candidates may hold


def tangent_planes(known: Floats, notices: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """For each column, under (known + Σ notices_j x_j)^-½: the tangent at the shares, with each slope cut to what
    its candidate alone could do."""
    touching = known + (notices * shares).sum(axis=0)
    slope = 0.5 * touching**-1.5
    constant = (touching**-0.5 + slope * (touching - known)) * (1 - 1e-12)
    falls = np.where(known + notices <= touching, slope * notices, constant - (known + notices) ** -0.5)
    usable = np.isfinite(constant) & np.isfinite(falls).all(axis=0)
    return np.where(usable, constant, 0), np.where(usable, np.maximum(falls, 0) + 1e-12 * constant, 0)


class MeanCuts:
    """At one fractional point, for a grid whose covariance is small enough to hold."""

    def __init__(self, estimation: Estimation, shares: Floats, most: int) -> None:
        self._estimation, self._shares, self._most = estimation, shares, most
        covariance = estimation.covariance(shares).times(np.eye(estimation.states))
        self._responses, self._with_rows = estimation.watched @ covariance, estimation.rows @ covariance
        self._cross = estimation.rows @ self._responses.T

    def closeness(self) -> Floats:
        """(candidates, quantities): how far each variance falls from without a candidate to with all of it."""
        blocks = self._estimation.blocks
        closeness = np.empty((blocks.count, len(self._responses)))
        stacks = blocks.diagonal_of(self._estimation.rows @ self._with_rows.T)
        for (group, rows), stack in zip(blocks.by_size, stacks, strict=True):
            (values, vectors), share = np.linalg.eigh(stack), self._shares[group, None]
            weights = share / np.maximum(1 - share * values, 1e-9) + (1 - share) / (1 + (1 - share) * values.clip(0))
            closeness[group] = np.einsum("kr,krq->kq", weights, (vectors.mT @ self._cross[rows]) ** 2)
        return closeness

    def by_nearest(self, quantity: int, closeness: Floats) -> tuple[Floats, Floats]:
        """A few planes, as constants and rows of slopes, that go by which of the near candidates is the first taken.

        A fraction of a PMU gives nearly all that its precise currents would, so the plain tangent is loose. It is the
        first of these, and exact where the point is a selection.
        """
        shares, near = self._shares, np.argsort(-closeness, kind="stable")[:_MOST_NEAR]
        near = near[: max(self._estimation.blocks.sizes[near].cumsum().searchsorted(_NEAR_ROWS), 1)]
        held = np.append(0, shares[near].cumsum())
        ends = np.union1d(held.searchsorted(_NEAR_SHARES, side="right") - 1, 0)
        # A column for "this is the first one taken" for each near candidate, then one for each "none up to here".
        firsts = np.arange(ends[-1])
        places, is_taken = np.append(firsts, ends), np.arange(len(firsts) + len(ends)) < len(firsts)
        # The others' slopes count in full, but the plane's height only as far as none is taken.
        points = shares[:, None] / np.where(is_taken, 1, np.maximum(1 - held[places], 0.05))
        points[near] *= np.arange(len(near))[:, None] >= places
        counted_in = (points > 1) & (places > 0)
        counted_in[near[firsts], firsts] = True
        points = np.where(counted_in, 1, np.minimum(points, 1))
        known, notices = self._estimation.notice(quantity, self._disturbances(quantity, near, points[near]))
        notices[near] *= np.arange(len(near))[:, None] >= places
        constants, slopes = tangent_planes(known + (notices * counted_in).sum(axis=0), notices * ~counted_in, points)
        planes, tops = slopes[:, ~is_taken].T.copy(), constants[~is_taken]
        for place in reversed(firsts):
            excess = np.maximum(slopes[:, place] - planes, 0)
            others = np.partition(excess, -self._most, axis=1)[:, excess.shape[1] - self._most + 1 :].sum(axis=1)
            lifted = np.maximum(tops - constants[place] + others, 0) + 1e-12 * tops
            planes[ends > place, near[place]] = lifted[ends > place]
        return tops, planes

    def _disturbances(self, quantity: int, near: Ints, shares: Floats) -> Floats:
        """The responses with the near candidates at each column of shares, by the Woodbury identity."""
        blocks, response = self._estimation.blocks, self._responses[quantity][:, None]
        if not len(near):
            return response
        rows = blocks.rows(near)
        with_rows = self._with_rows[rows]
        changes = np.repeat(shares - self._shares[near, None], blocks.sizes[near], axis=0).T[:, :, None]
        updates = (1 + 1e-10) * np.eye(len(rows)) + changes * (self._estimation.rows[rows] @ with_rows.T)
        return response - with_rows.T @ np.linalg.solve(updates, changes * self._cross[rows, quantity, None])[:, :, 0].T
