"""Which buses best capture the dominant patterns of angle uncertainty?"""

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import (
    BUDGET,
    DETERMINANT_OPTIONS,
    WATCH_OPTIONS,
    Command,
    with_own_bounds,
    without,
)

DECLARED = [
    Command(
        "modes",
        "Find the buses that best capture the dominant patterns of angle uncertainty.",
        "ieee30 --budget 5 --top 3",
        {"budget": BUDGET, "top": Option("count", "T", "How many patterns count; at most the budget.", required=True)},
        without(*DETERMINANT_OPTIONS, *WATCH_OPTIONS),
        with_own_bounds("spectral", "fact", "aug-fact"),
        research=True,
        rank=70,
    )
]
