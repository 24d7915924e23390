"""Plans, sites and buses as records for other programs. Their columns are named as in the JSON, and are public."""

from collections.abc import Sequence

from pmuplace.planning.results.errors import spreads_in
from pmuplace.planning.results.records import Alternative, Apart, Context, Effect, Network
from pmuplace.report.content import prior
from pmuplace.report.content.errors import STATISTICS, Estimates, statistic_of
from pmuplace.report.content.sites import site_prices
from pmuplace.report.content.steps import Step
from pmuplace.report.content.wiring import needs_list, wired_to_words, wiring_records
from pmuplace.report.document import Record, Records

SITE_COLUMNS: tuple[str, ...] = ("bus", "name", "kv", "stage", "group", "current_channels", "wired_to")
SITE_COLUMNS += ("joined_buses", "required", "substation", "area", "cost", "site_cost", "gain_lost")
SITE_COLUMNS += ("longitude", "latitude")
_PLAN_FIELDS: tuple[str, ...] = ("gain", "upper_bound", "lower_bound", "gap", "status", "marginal_gain_per_pmu")
_PLAN_FIELDS += ("marginal_gain_per_cost", "best_gain", "observed_bus_count", "allowed")
_COLUMNS_BY_TYPE = {
    "int64": "bus current_channels unwired_branches plan pmu_count substation_count observed_bus_count "
    "newly_observable_bus_count unobservable_bus_count",
    "Int64": "budget",
    "bool": "required",
    "object": "name substation area mrid group status aim buses wired_to joined_buses wiring required_by",
}
COLUMN_TYPES = {column: kind for kind, columns in _COLUMNS_BY_TYPE.items() for column in columns.split()}


def extra_site_columns(result: Context, steps: Sequence[Step]) -> list[str]:
    """They stand only where they say something, and last, so that the other columns keep their places."""
    sites = [site for step in steps for site in step.effect.sites]
    extras = {
        "wiring": any(needs_list(result, step.effect) for step in steps),
        "channel_cost": any(site.channel_cost for site in sites),
        "tve": any(site.tve for site in sites),
        "required_by": result.assumptions.rules.has_mandates,
        "mrid": any(site.mrid for site in sites),
    }
    return [column for column, stands in extras.items() if stands]


def plan_key(number: int, effect: Effect) -> Record:
    return {"plan": number, **{name: getattr(effect, name, None) for name in ("budget", "cost_limit")}}


def plan_figures(step: Step, cost_column: str) -> Record:
    effect = step.effect
    record: Record = {"pmu_count": len(effect.buses), cost_column: effect.cost}
    record |= {name: getattr(effect, name) for name in _PLAN_FIELDS if hasattr(effect, name)}
    for kind, spread in spreads_in(effect.after).items():
        record |= {f"mean_{kind.field}": spread.mean, f"worst_{kind.field}": spread.worst}
    if aim := step.aim:
        record |= {"aim": aim.name, "aim_value": aim.value, "aim_lower_bound": aim.lower_bound}
    if effect.substation_count is not None:
        record["substation_count"] = effect.substation_count
    if effect.mandated:
        record |= {"mandated_gain": effect.mandated.gain, "free_gain": effect.mandated.free_gain}
    return record


def figures_without_prior(result: Context, effect: Effect) -> Record:
    """Empty where every bus was observable."""
    record: Record = {}
    if change := prior.change_of(result, effect):
        record["newly_observable_bus_count"] = len(change.observable)
        record["unobservable_bus_count"] = len(change.unobservable)
    if not prior.has_unobservable(result):
        return record
    for kind in spreads_in(effect.after):
        record |= _apart_record(Estimates(result, kind).apart(effect.after), f"_{kind.field}")
    if (angles := Estimates(result)).metered_word:
        record |= _apart_record(angles.watched_apart(effect), "_watched_std_deg")
    return record


def _apart_record(apart: Apart | None, suffix: str = "") -> Record:
    groups = {"observable_before": apart.observable_before, "newly_observable": apart.newly_observable} if apart else {}
    return {
        f"{group}_{statistic}{suffix}": statistic_of(errors, statistic)
        for group, errors in groups.items()
        for statistic in STATISTICS
    }


def site_records(result: Context, effect: Effect) -> list[Record]:
    """With all that a site has, whether or not a table shows it."""
    places = on_the_globe(result.network)
    return [
        vars(site) | {"site_cost": price, "wiring": tuple(wired_to_words(site))} | position_of(places, site.bus)
        for site, price in zip(effect.sites, site_prices(effect), strict=True)
    ]


def on_the_globe(network: Network) -> dict[int, tuple[float, float]]:
    points = network.coordinates if network.coordinate_kind == "geographic" else None
    given = ((bus, point) for bus, point in zip(network.numbers, points or (), strict=False) if point)
    return {bus: (x if abs(x) <= 180 else (x + 180) % 360 - 180, y) for bus, (x, y) in given}


def position_of(places: dict[int, tuple[float, float]], bus: int) -> Record:
    longitude, latitude = places.get(bus) or (None, None)
    return {"longitude": longitude, "latitude": latitude}


def bus_records(result: Context, steps: Sequence[Step]) -> Records:
    """Every standard deviation, before and with each plan."""
    network = result.network
    columns: dict[str, Sequence[object]] = {"bus": network.numbers, "name": network.names, "kv": network.kv}
    states = {"before": result.before} | {f"plan_{number}": step.effect.after for number, step in enumerate(steps, 1)}
    for kind in spreads_in(result.before):
        columns |= {f"{kind.field}_{when}": spreads_in(accuracy)[kind].by_bus for when, accuracy in states.items()}
    if prior.has_unobservable(result):
        for when in states if prior.is_recorded(result) else ["before"]:
            flags = prior.flags_of(result, prior.unobservable_buses(result, states[when]))
            columns[f"unobservable_{when}"] = flags.tolist()
    return Records(list(columns), [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])


def further_sheets(result: Context, steps: Sequence[Step]) -> dict[str, Records]:
    """Those that the result has something for."""
    sheets: dict[str, list[Record]] = {"Wiring": [], "Aims": [], "Pairs": []}
    for number, step in enumerate(steps, 1):
        key = plan_key(number, step.effect)
        sheets["Wiring"] += [key | record for record in wiring_records(result, step.effect)]
        sheets["Aims"] += [key | _alternative(row) for row in step.alternatives]
        for pair in step.effect.watched.pairs if step.effect.watched else ():
            own = {name: value for name, value in vars(pair).items() if name != "unobservable" or value is not None}
            sheets["Pairs"].append(key | own)
    return {title: Records.of(rows) for title, rows in sheets.items() if rows}


def _alternative(row: Alternative) -> Record:
    record = {name: value for name, value in vars(row).items() if name != "apart"} | _apart_record(row.apart)
    return record | ({"unobservable_count": row.apart.unobservable_count} if row.apart else {})
