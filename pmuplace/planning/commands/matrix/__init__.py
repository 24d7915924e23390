"""The engine on matrices from files."""

from dataclasses import replace

from pmuplace.ddf.options import CUSTOM_METHODS
from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import (
    BUDGET,
    DESIGN_BOUNDS,
    DETERMINANT_OPTIONS,
    METHOD_OPTIONS,
    PARTITION_BOUNDS,
    SEARCH_OPTIONS,
    Command,
    without,
)

_SIGMA = Option("number or file", "X", "The candidates' standard deviation: a number, or a file with one for each.")
_ROWS = Option("file", "FILE", "One measurement row per candidate; by default each measures a state.")
_EACH = "a whole number, or a file with one for each."


def _matrix(metavar: str, help: str) -> Option:
    return Option("file", metavar, help)


DECLARED = [
    Command(
        "matrix fusion",
        "Choose the N measurements that add most to an information matrix.",
        "information.csv --sigma 0.1 --budget 2",
        {"sigma": replace(_SIGMA, required=True), "budget": BUDGET, "rows": _ROWS},
        SEARCH_OPTIONS,
        subject=_matrix("C", "The information matrix."),
        drawn=False,
        rank=110,
    ),
    Command(
        "matrix entropy",
        "Choose the N variables with the largest joint entropy.",
        "covariance.csv --budget 2",
        {
            "budget": BUDGET,
            "top": Option(
                "count", "T", f"Count only the T largest eigenvalues. Its methods: {', '.join(CUSTOM_METHODS)}."
            ),
        },
        SEARCH_OPTIONS,
        subject=_matrix("K", "The covariance matrix."),
        drawn=False,
        rank=120,
    ),
    Command(
        "matrix design",
        "Choose how often to take each row, with no prior information.",
        "rows.csv --budget 6 --upper 2",
        {
            "budget": BUDGET,
            "upper": Option("number or file", "U", f"The most of each row: {_EACH}", default=1),
            "lower": Option("number or file", "L", f"The fewest: {_EACH}", default=0),
        },
        without(*DETERMINANT_OPTIONS, among=SEARCH_OPTIONS),
        DESIGN_BOUNDS,
        _matrix("A", "One row for each possible measurement."),
        drawn=False,
        rank=130,
    ),
    Command(
        "matrix partition",
        "Divide the rows into two groups that are both informative.",
        "rows.csv",
        {"budget": Option("count", "K", "The most rows in the smaller group.")},
        without(*DETERMINANT_OPTIONS, among=SEARCH_OPTIONS),
        PARTITION_BOUNDS,
        _matrix("X", "One row for each member."),
        drawn=False,
        rank=140,
    ),
    Command(
        "matrix bounds",
        "List every bound and heuristic with its gap and time.",
        "covariance.csv --budget 2",
        {"budget": BUDGET, "sigma": _SIGMA, "rows": _ROWS},
        without(*METHOD_OPTIONS, among=SEARCH_OPTIONS),
        subject=_matrix("MATRIX", "A covariance; with --sigma or --rows, an information matrix."),
        drawn=False,
        rank=150,
    ),
]
