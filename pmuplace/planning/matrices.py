"""The engine on matrices from files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pmuplace.arrays import Floats
from pmuplace.ddf.kernel import Kernel
from pmuplace.ddf.options import Options
from pmuplace.ddf.problems import entropy_kernel, fusion_kernel
from pmuplace.ddf.solution import Progress, Solution
from pmuplace.ddf.solver import solve
from pmuplace.errors import InputError
from pmuplace.files.matrices import read_matrix, read_vector
from pmuplace.files.matrix_tables import Wanted
from pmuplace.planning.results import Result, Source, source_of, versions


@dataclass(frozen=True, kw_only=True)
class MatrixAssumptions:
    """`sigma` and `rows` are None for entropy sampling; `rows` also where they are the identity."""

    problem: str
    sigma: float | Source | None = None
    rows: Source | None = None


@dataclass(frozen=True)
class MatrixProblem:
    kernel: Kernel
    source: Source
    assumptions: MatrixAssumptions


@dataclass(frozen=True, kw_only=True)
class MatrixResult(Solution, Result):
    command: str
    budget: int
    candidate_count: int
    assumptions: MatrixAssumptions
    options: Options
    input: Source
    versions: dict[str, str]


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
        sigma=source_of(sigma) if isinstance(sigma, Path) else sigma,
        rows=source_of(rows) if rows else None,
    )
    return MatrixProblem(kernel, source_of(information), assumptions)


def solve_matrix(
    problem: MatrixProblem, budget: int, options: Options, progress: Callable[[Progress], None] | None
) -> MatrixResult:
    solution = solve(problem.kernel, budget, options, progress=progress)
    return MatrixResult(
        **vars(solution),
        command=f"matrix {problem.assumptions.problem}",
        budget=budget,
        candidate_count=problem.kernel.blocks.count,
        assumptions=problem.assumptions,
        options=options,
        input=problem.source,
        versions=versions(),
    )


def _naming(path: Path, build: Callable[[], Kernel]) -> Kernel:
    try:
        return build()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
