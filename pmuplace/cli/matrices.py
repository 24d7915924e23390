"""The commands that run the engine on a matrix."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmuplace.cli.options import DETERMINANT_CHOICES, SEARCH_CHOICES, Budget, JsonPath, with_option_groups
from pmuplace.cli.output import Outputs, live_progress
from pmuplace.ddf.options import Options
from pmuplace.errors import require_number

if TYPE_CHECKING:
    from pmuplace.planning.matrices import Listener, MatrixProblem, MatrixResult

app = typer.Typer(help="Run the engine on a matrix: CSV, .npy, .mat or Matrix Market.", no_args_is_help=True)

_SIGMA_HELP = "The candidates' standard deviation: a number, or a file with one for each."
_COUNT_HELP = "a whole number, or a file with one for each."
Rows = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="One measurement row per candidate; by default each measures a state."),
]


@app.command()
@with_option_groups()
def fusion(
    matrix: Annotated[Path, typer.Argument(metavar="C", help="The information matrix.")],
    *,
    sigma: Annotated[str, typer.Option(metavar="X", help=_SIGMA_HELP)],
    budget: Budget,
    rows: Rows = None,
    json: JsonPath = None,
    options: Options,
) -> None:
    """Choose the N measurements that add most to an information matrix."""
    outputs = Outputs(json, inputs=[matrix, sigma, rows], checkpoint=options.checkpoint)
    _solve(_problem(matrix, sigma, rows), budget, options, outputs)


@app.command()
@with_option_groups()
def entropy(
    matrix: Annotated[Path, typer.Argument(metavar="K", help="The covariance matrix.")],
    *,
    budget: Budget,
    top: Annotated[int | None, typer.Option(metavar="T", help="Count only the T largest eigenvalues.")] = None,
    json: JsonPath = None,
    options: Options,
) -> None:
    """Choose the N variables with the largest joint entropy."""
    outputs = Outputs(json, inputs=[matrix], checkpoint=options.checkpoint)
    from pmuplace.planning.matrices import modes_of_matrix

    if top is None:
        _solve(_problem(matrix, None, None), budget, options, outputs)
    else:
        _deliver(partial(modes_of_matrix, matrix, budget, top, options), outputs)


@app.command()
@with_option_groups(without=DETERMINANT_CHOICES)
def design(
    matrix: Annotated[Path, typer.Argument(metavar="A", help="One row for each possible measurement.")],
    *,
    budget: Budget,
    upper: Annotated[str, typer.Option(metavar="U", help=f"The most of each row: {_COUNT_HELP}")] = "1",
    lower: Annotated[str, typer.Option(metavar="L", help=f"The fewest: {_COUNT_HELP}")] = "0",
    json: JsonPath = None,
    options: Options,
) -> None:
    """Choose how often to take each row, with no prior information."""
    outputs = Outputs(json, inputs=[matrix, upper, lower], checkpoint=options.checkpoint)
    from pmuplace.planning.matrices import design_of_matrix

    limits = _number_or_path(lower, "--lower", zero_allowed=True), _number_or_path(upper, "--upper")
    _deliver(partial(design_of_matrix, matrix, budget, *limits, options), outputs)


@app.command()
@with_option_groups(without=DETERMINANT_CHOICES)
def partition(
    matrix: Annotated[Path, typer.Argument(metavar="X", help="One row for each member.")],
    *,
    budget: Annotated[int | None, typer.Option(metavar="K", help="The most rows in the smaller group.")] = None,
    json: JsonPath = None,
    options: Options,
) -> None:
    """Divide the rows into two groups that are both informative."""
    outputs = Outputs(json, inputs=[matrix], checkpoint=options.checkpoint)
    from pmuplace.planning.matrices import partition_of_matrix

    _deliver(partial(partition_of_matrix, matrix, budget, options), outputs)


@app.command()
@with_option_groups(without=SEARCH_CHOICES)
def bounds(
    matrix: Annotated[
        Path, typer.Argument(metavar="MATRIX", help="A covariance; with --sigma or --rows, an information matrix.")
    ],
    *,
    budget: Budget,
    sigma: Annotated[str | None, typer.Option(metavar="X", help=_SIGMA_HELP)] = None,
    rows: Rows = None,
    json: JsonPath = None,
    options: Options,
) -> None:
    """List every bound and heuristic with its gap and time."""
    outputs = Outputs(json, inputs=[matrix, sigma, rows])
    from pmuplace.planning.bounding import bounds_of_matrix
    from pmuplace.report.terminal import bounds_text

    result = bounds_of_matrix(_problem(matrix, sigma, rows), budget, options)
    outputs.deliver(result, bounds_text(result))


def _problem(matrix: Path, sigma: str | None, rows: Path | None) -> "MatrixProblem":
    from pmuplace.planning.matrices import entropy_problem, fusion_problem

    if sigma is None and rows is None:
        return entropy_problem(matrix)
    return fusion_problem(matrix, _number_or_path("1" if sigma is None else sigma, "--sigma"), rows)


def _number_or_path(text: str, option: str, *, zero_allowed: bool = False) -> float | Path:
    try:
        number = float(text)
    except ValueError:
        return Path(text)
    return require_number(number, option, zero_allowed=zero_allowed)


def _solve(problem: "MatrixProblem", budget: int, options: Options, outputs: Outputs) -> None:
    from pmuplace.planning.matrices import solve_matrix

    _deliver(partial(solve_matrix, problem, budget, options), outputs)


def _deliver(solve: Callable[["Listener"], "MatrixResult"], outputs: Outputs) -> None:
    from pmuplace.report.terminal import matrix_text

    with live_progress() as progress:
        result = solve(progress)
    outputs.deliver(result, matrix_text(result))
