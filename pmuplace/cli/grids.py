"""The commands that look at a grid."""

from pmuplace.cli.options import SEARCH_CHOICES, Budget, Case, JsonPath, ModelName, with_option_groups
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
    json: JsonPath = None,
    device: Device,
    sigmas: Sigmas,
    options: Options,
) -> None:
    """List every bound and heuristic with its gap and time."""
    outputs = Outputs(json, inputs=[case])
    from pmuplace.planning.bounding import bounds_of_grid
    from pmuplace.report.terminal import bounds_text

    result = bounds_of_grid(open_study(outputs, case, model, sigmas, device, Rules()), budget, options)
    outputs.deliver(result, bounds_text(result))


def inspect(case: Case, json: JsonPath = None) -> None:
    """Show what was read from a grid."""
    outputs = Outputs(json, inputs=[case])
    from pmuplace.planning.inspecting import inspect_case
    from pmuplace.report.terminal import inspection_text

    result = inspect_case(case)
    outputs.deliver(result, inspection_text(result))


def cases(json: JsonPath = None) -> None:
    """List the named cases."""
    outputs = Outputs(json)
    from pmuplace.planning.inspecting import list_cases
    from pmuplace.report.terminal import cases_text

    result = list_cases()
    outputs.deliver(result, cases_text(result))
