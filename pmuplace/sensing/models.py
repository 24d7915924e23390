"""The `ac` and `dc` measurement models. Every row is a Jacobian row divided by its sigma."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Ints, Sparse
from pmuplace.grid.model import Grid
from pmuplace.sensing.jacobians import current_jacobian, power_jacobian
from pmuplace.sensing.sigmas import Sigmas
from pmuplace.sensing.states import bus_values_from_states
from pmuplace.sensing.terminals import ac_terminals, dc_terminals

_POWER_UNIT_MVA = 100.0


@dataclass(frozen=True, eq=False)
class Measurements:
    """Every matrix has one column per state."""

    scada: Sparse
    pmu: Sparse  # the rows of every candidate, one candidate after another
    candidates: Ints  # bus positions
    row_counts: Ints  # by candidate
    current_channels: Ints  # by bus
    angles: Sparse  # each bus's angle in radians; a reference's row is empty
    magnitudes: Sparse | None  # each bus's magnitude in pu

    def information(self) -> Sparse:
        return (self.scada.T @ self.scada).tocsc()


def power_unit_mva(grid: Grid) -> float:
    return grid.load_mw if 0 < grid.load_mw < _POWER_UNIT_MVA else _POWER_UNIT_MVA


def ac_measurements(grid: Grid, sigmas: Sigmas) -> Measurements:
    terminals, voltage = ac_terminals(grid), grid.voltage
    per_unit = grid.base_mva / power_unit_mva(grid)
    buses, unknown = np.arange(grid.bus_count), _unknown_angles(grid)
    basis = bus_values_from_states(terminals.injection * per_unit, grid.references)
    states = sp.block_diag([basis[:, unknown], basis], format="csr")
    angles, magnitudes = states[: grid.bus_count], states[grid.bus_count :]

    injection = power_jacobian(terminals.injection, buses, voltage) @ states * (per_unit / sigmas.scada_injection)
    flow = power_jacobian(terminals.flow, terminals.bus, voltage) @ states * (per_unit / sigmas.scada_flow)
    scada = [injection.real, injection.imag, flow.real, flow.imag, magnitudes / sigmas.scada_magnitude]

    current = current_jacobian(terminals.flow, voltage) @ states * (per_unit / sigmas.pmu_current)
    phasor = [angles[unknown] / np.radians(sigmas.pmu_angle), magnitudes / sigmas.pmu_magnitude]
    pmu = sp.vstack([*phasor, current.real, current.imag], format="csr")
    owner = np.concatenate([unknown, buses, terminals.bus, terminals.bus])
    return Measurements(
        scada=sp.vstack(scada, format="csr"),
        pmu=pmu[np.argsort(owner, kind="stable")],
        candidates=buses,
        row_counts=np.bincount(owner),
        current_channels=np.bincount(terminals.bus, minlength=grid.bus_count),
        angles=angles,
        magnitudes=magnitudes,
    )


def dc_measurements(grid: Grid, sigmas: Sigmas) -> Measurements:
    terminals, unknown = dc_terminals(grid), _unknown_angles(grid)
    per_unit = grid.base_mva / power_unit_mva(grid)
    angles = bus_values_from_states(terminals.injection * per_unit, grid.references)[:, unknown]
    injection = terminals.injection @ angles * (per_unit / sigmas.scada_injection)
    flow = terminals.flow @ angles * (per_unit / sigmas.scada_flow)
    return Measurements(
        scada=sp.vstack([injection, flow], format="csr"),
        pmu=angles[unknown] / np.radians(sigmas.pmu_angle),
        candidates=unknown,
        row_counts=np.ones(len(unknown), int),
        current_channels=np.zeros(grid.bus_count, int),
        angles=angles,
        magnitudes=None,
    )


def _unknown_angles(grid: Grid) -> Ints:
    return np.setdiff1d(np.arange(grid.bus_count), grid.references)
