"""Partitions without a proof: dealt, drawn at random, and improved by moves and swaps. All as signs."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.partition import cuts
from pmuplace.ddf.partition.lifting import Lifting
from pmuplace.ddf.partition.objective import Partition
from pmuplace.ddf.runtime.clock import Clock

_RIDGE = 1e-11  # lets the search climb out of a singular partition
_LEAST_RATIO = 1 + 1e-8
_CLIMBED_CUTS = 3


def dealt(partition: Partition, sizes: range) -> Floats:
    """In turn, from the heaviest member down."""
    signs, size = np.full(partition.count, -1.0), min(max(partition.count // 2, sizes[0]), sizes[-1])
    if size:
        order = np.argsort(-partition.members.sums(dense.squared_lengths(partition.rows)), kind="stable")
        signs[order[::-1][np.arange(size) * partition.count // size]] = 1
    return signs


def coin_flips(count: int, size: float, rng: np.random.Generator) -> Floats:
    """`size` members in the first group, on average."""
    return np.where(rng.random(count) < size / count, 1.0, -1.0)


def pivotal(count: int, size: float, rng: np.random.Generator) -> Floats:
    """Deville and Tillé's pivotal method: two members at a time pool their chances, until one of them is decided."""
    (holder, *rivals), chance = rng.permutation(count).tolist(), size / count
    signs, held = np.full(count, -1.0), chance
    for rival, luck in zip(rivals, rng.random(count).tolist(), strict=False):
        if (pooled := held + chance) < 1:
            holder, held = holder if luck * pooled < held else rival, pooled
        else:
            winner, holder = (holder, rival) if luck * (2 - pooled) < 1 - chance else (rival, holder)
            signs[winner], held = 1, pooled - 1
    signs[holder] = 1 if rng.random() < round(held, 6) else -1
    return signs


def improved(
    partition: Partition, sizes: range, signs: Floats, restarts: int, rng: np.random.Generator, clock: Clock
) -> Floats:
    """A restart climbs from the best cuts under the tangent at the best partition."""
    if not partition.count or clock.expired:
        return signs
    (best, value), failures = _climbed(partition, sizes, signs, clock), 0
    while failures < restarts and partition.is_small and not clock.expired:
        # Drawn towards the even split, the tangent does not cling to the partition that it touches.
        imbalance = partition.imbalance(best)
        form = Lifting(partition).tangent_for(rng.uniform(0.3, 0.95) * imbalance @ imbalance).form
        found = np.unique(cuts.good_cuts(form, sizes, best, rng, clock), axis=0)
        failures += 1
        for place in np.argsort([-partition.ceilings(cut) for cut in found])[:_CLIMBED_CUTS]:
            trial, reached = _climbed(partition, sizes, found[place], clock)
            best, value, failures = (trial, reached, 0) if reached > value + 1e-7 else (best, value, failures)
    return best


def _climbed(partition: Partition, sizes: range, signs: Floats, clock: Clock) -> tuple[Floats, float]:
    lifted, best, value = (1 + _RIDGE) * np.eye(partition.width), signs, -np.inf
    while True:
        imbalance = partition.imbalance(signs)
        factors = [dense.cholesky(lifted + side * imbalance) for side in (1, -1)]
        if (reached := sum(map(dense.log_det, factors))) <= value:
            return best, value
        best, value = signs, reached
        # Whitened by each group, such that a member that joins it adds their products.
        first, second = (np.sqrt(2) * dense.triangular_solve(factor, partition.rows.T).T for factor in factors)
        if clock.expired or not len(moved := _best_move(partition, sizes, signs, first, second)):
            return best, value
        signs = signs.copy()
        signs[moved] *= -1


def _best_move(partition: Partition, sizes: range, signs: Floats, first: Floats, second: Floats) -> Ints:
    """One member that changes its group; or else, of single rows, two that trade theirs."""
    members, size, gains = partition.members, int((signs > 0).sum()), np.zeros(len(signs))
    for rows, side in ((first, -1), (second, 1)):
        for (group, _), grams in zip(members.by_size, members.grams(rows), strict=True):
            sign, value = np.linalg.slogdet(np.eye(grams.shape[1]) + side * signs[group, None, None] * grams)
            gains[group] += np.where(sign > 0, value, -np.inf)
    gains[(size - signs < sizes[0]) | (size - signs > sizes[-1])] = -np.inf
    if gains.max() > _LEAST_RATIO - 1:
        return np.array([gains.argmax()])
    inside, outside = np.flatnonzero(signs > 0), np.flatnonzero(signs < 0)
    if not (members.single and partition.is_small and len(inside) and len(outside)):
        return inside[:0]
    ratios = np.ones((len(inside), len(outside)))
    for rows, side in ((first, 1), (second, -1)):
        own = side * dense.squared_lengths(rows)
        ratios *= np.maximum(np.outer(1 - own[inside], 1 + own[outside]) + (rows[inside] @ rows[outside].T) ** 2, 0)
    leaving, entering = divmod(int(ratios.argmax()), len(outside))
    return np.array([inside[leaving], outside[entering]]) if ratios.max() > _LEAST_RATIO else inside[:0]
