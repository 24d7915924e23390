"""The open parts of the tree, within a memory limit."""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.tree.node import AnyNode

MEMORY_LIMIT = 400 * 2**20


@dataclass(frozen=True, eq=False)
class Branch:
    """A child that is not built until its turn comes: `taken` of the parent's candidates are in, and `kept` free.

    Siblings share their parent's arrays, and `nbytes` is this one's share of them.
    """

    bound: float
    parent: AnyNode
    taken: Ints
    kept: Ints
    nbytes: int = 0


class Frontier:
    """Best bound first. Past the memory limit, new branches are finished depth first instead.

    A branch that is lent still counts, so that neither an interrupt nor a lost worker can drop it from the bound.
    """

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Branch]] = []
        self._stack: list[Branch] = []
        self._lent: set[Branch] = set()
        self._tickets = itertools.count()
        self._bytes = 0

    def __len__(self) -> int:
        """Of those that wait."""
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[Branch]:
        return iter(dict.fromkeys([*(entry[2] for entry in self._heap), *self._stack, *self._lent]))

    @property
    def bound(self) -> float:
        others = (branch.bound for branch in (*self._stack, *self._lent))
        return max([-self._heap[0][0] if self._heap else -np.inf, *others])

    def push(self, branch: Branch) -> None:
        if self._bytes > MEMORY_LIMIT:
            self._stack.append(branch)
        else:
            self._bytes += branch.nbytes
            heapq.heappush(self._heap, (-branch.bound, -next(self._tickets), branch))

    def lend(self) -> Branch:
        self._lent.add(branch := self._stack[-1] if self._stack else self._heap[0][2])
        if self._stack:
            self._stack.pop()
        else:
            self._bytes -= heapq.heappop(self._heap)[2].nbytes
        return branch

    def release(self, branch: Branch) -> None:
        """All of a lent branch is now closed, or on the frontier in parts."""
        self._lent.remove(branch)

    def take_back(self, branch: Branch) -> None:
        self.push(branch)
        self.release(branch)
