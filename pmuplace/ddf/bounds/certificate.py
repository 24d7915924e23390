"""What a relaxation proves, and how it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.dense import EPSILON
from pmuplace.ddf.kernel import Kernel


class Plane(NamedTuple):
    """value(S) <= constant + the sum of S's weights, for every S of the budget's size."""

    constant: float
    weights: Floats

    def top(self, budget: int) -> float:
        return float(self.constant + np.sort(self.weights)[-budget:].sum())


@dataclass(frozen=True, eq=False)
class Certificate:
    """No selection is worth more than `bound`; none with j than if_in[j]; none without j than if_out[j]."""

    bound: float
    if_in: Floats
    if_out: Floats

    @staticmethod
    def vacuous(count: int) -> "Certificate":
        return Certificate(np.inf, np.full(count, np.inf), np.full(count, np.inf))

    @staticmethod
    def linear(plane: Plane, budget: int) -> "Certificate":
        """For 0 < budget < candidates."""
        constant, weights = plane
        ranked = np.sort(weights)
        bound = constant + float(ranked[-budget:].sum())
        if not (np.isfinite(bound) and np.isfinite(ranked[0])):
            return Certificate.vacuous(len(weights))
        last_in, first_out = ranked[-budget], ranked[-budget - 1]
        return Certificate(bound, bound - np.maximum(last_in - weights, 0), bound - np.maximum(weights - first_out, 0))

    def joined(self, other: "Certificate") -> "Certificate":
        """All that the two prove together."""
        if_in, if_out = np.minimum(self.if_in, other.if_in), np.minimum(self.if_out, other.if_out)
        return Certificate(min(self.bound, other.bound, float(np.maximum(if_in, if_out).min())), if_in, if_out)

    def shifted(self, amount: float) -> "Certificate":
        return Certificate(self.bound + amount, self.if_in + amount, self.if_out + amount)

    def subset(self, candidates: Ints) -> "Certificate":
        return Certificate(self.bound, self.if_in[candidates], self.if_out[candidates])

    def decided_share(self, cutoff: float) -> float:
        return np.count_nonzero(np.minimum(self.if_in, self.if_out) <= cutoff) / len(self.if_in)


class Planes:
    """Collects planes: all that they prove together, and the one that proves most."""

    def __init__(self, count: int, budget: int) -> None:
        self.certificate = Certificate.vacuous(count)
        self.best: Plane | None = None
        self.best_bound = np.inf
        self._budget = budget

    def add(self, plane: Plane) -> Plane:
        # A steep plane's large weights cancel in every sum that is made of them, so it is lifted first.
        lift = 16 * EPSILON * (abs(plane.constant) + float(np.abs(plane.weights).sum()))
        plane = Plane(plane.constant + lift, plane.weights)
        proved = Certificate.linear(plane, self._budget)
        self.certificate = self.certificate.joined(proved)
        if proved.bound < self.best_bound:
            self.best, self.best_bound = plane, proved.bound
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

    def lowered(self, offset: float) -> "Goal":
        """The same goal for values that lack `offset`."""
        tell = self.on_bound
        return replace(self, cutoff=self.cutoff - offset, on_bound=tell and (lambda bound: tell(bound + offset)))

    def met(self, certificate: Certificate) -> bool:
        if self.on_bound:
            self.on_bound(certificate.bound)
        self.clock.step_taken()
        return (
            certificate.bound <= self.cutoff
            or self.clock.expired
            or certificate.decided_share(self.cutoff) >= self.enough_decided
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

    def narrowed(self, kernel: Kernel, chosen: Ints, free: Ints) -> "Memory":
        """The same for the node `kernel.given(chosen, free)`."""


@dataclass(frozen=True, eq=False)
class Relaxed:
    certificate: Certificate
    point: Floats  # the share of each candidate that the relaxation takes
    memory: Memory | None = None
    blame: Floats | None = None  # how much of the bound's slack each candidate seems to cause
    plane: Plane | None = None  # the tightest linear bound met on the way

    def flipped(self, offset: float) -> "Relaxed":
        """A result on what is left out, as one on what is taken."""
        proved = self.certificate.shifted(offset)
        plane = self.plane and Plane(offset + self.plane.constant + self.plane.weights.sum(), -self.plane.weights)
        flipped = Certificate(proved.bound, if_in=proved.if_out, if_out=proved.if_in)
        return replace(self, certificate=flipped, point=1 - self.point, memory=None, plane=plane)


class Relaxation(Protocol):
    def __call__(self, kernel: Kernel, budget: int, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        """Needs 0 < budget < candidates. May raise LinAlgError."""
