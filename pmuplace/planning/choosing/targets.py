"""The rule that every watched quantity is within its target, and the estimate that aims and targets are about."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.accuracy import Estimation, Outage, Targets
from pmuplace.ddf.constraints import Requirement, Rows
from pmuplace.ddf.linalg import Blocks
from pmuplace.ddf.runtime import Clock
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.choosing.conditions import Condition
from pmuplace.planning.choosing.observability import Survive
from pmuplace.planning.study.model import Study
from pmuplace.sensing.outages import branch_outages


def estimation_of(study: Study, taken: Flags, free: Ints, quantities: Ints) -> Estimation:
    measurements = study.measurements
    meters = measurements.all_meters(np.flatnonzero(taken | study.siting.existing))
    rows, blocks = measurements.rows(measurements.pmus(free)), Blocks(measurements.row_counts[free])
    prior = measurements.rows(measurements.vague_prior())
    return Estimation(measurements.rows(meters), rows, blocks, study.watched.rows[quantities], prior)


@dataclass(eq=False)
class TargetRule:
    """Each choice among buses keeps its own requirement, with the cuts that it has given."""

    study: Study
    survive: Survive | None = None
    _made: dict[bytes, Targets] = field(default_factory=dict)

    @property
    def condition(self) -> Condition:
        name = "the accuracy targets" + f" after the loss of any {self.survive}" * bool(self.survive)
        return Condition(name, sp.csr_array((0, self.study.grid.bus_count)), np.empty(0), requirement=self._on_any)

    def _on_any(self, taken: Flags, free: Ints) -> Requirement:
        """Naming a conflict frees buses at which a new PMU would add nothing."""
        useful = (self.study.measurements.row_counts[free] > 0) & ~self.study.siting.existing[free]
        return self.on(taken, free) if useful.all() else _OnSome(self.on(taken, free[useful]), useful)

    def on(self, taken: Flags, free: Ints) -> Targets:
        if (key := taken.tobytes() + free.tobytes()) not in self._made:
            watched = self.study.watched
            estimation, limits = (
                estimation_of(self.study, taken, free, watched.targeted),
                watched.targets[watched.targeted],
            )
            outages = self._outages(taken, free, estimation)
            self._made[key] = Targets(estimation, limits**2, outages, losing_one=self.survive == "pmu")
        return self._made[key]

    def _outages(self, taken: Flags, free: Ints, estimation: Estimation) -> list[Outage]:
        measurements, held = self.study.measurements, np.flatnonzero(taken | self.study.siting.existing)
        if self.survive == "line":
            changes = branch_outages(measurements.readings, measurements.all_meters(held), measurements.pmus(free))
            return [Outage(*change) for change in changes]
        # The PMUs that are there anyway come last among the meters.
        sizes = measurements.row_counts[held if self.survive else held[:0]]
        starts, nothing = estimation.meters.shape[0] - sizes[::-1].cumsum()[::-1], sp.csr_array((0, estimation.states))
        return [Outage(start + np.arange(size), held[:0], nothing) for start, size in zip(starts, sizes, strict=True)]

    def require_reachable(self, clock: Clock | None = None) -> None:
        """With a clock, also after each loss."""
        study, watched = self.study, self.study.watched
        targets, everyone = self.on(study.siting.required, np.flatnonzero(study.open)), np.arange(int(study.open.sum()))
        try:
            variances = targets.worst_variances(everyone, clock) if clock else targets.estimation.variances(everyone)
        except TimeoutError:
            return
        if len(missed := targets.missed(variances)):
            reached, asked = np.sqrt(variances), np.sqrt(targets.limits)
            best = (
                f"{name} ({_rounded_up(reached[place])}{unit} at best, for {asked[place]:g}{unit})"
                for place in missed[np.argsort((asked / reached)[missed], kind="stable")]
                for name, unit in [watched.name(int(watched.targeted[place]))]
            )
            loss = f", after the loss of a {self.survive.replace('pmu', 'PMU')}" if clock and self.survive else ""
            raise InputError(
                f"The targets cannot be met even with a PMU at every bus that may have one{loss}: {brief_list(best)}. "
                "Ease the targets, or give these buses a weight of 0 or a target of their own in the site table."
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
