"""A linear estimate, the candidates that could improve it, and the quantities whose errors count."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import Blocks, Stacks
from pmuplace.ddf.linalg.local_rows import LocalRows, RowVariances
from pmuplace.ddf.linalg.root_factor import HARMLESS_ERROR, RootFactor, factor_of
from pmuplace.ddf.linalg.sparse_factor import SparseFactor, couplings_of, squaring_error
from pmuplace.ddf.linalg.undetermined import undetermined_rows

DENSE_STATES = 400  # up to here, the whole inverse is quicker than a sparse factor
_ROUNDING = 64 * dense.EPSILON  # of a row's product with a vector, as a share of its terms
_LEAST_LEFT = 1e-7  # of the information in any direction; with less, an update is mostly rounding
_SURELY_DETERMINED = 30.0  # what is undetermined has a hundred times the prior's variance


@dataclass(frozen=True, eq=False)
class Outage:
    """Rows of the meters and of the candidates that are lost, and the rows that take their place.

    The `changed` quantities, such as the flow on a lost line, have the rows `watched` then.
    """

    dead_meters: Ints
    dead_rows: Ints
    added: Sparse
    changed: Ints = field(default_factory=lambda: np.empty(0, int))
    watched: Sparse | None = None


class Estimation:
    """The information with a selection S is HᵀH + Σ_{j in S} A_jᵀ A_j. Every row is divided by its sigma.

    Attributes:
        meters: H, with the PMUs that are there whatever is chosen.
        rows, blocks: the candidates' A_j.
        watched: a row q for each quantity qᵀ·state.

    Of the rows of `prior`, an outage adds those that the meters then leave undetermined. A `factor` of HᵀH saves
    making one; its selected inverse must hold the couplings of each candidate and each quantity.
    """

    def __init__(
        self,
        meters: Sparse,
        rows: Sparse,
        blocks: Blocks,
        watched: Sparse,
        prior: Sparse | None = None,
        factor: SparseFactor | None = None,
    ) -> None:
        self.prior, self._blind = prior, dict[Outage, Ints]()
        self._changes: dict[Outage, tuple[Ints, Floats, Floats]] = {}
        self._is_determined: dict[Outage, bool] = {}
        self.meters, self.rows, self.watched = (sp.csr_array(part) for part in (meters, rows, watched))
        self.blocks, self.count, self.states = blocks, blocks.count, meters.shape[1]
        self.owner = np.repeat(np.arange(blocks.count), blocks.sizes)
        self._factor = factor
        self._latest: tuple[bytes, Covariance] | None = None
        self._keeps_latest = True

    def among(self, candidates: Ints) -> "Estimation":
        rows = self.rows[self.blocks.rows(candidates)]
        return Estimation(self.meters, rows, self.blocks.subset(candidates), self.watched, factor=self._factor)

    def after(self, outage: Outage, with_whole_prior: bool = False) -> "Estimation":
        """With the whole prior it knows too much, which costs no factorisation, and keeps its cuts valid."""
        alive = np.ones(len(self.owner))
        alive[outage.dead_rows] = 0
        meters = sp.vstack([self.meters[np.delete(np.arange(self.meters.shape[0]), outage.dead_meters)], outage.added])
        if self.prior is not None and with_whole_prior:
            meters = sp.vstack([meters, self.prior])
        elif self.prior is not None and not self.is_determined_after(outage):
            if outage not in self._blind:
                self._blind[outage] = np.flatnonzero(undetermined_rows(meters, self.prior))
            meters = sp.vstack([meters, self.prior[self._blind[outage]]])
        lessened = Estimation(meters, sp.diags_array(alive) @ self.rows, self.blocks, self._watched_after(outage))
        # A kept covariance points back here, so thousands of these would wait for the garbage collector.
        lessened._keeps_latest = False
        return lessened

    def _watched_after(self, outage: Outage) -> Sparse:
        if outage.watched is None:
            return self.watched
        order = np.arange(self.watched.shape[0])
        order[outage.changed] = len(order) + np.arange(len(outage.changed))
        return sp.vstack([self.watched, outage.watched], format="csr")[order]

    def is_determined_after(self, outage: Outage) -> bool:
        """True where the meters alone surely need no prior."""
        if self.prior is None or not len(outage.dead_meters):
            return True
        if outage not in self._is_determined:
            after = self._of_meters.after(outage, np.zeros(self.count, bool))
            self._is_determined[outage] = after is not None and after.needs_none_of(self.prior)
        return self._is_determined[outage]

    def change_by(self, outage: Outage) -> tuple[Ints, Floats, Floats]:
        """The states, the change in the meters' information on them, and the candidates' rows that are lost."""
        if outage not in self._changes:
            parts: list[Sparse] = [outage.added, self.meters[outage.dead_meters], self.rows[outage.dead_rows]]
            states = np.unique(np.concatenate([part.indices for part in parts]))
            added, removed, dead = (_on_states(part, states) for part in parts)
            self._changes[outage] = states, added.T @ added - removed.T @ removed, dead
        return self._changes[outage]

    @cached_property
    def _of_meters(self) -> "Covariance":
        return Covariance(self, self.rows[:0])

    @cached_property
    def information(self) -> Sparse:
        return (self.meters.T @ self.meters).tocsc()

    @cached_property
    def by_state(self) -> Sparse:
        return self.rows.tocsc()

    @cached_property
    def _meter_magnitudes(self) -> Sparse:
        return abs(self.meters)

    @cached_property
    def row_magnitudes(self) -> Sparse:
        return abs(self.rows)

    @cached_property
    def footprints(self) -> Sparse:
        return self.blocks.footprints(self.rows) if self.count else self.rows

    @cached_property
    def _couplings(self) -> Sparse:
        return couplings_of(sp.vstack([self.watched, self.footprints]))

    @cached_property
    def _local_rows(self) -> LocalRows:
        return LocalRows(self.rows, self.blocks)

    @cached_property
    def _watched_variances(self) -> RowVariances:
        return RowVariances(self.watched)

    def shares(self, selection: Ints) -> Floats:
        shares = np.zeros(self.count)
        shares[selection] = 1
        return shares

    def covariance(self, shares: Floats) -> "Covariance":
        """With each candidate's information times its share. May raise LinAlgError."""
        # Who has just built a selection and who checks it ask for the same.
        if self._latest is not None and self._latest[0] == shares.tobytes():
            return self._latest[1]
        self._latest = None
        used = np.flatnonzero(shares[self.owner] > 0)
        covariance = Covariance(self, sp.diags_array(np.sqrt(shares[self.owner[used]])) @ self.rows[used])
        if self._keeps_latest:
            self._latest = shares.tobytes(), covariance
        return covariance

    def factor_with(self, added: Sparse) -> SparseFactor:
        """With these rows of the candidates. The meters' own factor is kept once it is asked for, and then updated."""
        if self._factor is None:
            factor = factor_of(sp.vstack([self.meters, added], format="csr"), self._couplings)
            self._factor = None if added.shape[0] else factor
            return factor
        if not added.shape[0]:
            return self._factor
        with suppress(LinAlgError):
            if (factor := self._factor.plus(added)).log_det_error <= max(HARMLESS_ERROR, self._factor.log_det_error):
                return factor
        return RootFactor(sp.vstack([self.meters, added], format="csr"), self._couplings)

    def variances(self, selection: Ints) -> Floats:
        return self.covariance(self.shares(selection)).variances

    @cached_property
    def least_variances(self) -> Floats:
        """No selection's are lower."""
        covariance = self.covariance(np.ones(self.count))
        return covariance.variances * max(1 - covariance.rounding, 0)

    def notice(self, quantity: int | Ints, disturbances: Floats) -> tuple[Floats, Floats]:
        """For each column u, scaled to qᵀu = 1: ‖Hu‖², and by candidate ‖A_j u‖². None is too small by rounding.

        The precision of the quantity is at most the first plus the second's sum over the selection, whatever u is.
        """
        if isinstance(quantity, int):
            own = slice(*self.watched.indptr[quantity : quantity + 2])
            terms = self.watched.data[own, None] * disturbances[self.watched.indices[own]]
        else:  # one for each column
            terms = self.watched[quantity].T.multiply(disturbances).toarray()
        moved = np.abs(terms.sum(axis=0)) - _ROUNDING * np.abs(terms).sum(axis=0)
        sizes, scale = np.abs(disturbances), (1 + 1e-12) / np.maximum(moved, 1e-100) ** 2
        by_meter, by_row = (
            (np.abs(matrix @ disturbances) + _ROUNDING * (magnitudes @ sizes)) ** 2
            for matrix, magnitudes in ((self.meters, self._meter_magnitudes), (self.rows, self.row_magnitudes))
        )
        # Where u is no number or does not move the quantity, it proves nothing.
        by_meters = np.where(moved > 1e-100, by_meter.sum(axis=0) * scale, np.inf)
        return np.nan_to_num(by_meters, nan=np.inf, posinf=np.inf), self.blocks.sums(by_row) * scale


