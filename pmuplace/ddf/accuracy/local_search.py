"""Greedy, swaps and restarts for an aim. A large grid is searched a pool of promising candidates at a time."""

import copy
from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.accuracy.aims import Aim
from pmuplace.ddf.accuracy.estimation import Covariance, Estimation
from pmuplace.ddf.accuracy.exchange import Exchange, Pool
from pmuplace.ddf.constraints.repair import filled, keeps_limits, price_shares
from pmuplace.ddf.constraints.side_constraints import SideConstraints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import choleskys, inverses
from pmuplace.ddf.problem.sparse_kernel import spread
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.logs import Log

_log = Log(__name__)
_WHOLE_ROWS, _MOST_QUANTITIES = 1900, 1000  # up to which one pool holds everything
_POOL_ROWS, _MOVING_ROWS, _PROBES = 450, 400, 24
_GREEDY_ROUNDS, _MOST_SHAKEN, _MOST_REFUSALS = 8, 4, 25
_LEAST_FALL = 1e-7


def fits_one_pool(estimation: Estimation) -> bool:
    return estimation.blocks.row_count <= _WHOLE_ROWS and estimation.watched.shape[0] <= _MOST_QUANTITIES


class LocalSearch:
    """It keeps to the constraints, and never lets the selection grow beyond `most`.

    Attributes:
        selection, value: the best so far.
        is_small: whether one pool holds every candidate and quantity.
    """

    def __init__(
        self, estimation: Estimation, aim: Aim, constraints: SideConstraints, most: int, start: Ints, seed: int
    ) -> None:
        self._estimation, self._aim, self._constraints, self._most = estimation, aim, constraints, most
        self._rng = np.random.default_rng(seed)
        self._prices = price_shares(constraints, estimation.count)
        self.is_small = fits_one_pool(estimation)
        self._whole: list[Pool] = []
        self.selection, self.value = start, np.inf
        self.offer(start)

    def restarted(self, start: Ints, most: int | None = None) -> "LocalSearch":
        """Another search that shares this one's tables."""
        other = copy.copy(self)
        other.selection, other.value, other._most = start, np.inf, self._most if most is None else most
        other.offer(start)
        return other

    def fill(self, clock: Clock) -> None:
        """Greedily while there is time, and then by one ranking."""
        self.grow(clock)
        if len(self.selection) < self._most:
            ranked: Ints = np.argsort(-self._helps(self._covariance)[0], kind="stable")
            ranked = spread(self._estimation.footprints, ranked, len(ranked))
            self.offer(filled(self._constraints, self.selection, ranked, self._most))

    def offer(self, selection: Ints) -> bool:
        """Of an allowed selection. Whether it is the new best; a larger one may tie."""
        covariance = self._estimation.covariance(self._estimation.shares(selection))
        value = self._aim.value(covariance.variances)
        if better := value < self.value or (len(selection) > len(self.selection) and value <= self.value * (1 + 1e-9)):
            self.selection, self.value, self._covariance = np.sort(selection), value, covariance
        return better

    def grow(self, clock: Clock, enough: float = 0.0) -> None:
        """Greedily, until the value is low `enough`. As time runs short, each pool gives more of the selection."""
        rounds = 1 if self.is_small else _GREEDY_ROUNDS
        while len(self.selection) < self._most and self.value > enough and not clock.expired:
            begun, missing = clock.elapsed, self._most - len(self.selection)
            count = missing if self.is_small else max(len(self.selection) // 3, 6) if enough else -(-missing // rounds)
            with suppress(LinAlgError):
                exchange, aim, kept = self._exchange(np.empty(0, int), min(max(_POOL_ROWS, 12 * count), _WHOLE_ROWS))
                self._add(exchange, aim, kept, count, clock, enough)
                self.offer(np.append(kept, exchange.pool.members[exchange.selection]))
            if self._most - len(self.selection) == missing:
                return
            rounds = max(min(rounds - 1, int(min(clock.left / (clock.elapsed - begun), rounds))), 1)

    @_log.phase("Swaps", quiet=True)
    def improve(self, clock: Clock, restarts: int, enough: float = 0.0) -> None:
        """By swaps, until `restarts` tries in a row have failed."""
        failures = -1
        while failures < restarts and self.value > enough and len(self.selection) and not clock.expired:
            failures, order = failures + 1, self._rng.permutation(self.selection)
            with suppress(LinAlgError):
                moving = order[: 1 + self._estimation.blocks.sizes[order].cumsum().searchsorted(_MOVING_ROWS)]
                exchange, aim, kept = self._exchange(moving, _POOL_ROWS)
                if failures and self.is_small:
                    exchange = self._shaken(exchange, aim, kept, clock)
                for sharp in (False, True)[failures % 2 :]:
                    exchange = self._climbed(exchange, aim, kept, sharp, clock)
                    found, before = np.append(kept, exchange.pool.members[exchange.selection]), self.value
                    if (len(found) == len(self.selection) or self._prices.any()) and self._allows(found):
                        self.offer(found)
                        failures = 0 if self.value < before * (1 - 1e-5) else failures

    def _exchange(self, moving: Ints, rows: int) -> tuple[Exchange, Aim, Ints]:
        """With the aim on its quantities, and the part of the selection that it takes as given."""
        estimation, nothing = self._estimation, np.empty(0, int)
        if self.is_small:
            if not self._whole:
                everything = np.arange(estimation.count), np.arange(estimation.watched.shape[0])
                self._whole.append(Pool(estimation, estimation.covariance(estimation.shares(nothing)), *everything))
            return Exchange(self._whole[0], self.selection), self._aim, nothing
        kept = np.setdiff1d(self.selection, moving)
        given = estimation.covariance(estimation.shares(kept)) if len(moving) else self._covariance
        # Some candidates help where the errors are now, and others could take a moving one's place.
        promising = self._promising(self._covariance, rows // (1 + (len(moving) > 0)))
        promising = np.append(promising, self._promising(given, rows // 2) if len(moving) else nothing)
        members = np.union1d(moving, promising)
        quantities, aim = self._aim.sampled(
            np.sqrt(given.variances * self._covariance.variances), _MOST_QUANTITIES, self._rng
        )
        return Exchange(Pool(estimation, given, members, quantities), members.searchsorted(moving)), aim, kept

    def _helps(self, covariance: Covariance) -> tuple[Floats, Floats]:
        """Roughly what each candidate brings for its price; and what its rows see of random mixes of the errors."""
        estimation, blocks = self._estimation, self._estimation.blocks
        slopes = self._aim.slopes(covariance.variances)
        mixes = estimation.watched.T @ (
            np.sqrt(slopes)[:, None] * self._rng.choice([-1.0, 1.0], (len(slopes), _PROBES))
        )
        seen = blocks.multiply(inverses(choleskys(covariance.of_readings())), estimation.rows @ covariance.times(mixes))
        seen = seen / np.sqrt(self._prices + self._prices.mean() + 1e-100)[estimation.owner, None]
        return blocks.sums(dense.squared_lengths(seen)), seen

    def _promising(self, covariance: Covariance, rows: int) -> Ints:
        """The most helpful in turn, for the errors that the earlier ones would leave."""
        blocks, seen, found, left = self._estimation.blocks, self._helps(covariance)[1], list[Ints](), rows
        for _ in range(_PROBES // 2):
            helps = blocks.sums(dense.squared_lengths(seen)) * (self._prices <= 1)
            helps[np.concatenate([self.selection, *found])] = -1
            ranked = np.argsort(-helps, kind="stable")[: np.count_nonzero(helps >= 0)]
            ranked = ranked[
                np.argsort(-np.log(helps[ranked[:200]] + 1e-300) - 0.3 * self._rng.gumbel(size=len(ranked[:200])))
            ]
            found.append(ranked[: 1 + blocks.sizes[ranked].cumsum().searchsorted(rows // (_PROBES // 2))])
            if not len(ranked) or (left := left - int(blocks.sizes[found[-1]].sum())) <= 0:
                break
            direction = np.linalg.svd(seen[blocks.rows(found[-1])], full_matrices=False)[2][0]
            seen = seen - np.outer(seen @ direction, direction)
        return np.concatenate(found)

    def _add(
        self,
        exchange: Exchange,
        aim: Aim,
        kept: Ints,
        count: int,
        clock: Clock,
        enough: float = 0.0,
        barred: Ints | None = None,
    ) -> None:
        members = exchange.pool.members
        is_open = ~np.isin(np.arange(len(members)), [*exchange.selection, *([] if barred is None else barred)])
        prices = self._prices[members] ** self._rng.choice([1.0, 0.5]) + 1e-9
        for _ in range(count):
            if not is_open.any() or clock.expired or aim.value(exchange.variances) <= enough:
                return
            falls = aim.scores(exchange.variances.copy(), False) - aim.scores(exchange.with_each(), False)
            for candidate in np.argsort(-falls / prices, kind="stable").tolist():
                was_open, is_open[candidate] = is_open[candidate], False
                if was_open and keeps_limits(
                    self._constraints, np.concatenate([kept, members[exchange.selection], members[[candidate]]])
                ):
                    exchange.add(candidate)
                    break

    def _climbed(self, exchange: Exchange, aim: Aim, kept: Ints, sharp: bool, clock: Clock) -> Exchange:
        members, waiting = exchange.pool.members, self._rng.permutation(exchange.selection).tolist()
        # The cap ends the cycles that rounding can cause.
        for _ in range(20 * len(waiting)):
            if not waiting or clock.expired:
                break
            leaving = waiting.pop()
            scores, rest = (
                aim.scores(exchange.with_each(leaving), sharp),
                exchange.selection[exchange.selection != leaving],
            )
            scores[exchange.selection] = np.inf
            better = np.flatnonzero(scores < aim.scores(exchange.variances.copy(), sharp) * (1 - _LEAST_FALL))
            for entering in better[np.argsort(scores[better], kind="stable")][:_MOST_REFUSALS]:
                if self._allows(np.append(kept, members[np.append(rest, entering)])):
                    exchange = Exchange(exchange.pool, np.append(rest, entering))
                    self._add(exchange, aim, kept, self._most - len(kept) - len(exchange.selection), clock)
                    waiting = [*(one for one in rest.tolist() if one not in waiting), *waiting]
                    break
        return exchange

    def _shaken(self, exchange: Exchange, aim: Aim, kept: Ints, clock: Clock) -> Exchange:
        """A few are replaced at once: at random, or those whose loss is felt in the same places."""
        selection, count = (
            exchange.selection,
            min(int(self._rng.integers(2, _MOST_SHAKEN + 1)), len(exchange.selection)),
        )
        felt: Floats = np.array([exchange.without(one) - exchange.variances for one in selection])
        felt /= np.linalg.norm(felt, axis=1, keepdims=True) + 1e-300
        closeness = felt @ felt[self._rng.integers(len(felt))] + self._rng.choice([0.1, 1.0]) * self._rng.gumbel(
            size=len(felt)
        )
        dropped = selection[np.argsort(-closeness)[:count]]
        shaken = Exchange(exchange.pool, np.setdiff1d(selection, dropped))
        self._add(shaken, aim, kept, self._most - len(shaken.selection), clock, barred=dropped)
        return shaken

    def _allows(self, selection: Ints) -> bool:
        return self._constraints.allows(selection)
