"""The answer in two sentences: what it brings in degrees and money, and what is proven of it."""

from collections.abc import Sequence

from pmuplace.ddf.options import Status
from pmuplace.planning.commands.compare.record import Comparison, Target
from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.commands.meet.answer import Attainment
from pmuplace.planning.commands.observe.record import Observation
from pmuplace.planning.commands.rollout.answer import Rollout
from pmuplace.planning.results.records import Context, Effect, Plan
from pmuplace.report import aims, answers, observation, prior, targets
from pmuplace.report.outline import Outline
from pmuplace.report.wiring import optimality, with_wiring
from pmuplace.report.wording import STOP_REASONS, counted, money, printable, rounded_up, shortened, three_digits

_LONGEST_RULES = 150


def outcome(outline: Outline) -> str:
    result, effect = outline.result, outline.featured.effect
    if isinstance(result, Comparison) and result.target:
        return _target_outcome(outline, result.target)
    if outline.is_series and len(outline.steps) > 1:
        return _series_outcome(outline)
    also = observation.observed_clause(result) if isinstance(result, Observation) else targets.met_clause(result)
    return f"With {purchase(effect)}, {answers.angle_change(result, effect)}{f', and {also}' * bool(also)}."


def proof(outline: Outline) -> str:
    result = outline.result
    if isinstance(result, Observation | Attainment):
        if result.status == "optimal":
            return observation.least_sentence(result)
        return f"The plan is {unproven(result.status)}: {observation.open_clause(result)}."
    if isinstance(result, Evaluation) and (shortcoming := _shortcoming(result)):
        return shortcoming
    plans = [step.effect for step in outline.steps if isinstance(step.effect, Plan)]
    noun, rivals = ("placement", " of its size") if isinstance(result, Evaluation) else ("plan", "")
    if isinstance(result, Rollout):
        noun, rivals = "stage", " of the same size, nested or not,"
    elif len(plans) > 1:
        noun, rivals = "compared plan", " within the same budget"
    return plans_proof(result, result.status, plans, noun, rivals)


def purchase(effect: Effect) -> str:
    if not effect.buses:
        return "no new PMU"
    count = len(effect.buses)
    pmus = f"your {counted(count, 'PMU')}" if isinstance(effect, Evaluation) else counted(count, "new PMU")
    where = "" if effect.substation_count is None else f" in {counted(effect.substation_count, 'substation')}"
    return pmus + where + ("" if effect.cost is None else f" at a cost of {money(effect.cost)}")


def unproven(status: Status) -> str:
    return "not proven optimal" + (f" ({STOP_REASONS[status].lower()})" if status in STOP_REASONS else "")


def plans_proof(
    result: Context, status: Status, plans: Sequence[Plan], noun: str, rivals: str = "", about: str = ""
) -> str:
    """It follows a figure in degrees, so it says where the proof is about something else."""
    (optimal, wired), aim = optimality(result.assumptions), plans[0].aim
    if not (rest := [plan for plan in plans if plan.status != "optimal"]):
        lead = f"{'Every' if len(plans) > 1 else 'The'} {noun} is {optimal}: no allowed placement{wired}{rivals}"
        if aim:
            return f"{lead} lowers the {aims.error_name(result, aim)} by more than 0.1%."
        return f"{lead} adds more information{about} (to within 0.001 nats), though one may give a lower angle error."
    lead = f"The {noun} is" if len(plans) == 1 else f"{len(rest)} of the {len(plans)} {noun}s"
    lead += "" if len(plans) == 1 else " is" if len(rest) == 1 else " are"
    lead += f" {unproven(status)}: an allowed placement{with_wiring(result.assumptions)}{rivals} might"
    if aim:
        widest = aims.gap_percent(aims.widest_gap(rest))
        return f"{lead} lower the {aims.error_name(result, aim)} by up to {widest}."
    if all(plan.gain > 0 for plan in rest) and not prior.gain_rests_on_prior(result):
        most = f"{rounded_up(max(100 * plan.gap / plan.gain for plan in rest), 2)}%"
    else:
        most = f"{rounded_up(max(plan.gap for plan in rest), 3)} nats"
    return f"{lead} add as much as {most} more information{about}."


