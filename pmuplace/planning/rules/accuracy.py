"""The rule that every watched quantity is within its target, also after each contingency."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.accuracy import Targets
from pmuplace.ddf.constraints import Requirement, Rows
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.contingencies import Survival
from pmuplace.planning.model.engine_view import estimation_of, outages_of
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.sensing.contingency import Contingency


class AccuracyRule:
    """Each choice among candidates keeps its own requirement, with the cuts that it has given."""

    def __init__(self, study: Study, survival: Survival | None = None) -> None:
        self.study = study
        self.survival = survival or Survival(study)
        self._made: dict[tuple[bytes, ...], tuple[Targets, list[Contingency]]] = {}

    @property
    def rule(self) -> LinearRule:
        name = "the accuracy targets"
        if self.survival.words:
            name += f" after the loss of any {self.survival.words}"
        has_currents = self.study.case.basis.model == "ac"
        return LinearRule(name, sp.csr_array((0, 0)), np.empty(0), requirement=self._on_any, on_wiring=has_currents)

    def on(self, candidates: Candidates) -> Targets:
        return self.with_contingencies(candidates)[0]

    def with_contingencies(self, candidates: Candidates) -> tuple[Targets, list[Contingency]]:
        """Those are by the engine's place of each loss."""
        arrays = candidates.taken, candidates.members.indices, candidates.members.indptr
        if (key := tuple(array.astype(np.int64).tobytes() for array in arrays)) not in self._made:
            self._made[key] = self._make(candidates)
        return self._made[key]

    def _make(self, candidates: Candidates) -> tuple[Targets, list[Contingency]]:
        study = self.study
        watched = self.study.watched
        held = np.flatnonzero(candidates.taken | study.existing)
        # The engine can lose a candidate by itself, which will do where each is one whole PMU.
        are_whole = (candidates.members[:, : study.wiring.bus_count].sum(axis=1) == 1).all()
        losing_one = self.survival.of_any_device and bool(are_whole)
        listed = self._beyond_the_engine(held, candidates, losing_one)
        outages = outages_of(study, candidates, listed, watched.targeted)
        if losing_one:
            alone = {one.devices: one for one in self.survival.contingencies if not one.branches}
            listed += [alone[frozenset([bus])] for bus in study.wiring.home[candidates.lead].tolist()]
        estimation = estimation_of(study, candidates, watched.targeted)
        return Targets(estimation, watched.targets[watched.targeted] ** 2, outages, losing_one=losing_one), listed

    def _beyond_the_engine(self, held: Ints, candidates: Candidates, losing_one: bool) -> list[Contingency]:
        """The contingencies that take some reading, but for a lone candidate where the engine loses that itself."""

        def buses_of(parts: Ints) -> set[int]:
            return set(self.study.wiring.home[parts[self.study.case.row_counts[parts] > 0]].tolist())

        equipped = buses_of(held)
        possible = equipped | buses_of(candidates.members.indices)
        return [
            one
            for one in self.survival.contingencies
            if one.branches or one.devices & (equipped if losing_one and len(one.devices) == 1 else possible)
        ]

    def _on_any(self, candidates: Candidates) -> Requirement:
        """Naming a conflict frees buses at which a new PMU would add nothing."""
        useful = ((self.study.case.row_counts > 0) & ~self.study.existing)[candidates.lead]
        if useful.all():
            return self.on(candidates)
        return _OnSome(self.on(candidates.subset(np.flatnonzero(useful))), useful)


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
