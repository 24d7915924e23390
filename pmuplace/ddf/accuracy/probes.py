"""Disturbances that a plan fails to notice, and the cuts that they prove. docs/algorithms.md has the proof."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.accuracy.estimation import Estimation
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.runtime.clock import Clock

_FIRST_STATES, _DENSE_STATES = 48, 260
_MOST_STEPS = 14
_FEW_ROWS = 260  # of the candidates that are tried one by one
_UNITS = 1000  # of a cut with unequal weights


@dataclass(frozen=True, eq=False)
class Probe:
    """A quantity's precision is at most `known` plus the `notices` of the selected `candidates`.

    The candidates are in the order in which a cut writes them off.
    """

    quantity: int
    known: float
    candidates: Ints
    notices: Floats

    def cover(self, precision: float) -> Ints | None:
        """Candidates without which the precision is not reached, even with all the others. None if it says nothing."""
        if not (room := precision - self.known) > 0:
            return None
        totals = self.notices.cumsum()
        paid = int(totals.searchsorted(room))
        room, needed = room - (totals[paid - 1] if paid else 0), []
        for candidate, notice in zip(self.candidates[paid:].tolist(), self.notices[paid:].tolist(), strict=True):
            if notice < room:
                room -= notice
            else:
                needed.append(candidate)
        return np.sort(np.array(needed, int))

    def weighted(self, precision: float) -> tuple[Ints, Floats] | None:
        """Candidates with shares in (0, 1] that must add up to 1: for where it takes several of them together."""
        if not (room := precision - self.known) > 0:
            return None
        order = np.argsort(self.notices)
        slight = int(self.notices[order].cumsum().searchsorted(0.02 * room))
        room, kept = room - self.notices[order[:slight]].sum(), order[slight:]
        return self.candidates[kept], np.ceil(_UNITS * np.minimum(self.notices[kept] / room, 1)) / _UNITS


def probe_of(estimation: Estimation, quantity: int, disturbance: Floats, written_off: Flags) -> Probe:
    known, notices = (part[..., 0] for part in estimation.notice(quantity, disturbance[:, None]))
    noticing = np.flatnonzero(notices > 1e-30 * known)
    noticing = noticing[np.lexsort((notices[noticing], ~written_off[noticing]))]
    return Probe(quantity, float(known) * (1 + 1e-12), noticing, notices[noticing])


def strongest_miss(
    estimation: Estimation, quantity: int, taken: Flags, limit: float, response: Floats, clock: Clock
) -> tuple[Floats, Flags]:
    """A superset of `taken` that still leaves the variance above the limit, as large as is found; and its disturbance.

    `response` is the covariance of the state with the quantity under `taken`. The search keeps to the states that
    it moves most, which is like measuring all the others exactly.
    """
    size, nearest = _FIRST_STATES, np.argsort(-np.abs(response), kind="stable")
    own = estimation.watched[[quantity]]
    with suppress(LinAlgError):
        while not clock.expired:
            moved = np.union1d(nearest[:size], own.indices)
            touching = np.unique(estimation.by_state[:, moved].indices)
            ring = np.union1d(moved, estimation.rows[touching].indices)
            near = _Neighbourhood(
                estimation, ring if 2 * len(ring) < estimation.states else np.arange(estimation.states), quantity
            )
            is_whole = len(near.states) == estimation.states
            variance, disturbance = near.solved(taken[near.candidates])
            # With room to spare, the edge of the neighbourhood does not decide who is left.
            if variance > (
                limit if is_whole else max(limit, min(1.3 * limit, 0.5 * (limit + float((own @ response)[0]))))
            ):
                return near.grown(taken, limit, disturbance, clock)
            if is_whole:
                break
            size *= 3
    return response, taken


class _Neighbourhood:
    def __init__(self, estimation: Estimation, states: Ints, quantity: int) -> None:
        self.states, self._estimation = states, estimation
        rows = estimation.by_state[:, states]
        self.candidates = np.unique(estimation.owner[rows.indices])
        self._blocks = estimation.blocks.subset(self.candidates)
        self._rows = rows.tocsr()[estimation.blocks.rows(self.candidates)]
        self._information = estimation.information[:, states][states]
        self._watched = estimation.watched[[quantity]].toarray()[0, states]
        self._is_dense = len(states) <= _DENSE_STATES
        if self._is_dense:
            self._information, self._dense_rows = self._information.toarray(), self._rows.toarray()

    def solved(self, taken: Flags) -> tuple[float, Floats]:
        disturbance = self._solve(taken, self._watched[:, None])[:, 0]
        return float(self._watched @ disturbance), disturbance

    def _solve(self, taken: Flags, right: Floats) -> Floats:
        used = np.repeat(taken, self._blocks.sizes)
        if self._is_dense:
            rows = self._dense_rows[used]
            return lapack.dpotrs(dense.cholesky(self._information + rows.T @ rows), right, lower=True)[0]
        rows = self._rows[np.flatnonzero(used)]
        try:
            information = sp.csc_array(self._information + rows.T @ rows)
            # A grid's factor has few wide supernodes, so SuperLU is quickest without panels.
            lu = splu(information, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options={"SymmetricMode": True})
            return lu.solve(right)
        except RuntimeError as error:
            raise LinAlgError(str(error)) from None

    def grown(self, taken: Flags, limit: float, disturbance: Floats, clock: Clock) -> tuple[Floats, Flags]:
        """Those that notice it least are added in batches, and the last few one by one."""
        inside, share, sizes = taken[self.candidates], 0.6, self._blocks.sizes
        for _ in range(_MOST_STEPS):
            outside = np.flatnonzero(~inside)
            if sizes[outside].sum() <= _FEW_ROWS or share < 0.03 or clock.expired:
                break
            notices = self._blocks.sums((self._rows @ disturbance) ** 2)
            trial = inside.copy()
            trial[outside[np.argsort(notices[outside])[: max(int(share * len(outside)), 1)]]] = True
            variance, reshaped = self.solved(trial)
            if variance > limit:
                inside, disturbance = trial, reshaped
            else:
                share /= 2
        if 0 < sizes[~inside].sum() <= 2 * _FEW_ROWS and not clock.expired:
            inside[self._least_helpful(inside, limit)] = True
            disturbance = self.solved(inside)[1]
        whole, written_off = np.zeros(self._estimation.states), np.ones(self._estimation.count, bool)
        whole[self.states], written_off[self.candidates] = disturbance, inside
        return whole, written_off

    def _least_helpful(self, inside: Flags, limit: float) -> list[int]:
        """By what each would really take off the variance, on the joint covariance of their readings."""
        outside = np.flatnonzero(~inside)
        blocks, rows = self._blocks.subset(outside), self._rows[self._blocks.rows(outside)]
        solved = self._solve(inside, np.column_stack([self._watched, rows.toarray().T]))
        variance, cross, joint = self._watched @ solved[:, 0], rows @ solved[:, 0], rows @ solved[:, 1:]
        joint[np.diag_indices_from(joint)] += 1
        helps = np.empty(blocks.count)
        for (group, lines), stack in zip(blocks.by_size, blocks.diagonal_of(joint), strict=True):
            helps[group] = (cross[lines] * np.linalg.solve(stack, cross[lines][:, :, None])[:, :, 0]).sum(axis=1)
        added, whitened, filled = list[int](), np.empty(joint.shape), 0
        for candidate in np.argsort(helps).tolist():
            if helps[candidate] > 3 * (variance - limit) and added:
                break
            own = blocks.span(candidate)
            earlier = whitened[:filled, own].T
            factor = dense.cholesky(joint[own, own] - earlier @ earlier.T)
            seen = dense.triangular_solve(factor, cross[own, None])[:, 0]
            if variance - seen @ seen > limit * (1 + 1e-6):
                fresh = dense.triangular_solve(factor, joint[own] - earlier @ whitened[:filled])
                whitened[filled : filled + len(fresh)], filled = fresh, filled + len(fresh)
                variance, cross = variance - seen @ seen, cross - seen @ fresh
                added.append(int(outside[candidate]))
        return added
