"""The operating case of a balanced grid, whose states are its buses' voltages."""

from collections.abc import Iterator, Sequence

import numpy as np

from pmuplace.arrays import Flags, Ints, Sparse
from pmuplace.ddf.accuracy import Outage
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs.modelling import Modelling
from pmuplace.planning.model.metering import Metering, add_weak_prior, twice_counted
from pmuplace.planning.model.operating_case import Basis, OperatingCase, ScadaMeters, Terms
from pmuplace.planning.model.siting import Siting
from pmuplace.sensing.contingency import Contingency
from pmuplace.sensing.models import Measurements
from pmuplace.sensing.observability import Topology
from pmuplace.sensing.outages import branch_terms, changes_by
from pmuplace.sensing.scada import Meters, power_unit_mva
from pmuplace.sensing.sigmas import VAGUE_ANGLE_DEG, Sigmas, in_effect

_HEAVIEST = 1e6  # entry of a PMU's row. What a PMU determines does not depend on its sigma, but rounding does.
_FAINT = 1e-2  # of the weak prior's information


class BalancedCase(OperatingCase):
    """`measurements` names each row, for the commands that list meters or simulate them."""

    def __init__(self, grid: Grid, modelling: Modelling, sigmas: Sigmas, siting: Siting) -> None:
        model = modelling.model
        device = siting.device
        metering = Metering(grid, modelling.scada, in_effect(sigmas, device.pmu_tve))
        self.grid = grid
        self.topology = Topology(siting.wiring, siting.passive)
        self.measurements = measurements = Measurements(
            grid, model, sigmas, device, siting.wiring, siting.tve, siting.passive, metering.meters
        )
        self.island = measurements.readings.island
        self.row_counts = measurements.row_counts
        working = np.flatnonzero(siting.working)
        self.warnings = (*metering.warnings, *measurements.warnings, *twice_counted(grid, measurements, working))
        # The full set of meters always observes the grid.
        prior = None if metering.kind == "full" else add_weak_prior(measurements, working, grid.numbers)
        self.basis = Basis(
            model=model,
            sigmas=sigmas,
            power_unit_mva=power_unit_mva(grid),
            operating_point=modelling.operating_point,
            linearised_at=grid.voltage_source if model == "ac" else None,
            scada=metering.kind,
            scada_table=metering.table,
            scada_meter_count=len(measurements.scada.readings),
            weak_prior=prior,
            realistic=modelling.realistic,
        )

    def known(self, parts: Ints) -> Sparse:
        return self.measurements.known(parts)

    def metered(self, parts: Ints) -> Sparse:
        measurements = self.measurements
        assumed = measurements.assumed
        pmus = measurements.pmus(parts)
        priors = Meters.of_kinds(measurements.readings, "angle relative_angle magnitude", 1.0)
        zero_injections = assumed.subset(~np.isin(assumed.readings, priors.readings))
        sizes = abs(measurements.readings.jacobian[pmus.readings]).sum(axis=1)
        blunted = Meters(pmus.readings, np.maximum(pmus.sigmas, sizes / _HEAVIEST))
        return measurements.rows(Meters.joined(measurements.scada, zero_injections, blunted))

    def checking(self, parts: Ints) -> Sparse:
        measurements = self.measurements
        assumed = measurements.assumed
        is_prior = np.isin(assumed.readings, measurements.vague_prior().readings)
        faint = Meters(assumed.readings, np.where(is_prior, assumed.sigmas / np.sqrt(_FAINT), assumed.sigmas))
        return measurements.rows(Meters.joined(measurements.scada, faint, measurements.pmus(parts)))

    def scada_meters(self, buses: Flags) -> ScadaMeters:
        readings = self.measurements.readings
        bus = readings.buses()
        meters = self.measurements.scada.subset(buses[bus[self.measurements.scada.readings]])
        return ScadaMeters(
            rows=self.measurements.rows(meters),
            bus=bus[meters.readings],
            terminal=readings.terminal_numbers()[meters.readings],
            kinds=readings.kinds_of(meters.readings),
            terms=lambda: Terms(*branch_terms(readings, meters)),
        )

    def blocks(self, groups: Sparse) -> tuple[Sparse, Ints]:
        return self.measurements.blocks(groups)

    def rows_of(self, reading: str) -> Sparse | None:
        readings = self.measurements.readings
        return readings.jacobian[places] if len(places := readings.of_kind(reading)) else None

    def vague_prior(self) -> Sparse:
        return self.measurements.rows(self.measurements.vague_prior())

    def common_prior(self) -> Sparse:
        angles = Meters.of_kinds(self.measurements.readings, "angle", np.radians(VAGUE_ANGLE_DEG))
        return self.measurements.rows(angles.subset(self.grid.references))

    def outages(self, contingencies: Sequence[Contingency], held: Ints, groups: Sparse) -> Iterator[Outage]:
        measurements = self.measurements
        first_pmu = len(measurements.all_meters(held[:0]).readings)
        meters = measurements.all_meters(held)
        phasors = measurements.pmus(groups.indices)
        for change in changes_by(contingencies, measurements.readings, meters, first_pmu, phasors):
            yield Outage(*change)


def measurements_of(case: OperatingCase) -> Measurements:
    """For what only a balanced grid can answer."""
    assert isinstance(case, BalancedCase)
    return case.measurements
