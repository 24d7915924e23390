"""What the patterns' values prove in a region, and mixtures of patterns that stay within it."""

from typing import NamedTuple, Protocol

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.grouped.groups import Groups
from pmuplace.ddf.problem.node_bounds import NodeBounds
from pmuplace.ddf.problem.region import Region, SideRegion


class Priced(NamedTuple):
    """What is proven; a constant and net values that steer into the region; and perhaps a selection worth trying."""

    node_bounds: NodeBounds
    constant: float
    net: Floats
    hint: Ints | None = None


class Pricing(Protocol):
    def priced(self, values: Floats, scores: Floats, reach: float, cutoff: float) -> Priced: ...

    def mixture(self, scores: Floats) -> Floats:
        """Shares of patterns in proportion to exp(score), tilted to keep the region's limit on average."""


class ByCount:
    def __init__(self, groups: Groups, region: Region) -> None:
        self._groups = groups
        self._region = region

    def priced(self, values: Floats, scores: Floats, reach: float, cutoff: float) -> Priced:
        groups, region = self._groups, self._region
        if not isinstance(region, SideRegion):
            return Priced(*groups.prove(values, region.budget))
        steered, charges = groups.side_charges(region, values, scores, 2 * reach)
        proved = groups.prove(values - groups.charged(charges.weights), region.budget)[0]
        return Priced(proved.shifted(charges.constant), steered.constant, values - groups.charged(steered.weights))

    def mixture(self, scores: Floats) -> Floats:
        return self._groups.mixture(scores, self._region.budget)
