"""A placement under the bound that the search for the best one proved."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pmuplace.ddf import Solution
from pmuplace.ddf.accuracy import aimed_status
from pmuplace.ddf.options import Status
from pmuplace.ddf.solver import ROUNDING_WARNING, rebounded
from pmuplace.planning.study.results import Aim

_NEGLIGIBLE = 1e-7


@dataclass(frozen=True, kw_only=True)
class AimedSolution(Solution):
    aim: Aim


def with_aim(solution: Solution, aim: Aim, otherwise: Status) -> AimedSolution:
    """With the status that follows from the aim's bound."""
    fields: dict[str, Any] = {"aim": aim, "status": aimed_status(aim.value, aim.lower_bound, otherwise)}
    return AimedSolution(**vars(solution) | fields)


def merit(solution: Solution) -> float:
    """Higher is better, and merits can be added."""
    return -math.log(max(solution.aim.value, 1e-300)) if isinstance(solution, AimedSolution) else solution.value


def allowing_for(solution: Solution, error: float) -> Solution:
    """With a value that may be off by this much. What is negligible beside the gap's own margin is left out."""
    if error < _NEGLIGIBLE:
        return solution
    otherwise = "heuristic" if solution.status == "optimal" else solution.status
    widened = rebounded(solution, solution.upper_bound + error, otherwise)
    return replace(widened, warnings=(*solution.warnings, *[ROUNDING_WARNING] * (widened.status != solution.status)))


def scored_against(
    best: Solution, selected: tuple[int, ...], gain: float, error: float = 0.0, aimed: float = 0.0
) -> Solution:
    """Of another allowed placement of the same size. `aimed` is its value, where the best one has an aim."""
    if selected == best.selected:
        return best
    otherwise = "heuristic" if best.status in ("optimal", "gap_reached") else best.status
    own = rebounded(replace(best, selected=selected, value=gain), best.upper_bound, otherwise)
    if isinstance(best, AimedSolution):
        return with_aim(own, replace(best.aim, value=aimed, lower_bound=min(best.aim.lower_bound, aimed)), otherwise)
    # A gain above the bound shows that one of the two is wrong by at least so much.
    return allowing_for(own, max(error, gain - best.upper_bound))
