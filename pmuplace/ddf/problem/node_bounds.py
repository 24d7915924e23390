"""What a bound proves about the selections of one size."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg.dense import EPSILON


class Plane(NamedTuple):
    """value(S) <= constant + the sum of S's weights, for every S that the node allows.

    Where `rebates` are known, the right side may be lowered by that of any one member of S.
    """

    constant: float
    weights: Floats
    rebates: Floats | None = None

    def lifted(self) -> "Plane":
        """A steep plane's large weights cancel in every sum that is made of them. This covers the rounding."""
        return self._replace(
            constant=self.constant + 16 * EPSILON * (abs(self.constant) + float(np.abs(self.weights).sum()))
        )

    def net_of(self, charges: "Plane") -> "Plane":
        """With a region's charges priced in. It holds for the selections that the region allows."""
        return Plane(self.constant + charges.constant, self.weights - charges.weights, self.rebates).lifted()

    def top(self, budget: int) -> float:
        return float(self.constant + np.sort(self.weights)[-budget:].sum())


@dataclass(frozen=True, eq=False)
class NodeBounds:
    """No selection is worth more than `bound`; none with j than if_in[j]; none without j than if_out[j]."""

    bound: float
    if_in: Floats
    if_out: Floats

    @staticmethod
    def vacuous(count: int) -> "NodeBounds":
        return NodeBounds(np.inf, np.full(count, np.inf), np.full(count, np.inf))

    @staticmethod
    def linear(plane: Plane, budget: int) -> "NodeBounds":
        """For 0 < budget < candidates."""
        constant, weights, rebates = plane
        ranked = np.sort(weights)
        bound = constant + float(ranked[-budget:].sum())
        if not (np.isfinite(bound) and np.isfinite(ranked[0])):
            return NodeBounds.vacuous(len(weights))
        last_in, first_out = ranked[-budget], ranked[-budget - 1]
        if_in = bound - np.maximum(last_in - weights, 0) - (0 if rebates is None else rebates)
        return NodeBounds(bound, if_in, bound - np.maximum(weights - first_out, 0))

    def joined(self, other: "NodeBounds") -> "NodeBounds":
        """All that the two prove together."""
        if_in, if_out = np.minimum(self.if_in, other.if_in), np.minimum(self.if_out, other.if_out)
        return NodeBounds(min(self.bound, other.bound, float(np.maximum(if_in, if_out).min())), if_in, if_out)

    def shifted(self, amount: float) -> "NodeBounds":
        return NodeBounds(self.bound + amount, self.if_in + amount, self.if_out + amount)

    def subset(self, candidates: Ints) -> "NodeBounds":
        return NodeBounds(self.bound, self.if_in[candidates], self.if_out[candidates])

    def decided_share(self, cutoff: float) -> float:
        return np.count_nonzero(np.minimum(self.if_in, self.if_out) <= cutoff) / len(self.if_in)
