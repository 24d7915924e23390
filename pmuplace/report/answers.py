"""What a result says, in the words of someone who must approve it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

from pmuplace.errors import brief_list
from pmuplace.planning.commands.compare.record import Comparison
from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.commands.meet.answer import Attainment
from pmuplace.planning.commands.meters.answer import MeterPlan
from pmuplace.planning.commands.modes.answer import ModePlacement
from pmuplace.planning.commands.observe.record import Observation
from pmuplace.planning.commands.place.answer import Placement
from pmuplace.planning.commands.rollout.answer import Rollout
from pmuplace.planning.commands.split.answer import Split
from pmuplace.planning.inputs.money import as_float, exact
from pmuplace.planning.results.records import Context, Effect, LeastPlan, Plan
from pmuplace.report import aims, observation, prior, targets, wording
from pmuplace.report.devices import idealisation_sentence
from pmuplace.report.mandates import mandated_sentence
from pmuplace.report.outline import Outline, aim_of
from pmuplace.report.rows import Rows, site_prices
from pmuplace.report.wiring import optimality, with_wiring
from pmuplace.report.wording import capitalised, counted, money, printable, rounded_up, three_digits

Answers: TypeAlias = list[tuple[str, list[str]]]  # a question, and the paragraphs that answer it

GAIN_MEANING = (
    "A standard deviation is the typical error of the state estimator. The information gain scores all its errors "
    "at once, in nats: each 1.39 nats halve the volume of the estimate's uncertainty."
)
_COLUMN_MEANINGS = {
    "Channels": "Channels are the branch currents that a PMU measures.",
    "Wired to": "Where two buses have several circuits, # names the one.",
    "Required by": "Required by gives the rule that put the PMU there: by name, voltage or generation, or for a tie.",
    "TVE %": "TVE is the total vector error.",
    "Site cost": "A site cost is paid once per substation.",
    "Loss (nats)": "Loss is how far the gain falls if that PMU alone fails.",
    "No longer observed": "The last column names the buses that the PMUs then no longer determine without SCADA.",
    "Towards": "A flow is metered at the bus, on the branch towards the other one.",
    "Sum over": "Where switches join buses, their injections are added up.",
    "Gain": "Gains are in nats.",
    "Per PMU": "The gain per PMU is over the next smaller plan.",
    "Per substation": "The gain per substation is over the next smaller plan.",
    "Per cost": "The gain per unit of cost is over the next smaller plan.",
    "Best alone": "Best alone is the gain of the best placement found that need not fit the other stages.",
    "Gap": "The gap is the most that another placement could gain more, in nats.",
    "Bound °": "No allowed placement gets the aimed error below the bound.",
    "Gap %": "The gap is the share by which that error could still fall.",
    "Mean °": "Mean ° and Worst ° are the standard deviations of the watched angles (by default all), in degrees.",
    "Mean pu": "Mean pu is that of the voltage magnitudes, in per unit.",
    "Unobservable": "Unobservable counts the buses that SCADA and the PMUs together leave undetermined.",
    "Observed": "Observed counts the buses that the PMUs determine without SCADA.",
}
MOST_IN_A_SENTENCE = 20  # buses; more are left to the tables
_MOST_NAMED, _MOST_LISTED, _MOST_PLANS_LISTED = 15, 60, 6


def answers(outline: Outline) -> Answers:
    return [
        ("Which buses", _buses_of_series(outline) if outline.is_series else [buses_sentence(outline.featured.effect)]),
        ("What it costs", [_cost(outline)]),
        ("What it improves", _improvement(outline)),
        ("How sure this is", [*certainty(outline), *filter(None, [idealisation_sentence(outline.result.assumptions)])]),
    ]


def columns_meaning(table: Rows) -> str:
    return " ".join(meaning for title, meaning in _COLUMN_MEANINGS.items() if table and title in table[0])


def overview_lead(result: Context, table: Rows) -> str:
    scope = aims.scope_sentence(result) if table and "Mean °" in table[0] else ""
    return " ".join(filter(None, [columns_meaning(table), scope]))


def certainty(outline: Outline) -> list[str]:
    result = outline.result
    if isinstance(result, Observation):
        return observation.observation_proof(result)
    if isinstance(result, Attainment):
        return [targets.met_sentence(result), observation.least_sentence(result)]
    if isinstance(result, Comparison | Rollout):
        return [_series_proof(result)]
    if isinstance(result, Evaluation):
        return _evaluation_proof(result)
    return list(filter(None, [_verdict(result), targets.met_sentence(result)]))


def _verdict(result: Placement | Evaluation | ModePlacement | Split | MeterPlan) -> str:
    return (
        aims.aim_verdict(result, result, result.aim)
        if isinstance(result, Plan) and result.aim
        else wording.verdict(result, assumptions=result.assumptions, gain=comparable_gain(result))
    )


def comparable_gain(result: Context) -> float:
    """The gain of which a gap may be given as a share, or else 0."""
    return result.gain if isinstance(result, Plan) and not prior.gain_rests_on_prior(result) else 0


def rival_cost(result: Evaluation) -> str:
    """The best placement found is of the same size, whatever it costs. Empty where neither has a price."""
    if not (best := result.best) or (best.cost is None and result.cost is None):
        return ""
    if best.cost is None:
        return "has sites without a price"
    if result.cost is None:
        return f"costs {money(best.cost)}"
    if best.cost == result.cost:
        return f"costs the same {money(best.cost)}"
    return f"costs {money(best.cost)} against your {money(result.cost)}"


def _evaluation_proof(result: Evaluation) -> list[str]:
    broken = printable("; ".join(result.broken_rules))
    own = _verdict(result) if result.allowed else f"This placement is not allowed. It breaks: {broken}."
    if not (best := result.best):
        size = f"of {counted(result.budget or 0, wording.budget_unit(result.assumptions))}"
        if result.status in wording.STOP_REASONS:
            return [own, f"{wording.STOP_REASONS[result.status]} before an allowed placement {size} was found."]
        return [own, f"No placement {size}{with_wiring(result.assumptions)} keeps the rules."]
    if best.sites == result.sites or (best.buses == result.buses and result.assumptions.device.wiring == "fixed"):
        return [own]
    proven, where = (
        f" ({optimality(result.assumptions)[0]})" * (best.status == "optimal"),
        brief_list(best.buses, _MOST_LISTED),
    )
    rival = "The best found" if result.allowed else "The best allowed one found"
    merit = f"has a {aims.error_name(result, best.aim)} of {three_digits(best.aim.value)}°" if best.aim else ""
    merit = merit or f"gains {best.gain:.4f} nats"
    if cost := rival_cost(result):
        merit += f" and {cost}"
        if result.allowed and result.status != "optimal":
            own += " That is among placements of this size, whatever they cost."
    return [own, f"{rival}{proven} {merit}, at: {where}."]


def measurement_lead(result: Evaluation) -> str:
    if critical := len(result.critical_measurements):
        return f"{counted(critical, 'measurement is', 'measurements are')} critical: no others check them."
    return "No measurement is critical. These are the least checked by the others:"


def simulation_lead(result: Evaluation) -> str:
    if not (done := result.simulation):
        return ""
    lead = f"State estimation from noisy data converged in {done.converged:,} of {counted(done.runs, 'run')}."
    if prior.unobservable_buses(result, result.after):
        return f"{lead} The prior acted as a meter at the unobservable buses, whose errors are left out."
    return lead


def buses_sentence(effect: Effect, named: bool = True) -> str:
    if not effect.sites:
        return "No new PMU is needed." if isinstance(effect, LeastPlan) else "The plan has no new PMU."
    named &= len(effect.sites) <= _MOST_NAMED
    buses = [f"{s.bus} ({printable(s.name[:45])})" if named and s.name else s.bus for s in effect.sites]
    lead = "Your placement has PMUs" if isinstance(effect, Evaluation) else "Install PMUs"
    where = "" if effect.substation_count is None else f" in {counted(effect.substation_count, 'substation')},"
    return f"{lead}{where} at {listed_buses(buses)}."


def listed_buses(buses: Sequence[object]) -> str:
    if len(buses) > MOST_IN_A_SENTENCE:
        return f"{len(buses):,} buses, listed in the table of sites"
    return f"{'bus' if len(buses) == 1 else 'buses'} {brief_list(buses, MOST_IN_A_SENTENCE)}"


def _buses_of_series(outline: Outline) -> list[str]:
    result, steps = outline.result, outline.steps
    listed = steps if len(steps) <= _MOST_PLANS_LISTED else (outline.featured,)
    lines = []
    for step in listed:
        added = sorted(set(step.effect.buses) - set(step.earlier))
        many = len(added) > MOST_IN_A_SENTENCE
        buses = f"{len(added):,} buses, listed in the tables" if many else brief_list(added, MOST_IN_A_SENTENCE)
        lines.append(f"{step.label}: {'adds ' * bool(step.earlier)}{buses or 'none'}.")
    if isinstance(result, Rollout):
        return [*lines, "No PMU is ever moved."]
    if isinstance(result, Comparison) and len(steps) > 1:
        kept = brief_list(result.common_buses, 20)
        lines.append(f"Every plan keeps: {kept}." if kept else "No bus is in every plan.")
    return lines


def _cost(outline: Outline) -> str:
    first, last = outline.steps[0].effect, outline.steps[-1].effect
    if last.cost is None or first.cost is None:
        channels = sum(site.current_channels for site in last.sites)
        wired = f" with {counted(channels, 'current channel')}" * bool(channels)
        priced = any(site.cost is not None for site in last.sites)
        needs = f"The {'largest ' * (first is not last)}plan needs {counted(len(last.sites), 'PMU')}{wired}."
        return f"{'Some sites have no price' if priced else 'No prices were given'}. {needs}"
    if first is not last:
        return f"From {money(first.cost)} for the smallest plan to {money(last.cost)} for the largest."
    limit = last.cost_limit if isinstance(last, Plan | LeastPlan) else None
    within = "" if limit is None else f", within the limit of {money(limit)}"
    sites = as_float(sum(map(exact, site_prices(last)), Fraction()))
    share = f" Of that, {money(sites)} is for preparing the substations." if sites else ""
    if currents := sum((exact(site.channel_cost) for site in last.sites), Fraction()):
        share += f" The current channels cost {money(as_float(currents))}."
    return f"The cost is {money(last.cost)}{within}.{share}"


def _improvement(outline: Outline) -> list[str]:
    result, steps = outline.result, outline.steps
    if len(steps) == 1:
        lines = [_effect_sentences(result, steps[0].effect), prior_sentences(outline), *shortfall_and_mandates(outline)]
        return [*filter(None, lines), *targets.target_lines(outline)]
    ends = [f"{step.label}: {angle_change(result, step.effect)}." for step in (steps[0], steps[-1])]
    further = [prior_sentences(outline), shortfall_and_mandates(outline)[-1]]
    return [*ends, *filter(None, further), *targets.target_lines(outline)]


def prior_sentences(outline: Outline) -> str:
    """What the featured plan makes observable, and what rests on a prior. Empty where nothing does."""
    result, step = outline.result, outline.featured
    change = prior.change_sentences(result, step.effect)
    if outline.is_series and prior.is_recorded(result):
        change = f"{step.label}: {change[0].lower()}{change[1:]}"
    return " ".join(filter(None, [change, aims.scope_sentence(result), prior.gain_sentence(result)]))


def shortfall_and_mandates(outline: Outline) -> list[str]:
    """Of the featured plan. Those that have nothing to say are empty."""
    result, step = outline.result, outline.featured
    mandated = mandated_sentence(result, step.effect)
    return [
        targets.missed_sentence(step.effect),
        observation.missed_sentence(result) if isinstance(result, Observation) else "",
        f"{step.label}: {mandated[0].lower()}{mandated[1:]}" if outline.is_series and mandated else mandated,
    ]


def _effect_sentences(result: Context, effect: Effect) -> str:
    change = angle_change(result, effect)
    return (
        f"{capitalised(change)}. The information gain is {effect.gain:.4f} nats. Without SCADA, the PMUs "
        f"observe {effect.observed_bus_count:,} of the {counted(len(result.network.numbers), 'bus', 'buses')}."
    )


def leading_error(result: Context, effect: Effect, whose: str = "") -> tuple[str, float | None, float | None]:
    """The error that the question is most about: its name, and its degrees before and after, if it is observable."""
    aim = aim_of(effect)
    at_worst = aim.name == "worst" if aim else isinstance(effect, Attainment)
    states = (aims.metered_errors(result, when) for when in (None, effect))
    old, new = (None if errors is None else errors.worst if at_worst else errors.mean for errors in states)
    name = f"{'worst' if at_worst else 'typical'} {aims.metered_word(result)}angle error"
    return name + (whose or aims.whose_errors(result)), old, new


def angle_change(result: Context, effect: Effect) -> str:
    """What becomes observable, and how much the rest improves."""
    observable = prior.change_clause(result, effect)
    if observable and not prior.is_recorded(result):
        return f"{_error_change(*leading_error(result, effect)) or 'the errors rest on the prior'} ({observable})"
    # A bus that lacks only its magnitude is named, yet its angle counts.
    are_others = prior.unobservable_buses(result, result.before) == {*prior.unobservable_angles(result, result.before)}
    whose = " of the other buses" if observable and are_others and aims.metered_errors(result, None) else ""
    return ", and ".join(filter(None, [observable, _error_change(*leading_error(result, effect, whose))]))


def _error_change(name: str, old: float | None, new: float | None) -> str:
    error = f"the {name}"
    if new is None:
        return ""
    if old is None:
        return f"{error} is {three_digits(new)}°"
    if new >= old:
        return f"{error} stays at {three_digits(old)}°"
    fall = 100 * (1 - new / old)
    share = "less than 1%" if fall < 1 else "more than 99%" if fall > 99 else f"{fall:.0f}%"
    return f"{error} falls by {share}, from {three_digits(old)}° to {three_digits(new)}°"


def _series_proof(result: Comparison | Rollout) -> str:
    plans: tuple[Plan, ...] = result.placements
    noun, rival = (
        ("stage", "of its size, nested or not,") if isinstance(result, Rollout) else ("plan", "within its budget")
    )
    unproven = [plan for plan in plans if plan.status != "optimal"]
    aim, (optimal, wired) = plans[0].aim, optimality(result.assumptions)
    rival = f"{with_wiring(result.assumptions) if unproven else wired} {rival}"
    if aim and not unproven:
        lowers = f"lowers the {aims.error_name(result, aim)} by more than 0.1%"
        return f"Every {noun} is {optimal}: no allowed placement{rival} {lowers}."
    if not unproven:
        return f"Every {noun} is {optimal}: no allowed placement{rival} is better by more than 0.001 nats."
    reason = f"{wording.STOP_REASONS[result.status]}. " if result.status in wording.STOP_REASONS else ""
    share = max(100 * plan.gap / plan.gain if plan.gain > 0 else 0 for plan in unproven)
    count = len(plans) - len(unproven)
    proven = f"{counted(count, noun)} of {len(plans)} {'is' if count == 1 else 'are'} {optimal}. " * bool(count)
    if aim:
        widest = aims.gap_percent(aims.widest_gap(unproven))
        lowers = f"lowers a {noun}'s {aims.error_name(result, aim)} by more than {widest}"
        return f"{reason}{proven}No allowed placement{rival} {lowers}."
    most = f"{rounded_up(max(plan.gap for plan in unproven), 3)} nats"
    if not prior.gain_rests_on_prior(result):
        most += f", or {rounded_up(share, 2)}% of its gain"
    return f"{reason}{proven}No allowed placement{rival} beats a {noun} by more than {most}."
