"""The engine's problems, read from files of matrices."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar, Unpack

import numpy as np

from pmuplace import ddf
from pmuplace.arrays import Floats
from pmuplace.ddf import entropy_kernel, fusion_kernel
from pmuplace.ddf.problem import Kernel, tall_matrix
from pmuplace.errors import InputError, require_number
from pmuplace.files.matrices import is_table, read_matrix, read_vector
from pmuplace.files.matrix_tables import Wanted
from pmuplace.planning.commands.matrix.fields import matrix_context, solution_fields
from pmuplace.planning.commands.preparing import answering
from pmuplace.planning.inputs.keywords import SearchSettings, search_of
from pmuplace.planning.inputs.source import Source, source_of
from pmuplace.planning.results.engine_records import (
    BoundsResult,
    DesignResult,
    MatrixAssumptions,
    MatrixResult,
    PartitionResult,
)
from pmuplace.planning.results.records import versions

_Built = TypeVar("_Built")


@dataclass(frozen=True)
class MatrixProblem:
    kernel: Kernel
    source: Source
    assumptions: MatrixAssumptions


@answering()
def fusion(
    path: Path, *, sigma: float | Path, budget: int, rows: Path | None = None, **settings: Unpack[SearchSettings]
) -> MatrixResult:
    return _solved(lambda: fusion_problem(path, sigma, rows), budget, settings)


@answering()
def entropy(path: Path, *, budget: int, top: int | None = None, **settings: Unpack[SearchSettings]) -> MatrixResult:
    if top is None:
        return _solved(lambda: entropy_problem(path), budget, settings)
    options, progress = search_of(settings)
    matrix = read_matrix(path, Wanted(square=True))
    assumptions = MatrixAssumptions(problem="entropy", top=top)
    solution = _naming(path, lambda: ddf.solve_modes(matrix, budget, top, options, progress=progress))
    return MatrixResult(
        **solution_fields(solution), **matrix_context(source_of(path), matrix.shape[0], assumptions, budget, options)
    )


@answering()
def design(
    path: Path, *, budget: int, lower: float | Path = 0.0, upper: float | Path = 1.0, **settings: Unpack[SearchSettings]
) -> DesignResult:
    options, progress = search_of(settings)
    lower = _number_or_path(lower, "--lower", zero_allowed=True)
    upper = _number_or_path(upper, "--upper")
    matrix, doubts = _rows(path)
    least, most = (read_vector(one, matrix.shape[0]) if isinstance(one, Path) else one for one in (lower, upper))
    found = _naming(path, lambda: ddf.solve_design(matrix, budget, options, lower=least, upper=most, progress=progress))
    assumptions = MatrixAssumptions(problem="design", lower=_recorded(lower), upper=_recorded(upper))
    context = matrix_context(source_of(path), matrix.shape[0], assumptions, budget, options)
    return DesignResult(**solution_fields(found, doubts), counts=found.counts, **context)


@answering()
def partition(path: Path, *, budget: int | None = None, **settings: Unpack[SearchSettings]) -> PartitionResult:
    options, progress = search_of(settings)
    matrix, doubts = _rows(path)
    found = _naming(path, lambda: ddf.solve_partition(matrix, budget, options, progress=progress))
    context = matrix_context(source_of(path), matrix.shape[0], MatrixAssumptions(problem="partition"), budget, options)
    return PartitionResult(
        **solution_fields(found, doubts), random_value=found.random_value, pivotal_value=found.pivotal_value, **context
    )


@answering()
def bounds(
    path: Path,
    *,
    budget: int,
    sigma: float | Path | None = None,
    rows: Path | None = None,
    **settings: Unpack[SearchSettings],
) -> BoundsResult:
    options, _ = search_of(settings)
    is_covariance = sigma is None and rows is None
    problem = entropy_problem(path) if is_covariance else fusion_problem(path, 1.0 if sigma is None else sigma, rows)
    found = ddf.survey(problem.kernel, budget, options)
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


def entropy_problem(covariance: Path) -> MatrixProblem:
    matrix = read_matrix(covariance, Wanted(square=True))
    kernel = _naming(covariance, lambda: entropy_kernel(matrix))
    return MatrixProblem(kernel, source_of(covariance), MatrixAssumptions(problem="entropy"))


def fusion_problem(information: Path, sigma: float | Path, rows: Path | None) -> MatrixProblem:
    sigma = _number_or_path(sigma, "--sigma")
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


def _solved(read: Callable[[], MatrixProblem], budget: int, settings: SearchSettings) -> MatrixResult:
    options, progress = search_of(settings)
    problem = read()
    solution = ddf.solve(problem.kernel, budget, options, progress=progress)
    context = matrix_context(problem.source, problem.kernel.blocks.count, problem.assumptions, budget, options)
    return MatrixResult(**solution_fields(solution), **context)


def _number_or_path(given: float | Path, what: str, *, zero_allowed: bool = False) -> float | Path:
    return given if isinstance(given, Path) else require_number(given, what, zero_allowed=zero_allowed)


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


def _naming(path: Path, build: Callable[[], _Built]) -> _Built:
    try:
        return build()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
