"""The `ac` and `dc` measurement models: which readings SCADA and each PMU take, and how well."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.grid.model import Grid
from pmuplace.sensing.device import Device
from pmuplace.sensing.readings import Readings
from pmuplace.sensing.sigmas import Sigmas

_POWER_UNIT_MVA = 100.0
# Admittance over sigma, beyond which a branch needs states of its own; and the least admittance, on S, that gets them.
_STIFF_WEIGHT, _LEAST_STIFF = 1e6, 300.0
# With a free reference, all that is known beforehand of an island's common angle.
COMMON_ANGLE_DEG = 10.0


@dataclass(frozen=True, eq=False)
class Meters:
    readings: Ints
    sigmas: Floats

    @staticmethod
    def joined(*parts: "Meters") -> "Meters":
        return Meters(np.concatenate([p.readings for p in parts]), np.concatenate([p.sigmas for p in parts]))

    def subset(self, picked: Ints | Flags) -> "Meters":
        return Meters(self.readings[picked], self.sigmas[picked])


class Measurements:
    """`wired` says by terminal which currents a PMU would measure.

    Attributes:
        scada: the meters in service.
        assumed: knowledge that acts like meters: zero injections, and the vague common angle.
        row_counts: by bus, the readings of a PMU there. A bus with none is no candidate.
    """

    def __init__(self, grid: Grid, model: Literal["ac", "dc"], sigmas: Sigmas, device: Device, wired: Flags) -> None:
        unit, free = power_unit_mva(grid) / grid.base_mva, device.reference == "free"
        sharpest = min(sigmas.scada_injection, sigmas.scada_flow, sigmas.zero_injection if device.zero_injection else 1)
        self.readings = readings = Readings(grid, model, free, unit * max(_STIFF_WEIGHT * sharpest, _LEAST_STIFF))

        def meters(kinds: str, sigma: float | Floats, where: Flags | slice = slice(None)) -> Meters:
            found = [places[where] for kind in kinds.split() if len(places := readings.of_kind(kind))]
            taken = np.concatenate([np.empty(0, int), *found])
            return Meters(taken, np.resize(sigma, len(taken)).astype(float))

        passive = grid.passive & device.zero_injection
        self.scada = Meters.joined(
            meters("p_injection q_injection", sigmas.scada_injection * unit, ~passive),
            meters("p_flow q_flow", sigmas.scada_flow * unit),
            meters("magnitude", sigmas.scada_magnitude),
        )
        # Spread evenly over an island's buses, the prior is the same whichever of them is the reference.
        vague = np.radians(COMMON_ANGLE_DEG) * np.sqrt(np.bincount(readings.island))[readings.island]
        self.assumed = Meters.joined(
            meters("p_injection q_injection", sigmas.zero_injection * unit, passive),
            meters("angle" if free else "", vague),
        )
        has_angle = free | ~np.isin(np.arange(grid.bus_count), grid.references)
        phasors = Meters.joined(
            meters("angle", np.radians(sigmas.pmu_angle), has_angle),
            meters("magnitude", sigmas.pmu_magnitude),
            meters("current_real current_imaginary", sigmas.pmu_current * unit, wired),
        )
        owners = readings.buses()[phasors.readings]
        self._phasors, self._owners = phasors.subset(np.argsort(owners, kind="stable")), np.sort(owners)
        self.row_counts = np.bincount(owners, minlength=grid.bus_count)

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


def power_unit_mva(grid: Grid) -> float:
    return grid.load_mw if 0 < grid.load_mw < _POWER_UNIT_MVA else _POWER_UNIT_MVA
