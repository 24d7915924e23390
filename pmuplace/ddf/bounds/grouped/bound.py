"""One run of the grouped bound: its form, its start and its groups."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.bounds.clustered import ClusteredBound
from pmuplace.ddf.bounds.grouped.dense_frame import DenseFrame, DenseGroups, first_metric
from pmuplace.ddf.bounds.grouped.descent import Descent
from pmuplace.ddf.bounds.grouped.forming import VACANT, form_groups
from pmuplace.ddf.bounds.grouped.groups import GroupScores
from pmuplace.ddf.bounds.grouped.locality import Locality
from pmuplace.ddf.bounds.grouped.memory import OutOfDigits, Progress
from pmuplace.ddf.bounds.grouped.sparse_frame import SparseFrame
from pmuplace.ddf.bounds.grouped.sparse_groups import SparseGroups
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.priced_region import PricedRegion
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxed
from pmuplace.ddf.problem.sparse_kernel import SparseKernel, SparseSource
from pmuplace.logs import Log

_log = Log(__name__)
# These steer the search for good groups. The bound is valid whatever they are.
_LEAST_DOUBT, _LEAST_SETTLED_DOUBT = 0.04, 0.005
_REGROUP_BELOW = 0.5
_STEPS_ALONE = 2
_MOST_STEPS = 300
_STEPS_TO_LAY_OUT = 8  # what new groups and their first step cost in the sparse form
_QUICK_ROWS = 1500  # of blocks, in the dense form
_FIRST_WIDTH, _FIRST_STEPS = 4, 25
_CONTENDERS_PER_CHOICE, _MOST_CONTENDERS = 4, 4000
_WORTH_A_NEW_LAYOUT = 0.6  # the share of fixable candidates that interrupts the sparse form


@dataclass(frozen=True)
class GroupedBound:
    """Groups of up to `width` candidates. Width 1 is linx with both sides scaled freely."""

    width: int

    def __call__(self, kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        if isinstance(memory, OutOfDigits):
            return self._in_its_stead(kernel, region, point, memory.inner, goal)
        earlier = memory if isinstance(memory, Progress) else None
        source = kernel.source if isinstance(kernel, DenseKernel) else None
        if isinstance(kernel, DenseKernel) and not isinstance(source, SparseSource):
            return self._dense(kernel, _descent(earlier, point, region, goal), earlier)
        sparse = source.kernel() if isinstance(source, SparseSource) else kernel
        assert isinstance(sparse, SparseKernel)
        if not _has_time_for(sparse, goal):
            return Relaxed(NodeBounds.vacuous(len(point)), point, memory)
        patient = replace(goal, enough_decided=max(goal.enough_decided, _WORTH_A_NEW_LAYOUT))
        descent = _descent(earlier, point, region, patient)
        try:
            return self._sparse_rounds(sparse, descent, earlier)
        except LinAlgError:
            _log.note("The grouped bound ran out of digits, so another takes its place")
            other = self._in_its_stead(kernel, region, descent.point, None, goal)
            return replace(other, node_bounds=other.node_bounds.joined(descent.node_bounds))

    def _in_its_stead(
        self, kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal
    ) -> Relaxed:
        """Very precise readings use up the sparse form's digits. Clusters stand in until the dense form is quick."""
        earlier, relaxed = memory if isinstance(memory, Progress) else None, None
        if isinstance(kernel, DenseKernel) and (kernel.blocks.single or kernel.blocks.row_count < _QUICK_ROWS):
            with suppress(LinAlgError):
                relaxed = self._dense(kernel, _descent(earlier, point, region, goal), earlier)
        relaxed = relaxed or ClusteredBound(wide=True)(kernel, region, point, memory, goal)
        assert relaxed.memory
        return replace(relaxed, memory=OutOfDigits(relaxed.memory))

    def _sparse_rounds(self, kernel: SparseKernel, descent: Descent, earlier: Progress | None) -> Relaxed:
        if earlier:
            return self._sparse(kernel, descent, earlier, _MOST_STEPS)
        # The first groups come from a crude point. Narrow ones find a better point sooner.
        opening = GroupedBound(min(self.width, _FIRST_WIDTH * (1 + kernel.blocks.single)))
        opened = opening._sparse(kernel, descent, None, _FIRST_STEPS)
        assert isinstance(opened.memory, Progress)
        memory = replace(opened.memory, width=0)
        if descent.is_over or not _has_time_for(kernel, descent.goal):
            return replace(opened, memory=memory)
        return self._sparse(kernel, descent, memory, _MOST_STEPS)

    def _dense(self, kernel: DenseKernel, descent: Descent, earlier: Progress | None) -> Relaxed:
        everyone = np.arange(kernel.blocks.count)
        metric = _formed(kernel.matrix, earlier.metric) if earlier else first_metric(kernel, descent.point)
        frame = DenseFrame(DenseGroups(kernel.blocks, everyone[:, None]), kernel.matrix, metric)
        if not earlier:
            frame = descent.run(frame, _STEPS_ALONE * (1 + kernel.blocks.single))
        least = _LEAST_SETTLED_DOUBT if earlier and kernel.blocks.single else _LEAST_DOUBT
        affinity = _in_doubt(frame.overlaps(), descent.point, least)
        seeds, formed_for = self._seeds(earlier, descent.region, everyone, len(everyone))
        frame = descent.run(frame.regrouped(form_groups(affinity, min(self.width, len(everyone)), seeds)), _MOST_STEPS)
        progress = Progress(frame.metric, descent.scores, self.width, formed_for)
        return Relaxed(
            descent.node_bounds,
            descent.point,
            progress,
            blame=_blame(affinity, frame.groups.group_of),
            hint=descent.hint,
        )

    def _sparse(self, kernel: SparseKernel, descent: Descent, earlier: Progress | None, steps: int) -> Relaxed:
        """Candidates that gain too little to contend stay alone."""
        count, locality = kernel.blocks.count, Locality(kernel, descent.point)
        contenders = _contenders(kernel.blocks, descent.region, locality.gains())
        least = _LEAST_SETTLED_DOUBT if earlier else _LEAST_DOUBT
        affinity = _in_doubt(locality.overlaps(contenders), descent.point[contenders], least)
        seeds, formed_for = self._seeds(earlier, descent.region, contenders, count)
        joined = np.append(contenders, VACANT)[form_groups(affinity, min(self.width, count), seeds)]
        others = np.delete(np.arange(count), contenders)
        members = np.vstack([joined, np.append(others, VACANT)[_bundled(descent.region, others, joined.shape[1])]])
        groups = SparseGroups(kernel, members)
        metric = groups.flat(earlier.metric if earlier else locality.first_metric())
        frame, blame = descent.run(SparseFrame(groups, metric, metric), steps), np.zeros(count)
        blame[contenders] = _blame(affinity, groups.group_of[contenders])
        progress = Progress(groups.whole(frame.metric), descent.scores, self.width, formed_for)
        return Relaxed(descent.node_bounds, descent.point, progress, blame=blame, hint=descent.hint)

    def _seeds(self, earlier: Progress | None, region: Region, contenders: Ints, count: int) -> tuple[list[Ints], int]:
        """New groups cost some steps to settle, so a child keeps its parent's until it is much smaller."""
        if not earlier or earlier.width != self.width or count < _REGROUP_BELOW * earlier.formed_for:
            return [row[row != VACANT] for row in _bundled(region, contenders, min(self.width, count))], count
        place = np.full(count, -1)
        place[contenders] = np.arange(len(contenders))
        seeds = (place[group.members] for group in earlier.scores)
        return [seed[seed >= 0] for seed in seeds if seed.max() >= 0], earlier.formed_for


