"""The rule that every watched quantity is within its target, and the estimate that aims and targets are about."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.accuracy import Estimation, Outage, Targets
from pmuplace.ddf.constraints import Requirement, Rows
from pmuplace.ddf.linalg import Blocks
from pmuplace.ddf.runtime import Clock
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.choosing.candidates import Candidates, whole_sites
from pmuplace.planning.choosing.conditions import Condition
from pmuplace.planning.choosing.observability import Survive
from pmuplace.planning.choosing.rulebook import fixed_wiring_words
from pmuplace.planning.study.model import Study
from pmuplace.sensing.outages import branch_outages, cut_off_words, element_name, places_of

_ADVICE = "Ease the targets, or give these buses a weight of 0 or a target of their own in the site table."


def estimation_of(study: Study, candidates: Candidates, quantities: Ints) -> Estimation:
    measurements = study.measurements
    meters = measurements.all_meters(np.flatnonzero(candidates.taken | study.existing))
    (rows, sizes), prior = measurements.blocks(candidates.members), measurements.rows(measurements.vague_prior())
    are_eligible = study.siting.eligible[study.wiring.home[candidates.members.indices]].all()
    factor = study.factor_before if are_eligible and not candidates.taken.any() and not study.watched.pairs else None
    return Estimation(measurements.rows(meters), rows, Blocks(sizes), study.watched.rows[quantities], prior, factor)


@dataclass(eq=False)
class TargetRule:
    """Each choice among candidates keeps its own requirement, with the cuts that it has given."""

    study: Study
    survive: Survive | None = None
    _made: dict[tuple[bytes, ...], Targets] = field(default_factory=dict)

    @property
    def condition(self) -> Condition:
        name = "the accuracy targets" + f" after the loss of any {self.survive}" * bool(self.survive)
        return Condition(
            name, sp.csr_array((0, 0)), np.empty(0), requirement=self._on_any, on_wiring=self._has_currents
        )

    @property
    def _has_currents(self) -> bool:
        return self.study.assumptions.model == "ac"

    def _on_any(self, candidates: Candidates) -> Requirement:
        """Naming a conflict frees buses at which a new PMU would add nothing."""
        useful = ((self.study.measurements.row_counts > 0) & ~self.study.existing)[candidates.site]
        return (
            self.on(candidates) if useful.all() else _OnSome(self.on(candidates.subset(np.flatnonzero(useful))), useful)
        )

    def on(self, candidates: Candidates) -> Targets:
        arrays = candidates.taken, candidates.members.indices, candidates.members.indptr
        if (key := tuple(array.astype(np.int64).tobytes() for array in arrays)) not in self._made:
            watched, wiring = self.study.watched, self.study.wiring
            estimation, limits = (
                estimation_of(self.study, candidates, watched.targeted),
                watched.targets[watched.targeted],
            )
            # The engine can lose a candidate by itself, which will do where each is one whole PMU.
            whole = (candidates.members[:, : wiring.bus_count].sum(axis=1) == 1).all()
            losing_one = self.survive == "pmu" and bool(whole)
            self._made[key] = Targets(
                estimation, limits**2, self._outages(candidates, losing_one), losing_one=losing_one
            )
        return self._made[key]

    def _outages(self, candidates: Candidates, losing_one: bool) -> list[Outage]:
        measurements, held = self.study.measurements, np.flatnonzero(candidates.taken | self.study.existing)
        meters, phasors = measurements.all_meters(held), measurements.pmus(candidates.members.indices)
        if self.survive != "pmu":
            changes = branch_outages(measurements.readings, meters, phasors) if self.survive else ()
            return [Outage(*change) for change in changes]
        # The PMUs that are there anyway come last among the meters.
        at, first = measurements.readings.buses(), len(measurements.all_meters(held[:0]).readings)
        owners, nothing = (
            (at[meters.readings[first:]], at[phasors.readings]),
            measurements.rows(meters.subset(held[:0])),
        )
        buses = self._failing_buses(candidates, losing_one)
        lost = zip(*(places_of(buses, own) for own in owners), strict=True)
        return [Outage(first + dead_meters, dead_rows, nothing) for dead_meters, dead_rows in lost]

    def _failing_buses(self, candidates: Candidates, losing_one: bool) -> Ints:
        """Those whose PMUs' losses are outages."""
        parts = np.flatnonzero(candidates.taken | self.study.existing)
        if not losing_one:
            parts = np.append(parts, candidates.members.indices)
        return np.unique(self.study.wiring.home[parts[self.study.measurements.row_counts[parts] > 0]])

    def require_reachable(self) -> None:
        """In the intact grid."""
        sites = whole_sites(self.study)
        targets = self.on(sites)
        if len(targets.missed(variances := targets.estimation.variances(np.arange(sites.count)))):
            raise InputError(f"{self._even_with_all()}: {self._misses(targets, variances)}. {_ADVICE}")

    def require_survivable(self, clock: Clock) -> None:
        """Names the losses that no plan outlasts, of those that there is time to try."""
        sites = whole_sites(self.study)
        targets = self.on(sites)
        harms: dict[int, float] = {}
        variances: Floats = np.empty(0)
        with suppress(TimeoutError):
            for place, after in targets.harmful_losses(np.arange(sites.count), clock):
                harm = float((after / targets.limits).max())
                if harm > max(harms.values(), default=0):
                    variances = after
                harms[place] = harm
        if not harms:
            return
        place, *others = sorted(harms, key=harms.__getitem__, reverse=True)
        worst = self._loss_name(sites, targets.losing_one, place)
        advice, terminals = _ADVICE, self.study.measurements.readings.terminals
        if self.survive == "line" and (cut_off := cut_off_words(self.study.grid, terminals, place)):
            worst += cut_off
            advice = "Allow a PMU in the part that is cut off, or ease the targets."
        names = (self._loss_name(sites, targets.losing_one, other) for other in others)
        more = f" Nor can they after the loss of {brief_list(names, 5)}." if others else ""
        raise InputError(
            f"{self._even_with_all()}, after the loss of {worst}: {self._misses(targets, variances)}.{more} {advice}"
        )

    def _loss_name(self, candidates: Candidates, losing_one: bool, place: int) -> str:
        study = self.study
        if self.survive == "line":
            return element_name(study.grid, study.measurements.readings.terminals, place)
        buses = np.append(self._failing_buses(candidates, losing_one), study.wiring.home[candidates.site])
        return f"the PMU at bus {study.grid.numbers[buses[place]]}"

    def _even_with_all(self) -> str:
        study = self.study
        if study.wiring.has_choices:
            wired = " and wired to all its branches"
        else:
            wired = fixed_wiring_words(study, [self.condition])
        return f"The targets cannot be met even with a PMU at every bus that may have one{wired}"

    def _misses(self, targets: Targets, variances: Floats) -> str:
        watched, reached, asked = self.study.watched, np.sqrt(variances), np.sqrt(targets.limits)
        return brief_list(
            f"{name} ({_rounded_up(reached[place])}{unit} at best, for {asked[place]:g}{unit})"
            for place in targets.missed(variances)
            for name, unit in [watched.name(int(watched.targeted[place]))]
        )


@dataclass(frozen=True, eq=False)
class _OnSome:
    targets: Targets
    useful: Flags
    known = None
    signature = np.empty(0)

    def cuts(self, selection: Ints, clock: Clock | None) -> Rows | None:
        places = np.flatnonzero(self.useful)
        cuts = self.targets.cuts(np.flatnonzero(np.isin(places, selection)), clock)
        return cuts and Rows(cuts.matrix @ sp.eye_array(len(self.useful), format="csr")[places], cuts.limits)


def _rounded_up(value: float) -> str:
    """So that it can be given back as a target."""
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return f"{np.ceil(value / step) * step:.3g}"
