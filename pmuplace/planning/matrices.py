"""The engine on matrices from files."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.design.solving import DesignSolution, solve_design
from pmuplace.ddf.kernel import Kernel
from pmuplace.ddf.modes.solving import solve_modes
from pmuplace.ddf.options import Options
from pmuplace.ddf.partition.solving import PartitionSolution, solve_partition
from pmuplace.ddf.problems import entropy_kernel, fusion_kernel
from pmuplace.ddf.solution import Progress, Solution
from pmuplace.ddf.solver import solve
from pmuplace.ddf.whitening import tall_matrix
from pmuplace.errors import InputError
from pmuplace.files.matrices import is_table, read_matrix, read_vector
from pmuplace.files.matrix_tables import Wanted
from pmuplace.planning.results import Result, Source, source_of, versions

Listener: TypeAlias = Callable[[Progress], None] | None
_Built = TypeVar("_Built")


@dataclass(frozen=True, kw_only=True)
class MatrixAssumptions:
    """What the problem has no use for is None; so are `rows` where they are the identity."""

    problem: str
    sigma: float | Source | None = None
    rows: Source | None = None
    top: int | None = None
    lower: float | Source | None = None
    upper: float | Source | None = None


@dataclass(frozen=True)
class MatrixProblem:
    kernel: Kernel
    source: Source
    assumptions: MatrixAssumptions


@dataclass(frozen=True, kw_only=True)
class MatrixResult(Solution, Result):
    command: str
    budget: int | None
    candidate_count: int
    assumptions: MatrixAssumptions
    options: Options
    input: Source
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class DesignResult(MatrixResult, DesignSolution):
    pass


@dataclass(frozen=True, kw_only=True)
class PartitionResult(MatrixResult, PartitionSolution):
    pass


def entropy_problem(covariance: Path) -> MatrixProblem:
    matrix = read_matrix(covariance, Wanted(square=True))
    kernel = _naming(covariance, lambda: entropy_kernel(matrix))
    return MatrixProblem(kernel, source_of(covariance), MatrixAssumptions(problem="entropy"))


def fusion_problem(information: Path, sigma: float | Path, rows: Path | None) -> MatrixProblem:
    matrix = read_matrix(information, Wanted(square=True))
    states = matrix.shape[0] if matrix.shape else 0
    candidates = read_matrix(rows, Wanted(columns=states)) if rows else None
    count = states if candidates is None or not candidates.shape else candidates.shape[0]
    sigmas: float | Floats = read_vector(sigma, count) if isinstance(sigma, Path) else sigma
    kernel = _naming(information, lambda: fusion_kernel(matrix, candidates, sigma=sigmas))
    assumptions = MatrixAssumptions(
        problem="fusion",
        sigma=_recorded(sigma),
        rows=source_of(rows) if rows else None,
    )
    return MatrixProblem(kernel, source_of(information), assumptions)


def solve_matrix(problem: MatrixProblem, budget: int, options: Options, progress: Listener) -> MatrixResult:
    solution = solve(problem.kernel, budget, options, progress=progress)
    context = _context(problem.source, problem.kernel.blocks.count, problem.assumptions, budget, options)
    return MatrixResult(**vars(solution), **context)


def modes_of_matrix(path: Path, budget: int, top: int, options: Options, progress: Listener) -> MatrixResult:
    matrix, assumptions = read_matrix(path, Wanted(square=True)), MatrixAssumptions(problem="entropy", top=top)
    solution = _naming(path, lambda: solve_modes(matrix, budget, top, options, progress=progress))
    return MatrixResult(**vars(solution), **_context(source_of(path), matrix.shape[0], assumptions, budget, options))


def design_of_matrix(
    path: Path, budget: int, lower: float | Path, upper: float | Path, options: Options, progress: Listener
) -> DesignResult:
    matrix, doubts = _rows(path)
    least, most = (read_vector(one, matrix.shape[0]) if isinstance(one, Path) else one for one in (lower, upper))
    found = _naming(path, lambda: solve_design(matrix, budget, options, lower=least, upper=most, progress=progress))
    assumptions = MatrixAssumptions(problem="design", lower=_recorded(lower), upper=_recorded(upper))
    context = _context(source_of(path), matrix.shape[0], assumptions, budget, options)
    return DesignResult(**vars(replace(found, warnings=(*doubts, *found.warnings))), **context)


def partition_of_matrix(path: Path, budget: int | None, options: Options, progress: Listener) -> PartitionResult:
    matrix, doubts = _rows(path)
    found = _naming(path, lambda: solve_partition(matrix, budget, options, progress=progress))
    context = _context(source_of(path), matrix.shape[0], MatrixAssumptions(problem="partition"), budget, options)
    return PartitionResult(**vars(replace(found, warnings=(*doubts, *found.warnings))), **context)


def _rows(path: Path) -> tuple[Floats, list[str]]:
    """A matrix of any shape, and warnings. No shape tells its labels from its data."""
    matrix = read_matrix(path, Wanted())
    matrix = _naming(path, lambda: tall_matrix(matrix))
    edges = {"row": matrix[0], "column": matrix[:, 0]} if is_table(path) else {}
    return matrix, [
        f"{path}: the first {kind} counts upwards, and is taken as data. If it holds labels, remove it."
        for kind, edge in edges.items()
        if len(edge) > 2 and edge[0] in (0, 1) and (np.diff(edge) == 1).all()
    ]


def _recorded(given: float | Path) -> float | Source:
    return source_of(given) if isinstance(given, Path) else given


def _context(
    source: Source, count: int, assumptions: MatrixAssumptions, budget: int | None, options: Options
) -> dict[str, Any]:
    return {
        "command": f"matrix {assumptions.problem}",
        "budget": budget,
        "candidate_count": count,
        "assumptions": assumptions,
        "options": options,
        "input": source,
        "versions": versions(),
    }


def _naming(path: Path, build: Callable[[], _Built]) -> _Built:
    try:
        return build()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
