"""A rule as linear rows over "the plan has this part", with the words that name it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Sparse
from pmuplace.ddf.constraints import Requirement
from pmuplace.planning.model.candidates import Candidates

Price = Fraction | int


@dataclass(frozen=True, eq=False)
class LinearRule:
    """on_parts @ x + on_helpers @ y <= limits. The first parts are the buses, and `on_parts` may lack the later ones.

    Attributes:
        complete: y for a plan's parts.
        prices: where the first row is to hold exactly, as money does: by part, then by helper, and last the limit.
        requirement: the part of the rule that the rows cannot say, for a choice among these candidates.
        on_wiring: whether it matters which currents are measured.
    """

    name: str
    on_parts: Sparse
    limits: Floats
    on_helpers: Sparse | None = None
    complete: Callable[[Flags], Floats] | None = None
    prices: list[Price] | None = None
    requirement: Callable[[Candidates], Requirement] | None = None
    on_wiring: bool = False

    def limited(self, limit: Price, name: str | None = None) -> "LinearRule":
        assert self.prices is not None
        limits = np.append(float(limit), self.limits[1:])
        return replace(self, name=name or self.name, limits=limits, prices=[*self.prices[:-1], limit])


def total(name: str, prices: Sequence[Price]) -> LinearRule:
    """An exact sum over the parts, to minimise or to limit."""
    row = sp.csr_array(np.array([prices], float))
    most = sum(prices)
    return LinearRule(name, row, np.array([float(most)]), prices=[*prices, most])


def count_rule(name: str, buses: Flags, least: int, most: int) -> LinearRule:
    limits = np.array([-min(least, len(buses) + 1), min(most, len(buses) + 1)], float)
    return LinearRule(name, sp.csr_array(np.outer([-1.0, 1.0], buses)), limits)
