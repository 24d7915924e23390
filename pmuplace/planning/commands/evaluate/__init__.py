"""How good is the engineer's own placement?"""

from dataclasses import replace

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import AIM, Command, survive_option
from pmuplace.planning.inputs.losses import LOSS_OPTIONS
from pmuplace.planning.model.quantities import target_options

DECLARED = [
    Command(
        "evaluate",
        "Score your own placement against the best of its size.",
        "case14 --at 2,6,9",
        {
            "at": Option("buses", "BUSES", "The placement to score, such as 4,6,9.", required=True),
            "simulate": Option("count", "N", "Also estimate the state N times from noisy measurements."),
            "aim": AIM,
            "cost_limit": Option("number", "X", "Compare it with the best plan for this money, of any size."),
            **{name: replace(declared, usual=name == "angle_std") for name, declared in target_options().items()},
            "survive": survive_option("Test it against the loss of any one of these."),
            **LOSS_OPTIONS,
        },
        rank=40,
    )
]
