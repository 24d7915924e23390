"""How do the bounds and heuristics compare on one problem?"""

from pmuplace.planning.commands.declaration import BUDGET, METHOD_OPTIONS, RULE_OPTIONS, WATCH_OPTIONS, Command, without

DECLARED = [
    Command(
        "bounds",
        "List every bound and heuristic with its gap and time.",
        "case14 --budget 4",
        {"budget": BUDGET},
        without(*METHOD_OPTIONS, *RULE_OPTIONS, *WATCH_OPTIONS, "area"),
        drawn=False,
        research=True,
        rank=100,
    )
]
