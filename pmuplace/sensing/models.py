"""The `ac` and `dc` measurement models: which readings SCADA and each PMU take, and how well."""

from typing import Literal

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.grid.linear_flow import linear_powers
from pmuplace.grid.model import Grid
from pmuplace.sensing.device import Device
from pmuplace.sensing.readings import POLAR_CURRENTS, Readings
from pmuplace.sensing.scada import MeterList, Meters, Preset, power_unit_mva, preset_meters
from pmuplace.sensing.sigmas import PER_TVE, VAGUE_ANGLE_DEG, VAGUE_MAGNITUDE_PU, Sigmas, in_effect
from pmuplace.sensing.states import states_along
from pmuplace.sensing.wiring import Wiring

# Admittance over sigma, beyond which a branch needs states of its own; and the least admittance, on S, that gets them.
_STIFF_WEIGHT, _LEAST_STIFF = 1e6, 300.0
# A listed meter is tight if its sigma is below this share of the sharpest default.
_TIGHT = 0.1


class Measurements:
    """`tve` and `passive` are by bus: a PMU's total vector error or NaN, and whether a zero injection is used.

    Attributes:
        scada: the meters in service. `installed` also has those that a zero injection replaces.
        sources: the row of the user's list for each installed one; empty for a preset.
        angle_sigmas: by bus, of a PMU there.
        assumed: knowledge that acts like meters: zero injections, the line data, and vague priors.
        has_angle: by bus, whether a PMU there measures an angle that is not known already.
        row_counts: by part of the wiring, its readings. A bus with none is no candidate.
    """

    def __init__(
        self,
        grid: Grid,
        model: Literal["ac", "dc"],
        sigmas: Sigmas,
        device: Device,
        wiring: Wiring,
        tve: Floats,
        passive: Flags,
        scada: Preset | MeterList,
    ) -> None:
        unit, free = power_unit_mva(grid) / grid.base_mva, device.reference == "free"
        sharpest = min(sigmas.scada_injection, sigmas.scada_flow, sigmas.zero_injection if device.zero_injection else 1)
        stiff = unit * max(_STIFF_WEIGHT * sharpest, _LEAST_STIFF)
        polar = isinstance(scada, MeterList) and not scada.kinds.isdisjoint(POLAR_CURRENTS)
        self.readings = readings = Readings(grid, model, free, stiff, polar, sigmas.impedance > 0)
        meters, self.warnings = (
            scada.meters(readings)
            if isinstance(scada, MeterList)
            else (preset_meters(scada, grid, readings, sigmas), [])
        )
        self.sources = scada.sources(readings) if isinstance(scada, MeterList) else []
        if sigmas.scada_share:
            further = sigmas.scada_share * _apparent_powers(grid, readings)[meters.readings]
            further[[place for place, row in enumerate(self.sources) if row.share_included]] = 0
            meters = _growing(meters, further)
        self.installed = meters
        zeros = Meters.of_kinds(readings, "p_injection q_injection", sigmas.zero_injection * unit, passive)
        self.scada = meters.subset(~np.isin(meters.readings, zeros.readings))
        if isinstance(scada, MeterList):
            tight = self.scada.subset(self.scada.sigmas < _TIGHT * sharpest * unit)
            if np.abs((rows := self.rows(tight)).data).max(initial=0) > _STIFF_WEIGHT:
                readings.change_states(states_along(rows, _STIFF_WEIGHT))
                readings.tight_below = _TIGHT * sharpest * unit
        # Spread evenly over an island's buses, the prior is the same whichever of them is the reference.
        vague = np.radians(VAGUE_ANGLE_DEG) * np.sqrt(np.bincount(readings.island))[readings.island]
        line_data = Meters.of_kinds(readings, "impedance", sigmas.impedance)
        self.assumed = Meters.joined(zeros, line_data, Meters.of_kinds(readings, "angle" * free, vague))
        self.has_angle = free | ~np.isin(np.arange(grid.bus_count), grid.references)
        (angle, magnitude, share), wired = _pmu_sigmas(sigmas, tve), wiring.part >= 0
        self.angle_sigmas = np.radians(angle)
        current = share[wiring.terminals.bus] * np.abs(wiring.terminals.flow @ grid.voltage)
        voltages = Meters.joined(
            Meters.of_kinds(readings, "angle", self.angle_sigmas[self.has_angle], self.has_angle),
            Meters.of_kinds(readings, "magnitude", magnitude),
        )
        current = np.hypot(sigmas.pmu_current * unit, current[wired])
        currents = Meters.of_kinds(readings, "current_real current_imaginary", current, wired)
        owners = np.append(readings.buses()[voltages.readings], np.resize(wiring.part[wired], len(currents.readings)))
        self._phasors = Meters.joined(voltages, currents).subset(np.argsort(owners, kind="stable"))
        self.row_counts = np.bincount(owners, minlength=wiring.count)

    def vague_prior(self) -> Meters:
        """On every bus's angle, then on every magnitude."""
        return Meters.joined(
            Meters.of_kinds(self.readings, "relative_angle", np.radians(VAGUE_ANGLE_DEG)),
            Meters.of_kinds(self.readings, "magnitude", VAGUE_MAGNITUDE_PU),
        )

    def pmus(self, parts: Ints) -> Meters:
        """Part after part, in the order given."""
        sizes, starts = self.row_counts[parts], (self.row_counts.cumsum() - self.row_counts)[parts]
        return self._phasors.subset(np.repeat(starts - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum()))

    def blocks(self, groups: Sparse) -> tuple[Sparse, Ints]:
        """The rows of group after group of parts, and how many each has."""
        return self.rows(self.pmus(groups.indices)), (groups @ self.row_counts).astype(int)

    def all_meters(self, parts: Ints) -> Meters:
        return Meters.joined(self.scada, self.assumed, self.pmus(parts))

    def rows(self, meters: Meters) -> Sparse:
        """Each meter's Jacobian row divided by its sigma."""
        return (sp.diags_array(1 / meters.sigmas) @ self.readings.jacobian[meters.readings]).tocsr()

    def known(self, parts: Ints) -> Sparse:
        """The rows of all that is known with PMUs at these parts."""
        return self.rows(self.all_meters(parts))

    def information(self, parts: Ints) -> Sparse:
        rows = self.known(parts)
        return (rows.T @ rows).tocsc()


def _growing(meters: Meters, further: Floats) -> Meters:
    return Meters(meters.readings, np.hypot(meters.sigmas, further))


def _apparent_powers(grid: Grid, readings: Readings) -> Floats:
    """By reading, at the point where a power is metered; 0 for the other kinds."""
    terminals, voltage = readings.terminals, grid.voltage
    injection, flow = (
        linear_powers(grid)
        if readings.magnitudes is None
        else (
            voltage * (terminals.injection @ voltage).conj(),
            voltage[terminals.bus] * (terminals.flow @ voltage).conj(),
        )
    )
    powers = np.zeros(readings.jacobian.shape[0])
    for kind, values in (("p_injection", injection), ("q_injection", injection), ("p_flow", flow), ("q_flow", flow)):
        if len(places := readings.of_kind(kind)):
            powers[places] = np.abs(values)
    return powers


def _pmu_sigmas(sigmas: Sigmas, tve: Floats) -> list[Floats]:
    """By bus: of the angle in degrees, of the magnitude, and the share of a current."""
    classes, by_bus = np.unique(np.nan_to_num(tve), return_inverse=True)
    own = [in_effect(sigmas, one) for one in classes.tolist()]
    return [np.array([getattr(one, name) for one in own])[by_bus] for name in PER_TVE]
