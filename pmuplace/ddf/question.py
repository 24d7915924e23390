"""One problem for the engine, and the numbers by which it is known again."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.constraints import Constraints
from pmuplace.ddf.objective import Objective


@dataclass(frozen=True, eq=False)
class Question:
    """`start` is a good selection from a related problem."""

    kernel: Objective
    sizes: range
    constraints: Constraints | None = None
    start: Ints | None = None

    def signature(self) -> dict[str, Floats]:
        """Numbers that a change in any entry would move. Unlike a hash, they survive another computer's rounding."""
        found = {
            "sizes": np.array([self.sizes[0], self.sizes[-1]], float),
            "rows": self.kernel.blocks.sizes.astype(float),
        }
        found["matrix"] = self.kernel.signature
        matrix, limits = (
            (self.constraints.matrix, self.constraints.limits) if self.constraints else (np.empty((0, 0)), [])
        )
        return found | {
            "constraints": np.concatenate([limits, matrix @ np.sin(np.arange(1.0, matrix.shape[1] + 1) ** 2)])
        }
