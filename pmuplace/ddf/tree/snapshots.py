"""A search under way, as plain data from which it can go on."""

from dataclasses import dataclass

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.solution import CutCounts

ANY_SIZE = -1  # as a tree's budget


@dataclass(frozen=True, eq=False)
class Part:
    """The selections with all of `chosen` and otherwise only of `free`. None is worth more than `bound`."""

    chosen: Ints
    free: Ints
    bound: float


@dataclass(frozen=True, eq=False)
class TreeSnapshot:
    """Every selection of this size, or of any, is worth at most `closed`, or lies in one of the `parts`.

    Attributes:
        relaxation: the one that the tree branches with; None while the root is still being bounded.
        point: by candidate, the root's fractional point.
    """

    budget: int
    closed: float
    parts: tuple[Part, ...]
    nodes: int
    relaxation: str | None
    bound_name: str | None
    root_cuts: CutCounts
    point: Floats


@dataclass(frozen=True, eq=False)
class Snapshot:
    selection: Ints
    gap: float  # the one that was asked for
    trees: tuple[TreeSnapshot, ...]
