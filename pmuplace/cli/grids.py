"""The commands that take a grid."""

from pathlib import Path
from typing import Annotated, cast

import typer

from pmuplace.cli.options import Budget, Case, JsonPath, ModelName, SurveyOptions, with_option_groups
from pmuplace.cli.output import Outputs, live_progress
from pmuplace.ddf.options import Options
from pmuplace.planning.results import Model
from pmuplace.sensing.sigmas import Sigmas

Reports = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", readable=False, help="Draw a .pdf report, or a .png or .svg map. Repeatable."),
]


@with_option_groups
def place(
    case: Case,
    *,
    budget: Annotated[int, typer.Option(metavar="N", help="The number of new PMUs.")],
    model: ModelName = "ac",
    report: Reports = None,
    json: JsonPath = None,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """Find the best buses for N new PMUs, with a proven bound."""
    outputs = Outputs(json, report or (), [case])
    from pmuplace.planning.placing import place_in
    from pmuplace.planning.study import Study
    from pmuplace.report.terminal import placement_text

    study = Study(case, cast(Model, model), sigmas)
    outputs.warn(study.grid.warnings)
    with live_progress() as progress:
        result = place_in(study, budget, options, progress)
    outputs.warn(result.warnings)
    outputs.deliver(result, placement_text(result))


@with_option_groups
def bounds(
    case: Case,
    *,
    budget: Budget,
    model: ModelName = "ac",
    json: JsonPath = None,
    sigmas: Sigmas,
    options: SurveyOptions,
) -> None:
    """List every bound and heuristic with its gap and time."""
    outputs = Outputs(json, inputs=[case])
    from pmuplace.planning.bounding import bounds_of_grid
    from pmuplace.planning.study import Study
    from pmuplace.report.terminal import bounds_text

    result = bounds_of_grid(Study(case, cast(Model, model), sigmas), budget, options)
    outputs.warn(result.warnings)
    outputs.deliver(result, bounds_text(result))


def inspect(case: Case, json: JsonPath = None) -> None:
    """Show what was read from a grid."""
    outputs = Outputs(json, inputs=[case])
    from pmuplace.planning.inspecting import inspect_case
    from pmuplace.report.terminal import inspection_text

    result = inspect_case(case)
    outputs.warn(result.warnings)
    outputs.deliver(result, inspection_text(result))


def cases(json: JsonPath = None) -> None:
    """List the named cases."""
    outputs = Outputs(json)
    from pmuplace.planning.inspecting import list_cases
    from pmuplace.report.terminal import cases_text

    result = list_cases()
    outputs.deliver(result, cases_text(result))
