"""What the tree needs of a function on selections, whether that is a determinant or not."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.runtime.clock import Clock


class Objective(ABC):
    blocks: Blocks

    @property
    def data_error(self) -> float:
        """How far the rounding that went into the data may have moved any value, in nats."""
        return 0.0

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def worth(self, selection: Ints) -> tuple[float, float]:
        """The value, and the most that it can be in spite of rounding."""

    @abstractmethod
    def given(self, chosen: Ints, free: Ints) -> tuple[float, "Objective"]:
        """With `chosen` in, a selection of `free` is worth this number plus its value under this objective."""

    @property
    @abstractmethod
    def first_plane(self) -> Plane:
        """A finite bound that costs next to nothing."""

    @cached_property
    @abstractmethod
    def signature(self) -> Floats:
        """Numbers that every entry of the data has a part in."""

    def seconds_to_read(self, rows: int) -> float:
        """About how long it takes to get at this many rows."""
        return 0.0

    @property
    def seconds_to_condition(self) -> float:
        """About how long `given` takes, until the result is ready for use."""
        return 0.0

    @property
    def compact(self) -> "Objective":
        """The same in the form that is quickest to work on."""
        return self


class CustomObjective(Objective):
    """An objective that is no principal determinant, and so brings its own bounds and heuristics.

    A selection that is singular to working precision is worth minus infinity, under a finite ceiling.

    Attributes:
        nodes_per_polish: local search runs at one node in this many.
    """

    nodes_per_polish = 1

    @abstractmethod
    def given(self, chosen: Ints, free: Ints) -> tuple[float, Self]: ...

    @property
    def operations_per_step(self) -> float:
        """Of its bounds, where a single step can outlast a time limit."""
        return 0.0

    def region(self, budget: int) -> Region:
        return Region(budget)

    @abstractmethod
    def starts(self, budget: int, rng: np.random.Generator, clock: Clock) -> Iterator[Ints]:
        """Selections to search from. The first comes quickly."""

    @abstractmethod
    def improved(self, region: Region, selection: Ints, restarts: int, rng: np.random.Generator, clock: Clock) -> Ints:
        """By local search, until `restarts` fresh tries in a row have failed."""

    @abstractmethod
    def bounds(self) -> dict[str, Relaxation]:
        """Those that users can name."""

    @abstractmethod
    def usual_bounds(self, budget: int) -> dict[str, Relaxation]:
        """Those that the root gets, in turn. The last is also the tree's."""

    def challenger(self, clock: Clock) -> str | None:
        """A dearer bound that is worth a try on this root."""
        return None


def fingerprint(matrix: Floats) -> Floats:
    """By row: its length, and its product with a fixed direction, both as shares of the longest row's."""
    lengths = np.linalg.norm(matrix, axis=1)
    longest = lengths.max(initial=1e-300)
    probe = matrix @ np.sin(np.arange(1.0, matrix.shape[1] + 1) ** 2)
    return np.concatenate([[np.log(longest)], lengths / longest, probe / longest])
