"""The meters after a plan, for the next study or for another program."""

import os
import shlex
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.files.writing import real_path
from pmuplace.grid.formats.pandapower.measurements import with_measurements
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.model.after_plan import meters_after, options_beyond
from pmuplace.planning.model.study import Study
from pmuplace.planning.results import restoring
from pmuplace.planning.results.records import Context, Effect, GridResult, Result
from pmuplace.report import shells
from pmuplace.report.content.grid_presenter import GridPresenter
from pmuplace.report.presenters import presenter_of
from pmuplace.report.saving import ReportWarning, check_table_path, write_table
from pmuplace.sensing.inventory_net import net_rows
from pmuplace.sensing.inventory_table import table_rows

_NOT_IN_A_NET = ("reference", "area", "reference_bus", "zero_injection", "sigma_impedance")


def write_meters(result: GridResult, path: str | os.PathLike[str], *, case: object = None) -> Path:
    """Writes the SCADA and all PMUs as the `--save-meters` option does, and returns where.

    The grid and the tables are read again. A warning names the options that the table cannot stand for.

    Args:
        result: of `compare`, the plan that its report features counts; of `rollout`, the last stage.
        path: a .csv or .xlsx file.
        case: the grid, if it is a net in memory or its file has moved.

    Raises:
        InputError: also if the grid or a table has changed since the plan.
    """
    context, _ = _plan_of(result)
    path = Path(path)
    check_table_path(path, replacing=True)
    inputs = [context.input.name if case is None else case, *(table.name for table in restoring.tables_of(context))]
    if real_path(path) in [real_path(Path(one)) for one in inputs if isinstance(one, str | os.PathLike)]:
        raise InputError(f"Cannot write {path}: it is an input. Choose another name.")
    return write_meters_of(restoring.study_of(context, case), result, path)


def with_meters(net: Any, result: GridResult) -> Any:
    """A copy of the pandapower net, whose measurement table has the SCADA and all PMUs in place of its own rows.

    The values are those of the operating point, without noise. A warning says where pandapower's estimator
    differs from the plan's model: it takes a current phasor only as the p and q that follow from it.

    Raises:
        InputError: also if the net or a table has changed since the plan.
    """
    context, plan = _plan_of(result)
    if not isinstance(net, Mapping):
        raise InputError(f"with_meters takes a pandapower net, not a {type(net).__name__}.")
    if context.assumptions.model == "dc":
        raise InputError("A dc plan has no voltages or reactive powers, which pandapower's estimator needs. Use ac.")
    study = restoring.study_of(context, net if context.input.in_memory else None)
    if not context.input.in_memory:
        restoring.require_same_model(restoring.grid_of(context, net), study.grid)
    meters = meters_after(study, restoring.plan_in(study, plan))
    rows, losses = net_rows(study.grid, meters)
    if beyond := {name: value for name, value in options_beyond(study, meters).items() if name in _NOT_IN_A_NET}:
        losses.append(f"The plan also rests on {_typed(beyond)}, which no measurement stands for.")
    if losses:
        warnings.warn(f"pandapower will not give quite the plan's errors. {' '.join(losses)}", ReportWarning, 2)
    return with_measurements(net, rows)


def write_meters_of(study: Study, result: Result, path: Path) -> Path:
    """`study` is the result's own."""
    meters = meters_after(study, restoring.plan_in(study, _plan_of(result)[1]))
    beyond = options_beyond(study, meters)
    remark = f"The table holds only meters. For the plan's errors, read it with {_typed(beyond)}" if beyond else ""
    written = write_table("Meters", table_rows(study.grid, meters, remark), path)
    if remark:
        warnings.warn(f"{written}: {remark}", ReportWarning, stacklevel=3)
    return written


def _plan_of(result: Result) -> tuple[Context, Effect]:
    if not (isinstance(result, Result) and isinstance(result, Context)) or COMMANDS[result.command].research:
        names = ", ".join(name for name, command in COMMANDS.items() if not command.research)
        raise InputError(f"Meters are handed on from a result of {names}, not from a {type(result).__name__}.")
    presenter = presenter_of(result)
    assert isinstance(presenter, GridPresenter)
    return result, presenter.featured.effect


def _typed(options: Mapping[str, object]) -> str:
    words = []
    for name, value in options.items():
        words += [shells.flag_of(name), *([] if value is True else [shells.as_typed(value)])]
    return shlex.join(words)
