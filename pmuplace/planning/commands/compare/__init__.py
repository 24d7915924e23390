"""What would another budget buy?"""

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import AIM, LONGER_TIME_LIMIT, Command

DECLARED = [
    Command(
        "compare",
        "Set budgets or cost limits side by side.",
        "case57 --budgets 3:15:3",
        {
            "budgets": Option("counts", "LIST", "Such as 5,10,20 or 5:40:5.", aliases=("budget",)),
            "cost_limits": Option("amounts", "LIST", "Cost limits, likewise.", aliases=("cost_limit",)),
            "target_angle_std": Option(
                "number", "DEG", "Say which plans know the angles this well, and the least that can."
            ),
            "aim": AIM,
        },
        adjusted=LONGER_TIME_LIMIT,
        rank=30,
    )
]
