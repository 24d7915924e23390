"""In what order should PMUs be installed, when none is ever moved?"""

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import AIM, LONGER_TIME_LIMIT, Command

DECLARED = [
    Command(
        "rollout",
        "Plan stages in which no PMU is ever moved.",
        "ieee30 --stages 2,4,7",
        {
            "stages": Option("counts", "LIST", "The total after each stage, such as 5,10,20.", required=True),
            "aim": AIM,
        },
        adjusted=LONGER_TIME_LIMIT,
        rank=50,
    )
]
