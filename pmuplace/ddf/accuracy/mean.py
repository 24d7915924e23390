"""A lower bound on the least mean deviation: branch and cut on a small grid, and averaged tangents on a large one."""

import heapq
import itertools
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.accuracy.aims import Mean
from pmuplace.ddf.accuracy.mean_cuts import MeanCuts, tangent_planes
from pmuplace.ddf.accuracy.mean_program import MeanProgram, Relaxed
from pmuplace.ddf.accuracy.state import AimedSearch
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.problem.region import Region
from pmuplace.logs import Log

_log = Log(__name__)
_MOST_STATES, _MOST_ROWS = 1300, 4000  # for branch and cut
_ROOT_ROUNDS, _NODE_ROUNDS = 40, 2
_CELLS_AT_ONCE = 1_500_000


def bound_mean(search: AimedSearch, aim: Mean) -> None:
    estimation = search.estimation
    if estimation.states <= _MOST_STATES and estimation.blocks.row_count <= _MOST_ROWS:
        _BranchAndCut(search, aim).run()
    else:
        _average_tangents(search, aim)


class _BranchAndCut:
    def __init__(self, search: AimedSearch, aim: Mean) -> None:
        self._search, self._estimation, self._aim = search, search.estimation, aim
        constraints, sizes, count = search.constraints, search.sizes, search.estimation.count
        counting = Rows(sp.csr_array(np.outer([1.0, -1.0], np.ones(count))), np.array([sizes[-1], -sizes[0]], float))
        sides, self._learned = constraints.relaxed.tightened(count).joined(counting), constraints.learned.count
        ceilings = np.sqrt(self._estimation.variances(np.empty(0, int))) * (1 + 1e-6)
        ranges = aim.by_term(search.floors), aim.by_term(ceilings)
        self._program = MeanProgram(sides, count, sizes[-1], aim.weights, ranges, search.value)
        self._centre = np.full(count, sizes[-1] / count)
        # Which candidates are near a quantity is judged in turn without any other, and at the point.
        self._alone, self._rounds = MeanCuts(self._estimation, np.zeros(count), sizes[-1]).closeness(), 0
        self._closed = np.inf  # the least bound of all that was pruned or fixed away

    def run(self) -> None:
        search, count, tickets = self._search, self._estimation.count, itertools.count()
        self._cut_at(0.5 * (self._centre + self._estimation.shares(search.selection)), np.zeros(len(self._aim.weights)))
        frontier = [(search.lower_bound, next(tickets), np.zeros(count, bool), np.ones(count, bool))]
        while frontier and not search.finished:
            bound, ticket, taken, free = frontier[0]
            bound, relaxed = self._bounded(bound, taken, free, is_root=not ticket)
            if search.clock.expired:
                return
            heapq.heappop(frontier)
            for child in self._children(bound, relaxed, taken, free):
                heapq.heappush(frontier, (child[0], next(tickets), *child[1:]))
            search.nodes += 1
            search.prove(min(self._closed, frontier[0][0] if frontier else np.inf))

    def _bounded(self, bound: float, taken: Flags, free: Flags, is_root: bool) -> tuple[float, Relaxed | None]:
        search, relaxed, rounds = self._search, None, _ROOT_ROUNDS if is_root else _NODE_ROUNDS
        for done in range(rounds):
            if bound >= search.cutoff or not (latest := self._program.solve(taken, free, search.clock)):
                break
            relaxed, rise, bound = latest, latest.bound - bound, max(bound, latest.bound)
            if is_root:
                search.prove(bound)
            rounded = np.flatnonzero(relaxed.shares > 0.5)
            is_whole = np.abs(relaxed.shares - relaxed.shares.round()).max() < 1e-6
            if is_whole:
                search.offer(rounded)
            stalled = done > 5 and rise < 0.01 * (search.value - bound)
            if bound >= search.cutoff or stalled or (done == rounds - 1 and not is_whole):
                break
            self._program.forget_idle_planes()
            self._centre = 0.5 * (self._centre + relaxed.shares) if is_root else self._centre
            centre = np.where(free, self._centre, taken)
            if not self._cut_at(
                relaxed.shares if is_whole else 0.7 * relaxed.shares + 0.3 * centre, relaxed.deviations, relaxed.shares
            ):
                break
        return bound, relaxed

    @_log.phase("Cuts", quiet=True)
    def _cut_at(self, point: Floats, deviations: Floats, shares: Floats | None = None) -> bool:
        """Adds the planes from this point that the program's solution breaks most. Whether there were any."""
        search, found, shares = self._search, [], point if shares is None else shares
        learned = search.constraints.learned
        self._program.add_sides(learned.subset(slice(self._learned, None)))
        self._learned = learned.count
        with suppress(LinAlgError):
            cuts = MeanCuts(self._estimation, point, search.sizes[-1])
            closeness, self._rounds = cuts.closeness() if self._rounds % 2 else self._alone, self._rounds + 1
            for quantity in range(len(search.floors)):
                if search.clock.expired:
                    break
                term = quantity // self._aim.sides
                with suppress(LinAlgError):
                    constants, slopes = cuts.by_nearest(quantity, closeness[:, quantity])
                    best = int((heights := constants - slopes @ shares).argmax())
                    if heights[best] > deviations[term] * (1 + 1e-4):
                        found.append((term, constants[best], slopes[best]))
        if found:
            self._program.add_planes(*map(np.array, zip(*found, strict=True)))
        return bool(found)

    def _children(
        self, bound: float, relaxed: Relaxed | None, taken: Flags, free: Flags
    ) -> list[tuple[float, Flags, Flags]]:
        search = self._search
        if bound >= search.cutoff:
            self._closed = min(self._closed, bound)
            return []
        if relaxed:
            others = relaxed.bound + np.abs(relaxed.penalties)
            settled = free & (others >= search.cutoff)
            self._closed = min(self._closed, others[settled].min(initial=np.inf))
            taken, free = taken | (settled & (relaxed.penalties < 0)), free & ~settled
        if not free.any() or taken.sum() >= search.sizes[-1]:
            # The search values it, so that it cannot be below the best.
            search.offer(np.flatnonzero(taken))
            return []
        shares = np.clip(relaxed.shares, 1e-6, 1 - 1e-6) if relaxed else np.full(len(free), 0.5)
        chosen = np.arange(len(free)) == np.argmax(np.where(free, shares * np.sqrt(1 - shares), -1))
        return [(bound, taken | chosen, free & ~chosen), (bound, taken, free & ~chosen)]


