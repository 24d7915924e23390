"""The commands that look at a grid."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pmuplace.cli.options import SEARCH_CHOICES, Budget, Case, JsonPath, ModelName, Scada, with_option_groups
from pmuplace.cli.output import Outputs
from pmuplace.cli.planning import open_study
from pmuplace.ddf.options import Options
from pmuplace.planning.rules import Rules
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas


@with_option_groups(without=SEARCH_CHOICES)
def bounds(
    case: Case,
    *,
    budget: Budget,
    model: ModelName = "ac",
    scada: Scada = None,
    json: JsonPath = None,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """List every bound and heuristic with its gap and time."""
    outputs = Outputs(json, inputs=[case, scada])
    from pmuplace.planning.bounding import bounds_of_grid
    from pmuplace.report.terminal import bounds_text

    result = bounds_of_grid(open_study(outputs, case, model, sigmas, device, Rules(), scada), budget, options)
    outputs.deliver(result, bounds_text(result))


def _template(what: str) -> Any:
    return typer.Option(metavar="FILE", readable=False, help=f"Write an editable table of {what}, as .csv or .xlsx.")


def inspect(
    case: Case,
    scada: Scada = None,
    meter_template: Annotated[Path | None, _template("every possible meter, for --scada")] = None,
    site_template: Annotated[Path | None, _template("every bus, for --sites")] = None,
    json: JsonPath = None,
) -> None:
    """Show what was read from a grid, merged and left out."""
    outputs = Outputs(json, inputs=[case, scada], tables=[meter_template, site_template])
    from pmuplace.grid.loading import load_grid
    from pmuplace.planning import templates
    from pmuplace.planning.inspecting import inspect_grid
    from pmuplace.report.terminal import inspection_text

    grid = load_grid(case)
    result = inspect_grid(grid, scada)
    outputs.deliver(result, inspection_text(result))
    if meter_template:
        outputs.save_table("Meters", templates.meter_template(grid), meter_template)
    if site_template:
        outputs.save_table("Sites", templates.site_template(grid), site_template)


def cases(json: JsonPath = None) -> None:
    """List the named cases."""
    outputs = Outputs(json)
    from pmuplace.planning.inspecting import list_cases
    from pmuplace.report.terminal import cases_text

    result = list_cases()
    outputs.deliver(result, cases_text(result))
