"""The fields that the results of the matrix commands share."""

from collections.abc import Sequence
from typing import TypedDict

from pmuplace.ddf import CutCounts, Options, Solution
from pmuplace.ddf.options import Status
from pmuplace.planning.inputs.source import Source
from pmuplace.planning.results.engine_records import MatrixAssumptions
from pmuplace.planning.results.records import versions


class SolutionFields(TypedDict):
    selected: tuple[int, ...]
    value: float
    upper_bound: float
    gap: float
    status: Status
    seconds: float
    nodes: int
    bound: str | None
    cuts: CutCounts
    warnings: tuple[str, ...]


class MatrixContext(TypedDict):
    command: str
    budget: int | None
    candidate_count: int
    assumptions: MatrixAssumptions
    options: Options
    input: Source
    versions: dict[str, str]


def solution_fields(found: Solution, earlier_warnings: Sequence[str] = ()) -> SolutionFields:
    return SolutionFields(
        selected=found.selected,
        value=found.value,
        upper_bound=found.upper_bound,
        gap=found.gap,
        status=found.status,
        seconds=found.seconds,
        nodes=found.nodes,
        bound=found.bound,
        cuts=found.cuts,
        warnings=(*earlier_warnings, *found.warnings),
    )


def matrix_context(
    source: Source, count: int, assumptions: MatrixAssumptions, budget: int | None, options: Options
) -> MatrixContext:
    return {
        "command": f"matrix {assumptions.problem}",
        "budget": budget,
        "candidate_count": count,
        "assumptions": assumptions,
        "options": options,
        "input": source,
        "versions": versions(),
    }
