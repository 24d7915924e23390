"""How few PMUs, or how little money, bring every watched error within its target?"""

from pmuplace.planning.commands.declaration import (
    COST_LIMIT,
    METHOD_OPTIONS,
    MINIMISE,
    Command,
    survive_option,
    without,
)
from pmuplace.planning.inputs.losses import LOSS_OPTIONS
from pmuplace.planning.model.quantities import target_options

DECLARED = [
    Command(
        "meet",
        "Find the fewest or cheapest PMUs that bring every error within a target.",
        "case57 --angle-std 0.08",
        {
            **target_options(),
            "survive": survive_option("The targets hold after the loss of any one of these."),
            **LOSS_OPTIONS,
            "minimise": MINIMISE,
            "cost_limit": COST_LIMIT,
        },
        without(*METHOD_OPTIONS, "shift", "draws"),
        rank=20,
    )
]
