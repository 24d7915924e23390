"""Where should the next PMUs go?"""

from typing import Unpack

from pmuplace.planning.choosing.aiming import check_aim
from pmuplace.planning.choosing.alternatives import alternatives
from pmuplace.planning.choosing.choice import Allowance
from pmuplace.planning.choosing.plans import plan_fields
from pmuplace.planning.choosing.rewiring import choice_for
from pmuplace.planning.choosing.targets import TargetRule
from pmuplace.planning.study.model import answering
from pmuplace.planning.study.results import AimName, Placement
from pmuplace.planning.study.settings import WatchSettings, prepare
from pmuplace.planning.study.watched import CommonTargets


@answering()
def place(
    case: object,
    budget: int | None = None,
    *,
    cost_limit: float | None = None,
    aim: AimName = "information",
    angle_std: float | None = None,
    magnitude_std: float | None = None,
    **settings: Unpack[WatchSettings],
) -> Placement:
    """The buses whose new PMUs add most information to the meters in service.

    Args:
        case: a case name, the path of a grid file, or a pandapower net, which is left unchanged.
        budget: the number of new PMUs, or of substations where whole ones are equipped; with a cost limit, the most.
        cost_limit: the most that they may cost, at the prices of the rules' site table.
        aim: `worst` or `mean` asks for the least such standard deviation of the watched angles instead.
        angle_std, magnitude_std: only plans within these targets count; in degrees and per unit.
        settings: `watch_kv`, `pairs`, `model`, `operating_point`, `scada`, `sigmas`, `device`, `rules`,
            `time_limit`, `gap`, `method`, `workers`, `scheduler`, `checkpoint`, `seed`, `tuning` and `progress`.

    Raises:
        InputError: with a message that names the cause.
    """
    allowance, targets = Allowance(budget, cost_limit), CommonTargets(angle_std, magnitude_std).checked()
    check_aim(aim, settings)
    study, options, progress = prepare(case, settings, targets=targets)
    rules = [TargetRule(study)] if len(study.watched.targeted) else []
    if any(targets) and not rules:
        study.watched.require_some()
    for rule in rules:
        rule.require_reachable()
    choice = choice_for(study, aim, needs=[rule.condition for rule in rules], priced=cost_limit is not None)
    solution = choice.solve(allowance, options, progress)
    fields = plan_fields(study, allowance, solution)
    fields["alternatives"] = alternatives(choice, aim, {allowance: solution}, options.seed).get(allowance, ())
    return Placement(**fields, **targets._asdict(), **study.context(options, solution.warnings))
