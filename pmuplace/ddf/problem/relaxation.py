"""How a relaxation is asked for, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.runtime.clock import Clock


class Planes:
    """Collects planes: all that they prove together, and the one that proves most."""

    def __init__(self, count: int, region: Region) -> None:
        self.node_bounds = NodeBounds.vacuous(count)
        self.best: Plane | None = None
        self.best_bound = np.inf
        self._region = region

    def add(self, plane: Plane) -> Plane:
        priced = self._region.priced(plane.lifted())
        proved = self._region.certified(priced)
        self.node_bounds = self.node_bounds.joined(proved)
        if proved.bound < self.best_bound:
            self.best, self.best_bound = priced, proved.bound
        return plane


@dataclass(frozen=True)
class Goal:
    """When a relaxation may stop.

    Attributes:
        cutoff: a bound down at this value prunes the node.
        patience: how hard to try; 1 suits a node, and infinity asks for the converged bound.
        enough_decided: the share of fixable candidates at which shrinking the node pays more than going on.
        on_bound: told of every bound on the way.
    """

    cutoff: float = -np.inf
    patience: float = np.inf
    enough_decided: float = np.inf
    clock: Clock = field(default_factory=Clock)
    on_bound: Callable[[float], None] | None = None

    def __post_init__(self) -> None:
        self.clock.step_begins()

    def lowered(self, offset: float) -> "Goal":
        """The same goal for values that lack `offset`."""
        tell = self.on_bound
        return replace(self, cutoff=self.cutoff - offset, on_bound=tell and (lambda bound: tell(bound + offset)))

    def met(self, node_bounds: NodeBounds) -> bool:
        if self.on_bound:
            self.on_bound(node_bounds.bound)
        self.clock.step_taken()
        return (
            node_bounds.bound <= self.cutoff
            or self.clock.expired
            or node_bounds.decided_share(self.cutoff) >= self.enough_decided
        )

    def settled(self, bounds: list[float], estimates: list[float]) -> bool:
        """Whether an iteration that has no monotone objective is no longer worth its steps.

        `estimates` are its guesses at the bound that it would converge to.
        """
        if self.patience == np.inf:
            return len(bounds) > 30 and bounds[-30] - bounds[-1] < 1e-4
        if len(bounds) < 2:
            return False
        unsure = bounds[-1] - estimates[-1] + 3 * abs(estimates[-2] - estimates[-1])
        hopeless = unsure * self.patience < estimates[-1] - self.cutoff
        window = int(5 * self.patience)
        progress = bounds[-window - 1] - bounds[-1] if len(bounds) > window else np.inf
        return hopeless or progress < 0.2 * (bounds[-1] - self.cutoff)


class Memory(Protocol):
    """What a relaxation hands on to start from next time, besides the fractional point."""

    @property
    def nbytes(self) -> int: ...

    def narrowed(self, kernel: Any, chosen: Ints, free: Ints) -> "Memory":
        """The same for the node `kernel.given(chosen, free)`."""


@dataclass(frozen=True, eq=False)
class Relaxed:
    node_bounds: NodeBounds
    point: Floats  # the share of each candidate that the relaxation takes
    memory: Memory | None = None
    blame: Floats | None = None  # how much of the bound's slack each candidate seems to cause
    plane: Plane | None = None  # the tightest linear bound met on the way
    hint: Flags | None = None  # a selection that the bound could not rule out

    def flipped(self, offset: float) -> "Relaxed":
        """A result on what is left out, as one on what is taken."""
        proved = self.node_bounds.shifted(offset)
        plane = self.plane and Plane(offset + self.plane.constant + self.plane.weights.sum(), -self.plane.weights)
        flipped = NodeBounds(proved.bound, if_in=proved.if_out, if_out=proved.if_in)
        return replace(self, node_bounds=flipped, point=1 - self.point, memory=None, plane=plane)


class Relaxation(Protocol):
    def __call__(self, kernel: Any, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        """Each knows one kind of objective. Needs 0 < budget < candidates. May raise LinAlgError."""
