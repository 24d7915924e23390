"""Which PMUs should report to which of two data concentrators?"""

from pmuplace.declaring import Option
from pmuplace.planning.commands.declaration import (
    DETERMINANT_OPTIONS,
    PARTITION_BOUNDS,
    RULE_OPTIONS,
    WATCH_OPTIONS,
    Command,
    without,
)

DECLARED = [
    Command(
        "split",
        "Divide PMUs between two data concentrators, so that either group can stand in for both.",
        "case14 --at 2,4,6,9",
        {"at": Option("buses", "BUSES", "The PMUs to divide, such as 4,6,9,12.", required=True)},
        without(*DETERMINANT_OPTIONS, *WATCH_OPTIONS, "area", *without("existing", "sites", among=RULE_OPTIONS)),
        PARTITION_BOUNDS,
        research=True,
        rank=90,
    )
]
