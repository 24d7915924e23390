"""Where should the next PMUs go?"""

from typing import Unpack

from pmuplace.planning.choosing.choice import Allowance, Choice
from pmuplace.planning.choosing.plans import plan_fields
from pmuplace.planning.study.model import answering
from pmuplace.planning.study.results import Placement
from pmuplace.planning.study.settings import Settings, prepare


@answering()
def place(
    case: object, budget: int | None = None, *, cost_limit: float | None = None, **settings: Unpack[Settings]
) -> Placement:
    """The buses whose new PMUs add most information to the meters in service.

    Args:
        case: a case name, the path of a grid file, or a pandapower net, which is left unchanged.
        budget: the number of new PMUs; with a cost limit, the most.
        cost_limit: the most that they may cost, at the prices of the rules' site table.
        settings: `model`, `scada`, `sigmas`, `device`, `rules`, `time_limit`, `gap`, `method`, `workers`,
            `scheduler`, `checkpoint`, `seed`, `tuning` and `progress`.

    Raises:
        InputError: with a message that names the cause.
    """
    allowance = Allowance(budget, cost_limit)
    study, options, progress = prepare(case, settings)
    solution = Choice(study).solve(allowance, options, progress)
    return Placement(**plan_fields(study, allowance, solution), **study.context(options, solution.warnings))
