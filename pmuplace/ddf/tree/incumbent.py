"""The best selection found so far."""

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Ints
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.problem.objective import Objective


class Incumbent:
    """Every selection is valued afresh on the original kernel, whatever its finder believed."""

    def __init__(self, kernel: Objective, slack: float, constraints: SideConstraints | None = None) -> None:
        self.kernel = kernel
        self.slack = slack
        self.constraints = constraints
        # One tuple, so that an interrupt cannot leave a value with another selection.
        self._best: tuple[Ints, float, float] = (np.empty(0, int), -np.inf, -np.inf)

    @property
    def selection(self) -> Ints:
        return self._best[0]

    @property
    def value(self) -> float:
        return self._best[1]

    @property
    def ceiling(self) -> float:
        """The value with its rounding error added."""
        return self._best[2]

    @property
    def cutoff(self) -> float:
        """What cannot exceed this is not worth searching."""
        return self.value + self.slack

    def offer(self, selection: Ints) -> float:
        """Keeps the selection if it is allowed and better. Returns the most that it can be worth."""
        selection = np.sort(selection)
        if self.value > -np.inf and np.array_equal(selection, self.selection):
            return self.ceiling
        try:
            value, ceiling = self._worth(selection)
        except LinAlgError:
            return np.inf
        if value > self.value:
            self._best = (selection, value, ceiling)
        return ceiling

    def _worth(self, selection: Ints) -> tuple[float, float]:
        if self.constraints and not self.constraints.allows(selection):
            return -np.inf, -np.inf
        return self.kernel.worth(selection)
