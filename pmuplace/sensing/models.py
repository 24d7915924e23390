"""The `ac` and `dc` measurement models: which readings SCADA and each PMU take, and how well."""

from typing import Literal

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Ints, Sparse
from pmuplace.grid.model import Grid
from pmuplace.sensing.device import Device
from pmuplace.sensing.readings import POLAR_CURRENTS, Readings
from pmuplace.sensing.scada import MeterList, Meters, Preset, power_unit_mva, preset_meters
from pmuplace.sensing.sigmas import Sigmas

# Admittance over sigma, beyond which a branch needs states of its own; and the least admittance, on S, that gets them.
_STIFF_WEIGHT, _LEAST_STIFF = 1e6, 300.0
# All that is known beforehand of an island's common angle with a free reference, and of an unobservable bus.
VAGUE_ANGLE_DEG, VAGUE_MAGNITUDE_PU = 10.0, 0.1


class Measurements:
    """`wired` says by terminal which currents a PMU would measure.

    Attributes:
        scada: the meters in service.
        assumed: knowledge that acts like meters: zero injections, and vague priors.
        has_angle: by bus, whether a PMU there measures an angle that is not known already.
        row_counts: by bus, the readings of a PMU there. A bus with none is no candidate.
    """

    def __init__(
        self,
        grid: Grid,
        model: Literal["ac", "dc"],
        sigmas: Sigmas,
        device: Device,
        wired: Flags,
        scada: Preset | MeterList = "full",
    ) -> None:
        unit, free = power_unit_mva(grid) / grid.base_mva, device.reference == "free"
        sharpest = min(sigmas.scada_injection, sigmas.scada_flow, sigmas.zero_injection if device.zero_injection else 1)
        stiff = unit * max(_STIFF_WEIGHT * sharpest, _LEAST_STIFF)
        polar = isinstance(scada, MeterList) and not scada.kinds.isdisjoint(POLAR_CURRENTS)
        self.readings = readings = Readings(grid, model, free, stiff, polar)
        meters, self.warnings = (
            scada.meters(readings)
            if isinstance(scada, MeterList)
            else (preset_meters(scada, grid, readings, sigmas), [])
        )
        passive = grid.passive & device.zero_injection
        zeros = Meters.of_kinds(readings, "p_injection q_injection", sigmas.zero_injection * unit, passive)
        self.scada = meters.subset(~np.isin(meters.readings, zeros.readings))
        # Spread evenly over an island's buses, the prior is the same whichever of them is the reference.
        vague = np.radians(VAGUE_ANGLE_DEG) * np.sqrt(np.bincount(readings.island))[readings.island]
        self.assumed = Meters.joined(zeros, Meters.of_kinds(readings, "angle" * free, vague))
        self.has_angle = free | ~np.isin(np.arange(grid.bus_count), grid.references)
        phasors = Meters.joined(
            Meters.of_kinds(readings, "angle", np.radians(sigmas.pmu_angle), self.has_angle),
            Meters.of_kinds(readings, "magnitude", sigmas.pmu_magnitude),
            Meters.of_kinds(readings, "current_real current_imaginary", sigmas.pmu_current * unit, wired),
        )
        owners = readings.buses()[phasors.readings]
        self._phasors, self._owners = phasors.subset(np.argsort(owners, kind="stable")), np.sort(owners)
        self.row_counts = np.bincount(owners, minlength=grid.bus_count)

    def vague_prior(self) -> Meters:
        """On every bus's angle, then on every magnitude."""
        return Meters.joined(
            Meters.of_kinds(self.readings, "relative_angle", np.radians(VAGUE_ANGLE_DEG)),
            Meters.of_kinds(self.readings, "magnitude", VAGUE_MAGNITUDE_PU),
        )

    def pmus(self, buses: Ints) -> Meters:
        """Bus after bus, in ascending position."""
        return self._phasors.subset(np.isin(self._owners, buses))

    def all_meters(self, pmu_buses: Ints) -> Meters:
        return Meters.joined(self.scada, self.assumed, self.pmus(pmu_buses))

    def rows(self, meters: Meters) -> Sparse:
        """Each meter's Jacobian row divided by its sigma."""
        return (sp.diags_array(1 / meters.sigmas) @ self.readings.jacobian[meters.readings]).tocsr()

    def information(self, pmu_buses: Ints) -> Sparse:
        rows = self.rows(self.all_meters(pmu_buses))
        return (rows.T @ rows).tocsc()
