"""The requirement that every watched variance stays within its limit, also after any one loss."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.accuracy.contingencies import loss_of, suspects
from pmuplace.ddf.accuracy.estimation import Covariance, Estimation, Lessened, Outage
from pmuplace.ddf.accuracy.probes import Probe, probe_of, strongest_miss
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.runtime.clock import Clock

ROUNDING = 1e-9  # a variance may exceed its limit by this share
_MOST_CUTS, _MOST_AFTER_LOSS, _MOST_LOSSES = 40, 3, 40
_ALIKE = 0.9  # the correlation from which one cut serves two quantities
_GUARDING_ROUNDS = 4
_OUTAGES_PER_CUT = 10  # among many, a round may make more cuts, as each screening costs more
_SURELY, _SURELY_LEFT = 1.01, 1e-5  # of a limit, and of the information in any direction
_LONG_CUT, _MOST_LONG_CUTS = 300, 3


class Targets:
    """A `Requirement`.

    Args:
        limits: on the variances, by watched quantity.
        outages: each of which it must outlast.
        losing_one: it must also outlast the loss of any one selected candidate.

    Attributes:
        probes: those behind the cuts for the intact grid. They give cuts for other limits too.
    """

    def __init__(
        self, estimation: Estimation, limits: Floats, outages: Sequence[Outage] = (), *, losing_one: bool = False
    ) -> None:
        self.estimation, self.limits, self._outages = estimation, limits, list(outages)
        self._limits = limits * (1 + ROUNDING)
        self.losing_one = losing_one
        self._binding: dict[Outage, None] = {}
        self._losses: dict[int, Outage] = {}
        self.probes: list[Probe] = []
        self.known = Rows.none(estimation.count)

    def cuts(self, selection: Ints, clock: Clock | None) -> Rows | None:
        taken, found = self.estimation.shares(selection) > 0, _Cuts(self.estimation.count)
        covariance = self.estimation.covariance(1.0 * taken)
        self._separate(self.estimation, taken, covariance, 1 + self.losing_one, _MOST_CUTS, found, clock)
        # Most losses never matter, so all are screened only once those that have are outlasted.
        for outages in (list(self._binding), self._outages) if self._binding else (self._outages,):
            if not found.needs:
                self._separate_losses(outages, taken, covariance, found, clock)
        if not found.needs:
            return None
        self.known = self.known.joined(rows := found.rows())
        return rows

    @property
    def outage_count(self) -> int:
        return len(self._outages)

    @property
    def has_losses(self) -> bool:
        return self.losing_one or bool(self._outages)

    @property
    def signature(self) -> Floats:
        watched = self.estimation.watched
        rows = abs(watched) @ np.sqrt(np.arange(2.0, watched.shape[1] + 2))
        losses = [np.sqrt(np.append(one.dead_meters, one.dead_rows) + 2.0).sum() for one in self._outages]
        return np.concatenate([self.limits, rows, losses, [1.0] * self.losing_one])

    def missed(self, variances: Floats) -> Ints:
        """The quantities over their limits, the furthest first."""
        order = np.argsort(-variances / self._limits, kind="stable")
        return order[(variances > self._limits)[order]]

    def known_cuts(self, probes: Sequence[Probe]) -> Rows:
        found = _Cuts(self.estimation.count)
        for probe in probes:
            if (cover := probe.cover(1 / self._limits[probe.quantity])) is not None:
                found.add(cover, 1)
        return found.rows()

    def harmful_losses(self, selection: Ints, clock: Clock | None = None) -> Iterator[tuple[int, Floats]]:
        """Those after which a limit is missed, each with the variances then.

        A loss is a place among the outages; places beyond them stand for the candidates, in their order.
        """
        taken = self.estimation.shares(selection) > 0
        places = {outage: place for place, outage in enumerate(self._outages)}
        for outage, lost in self._suspects(self._outages, taken, self.estimation.covariance(1.0 * taken), clock):
            _check(clock)
            if len(self.missed(variances := self.estimation.after(outage).variances(selection))):
                yield places[outage] if lost is None else len(places) + lost, variances

    def guarded(self, selection: Ints, clock: Clock) -> Ints:
        """With a candidate beside each outage that may do harm: wasteful, but it needs no factorisation for each."""
        estimation, taken = self.estimation, self.estimation.shares(selection) > 0
        with suppress(TimeoutError):
            for _ in range(_GUARDING_ROUNDS):
                before = taken.copy()
                for outage, _lost in self._suspects(self._outages, before, estimation.covariance(1.0 * before), clock):
                    rows = outage.dead_rows
                    if not len(rows):
                        rows = estimation.by_state[:, np.unique(estimation.meters[outage.dead_meters].indices)].indices
                    beside = np.setdiff1d(estimation.owner[rows], np.flatnonzero(before))
                    # The end with fewer branches is more often the one that is cut off.
                    taken[beside[np.argsort(estimation.blocks.sizes[beside], kind="stable")[:1]]] = True
                if (taken == before).all():
                    break
        return np.flatnonzero(taken)

    def _separate_losses(
        self, outages: list[Outage], taken: Flags, covariance: Covariance, found: "_Cuts", clock: Clock | None
    ) -> None:
        most = max(_MOST_LOSSES, len(self._outages) // _OUTAGES_PER_CUT)
        for outage, lost in self._suspects(outages, taken, covariance, clock):
            if len(found.needs) >= most or (found.needs and clock and clock.expired):
                break
            _check(clock)
            if (cover := self._cover_of_blind_spot(outage, taken, covariance)) is not None:
                found.add(cover, 1)
                most += 1  # it has cost next to nothing
                continue
            estimation = self.estimation.after(outage) if lost is None else self.estimation
            left, need = taken & (np.arange(len(taken)) != lost), 1 + (lost is not None)
            try:
                after = self._surely_missing(outage, taken, covariance) or estimation.covariance(1.0 * left)
                self._separate(estimation, left, after, need, _MOST_AFTER_LOSS, found, clock)
                is_binding = bool(len(self.missed(after.variances)))
            except LinAlgError:  # nothing determines the state
                found.add(np.flatnonzero(~left), need)
                is_binding = True
            if is_binding and lost is None:
                self._binding[outage] = None

    def _cover_of_blind_spot(self, outage: Outage, taken: Flags, covariance: Covariance) -> Ints | None:
        """Where an outage leaves a part undetermined, moving that part proves a cut without any factorisation."""
        if self.estimation.is_determined_after(outage):
            return None
        disturbance = covariance.weakest_after(outage, taken)
        estimation = self.estimation.after(outage, with_whole_prior=True)
        quantity = int(((estimation.watched @ disturbance) ** 2 / self._limits).argmax())
        cover = probe_of(estimation, quantity, disturbance, taken).cover(1 / self._limits[quantity])
        return None if cover is None or taken[cover].any() else cover

    def _surely_missing(self, outage: Outage, taken: Flags, covariance: Covariance) -> Lessened | None:
        """The covariance after it without a factorisation, where that leaves no doubt that a limit is missed."""
        if not self.estimation.is_determined_after(outage) or (after := covariance.after(outage, taken)) is None:
            return None
        return after if after.left > _SURELY_LEFT and (after.variances > _SURELY * self._limits).any() else None

    def _suspects(
        self, listed: list[Outage], taken: Flags, covariance: Covariance, clock: Clock | None
    ) -> Iterator[tuple[Outage, int | None]]:
        """The most harmful first, each with the candidate whose loss it is."""
        losers = np.flatnonzero(taken & self.losing_one).tolist()
        self._losses |= {one: loss_of(self.estimation, one) for one in losers if one not in self._losses}
        outages, ratios = [*(self._losses[one] for one in losers), *listed], {}
        for place, ratio in suspects(self.estimation, outages, taken, covariance, self._limits):
            _check(clock)
            if ratio:
                ratios[place] = ratio
        # Where the screen is unsure, the outage is often harmless.
        for place in sorted(ratios, key=lambda place: -ratios[place] if ratios[place] < np.inf else 0):
            yield outages[place], losers[place] if place < len(losers) else None

    def _separate(
        self,
        estimation: Estimation,
        taken: Flags,
        covariance: Covariance | Lessened,
        need: int,
        most: int,
        found: "_Cuts",
        clock: Clock | None,
    ) -> None:
        """Cuts for missed quantities whose errors are little alike."""
        variances, limits, made, long = covariance.variances, self._limits, 0, 0
        ratios = variances / limits
        while (
            ratios.max(initial=0) > 1
            and made < most
            and long < _MOST_LONG_CUTS
            and not (made and (clock or Clock()).expired)
        ):
            quantity, made = int(ratios.argmax()), made + 1
            limit, response = limits[quantity], covariance.times(estimation.watched[[quantity]].T.toarray())[:, 0]
            disturbance, written_off = strongest_miss(
                estimation, quantity, taken, limit * (1 + 1e-7), response, clock or Clock()
            )
            probe = probe_of(estimation, quantity, disturbance, written_off)
            if (cover := probe.cover(1 / limit)) is None or taken[cover].any():
                # Too near the limit for a disturbance to show. No subset of a plan that misses does better.
                cover = np.flatnonzero(~taken)
            found.add(cover, need)
            long += len(cover) > _LONG_CUT
            if estimation is self.estimation:
                self.probes.append(probe)
            if (
                (shares := probe.weighted(1 / limit))
                and (shares[1] < 0.5).sum() > 1
                and shares[1][~np.isin(shares[0], cover)].sum() > 0.4
            ):
                found.add(shares[0], need, shares[1])
            moved = (estimation.watched @ disturbance) ** 2
            served = moved > limits * np.sqrt(moved[quantity])
            served |= (estimation.watched @ response) ** 2 > _ALIKE**2 * variances * variances[quantity]
            ratios[served], ratios[quantity] = 0, 0


class _Cuts:
    """With shares of at most 1, a sum of 1 that outlasts the loss of any one term needs a sum of 1 plus the least."""

    def __init__(self, count: int) -> None:
        self._count, self._seen = count, set[tuple[bytes, int]]()
        self._candidates: list[Ints] = []
        self._shares: list[Floats] = []
        self.needs: list[float] = []

    def add(self, candidates: Ints, need: int, shares: Floats | None = None) -> None:
        if shares is None:
            if (key := (candidates.tobytes(), need)) in self._seen:
                return
            self._seen.add(key)
        self._candidates.append(candidates)
        self._shares.append(np.ones(len(candidates)) if shares is None else shares)
        self.needs.append(need if shares is None else 1 + (need - 1) * float(shares.min()))

    def rows(self) -> Rows:
        starts = np.cumsum([0, *map(len, self._candidates)])
        entries = np.concatenate([np.empty(0), *self._shares]), np.concatenate([np.empty(0, int), *self._candidates])
        cover = sp.csr_array((*entries, starts), (len(self.needs), self._count))
        cover.sort_indices()
        return Rows.covering(cover, np.array(self.needs))


def _check(clock: Clock | None) -> None:
    if clock and clock.expired:
        raise TimeoutError
