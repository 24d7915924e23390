"""Three starts (greedy, rounding, dual greedy) and swaps. Where exact values cost too much, a shortlist gets them."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.linalg
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.heuristics.greedy import best_pool, greedy
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.modes.bounds import factorization_tangent
from pmuplace.ddf.modes.objective import Modes
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.runtime.clock import Clock

_MICROSECONDS_PER_STEP = 20_000
_DUAL_POOL, _MOST_SHAKEN = 100, 4


def starts(modes: Modes, budget: int, clock: Clock) -> Iterator[Ints]:
    # Up to `top` rows, the objective is the determinant.
    kernel = modes.padded.given(modes.held[:0], modes.free)[1] if len(modes.held) else modes.padded
    with suppress(LinAlgError):
        kernel = modes.padded.given(modes.held, modes.free)[1] if len(modes.held) else kernel
    yield (by_determinant := greedy(kernel, budget, clock))
    grown: Ints = by_determinant[: max(modes.top - len(modes.held), 0)]
    while len(grown) < budget and not clock.expired:
        grown = _best(modes, _with_each(grown, _promising(modes, grown, _affordable(modes, len(grown) + 1))))
    if len(grown) == budget:
        yield grown
    if clock.affords(4 * min(len(modes.is_held), 3000) ** 3):
        ranked = np.argsort(-_shares_in_top_modes(modes, by_determinant), kind="stable")
        yield ranked[:budget]
        shrunk: Ints = ranked[: max(_DUAL_POOL, 2 * budget)]
        while len(shrunk) > budget and not clock.expired:
            shrunk = _best(modes, _without_one(modes, shrunk[None, :], _affordable(modes, len(shrunk))))
        yield shrunk[:budget]


def improved(
    modes: Modes, region: Region, selection: Ints, restarts: int, rng: np.random.Generator, clock: Clock
) -> Ints:
    (best, value), failures = _climbed(modes, region, selection, clock), 0
    while failures < restarts and not clock.expired:
        outside = _promising(modes, best, max(50, len(best)))
        size = min(int(rng.integers(2, _MOST_SHAKEN + 1)), len(best), len(outside))
        shaken = np.concatenate([rng.permutation(best)[size:], rng.choice(outside, size, replace=False)])
        trial, reached = _climbed(modes, region, shaken, clock)
        best, value, failures = (trial, reached, 0) if reached > value + 1e-7 else (best, value, failures + 1)
    return best


def _climbed(modes: Modes, region: Region, selection: Ints, clock: Clock) -> tuple[Ints, float]:
    """A swap that leads to an allowed selection also mends one that a restart has broken."""
    value, budget = modes.worth(selection)[1] if region.allows(selection) else -np.inf, len(selection)
    affordable = _affordable(modes, budget)
    while not clock.expired:
        larger = _with_each(selection, _promising(modes, selection, max(affordable // budget, affordable // 6, 4)))
        trials = _without_one(modes, larger, max(affordable // len(larger), 2))
        trials = trials[region.may_allow(trials)]
        values = modes.worths(trials)[1] if len(trials) else np.empty(0)
        better = (place for place in np.argsort(-values) if values[place] > value + 1e-7)
        if (place := next((place for place in better if region.allows(trials[place])), None)) is None:
            break
        selection, value = trials[place], float(values[place])
    return selection, value


def _affordable(modes: Modes, budget: int) -> int:
    return max(int(_MICROSECONDS_PER_STEP / modes.microseconds(budget)), 4)


def _best(modes: Modes, selections: Ints) -> Ints:
    return selections[modes.worths(selections)[1].argmax()]


def _with_each(selection: Ints, additions: Ints) -> Ints:
    return np.column_stack([np.tile(selection, (len(additions), 1)), additions])


def _promising(modes: Modes, selection: Ints, most: int) -> Ints:
    """The other candidates, or those with the steepest slopes in the factorization bound."""
    others = np.delete(np.arange(modes.blocks.count), selection)
    if len(others) <= most:
        return others
    point = np.isin(np.arange(modes.blocks.count), selection).astype(float)
    try:
        slopes = factorization_tangent(modes, modes.padded.floor)(point).weights
    except LinAlgError:
        slopes = modes.padded.lone_values[modes.free]
    return others[np.argsort(-slopes[others], kind="stable")[:most]]


def _without_one(modes: Modes, selections: Ints, most: int) -> Ints:
    """Each selection less one member: any, or one of those with the least part in its top eigenvectors."""
    size = selections.shape[1]
    leaving = np.tile(np.arange(size), (len(selections), 1))
    if size > most:
        vectors = (np.linalg.eigh(part)[1][:, :size, -modes.top :] for part in modes.submatrices(selections))
        leaving = np.argsort(np.concatenate([(part**2).sum(axis=2) for part in vectors]), axis=1)[:, :most]
    staying = np.arange(size) != leaving.reshape(-1, 1)
    return np.repeat(selections, leaving.shape[1], axis=0)[staying].reshape(-1, size - 1)


def _shares_in_top_modes(modes: Modes, favourites: Ints) -> Floats:
    """By candidate. A sparse kernel's modes are those of a pool of its rows."""
    merit = modes.padded.lone_values.copy()
    merit[modes.held] = merit[modes.free[favourites]] = np.inf
    pool, pooled = best_pool(modes.padded, merit, 1500 + len(modes.held) + len(favourites))
    vectors = scipy.linalg.eigh(pooled.matrix, subset_by_index=(len(pool) - modes.top, len(pool) - 1))[1]
    shares = np.zeros(len(merit))
    shares[pool] = dense.squared_lengths(vectors)
    return shares[modes.free]
