"""The shared options that a result was made with."""

from typing import Any

from pmuplace.planning.inputs.option_groups import GROUPS
from pmuplace.planning.results.records import Context


def values_in(result: Context) -> dict[str, Any]:
    """Of the shared options, by the names of the flags. `scada` is the kind of meters that the study had."""
    assumptions = result.assumptions
    holders = vars(assumptions) | {"modelling": assumptions, "options": result.options, "tuning": result.options.tuning}
    return {
        name: getattr(holders[group.keyword], name.removeprefix(group.prefix))
        for group in GROUPS
        for name in group.options
    }
