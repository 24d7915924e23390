"""Nested plans, each scored against the best of its size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Unpack

from pmuplace.ddf.options import SEVERAL_TIME_LIMIT, Status
from pmuplace.ddf.runtime import Clock, interrupted
from pmuplace.errors import InputError
from pmuplace.planning.certificate import overall_status
from pmuplace.planning.commands.preparing import answering, prepare
from pmuplace.planning.criteria.budgeted import positions
from pmuplace.planning.criteria.scoring import aimed_value, scored_against
from pmuplace.planning.inputs.aims import AimName, check_aim
from pmuplace.planning.inputs.keywords import WatchSettings
from pmuplace.planning.results.context import context_fields, unenforced_targets
from pmuplace.planning.results.plan import plan_fields
from pmuplace.planning.results.records import Context, GridResult, Plan
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.search.nested import best_chain
from pmuplace.planning.search.substitutes import Goal
from pmuplace.planning.search.within_budget import search_for

_SHARE_FOR_BOUNDS = 0.6


@dataclass(frozen=True, kw_only=True, repr=False)
class Stage(Plan):
    """All the PMUs installed so far. The bound is on any placement of this size, nested or not.

    Attributes:
        added: the buses that this stage brings.
        best_gain: that of the best placement of this size that was found, ignoring the other stages; or this
            stage's own, if that is higher.
    """

    added: tuple[int, ...]
    best_gain: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Rollout(Context, GridResult):
    """Nested placements. `status` is `optimal` only if every stage is the best of its size."""

    command: str = "rollout"
    placements: tuple[Stage, ...]
    status: Status
    seconds: float


@answering()
def rollout(
    case: object, stages: Sequence[int], *, aim: AimName = "information", **settings: Unpack[WatchSettings]
) -> Rollout:
    """Placements that each contain the one before. `stages` are the totals, such as (5, 10, 20).

    Each stage's own best is tried as the anchor of a chain, and the best chain for the `aim` wins.
    The rules hold at every stage. The other arguments are those of `place`; the time limit is 60 s by default.
    """
    allowances = _allowances(stages)
    check_aim(aim, settings)
    study, options, progress = prepare(case, settings, SEVERAL_TIME_LIMIT, targets={})
    bounding = replace(options, time_limit=_SHARE_FOR_BOUNDS * options.time_limit)
    bests, seconds = search_for(study, aim).solve_each(allowances, bounding, progress)
    clock = Clock(options.time_limit - seconds)
    chain = best_chain(study, aim, options, allowances, bests, clock)
    seconds += clock.elapsed

    plans: list[Stage] = []
    for allowance, found, best in zip(allowances, chain, bests, strict=True):
        own = scored_against(best, found.selected, found.value, aimed=aimed_value(found))
        if interrupted() and own.status != "optimal":
            own = replace(own, status="interrupted")
        fields = plan_fields(study, allowance, own, Goal(aim) if allowance is allowances[-1] else None)
        added = tuple(bus for bus in fields["buses"] if not plans or bus not in plans[-1].buses)
        plans.append(Stage(**fields, added=added, best_gain=max(best.value, found.value)))
    warnings = [*unenforced_targets(study), *(warning for best in bests for warning in best.warnings)]
    return Rollout(
        placements=tuple(plans),
        status=overall_status([plan.status for plan in plans]),
        seconds=seconds,
        **context_fields(study, options, map(positions, chain), warnings),
    )


def _allowances(stages: Sequence[int]) -> list[Allowance]:
    allowances = [Allowance(total) for total in stages]
    if not allowances or any(earlier >= later for earlier, later in pairwise(stages)):
        raise InputError("The stages are the total numbers of new PMUs, and must rise, as in 5,10,20.")
    return allowances
