"""Optimality cuts by probing: force one or two candidates in or out, and see whether the bound falls.

Dual probing reads the forced bound off a plane that is already known. Primal probing solves the
forced relaxation, which costs more and finds more.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.relaxation import Goal, Relaxation
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.tree.node import Node

_PAIR_PROBES_PER_CANDIDATE = 3
_MOST_CANDIDATES_PAIRED = 400


@dataclass(frozen=True, eq=False)
class PairCuts:
    """Each row forbids its two candidates to be on the two given sides at once (1 is in)."""

    candidates: Ints  # (cuts, 2)
    sides: Ints  # (cuts, 2)
    ceiling: float  # no selection that a cut forbids is worth more

    @staticmethod
    def none() -> "PairCuts":
        return PairCuts(np.empty((0, 2), int), np.empty((0, 2), int), -np.inf)

    @cached_property
    def counts(self) -> dict[str, int]:
        kinds = np.bincount(self.sides.sum(axis=1), minlength=3).tolist()
        return dict(zip(("at_least_one", "implications", "at_most_one"), kinds, strict=True))

    def implied(self, node: Node) -> NodeBounds:
        """What the cuts say about the node's free candidates, given its decided ones."""
        size = max(self.candidates.max(), node.free.max(), node.chosen.max(initial=0)) + 1
        side, place = np.zeros(size, int), np.zeros(size, int)
        side[node.chosen], side[node.free], place[node.free] = 1, -1, np.arange(len(node.free))
        met = side[self.candidates] == self.sides
        barred = met[:, ::-1] & (side[self.candidates] == -1)
        limits = np.full((2, len(node.free)), np.inf)
        limits[self.sides[barred], place[self.candidates[barred]]] = self.ceiling
        return NodeBounds(self.ceiling if met.all(axis=1).any() else np.inf, limits[1], limits[0])


def probe_singly(node: Node, relaxation: Relaxation, cutoff: float, clock: Clock) -> Node:
    """Primal probing: each candidate that the relaxation nearly decides is forced the other way."""
    limits = np.stack([node.node_bounds.if_out, node.node_bounds.if_in])
    for candidate in np.argsort(limits.min(axis=0), kind="stable"):
        side = int(node.point[candidate] < 0.5)
        if limits[:, candidate].min() > cutoff and abs(node.point[candidate] - 0.5) > 0.25 and not clock.expired:
            forced = _forced_bound(node, np.array([candidate]), np.array([side]), relaxation, cutoff, clock)
            limits[side, candidate] = min(limits[side, candidate], forced)
    return replace(node, node_bounds=node.node_bounds.joined(NodeBounds(np.inf, limits[1], limits[0])))


def probe_pairs(node: Node, plane: Plane, relaxation: Relaxation | None, cutoff: float, clock: Clock) -> PairCuts:
    """Dual probing of pairs; with a relaxation, primal probing too of the pairs that came closest."""
    doubt = np.minimum(node.node_bounds.if_in, node.node_bounds.if_out)
    pool = np.argsort(-doubt, kind="stable")[:_MOST_CANDIDATES_PAIRED]
    pairs = pool[np.column_stack(np.triu_indices(len(pool), 1))]
    sides = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], len(pairs), axis=0)
    pairs = np.tile(pairs, (4, 1))
    # A pair adds nothing where one of its two sides is already ruled out alone.
    fresh: Flags = (np.stack([node.node_bounds.if_out, node.node_bounds.if_in])[sides, pairs] > cutoff).all(axis=1)
    pairs, sides = pairs[fresh], sides[fresh]
    bounds = node.base + _pair_bounds(plane, node.budget, pairs, sides)
    if relaxation is not None:
        against = np.abs(node.point[pairs] - sides).min(axis=1) > 0.5
        open_ = np.flatnonzero((bounds > cutoff) & against)
        for index in open_[np.argsort(bounds[open_], kind="stable")][: _PAIR_PROBES_PER_CANDIDATE * len(node.free)]:
            if not clock.expired:
                bounds[index] = _forced_bound(node, pairs[index], sides[index], relaxation, cutoff, clock)
    cut = bounds <= cutoff
    return PairCuts(node.free[pairs[cut]], sides[cut], float(bounds[cut].max(initial=-np.inf)))


def _pair_bounds(plane: Plane, budget: int, pairs: Ints, sides: Ints) -> Floats:
    """The plane's Lagrangian bound with both sides forced, at the best of the prices near the margin."""
    ranked = np.sort(plane.weights)[::-1]
    bounds = np.full(len(pairs), np.inf)
    for price in ranked[max(budget - 2, 0) : budget + 2]:
        net = plane.weights - price
        regret = np.stack([np.maximum(net, 0), np.maximum(-net, 0)])
        bounds = np.minimum(bounds, price * budget + regret[0].sum() - regret[sides, pairs].sum(axis=1))
    return plane.constant + bounds


def _forced_bound(
    node: Node, candidates: Ints, sides: Ints, relaxation: Relaxation, cutoff: float, clock: Clock
) -> float:
    taken, kept = candidates[sides == 1], np.delete(np.arange(len(node.free)), candidates)
    left = node.budget - len(taken)
    if not 0 <= left <= len(kept):
        return -np.inf
    try:
        if left in (0, len(kept)):
            return node.base + sum(node.kernel.value(np.concatenate([taken, kept[:left]])))
        child = node.narrowed(taken, kept)
        goal = Goal(cutoff=cutoff - child.base, patience=1, clock=clock)
        return child.base + relaxation(child.kernel, child.region, child.point, child.memory, goal).node_bounds.bound
    except LinAlgError:
        return np.inf
