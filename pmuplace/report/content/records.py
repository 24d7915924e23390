"""Plans and sites as records for other programs. Their columns are named as in the JSON, and are public."""

from collections.abc import Sequence

from pmuplace.planning.results.errors import branch_spreads_in, spreads_in
from pmuplace.planning.results.records import Apart, Context, Effect, Network
from pmuplace.report.content import asked, prior
from pmuplace.report.content.errors import STATISTICS, Estimates, MeanAndWorst, aimed_estimates, statistic_of
from pmuplace.report.content.sites import site_prices
from pmuplace.report.content.steps import Step
from pmuplace.report.content.wiring import needs_list, wired_to_words
from pmuplace.report.document import Record

SITE_COLUMNS: tuple[str, ...] = ("bus", "name", "kv", "stage", "group", "current_channels", "wired_to")
SITE_COLUMNS += ("joined_buses", "required", "substation", "area", "cost", "site_cost", "gain_lost")
SITE_COLUMNS += ("longitude", "latitude")
_PLAN_FIELDS: tuple[str, ...] = ("gain", "upper_bound", "lower_bound", "gap", "status", "marginal_gain_per_pmu")
_PLAN_FIELDS += ("marginal_gain_per_cost", "best_gain", "observed_bus_count", "allowed")
_COLUMNS_BY_TYPE = {
    "int64": "bus current_channels unwired_branches plan pmu_count substation_count observed_bus_count "
    "newly_observable_bus_count unobservable_bus_count",
    "Int64": "budget critical_meter_count_before critical_meter_count",
    "bool": "required",
    "object": "name substation area mrid group status aim buses wired_to joined_buses wiring required_by aim_quantity",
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
        record |= apart_record(Estimates(result, kind).apart(effect.after), f"_{kind.field}")
    if (angles := Estimates(result)).metered_word:
        record |= apart_record(angles.watched_apart(effect), "_watched_std_deg")
    return record


def further_figures(result: Context, step: Step) -> Record:
    """Of branches, of what is watched beside angles, and of bad data. An older result has none."""
    effect = step.effect
    record: Record = {}
    for kind in branch_spreads_in(effect.after):
        estimates = Estimates(result, kind)
        record |= _statistics(estimates.spread(effect.after), estimates.field)
        if estimates.rests_on_prior:
            record |= apart_record(estimates.apart(effect.after), f"_{estimates.field}")
    for kind in asked.asked_kinds(result):
        estimates = Estimates(result, kind)
        if estimates.is_selective and not estimates.is_of_angles:
            record |= _statistics(estimates.watched(effect), f"watched_{estimates.field}")
            record |= apart_record(estimates.watched_apart(effect), f"_watched_{estimates.field}")
    if step.aim and result.assumptions.watch.quantity:
        record["aim_quantity"] = aimed_estimates(result).field
    if bad_data := effect.bad_data:
        for suffix, detection in (("_before", bad_data.before), ("", bad_data.after)):
            record[f"critical_meter_count{suffix}"] = len(detection.critical_meters)
            record[f"least_caught_sigmas{suffix}"] = detection.least_caught_sigmas
    return record


def _statistics(errors: MeanAndWorst | None, name: str) -> Record:
    return {f"{statistic}_{name}": statistic_of(errors, statistic) for statistic in STATISTICS}


def apart_record(apart: Apart | None, suffix: str = "") -> Record:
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
