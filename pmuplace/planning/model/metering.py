"""Which SCADA meters a study has, and the weak prior where they leave the grid unobservable."""

import os
from collections import defaultdict
from pathlib import Path

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.linalg import undetermined_rows
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.model import Grid, island_labels
from pmuplace.planning.inputs.modelling import ScadaChoice, ScadaKind, WeakPrior
from pmuplace.planning.inputs.source import Source, source_of
from pmuplace.sensing.meter_table import read_meter_table
from pmuplace.sensing.models import Measurements
from pmuplace.sensing.scada import PRESETS, MeterList, Meters, Preset
from pmuplace.sensing.sigmas import VAGUE_ANGLE_DEG, VAGUE_MAGNITUDE_PU, Sigmas

_KNOWN_MAGNITUDE_PU = 0.001


class Metering:
    """Without a choice, a net's own measurement table comes before the preset `full`."""

    def __init__(self, grid: Grid, choice: ScadaChoice, sigmas: Sigmas) -> None:
        choice = ("net" if grid.meters else "full") if choice is None else choice
        self.table: Source | None = None
        self.warnings: list[str] = []
        self.kind: ScadaKind
        self.meters: Preset | MeterList
        if not isinstance(choice, str | os.PathLike):
            raise InputError(f"scada must be a preset's name or a path, not a {type(choice).__name__}.")
        if preset := next((preset for preset in PRESETS if preset == choice), None):
            self.kind = self.meters = preset
        elif choice == "net":
            if not grid.meters:
                raise InputError(f"{grid.name} has no measurement table. Give a file of meters, or a preset.")
            self.kind = "net"
            self.meters = MeterList(grid.meters, grid, sigmas)
        elif not (Path(choice).suffix or os.path.exists(choice)):  # noqa: PTH110 (never raises)
            raise InputError(f"'{choice}' is neither a file of meters nor one of: {', '.join(PRESETS)}, net.")
        else:
            listed, self.warnings = read_meter_table(Path(choice), grid)
            self.kind = "file"
            self.meters = MeterList(listed, grid, sigmas)
            self.table = source_of(choice)


def add_weak_prior(measurements: Measurements, existing: Ints, numbers: Ints) -> WeakPrior | None:
    """On the angles and magnitudes that the meters in service do not determine, and on no others."""
    prior = measurements.vague_prior()
    blind = undetermined_rows(measurements.known(existing), measurements.rows(prior))
    if not blind.any():
        return None
    measurements.assumed = Meters.joined(measurements.assumed, prior.subset(blind))
    angles, magnitudes = (
        tuple(sorted(numbers[np.flatnonzero(part)].tolist())) for part in np.split(blind, [len(numbers)])
    )
    return WeakPrior(
        buses=tuple(sorted({*angles, *magnitudes})),
        angle_buses=angles,
        magnitude_buses=magnitudes,
        angle_std_deg=VAGUE_ANGLE_DEG,
        magnitude_std_pu=VAGUE_MAGNITUDE_PU,
    )


def twice_counted(grid: Grid, measurements: Measurements, existing: Ints) -> list[str]:
    """A table of the meters after a plan has the existing PMUs already."""
    angles = measurements.readings.of_kind("angle")[existing]
    if not len(both := existing[np.isin(angles, measurements.scada.readings)]):
        return []
    return [
        f"These buses have an existing PMU and also a meter of type va: {brief_list(grid.numbers[both])}. "
        "If that is one device, it counts twice: list those buses as excluded, not as existing."
    ]


def observable_islands(grid: Grid, measurements: Measurements) -> list[tuple[int, ...]]:
    """The largest first. As is usual, magnitudes are taken as known, and reactive powers say nothing of angles."""
    readings = measurements.readings
    scada = measurements.scada
    count = grid.bus_count
    reactive = np.concatenate([readings.of_kind(kind) for kind in ("q_injection", "q_flow")])
    magnitudes = Meters.of_kinds(readings, "magnitude", _KNOWN_MAGNITUDE_PU)
    rows = measurements.rows(Meters.joined(scada.subset(~np.isin(scada.readings, reactive)), magnitudes))
    reference = grid.references[np.argsort(readings.island[grid.references])][readings.island]
    pairs = np.vstack([grid.links(), np.column_stack([np.arange(count), reference])])
    differences = (readings.angles[pairs[:, 0]] - readings.angles[pairs[:, 1]]) / np.radians(VAGUE_ANGLE_DEG)
    known = ~undetermined_rows(rows, differences)
    islands = defaultdict(list)
    for bus, label in sorted(zip(grid.numbers.tolist(), island_labels(count, pairs[known]).tolist(), strict=True)):
        islands[label].append(bus)
    return sorted(map(tuple, islands.values()), key=len, reverse=True)


def prior_warnings(prior: WeakPrior | None, area: tuple[int, ...] | None) -> list[str]:
    if prior is None:
        return []
    magnitudes = f" and {prior.magnitude_std_pu:g} pu" if prior.magnitude_buses else ""
    which = f": {brief_list(prior.buses, 20)}"
    if area is not None:
        own = sorted(set(prior.buses).intersection(area))
        which = f", {len(own):,} of them in the area: {brief_list(own, 20)}" if own else ", none of them in the area"
    return [
        f"The meters in service leave {len(prior.buses):,} of the buses unobservable{which}. "
        f"They get a weak prior of {prior.angle_std_deg:g}°{magnitudes}, and gains are measured from there."
    ]
