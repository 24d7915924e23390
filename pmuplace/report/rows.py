"""The tables that the terminal, the PDF and the web page share, as cells of text."""

from typing import TypeAlias

from pmuplace.errors import brief_list
from pmuplace.planning.commands.evaluate.record import Evaluation, Measurement
from pmuplace.planning.commands.rollout.answer import Rollout
from pmuplace.planning.commands.split.answer import Split
from pmuplace.planning.results.records import Accuracy, Apart, Context, Effect, PairError, Plan
from pmuplace.report import prior
from pmuplace.report.aims import gap_percent, metered_errors, watched_apart
from pmuplace.report.columns import Rows as Rows
from pmuplace.report.mandates import required_by
from pmuplace.report.outline import Outline, Step, marginal_gains
from pmuplace.report.wiring import needs_list, wired_to_words, wiring_records
from pmuplace.report.wording import money, printable, rounded_up, three_digits, three_digits_down

_Errors: TypeAlias = prior.MeanAndWorst | None

_NATS_COLUMNS = {"Gain", "Gain (nats)", "Per PMU", "Per substation", "Per cost", "Best alone", "Gap", "Search"}
TICK = "●"
_KINDS = {"p_injection": "P injection", "q_injection": "Q injection", "p_flow": "P flow", "q_flow": "Q flow"}
_KINDS |= {"current_real": "current, real part", "current_imaginary": "current, imaginary part"}
_KINDS |= {"current_magnitude": "current", "current_angle": "current angle"}


def filled_rows(columns: dict[str, list[str]]) -> Rows:
    """Columns that would be empty are left out."""
    return [list(row) for row in zip(*([title, *cells] for title, cells in columns.items() if any(cells)), strict=True)]


def with_nats_last(rows: Rows) -> Rows:
    order = sorted(range(len(rows[0])), key=lambda column: rows[0][column] in _NATS_COLUMNS) if rows else []
    return [[row[column] for column in order] for row in rows]


def site_prices(effect: Effect) -> list[float]:
    """By site. A substation is paid once, so only its first bus has the price."""
    paying = set({site.substation or site.bus: site.bus for site in reversed(effect.sites)}.values())
    return [site.site_cost * (site.bus in paying) for site in effect.sites]


def first_stages(result: Context) -> dict[int, int]:
    stages = result.placements if isinstance(result, Rollout) else ()
    return {bus: number for number, stage in enumerate(stages, 1) for bus in stage.added}


def group_letters(result: Context) -> dict[int, str]:
    groups = result.groups if isinstance(result, Split) else ()
    return {bus: letter for letter, group in zip("AB", groups, strict=False) for bus in group.buses}


def site_rows(effect: Effect, result: Context) -> Rows:
    sites, rules, stages = effect.sites, result.assumptions.rules, first_stages(result)
    groups = group_letters(result)
    limited, tves = needs_list(result, effect), {site.tve for site in sites} - {result.assumptions.device.pmu_tve}
    losses = effect.losses if isinstance(effect, Evaluation) else ()
    return filled_rows(
        {
            "Bus": [str(site.bus) for site in sites],
            "Name": [printable(site.name) for site in sites],
            "mRID": [printable(site.mrid or "") for site in sites],
            "kV": [f"{site.kv:g}" if site.kv else "" for site in sites],
            "Stage": [str(stages.get(site.bus, "")) for site in sites],
            "Group": [groups.get(site.bus, "") for site in sites],
            "Channels": [str(site.current_channels or "") for site in sites],
            "Wired to": [printable(brief_list(wired_to_words(site))) * limited for site in sites],
            "TVE %": [f"{site.tve:g}" if tves and site.tve else "" for site in sites],
            "Switched to": [brief_list(site.joined_buses) for site in sites],
            "Substation": [printable(site.substation or "") for site in sites],
            "Area": [printable(site.area or "") * bool(rules.area_min or rules.area_max) for site in sites],
            "Required by": [required_by(rules, site) for site in sites],
            "Cost": [money(site.cost) for site in sites],
            "Channel cost": [money(site.channel_cost or None) for site in sites],
            "Site cost": [money(price or None) for price in site_prices(effect)],
            "Loss (nats)": [f"{site.gain_lost:.2f}" for site in sites],
            "No longer observed": [brief_list(loss.unobserved_buses) for loss in losses],
        }
    )