@_log.phase("Averaging tangents, as the grid is too large for branch and cut")
def _average_tangents(search: AimedSearch, aim: Mean) -> None:
    """Frank and Wolfe's method on the fractional plans. A quantity that a sweep has not reached keeps its floor."""
    estimation, most, floors = search.estimation, search.sizes[-1], aim.by_term(search.floors)
    shares = 0.5 * estimation.shares(search.selection) + 0.5 * most / estimation.count
    averaged = np.zeros(estimation.count + 1)
    batch = max(_CELLS_AT_ONCE // max(estimation.meters.shape[0], estimation.blocks.row_count), 1)
    for sweep in itertools.count():
        covariance = estimation.covariance(shares)
        deciding = aim.deciding(covariance.variances)
        order = np.argsort(-aim.weights * (np.sqrt(covariance.variances[deciding]) - floors), kind="stable")
        constant, slopes = float(aim.weights @ floors), np.zeros(estimation.count)
        for start in range(0, len(order), batch):
            part: Ints = order[start : start + batch]
            responses = covariance.times(estimation.watched[deciding[part]].T.tocsr())
            tops, falls = tangent_planes(*estimation.notice(deciding[part], responses), shares[:, None])
            rises = np.maximum(tops - floors[part], 0)
            constant += float(aim.weights[part] @ rises)
            slopes += np.minimum(falls, rises) @ aim.weights[part]
            search.prove(constant - search.most_of(slopes))
            if search.finished:
                return
        averaged += (np.append(slopes, constant) - averaged) * 2 / (sweep + 2)
        search.prove(averaged[-1] - search.most_of(averaged[:-1]))
        typical = max(float(slopes @ shares) / most, 1e-300)
        shares = Region(most).project(shares * (slopes / typical) ** 0.8, shares + 1e-12) + 1e-6
