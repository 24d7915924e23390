"""The wiring list for the installer."""

from pmuplace.planning.inputs.wiring_marks import CIRCUIT_MARK, NO_CURRENT
from pmuplace.planning.results.certificates import scope_of
from pmuplace.planning.results.records import Assumptions, Context, Effect, Site
from pmuplace.report.document import Column, Table, text_column
from pmuplace.report.wording import printable

WIRING_LEAD = "One row for each current that a new PMU measures: at its bus, on the branch towards the other one."


def wiring_sentence(assumptions: Assumptions) -> str:
    """Empty where every PMU measures all its branches."""
    scope = scope_of(assumptions)
    if scope.any_wiring:
        return "The new PMUs' branches were chosen too."
    if not scope.fixed_wiring:
        return ""
    return (
        "The wiring is fixed: one circuit to each neighbour first, the lowest impedances first. "
        "The option --wiring best chooses it too."
    )


def needs_list(result: Context, effect: Effect) -> bool:
    assumptions = result.assumptions
    chosen = assumptions.device.wiring == "best" or assumptions.rules.channel_cost is not None
    return chosen or any(site.unwired_branches for site in effect.sites)


def wired_to_words(site: Site) -> list[str]:
    """As the site table's column takes them. Older results name no circuits."""
    words = [f"{one.to_bus}{f'{CIRCUIT_MARK}{one.circuit}' if one.circuit else ''}" for one in site.wiring]
    return words or [*map(str, site.wired_to)] or ([] if site.current_channels else [NO_CURRENT])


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


def wiring_table(result: Context, effect: Effect) -> Table:
    records = wiring_records(result, effect)

    def cells(key: str) -> list[str]:
        return ["" if one[key] is None else printable(str(one[key])) for one in records]

    return Table.of(
        Column("Bus", cells("bus")),
        text_column("Name", cells("name")),
        Column("Channel", cells("channel")),
        Column("Towards", cells("to_bus")),
        text_column("Far end", cells("to_name")),
        Column("Circuit", cells("circuit")),
        Column("At", ["" if one["from_bus"] == one["bus"] else str(one["from_bus"]) for one in records]),
    )