def wiring_rows(effect: Effect, result: Context) -> Rows:
    records = wiring_records(result, effect)
    titles = {"Bus": "bus", "Name": "name", "Channel": "channel", "Towards": "to_bus", "Far end": "to_name"}
    columns = {title: [printable(str(one[key])) for one in records] for title, key in titles.items()}
    columns["Circuit"] = [printable(str(one["circuit"] or "")) for one in records]
    columns["At"] = [str(one["from_bus"]) * (one["from_bus"] != one["bus"]) for one in records]
    return filled_rows(columns)


def accuracy_rows(first: Accuracy, second: Accuracy, titles: tuple[str, ...] = ("Before", "After", "Change")) -> Rows:
    return [
        ["Standard deviation", *titles],
        *_change_rows("Angle", "degrees", first.angle_std_deg, second.angle_std_deg),
        *_change_rows("Magnitude", "pu", first.magnitude_std_pu, second.magnitude_std_pu),
    ]


def _change_rows(quantity: str, unit: str, before: _Errors, after: _Errors) -> Rows:
    if not (before and after):
        return []
    return [
        [
            f"{quantity}, {kind} ({unit})",
            three_digits(old),
            three_digits(new),
            f"{100 * (new / old - 1):+z.0f}%" if old else "",
        ]
        for kind, old, new in (("mean", before.mean, after.mean), ("worst", before.worst, after.worst))
    ]


def _rows_apart(quantity: str, unit: str, before: Apart | None, after: Apart | None) -> Rows:
    if not (before and after):
        return []
    if not before.unobservable_count:
        return _change_rows(quantity, unit, before.observable_before, after.observable_before)
    rows = _change_rows(f"{quantity}, if observable before", unit, before.observable_before, after.observable_before)
    if after.newly_observable:
        for kind, error in zip(("mean", "worst"), prior.mean_and_worst(after.newly_observable), strict=True):
            rows.append([f"{quantity}, if newly observable, {kind} ({unit})", prior.UNOBSERVABLE, error, ""])
    return rows


def unobservable_cells(result: Context, accuracies: list[Accuracy]) -> list[str]:
    """Empty cells where every bus was observable, or the result does not say."""
    return [
        f"{len(prior.unobservable_buses(result, one)):,}" if prior.is_recorded(result) else "" for one in accuracies
    ]


def budget_rows(outline: Outline) -> Rows:
    """One row per budget or stage. Gains and gaps are in nats, and accuracies are standard deviations."""
    result, plans = outline.result, [step.effect for step in outline.steps if isinstance(step.effect, Plan)]
    staged = isinstance(result, Rollout)
    whole, varying = result.assumptions.rules.per_substation, staged or plans[0].cost_limit is not None
    magnitudes = [prior.shown_errors(prior.magnitudes_apart(result, plan.after)) for plan in plans]
    angles = [prior.mean_and_worst(metered_errors(result, plan)) for plan in plans]
    aimed = [(plan.aim, plan.status == "optimal") for plan in plans if plan.aim]
    alone = result.placements if isinstance(result, Rollout) and not aimed else ()
    return filled_rows(
        {
            "Stage" if staged else "Cost limit" if outline.by_cost else "Budget": step_names(outline),
            "Substations": [str(plan.substation_count) * (whole and varying) for plan in plans],
            "PMUs": [str(len(plan.buses)) * (whole or varying) for plan in plans],
            "Cost": [money(plan.cost) for plan in plans],
            "Gain": [f"{plan.gain:.2f}" for plan in plans],
            f"Per {'cost' if outline.by_cost else outline.unit}": [
                "-" if more is None else f"{more:z.3g}" for more in marginal_gains(outline)
            ],
            "Best alone": [f"{s.best_gain:.2f}" for s in alone],
            "Gap": ["optimal" if plan.status == "optimal" else rounded_up(plan.gap, 3) for plan in plans if not aimed],
            "Unobservable": unobservable_cells(result, [plan.after for plan in plans]),
            "Mean °": [mean for mean, _ in angles],
            "Worst °": [worst for _, worst in angles],
            "Bound °": [three_digits_down(aim.lower_bound) for aim, _ in aimed],
            "Gap %": ["optimal" if proven else gap_percent(aim).removesuffix("%") for aim, proven in aimed],
            "Mean pu": [three_digits(spread.mean) if spread else "" for spread in magnitudes],
            "Observed": [f"{plan.observed_bus_count}/{len(result.network.numbers)}" for plan in plans],
        }
    )


