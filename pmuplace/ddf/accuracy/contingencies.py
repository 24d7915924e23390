"""What many losses do to the variances, without a factorisation for each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.linalg import eigh, solve_triangular

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.accuracy.estimation import Covariance, Estimation, Outage
from pmuplace.ddf.linalg.undetermined import FAINT_SHARE

_CELLS_AT_ONCE = 3_000_000
_LEAST_DOUBT, _MOST_DOUBT = 1e-5, 1e-3  # of a limit; that near to it, a factorisation decides
_PRECISELY_LEFT = 1e-4  # of the information in any direction, from which the Woodbury identity is precise
_MOVED = 1e-5
_MOST_BLIND_STATES = 200


def loss_of(estimation: Estimation, candidate: int) -> Outage:
    dead = estimation.blocks.rows(np.array([candidate]))
    return Outage(np.empty(0, int), dead, sp.csr_array((0, estimation.states)))


def suspects(
    estimation: Estimation, outages: Sequence[Outage], taken: Flags, covariance: Covariance, limits: Floats
) -> Iterator[tuple[int, float]]:
    """Each outage's place, and its worst ratio of variance to limit: 0 where it is harmless, infinite if unsure."""
    rounding = covariance.rounding
    for place, columns in _with_columns(estimation, outages, covariance):
        if (after := covariance.after(outages[place], taken, columns)) is None:
            yield place, np.inf
            continue
        ratio = float((after.variances / limits).max())
        doubt = min(max(rounding / after.left, _LEAST_DOUBT), _MOST_DOUBT)
        yield place, ratio * (ratio > 1 - doubt)


class Aftermath(NamedTuple):
    """Of the outage in this `place`. It `needs_prior` where the meters then leave something undetermined."""

    place: int
    variances: Floats
    needs_prior: bool


def aftermaths(estimation: Estimation, outages: Sequence[Outage]) -> Iterator[Aftermath]:
    """For an estimate without candidates, in any order."""
    nothing = np.zeros(estimation.count, bool)
    covariance = estimation.covariance(1.0 * nothing)
    for place, columns in _with_columns(estimation, outages, covariance):
        outage = outages[place]
        after = covariance.after(outage, nothing, columns)
        if after is not None and after.left > _PRECISELY_LEFT and after.needs_none_of(estimation.prior):
            yield Aftermath(place, np.maximum(after.variances, 0), needs_prior=False)
        elif found := _projected(estimation, covariance, outage, columns):
            yield Aftermath(place, *found)
        else:
            lessened = estimation.after(outage)
            kept = estimation.meters.shape[0] - len(outage.dead_meters) + outage.added.shape[0]
            yield Aftermath(place, lessened.variances(np.empty(0, int)), lessened.meters.shape[0] > kept)


def _with_columns(
    estimation: Estimation, outages: Sequence[Outage], covariance: Covariance
) -> Iterator[tuple[int, Floats]]:
    """Each place, with the covariance's columns for its states. Neighbours go together, as they share most."""
    states = [estimation.change_by(outage)[0] for outage in outages]
    locality = covariance.locality
    waiting = sorted(range(len(outages)), key=lambda place: -locality[states[place]].min(initial=len(locality)))
    most = _CELLS_AT_ONCE // estimation.states
    while waiting:
        batch, shared = list[int](), set[int]()
        while waiting and (not batch or len(shared) < most):
            batch.append(waiting.pop())
            shared.update(states[batch[-1]].tolist())
        solved = np.array(sorted(shared), int)
        by_state = np.ascontiguousarray(covariance.columns(solved).T)
        for place in batch:
            yield place, np.ascontiguousarray(by_state[solved.searchsorted(states[place])].T)


def _projected(
    estimation: Estimation, covariance: Covariance, outage: Outage, columns: Floats
) -> tuple[Floats, bool] | None:
    """For an outage that leaves next to nothing of some direction; None where this fails too.

    The covariance changes only within the span W of its columns: by W (WᵀC′W)⁻¹Wᵀ − W (WᵀCW)⁻¹Wᵀ. Formed from the
    rows that are left, WᵀC′W does not cancel.
    """
    states = estimation.change_by(outage)[0]
    with suppress(LinAlgError):
        span, before, after = _on_span(estimation, outage, states, columns)
        blind: Ints = np.empty(0, int)
        if (prior := estimation.prior) is not None:
            moved = prior @ span
            faint = FAINT_SHARE * moved.T @ moved
            shares, directions = eigh(faint, after + faint)
            unseen = np.abs(moved @ directions[:, shares > 0.1])
            blind = np.flatnonzero((unseen > _MOVED * np.linalg.norm(unseen, axis=0)).any(axis=1))
            if len(wider := np.union1d(states, prior[blind].indices)) > max(_MOST_BLIND_STATES, len(states)):
                return None
            if len(wider) > len(states):
                span, before, after = _on_span(estimation, outage, wider, covariance.columns(wider))
            assumed = prior[blind] @ span
            after = after + assumed.T @ assumed
        cross = covariance.crossed(outage, span).T
        then, now = (
            (solve_triangular(np.linalg.cholesky(one), cross, lower=True) ** 2).sum(axis=0) for one in (before, after)
        )
        return np.maximum(covariance.variances_of(outage) - then + now, 0), bool(len(blind))
    return None


def _on_span(estimation: Estimation, outage: Outage, states: Ints, columns: Floats) -> tuple[Floats, Floats, Floats]:
    """A basis of these columns in which the information is near the identity; and that, before and after."""
    span = solve_triangular(np.linalg.cholesky(columns[states]), columns.T, lower=True).T
    seen = estimation.meters @ span
    lost = seen[outage.dead_meters]
    seen[outage.dead_meters] = 0
    kept = seen.T @ seen
    added = outage.added @ span
    return span, kept + lost.T @ lost, kept + added.T @ added
