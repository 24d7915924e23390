"""What a relaxation proves, and how it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.clock import Clock
from pmuplace.ddf.kernel import Kernel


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
    def linear(constant: float, weights: Floats, budget: int) -> "Certificate":
        """From value(S) <= constant + the sum of S's weights, for 0 < budget < candidates."""
        ranked = np.sort(weights)
        bound = constant + float(ranked[-budget:].sum())
        if not np.isfinite(bound + ranked[0]):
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

    def met(self, certificate: Certificate) -> bool:
        if self.on_bound:
            self.on_bound(certificate.bound)
        return (
            certificate.bound <= self.cutoff
            or self.clock.expired
            or certificate.decided_share(self.cutoff) >= self.enough_decided
        )

    def stalled(self, bounds: list[float], window: int) -> bool:
        """Whether the last `window` steps took too little off what is left to prune."""
        if len(bounds) <= window:
            return False
        progress = bounds[-window - 1] - bounds[-1]
        if self.patience == np.inf:
            return len(bounds) > 10 * window and bounds[-10 * window] - bounds[-1] < 1e-4
        return not progress * self.patience > 0.25 * (bounds[-1] - self.cutoff)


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


class Relaxation(Protocol):
    def __call__(self, kernel: Kernel, budget: int, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        """Needs 0 < budget < candidates. May raise LinAlgError."""
