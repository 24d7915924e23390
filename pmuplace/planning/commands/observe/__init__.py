"""The classic question: the fewest or cheapest PMUs that observe every bus, or the most that some can observe."""

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import (
    COST_LIMIT,
    METHOD_OPTIONS,
    MINIMISE,
    Command,
    survive_option,
    without,
)

DECLARED = [
    Command(
        "observe",
        "Find the fewest or cheapest PMUs that observe every bus.",
        "case57 --zero-injection --survive line",
        {
            "survive": survive_option("Stay observable after the loss of any one of these."),
            "minimise": MINIMISE,
            "cost_limit": COST_LIMIT,
            "budget": Option("count", "N", "Observe as much of the buses' weight as N PMUs can, not every bus."),
            "most_observed": Option("flag", "", "Likewise, within the cost limit.", default=False),
            "most_redundant": Option(
                "flag", "", "Of equally good plans, the one that sees buses most often.", default=False
            ),
            "with_scada": Option("flag", "", "Count the flows and injections that SCADA measures.", default=False),
        },
        without(*METHOD_OPTIONS, "shift", "draws", "observable", "pairs", "flows"),
        rank=60,
    )
]
