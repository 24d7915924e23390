"""What was read from a grid?"""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pmuplace.grid.model import Grid
from pmuplace.grid.operating_point import departure_of
from pmuplace.planning.inputs.modelling import ScadaChoice, ScadaKind
from pmuplace.planning.inputs.site_table import SiteTable, read_site_table
from pmuplace.planning.inputs.source import Source
from pmuplace.planning.model.balanced_case import measurements_of
from pmuplace.planning.model.loading import load_study
from pmuplace.planning.model.metering import observable_islands
from pmuplace.planning.model.siting import substations_in
from pmuplace.planning.results.records import Result, versions
from pmuplace.sensing.scada import power_unit_mva


@dataclass(frozen=True, kw_only=True)
class VoltageLevel:
    kv: float | None
    bus_count: int


@dataclass(frozen=True, kw_only=True)
class Inspection(Result):
    """A grid as it was read.

    Attributes:
        bus_count: energised buses; those that closed switches join count once.
        point_count: those of them that are no substation, such as border points. They are no candidates.
        branch_count: in-service circuits, without three-winding transformers.
        operating_point: `power flow`, `stored` or `flat`, for the one that was asked for.
        stored_voltage_difference_pu: the most that a magnitude of the power flow differs from the file's solution.
        stored_angle_difference_deg: likewise of an angle, against its reference.
        observable_islands: where some bus is unobservable, the sets of buses whose angles are known against each other.
        left_out_buses: those of the file that are not energised.
        joined_buses: each group that closed switches join, its speaker first.
        substation_source: the `site table`, the `file`, `branches` (transformers and near-zero impedances), or
            `file and branches`. `largest_substation` has that one's buses.
    """

    command: str = "inspect"
    bus_count: int
    point_count: int
    branch_count: int
    three_winding_count: int
    island_count: int
    reference_buses: tuple[int, ...]
    base_mva: float
    load_mw: float
    power_unit_mva: float
    voltage_levels: tuple[VoltageLevel, ...]
    operating_point: str
    min_voltage_pu: float
    max_voltage_pu: float
    stored_voltage_difference_pu: float | None
    stored_angle_difference_deg: float | None
    asked_operating_point: str
    scada: ScadaKind
    scada_meter_count: int
    unobservable_buses: tuple[int, ...]
    observable_islands: tuple[tuple[int, ...], ...]
    left_out_buses: tuple[int, ...]
    coordinate_kind: str | None
    joined_buses: tuple[tuple[int, ...], ...]
    substation_count: int
    substation_source: str
    largest_substation: tuple[int, ...]
    input: Source
    versions: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def inspect(
    grid: Grid, scada: ScadaChoice = None, sites: Path | None = None, operating_point: str = "flow"
) -> Inspection:
    table = SiteTable() if sites is None else read_site_table(sites, grid)
    names, source = substations_in(grid, table, needed=True)
    substations = dict[object, list[int]]()
    for name, bus in zip(names, grid.numbers.tolist(), strict=True):
        substations.setdefault(name or bus, []).append(bus)
    largest = max(substations.values(), key=len)
    study = load_study(grid, scada=scada) if scada or grid.meters else None
    prior = study.case.basis.weak_prior if study else None
    off = departure_of(grid)
    islands = observable_islands(grid, measurements_of(study.case)) if study and prior else []
    terminal_count = int((grid.branches.ends < grid.bus_count).sum())
    levels = sorted(Counter(grid.kv.tolist()).items(), reverse=True)
    return Inspection(
        bus_count=grid.bus_count + grid.point_count,
        point_count=grid.point_count,
        branch_count=grid.branch_count,
        three_winding_count=grid.three_winding_count,
        island_count=len(grid.references),
        reference_buses=tuple(grid.numbers[grid.references].tolist()),
        base_mva=grid.base_mva,
        load_mw=grid.load_mw,
        power_unit_mva=power_unit_mva(grid),
        voltage_levels=tuple(VoltageLevel(kv=kv or None, bus_count=count) for kv, count in levels),
        operating_point=grid.voltage_source,
        min_voltage_pu=float(np.abs(grid.voltage).min()),
        max_voltage_pu=float(np.abs(grid.voltage).max()),
        stored_voltage_difference_pu=off.pu if off else None,
        stored_angle_difference_deg=off.degrees if off else None,
        asked_operating_point=operating_point,
        observable_islands=tuple(islands),
        scada=study.case.basis.scada if study else "full",
        scada_meter_count=study.case.basis.scada_meter_count if study else 3 * grid.bus_count + 2 * terminal_count,
        unobservable_buses=prior.buses if prior else (),
        left_out_buses=tuple(bus for bus, one in grid.listed.items() if bus not in grid.positions and not one.is_point),
        coordinate_kind=grid.coordinates.kind if grid.coordinates else None,
        joined_buses=tuple((bus, *others) for bus, others in grid.merged.items()),
        substation_count=len(substations),
        substation_source=str(source),
        largest_substation=tuple(sorted(largest)),
        input=Source(name=grid.name, sha256=grid.sha256),
        versions=versions(),
        notes=grid.notes,
        warnings=(*(study.warnings if study else grid.warnings), *table.warnings),
    )
