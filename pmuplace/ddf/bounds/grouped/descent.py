"""Lowers the grouped bound: the metric answers a mixture of patterns, which drifts to the best ones."""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.grouped.forming import form_groups
from pmuplace.ddf.bounds.grouped.frame import Frame, first_metric, narrowed_metric
from pmuplace.ddf.bounds.grouped.groups import Groups, GroupScores
from pmuplace.ddf.problem.certificate import Certificate
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.ddf.problem.region import Region, SideRegion
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxed

# These steer the search for a good metric. The bound is valid whatever they are.
_FIRST_REACH = 2.0
_OVERSHOOT = 0.5
_MOMENTUM = 0.35
_FORGETTING = 0.03
_LOWEST_SCORE = -6.0
_LEAST_DOUBT = 0.04
_REGROUP_BELOW = 0.5
_STEPS_ALONE = 2
_MOST_STEPS = 300


@dataclass(frozen=True, eq=False)
class _Progress:
    metric: Floats
    scores: list[GroupScores]
    width: int
    formed_for: int  # the number of candidates when the groups were last formed afresh

    @property
    def nbytes(self) -> int:
        return self.metric.nbytes + sum(group.scores.nbytes for group in self.scores)

    def narrowed(self, kernel: Kernel, chosen: Ints, free: Ints) -> "_Progress":
        assert isinstance(kernel, DenseKernel)
        place, side = np.full(kernel.blocks.count, -1), np.zeros(kernel.blocks.count, int)
        place[free], side[chosen] = np.arange(len(free)), 1
        narrowed = []
        for members, scores in self.scores:
            if (staying := place[members] >= 0).any():
                cut = tuple(slice(None) if place[member] >= 0 else side[member] for member in members)
                narrowed.append(GroupScores(place[members[staying]], scores[cut]))
        return _Progress(narrowed_metric(self.metric, kernel, chosen, free), narrowed, self.width, self.formed_for)


@dataclass(frozen=True)
class GroupedBound:
    """Groups of up to `width` candidates. Width 1 is linx with both sides scaled freely."""

    width: int

    def __call__(self, kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        assert isinstance(kernel, DenseKernel)
        blocks, alone = kernel.blocks, np.arange(kernel.blocks.count)[:, None]
        if isinstance(memory, _Progress):
            descent = _Descent(Frame(kernel.matrix, memory.metric), memory.scores, point, region, goal)
            formed_for = memory.formed_for if memory.width == self.width else np.inf
        else:
            share = np.clip(point, 0.02, 0.98)
            scores = list(map(GroupScores, alone, np.log(np.column_stack([1 - share, share]))))
            descent = _Descent(Frame(kernel.matrix, first_metric(kernel, point)), scores, point, region, goal)
            descent.run(Groups(blocks, alone), _STEPS_ALONE)
            formed_for = np.inf

        doubt = np.sqrt(np.maximum(descent.point * (1 - descent.point), _LEAST_DOUBT))
        affinity = descent.frame.overlaps(blocks) * doubt * doubt[:, None]
        # New groups cost a few steps to settle, so a child keeps its parent's until it is much smaller.
        seeds = [group.members for group in descent.scores]
        if blocks.count < _REGROUP_BELOW * formed_for:
            seeds, formed_for = list(alone), blocks.count
        groups = Groups(blocks, form_groups(affinity, min(self.width, blocks.count), seeds))
        descent.run(groups, _MOST_STEPS)

        affinity[groups.group_of[:, None] == groups.group_of] = 0
        progress = _Progress(descent.frame.metric, descent.scores, self.width, int(formed_for))
        return Relaxed(descent.certificate, descent.point, progress, blame=affinity.sum(axis=1))


class _Descent:
    def __init__(self, frame: Frame, scores: list[GroupScores], point: Floats, region: Region, goal: Goal) -> None:
        self.frame, self.scores, self.point = frame, scores, point
        self.certificate = Certificate.vacuous(len(point))
        self._region, self._goal, self._earlier = region, goal, frame.metric

    def run(self, groups: Groups, most_steps: int) -> None:
        region, scores = self._region, groups.pack(self.scores)
        reach = _FIRST_REACH * (groups.blocks.count / groups.blocks.row_count) ** 0.8
        move = np.zeros(len(self.point))
        bounds: list[float] = []
        estimates: list[float] = []
        for step in range(most_steps):
            values, eliminations = groups.tabulate(self.frame)
            scores = (1 - _FORGETTING) * scores
            if isinstance(region, SideRegion):
                steered, charges = groups.side_charges(region, values, scores, 2 * reach)
                proved = groups.prove(values - groups.charged(charges.weights), region.budget)[0].shifted(
                    charges.constant
                )
                constant, net = steered.constant, np.subtract(values, groups.charged(steered.weights))
            else:
                proved, constant, net = groups.prove(values, region.budget)
            proved, constant = proved.shifted(self.frame.constant), constant + self.frame.constant
            if not np.isfinite(proved.bound):
                raise LinAlgError("the metric has degenerated")
            self.certificate = self.certificate.joined(proved)

            # No pattern is forgotten for good: the metric must keep guarding against the runners-up.
            scores = scores + reach * net
            scores = np.maximum(scores - scores.max(axis=1, keepdims=True), _LOWEST_SCORE) + groups.barred
            # Looking one step ahead damps the circling of the two players.
            shares = groups.mixture(scores + reach * net, region.budget)
            point = groups.point(shares)
            swinging = (point - self.point) @ move < 0
            reach *= 0.8 if swinging and step > 1 else 1.03
            self.point, move = point, point - self.point

            bounds.append(min([proved.bound, *bounds[-1:]]))
            estimates.append(constant + float(np.vdot(shares, np.maximum(net, -1e9))))
            if self._goal.met(self.certificate) or self._goal.settled(bounds, estimates):
                break
            self._move_to(groups.answering_metric(self.frame, eliminations, shares))
        self.scores = groups.unpack(scores)

    def _move_to(self, metric: Floats) -> None:
        """Goes beyond the plain step, whose progress is slow, wherever that leaves a metric."""
        current, earlier, self._earlier = self.frame.metric, self._earlier, self.frame.metric
        try:
            leap = metric + _OVERSHOOT * (metric - current) + _MOMENTUM * (current - earlier)
            self.frame = Frame(self.frame.kernel, leap)
        except LinAlgError:
            self.frame = Frame(self.frame.kernel, metric)
