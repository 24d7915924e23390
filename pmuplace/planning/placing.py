"""Where should the next PMUs go?"""

from typing import Any, Unpack

from pmuplace.ddf.options import Options
from pmuplace.ddf.solution import Solution
from pmuplace.planning.choice import Allowance, Choice, Listener, positions
from pmuplace.planning.results import Placement
from pmuplace.planning.settings import Settings, prepare
from pmuplace.planning.study import Study, answering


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
    return place_in(*prepare(case, settings), allowance)


@answering()
def place_in(study: Study, options: Options, progress: Listener, allowance: Allowance) -> Placement:
    solution = Choice(study).solve(allowance, options, progress)
    return Placement(**plan_fields(study, allowance, solution), **study.context(options, solution.warnings))


def plan_fields(
    study: Study, allowance: Allowance, solution: Solution, effect: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The fields of a `Plan`, with those of its `Effect` if they are known."""
    proof = {
        name: getattr(solution, name) for name in ("upper_bound", "gap", "status", "seconds", "nodes", "bound", "cuts")
    }
    return {**(effect or study.effect(positions(solution))), "gain": solution.value, **proof, **vars(allowance)}
