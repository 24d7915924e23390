"""Everything that could be measured in a grid, as one long vector, and how it follows the state."""

from typing import Literal

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Complexes, Floats, Ints, Sparse
from pmuplace.grid.model import Grid, island_labels
from pmuplace.sensing.jacobians import current_jacobian, power_jacobian
from pmuplace.sensing.line_data import LineErrors
from pmuplace.sensing.states import bus_values_from_states, product_without_dust
from pmuplace.sensing.terminals import Terminals, ac_terminals, dc_terminals

POLAR_CURRENTS = ("current_magnitude", "current_angle")
_AT_TERMINALS = ("p_flow", "q_flow", "current_real", "current_imaginary", *POLAR_CURRENTS)
_NO_CURRENT = 1e-9  # as a share of the terms that it is the sum of


class Readings:
    """In per unit on the grid's base, and radians. States are changes from the operating point.

    With a free reference, each island has one more state: the common angle of all its buses. With
    `line_errors`, each branch has one: the error of its series impedance, which is also a reading, `impedance`.

    Attributes:
        jacobian: readings x states.
        angles: each bus's angle relative to its reference, from the states.
        magnitudes: each bus's magnitude from the states; None in the dc model.
        island: by bus.
        tight_below: the sigma below which meters have states of their own; 0 where none has.
        undefined: the magnitudes and angles of currents that are zero.
    """

    def __init__(
        self,
        grid: Grid,
        model: Literal["ac", "dc"],
        free_reference: bool,
        stiff_admittance: float,
        polar_currents: bool = False,
        line_errors: bool = False,
    ) -> None:
        self.terminals: Terminals = ac_terminals(grid) if model == "ac" else dc_terminals(grid)
        self._voltage, buses = grid.voltage, np.arange(grid.bus_count)
        self.island = np.unique(island_labels(grid.node_count, grid.branches.ends)[buses], return_inverse=True)[1]
        basis = bus_values_from_states(self.terminals.injection, grid.references, stiff_admittance)
        common = sp.csr_array((np.ones(len(buses)), (buses, self.island)))[:, : len(grid.references) * free_reference]
        parts = [basis[:, np.setdiff1d(buses, grid.references)], common, basis[:, : len(buses) * (model == "ac")]]
        self._lines = LineErrors(grid, self.terminals, model == "ac") if line_errors else None
        error_count = len(grid.branches) * line_errors
        parts.append(sp.csr_array((len(buses), error_count)))
        state_count = sum(part.shape[1] for part in parts)
        self._errors = sp.eye_array(error_count, state_count, k=state_count - error_count, format="csr")

        def only(*kept: int) -> Sparse:
            chosen = [part if place in kept else sp.csr_array(part.shape) for place, part in enumerate(parts)]
            return sp.hstack(chosen, format="csr")

        self.angles, self._absolute_angles = only(0), only(0, 1)
        self.magnitudes = only(2) if model == "ac" else None
        self._current = self.terminals.flow @ grid.voltage if polar_currents and model == "ac" else None
        blocks = self._dc_rows() if self.magnitudes is None else self._ac_rows()
        if self._lines:
            blocks["impedance"] = self._errors
        self.jacobian = sp.vstack(list(blocks.values()), format="csr")
        ends = np.cumsum([block.shape[0] for block in blocks.values()]).tolist()
        self._spans = {kind: slice(start, end) for kind, start, end in zip(blocks, [0, *ends], ends, strict=False)}
        self.undefined: set[int] = set()
        self.tight_below = 0.0
        if self._current is not None:
            idle = np.abs(self._current) <= _NO_CURRENT * abs(self.terminals.flow).sum(axis=1)
            self.undefined = {reading for kind in POLAR_CURRENTS for reading in self.of_kind(kind)[idle].tolist()}

    def change_states(self, basis: Sparse) -> None:
        """`basis` gives the present states from the new ones."""
        self.jacobian, self.angles, self._absolute_angles, self._errors = (
            product_without_dust(rows, basis)
            for rows in (self.jacobian, self.angles, self._absolute_angles, self._errors)
        )
        if self.magnitudes is not None:
            self.magnitudes = product_without_dust(self.magnitudes, basis)

    def _dc_rows(self) -> dict[str, Sparse]:
        injection, flow = self.terminals.injection @ self.angles, self.terminals.flow @ self.angles
        if self._lines:
            injection = injection + self._lines.injection @ self._errors
            flow = flow + self._lines.flow @ self._errors
        return {"p_injection": injection, "p_flow": flow, "angle": self._absolute_angles, "relative_angle": self.angles}

    def _ac_rows(self) -> dict[str, Sparse]:
        terminals, voltage = self.terminals, self._voltage
        # Powers cannot see a common angle. Leaving it out makes that exact.
        relative = sp.vstack([self.angles, self.magnitudes])
        injection = power_jacobian(terminals.injection, np.arange(len(voltage)), voltage) @ relative
        flow = power_jacobian(terminals.flow, terminals.bus, voltage) @ relative
        current = current_jacobian(terminals.flow, voltage) @ sp.vstack([self._absolute_angles, self.magnitudes])
        by_errors = sp.csr_array(current.shape)
        if self._lines:
            by_errors = self._lines.flow @ self._errors
            injection = injection + sp.diags_array(voltage) @ (self._lines.injection @ self._errors).conj()
            flow = flow + sp.diags_array(voltage[terminals.bus]) @ by_errors.conj()
            current = current + by_errors
        rows = _by_kind(injection, flow, self.magnitudes, self._absolute_angles, self.angles, current)
        if self._current is not None:
            # d ln I = d ln |I| + j d angle
            inverse = sp.diags_array(_reciprocal(self._current))
            unturned = (inverse @ (current_jacobian(terminals.flow, voltage) @ relative + by_errors)).real
            rows["current_magnitude"] = sp.diags_array(np.abs(self._current)) @ unturned
            rows["current_angle"] = (inverse @ current).imag
        return rows

    def of_kind(self, kind: str) -> Ints:
        """The readings' places, by bus or by terminal; none where the model lacks the kind."""
        return np.arange(self.jacobian.shape[0])[self._spans.get(kind, slice(0))]

    def buses(self) -> Ints:
        """Where each reading is taken, or -1."""
        return self._by_reading(self.terminals.bus, np.arange(len(self._voltage)))

    def elements(self) -> Ints:
        """The branch or transformer that each reading is on, or -1."""
        return self._by_reading(self.terminals.element, np.full(len(self._voltage), -1))

    def terminal_numbers(self) -> Ints:
        """The terminal that each reading is at, or -1."""
        return self._by_reading(np.arange(len(self.terminals.bus)), np.full(len(self._voltage), -1))

    def kinds_of(self, readings: Ints) -> list[str]:
        kinds = list(self._spans)
        stops = [span.stop for span in self._spans.values()]
        return [kinds[place] for place in np.searchsorted(stops, readings, side="right").tolist()]

    def _by_reading(self, at_terminals: Ints, at_buses: Ints) -> Ints:
        others = dict.fromkeys(_AT_TERMINALS, at_terminals) | {"impedance": np.full(self._errors.shape[0], -1)}
        return np.concatenate([others.get(kind, at_buses) for kind in self._spans])

    def describe(self, reading: int) -> tuple[str, int, int]:
        """Its kind, its bus, and the bus at the branch's far end or -1."""
        kind, span = next((kind, span) for kind, span in self._spans.items() if reading < span.stop)
        place = reading - span.start
        if kind in _AT_TERMINALS:
            return kind, int(self.terminals.bus[place]), int(self.terminals.peer[place])
        return kind, place, -1

    def values(self, states: Floats) -> Floats:
        """Readings x samples, from states x samples, without linearising. Angles count from the operating point."""
        if self.magnitudes is None:
            return self.jacobian @ states
        voltage, errors = self._voltages(states), self._errors @ states
        current, injected = self._currents(voltage, errors)
        injection, flow = voltage * injected.conj(), voltage[self.terminals.bus] * current.conj()
        values = _by_kind(
            injection, flow, np.abs(voltage), self._absolute_angles @ states, self.angles @ states, current
        )
        if self._current is not None:
            values["current_magnitude"] = np.abs(current)
            values["current_angle"] = np.angle(current * self._current.conj()[:, None])
        return np.vstack([*values.values(), errors])

    def slopes(self, states: Floats, weights: Floats) -> Floats:
        """The gradient of Σ weights · values in the states, for each sample."""
        if self.magnitudes is None:
            return self.jacobian.T @ weights
        voltage, errors, terminals = self._voltages(states), self._errors @ states, self.terminals
        current, injected = self._currents(voltage, errors)
        part = {kind: weights[span] for kind, span in self._spans.items()}
        by_current = part["current_real"] - 1j * part["current_imaginary"]
        if self._current is not None:
            by_current += (part["current_magnitude"] * np.abs(current) - 1j * part["current_angle"]) * _reciprocal(
                current
            )
        on_injection, on_flow = (part[f"p_{name}"] + 1j * part[f"q_{name}"] for name in ("injection", "flow"))
        by_current += on_flow * voltage[terminals.bus].conj()
        by_injected = on_injection * voltage.conj()
        by_voltage = terminals.flow.T @ by_current + terminals.injection.T @ by_injected
        by_voltage += (on_injection * injected).conj()
        np.add.at(by_voltage, terminals.bus, (on_flow * current).conj())
        by_error = errors
        if self._lines:
            further, by_error = self._lines.slopes(voltage, errors, by_current, by_injected)
            by_voltage += further
            by_error += part["impedance"]
        by_angle = part["angle"] - (by_voltage * voltage).imag
        by_magnitude = part["magnitude"] + (by_voltage * voltage).real / np.abs(voltage)
        return (
            self._absolute_angles.T @ by_angle
            + self.magnitudes.T @ by_magnitude
            + self.angles.T @ part["relative_angle"]
            + self._errors.T @ by_error
        )

    def _currents(self, voltage: Complexes, errors: Floats) -> tuple[Complexes, Complexes]:
        """Into the terminals, and injected at the buses."""
        current, injected = self.terminals.flow @ voltage, self.terminals.injection @ voltage
        if not self._lines:
            return current, injected
        more_current, more_injected = self._lines.currents(voltage, errors)
        return current + more_current, injected + more_injected

    def _voltages(self, states: Floats) -> Complexes:
        assert self.magnitudes is not None
        start = self._voltage[:, None]
        return (np.abs(start) + self.magnitudes @ states) * np.exp(
            1j * (np.angle(start) + self._absolute_angles @ states)
        )


def _reciprocal(current: Complexes) -> Complexes:
    return np.divide(1, current, out=np.zeros_like(current), where=current != 0)


def _by_kind(
    injection: Sparse, flow: Sparse, magnitude: Sparse, angle: Sparse, relative: Sparse, current: Sparse
) -> dict[str, Sparse]:
    return {
        "p_injection": injection.real,
        "q_injection": injection.imag,
        "p_flow": flow.real,
        "q_flow": flow.imag,
        "magnitude": magnitude,
        "angle": angle,
        "relative_angle": relative,
        "current_real": current.real,
        "current_imaginary": current.imag,
    }
