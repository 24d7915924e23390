"""What a run of the grouped bound leaves for the next node."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.bounds.grouped.dense_frame import narrowed_metric
from pmuplace.ddf.bounds.grouped.groups import GroupScores
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.ddf.problem.relaxation import Memory


@dataclass(frozen=True, eq=False)
class Progress:
    metric: Floats | Sparse  # a sparse one is on all vectors for out, and then all for in
    scores: list[GroupScores]
    width: int
    formed_for: int  # the number of candidates when the groups were last formed afresh

    @property
    def nbytes(self) -> int:
        metric = self.metric.nbytes if isinstance(self.metric, np.ndarray) else 16 * self.metric.nnz
        return metric + sum(group.scores.nbytes for group in self.scores)

    def narrowed(self, kernel: Kernel, chosen: Ints, free: Ints) -> "Progress":
        place, side = np.full(kernel.blocks.count, -1), np.zeros(kernel.blocks.count, int)
        place[free], side[chosen] = np.arange(len(free)), 1
        narrowed = []
        for members, scores in self.scores:
            if (staying := place[members] >= 0).any():
                cut = tuple(slice(None) if place[member] >= 0 else side[member] for member in members)
                narrowed.append(GroupScores(place[members[staying]], scores[cut]))
        if isinstance(self.metric, np.ndarray):
            assert isinstance(kernel, DenseKernel)
            return Progress(narrowed_metric(self.metric, kernel, chosen, free), narrowed, self.width, self.formed_for)
        vectors = np.append(rows := kernel.blocks.rows(free), kernel.blocks.row_count + rows)
        return Progress(self.metric[vectors][:, vectors], narrowed, self.width, self.formed_for)


@dataclass(frozen=True, eq=False)
class OutOfDigits:
    """Keeps a node's children from trying the sparse form again."""

    inner: Memory

    @property
    def nbytes(self) -> int:
        return self.inner.nbytes

    def narrowed(self, kernel: Kernel, chosen: Ints, free: Ints) -> "OutOfDigits":
        return OutOfDigits(self.inner.narrowed(kernel, chosen, free))
