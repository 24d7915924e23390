"""The classic question: the fewest or cheapest PMUs that observe every bus."""

from dataclasses import dataclass
from typing import Unpack

from pmuplace.ddf.runtime import time_limit
from pmuplace.errors import require_choice
from pmuplace.planning.choosing.covering import Covered, Covering, Minimise
from pmuplace.planning.choosing.observability import Survive, observability_condition
from pmuplace.planning.study.model import answering
from pmuplace.planning.study.results import Context, Result
from pmuplace.planning.study.settings import Settings, prepare


@dataclass(frozen=True, kw_only=True, repr=False)
class Observation(Context, Covered, Result):
    """New PMUs with which every bus is observed. A rank test has confirmed it, for every outage asked for."""

    command: str = "observe"


@answering()
def observe(
    case: object,
    *,
    survive: Survive | None = None,
    minimise: Minimise | None = None,
    cost_limit: float | None = None,
    **settings: Unpack[Settings],
) -> Observation:
    """The fewest new PMUs that observe every bus; or the cheapest, by default where the rules give costs.

    `survive` asks for that also after the loss of any one `pmu` or any one `line`. The other arguments
    are those of `place`; of the search's, only the time limit applies.
    """
    study, options, _ = prepare(case, settings)
    if survive is not None:
        require_choice(survive, ("pmu", "line"), "outage to survive")
    covering = Covering(study, [observability_condition(study, survive)], minimise, cost_limit)
    with time_limit(options.time_limit) as clock:
        cover, seconds = covering.solve(clock), clock.elapsed
    return Observation(
        **cover.fields(),
        **study.effect(cover.buses),
        gain=study.gain(cover.buses),
        seconds=seconds,
        survive=survive,
        cost_limit=cost_limit,
        **study.context(options),
    )