class Covariance:
    """Of the state, given the meters and the `added` rows."""

    def __init__(self, estimation: Estimation, added: Sparse) -> None:
        self._estimation = estimation
        self._inverse: Floats | None = None
        if estimation.states <= DENSE_STATES:
            information = (estimation.information + added.T @ added).toarray()
            with suppress(LinAlgError):
                inverse = dense.inverse_and_log_det(information)[0]
                self._error = squaring_error(information.diagonal(), inverse.diagonal())
                self._inverse = inverse if self._error <= HARMLESS_ERROR else None
        if self._inverse is None:
            self._factor = estimation.factor_with(added)

    @cached_property
    def variances(self) -> Floats:
        """Of the watched quantities."""
        watched = self._estimation.watched
        if self._inverse is None:
            return np.maximum(self._estimation._watched_variances.under(self._factor.selected_inverse), 0)
        return np.maximum(watched.multiply(watched @ self._inverse).sum(axis=1), 0)

    @property
    def rounding(self) -> float:
        """An estimate of the share by which a variance may be off."""
        return 2 * (self._factor.log_det_error if self._inverse is None else self._error)

    def times(self, columns: Floats | Sparse) -> Floats:
        return self._factor.solve(columns) if self._inverse is None else (columns.T @ self._inverse).T

    def columns(self, states: Ints) -> Floats:
        return self.times(sp.eye_array(self._estimation.states, format="csr")[:, states])

    @property
    def locality(self) -> Ints:
        """By state, its place in an order in which neighbours are mostly near each other."""
        return self._factor.panels.rank if self._inverse is None else np.arange(len(self._inverse))

    def after(self, outage: Outage, taken: Flags, columns: Floats | None = None) -> "Lessened | None":
        """By the Woodbury identity; None where too little is left for that. `columns` are those of its states."""
        states, change = self._change_by(outage, taken)
        columns = self.columns(states) if columns is None else columns
        update = change @ columns[states] + np.eye(len(states))
        left = float(np.linalg.eigvals(update).real.min()) if len(states) else 1.0
        if not left > _LEAST_LEFT:
            return None
        return Lessened(self, outage, columns, np.linalg.solve(update, change), left)

    def weakest_after(self, outage: Outage, taken: Flags) -> Floats:
        """The disturbance of which it leaves the least share of the information."""
        states, change = self._change_by(outage, taken)
        columns = self.columns(states)
        shares, directions = np.linalg.eig(change @ columns[states])
        return np.asarray(columns @ directions[:, shares.real.argmin()].real)

    def _change_by(self, outage: Outage, taken: Flags) -> tuple[Ints, Floats]:
        states, change, dead = self._estimation.change_by(outage)
        dead = dead[taken[self._estimation.owner[outage.dead_rows]]]
        return states, change - dead.T @ dead

    def variances_of(self, outage: Outage) -> Floats:
        """Of the quantities as the outage leaves them, but with all the information."""
        if (rows := outage.watched) is None:
            return self.variances
        variances = self.variances.copy()
        variances[outage.changed] = (rows @ self.times(rows.T.tocsr())).diagonal() if rows.nnz else 0
        return variances

    def crossed(self, outage: Outage, columns: Floats) -> Floats:
        """Those quantities times these columns."""
        cross = self._estimation.watched @ columns
        if outage.watched is not None:
            cross[outage.changed] = outage.watched @ columns
        return np.asarray(cross)

    @property
    def of_states(self) -> Floats:
        """Their variances."""
        return np.abs((self._factor.selected_inverse if self._inverse is None else self._inverse).diagonal())

    def between(self, rows: Sparse, watched: Sparse) -> tuple[Floats, Floats]:
        """Of some of the candidates' rows: among themselves, and with some of the quantities."""
        both = sp.vstack([rows, watched], format="csr")
        if self._inverse is None:
            joint = self._factor.whitened(both).gram()[: rows.shape[0]]
        else:
            joint = (both @ (rows @ self._inverse).T).T
        return joint[:, : rows.shape[0]].copy(), joint[:, rows.shape[0] :].copy()

    def of_readings(self) -> Stacks:
        """By candidate, I + A_j Σ A_jᵀ."""
        estimation = self._estimation
        if self._inverse is None:
            stacks = estimation._local_rows.covariances(self._factor.selected_inverse)
        else:
            stacks = estimation.blocks.grams(estimation.rows @ dense.cholesky(self._inverse))
        return [
            stack + (1 + 1e-9 * np.abs(stack).max(axis=(1, 2), keepdims=True)) * np.eye(stack.shape[1])
            for stack in stacks
        ]


@dataclass(frozen=True, eq=False)
class Lessened:
    """The covariance Σ − X K Xᵀ after an outage. `left` is the least share of the information that it leaves."""

    before: Covariance
    outage: Outage
    columns: Floats
    kernel: Floats
    left: float

    @cached_property
    def variances(self) -> Floats:
        """Of the watched quantities."""
        cross = self.before.crossed(self.outage, self.columns)
        return self.before.variances_of(self.outage) - (cross @ self.kernel * cross).sum(axis=1)

    def needs_none_of(self, prior: Sparse | None) -> bool:
        """True where the variances of the prior's rows grow too little for anything to become undetermined."""
        if prior is None:
            return True
        cross = prior @ self.columns
        return bool(-(cross @ self.kernel * cross).sum() < _SURELY_DETERMINED)

    def times(self, columns: Floats) -> Floats:
        return self.before.times(columns) - self.columns @ (self.kernel @ (self.columns.T @ columns))


def _on_states(rows: Sparse, states: Ints) -> Floats:
    """Slicing a sparse matrix by columns would cost as much as it is wide."""
    own = np.zeros((rows.shape[0], len(states)))
    cells = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr)), states.searchsorted(rows.indices)
    np.add.at(own, cells, rows.data)
    return own
