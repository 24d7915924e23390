"""The planning commands' results as plain text. Nothing here is read as markup."""

from pmuplace.errors import brief_list
from pmuplace.planning.comparing import Comparison
from pmuplace.planning.evaluating import Evaluation, Measurement
from pmuplace.planning.observing import Observation
from pmuplace.planning.results import Context, Effect, Placement, Plan
from pmuplace.planning.rolling_out import Rollout
from pmuplace.report import wording
from pmuplace.report.columns import listing, table
from pmuplace.report.wording import counted, money, printable, three_digits

_KINDS = {"p_injection": "P injection", "q_injection": "Q injection", "p_flow": "P flow", "q_flow": "Q flow"}
_KINDS |= {"current_real": "current, real part", "current_imaginary": "current, imaginary part"}


def placement_text(result: Placement) -> str:
    closing = [*_gain_lines(result, result), wording.verdict(result), wording.effort(result)]
    return _page(result, wording.headline(result), *_tables(result, result), closing=closing)


def observation_text(result: Observation) -> str:
    best = {"count": "fewer PMUs", "cost": "a lower cost"}[result.minimised]
    proof = f"The result is proven optimal: no allowed placement does it with {best}."
    if result.status != "optimal":
        least = money(result.lower_bound)
        proof = f"{wording.STOP_REASONS[result.status]}: the {result.minimised} cannot be below {least}."
    outage = f", also after the loss of any one {result.survive.replace('pmu', 'PMU')}" if result.survive else ""
    closing = [*_gain_lines(result, result), f"A rank test confirms that every bus is observed{outage}.", proof]
    title = f"{counted(result.count, 'new PMU')} to observe {printable(result.input.name)}"
    return _page(result, title, *_tables(result, result), closing=closing)


def comparison_text(result: Comparison) -> str:
    plans = result.placements
    by_cost = len({plan.cost_limit for plan in plans}) > 1 or plans[0].budget is None
    marginals = [plan.marginal_gain_per_cost if by_cost else plan.marginal_gain_per_pmu for plan in plans]
    labels = [money(plan.cost_limit) if by_cost else str(plan.budget) for plan in plans]
    columns = {
        "Cost limit" if by_cost else "Budget": labels,
        "PMUs": [str(len(plan.buses)) * (plan.cost_limit is not None) for plan in plans],
        "Cost": [money(plan.cost) for plan in plans],
        "Gain": [f"{plan.gain:.2f}" for plan in plans],
        "Per cost" if by_cost else "Per PMU": ["-" if more is None else f"{more:z.3g}" for more in marginals],
        "Gap": [_gap(plan) for plan in plans],
        **_accuracy_columns(result, plans),
    }
    closing = [listing("Every plan keeps:", result.common_buses), _before_line(result)]
    if target := result.target:
        for where, place in (("at every bus", target.met_at_every_bus), ("on average", target.met_on_average)):
            met = "none of these" if place is None else labels[place]
            closing.append(
                f"Smallest {'cost limit' if by_cost else 'budget'} for {target.angle_std_deg:g}° {where}: {met}"
            )
    proven = "Every plan is proven optimal."
    if result.status != "optimal":
        proven = f"{wording.STOP_REASONS.get(result.status, 'No proof')}: a gap is the most that could still be gained."
    closing.append(f"Gains are in nats, the marginal ones over the row above. {proven}")
    buses = "\n".join(listing(f"  {label}:", plan.buses) for label, plan in zip(labels, plans, strict=True))
    title = f"{'Cost limits' if by_cost else 'Budgets'} for {printable(result.input.name)}"
    return _page(result, title, table(wording.filled_rows(columns)), buses, closing=closing)


def rollout_text(result: Rollout) -> str:
    stages = result.placements
    columns = {
        "Stage": [str(number) for number in range(1, len(stages) + 1)],
        "PMUs": [str(len(stage.buses)) for stage in stages],
        "Cost": [money(stage.cost) for stage in stages],
        "Gain": [f"{stage.gain:.2f}" for stage in stages],
        "Best alone": [f"{stage.best_gain:.2f}" for stage in stages],
        "Gap": [_gap(stage) for stage in stages],
        **_accuracy_columns(result, stages),
    }
    added = "\n".join(listing(f"  Stage {number} adds:", stage.added) for number, stage in enumerate(stages, 1))
    meaning = "Gains are in nats. A gap is the most that any allowed placement of that size, nested or not, gains more."
    title = f"Rollout for {printable(result.input.name)}"
    return _page(result, title, table(wording.filled_rows(columns)), added, closing=[_before_line(result), meaning])


