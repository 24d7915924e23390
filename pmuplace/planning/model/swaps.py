"""What a plan loses with one of its sites, and what each other site would bring in its place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg import Blocks, LocalRows, whiteners
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.study import Study

_SAFELY_LEFT = 1e-4  # of the information in any direction; with less, I − A Σ Aᵀ has lost too many digits
_FIRST_VALUED = 64
_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Loss:
    """Without the candidate `place`, the covariance of the states is Σ + U Uᵀ, and `directions` are U."""

    place: int
    directions: Floats
    gain_lost: float


class Swaps:
    """The candidates are the plan's own sites as they are wired, and all others with the fixed wiring.

    The methods may raise LinAlgError.

    Attributes:
        selection: the plan's sites among the candidates.
        variances: by watched entry, with the plan.
    """

    def __init__(self, study: Study, plan: Ints, deviations: Floats) -> None:
        siting = study.siting
        wiring = study.wiring
        is_free = siting.eligible & ~np.isin(siting.group, siting.group[wiring.home[plan]])
        others = np.flatnonzero(wiring.usual & is_free[wiring.home])
        nothing = np.zeros(wiring.count, bool)
        self.study = study
        self.candidates = Candidates(nothing, study.by_group(np.union1d(plan, others)), nothing)
        self.selection: Ints = np.flatnonzero(np.isin(self.candidates.lead, plan))
        self.variances = deviations**2
        self._factor = study.factor(plan)
        self._rows, sizes = study.case.blocks(self.candidates.members)
        self._blocks = Blocks(sizes)
        self._responses: dict[int, Floats] = {}

    @property
    def row_count(self) -> int:
        return self._blocks.row_count

    def batches(self, places: Sequence[int]) -> Iterator[Sequence[int]]:
        """In this order, each as many as are worth solving for together."""
        size = max(_CELLS_AT_ONCE // (self._rows.shape[1] * int(self._blocks.sizes.max())), 1)
        return (places[start : start + size] for start in range(0, len(places), size))

    def solve_for(self, places: Sequence[int]) -> None:
        """Keeps Σ Aᵀ of just these candidates at hand. One solve for all is far quicker than one for each."""
        solved = self._factor.solve(self._rows[self._blocks.rows(np.array(places, int))].T.tocsr())
        parts = np.split(solved, self._blocks.sizes[list(places)].cumsum()[:-1], axis=1)
        self._responses = dict(zip(places, parts, strict=True))

    def without(self, place: int) -> Loss:
        rows = self._rows[self._blocks.span(place)]
        responses = self._responses_of([place])
        left = np.eye(rows.shape[0]) - rows @ responses
        if np.linalg.eigvalsh(left)[0] < _SAFELY_LEFT:
            # The block of a projection is the Gram matrix of its columns, which does not cancel.
            others = self._rows[self._blocks.rows(self.selection[self.selection != place])]
            left = sum(part.T @ part for part in (left, others @ responses, self._known @ responses))
        root = np.linalg.cholesky(left)
        directions = solve_triangular(root, responses.T, lower=True).T
        return Loss(place, np.ascontiguousarray(directions), -2 * float(np.log(root.diagonal()).sum()))

    def growth(self, loss: Loss, rows: Sparse) -> Floats:
        """Of these rows' variances."""
        moved = rows @ loss.directions
        return np.einsum("ij,ij->i", moved, moved)

    def gains(self, loss: Loss, places: Ints) -> Floats:
        """What each of these candidates, ascending, adds to the rest of the plan."""
        blocks = self._blocks.subset(places)
        seen = self._rows[self._blocks.rows(places)] @ loss.directions
        return blocks.log_dets_of(self._readings(places, blocks, seen))

    def most_gaining(self, loss: Loss, places: Ints, count: int) -> Ints:
        """Some of these candidates, ascending, among which are the `count` that add most."""
        if len(places) <= _FIRST_VALUED:
            return places
        sizes = self._blocks.sizes[places]
        noticed = self._blocks.sums(self.growth(loss, self._rows))[places]
        # ldet(M + W Wᵀ) is at most ldet M + ldet(I + W Wᵀ), and the latter is largest with equal eigenvalues.
        ceilings = self._further_gains[places] + sizes * np.log1p(noticed / sizes)
        first = np.sort(places[np.argpartition(-ceilings, _FIRST_VALUED)[:_FIRST_VALUED]])
        return places[ceilings >= np.sort(self.gains(loss, first))[-count] - 1e-6]

    def variances_with(self, loss: Loss, places: Ints, entries: Ints) -> Floats:
        """(candidates, entries): with each of these candidates, ascending, in place of the lost one."""
        blocks = self._blocks.subset(places)
        rows = self._rows[self._blocks.rows(places)]
        watched = self.study.watched.rows[entries]
        if len(entries) < blocks.row_count:
            cross = rows @ self._factor.solve(watched.T.tocsr())
        else:
            cross = (watched @ self._responses_of(places.tolist())).T
        seen = rows @ loss.directions
        moved = watched @ loss.directions
        explained = blocks.multiply(whiteners(self._readings(places, blocks, seen)), cross + seen @ moved.T)
        return np.maximum(self.variances[entries] + (moved**2).sum(axis=1) - blocks.sums(explained**2), 0)

    def _responses_of(self, places: Sequence[int]) -> Floats:
        if not self._responses.keys() >= set(places):
            self.solve_for(places)
        return np.hstack([self._responses[place] for place in places])

    def _readings(self, places: Ints, blocks: Blocks, seen: Floats) -> list[Floats]:
        """The covariances of these candidates' readings after the loss."""
        both = zip(self._blocks.substacks(self._covariances, places), blocks.grams(seen), strict=True)
        return [own + more for own, more in both]

    @cached_property
    def _covariances(self) -> list[Floats]:
        """By candidate, I + A Σ Aᵀ."""
        stacks = LocalRows(self._rows, self._blocks).covariances(self._factor.selected_inverse)
        return [stack + np.eye(stack.shape[1]) for stack in stacks]

    @cached_property
    def _further_gains(self) -> Floats:
        return self._blocks.log_dets_of(self._covariances)

    @cached_property
    def _known(self) -> Sparse:
        return self.study.case.known(np.flatnonzero(self.study.existing))
