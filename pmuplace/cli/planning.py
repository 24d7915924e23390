"""The commands that plan PMUs for a grid."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from pmuplace.cli import lists
from pmuplace.cli.options import SEARCH_CHOICES, Case, JsonPath, ModelName, Scada, with_option_groups
from pmuplace.cli.output import Outputs, live_progress
from pmuplace.ddf.options import SEVERAL_TIME_LIMIT, Options
from pmuplace.planning.results import Model
from pmuplace.planning.rules import Rules
from pmuplace.report.saving import REPORT_SUFFIXES
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas

if TYPE_CHECKING:
    from pmuplace.planning.study import Study

Reports = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", readable=False, help=f"Draw the result as {', '.join(REPORT_SUFFIXES)}. Repeatable."),
]
Budget = Annotated[int | None, typer.Option(metavar="N", help="The number of new PMUs; with a cost limit, the most.")]
CostLimit = Annotated[float | None, typer.Option(metavar="X", help="The most that the new PMUs may cost.")]


def open_study(
    outputs: Outputs,
    case: str,
    model: str,
    sigmas: Sigmas,
    device: Device,
    rules: Rules,
    scada: str | None,
    divided: Sequence[int] = (),
) -> "Study":
    from pmuplace.planning.study import Study

    study = Study(case, cast(Model, model), sigmas, device, rules, scada, divided)
    outputs.check_coordinates(study.siting.coordinates.kind if study.siting.coordinates else None)
    outputs.warn(study.warnings)
    return study


@with_option_groups()
def place(
    case: Case,
    *,
    budget: Budget = None,
    cost_limit: CostLimit = None,
    model: ModelName = "ac",
    scada: Scada = None,
    report: Reports = None,
    json: JsonPath = None,
    rules: Rules,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Find the best buses for new PMUs, with a proven bound."""
    outputs = Outputs(json, report or (), [case, rules.sites, scada], options.checkpoint)
    from pmuplace.planning.choice import Allowance
    from pmuplace.planning.placing import place_in
    from pmuplace.report.plans import summary_text

    allowance = Allowance(budget, cost_limit)
    study = open_study(outputs, case, model, sigmas, device, rules, scada)
    with live_progress() as progress:
        result = place_in(study, options, progress, allowance)
    outputs.deliver(result, summary_text(result))


@with_option_groups(time_limit=SEVERAL_TIME_LIMIT)
def compare(
    case: Case,
    *,
    budgets: Annotated[
        str | None, typer.Option("--budgets", "--budget", metavar="LIST", help="Such as 5,10,20 or 5:40:5.")
    ] = None,
    cost_limits: Annotated[
        str | None, typer.Option("--cost-limits", "--cost-limit", metavar="LIST", help="Cost limits, likewise.")
    ] = None,
    target_angle_std: Annotated[
        float | None, typer.Option(metavar="DEG", help="Name the smallest budget that knows the angles this well.")
    ] = None,
    model: ModelName = "ac",
    scada: Scada = None,
    report: Reports = None,
    json: JsonPath = None,
    rules: Rules,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Set budgets or cost limits side by side."""
    outputs = Outputs(json, report or (), [case, rules.sites, scada], options.checkpoint)
    from pmuplace.planning.comparing import allowances_for, compare_in
    from pmuplace.report.plans import summary_text

    allowances = allowances_for(
        None if budgets is None else lists.counts(budgets, "--budgets"),
        None if cost_limits is None else lists.amounts(cost_limits, "--cost-limits"),
    )
    study = open_study(outputs, case, model, sigmas, device, rules, scada)
    with live_progress() as progress:
        result = compare_in(study, options, progress, allowances, target_angle_std)
    outputs.deliver(result, summary_text(result))


@with_option_groups()
def evaluate(
    case: Case,
    *,
    at: Annotated[list[str], typer.Option(metavar="BUSES", help="The placement to score, such as 4,6,9.")],
    simulate: Annotated[
        int | None, typer.Option(metavar="N", help="Also estimate the state N times from noisy measurements.")
    ] = None,
    model: ModelName = "ac",
    scada: Scada = None,
    report: Reports = None,
    json: JsonPath = None,
    rules: Rules,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Score your own placement against the best of its size."""
    outputs, buses = (
        Outputs(json, report or (), [case, rules.sites, scada], options.checkpoint),
        lists.buses(at, "--at"),
    )
    from pmuplace.planning.evaluating import evaluate_in
    from pmuplace.report.plans import summary_text

    study = open_study(outputs, case, model, sigmas, device, rules, scada)
    with live_progress() as progress:
        result = evaluate_in(study, options, progress, buses, simulate)
    outputs.deliver(result, summary_text(result))


@with_option_groups(time_limit=SEVERAL_TIME_LIMIT)
def rollout(
    case: Case,
    *,
    stages: Annotated[str, typer.Option(metavar="LIST", help="The total after each stage, such as 5,10,20.")],
    model: ModelName = "ac",
    scada: Scada = None,
    report: Reports = None,
    json: JsonPath = None,
    rules: Rules,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Plan stages in which no PMU is ever moved."""
    outputs = Outputs(json, report or (), [case, rules.sites, scada], options.checkpoint)
    from pmuplace.planning.rolling_out import rollout_in, stage_allowances
    from pmuplace.report.plans import summary_text

    allowances = stage_allowances(lists.counts(stages, "--stages"))
    study = open_study(outputs, case, model, sigmas, device, rules, scada)
    with live_progress() as progress:
        result = rollout_in(study, options, progress, allowances)
    outputs.deliver(result, summary_text(result))


@with_option_groups(without=(*SEARCH_CHOICES, "shift", "draws", "observable"))
def observe(
    case: Case,
    *,
    survive: Annotated[
        str | None, typer.Option(metavar="pmu|line", help="Stay observable after the loss of any one of these.")
    ] = None,
    minimise: Annotated[
        str | None, typer.Option(metavar="count|cost", help="By default the cost, where costs are given.")
    ] = None,
    cost_limit: CostLimit = None,
    model: ModelName = "ac",
    scada: Scada = None,
    report: Reports = None,
    json: JsonPath = None,
    rules: Rules,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Find the fewest or cheapest PMUs that observe every bus."""
    outputs = Outputs(json, report or (), [case, rules.sites, scada], options.checkpoint)
    from pmuplace.planning.observing import observe_in
    from pmuplace.report.plans import summary_text

    study = open_study(outputs, case, model, sigmas, device, rules, scada)
    result = observe_in(study, options, cast(Any, survive), cast(Any, minimise), cost_limit)
    outputs.deliver(result, summary_text(result))


def report(
    saved: Annotated[Path, typer.Argument(metavar="RESULT.json", readable=False, help="A file that --json wrote.")],
    report: Reports = None,
) -> None:
    """Draw a saved result again, without solving and without the grid."""
    outputs = Outputs(None, report or (), [saved])
    from pmuplace.report.loading import read_result
    from pmuplace.report.plans import summary_text

    result = read_result(saved)
    outputs.check_coordinates(result.network.coordinate_kind)
    outputs.deliver(result, summary_text(result))
