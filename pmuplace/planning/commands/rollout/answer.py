"""In what order should PMUs be installed, when none is ever moved?"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Unpack

from pmuplace.ddf import Solution
from pmuplace.ddf.options import SEVERAL_TIME_LIMIT, Options, Status
from pmuplace.ddf.runtime import Clock, interrupted
from pmuplace.errors import InputError
from pmuplace.planning.choosing.aiming import check_aim
from pmuplace.planning.choosing.choice import Allowance, positions
from pmuplace.planning.choosing.plans import overall_status, plan_fields, unenforced_targets
from pmuplace.planning.choosing.rewiring import choice_for
from pmuplace.planning.choosing.scoring import AimedSolution, merit, scored_against
from pmuplace.planning.study.model import Study, answering
from pmuplace.planning.study.results import AimName, Context, GridResult, Plan
from pmuplace.planning.study.settings import WatchSettings, prepare
from pmuplace.planning.study.watched import CommonTargets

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
    study, options, progress = prepare(case, settings, SEVERAL_TIME_LIMIT, targets=CommonTargets())
    bounding = replace(options, time_limit=_SHARE_FOR_BOUNDS * options.time_limit)
    bests, seconds = choice_for(study, aim).solve_all(allowances, bounding, progress)
    clock = Clock(options.time_limit - seconds)
    chains = _Chains(study, aim, replace(options, checkpoint=None), allowances, bests, clock)
    chain = chains.through(0)
    for anchor in reversed(range(1, len(bests))):
        if not (clock.expired or chain[anchor].selected == bests[anchor].selected):
            # A later stage may have no subset that keeps the rules.
            with suppress(InputError):
                chain = max(chain, chains.through(anchor), key=lambda chain: sum(map(merit, chain)))
    seconds += clock.elapsed

    plans: list[Stage] = []
    solutions = []
    for allowance, found, best in zip(allowances, chain, bests, strict=True):
        own = scored_against(
            best, found.selected, found.value, aimed=found.aim.value if isinstance(found, AimedSolution) else 0
        )
        solutions.append(replace(own, status="interrupted") if interrupted() and own.status != "optimal" else own)
        fields = plan_fields(study, allowance, solutions[-1])
        added = tuple(bus for bus in fields["buses"] if not plans or bus not in plans[-1].buses)
        plans.append(Stage(**fields, added=added, best_gain=max(best.value, found.value)))
    context = study.context(
        options, [*unenforced_targets(study), *(warning for best in bests for warning in best.warnings)]
    )
    return Rollout(placements=tuple(plans), status=overall_status(solutions), seconds=seconds, **context)


def _allowances(stages: Sequence[int]) -> list[Allowance]:
    allowances = [Allowance(total) for total in stages]
    if not allowances or any(earlier >= later for earlier, later in pairwise(stages)):
        raise InputError("The stages are the total numbers of new PMUs, and must rise, as in 5,10,20.")
    return allowances


class _Chains:
    def __init__(
        self,
        study: Study,
        aim: AimName,
        options: Options,
        allowances: list[Allowance],
        bests: list[Solution],
        clock: Clock,
    ) -> None:
        self._aim = aim
        self._study, self._options, self._allowances, self._bests, self._clock = (
            study,
            options,
            allowances,
            bests,
            clock,
        )

    def through(self, anchor: int) -> list[Solution]:
        """Earlier stages are the best subsets of the next one; later ones, the best extensions."""
        chain = [self._bests[anchor]]
        for stage in reversed(range(anchor)):
            chain.insert(0, self._nested(stage, chain[0]))
        for stage in range(anchor + 1, len(self._bests)):
            chain.append(self._nested(stage, chain[-1]))
        return chain

    def _nested(self, stage: int, neighbour: Solution) -> Solution:
        best, beside = self._bests[stage], set(neighbour.selected)
        if beside >= set(best.selected) or beside <= set(best.selected):
            return best
        flags, count = self._study.wiring.flags(positions(neighbour)), self._study.siting.count
        grows = count(flags) < count(positions(best))
        choice = choice_for(self._study, self._aim, *((flags, None) if grows else (None, flags)))
        seconds = max(self._clock.left, 0) / len(self._bests)
        return choice.solve(self._allowances[stage], replace(self._options, time_limit=seconds))
