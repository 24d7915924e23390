"""From a result back to its study and its plan. Inputs that have changed since are refused."""

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.errors import InputError
from pmuplace.grid.loading import load_grid
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs.source import Source, source_of
from pmuplace.planning.model.loading import load_study
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.records import Assumptions, Context, Effect
from pmuplace.planning.results.sites import parts_of
from pmuplace.sensing.sigmas import PER_TVE, Sigmas

_ROUNDING = 1e-3  # as a share of an error; far above what another machine changes


def tables_of(result: Context) -> list[Source]:
    given = result.assumptions
    return [table for table in (given.scada_table, given.site_table, given.pair_table, given.flow_table) if table]


def study_of(result: Context, case: object = None) -> Study:
    """Without a `case`, the grid is read from where the result had it."""
    given = result.assumptions
    if case is None and result.input.in_memory:
        raise InputError("This result is of a net in memory. Pass that net as case.")
    for table in tables_of(result):
        _require_same(source_of(table.name).sha256, table, table.name)
    grid = grid_of(result, result.input.name if case is None else case)
    _require_same(grid.sha256, result.input, grid.name)
    return load_study(
        grid,
        given.model,
        _sigmas_as_given(given),
        given.device,
        given.rules,
        given.scada_table.name if given.scada_table else given.scada,
        operating_point=given.operating_point,
        **vars(given.territory),
        **vars(given.watch),
    )


def grid_of(result: Context, case: object) -> Grid:
    """At the result's operating point."""
    given = result.assumptions
    return load_grid(case, power_flow=given.model == "ac", operating_point=given.operating_point)


def require_same_model(grid: Grid, planned: Grid) -> None:
    """For a net that was read from the plan's file, whose checksum it no longer has."""
    if not any(circuit.element for circuit in planned.circuits):
        raise InputError(f"The plan is for {planned.name}, which is no pandapower net. Plan on the net itself.")
    is_same = (
        (grid.circuits, grid.listed, grid.base_mva) == (planned.circuits, planned.listed, planned.base_mva)
        and np.array_equal(grid.numbers, planned.numbers)
        and np.allclose(grid.kv, planned.kv)
        and np.allclose(grid.branches.admittance, planned.branches.admittance)
        and np.allclose(grid.voltage, planned.voltage, rtol=0, atol=1e-6)
    )
    if not is_same:
        raise InputError(f"This net differs from {planned.name}, which the plan was made for. Plan again.")


def plan_in(study: Study, plan: Effect) -> Ints:
    """Its parts. The errors show what no checksum does, such as a net's stored voltages or an edited result."""
    if all(site.bus in study.grid.positions for site in plan.sites):
        parts = parts_of(study.grid, study.siting, plan.sites)
        found = study.deviations(parts)[study.watched.spans["angle"]]
        recorded = plan.after.angle_std_deg.by_bus
        if len(found) == len(recorded) and np.allclose(found, recorded, rtol=_ROUNDING):
            return parts
    raise InputError(f"On {study.grid.name}, the plan does not give the errors that the result records. Plan again.")


def _require_same(sha256: str, recorded: Source, name: str) -> None:
    if sha256 != recorded.sha256:
        raise InputError(f"{name} is not what the plan was made with: its checksum has changed. Plan again.")


def _sigmas_as_given(given: Assumptions) -> Sigmas:
    """A total vector error sets only those that were left open."""
    under_tve = given.device.pmu_tve or given.own_tve_count
    left_open = PER_TVE.keys() - set(given.given_sigmas) if under_tve else set()
    return Sigmas(**{name: sigma for name, sigma in vars(given.sigmas).items() if name not in left_open})
