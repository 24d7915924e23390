"""Lowers the grouped bound: the metric answers a mixture of patterns, which drifts to the best ones."""

from typing import Protocol, Self, TypeVar

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Floats
from pmuplace.ddf.bounds.grouped.by_cost import ByCost
from pmuplace.ddf.bounds.grouped.groups import Groups, GroupScores
from pmuplace.ddf.bounds.grouped.patterns import Eliminations
from pmuplace.ddf.bounds.grouped.pricing import ByCount, Pricing
from pmuplace.ddf.problem.node_bounds import NodeBounds
from pmuplace.ddf.problem.priced_region import PricedRegion
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal

# These steer the search for a good metric. The bound is valid whatever they are.
_FIRST_REACH = 2.0
_OVERSHOOT = 0.5
_FORGETTING, _COOLING = 0.03, 0.03
_LOWEST_SCORE = -6.0
_STEPS_TO_CALM = 4


class Frame(Protocol):
    """Groups under one metric M. `constant` is ½ ldet M, with a margin for rounding."""

    metric: Floats
    constant: float
    momentum: float

    @property
    def groups(self) -> Groups: ...

    def moved(self, metric: Floats, fallback: Floats) -> Self:
        """`fallback` stands in where the metric is not positive definite. Raises LinAlgError if neither is."""

    def tabulate(self) -> tuple[Floats, Eliminations]:
        """Half the log determinant of every pattern's Gram matrix, or a little more."""

    def answering_metric(self, eliminations: Eliminations, shares: Floats) -> Floats:
        """Σ share · V Gram(V)⁻¹ Vᵀ over the patterns' vectors V: a majorise-minimise step for M."""


_AnyFrame = TypeVar("_AnyFrame", bound=Frame)


class Descent:
    def __init__(self, scores: list[GroupScores], point: Floats, region: Region, goal: Goal) -> None:
        self.scores, self.point = scores, point
        self.node_bounds = NodeBounds.vacuous(len(point))
        self.is_over = False
        self.hint: Flags | None = None
        self.region, self.goal = region, goal

    def run(self, frame: _AnyFrame, most_steps: int) -> _AnyFrame:
        groups, earlier = frame.groups, frame.metric
        scores = groups.pack(self.scores)
        pricing = self._pricing(groups)
        reach = _FIRST_REACH * (groups.blocks.count / groups.blocks.row_count) ** 0.8
        move, calm_from = np.zeros(len(self.point)), 0
        bounds: list[float] = []
        estimates: list[float] = []
        for step in range(most_steps):
            values, eliminations = frame.tabulate()
            scores = (1 - _FORGETTING / (1 + _COOLING * step)) * scores
            proved, constant, net, hint = pricing.priced(values, scores, reach, self.goal.cutoff - frame.constant)
            if hint is not None:
                self.hint = np.isin(np.arange(len(self.point)), hint)
            proved, constant = proved.shifted(frame.constant), constant + frame.constant
            if not np.isfinite(proved.bound):
                raise LinAlgError("the metric has degenerated")
            self.node_bounds = self.node_bounds.joined(proved)

            # No pattern is forgotten for good: the metric must keep guarding against the runners-up.
            scores = scores + reach * net
            scores = np.maximum(scores - scores.max(axis=1, keepdims=True), _LOWEST_SCORE) + groups.barred
            # Looking one step ahead damps the circling of the two players.
            shares = pricing.mixture(scores + reach * net)
            point = groups.point(shares)
            if (point - self.point) @ move >= 0 or step < 2:
                reach *= 1.03
            elif step >= calm_from:
                # A change of reach swings the point too, which is no reason for another.
                reach, calm_from = 0.8 * reach, step + _STEPS_TO_CALM
            self.point, move = point, point - self.point

            bounds.append(min([proved.bound, *bounds[-1:]]))
            estimates.append(constant + float(np.vdot(shares, np.maximum(net, -1e9))))
            self.is_over = self.goal.met(self.node_bounds)
            if self.is_over or self.goal.settled(bounds, estimates):
                break
            # The plain step is slow, so go beyond it wherever that leaves a metric.
            plain, current = frame.answering_metric(eliminations, shares), frame.metric
            leap = plain + _OVERSHOOT * (plain - current) + frame.momentum * (current - earlier)
            frame, earlier = frame.moved(leap, plain), current
        self.scores = groups.unpack(scores)
        return frame

    def _pricing(self, groups: Groups) -> Pricing:
        if isinstance(self.region, PricedRegion):
            return ByCost(groups, self.region, self.point)
        return ByCount(groups, self.region)
