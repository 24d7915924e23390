"""Linear side constraints on a selection."""

import copy
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.constraints.knapsack import Knapsack
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.linalg.dense import EPSILON
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.errors import InputError

# Whole numbers up to this are safe in a row of an integer program: its tolerances cannot add up to a unit.
SAFE_WEIGHT = 10_000
# The slack of a row whose numbers come from arithmetic, not from a keyboard, as a share of their sum.
_COMPUTED_SLACK = 1e-12
_REMEMBERED_VERDICTS = 200


class NothingAllowedError(InputError):
    """The constraints are proven to exclude every selection."""


class NotFoundError(InputError):
    """The time ran out, or the search was stopped, before an allowed selection was found."""


class Requirement(Protocol):
    """A rule with too many rows to write down. They are found as selections break them."""

    def cuts(self, selection: Ints, clock: Clock | None) -> Rows | None:
        """None if the selection keeps the rule. Otherwise rows that every selection which keeps it satisfies.

        May raise TimeoutError once the clock has expired.
        """

    @property
    def known(self) -> Rows | None:
        """Cuts from earlier uses."""

    @property
    def signature(self) -> Floats:
        """What it asks for beyond what the objective and the rows imply."""


class SideConstraints:
    """Rows over the candidates and then their helpers, and requirements. No verdict rests on a tolerance.

    Args:
        complete: values of the helpers for a selection, with which it keeps the rows if any do.
        knapsacks: the exact form of some rows, of which `given` then holds a rounded copy.
        whole_helpers: the columns of helpers that are only ever 0 or 1.

    Attributes:
        matrix, limits: the rows for the relaxations: scaled, and looser than any verdict.
        plain: by row, whether it holds small whole numbers only.
        learned: the cuts that the requirements have given so far.
    """

    def __init__(
        self,
        given: Rows,
        complete: Callable[[Ints], Floats] | None = None,
        knapsacks: Mapping[int, Knapsack] | None = None,
        whole_helpers: Sequence[int] = (),
        requirements: Sequence[Requirement] = (),
    ) -> None:
        self.given, self._complete, self._knapsacks = given, complete, dict(knapsacks or {})
        self.whole_helpers, self._requirements = list(whole_helpers), requirements
        data, exact = given.matrix.data, np.isin(np.arange(given.count), list(self._knapsacks))
        odd = (np.abs(data) > SAFE_WEIGHT) | (data != np.rint(data))
        self.plain = (given.sums(odd) == 0) & (given.limits == np.rint(given.limits)) & ~exact
        self._scaled = scaled = given.scaled()
        # Near its limit, a row's terms add up to no more than this, however large the others are.
        sums = np.abs(scaled.limits) + scaled.sums(np.maximum(-scaled.matrix.data, 0))
        self._doubt = 4 * EPSILON * (np.diff(given.matrix.indptr) + 4) * sums + 1e-300
        self._margin = self._doubt + 2 * _COMPUTED_SLACK * sums * ~(self.plain | exact)
        self.matrix, self.limits = scaled.matrix, scaled.limits + self._margin
        self.learned = Rows.none(given.matrix.shape[1])
        for known in filter(None, (requirement.known for requirement in requirements)):
            self.learned = self.learned.joined(known)
        self._verdicts: dict[bytes, bool] = {}

    @property
    def width(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def relaxed(self) -> Rows:
        """All that is known of the allowed selections."""
        rows = Rows(self.matrix, self.limits)
        return rows.joined(self.learned) if self.learned.count else rows

    def requiring(self, requirement: Requirement, known: Rows) -> "SideConstraints":
        """A copy with one more requirement, and cuts that it is known to give."""
        stricter = copy.copy(self)
        stricter._requirements, stricter._verdicts = [*self._requirements, requirement], {}
        stricter.learned = self.learned.joined(known)
        return stricter

    def with_at_most(self, candidate_count: int, most: int) -> "SideConstraints":
        """A copy that also limits the size."""
        counting = Rows(sp.csr_array(np.ones((1, candidate_count))), np.array([float(most)]))
        given = self.given.joined(counting)
        return SideConstraints(given, self._complete, self._knapsacks, self.whole_helpers, self._requirements)

    def check_fit(self, candidate_count: int) -> None:
        if self.width < candidate_count or (self.width > candidate_count and self._complete is None):
            raise InputError(f"The constraints have {self.width} columns for {candidate_count} candidates.")

    def allows(self, selection: Ints) -> bool:
        return not len(self.broken_rows(self.point(selection))) and self.meets_requirements(selection)

    def point(self, selection: Ints) -> Floats:
        """With the helpers."""
        point = np.zeros(self.width)
        point[selection] = 1
        if self._complete and len(helpers := self._complete(selection)):
            point[-len(helpers) :] = helpers
        return point

    def broken_rows(self, point: Floats) -> Ints:
        """Floats decide where they can, and whole numbers the rest."""
        excess = self.matrix @ point - self._scaled.limits
        if (point != np.rint(point)).any():  # a helper with a computed value
            return np.flatnonzero(excess > self._margin + _COMPUTED_SLACK * (1 + np.abs(self.limits)))
        broken = excess > self._margin
        for row in np.flatnonzero(~broken & ~self.plain & (excess > -self._doubt)).tolist():
            broken[row] = self.knapsack(row).total(point) > self.knapsack(row).limit
        return np.flatnonzero(broken)

    def knapsack(self, row: int) -> Knapsack:
        if row not in self._knapsacks:
            entries = self.given.matrix[[row]]
            numbers = [*entries.data.tolist(), float(self.given.limits[row])]
            *weights, limit = (Fraction(repr(number)) for number in numbers)
            if any(float(f"{number:.15g}") != number for number in numbers):
                limit += Fraction(_COMPUTED_SLACK) * (abs(limit) - sum(weight for weight in weights if weight < 0))
            self._knapsacks[row] = Knapsack.of(entries.indices, weights, limit)
        return self._knapsacks[row]

    def meets_requirements(self, selection: Ints, clock: Clock | None = None) -> bool:
        """Learns why not. With a clock, it may raise TimeoutError."""
        if not self._requirements:
            return True
        point = np.zeros(self.width)
        point[selection] = 1
        if (self.learned.matrix @ point > self.learned.limits + 1e-9).any():
            return False
        if (key := np.packbits(point > 0).tobytes()) not in self._verdicts:
            cuts = next(filter(None, (rule.cuts(selection, clock) for rule in self._requirements)), None)
            if cuts:
                self.learned = self.learned.joined(cuts)
            if len(self._verdicts) > _REMEMBERED_VERDICTS:
                self._verdicts.clear()
            self._verdicts[key] = cuts is None
        return self._verdicts[key]

    def signature(self) -> dict[str, Floats]:
        """The first part's form is that of stored checkpoints. It misses a cent beside a prohibitive price."""
        limits, odd = self._scaled.limits, self.given.subset(np.flatnonzero(~self.plain))
        probe = self.matrix @ np.sin(np.arange(1.0, self.width + 1) ** 2)
        return {
            "constraints": np.concatenate([limits + 1e-11 * (1 + np.abs(limits)), probe]),
            "prices": np.concatenate([odd.limits, odd.matrix.data]),
            "targets": np.concatenate([np.empty(0), *(requirement.signature for requirement in self._requirements)]),
        }


class Constraints(SideConstraints):
    """matrix @ x <= limits, where x has a 1 for each selected candidate.

    Further columns after the candidates' belong to helper variables between 0 and 1, such as "this
    substation is opened". A selection is allowed if some values of the helpers satisfy every row, and
    `complete` must then return such values for it.

    A row of decimals with up to 15 digits holds exactly: 0.1 + 0.2 fits within 0.3, and a cent more never does.
    Of the methods, only `allows` is public.
    """

    def __init__(self, matrix: Any, limits: ArrayLike, complete: Callable[[Ints], Floats] | None = None) -> None:
        matrix, limits = sp.csr_array(matrix, dtype=float, copy=True), np.array(limits, dtype=float).ravel()
        if matrix.ndim != 2 or len(limits) != matrix.shape[0]:
            raise InputError("The constraints need a matrix with one row for each limit.")
        if not (np.isfinite(matrix.data).all() and np.isfinite(limits).all()):
            raise InputError("The constraints must hold finite numbers only.")
        matrix.sum_duplicates()
        super().__init__(Rows(matrix, limits), complete)
