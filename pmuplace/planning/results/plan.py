"""The engine's solutions as the fields of a result."""

from typing import Any

from pmuplace.ddf import Solution
from pmuplace.ddf.options import Status
from pmuplace.planning.choosing.choice import Allowance, positions
from pmuplace.planning.choosing.scoring import AimedSolution
from pmuplace.planning.study.model import Study


def plan_fields(
    study: Study, allowance: Allowance, solution: Solution, effect: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The fields of a `Plan`, with those of its `Effect` if they are known."""
    proof = {
        name: getattr(solution, name) for name in ("upper_bound", "gap", "status", "seconds", "nodes", "bound", "cuts")
    }
    return {
        **(effect or study.effect(positions(solution))),
        "gain": solution.value,
        "aim": solution.aim if isinstance(solution, AimedSolution) else None,
        **proof,
        **vars(allowance),
    }


def overall_status(solutions: list[Solution]) -> Status:
    unproven = [solution.status for solution in solutions if solution.status != "optimal"]
    return "interrupted" if "interrupted" in unproven else next(iter(unproven), "optimal")


def unenforced_targets(study: Study) -> list[str]:
    """A warning, for the commands that only show who misses a target."""
    return ["The tables' own targets are checked here, not enforced: only place and meet keep them."] * bool(
        study.watched.own_target_count
    )
