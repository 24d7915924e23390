"""The commands that run the engine on a matrix."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmuplace.cli.options import SEARCH_CHOICES, Budget, JsonPath, with_option_groups
from pmuplace.cli.output import Outputs, live_progress
from pmuplace.ddf.options import Options
from pmuplace.errors import require_number

if TYPE_CHECKING:
    from pmuplace.planning.matrices import MatrixProblem

app = typer.Typer(help="Run the engine on a matrix: CSV, .npy, .mat or Matrix Market.", no_args_is_help=True)

_SIGMA_HELP = "The candidates' standard deviation: a number, or a file with one for each."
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
    json: JsonPath = None,
    options: Options,
) -> None:
    """Choose the N variables with the largest joint entropy."""
    outputs = Outputs(json, inputs=[matrix], checkpoint=options.checkpoint)
    _solve(_problem(matrix, None, None), budget, options, outputs)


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
    return fusion_problem(matrix, _number_or_path("1" if sigma is None else sigma), rows)


def _number_or_path(sigma: str) -> float | Path:
    try:
        number = float(sigma)
    except ValueError:
        return Path(sigma)
    return require_number(number, "--sigma")


def _solve(problem: "MatrixProblem", budget: int, options: Options, outputs: Outputs) -> None:
    from pmuplace.planning.matrices import solve_matrix
    from pmuplace.report.terminal import matrix_text

    with live_progress() as progress:
        result = solve_matrix(problem, budget, options, progress)
    outputs.deliver(result, matrix_text(result))
