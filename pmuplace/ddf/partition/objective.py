"""ldet(I + Δ) + ldet(I - Δ), where Δ is the first group's whitened information less the second's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks
from pmuplace.ddf.problem.kernel import DENSE_ROWS, padding
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.objective import Objective, fingerprint


@dataclass(eq=False)
class Partition(Objective):
    """The selected members form the first group. A member's sign is +1 there, and -1 in the second.

    The tree takes exactly its budget, so `spare` empty candidates follow the members, to fill a smaller group up.

    Attributes:
        members: which of the rows each one owns.
        decided: Δ of the members that have their group already.
    """

    rows: Floats
    members: Blocks
    decided: Floats
    spare: int
    offset: float
    error: float = 0.0

    def __post_init__(self) -> None:
        self.count, self.width = self.members.count, self.rows.shape[1]
        self.blocks = Blocks(np.ones(self.count + self.spare, int))
        self.noise = padding(self.width)

    @property
    def data_error(self) -> float:
        return self.error

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.decided.nbytes

    @property
    def is_small(self) -> bool:
        """Whether a matrix with an entry for each pair of rows is affordable."""
        return len(self.rows) <= DENSE_ROWS

    @cached_property
    def signature(self) -> Floats:
        return np.concatenate([fingerprint(self.rows), self.members.sizes, [np.arcsinh(self.offset)]])

    @property
    def first_plane(self) -> Plane:
        """Both groups with exactly half of everything."""
        return Plane(self.offset + 2 * self.width * self.noise, np.zeros(self.blocks.count))

    def signs(self, selection: Ints) -> Floats:
        signs = np.full(self.count, -1.0)
        signs[selection[selection < self.count]] = 1
        return signs

    def selection(self, signs: Floats, budget: int) -> Ints:
        first = np.flatnonzero(signs > 0)
        return np.concatenate([first, self.count + np.arange(budget - len(first))])

    def sizes(self, budget: int) -> range:
        """How many members the first group may get."""
        return range(max(budget - self.spare, 0), min(budget, self.count) + 1)

    def imbalance(self, signs: Floats) -> Floats:
        """Δ; or a stack of them, for signs in rows."""
        return self.decided + (self.rows.T * np.repeat(signs, self.members.sizes, axis=-1)[..., None, :]) @ self.rows

    def worth(self, selection: Ints) -> tuple[float, float]:
        return self.worth_of(self.signs(selection))

    def worth_of(self, signs: Floats) -> tuple[float, float]:
        imbalance, identity = self.imbalance(signs), np.eye(self.width)
        first, second = (dense.bracketed_log_det(identity + side * imbalance, self.noise) for side in (1, -1))
        return self.offset + first[0] + second[0], self.offset + first[1] + second[1]

    def ceilings(self, signs: Floats) -> Floats:
        """For signs in rows."""
        imbalances, lifted = self.imbalance(signs), (1 + self.noise) * np.eye(self.width)
        return self.offset + np.linalg.slogdet(lifted + imbalances)[1] + np.linalg.slogdet(lifted - imbalances)[1]

    def given(self, chosen: Ints, free: Ints) -> tuple[float, Self]:
        signs, left = self.signs(chosen), free[free < self.count]
        signs[left] = 0
        rows, members = self.rows[self.members.rows(left)], self.members.subset(left)
        return 0.0, replace(
            self, rows=rows, members=members, decided=self.imbalance(signs), spare=len(free) - len(left)
        )
