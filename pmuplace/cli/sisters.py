"""The grid commands for dominant modes, meter design and two independent groups."""

from pathlib import Path
from typing import Annotated

import typer

from pmuplace.cli import lists
from pmuplace.cli.options import DETERMINANT_CHOICES, Budget, Case, JsonPath, ModelName, Scada, with_option_groups
from pmuplace.cli.output import Outputs, live_progress
from pmuplace.cli.planning import Reports, open_study
from pmuplace.ddf.options import Options
from pmuplace.errors import require_choice
from pmuplace.planning.rules import Rules
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas

_NOT_IN_DC_SCADA = ("scada_magnitude", "pmu_angle", "pmu_magnitude", "pmu_current", "zero_injection")
_RULES_OF_CHOICE = ("require", "exclude", "default_cost", "area_min", "area_max", "min_kv", "observable")
_MeterFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--report",
        "--output",
        metavar="FILE",
        readable=False,
        help="A .csv or .xlsx is the list of meters that --scada reads. Also .pdf, .png, .svg, .html. Repeatable.",
    ),
]


@with_option_groups(without=DETERMINANT_CHOICES)
def modes(
    case: Case,
    *,
    budget: Budget,
    top: Annotated[int, typer.Option(metavar="T", help="How many patterns count; at most the budget.")],
    model: ModelName = "ac",
    scada: Scada = None,
    report: Reports = None,
    json: JsonPath = None,
    rules: Rules,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Find the buses that best capture the dominant patterns of angle uncertainty."""
    outputs = Outputs(json, report or (), [case, rules.sites, scada], options.checkpoint)
    from pmuplace.planning.capturing import modes_in
    from pmuplace.report.plans import summary_text

    study = open_study(outputs, case, model, sigmas, device, rules, scada)
    with live_progress() as progress:
        result = modes_in(study, options, progress, budget, top)
    outputs.deliver(result, summary_text(result))


@with_option_groups(without=(*DETERMINANT_CHOICES, *(f"sigma_{name}" for name in _NOT_IN_DC_SCADA)))
def meters(
    case: Case,
    *,
    budget: Budget,
    max_per_point: Annotated[
        int, typer.Option(metavar="K", help="The most meters on one injection, or at one end of a branch.")
    ] = 1,
    model: Annotated[str, typer.Option(metavar="dc", help="The only model for meters.")] = "dc",
    report: _MeterFiles = None,
    json: JsonPath = None,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Design the set of conventional meters itself."""
    outputs = Outputs(json, report or (), [case], options.checkpoint)
    require_choice(model, ("dc",), "model for meter design")
    from pmuplace.planning.designing import meters_in
    from pmuplace.report.plans import summary_text

    study = open_study(outputs, case, model, sigmas, Device(), Rules(), "full")
    with live_progress() as progress:
        result = meters_in(study, options, progress, budget, max_per_point)
    outputs.deliver(result, summary_text(result))


@with_option_groups(without=(*DETERMINANT_CHOICES, *_RULES_OF_CHOICE))
def split(
    case: Case,
    *,
    at: Annotated[list[str], typer.Option(metavar="BUSES", help="The PMUs to divide, such as 4,6,9,12.")],
    model: ModelName = "ac",
    scada: Scada = None,
    report: Reports = None,
    json: JsonPath = None,
    rules: Rules,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Divide PMUs between two data concentrators, so that either group can stand in for both."""
    outputs = Outputs(json, report or (), [case, rules.sites, scada], options.checkpoint)
    from pmuplace.planning.splitting import split_in
    from pmuplace.report.plans import summary_text

    buses = lists.buses(at, "--at")
    study = open_study(outputs, case, model, sigmas, device, rules, scada, divided=buses)
    with live_progress() as progress:
        result = split_in(study, options, progress, buses)
    outputs.deliver(result, summary_text(result))
