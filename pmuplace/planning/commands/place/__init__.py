"""Where should the next PMUs go?"""

from dataclasses import replace

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import AIM, COST_LIMIT, Command, survive_option
from pmuplace.planning.inputs.losses import LOSS_OPTIONS
from pmuplace.planning.model.quantities import target_options

DECLARED = [
    Command(
        "place",
        "Find the best buses for new PMUs, with a proven bound.",
        "case118 --budget 10 --report plan.pdf",
        {
            "budget": Option("count", "N", "The number of new PMUs (or substations); with a cost limit, the most."),
            "cost_limit": COST_LIMIT,
            "aim": AIM,
            **target_options(),
            "survive": replace(survive_option("The targets hold after the loss of any one of these."), usual=False),
            **LOSS_OPTIONS,
        },
        rank=10,
    )
]
