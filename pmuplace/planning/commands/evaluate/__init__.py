"""How good is the engineer's own placement?"""

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import AIM, Command

DECLARED = [
    Command(
        "evaluate",
        "Score your own placement against the best of its size.",
        "case14 --at 2,6,9",
        {
            "at": Option("buses", "BUSES", "The placement to score, such as 4,6,9.", required=True),
            "simulate": Option("count", "N", "Also estimate the state N times from noisy measurements."),
            "aim": AIM,
        },
        rank=40,
    )
]
