"""The shared options that a result was made with."""

from typing import Any

from pmuplace.planning.inputs.option_groups import GROUPS
from pmuplace.planning.model.quantities import target_options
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


def common_targets(result: Context) -> dict[str, float]:
    """By keyword, those that the question gave. That for bad data stands in the record of its name."""
    targets = {name: getattr(result, name, None) for name in target_options()}
    if bad_data := targets["bad_data"]:
        targets["bad_data"] = bad_data.target
    return {name: target for name, target in targets.items() if target is not None}
