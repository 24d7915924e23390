"""The wiring list for the installer, and what a proof says of other wirings."""

from pmuplace.planning.inputs.wiring_marks import CIRCUIT_MARK, NO_CURRENT
from pmuplace.planning.results.records import Assumptions, Context, Effect, Site

WIRING_LEAD = "One row for each current that a new PMU measures: at its bus, on the branch towards the other one."


def is_fixed(assumptions: Assumptions) -> bool:
    """Whether another wiring might do better than what is proven."""
    if assumptions.fixed_wiring is None:
        return assumptions.device.channels is not None
    return assumptions.fixed_wiring


def optimality(assumptions: Assumptions) -> tuple[str, str]:
    """What an optimal result is called, and the words that follow its rivals."""
    if is_fixed(assumptions):
        return "proven optimal for the fixed wiring", ""
    return "proven optimal", with_wiring(assumptions)


def with_wiring(assumptions: Assumptions) -> str:
    """To follow the rivals that a bound is about."""
    return (
        " with any wiring" if assumptions.device.wiring == "best" else " with the fixed wiring" * is_fixed(assumptions)
    )


def wiring_sentence(assumptions: Assumptions) -> str:
    """Empty where every PMU measures all its branches."""
    if assumptions.device.wiring == "best":
        return "The new PMUs' branches were chosen too."
    return (
        "The wiring is fixed: one circuit to each neighbour first, the lowest impedances first. "
        "The option --wiring best chooses it too."
    ) * is_fixed(assumptions)


def needs_list(result: Context, effect: Effect) -> bool:
    assumptions = result.assumptions
    chosen = assumptions.device.wiring == "best" or assumptions.rules.channel_cost is not None
    return chosen or any(site.unwired_branches for site in effect.sites)


def wired_to_words(site: Site) -> list[str]:
    """As the site table's column takes them. Older results name no circuits."""
    words = [f"{one.to_bus}{f'{CIRCUIT_MARK}{one.circuit}' if one.circuit else ''}" for one in site.wiring]
    return words or [*map(str, site.wired_to)] or [NO_CURRENT] * (not site.current_channels)


def wiring_records(result: Context, effect: Effect) -> list[dict[str, object]]:
    if not needs_list(result, effect):
        return []
    names = dict(zip(result.network.numbers, result.network.names, strict=True))
    return [
        {
            "bus": site.bus,
            "name": site.name,
            "channel": number,
            **vars(channel),
            "to_name": names.get(channel.to_bus, ""),
        }
        for site in effect.sites
        for number, channel in enumerate(site.wiring, 1)
    ]