def overview_rows(outline: Outline) -> Rows:
    if outline.is_series:
        return budget_rows(outline)
    result, effect = outline.result, outline.featured.effect
    if prior.has_unobservable(result):
        return _overview_apart(result, effect)
    rows = accuracy_rows(result.before, effect.after)
    if result.assumptions.watched_count:
        rows[1:1] = _change_rows("Watched angle", "degrees", result.watched_before, effect.watched)
    return rows


def _overview_apart(result: Context, effect: Effect) -> Rows:
    states, rows = (result.before, effect.after), [["Standard deviation", "Before", "After", "Change"]]
    if prior.is_recorded(result) and result.assumptions.watched_count:
        rows += _rows_apart("Watched angle", "degrees", watched_apart(result, None), watched_apart(result, effect))
    rows += _rows_apart("Angle", "degrees", *(prior.angles_apart(result, state) for state in states))
    rows += _rows_apart("Magnitude", "pu", *(prior.magnitudes_apart(result, state) for state in states))
    if prior.is_recorded(result):
        rows.append(["Unobservable buses, which have none", *unobservable_cells(result, list(states)), ""])
    return rows


def _pair_cells(result: Context, pairs: tuple[PairError, ...]) -> list[str]:
    """Of an older result, a pair may rest on the prior if one of its ends did."""
    doubtful = set() if prior.is_recorded(result) else set(prior.unobservable_angles(result, result.before))
    return [
        prior.UNOBSERVABLE
        if pair.unobservable
        else three_digits(pair.angle_std_deg) + (" with the prior" if {pair.from_bus, pair.to_bus} & doubtful else "")
        for pair in pairs
    ]


def pair_rows(outline: Outline) -> Rows:
    before, after = outline.result.watched_before, outline.featured.effect.watched
    if not (before and after):
        return []
    return filled_rows(
        {
            "From": [str(pair.from_bus) for pair in after.pairs],
            "To": [str(pair.to_bus) for pair in after.pairs],
            "Before °": _pair_cells(outline.result, before.pairs),
            "After °": _pair_cells(outline.result, after.pairs),
            "Target °": ["" if pair.target is None else f"{pair.target:g}" for pair in after.pairs],
            "Note": ["misses its target" * pair.missed for pair in after.pairs],
        }
    )


def step_names(outline: Outline) -> list[str]:
    if isinstance(outline.result, Rollout):
        return [str(number) for number in range(1, len(outline.steps) + 1)]
    return [money(step.amount) if outline.by_cost else f"{step.amount:.0f}" for step in outline.steps]


def matrix_rows(steps: tuple[Step, ...], titles: list[str]) -> Rows:
    """A row for every bus that one of the steps takes, the earliest and most lasting first."""
    sites = {site.bus: site for step in steps for site in step.effect.sites}
    taken = [set(step.effect.buses) for step in steps]
    order = sorted(sites, key=lambda bus: ([bus not in buses for buses in taken], bus))
    head = {
        "Bus": [str(bus) for bus in order],
        "Name": [printable(sites[bus].name) for bus in order],
        "kV": [f"{sites[bus].kv:g}" if sites[bus].kv else "" for bus in order],
    }
    ticks = [titles, *([TICK * (bus in buses) for buses in taken] for bus in order)]
    return [left + right for left, right in zip(filled_rows(head), ticks, strict=False)]


def measurement_rows(result: Evaluation) -> Rows:
    listed = (result.critical_measurements or result.weakest_measurements)[:10]
    return [["Measurement", "Redundancy"], *([_measurement(m), f"{m.redundancy:.2g}"] for m in listed)]


def simulation_rows(result: Evaluation) -> Rows:
    observed = result.simulation.observed if result.simulation else None
    titles = ("Predicted", "Observed", "Difference")
    if not observed:
        return []
    if not prior.unobservable_buses(result, result.after):
        return accuracy_rows(result.after, observed, titles)
    rows = [["Standard deviation", *titles]]
    for quantity, unit, apart in (
        ("Angle", "degrees", prior.angles_apart),
        ("Magnitude", "pu", prior.magnitudes_apart),
    ):
        both = (apart(result, accuracy, result.after) for accuracy in (result.after, observed))
        rows += _change_rows(quantity, unit, *(one.observable_before if one else None for one in both))
    return rows


def _measurement(measurement: Measurement) -> str:
    towards = "" if measurement.to_bus is None else f" towards {measurement.to_bus}"
    kind = _KINDS.get(measurement.kind, measurement.kind)
    return printable(f"{measurement.device.upper()} {kind}, at bus {measurement.bus}{towards}")
