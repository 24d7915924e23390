"""The fewest or the cheapest PMUs within the targets."""

import os
from dataclasses import dataclass
from typing import Unpack

from pmuplace.ddf.runtime import time_limit
from pmuplace.errors import InputError
from pmuplace.planning.commands.preparing import answering, prepare, targets_apart
from pmuplace.planning.inputs.aims import Minimise
from pmuplace.planning.inputs.keywords import WatchSettings
from pmuplace.planning.inputs.losses import Losses
from pmuplace.planning.model.contingencies import Survival, check_survive
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.results.losses import loss_fields
from pmuplace.planning.results.plan import cheapest_fields, effect_fields
from pmuplace.planning.results.records import Context, GridResult, LeastPlan, UnderLosses
from pmuplace.planning.search.substitutes import Goal
from pmuplace.planning.search.within_targets import TargetSearch


@dataclass(frozen=True, kw_only=True, repr=False)
class Attainment(Context, LeastPlan, UnderLosses, GridResult):
    """New PMUs with which every watched quantity is within its target, after every outage asked for.

    Attributes:
        angle_std, magnitude_std, flow_std, loading_std: the targets of all that has none of its own.
    """

    command: str = "meet"
    angle_std: float | None
    magnitude_std: float | None
    flow_std: float | None = None
    loading_std: float | None = None


@answering()
def meet(
    case: object,
    angle_std: float | None = None,
    *,
    magnitude_std: float | None = None,
    flow_std: float | None = None,
    loading_std: float | None = None,
    bad_data: float | None = None,
    survive: str | None = None,
    skip_islanding: bool = False,
    contingencies: str | os.PathLike[str] | None = None,
    minimise: Minimise | None = None,
    cost_limit: float | None = None,
    **settings: Unpack[WatchSettings],
) -> Attainment:
    """The fewest new PMUs that meet the targets; or the cheapest, by default where the rules give costs.

    Among such plans it prefers an informative one.

    Args:
        angle_std, magnitude_std: the most that a watched standard deviation may be, in degrees and per unit.
        flow_std, loading_std: likewise, in MW and in percent of each branch's rating.
        bad_data: an error of this many σ in any watched SCADA meter must be caught.
        survive: the targets hold also after the loss of any one `pmu` or any one `line`.
        skip_islanding: but for the outages that split the grid.
        contingencies: a table of losses, in place of every line.
        settings: those of `place`; of the search's, only the time limit, the seed and `progress` apply.
    """
    targets, others = targets_apart(
        settings,
        angle_std=angle_std,
        magnitude_std=magnitude_std,
        flow_std=flow_std,
        loading_std=loading_std,
        bad_data=bad_data,
    )
    check_survive(survive)
    losses = Losses(survive, skip_islanding, contingencies)
    study, options, progress = prepare(case, others, targets=targets)
    study.watched.require_targeted()
    if not len(study.watched.targeted):
        raise InputError(
            "Give a target: --angle-std, --magnitude-std, --flow-std, --loading-std or --bad-data, "
            "or such a column in a table."
        )
    survival = Survival.of(study, losses)
    search = TargetSearch(study, survival, minimise, cost_limit, options.seed, progress)
    with time_limit(options.time_limit) as clock:
        plan = search.most_informative(search.least(clock), clock)
        seconds = clock.elapsed
    goal = Goal(cost_limit=cost_limit, keeps_targets=True, is_cheapest=plan.minimised == "cost")
    return Attainment(
        **cheapest_fields(study, plan),
        **effect_fields(study, plan.parts, goal),
        angle_std=targets.get("angle_std"),
        magnitude_std=targets.get("magnitude_std"),
        flow_std=targets.get("flow_std"),
        loading_std=targets.get("loading_std"),
        gain=study.gain(plan.parts).value,
        seconds=seconds,
        **loss_fields(losses, survival),
        cost_limit=cost_limit,
        **context_fields(study, options, [plan.parts], survival.warnings),
    )
