"""The best buses for a budget."""

import os
from dataclasses import dataclass
from typing import Unpack

from pmuplace.ddf.constraints import NothingAllowedError
from pmuplace.ddf.runtime import Clock
from pmuplace.errors import InputError
from pmuplace.planning.commands.preparing import answering, prepare, targets_apart
from pmuplace.planning.criteria.budgeted import positions
from pmuplace.planning.inputs.aims import AimName, check_aim
from pmuplace.planning.inputs.keywords import WatchSettings
from pmuplace.planning.inputs.losses import Losses
from pmuplace.planning.model.contingencies import Survival, check_survive
from pmuplace.planning.results.alternatives import alternatives
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.results.losses import loss_fields
from pmuplace.planning.results.plan import plan_fields
from pmuplace.planning.results.records import Context, GridResult, Plan, UnderLosses
from pmuplace.planning.rules.accuracy import AccuracyRule
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.unreachable import require_reachable, require_survivable
from pmuplace.planning.search.substitutes import Goal
from pmuplace.planning.search.within_budget import search_for


@dataclass(frozen=True, kw_only=True, repr=False)
class Placement(Context, Plan, UnderLosses, GridResult):
    """The answer of `place`. It meets the targets that it names, that of `bad_data`, and those of the tables."""

    command: str = "place"
    angle_std: float | None = None
    magnitude_std: float | None = None
    flow_std: float | None = None
    loading_std: float | None = None
    survive: str | None = None


@answering()
def place(
    case: object,
    budget: int | None = None,
    *,
    cost_limit: float | None = None,
    aim: AimName = "information",
    angle_std: float | None = None,
    magnitude_std: float | None = None,
    flow_std: float | None = None,
    loading_std: float | None = None,
    bad_data: float | None = None,
    survive: str | None = None,
    skip_islanding: bool = False,
    contingencies: str | os.PathLike[str] | None = None,
    **settings: Unpack[WatchSettings],
) -> Placement:
    """The buses whose new PMUs add most information to the meters in service.

    Args:
        case: a case name, the path of a grid file, or a pandapower net, which is left unchanged.
        budget: the number of new PMUs, or of substations where whole ones are equipped; with a cost limit, the most.
        cost_limit: the most that they may cost, at the prices of the rules' site table.
        aim: `worst` or `mean` asks for the least such standard deviation of the watched `quantity` instead.
        angle_std, magnitude_std: only plans within these targets count; in degrees and per unit.
        flow_std, loading_std: likewise, in MW and in percent of each branch's rating.
        bad_data: likewise: an error of this many σ in any watched SCADA meter must be caught.
        survive, skip_islanding, contingencies: the targets hold also after these losses, as in `meet`.
        settings: `area`, `reference_bus`, `realistic`, `quantity`, `watch_kv`, `pairs`, `flows`, `model`,
            `operating_point`, `scada`, `sigmas`, `device`, `rules`, `time_limit`, `gap`, `method`, `workers`,
            `scheduler`, `checkpoint`, `seed`, `tuning` and `progress`.

    Raises:
        InputError: with a message that names the cause.
    """
    allowance = Allowance(budget, cost_limit)
    targets, others = targets_apart(
        settings,
        angle_std=angle_std,
        magnitude_std=magnitude_std,
        flow_std=flow_std,
        loading_std=loading_std,
        bad_data=bad_data,
    )
    check_aim(aim, others)
    check_survive(survive)
    losses = Losses(survive, skip_islanding, contingencies)
    study, options, progress = prepare(case, others, targets=targets)
    study.watched.require_targeted()
    accuracy = AccuracyRule(study, Survival.of(study, losses))
    own_rules = []
    if len(study.watched.targeted):
        require_reachable(accuracy)
        own_rules.append(accuracy.rule)
    elif losses:
        raise InputError("A plan outlasts a loss by keeping its targets. Give one, such as --angle-std.")
    search = search_for(study, aim, own_rules=own_rules, priced=cost_limit is not None)
    try:
        solution = search.solve(allowance, options, progress)
    except NothingAllowedError:
        if losses:
            require_survivable(accuracy, Clock(1.5))
        raise
    return Placement(
        **plan_fields(study, allowance, solution, Goal(aim, cost_limit, keeps_targets=True)),
        alternatives=alternatives(search, aim, {allowance: solution}, options.seed).get(allowance, ()),
        **loss_fields(losses, accuracy.survival),
        angle_std=targets.get("angle_std"),
        magnitude_std=targets.get("magnitude_std"),
        flow_std=targets.get("flow_std"),
        loading_std=targets.get("loading_std"),
        **context_fields(study, options, [positions(solution)], [*accuracy.survival.warnings, *solution.warnings]),
    )
