"""Puts the candidates that interact most into the same small group."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense

VACANT = -1


def form_groups(affinity: Floats, width: int, seeds: list[Ints]) -> Ints:
    """Joins the seed groups into (groups, width) candidates; places that stay empty hold VACANT."""
    groups = [seed.tolist() for seed in seeds]
    order, starts = np.concatenate(seeds), np.cumsum([0, *map(len, seeds[:-1])])
    affinity = dense.pick(affinity, order, order)
    if len(seeds) < len(order):
        affinity = np.add.reduceat(np.add.reduceat(affinity, starts), starts, axis=1)
    while len(groups) > 1:
        sizes = np.array([len(group) for group in groups])
        score = affinity + affinity.T
        score *= (scale := sizes.astype(score.dtype) ** -0.5) * scale[:, None]
        score[sizes[:, None] > width - sizes] = -1
        np.fill_diagonal(score, -1)
        favourite, own = score.argmax(axis=1), np.arange(len(groups))
        # Each round joins every two groups that like each other best.
        first = np.flatnonzero((favourite[favourite] == own) & (own < favourite) & (score[own, favourite] >= 0))
        if not len(first):
            break
        second = favourite[first]
        affinity[first] += affinity[second]
        affinity[:, first] += affinity[:, second]
        for one, other in zip(first, second, strict=True):
            groups[one] += groups[other]
        kept = np.delete(own, second)
        groups, affinity = [groups[index] for index in kept], dense.pick(affinity, kept, kept)
    return np.array([group + [VACANT] * (width - len(group)) for group in groups])
