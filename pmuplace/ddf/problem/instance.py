"""One problem for the engine, and the numbers by which it is known again."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.problem.objective import Objective


@dataclass(frozen=True, eq=False)
class Instance:
    """`start` is a good selection from a related problem."""

    kernel: Objective
    sizes: range
    constraints: SideConstraints | None = None
    start: Ints | None = None

    def signature(self) -> dict[str, Floats]:
        """Numbers that a change in any entry would move. Unlike a hash, they survive another computer's rounding."""
        return {
            "rows": self.kernel.blocks.sizes.astype(float),
            "matrix": self.kernel.signature,
            **(
                self.constraints.signature()
                if self.constraints
                else dict.fromkeys(("constraints", "targets"), np.empty(0))
            ),
            "sizes": np.array([self.sizes[0], self.sizes[-1]], float),
        }
