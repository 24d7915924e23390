"""A grid under a measurement model and site rules: what every question about it starts from."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.linalg import Blocks, SparseFactor, couplings_of, factor_of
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
    Mandated,
    Model,
    Network,
    OperatingPoint,
    Source,
    Spread,
    WatchedErrors,
    source_of,
    versions,
)
from pmuplace.planning.study.rules import Rules
from pmuplace.planning.study.sites import sites_of
from pmuplace.planning.study.siting import Siting
from pmuplace.planning.study.unobservable import Unobservable, further_warnings
from pmuplace.planning.study.watch import Watch
from pmuplace.planning.study.watched import CommonTargets, Watched
from pmuplace.sensing.blind_spots import RankTest
from pmuplace.sensing.device import Device
from pmuplace.sensing.models import VAGUE_ANGLE_DEG, Measurements
from pmuplace.sensing.observability import Topology
from pmuplace.sensing.scada import power_unit_mva
from pmuplace.sensing.sigmas import Sigmas, in_effect, overruling_tve

_ROUNDING_WARNING = (
    "Some readings are so precise that rounding limits the standard deviations and losses shown. Check the sigmas."
)


@contextmanager
def answering() -> Iterator[None]:
    """For all the work on a question: once its search has begun, a stop signal no longer costs the answer."""
    with signals_deferred(from_search_on=True), engine_running():
        yield


class Study:
    """Buses are positions in the grid. A plan is the `new` parts of the wiring, on top of the existing PMUs.

    Attributes:
        existing: by part.
        to_observe: the buses that observability is about.
        clock: runs from when the grid was loaded, so that the cache has no say in the shares of its time.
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
        operating_point: OperatingPoint = "flow",
        failed: Sequence[int] = (),
        **watching: Any,
    ) -> None:
        """By bus number, existing PMUs that are `divided` count as new, and those that have `failed` as none."""
        watch = Watch(**watching)
        given, device, self.rules = sigmas or Sigmas(), device or Device(), rules or Rules()
        _check_model(model, device, self.rules, operating_point)
        sigmas = in_effect(given, device.pmu_tve)
        self.grid = grid = (
            case
            if isinstance(case, Grid)
            else load_grid(case, power_flow=model == "ac", operating_point=operating_point)
        )
        self.clock = Clock()
        known = np.isin(np.arange(grid.bus_count), grid.references) & (model == "dc" and device.reference != "free")
        self.siting = siting = Siting(grid, self.rules, device, ~known, divided)
        self.wiring, metering = siting.wiring, Metering(grid, scada, sigmas)
        existing = np.setdiff1d(np.flatnonzero(siting.existing), siting.positions(failed, "failed PMUs"))
        self.existing, self.topology = self.wiring.flags(existing), Topology(self.wiring, siting.passive)
        self.measurements = Measurements(
            grid, model, given, device, self.wiring, siting.tve, siting.passive, metering.meters
        )
        # The full set of meters always observes the grid.
        prior = None if metering.kind == "full" else add_weak_prior(self.measurements, existing, grid.numbers)
        self.warnings = (*grid.warnings, *siting.warnings, *metering.warnings, *self.measurements.warnings)
        self.watched = Watched(grid, self.measurements.readings, siting, watch, targets or CommonTargets())
        self.warnings += tuple(self.watched.warnings)
        self.warnings += (prior_warning(prior),) if prior else ()
        if known.all():
            raise InputError(f"{grid.name} has only reference buses, so the dc model has no candidate.")
        self.to_observe = np.where(np.isnan(siting.seen), grid.kv >= (watch.watch_kv or 0), siting.seen > 0)
        self.source = Source(name=grid.name, sha256=grid.sha256, in_memory=grid.in_memory)
        self.assumptions = Assumptions(
            model=model,
            sigmas=sigmas,
            device=device,
            rules=self.rules,
            site_table=None if self.rules.sites is None else source_of(self.rules.sites),
            existing_buses=self.numbers(siting.existing),
            required_buses=self.numbers(siting.listed),
            excluded_buses=self.numbers(siting.excluded),
            power_unit_mva=power_unit_mva(grid),
            reference_buses=tuple(grid.numbers[grid.references].tolist()),
            linearised_at=grid.voltage_source if model == "ac" else None,
            operating_point=operating_point,
            scada=metering.kind,
            scada_table=metering.table,
            scada_meter_count=len(self.measurements.scada.readings),
            weak_prior=prior,
            watch=watch,
            pair_table=None if watch.pairs is None else source_of(watch.pairs),
            watched_count=None if self.watched.is_every_bus_alike else len(self.watched.aimed),
            own_target_count=self.watched.own_target_count,
            own_tve_count=siting.own_tve_count,
            given_sigmas=() if np.isnan(siting.tve).all() else overruling_tve(given),
            substation_source=siting.substation_source,
            fixed_wiring=device.wiring == "fixed"
            and bool((self.wiring.rationed & siting.eligible).any() or siting.channel_price),
            observable_count=None if self.to_observe.all() else int(self.to_observe.sum()),
            seen_count=int((siting.seen > 0).sum()),
        )
        with self._determined():
            wanted = self._couplings(self.by_group(np.flatnonzero(siting.eligible[self.wiring.home])))
            self.factor_before = factor_of(self.measurements.known(existing), wanted)
        self._latest: tuple[Ints, Posterior] | None = None
        self._doubts: set[str] = set()

    def by_group(self, parts: Ints) -> Sparse:
        """A row for each bus, or each substation where whole ones are equipped, which marks its parts."""
        return self.wiring.gathered(parts, self.siting.group)

    def numbers(self, parts: Ints | Flags) -> tuple[int, ...]:
        """Of the buses among them."""
        buses = self.wiring.buses(np.arange(len(parts) if parts.dtype == bool else self.wiring.count)[parts])
        return tuple(sorted(self.grid.numbers[buses].tolist()))

    def new_pmus(self, numbers: Sequence[int], what: str) -> Ints:
        """The positions of buses at which the user puts PMUs."""
        new = self.siting.positions(numbers, what)
        refused = {
            "have a PMU already": self.siting.existing,
            "are references, which the dc model cannot meter": ~self.siting.meterable,
        }
        for cause, flags in refused.items():
            if flags[new].any():
                raise InputError(f"Leave out the buses that {cause}: {brief_list(self.numbers(new[flags[new]]))}.")
        return new

    def with_existing(self, new: Ints) -> Flags:
        return self.existing | self.wiring.flags(new)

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
            rows, sizes = measurements.blocks(pmus := self.wiring.gathered(new))
            with self._determined():
                self._latest = new, Posterior(self.factor_before, rows, Blocks(sizes), self._couplings(pmus))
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

    def _couplings(self, probed: Sparse) -> Sparse:
        """The pairs of states in an angle, in a magnitude, or in what one of these groups of parts measures."""
        (rows, sizes), readings = self.measurements.blocks(probed), self.measurements.readings
        probes = [Blocks(sizes).footprints(rows), readings.angles] + (
            [] if readings.magnitudes is None else [readings.magnitudes]
        )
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

    def figures(self, new: Ints) -> tuple[Accuracy, WatchedErrors]:
        """For a result: they also say what stays unobservable, which takes another factorisation."""
        factor = self.posterior(new).factor if len(new) else self.factor_before
        accuracy = self.accuracy(factor)
        errors = self.watched.errors(accuracy, factor)
        return self._unobservable.marked(accuracy, errors, new) if self._unobservable else (accuracy, errors)

    @cached_property
    def _unobservable(self) -> Unobservable | None:
        assumptions = self.assumptions
        # A free reference's prior on the common angle may stand in for the weak one.
        hidden = assumptions.device.reference == "free" and assumptions.scada != "full"
        if assumptions.weak_prior or (
            hidden and self.accuracy(self.factor_before).angle_std_deg.worst > VAGUE_ANGLE_DEG
        ):
            return Unobservable(self.grid, self.measurements, self.watched, np.flatnonzero(self.existing))
        return None

    def effect(self, new: Ints) -> dict[str, Any]:
        """The fields of an `Effect`, but for the gain."""
        new, siting, wiring = np.sort(new), self.siting, self.wiring
        posterior = self.posterior(new) if len(new) else None
        factor, losses = (posterior.factor, posterior.losses) if posterior else (self.factor_before, None)
        if losses is None:
            losses = gains_lost(
                self.measurements, factor, np.flatnonzero(self.with_existing(new)), wiring.gathered(new)
            )
        lost, placed = np.zeros(self.grid.bus_count), wiring.flags(new)[: self.grid.bus_count]
        lost[placed] = losses
        reasons = siting.reasons(placed, lost)
        after, watched = self.figures(new)
        return {
            "buses": self.numbers(new),
            "cost": siting.total_cost(new),
            "observed_bus_count": int(self.observed(new).sum()),
            "sites": sites_of(self.grid, siting, new, self.assumptions.model == "ac", lost, reasons),
            "after": after,
            "watched": watched,
            "substation_count": siting.count(new) if self.rules.per_substation else None,
            "mandated": self._mandated(new, np.any([*reasons.values()], axis=0)) if self.rules.has_mandates else None,
        }

    def _mandated(self, new: Ints, buses: Flags) -> Mandated:
        whole, parts = self.gain(new), new[buses[self.wiring.home[new]]]
        gain, errors = self.gain(parts), self.figures(parts)[1]
        figures = {"gain": gain, "free_gain": max(whole - gain, 0), "mean": errors.mean, "worst": errors.worst}
        return Mandated(buses=self.numbers(parts), cost=self.siting.total_cost(parts), apart=errors.apart, **figures)

    def context(self, options: Options, warnings: Iterable[str] = ()) -> dict[str, Any]:
        """The fields of a `Context`."""
        before, watched_before = self.figures(np.empty(0, int))
        warnings = [*further_warnings(before, self.assumptions.weak_prior), *warnings]
        return {
            "candidate_count": self.siting.count(np.flatnonzero(self.siting.eligible)),
            "before": before,
            "watched_before": watched_before,
            "assumptions": self.assumptions,
            "options": options,
            "input": self.source,
            "versions": versions(),
            "notes": self.grid.notes,
            "warnings": tuple(dict.fromkeys([*self.warnings, *warnings, *self._doubts])),
            "network": self._network(),
        }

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


def _check_model(model: Model, device: Device, rules: Rules, operating_point: str) -> None:
    require_choice(model, ("ac", "dc"), "model")
    if model == "dc" and operating_point != "flow":
        raise InputError(
            "The dc model has no operating point, so it does not take --operating-point. Use the ac model."
        )
    for given, option in (
        (device.wiring == "best", "--wiring best"),
        (rules.channel_cost is not None, "--channel-cost"),
    ):
        if given and model == "dc":
            raise InputError(f"The dc model measures no currents, so it does not take {option}. Use the ac model.")
