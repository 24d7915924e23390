"""A placement under the bound that the search for the best one proved."""

import math
from dataclasses import dataclass, replace

from pmuplace.ddf import Solution
from pmuplace.ddf.options import Status
from pmuplace.ddf.solver import ROUNDING_WARNING, rebounded
from pmuplace.planning.certificate import Certificate, error_measure
from pmuplace.planning.inputs.aims import AimName

_NEGLIGIBLE = 1e-7


@dataclass(frozen=True, kw_only=True)
class AimedSolution(Solution):
    """Its value and bound are still of the gain, but its status is that of the `aim`."""

    aim: Certificate


def error_certificate(aim: AimName, value: float, lower_bound: float, stopped: Status) -> Certificate:
    return Certificate(measure=error_measure(aim), value=value, bound=min(lower_bound, value), stopped=stopped)


def with_aim(solution: Solution, aim: Certificate) -> AimedSolution:
    return AimedSolution(
        selected=solution.selected,
        value=solution.value,
        upper_bound=solution.upper_bound,
        gap=solution.gap,
        status=aim.status,
        seconds=solution.seconds,
        nodes=solution.nodes,
        bound=solution.bound,
        cuts=solution.cuts,
        warnings=solution.warnings,
        aim=aim,
    )


def aimed_value(solution: Solution) -> float:
    """0 for the most information."""
    return float(solution.aim.value) if isinstance(solution, AimedSolution) else 0.0


def merit(solution: Solution) -> float:
    """Higher is better, and merits can be added."""
    return -math.log(max(solution.aim.value, 1e-300)) if isinstance(solution, AimedSolution) else solution.value


def allowing_for(solution: Solution, error: float) -> Solution:
    """With a value that may be off by this much. What is negligible beside the gap's own margin is left out."""
    if error < _NEGLIGIBLE:
        return solution
    widened = rebounded(solution, solution.upper_bound + error, solution.status)
    if widened.status == solution.status:
        return widened
    return replace(widened, warnings=(*solution.warnings, ROUNDING_WARNING))


def scored_against(
    best: Solution, selected: tuple[int, ...], gain: float, error: float = 0.0, aimed: float = 0.0
) -> Solution:
    """Of another allowed placement of the same size. `aimed` is its value, where the best one has an aim."""
    if selected == best.selected:
        return best
    otherwise = "heuristic" if best.status in ("optimal", "gap_reached") else best.status
    own = rebounded(replace(best, selected=selected, value=gain), best.upper_bound, otherwise)
    if isinstance(best, AimedSolution):
        return with_aim(own, replace(best.aim, value=aimed, bound=min(best.aim.bound, aimed), stopped=otherwise))
    # A gain above the bound shows that one of the two is wrong by at least so much.
    return allowing_for(own, max(error, gain - best.upper_bound))
