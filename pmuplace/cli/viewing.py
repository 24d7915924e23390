"""The commands that search for nothing: they show a saved result, a grid, or the named cases."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from pmuplace.cli import flags
from pmuplace.cli.output import JsonPath, Outputs, Reports, Verbose, logged
from pmuplace.planning.commands.declaration import CASE
from pmuplace.planning.inputs.option_groups import SHARED_OPTIONS

_SCADA, _SITES, _POINT = (SHARED_OPTIONS[name] for name in ("scada", "sites", "operating_point"))


def report(
    saved: Annotated[Path, typer.Argument(metavar="RESULT.json", readable=False, help="A file that --json wrote.")],
    report: Reports = None,
    verbose: Verbose = False,
) -> None:
    """Draw a saved result again, without solving and without the grid."""
    outputs = Outputs(None, report or (), [saved])
    from pmuplace.report.loading import read_result
    from pmuplace.report.terminal import result_text

    with logged(verbose):
        result = read_result(saved)
        outputs.check_coordinates(result.network.coordinate_kind)
        outputs.deliver(result, result_text(result))


def _template(what: str) -> Any:
    return flags.output(f"Write an editable table of {what}, as .csv or .xlsx.")


def inspect(
    case: Annotated[str, typer.Argument(metavar=CASE.metavar, help=CASE.help)],
    scada: Annotated[
        str | None, typer.Option(metavar=_SCADA.metavar, help=_SCADA.help, rich_help_panel=_SCADA.heading)
    ] = None,
    operating_point: Annotated[
        str, typer.Option(metavar=_POINT.metavar, help=_POINT.help, rich_help_panel=_POINT.heading)
    ] = _POINT.default,
    sites: Annotated[
        Path | None, typer.Option(metavar=_SITES.metavar, help="A site table to check.", rich_help_panel=_SITES.heading)
    ] = None,
    meter_template: Annotated[Path | None, _template("every possible meter, for --scada")] = None,
    site_template: Annotated[Path | None, _template("every bus, for --sites")] = None,
    json: JsonPath = None,
    verbose: Verbose = False,
) -> None:
    """Show what was read from a grid, merged and left out."""
    outputs = Outputs(json, inputs=[case, scada, sites], tables=[meter_template, site_template])
    from pmuplace.grid.loading import load_grid
    from pmuplace.planning.commands.inspect import inspect
    from pmuplace.planning.inputs import templates
    from pmuplace.report.terminal import result_text

    with logged(verbose):
        grid = load_grid(case, operating_point=operating_point)
        result = inspect(grid, scada, sites, operating_point)
        outputs.deliver(result, result_text(result))
        if meter_template:
            outputs.save_table("Meters", templates.meter_template(grid), meter_template)
        if site_template:
            outputs.save_table("Sites", templates.site_template(grid), site_template)


def cases(json: JsonPath = None) -> None:
    """List the named cases."""
    outputs = Outputs(json)
    from pmuplace.planning.commands.cases import cases
    from pmuplace.report.terminal import result_text

    result = cases()
    outputs.deliver(result, result_text(result))


EXAMPLES: dict[Callable[..., None], str] = {
    report: "plan.json --report plan.pdf",
    inspect: "ieee30 --site-template sites.xlsx",
    cases: "--json cases.json",
}