def evaluation_text(result: Evaluation) -> str:
    best = result.best
    losses = {
        "Without bus": [str(loss.bus) for loss in result.losses],
        "Gain lost (nats)": [f"{loss.gain:.2f}" for loss in result.losses],
        "No longer observed": [brief_list(loss.unobserved_buses) for loss in result.losses],
    }
    critical = len(result.critical_measurements)
    listed = (result.critical_measurements if critical else result.weakest_measurements)[:10]
    weak = [["Measurement", "Redundancy"], *([_measurement(m), f"{m.redundancy:.2g}"] for m in listed)]
    lead = "No measurement is critical. These are the least checked by the others:"
    if critical:
        lead = f"{counted(critical, 'measurement is', 'measurements are')} critical: no others check them."
    parts = [
        *_tables(result, result),
        table(wording.filled_rows(losses)) if result.losses else "",
        f"{lead}\n{table(weak)}",
    ]
    closing = [*_gain_lines(result, result), wording.verdict(result)]
    if best.buses != result.buses:
        proven = " (proven optimal)" * (best.status == "optimal")
        closing.append(listing(f"The best found{proven} gains {best.gain:.4f} nats, at:", best.buses))
    title = f"Your {counted(len(result.buses), 'PMU')} for {printable(result.input.name)}"
    return _page(result, title, *parts, _simulation(result), closing=closing)


def _simulation(result: Evaluation) -> str:
    if not (simulation := result.simulation):
        return ""
    lead = (
        f"State estimation from noisy data converged in {simulation.converged:,} of {counted(simulation.runs, 'run')}."
    )
    if not simulation.observed:
        return lead
    rows = wording.accuracy_rows(result.after, simulation.observed, ("Predicted", "Observed", "Difference"))
    return f"{lead}\n{table(rows)}"


def _measurement(measurement: Measurement) -> str:
    towards = "" if measurement.to_bus is None else f" towards {measurement.to_bus}"
    kind = _KINDS.get(measurement.kind, measurement.kind)
    return f"{measurement.device.upper()} {kind}, at bus {measurement.bus}{towards}"


def _page(context: Context, title: str, *parts: str, closing: list[str]) -> str:
    heading = f"{title} ({context.assumptions.model} model, {counted(context.candidate_count, 'candidate')})"
    rules = wording.rules_sentence(context.assumptions)
    lines = filter(None, [*closing, rules, wording.reference_sentence(context.assumptions), *context.notes])
    return "\n\n".join(filter(None, [heading, *parts, "\n".join(lines)]))


def _tables(context: Context, effect: Effect) -> list[str]:
    sites = table(wording.site_rows(effect, context.assumptions)) if effect.sites else ""
    return [sites, table(wording.accuracy_rows(context.before, effect.after))]


def _gain_lines(context: Context, effect: Effect) -> list[str]:
    return [
        f"Information gain: {effect.gain:.4f} nats",
        "" if effect.cost is None else f"Cost: {money(effect.cost)}",
        f"Buses that the PMUs alone observe: {effect.observed_bus_count:,} of {len(context.network.numbers):,}",
    ]


def _gap(plan: Plan) -> str:
    return "optimal" if plan.status == "optimal" else wording.rounded_up(plan.gap, 3)


def _accuracy_columns(context: Context, plans: tuple[Plan, ...]) -> dict[str, list[str]]:
    magnitudes = [plan.after.magnitude_std_pu for plan in plans]
    return {
        "Mean °": [three_digits(plan.after.angle_std_deg.mean) for plan in plans],
        "Worst °": [three_digits(plan.after.angle_std_deg.worst) for plan in plans],
        "Mean pu": [three_digits(spread.mean) if spread else "" for spread in magnitudes],
        "Observed": [f"{plan.observed_bus_count}/{len(context.network.numbers)}" for plan in plans],
    }


def _before_line(context: Context) -> str:
    angles = context.before.angle_std_deg
    return (
        "Accuracy is the standard deviation of angles and magnitudes. Without new PMUs, the angles' is "
        f"{three_digits(angles.mean)}° on average and {three_digits(angles.worst)}° at worst."
    )
