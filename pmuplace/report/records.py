"""Plans and sites as records of plain values, named as in the JSON."""

from typing import Any, TypeAlias

from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.commands.observe.record import Observation
from pmuplace.planning.results.records import Apart, Context, Effect, Network
from pmuplace.report import aims, prior
from pmuplace.report.outline import Outline, Step, aim_of
from pmuplace.report.rows import first_stages, group_letters, site_prices
from pmuplace.report.wiring import needs_list, wired_to_words

Record: TypeAlias = dict[str, Any]

SITE_COLUMNS: tuple[str, ...] = ("bus", "name", "kv", "stage", "group", "current_channels", "wired_to")
SITE_COLUMNS += ("joined_buses", "required", "substation", "area", "cost", "site_cost", "gain_lost")
SITE_COLUMNS += ("longitude", "latitude")
EXTRA_COLUMNS = ("wiring", "channel_cost", "tve", "required_by", "mrid")
_PLAN_FIELDS: tuple[str, ...] = ("gain", "upper_bound", "lower_bound", "gap", "status", "marginal_gain_per_pmu")
_PLAN_FIELDS += ("marginal_gain_per_cost", "best_gain", "observed_bus_count", "allowed")


def site_columns(outline: Outline) -> list[str]:
    """Of the sites. The extras stand only where they say something."""
    sites, result = [site for step in outline.steps for site in step.effect.sites], outline.result
    extras = {
        "wiring": any(needs_list(result, step.effect) for step in outline.steps),
        "channel_cost": any(site.channel_cost for site in sites),
        "mrid": any(site.mrid for site in sites),
        "tve": any(site.tve for site in sites),
        "required_by": result.assumptions.rules.has_mandates,
    }
    return [*SITE_COLUMNS, *(column for column in EXTRA_COLUMNS if extras[column])]


def plan_key(number: int, step: Step) -> Record:
    return {"plan": number, **{name: getattr(step.effect, name, None) for name in ("budget", "cost_limit")}}


def plan_record(number: int, step: Step) -> Record:
    effect = step.effect
    figures = {name: getattr(effect, name) for name in _PLAN_FIELDS if hasattr(effect, name)}
    for quantity, spread in vars(effect.after).items():
        if spread:
            figures |= {f"mean_{quantity}": spread.mean, f"worst_{quantity}": spread.worst}
    if aim := aim_of(effect):
        figures |= {"aim": aim.name, "aim_value": aim.value, "aim_lower_bound": aim.lower_bound}
    if effect.substation_count is not None:
        figures["substation_count"] = effect.substation_count
    if effect.mandated:
        figures |= {"mandated_gain": effect.mandated.gain, "free_gain": effect.mandated.free_gain}
    if isinstance(effect, Observation) and (coverage := effect.coverage):
        figures |= {"observed_weight": coverage.weight, "observed_weight_bound": coverage.upper_bound}
    if isinstance(effect, Observation) and effect.most_redundant:
        figures |= {"redundancy": effect.redundancy, "redundancy_bound": effect.redundancy_bound}
    return {**plan_key(number, step), "pmu_count": len(effect.buses), "total_cost": effect.cost, **figures}


def further_record(result: Context, effect: Effect) -> Record:
    """The figures without the prior, where some bus was unobservable; and the cost of a priced rival."""
    record: Record = {}
    if change := prior.change_of(result, effect):
        record = {
            "newly_observable_bus_count": len(change.observable),
            "unobservable_bus_count": len(change.unobservable),
        }
    if prior.has_unobservable(result):
        quantities = {
            "angle_std_deg": prior.angles_apart(result, effect.after),
            "magnitude_std_pu": prior.magnitudes_apart(result, effect.after),
            "watched_std_deg": aims.watched_apart(result, effect) if aims.metered_word(result) else None,
        }
        for quantity, apart in quantities.items():
            record |= apart_record(apart, f"_{quantity}")
    if isinstance(effect, Evaluation) and effect.best and (effect.cost, effect.best.cost) != (None, None):
        record |= {"best_gain": effect.best.gain, "best_cost": effect.best.cost}
    return record


def apart_record(apart: Apart | None, suffix: str = "") -> Record:
    groups = {"observable_before": apart.observable_before, "newly_observable": apart.newly_observable} if apart else {}
    return {
        f"{group}_{kind}{suffix}": getattr(errors, kind, None)
        for group, errors in groups.items()
        for kind in ("mean", "worst")
    }


def site_records(result: Context, effect: Effect) -> list[Record]:
    """With all that a site has, whether or not a table shows it."""
    stages, groups, places, records = first_stages(result), group_letters(result), on_the_globe(result.network), []
    for site, price in zip(effect.sites, site_prices(effect), strict=True):
        longitude, latitude = places.get(site.bus) or (None, None)
        known = vars(site) | {"stage": stages.get(site.bus), "group": groups.get(site.bus), "site_cost": price}
        records.append(known | {"longitude": longitude, "latitude": latitude, "wiring": tuple(wired_to_words(site))})
    return records


def on_the_globe(network: Network) -> dict[int, tuple[float, float]]:
    points = network.coordinates if network.coordinate_kind == "geographic" else None
    given = ((bus, point) for bus, point in zip(network.numbers, points or (), strict=False) if point)
    return {bus: (x if abs(x) <= 180 else (x + 180) % 360 - 180, y) for bus, (x, y) in given}
