"""The new PMUs of one plan: their table, and the sentences on where they go and what they cost."""

from collections.abc import Sequence
from fractions import Fraction

from pmuplace.errors import brief_list
from pmuplace.planning.inputs.money import as_float, exact
from pmuplace.planning.results.records import Context, Effect, Site
from pmuplace.report.content.mandates import required_by
from pmuplace.report.content.wiring import needs_list, wired_to_words
from pmuplace.report.document import MONEY, NATS, Column, Figure, Table, number_column, text_column
from pmuplace.report.wording import MOST_IN_A_SENTENCE, MOST_ON_PAGE_ONE, counted, money, printable, shortened

_LONGEST_NAME = 45  # signs
_ROOM_FOR_NAMES = 640  # of all sites together


def site_prices(effect: Effect) -> list[float]:
    """By site. A substation is paid once, so only its first bus has the price."""
    paying = set({site.substation or site.bus: site.bus for site in reversed(effect.sites)}.values())
    return [site.site_cost if site.bus in paying else 0.0 for site in effect.sites]


def site_table(result: Context, effect: Effect, early: Sequence[Column] = (), late: Sequence[Column] = ()) -> Table:
    """A command's own columns stand `early`, after those that name the bus, or `late`."""
    sites = effect.sites
    rules = result.assumptions.rules
    is_limited = needs_list(result, effect)
    has_own_tve = any(site.tve != result.assumptions.device.pmu_tve for site in sites)
    has_areas = rules.area_min or rules.area_max
    return Table.of(
        Column("Bus", [str(site.bus) for site in sites]),
        text_column("Name", [printable(site.name) for site in sites]),
        text_column("mRID", [printable(site.mrid or "") for site in sites]),
        Column("kV", [f"{site.kv:g}" if site.kv else "" for site in sites]),
        *early,
        Column(
            "Channels",
            [str(site.current_channels or "") for site in sites],
            meaning="Channels are the branch currents that a PMU measures.",
        ),
        text_column(
            "Wired to",
            [printable(brief_list(wired_to_words(site))) for site in sites if is_limited],
            "Where two buses have several circuits, # names the one.",
        ),
        Column(
            "TVE %",
            [f"{site.tve:g}" if site.tve else "" for site in sites if has_own_tve],
            meaning="TVE is the total vector error.",
        ),
        text_column("Switched to", [brief_list(site.joined_buses) for site in sites]),
        text_column("Substation", [printable(site.substation or "") for site in sites]),
        text_column("Area", [printable(site.area or "") for site in sites if has_areas]),
        text_column(
            "Required by",
            [required_by(site) for site in sites if rules.has_mandates],
            "Required by gives the rule that put the PMU there: by name, voltage or generation, or for a tie.",
        ),
        number_column("Cost", (site.cost for site in sites), MONEY),
        number_column("Channel cost", (site.channel_cost or None for site in sites), MONEY),
        number_column(
            "Site cost",
            (price or None for price in site_prices(effect)),
            MONEY,
            "A site cost is paid once per substation.",
        ),
        number_column(
            "Loss (nats)",
            (site.gain_lost for site in sites),
            NATS,
            "Loss is how far the gain falls if that PMU alone fails.",
        ),
        *late,
    )


def in_substations(effect: Effect) -> str:
    """Empty unless whole ones are equipped."""
    return "" if effect.substation_count is None else f" in {counted(effect.substation_count, 'substation')}"


def new_pmus(effect: Effect) -> str:
    return counted(len(effect.buses), "new PMU") + in_substations(effect)


def at_cost(effect: Effect) -> str:
    return "" if effect.cost is None else f" at a cost of {money(effect.cost)}"


def within_limit(effect: Effect) -> str:
    """To follow a cost. Empty without a limit."""
    limit = getattr(effect, "cost_limit", None)
    return "" if limit is None else f" within the limit of {money(limit)}"


def purchase(effect: Effect) -> str:
    return (new_pmus(effect) + at_cost(effect) if effect.buses else "no new PMU") + within_limit(effect)


def whereabouts(effect: Effect, named: bool) -> str:
    """To follow the word PMUs."""
    substations = in_substations(effect)
    buses = named_sites(effect.sites) if named else effect.buses
    return f"{substations}{',' if substations else ''} at {listed_buses(buses, MOST_ON_PAGE_ONE)}"


def named_sites(sites: Sequence[Site], among: int = 0) -> list[str]:
    """The more there are, or the more they stand `among`, the shorter a name may be."""
    longest = min(_ROOM_FOR_NAMES // max(len(sites), among, 1), _LONGEST_NAME)
    return [f"{s.bus} ({printable(shortened(s.name, longest))})" if s.name else str(s.bus) for s in sites]


def listed_buses(buses: Sequence[object], most: int = MOST_IN_A_SENTENCE) -> str:
    if len(buses) > most:
        return f"{len(buses):,} buses, listed in the table of sites"
    return f"{'bus' if len(buses) == 1 else 'buses'} {brief_list(buses, most)}"


def _has_prices(effect: Effect) -> bool:
    return any(site.cost is not None for site in effect.sites)


def cost_figure(effect: Effect) -> Figure:
    if effect.cost is not None:
        return Figure("Cost", effect.cost, MONEY, f"for {counted(len(effect.buses), 'PMU')}")
    return Figure("PMUs", len(effect.buses), note="some without a price" if _has_prices(effect) else "no prices given")


def needs_sentences(effect: Effect, plan: str = "plan") -> str:
    """In place of a cost that is not known."""
    channels = sum(site.current_channels for site in effect.sites)
    wired = f" with {counted(channels, 'current channel')}" if channels else ""
    lead = "Some sites have no price" if _has_prices(effect) else "No prices were given"
    return f"{lead}. The {plan} needs {counted(len(effect.sites), 'PMU')}{wired}."


def cost_sentences(effect: Effect, limit: float | None) -> str:
    if effect.cost is None:
        return needs_sentences(effect)
    within = "" if limit is None else f", within the limit of {money(limit)}"
    sentences = [f"The cost is {money(effect.cost)}{within}."]
    if preparing := sum(map(exact, site_prices(effect)), Fraction()):
        sentences.append(f"Of that, {money(as_float(preparing))} is for preparing the substations.")
    if currents := sum((exact(site.channel_cost) for site in effect.sites), Fraction()):
        sentences.append(f"The current channels cost {money(as_float(currents))}.")
    return " ".join(sentences)
