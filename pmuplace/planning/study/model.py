"""A grid under a measurement model and site rules: what every question about it starts from."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.linalg import Blocks, SparseFactor, couplings_of
from pmuplace.ddf.options import Options
from pmuplace.ddf.runtime import Clock, engine_running, signals_deferred
from pmuplace.errors import InputError, brief_list, require_choice
from pmuplace.grid.loading import load_grid
from pmuplace.grid.model import Grid
from pmuplace.planning.study.losses import gains_lost
from pmuplace.planning.study.metering import Metering, ScadaChoice, add_weak_prior, prior_warning
from pmuplace.planning.study.posterior import TELLING_ROUNDING, Posterior
from pmuplace.planning.study.results import (
    Accuracy,
    Assumptions,
    Model,
    Network,
    Site,
    Source,
    Spread,
    WatchedErrors,
    source_of,
    versions,
)
from pmuplace.planning.study.rules import Rules
from pmuplace.planning.study.siting import Siting
from pmuplace.planning.study.watch import Watch
from pmuplace.planning.study.watched import CommonTargets, Watched
from pmuplace.sensing.blind_spots import RankTest
from pmuplace.sensing.device import Device
from pmuplace.sensing.models import Measurements
from pmuplace.sensing.observability import Topology
from pmuplace.sensing.scada import power_unit_mva
from pmuplace.sensing.sigmas import Sigmas
from pmuplace.sensing.terminals import ac_terminals
from pmuplace.sensing.wiring import wired_terminals

_ROUNDING_WARNING = (
    "Some readings are so precise that rounding limits the standard deviations and losses shown. Check the sigmas."
)


@contextmanager
def answering() -> Iterator[None]:
    """For all the work on a question: once its search has begun, a stop signal no longer costs the answer."""
    with signals_deferred(from_search_on=True), engine_running():
        yield


class Study:
    """Buses are positions in the grid. The `new` ones come on top of the existing PMUs.

    Attributes:
        eligible: the buses that may get a PMU.
        open: those of them that need not.
        clock: runs from when the loading began.
    """

    def __init__(
        self,
        case: object,
        model: Model = "ac",
        sigmas: Sigmas | None = None,
        device: Device | None = None,
        rules: Rules | None = None,
        scada: ScadaChoice = None,
        divided: Sequence[int] = (),
        targets: CommonTargets | None = None,
        **watching: Any,
    ) -> None:
        """The PMUs at the `divided` bus numbers count as new, even where the rules say that they exist."""
        self.clock, watch = Clock(), Watch(**watching)
        require_choice(model, ("ac", "dc"), "model")
        sigmas, device, self.rules = sigmas or Sigmas(), device or Device(), rules or Rules()
        self.grid = grid = case if isinstance(case, Grid) else load_grid(case, power_flow=model == "ac")
        self.siting = siting = Siting(grid, self.rules, device.channels)
        siting.existing[siting.positions(divided, "buses to split")] = False
        metering = Metering(grid, scada, sigmas)
        self._terminals = ac_terminals(grid)
        self._wired = wired_terminals(self._terminals, siting.channels)
        self.topology = Topology(self._terminals, self._wired, grid.passive & device.zero_injection)
        self.measurements = Measurements(grid, model, sigmas, device, self._wired, metering.meters)
        # The full set of meters always observes the grid.
        existing = np.flatnonzero(siting.existing)
        prior = None if metering.kind == "full" else add_weak_prior(self.measurements, existing, grid.numbers)
        self.warnings = (*grid.warnings, *siting.warnings, *metering.warnings, *self.measurements.warnings)
        self.watched = Watched(grid, self.measurements.readings, siting, watch, targets or CommonTargets())
        self.warnings += tuple(self.watched.warnings)
        self.warnings += (prior_warning(prior),) if prior else ()
        if not self.measurements.row_counts.any():
            raise InputError(f"{grid.name} has only reference buses, so the dc model has no candidate.")
        self.eligible = (self.measurements.row_counts > 0) & ~(siting.existing | siting.excluded | siting.too_low)
        self.open = self.eligible & ~siting.required
        self.source = Source(name=grid.name, sha256=grid.sha256, in_memory=not isinstance(case, str | os.PathLike))
        self.assumptions = Assumptions(
            model=model,
            sigmas=sigmas,
            device=device,
            rules=self.rules,
            site_table=None if self.rules.sites is None else source_of(self.rules.sites),
            existing_buses=self.numbers(siting.existing),
            required_buses=self.numbers(siting.required),
            excluded_buses=self.numbers(siting.excluded),
            power_unit_mva=power_unit_mva(grid),
            reference_buses=tuple(grid.numbers[grid.references].tolist()),
            linearised_at=grid.voltage_source if model == "ac" else None,
            scada=metering.kind,
            scada_table=metering.table,
            scada_meter_count=len(self.measurements.scada.readings),
            weak_prior=prior,
            watch=watch,
            pair_table=None if watch.pairs is None else source_of(watch.pairs),
            watched_count=None if self.watched.is_every_bus_alike else len(self.watched.aimed),
            own_target_count=self.watched.own_target_count,
        )
        with self._determined():
            wanted = self._couplings(np.flatnonzero(self.eligible))
            self.factor_before = SparseFactor(self.measurements.information(existing), wanted)
        self._latest: tuple[Ints, Posterior] | None = None
        self._doubts: set[str] = set()

    def numbers(self, buses: Ints | Flags) -> tuple[int, ...]:
        return tuple(sorted(self.grid.numbers[buses].tolist()))

    def new_pmus(self, numbers: Sequence[int], what: str) -> Ints:
        """The positions of buses at which the user puts PMUs."""
        new = self.siting.positions(numbers, what)
        refused = {
            "have a PMU already": self.siting.existing,
            "are references, which the dc model cannot meter": self.measurements.row_counts == 0,
        }
        for cause, flags in refused.items():
            if flags[new].any():
                raise InputError(f"Leave out the buses that {cause}: {brief_list(self.numbers(new[flags[new]]))}.")
        return new

    def with_existing(self, new: Ints) -> Flags:
        return self.siting.existing | np.isin(np.arange(self.grid.bus_count), new)

    @cached_property
    def rank_test(self) -> RankTest:
        return RankTest(self.topology)

    def observed(self, new: Ints) -> Flags:
        """The buses that these PMUs and the existing ones determine without SCADA."""
        pmus = self.with_existing(new)
        return (
            self.rank_test.observed(pmus) if self.topology.passive.any() else self.topology.views() @ (1.0 * pmus) > 0
        )

    def posterior(self, new: Ints) -> Posterior:
        """Its factor gives the variances of the angles, of the magnitudes, and of what these PMUs measure."""
        new, measurements = np.sort(new), self.measurements
        if self._latest is None or not np.array_equal(self._latest[0], new):
            rows, blocks = measurements.rows(measurements.pmus(new)), Blocks(measurements.row_counts[new])
            with self._determined():
                self._latest = new, Posterior(self.factor_before, rows, blocks, self._couplings(new))
            if self._latest[1].blunted or self._latest[1].error > TELLING_ROUNDING:
                self._doubts.add(_ROUNDING_WARNING)
        return self._latest[1]

    def gain(self, new: Ints) -> float:
        return self.gain_and_error(new)[0]

    def gain_and_error(self, new: Ints) -> tuple[float, float]:
        return (self.posterior(new).gain, self.posterior(new).error) if len(new) else (0.0, 0.0)

    @contextmanager
    def _determined(self) -> Iterator[None]:
        try:
            yield
        except LinAlgError:
            raise InputError(
                f"{self.grid.name}: the meters do not determine the state to working precision. "
                "Look for extreme sigmas or branch impedances."
            ) from None

    def _couplings(self, probed: Ints) -> Sparse:
        """The pairs of states in an angle, in a magnitude, or in what a PMU at one of these buses measures."""
        measurements, readings = self.measurements, self.measurements.readings
        phasors = Blocks(measurements.row_counts[probed]).footprints(measurements.rows(measurements.pmus(probed)))
        probes = [phasors, readings.angles] + ([] if readings.magnitudes is None else [readings.magnitudes])
        return couplings_of(sp.vstack(probes))

    def accuracy(self, factor: SparseFactor) -> Accuracy:
        angles, magnitudes = self.measurements.readings.angles, self.measurements.readings.magnitudes
        return self.accuracy_from(
            factor.variances(angles), None if magnitudes is None else factor.variances(magnitudes)
        )

    def accuracy_from(self, angle_variances: Floats, magnitude_variances: Floats | None) -> Accuracy:
        def spread(variances: Floats, unit: float, known: int) -> Spread:
            deviations = unit * np.sqrt(np.maximum(variances, 0))
            return Spread(
                mean=float(deviations.sum() / max(len(deviations) - known, 1)),
                worst=float(deviations.max()),
                worst_bus=int(self.grid.numbers[deviations.argmax()]),
                by_bus=tuple(deviations.tolist()),
            )

        return Accuracy(
            angle_std_deg=spread(angle_variances, 180 / np.pi, known=len(self.grid.references)),
            magnitude_std_pu=None if magnitude_variances is None else spread(magnitude_variances, 1.0, known=0),
        )

    def watched_errors(self, new: Ints) -> WatchedErrors:
        factor = self.posterior(new).factor if len(new) else self.factor_before
        return self.watched.errors(self.accuracy(factor), factor)

    def effect(self, new: Ints) -> dict[str, Any]:
        """The fields of an `Effect`, but for the gain."""
        new = np.sort(new)
        posterior = self.posterior(new) if len(new) else None
        factor, lost = (posterior.factor, posterior.losses) if posterior else (self.factor_before, None)
        if lost is None:
            lost = gains_lost(self.measurements, factor, np.flatnonzero(self.with_existing(new)), new)
        return {
            "buses": self.numbers(new),
            "cost": self.siting.total_cost(new),
            "observed_bus_count": int(self.observed(new).sum()),
            "sites": tuple(self._site(new[place], lost[place]) for place in np.argsort(self.grid.numbers[new])),
            "after": (after := self.accuracy(factor)),
            "watched": self.watched.errors(after, factor),
        }

    def context(self, options: Options, warnings: Iterable[str] = ()) -> dict[str, Any]:
        """The fields of a `Context`."""
        return {
            "candidate_count": int(self.eligible.sum()),
            "before": (before := self.accuracy(self.factor_before)),
            "watched_before": self.watched.errors(before, self.factor_before),
            "assumptions": self.assumptions,
            "options": options,
            "input": self.source,
            "versions": versions(),
            "notes": self.grid.notes,
            "warnings": tuple(dict.fromkeys([*self.warnings, *warnings, *self._doubts])),
            "network": self._network(),
        }

    @cached_property
    def _terminals_at(self) -> list[Ints]:
        order = np.argsort(self._terminals.bus, kind="stable")
        return np.split(order, self._terminals.bus[order].searchsorted(np.arange(1, self.grid.bus_count)))

    def _site(self, bus: int, gain_lost: float) -> Site:
        grid, siting = self.grid, self.siting
        here = self._terminals_at[bus] if self.assumptions.model == "ac" else np.empty(0, int)
        peers = self._terminals.peer[here[self._wired[here]]]
        return Site(
            bus=int(grid.numbers[bus]),
            name=grid.names[bus],
            kv=float(grid.kv[bus]) or None,
            current_channels=len(peers),
            unwired_branches=len(here) - len(peers),
            wired_to=self.numbers(peers[peers >= 0]),
            joined_buses=grid.merged.get(int(grid.numbers[bus]), ()),
            required=bool(siting.required[bus]),
            cost=None if np.isnan(siting.cost[bus]) else float(siting.cost[bus]),
            substation=siting.substations[bus] or None,
            site_cost=float(siting.site_cost[siting.site[bus]]),
            area=siting.areas[bus] or None,
            gain_lost=float(gain_lost),
        )

    def _network(self) -> Network:
        grid, drawn = self.grid, self.siting.coordinates
        return Network(
            numbers=tuple(grid.numbers.tolist()),
            names=grid.names,
            kv=tuple(kv or None for kv in grid.kv.tolist()),
            links=tuple((first, second) for first, second in grid.numbers[grid.links()].tolist()),
            coordinates=tuple(None if math.isnan(x) else (x, y) for x, y in drawn.points.tolist()) if drawn else None,
            coordinate_kind=drawn.kind if drawn else None,
        )
