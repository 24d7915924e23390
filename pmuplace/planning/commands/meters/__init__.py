"""Which conventional meters should a grid have?"""

from dataclasses import replace

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import (
    BUDGET,
    DESIGN_BOUNDS,
    DETERMINANT_OPTIONS,
    SEARCH_OPTIONS,
    Command,
    without,
)
from pmuplace.planning.inputs.option_groups import SHARED_OPTIONS

DECLARED = [
    Command(
        "meters",
        "Design the set of conventional meters itself.",
        "case9 --budget 10 --output meters.csv",
        {
            "budget": BUDGET,
            "max_per_point": Option(
                "count", "K", "The most meters on one injection, or at one end of a branch.", default=1
            ),
        },
        (
            "model",
            "sigma_scada_injection",
            "sigma_scada_flow",
            "sigma_scada_share",
            *without(*DETERMINANT_OPTIONS, among=SEARCH_OPTIONS),
        ),
        DESIGN_BOUNDS
        | {"model": replace(SHARED_OPTIONS["model"], metavar="dc", help="The only model for meters.", default="dc")},
        research=True,
        rank=80,
    )
]
