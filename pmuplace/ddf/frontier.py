"""The open parts of the tree, within a memory limit."""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from pmuplace.ddf.node import Node

MEMORY_LIMIT = 400 * 2**20


@dataclass(frozen=True, eq=False)
class Branch:
    """A child that is not built until its turn comes. Two siblings share their parent's arrays."""

    bound: float
    parent: Node
    candidate: int
    taken: bool


class Frontier:
    """Best bound first. Past the memory limit, new branches are finished depth first instead."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Branch]] = []
        self._stack: list[Branch] = []
        self._tickets = itertools.count()
        self._bytes = 0

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def bound(self) -> float:
        return max([-self._heap[0][0] if self._heap else -np.inf, *(branch.bound for branch in self._stack)])

    def push(self, branch: Branch) -> None:
        if self._bytes > MEMORY_LIMIT:
            self._stack.append(branch)
        else:
            self._bytes += branch.parent.nbytes
            heapq.heappush(self._heap, (-branch.bound, -next(self._tickets), branch))

    def pop(self) -> Branch:
        if self._stack:
            return self._stack.pop()
        branch = heapq.heappop(self._heap)[2]
        self._bytes -= branch.parent.nbytes
        return branch
