"""The linear program over planes below each standard deviation. Its bound is worked out from the duals alone."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.constraints.highs import Program
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.runtime.clock import Clock

_PENALTY = 100.0  # for breaking a side constraint, in means; it keeps every program feasible
_NEGLIGIBLE = 2e-4  # a slope, as a share of its plane's constant
_IDLE_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Relaxed:
    """No allowed selection within the limits has a mean below `bound`, plus the `penalties` of the candidates that it
    puts on the other side than the program did."""

    bound: float
    shares: Floats
    deviations: Floats
    penalties: Floats


class MeanProgram:
    """Columns: the candidates, the side rows' helpers, one that buys those rows off, and the deviations in `unit`s."""

    def __init__(
        self, sides: Rows, count: int, most: int, weights: Floats, ranges: tuple[Floats, Floats], unit: float
    ) -> None:
        self._count, self._most, self._unit, self._floors = count, most, unit, ranges[0]
        self._first = sides.matrix.shape[1] + 1
        self._lower = np.append(np.zeros(self._first), ranges[0] / unit)
        self._upper = np.concatenate([np.ones(self._first - 1), [np.inf], ranges[1] / unit])
        self._costs = np.concatenate([np.zeros(self._first - 1), [_PENALTY], weights])
        self._program, self._rows, self._idle = Program(self._upper), Rows.none(len(self._costs)), np.empty(0)
        self.add_sides(sides)

    def add_sides(self, sides: Rows) -> None:
        bought = sp.hstack([sides.widened(self._first - 1).matrix, np.full((sides.count, 1), -1.0)], format="csr")
        self._add(Rows(bought, sides.limits), -np.inf)

    def add_planes(self, quantities: Ints, constants: Floats, slopes: Floats) -> None:
        slight = slopes < _NEGLIGIBLE * constants[:, None]
        constants = constants - np.sort(slopes * slight, axis=1)[:, -self._most :].sum(axis=1)
        slopes = np.minimum(slopes * ~slight, np.maximum(constants - self._floors[quantities], 0)[:, None])
        own = sp.csr_array(
            (np.ones(len(constants)), (np.arange(len(constants)), quantities)), (len(constants), len(self._floors))
        )
        gap = sp.csr_array((len(constants), self._first - self._count))
        self._add(Rows.covering(sp.hstack([sp.csr_array(slopes / self._unit), gap, own]), constants / self._unit), 0)

    def _add(self, rows: Rows, idle: float) -> None:
        self._program.add_rows(rows.matrix, rows.limits)
        self._rows, self._idle = self._rows.joined(rows), np.append(self._idle, np.full(rows.count, idle))

    def forget_idle_planes(self) -> None:
        idle = self._idle > _IDLE_ROUNDS
        self._program.delete_rows(np.flatnonzero(idle))
        self._rows, self._idle = self._rows.subset(np.flatnonzero(~idle)), self._idle[~idle]

    def solve(self, taken: Flags, free: Flags, clock: Clock) -> Relaxed | None:
        lower, upper, count = self._lower.copy(), self._upper.copy(), self._count
        lower[:count], upper[:count] = taken, taken | free
        self._program.restrict(lower, upper)
        outcome = self._program.solve(self._costs, clock, presolve="off")
        if outcome.duals is None or outcome.point is None:
            return None
        duals, upper[self._first - 1] = outcome.duals, 0
        self._idle = np.where((duals > 0) & (self._idle >= 0), 0, self._idle + 1)
        reduced = self._costs + duals @ self._rows.matrix
        terms = np.append(np.minimum(reduced * lower, reduced * upper), -duals * self._rows.limits)
        bound = terms.sum() - 1e-12 * (np.abs(terms).sum() + (duals @ abs(self._rows.matrix)) @ upper)
        shares, deviations = np.clip(outcome.point[:count], 0, 1), outcome.point[self._first :]
        return Relaxed(self._unit * float(bound), shares, self._unit * deviations, self._unit * reduced[:count])
