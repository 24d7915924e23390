"""The conventional meters that determine the angles best."""

from dataclasses import dataclass, replace
from typing import Literal, Unpack, cast

import numpy as np
import scipy.sparse as sp

from pmuplace.ddf import solve_design
from pmuplace.ddf.linalg import couplings_of, factor_of
from pmuplace.ddf.options import Status
from pmuplace.ddf.problem import DENSE_ROWS
from pmuplace.errors import InputError, require_count
from pmuplace.planning.certificate import LOG_DETERMINANT, Certificate, Scope
from pmuplace.planning.commands.preparing import answering, prepare
from pmuplace.planning.inputs.keywords import MeterSettings, Settings
from pmuplace.planning.model.balanced_case import measurements_of
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.certificates import certificates_of
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.results.errors import accuracy_of
from pmuplace.planning.results.records import Accuracy, Context, GridResult
from pmuplace.sensing.circuits import Circuits
from pmuplace.sensing.scada import injecting_members
from pmuplace.sensing.sigmas import Sigmas


@dataclass(frozen=True, kw_only=True)
class MeterPoint:
    """`count` meters of active power: of the bus's injection, or at the bus on the branch towards `to_bus`.

    Attributes:
        circuit: where several join the two buses.
        sigma_mw: of each meter.
        parts: of the injection of buses that switches join, those whose loads and generators make it up.
    """

    kind: Literal["injection", "flow"]
    bus: int
    to_bus: int | None
    circuit: str | None
    count: int
    sigma_mw: float
    parts: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class MeterPlan(Context, GridResult):
    """A set of meters for the `dc` model. `before` is with one at every point, and `after` with these alone.

    Attributes:
        value: ldet of their information on the angles in radians. No allowed set has more than `upper_bound`.
        buses: where they stand.
    """

    command: str = "meters"
    meters: tuple[MeterPoint, ...]
    buses: tuple[int, ...]
    value: float
    upper_bound: float
    gap: float
    status: Status
    seconds: float
    nodes: int
    budget: int
    max_per_point: int
    bound: str | None
    after: Accuracy


@certificates_of.register
def _of_meters(record: MeterPlan, scope: Scope) -> tuple[Certificate, ...]:
    return (Certificate(measure=LOG_DETERMINANT, value=record.value, bound=record.upper_bound, stopped=record.status),)


@answering()
def meters(case: object, budget: int, *, max_per_point: int = 1, **settings: Unpack[MeterSettings]) -> MeterPlan:
    """The `budget` meters of active power that determine the angles best, with no other meter and no PMU.

    A point is a bus's injection or one end of a branch. The settings are `sigmas` and those of `place`'s search.
    """
    if foreign := set(settings) - set(MeterSettings.__annotations__):
        raise TypeError(f"meters() got an unexpected keyword argument '{min(foreign)}'")
    if (settings.get("sigmas") or Sigmas()).impedance:
        raise InputError("meters designs for exact line data, so it does not take a sigma of the impedances.")
    study, options, progress = prepare(case, cast(Settings, {**settings, "model": "dc", "scada": "full"}))
    budget = require_count(budget, "The budget")
    most = require_count(max_per_point, "The most per point", least=1)
    measurements = measurements_of(study.case)
    points = _points(study)
    rows = measurements.rows(measurements.scada)[list(points)]
    _check_budget(study.grid.name, budget, rows.shape[1], len(points), most)
    found = solve_design(rows, budget, options, upper=min(most, budget), progress=progress)
    chosen = [replace(point, count=n) for point, n in zip(points.values(), found.counts, strict=True) if n]
    taken = rows[np.repeat(np.arange(len(points)), found.counts)]
    factor = factor_of(taken, couplings_of(sp.vstack(study.watched.local_rows)))
    context = context_fields(study, options, [], found.warnings)
    context["candidate_count"] = len(points)
    return MeterPlan(
        meters=tuple(sorted(chosen, key=lambda point: (point.bus, point.to_bus is not None, point.to_bus or 0))),
        buses=tuple(sorted({point.bus for point in chosen})),
        budget=budget,
        max_per_point=most,
        after=accuracy_of(study, study.watched.deviations(factor)),
        value=found.value,
        upper_bound=found.upper_bound,
        gap=found.gap,
        status=found.status,
        seconds=found.seconds,
        nodes=found.nodes,
        bound=found.bound,
        **context,
    )


def _points(study: Study) -> dict[int, MeterPoint]:
    """By their place in the full set of meters, which has the injections and then the flows."""
    grid = study.grid
    points = {}
    sigmas = [float(f"{sigma:.15g}") for sigma in (measurements_of(study.case).scada.sigmas * grid.base_mva).tolist()]
    for position, bus in enumerate(grid.numbers.tolist()):
        parts = tuple(injecting_members(grid, position)) if bus in grid.merged else ()
        points[position] = MeterPoint(
            kind="injection", bus=bus, to_bus=None, circuit=None, count=0, sigma_mw=sigmas[position], parts=parts
        )
    for end, is_parallel in Circuits(grid).ends():
        circuit = end.circuit if is_parallel else None
        place = grid.bus_count + end.terminal
        points[place] = MeterPoint(
            kind="flow", bus=end.bus, to_bus=end.to_bus, circuit=circuit, count=0, sigma_mw=sigmas[place], parts=()
        )
    return points


def _check_budget(name: str, budget: int, angles: int, points: int, most: int) -> None:
    if angles > DENSE_ROWS:
        raise InputError(f"{name} has {angles:,} unknown angles. Meters can be designed for {DENSE_ROWS:,} at most.")
    if budget < angles:
        raise InputError(
            f"The budget of {budget} is below the dimension: {name} has {angles} unknown angles, and fewer meters "
            f"cannot determine them. Raise the budget to {angles} or more."
        )
    if budget > points * most:
        raise InputError(
            f"The budget of {budget} is above what {points} points can take at {most} each. "
            "Lower it, or allow more meters per point."
        )