def _contenders(blocks: Blocks, region: Region, gains: Floats) -> Ints:
    """Single rows gain much alike, so that nearly all of them contend."""
    count = min(_MOST_CONTENDERS, blocks.count if blocks.single else _CONTENDERS_PER_CHOICE * region.budget)
    if not isinstance(region, PricedRegion):
        return np.sort(np.argsort(-gains, kind="stable")[:count])
    best = np.argsort(-region.proved_by(Plane(0.0, gains)).if_in, kind="stable")[:count]
    cell = region.purse.cell
    return np.union1d(best, np.flatnonzero(np.isin(cell, cell[best]) & (cell > 0)))


def _bundled(region: Region, candidates: Ints, width: int) -> Ints:
    """Their positions as groups: each alone, but for those that share an opening."""
    places = np.arange(len(candidates))
    cell = region.purse.cell[candidates] if isinstance(region, PricedRegion) else np.zeros(len(places), int)
    order = np.argsort(cell, kind="stable")
    rank = (places - cell[order].searchsorted(cell[order])) % width * (cell[order] > 0)
    members = np.full((np.count_nonzero(rank == 0), width), VACANT)
    members[(rank == 0).cumsum() - 1, rank] = order
    return members


def _has_time_for(kernel: SparseKernel, goal: Goal) -> bool:
    return goal.clock.affords(_STEPS_TO_LAY_OUT * kernel.paired_operations)


def _descent(earlier: Progress | None, point: Floats, region: Region, goal: Goal) -> Descent:
    if earlier:
        return Descent(earlier.scores, point, region, goal)
    share = np.clip(point, 0.02, 0.98)
    scores = map(GroupScores, np.arange(len(point))[:, None], np.log(np.column_stack([1 - share, share])))
    return Descent(list(scores), point, region, goal)


def _in_doubt(overlaps: Floats, point: Floats, least: float) -> Floats:
    doubt = np.sqrt(np.maximum(point * (1 - point), least)).astype(overlaps.dtype)
    overlaps *= doubt
    return np.multiply(overlaps, doubt[:, None], out=overlaps)


def _blame(affinity: Floats, homes: Ints) -> Floats:
    affinity[homes[:, None] == homes] = 0
    return affinity.sum(axis=1)


def _formed(kernel: Floats, metric: Floats | Sparse) -> Floats:
    if isinstance(metric, np.ndarray):
        return metric
    order = len(kernel)
    mixed = metric[:, :order].toarray() + metric[:, order:] @ kernel
    return dense.symmetric_sum(kernel, mixed[order:], mixed[:order])
