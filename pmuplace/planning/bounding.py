"""How do the bounds and heuristics compare on one problem?"""

from dataclasses import asdict, dataclass, replace
from typing import Any

from pmuplace.ddf.options import Options
from pmuplace.ddf.surveying import Survey, survey
from pmuplace.planning.choice import Allowance, Choice
from pmuplace.planning.matrices import MatrixAssumptions, MatrixProblem
from pmuplace.planning.results import Assumptions, Result, Source, versions
from pmuplace.planning.study import Study, answering

_GRID_WORDS = {"selected": "buses", "value": "gain"}


@dataclass(frozen=True, kw_only=True)
class BoundsResult(Result):
    """For a grid, the survey's selections hold bus numbers."""

    command: str
    survey: Survey
    budget: int
    assumptions: Assumptions | MatrixAssumptions
    options: Options
    input: Source
    versions: dict[str, str]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The best solution's fields stand at the top, under the names that the other commands use."""
        words = _GRID_WORDS if isinstance(self.assumptions, Assumptions) else {}
        found = asdict(self.survey, dict_factory=lambda items: {words.get(key, key): value for key, value in items})
        fields = super().to_dict()
        del fields["survey"]
        return {"format_version": fields["format_version"], **found.pop("best"), **found, **fields}


@answering()
def bounds_of_grid(study: Study, budget: int, options: Options) -> BoundsResult:
    choice = Choice(study)
    found = survey(choice.kernel, choice.sizes(Allowance(budget))[0], options)

    def buses(selected: tuple[int, ...]) -> tuple[int, ...]:
        return study.numbers(choice.free[list(selected)])

    return BoundsResult(
        command="bounds",
        survey=replace(
            found,
            best=replace(found.best, selected=buses(found.best.selected)),
            heuristics=tuple(replace(record, selected=buses(record.selected)) for record in found.heuristics),
        ),
        budget=budget,
        assumptions=study.assumptions,
        options=options,
        input=study.source,
        versions=versions(),
        warnings=(*study.warnings, *found.best.warnings),
    )


def bounds_of_matrix(problem: MatrixProblem, budget: int, options: Options) -> BoundsResult:
    found = survey(problem.kernel, budget, options)
    return BoundsResult(
        command="matrix bounds",
        survey=found,
        budget=budget,
        assumptions=problem.assumptions,
        options=options,
        input=problem.source,
        versions=versions(),
        warnings=found.best.warnings,
    )
