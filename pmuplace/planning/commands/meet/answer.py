"""How few PMUs, or how little money, bring every watched error within its target?"""

from dataclasses import dataclass
from typing import Unpack

from pmuplace.ddf.runtime import time_limit
from pmuplace.errors import InputError, require_choice
from pmuplace.planning.choosing.covering import Covered, Minimise
from pmuplace.planning.choosing.meeting import Meeting
from pmuplace.planning.choosing.observability import Survive
from pmuplace.planning.study.model import answering
from pmuplace.planning.study.results import Context, GridResult
from pmuplace.planning.study.settings import WatchSettings, prepare
from pmuplace.planning.study.watched import CommonTargets


@dataclass(frozen=True, kw_only=True, repr=False)
class Attainment(Context, Covered, GridResult):
    """New PMUs with which every watched quantity is within its target, after every outage asked for.

    Attributes:
        angle_std, magnitude_std: the targets of all that has none of its own.
    """

    command: str = "meet"
    angle_std: float | None
    magnitude_std: float | None


@answering()
def meet(
    case: object,
    angle_std: float | None = None,
    *,
    magnitude_std: float | None = None,
    survive: Survive | None = None,
    minimise: Minimise | None = None,
    cost_limit: float | None = None,
    **settings: Unpack[WatchSettings],
) -> Attainment:
    """The fewest new PMUs that meet the targets; or the cheapest, by default where the rules give costs.

    Among such plans it prefers an informative one.

    Args:
        angle_std, magnitude_std: the most that a watched standard deviation may be, in degrees and per unit.
        survive: the targets hold also after the loss of any one `pmu` or any one `line`.
        settings: those of `place`; of the search's, only the time limit, the seed and `progress` apply.
    """
    targets = CommonTargets(angle_std, magnitude_std).checked()
    if survive is not None:
        require_choice(survive, ("pmu", "line"), "outage to survive")
    study, options, progress = prepare(case, settings, targets=targets)
    if not len(study.watched.targeted):
        if any(targets):
            study.watched.require_some()
        raise InputError(
            "Give a target: an angle's or a magnitude's standard deviation, or such a column in the site table."
        )
    meeting = Meeting(study, survive, minimise, cost_limit)
    with time_limit(options.time_limit) as clock:
        cover = meeting.most_informative(meeting.least(clock, options.seed, progress), clock, options.seed)
        seconds = clock.elapsed
    return Attainment(
        **cover.fields(study),
        **study.effect(cover.parts),
        **targets._asdict(),
        gain=study.gain(cover.parts),
        seconds=seconds,
        survive=survive,
        cost_limit=cost_limit,
        **study.context(options),
    )
