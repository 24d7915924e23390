"""Which buses are to be observed.

Where observing a bus is only wished for, there is a part beyond the wiring's that waives it: the bus's position later.
"""

from dataclasses import dataclass

import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Sparse
from pmuplace.planning.model.contingencies import Survival
from pmuplace.sensing.metered_rank import MeteredRankTest


@dataclass(frozen=True, eq=False)
class Demand:
    """By bus: those that must be observed, and those that must unless they are waived.

    `metered` is the test where the meters in service count. Without it, the PMUs alone are to observe them.
    """

    needed: Flags
    wished: Flags
    survival: Survival
    metered: MeteredRankTest | None = None

    @property
    def buses(self) -> Flags:
        return self.needed | self.wished

    def unwaived(self, parts: Flags) -> Flags:
        return self.buses & ~parts[-len(self.wished) :] if self.wished.any() else self.needed

    def relieved(self, rows: Sparse, waiver: Floats | float = 1.0) -> Sparse:
        """Rows by bus over the parts, with what a waiver gives each."""
        return sp.hstack([rows, sp.diags_array(waiver * self.wished)], format="csr") if self.wished.any() else rows
