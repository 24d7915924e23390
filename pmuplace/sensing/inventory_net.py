"""An inventory of meters as rows that pandapower's estimator takes, with the values of the operating point."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pmuplace.grid.formats.pandapower.listings import SIDES
from pmuplace.grid.formats.pandapower.measurements import LEAST_SIGMA_PU, METERED_ELEMENTS, NetMeter
from pmuplace.grid.model import Grid
from pmuplace.sensing.inventory import Meter
from pmuplace.sensing.inventory_table import buses_of, unit_of
from pmuplace.sensing.terminals import ac_terminals


def net_rows(grid: Grid, meters: Sequence[Meter]) -> tuple[list[NetMeter], list[str]]:
    """And what the estimator will not take as it is meant."""
    terminals = ac_terminals(grid)
    currents = terminals.flow @ grid.voltage
    # pandapower counts a bus's power as consumed.
    consumed = -grid.voltage * (terminals.injection @ grid.voltage).conj()
    flows = grid.voltage[terminals.bus] * currents.conj()
    sides = _sides(grid)
    placed = [meter for meter in meters if meter.terminal < 0 or meter.terminal in sides]
    taken = list(_without_phasors(grid, placed, flows.tolist()))

    rows: list[NetMeter] = []
    places: list[tuple[str, int, str | None]]
    for meter in taken:
        if meter.terminal < 0:
            value = _part(meter.type, grid.voltage[meter.bus], consumed[meter.bus])
            buses = buses_of(grid, meter)
            places = [("bus", bus, None) for bus in buses]
            of_value, of_sigma = 1 / len(buses), 1 / math.sqrt(len(buses))
        else:
            value = _part(meter.type, currents[meter.terminal], flows[meter.terminal])
            table, index, side, circuits = sides[meter.terminal]
            places = [(table, index, side)]
            # A measurement is of all of an element's equal circuits together.
            of_value = of_sigma = 1 if meter.type == "ia" else circuits
        unit = unit_of(grid, meter)
        value, sigma = value * of_value * unit, meter.sigma * of_sigma * unit
        rows += (NetMeter(meter.name, meter.type, *place, value, sigma, meter.share_included) for place in places)

    counts = {
        "Its estimator ignores a current's angle, so current phasors become p and q, with about the same errors": sum(
            meter.type == "i_phasor" for meter in placed
        ),
        "Meters of type ia, which its estimator ignores": sum(meter.type == "ia" for meter in placed),
        "Meters on an impedance, a series capacitor or a switch, which are left out": len(meters) - len(placed),
        f"Sigmas that its estimator may raise to {LEAST_SIGMA_PU:g} pu": sum(
            meter.sigma < LEAST_SIGMA_PU for meter in taken
        ),
    }
    return rows, [f"{what}: {count:,}." for what, count in counts.items() if count]


def _part(meter_type: str, phasor: complex, power: complex) -> float:
    if meter_type in ("p", "q"):
        return power.real if meter_type == "p" else power.imag
    return abs(phasor) if meter_type in ("v", "i") else cmath.phase(phasor)


def _without_phasors(grid: Grid, meters: Sequence[Meter], flows: Sequence[complex]) -> Iterator[Meter]:
    """A device's voltage and current give S = V·I*. Its errors are right, but for their correlation with those of V."""
    of_voltage = {(meter.type, meter.bus, meter.name): meter.sigma for meter in meters if meter.type in ("v", "va")}
    for meter in meters:
        if meter.type != "i_phasor":
            yield meter
            continue
        magnitude, flow = abs(grid.voltage[meter.bus]), flows[meter.terminal]
        along = flow * of_voltage.get(("v", meter.bus, meter.name), 0) / magnitude
        across = flow * of_voltage.get(("va", meter.bus, meter.name), 0)
        for meter_type, further in (("p", (along.real, across.imag)), ("q", (along.imag, across.real))):
            sigma = math.hypot(magnitude * meter.sigma, *further)
            yield meter._replace(type=meter_type, sigma=sigma, share_included=True)


def _sides(grid: Grid) -> dict[int, tuple[str, int, str, int]]:
    """By terminal: the table, the index and the side of its element, and how many circuits that has."""
    terminal = (np.cumsum(grid.branches.ends.ravel() < grid.bus_count) - 1).tolist()
    circuits = Counter(circuit.element for circuit in grid.circuits)
    return {
        terminal[end]: (*circuit.element, side, circuits[circuit.element])
        for circuit in grid.circuits
        if circuit.element and circuit.element[0] in METERED_ELEMENTS
        for end, side in zip(circuit.ends, SIDES[circuit.element[0]], strict=True)
        if end >= 0
    }
