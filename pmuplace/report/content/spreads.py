"""A quantity's errors place by place, alike for buses and for branches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmuplace.arrays import Flags, Floats
from pmuplace.planning.model.quantities import angle
from pmuplace.planning.model.quantity import QuantityKind
from pmuplace.planning.results.errors import errors_apart
from pmuplace.planning.results.records import Accuracy, Apart, BranchSpread, Context, Spread
from pmuplace.report.content import area, prior


@dataclass(frozen=True, eq=False)
class Spreads:
    """Of one kind in a result. Arrays are over all the network's buses, or all its branches."""

    result: Context
    kind: QuantityKind = angle.KIND

    @property
    def is_by_branch(self) -> bool:
        return self.kind.branch_field is not None

    @property
    def field(self) -> str:
        """Its name in the JSON."""
        return self.kind.branch_field or self.kind.field or ""

    @property
    def place_nouns(self) -> tuple[str, str]:
        return ("branch", "branches") if self.is_by_branch else ("bus", "buses")

    def spread(self, accuracy: Accuracy) -> Spread | BranchSpread:
        return getattr(accuracy, self.field)

    def values(self, accuracy: Accuracy) -> Floats:
        """NaN for a branch without a rating."""
        spread = self.spread(accuracy)
        return np.array(spread.by_branch if isinstance(spread, BranchSpread) else spread.by_bus, float)

    def blind(self, accuracy: Accuracy) -> Flags:
        """The places of the area whose values are an assumed prior's."""
        spread = self.spread(accuracy)
        if not isinstance(spread, BranchSpread):
            return prior.flags_of(self.result, prior.unobservable(self.result, accuracy, self.kind))
        flags = np.zeros(len(spread.by_branch), bool)
        flags[list(spread.unobservable_branches or ())] = True
        return flags

    @cached_property
    def in_area(self) -> Flags:
        """Its places that have this quantity."""
        if not self.is_by_branch:
            return area.bus_flags(self.result)
        return area.branch_flags(self.result) & ~np.isnan(self.values(self.result.before))

    @cached_property
    def rests_on_prior(self) -> bool:
        """Whether its errors are apart by what was observable. An area's tie may be unobservable by itself."""
        spread = self.spread(self.result.before)
        return prior.has_unobservable(self.result) or bool(getattr(spread, "unobservable_branches", None))

    def apart(self, accuracy: Accuracy, before: Accuracy | None = None) -> Apart:
        """Of all places of the area alike. `before` is by default the result's."""
        result = self.result
        counts = self.in_area
        if self.kind is angle.KIND:
            counts = counts & ~prior.flags_of(result, result.assumptions.reference_buses)
        return errors_apart(
            self.values(accuracy), 1.0 * counts, self.blind(before or result.before), self.blind(accuracy)
        )
