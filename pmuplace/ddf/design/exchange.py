"""Local search on counts: the best whole step along e_i - e_j, and along ±(2 e_i - e_j - e_k)."""

from itertools import cycle
from typing import Literal, NamedTuple, get_args

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.design.objective import Design
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.runtime.clock import Clock

# The first pair that improves; the best partner of the first row that can be improved on; the best pair.
Rule = Literal["first-plus", "best", "first"]

_LEAST_RATIO = 1 + 1e-7
_RIDGE = 1e-10  # lets the search climb out of a singular design
_LEAVING_AT_ONCE, _SHORTLIST, _MOST_SHAKEN = 64, 16, 6
_CHEAP_TO_REFACTOR = 2e6  # operations


class Move(NamedTuple):
    """The determinant grows by `ratio` if the counts of `rows` grow by `steps`."""

    ratio: float
    rows: Ints
    steps: Ints


def improved(design: Design, counts: Ints, restarts: int, rng: np.random.Generator, clock: Clock) -> Ints:
    """Restarts take the three rules in turn."""
    rules = cycle(get_args(Rule))
    if clock.expired or not clock.affords(1.5 * design.rows.size * design.width):
        return counts
    best, failures = Exchange(design, counts).climbed(next(rules), clock), 0
    while failures < restarts and not clock.expired:
        trial = Exchange(design, _shaken(design, best.counts, rng)).climbed(next(rules), clock)
        best, failures = (trial, 0) if trial.value > best.value + 1e-7 else (best, failures + 1)
    return best.counts


def _shaken(design: Design, counts: Ints, rng: np.random.Generator) -> Ints:
    inside = design.selection(counts)
    outside = np.delete(np.arange(design.blocks.count), inside)
    size = min(int(rng.integers(2, _MOST_SHAKEN + 1)), len(inside), len(outside))
    leaving, entering = (design.counts(rng.choice(side, size, replace=False)) for side in (inside, outside))
    return counts - leaving + entering


class Exchange:
    """Holds the rows whitened by the design's information, so that their products are the γ_ij."""

    def __init__(self, design: Design, counts: Ints) -> None:
        self._design, self.counts, self._resume_at = design, counts.copy(), 0
        self.value = -np.inf
        self._refactor()

    def climbed(self, rule: Rule, clock: Clock) -> "Exchange":
        # The cap ends the cycles that rounding can cause in a nearly singular design.
        for _ in range(20 + 10 * len(self.counts)):
            if clock.expired or not (move := self.pair_move(rule) or self.triple_move()):
                break
            self.make(move)
        return self

    def make(self, move: Move) -> None:
        self.counts[move.rows] += move.steps
        if move.ratio > 1e4 or self._rows.size * self._design.width < _CHEAP_TO_REFACTOR:
            self._refactor()
            return
        basis, triangle = np.linalg.qr(self._rows[move.rows].T)
        values, vectors = np.linalg.eigh(np.eye(len(triangle)) + (triangle * move.steps) @ triangle.T)
        directions = basis @ vectors
        self._rows += (self._rows @ directions * (values**-0.5 - 1)) @ directions.T
        self.value, self._own = self.value + float(np.log(values).sum()), dense.squared_lengths(self._rows)

    def pair_move(self, rule: Rule) -> Move | None:
        """k more of i and k fewer of j give the ratio 1 + k (γ_ii - γ_jj) - k² (γ_ii γ_jj - γ_ij²)."""
        room, used, best = self._design.copies - self.counts, np.flatnonzero(self.counts), None
        used = np.roll(used, -used.searchsorted(self._resume_at))
        for start in range(0, len(used), _LEAVING_AT_ONCE):
            leaving = used[start : start + _LEAVING_AT_ONCE]
            own = self._own[leaving, None]
            slope = self._own - own
            curve = np.maximum(self._own * own - (self._rows[leaving] @ self._rows.T) ** 2, 1e-30)
            steps = np.minimum(
                np.maximum(np.rint(slope / (2 * curve)), 1), np.minimum(room, self.counts[leaving, None])
            )
            ratios = 1 + steps * (slope - steps * curve)
            ratios[np.arange(len(leaving)), leaving] = 1
            if not (better := ratios > _LEAST_RATIO).any():
                continue
            out, into = divmod(int((ratios if rule == "best" else better).argmax()), len(room))
            into = int(ratios[out].argmax()) if rule == "first-plus" else into
            if not best or ratios[out, into] > best.ratio:
                best = Move(
                    ratios[out, into], np.array([into, leaving[out]]), int(steps[out, into]) * np.array([1, -1])
                )
            if rule != "best":
                self._resume_at = leaving[out] + 1
                break
        return best

    def triple_move(self) -> Move | None:
        """Among the rows of most variance, to gain, and of least, to lose."""
        room, found = self._design.copies - self.counts, []
        for sign, twice, once in ((1, room // 2, self.counts), (-1, self.counts // 2, room)):
            if twice.any() and np.count_nonzero(once) > 1:
                order = np.argsort(-sign * self._own, kind="stable")
                firsts, others = order[twice[order] > 0][:_SHORTLIST], order[once[order] > 0][-_SHORTLIST:]
                pairs = others[np.column_stack(np.triu_indices(len(others), 1))]
                triples = np.column_stack([np.repeat(firsts, len(pairs)), np.tile(pairs, (len(firsts), 1))])
                triples = triples[(triples[:, 1:] != triples[:, :1]).all(axis=1)]
                if len(triples):
                    most = np.minimum(twice[triples[:, 0]], once[triples[:, 1:]].min(axis=1))
                    found.append(self.best_step(triples, sign * np.array([2, -1, -1]), most))
        return max((move for move in found if move.ratio > _LEAST_RATIO), key=lambda move: move.ratio, default=None)

    def best_step(self, triples: Ints, direction: Ints, most: Ints) -> Move:
        """The ratio is a cubic in the step, and peaks beside a root of its derivative."""
        rows, places = np.unique(triples, return_inverse=True)
        places, gram = places.reshape(triples.shape), self._rows[rows] @ self._rows[rows].T
        scaled: Floats = gram[places[:, :, None], places[:, None, :]] * direction
        linear, cubic = np.trace(scaled, axis1=1, axis2=2), np.linalg.det(scaled)
        square = (linear**2 - np.einsum("kij,kji->k", scaled, scaled)) / 2
        peak = linear / np.maximum(np.sqrt(np.maximum(square**2 - 3 * linear * cubic, 0)) - square, 1e-30)
        steps = np.clip(np.stack([np.floor(peak), np.ceil(peak)]), 1, most)
        ratios = 1 + steps * (linear + steps * (square + steps * cubic))
        side, best = divmod(int(ratios.argmax()), len(triples))
        return Move(ratios[side, best], triples[best], int(steps[side, best]) * direction)

    def _refactor(self) -> None:
        information = self._design.information(self.counts)
        factor = dense.cholesky(information + _RIDGE * information.diagonal().max(initial=1) * np.eye(len(information)))
        self._rows = dense.triangular_solve(factor, self._design.rows.T).T
        self.value, self._own = dense.log_det(factor), dense.squared_lengths(self._rows)