def _shortcoming(result: Evaluation) -> str:
    """Empty unless the placement breaks a rule, or a better one is known."""
    if not result.allowed:
        broken = shortened(printable("; ".join(result.broken_rules)), _LONGEST_RULES)
        return f"This placement is not allowed, as it breaks: {broken.removesuffix('.')}."
    if not (best := result.best) or result.status == "optimal":
        return ""
    lead = "It is not the best: another allowed placement of its size"
    if cost := answers.rival_cost(result):
        lead += f", which {cost},"
    if best.aim and result.aim:
        better = f"{lead} has a {aims.error_name(result, best.aim)} of {three_digits(best.aim.value)}°."
        return better * (best.aim.value < 0.999 * result.aim.value)
    if not 0 < result.gain < best.gain - 0.001:
        return ""
    more = best.gain - result.gain
    amount = (
        f"{three_digits(100 * more / result.gain)}%"
        if answers.comparable_gain(result)
        else f"{three_digits(more)} nats"
    )
    effects = [_left_unobservable(result, best)]
    if errors := aims.metered_errors(result, best):
        whose = aims.whose_errors(result)
        effects.append(f"a typical {aims.metered_word(result)}angle error{whose} of {three_digits(errors.mean)}°")
    described = " and ".join(filter(None, effects))
    return f"{lead} adds {amount} more information{f', with {described}' if described else ''}."


def _left_unobservable(result: Context, effect: Effect) -> str:
    if not (change := prior.change_of(result, effect)):
        return ""
    return f"{counted(len(change.unobservable), 'bus', 'buses') if change.unobservable else 'no bus'} left unobservable"


def _series_outcome(outline: Outline) -> str:
    result, first, last = outline.result, outline.steps[0].effect, outline.steps[-1].effect
    name, now, small = answers.leading_error(result, first)
    large = answers.leading_error(result, last)[2]
    when = ("in the first stage, ", "in the last, ") if isinstance(result, Rollout) else ("", "")
    smallest, largest = f"{when[0]}with {purchase(first)}", f"{when[1]}with {purchase(last)}"
    if not prior.has_unobservable(result):
        return (
            f"The {name}, now {degrees(now)}, comes to {degrees(small)} {smallest}, and to {degrees(large)} {largest}."
        )
    blind = counted(len(prior.unobservable_buses(result, result.before)), "unobservable bus", "unobservable buses")
    lead = f"The grid has {blind}"
    if (few := prior.change_of(result, first)) and (many := prior.change_of(result, last)):
        become = counted(len(few.observable), "becomes", "become")
        lead = f"Of {blind}, {become} observable {smallest}, and {len(many.observable):,} {largest}"
        smallest, largest = "with the former", "with the latter"
    if large is None:
        return f"{lead}."
    if now is None or small is None:
        return f"{lead}; the {name} is {degrees(large)} {largest}."
    course = f"comes to {degrees(small)} {smallest}, and to {degrees(large)} {largest}"
    return f"{lead}; the {name}, now {degrees(now)}, {course}."


def degrees(error: float | None) -> str:
    return "undetermined" if error is None else f"{three_digits(error)}°"


def _target_outcome(outline: Outline, target: Target) -> str:
    result = outline.result
    goal = f"within {target.angle_std_deg:g}° {targets.everywhere(result)}"
    if target.met_at_every_bus is None:
        lead = f"None of the compared plans is {goal}"
    else:
        lead = f"The first compared plan that is {goal} has {purchase(outline.featured.effect)}"
        lead += targets.by_the_prior(result, outline.featured.effect)
    if change := prior.change_clause(result, outline.featured.effect):
        lead += f"; with {'the largest' if target.met_at_every_bus is None else 'it'}, {change}"
    if not target.fewest:
        return f"{lead}{'; no plan was found for the target itself' * bool(target.obstacle)}."
    own = " and the tables' own" * bool(result.assumptions.own_target_count)
    return f"{lead}; planning for that target{own} takes {targets.fewest_words(target.fewest, result.assumptions)}."
