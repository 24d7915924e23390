"""The sentences about accuracy targets. Only what is proven is called the fewest or the least."""

from pmuplace.errors import brief_list
from pmuplace.planning.commands.compare.record import Comparison, Fewest
from pmuplace.planning.commands.meet.answer import Attainment
from pmuplace.planning.commands.place.answer import Placement
from pmuplace.planning.results.records import Assumptions, Context, Effect
from pmuplace.report import prior
from pmuplace.report.aims import watched_word
from pmuplace.report.outline import Outline
from pmuplace.report.rows import step_names
from pmuplace.report.wiring import with_wiring
from pmuplace.report.wording import after_outage, budget_unit, counted, money, printable

_MOST_LISTED = 30


def binding_targets(result: Context) -> str:
    """Those that the plan had to meet. Empty where there are none."""
    if not isinstance(result, Placement | Attainment):
        return ""
    watched, own = watched_word(result), result.assumptions.own_target_count
    parts = [f"{result.angle_std:g}° for every {watched}angle"] if result.angle_std else []
    parts += [f"{result.magnitude_std:g} pu for every {watched}magnitude"] if result.magnitude_std else []
    if not parts:
        return f"{counted(own, 'target')} from the tables" * bool(own)
    return " and ".join(parts) + f", except where the tables give their own ({own:,})" * bool(own)


def met_clause(result: Context) -> str:
    if not (targets := binding_targets(result)):
        return ""
    if isinstance(result, Effect) and missed_sentence(result):
        return f"rounding leaves it open whether the plan meets the targets: {targets}"
    outage = after_outage(result.survive if isinstance(result, Attainment) else None)
    caveat = by_the_prior(result, result) if isinstance(result, Effect) else ""
    return f"the plan meets the targets{outage}{caveat}: {targets}"


def by_the_prior(result: Context, effect: Effect) -> str:
    """To follow the claim that targets are met. Empty where the meters alone meet them."""
    if prior.has_unobservable(result) and not prior.is_recorded(result):
        return " (counting the assumed prior)"
    count = effect.watched.met_by_prior_count if effect.watched else 0
    return f" ({counted(count, 'target')} only by the assumed prior)" if count else ""


def met_sentence(result: Context) -> str:
    if not (clause := met_clause(result)):
        return ""
    binding = isinstance(result, Placement) and not missed_sentence(result)
    return f"{clause[0].upper()}{clause[1:]}.{' Only plans that do so count as allowed.' * binding}"


def missed_sentence(effect: Effect) -> str:
    if not (watched := effect.watched):
        return ""
    pairs = [f"{pair.from_bus} to {pair.to_bus}" for pair in watched.pairs if pair.missed]
    parts = [
        f"{counted(len(missed), *nouns)} a target: {brief_list(missed)}."
        for missed, nouns in (
            (watched.missed_buses, ("bus misses", "buses miss")),
            (pairs, ("pair misses", "pairs miss")),
        )
        if missed
    ]
    return " ".join(parts)


def everywhere(result: Context) -> str:
    return f"at every {watched_word(result)}bus{' and pair' * bool(result.assumptions.pair_table)}"


def target_lines(outline: Outline) -> list[str]:
    result = outline.result
    if not isinstance(result, Comparison) or not (target := result.target):
        return []
    goal = f"{target.angle_std_deg:g}° {everywhere(result)}"
    what, names = "cost limit" if outline.by_cost else "budget", step_names(outline)
    every, average = (
        "none" if place is None else f"{what} {names[place]}"
        for place in (target.met_at_every_bus, target.met_on_average)
    )
    lines = [f"First of these plans within {goal}: {every}; on average: {average}."]
    if result.assumptions.own_target_count:
        goal += ", or the tables' own targets,"
    if target.fewest:
        lines.append(_fewest_sentence(target.fewest, goal, result.assumptions))
    elif target.obstacle:
        lines.append(printable(target.obstacle))
    if target.count_for_average is not None:
        count = counted(target.count_for_average, budget_unit(result.assumptions))
        lines.append(f"On average, a quick search reaches it with {count}; that is not proven the fewest.")
    if prior.has_unobservable(result):
        lines.append("Towards the target, every bus counts, and one that stays unobservable does so with its prior.")
    return lines


def _fewest_sentence(fewest: Fewest, goal: str, assumptions: Assumptions) -> str:
    if not fewest.count:
        return f"No new PMU is needed for {goal.removesuffix(',')}."
    return (
        f"Planning for {goal} takes {fewest_words(fewest, assumptions)}, at: {brief_list(fewest.buses, _MOST_LISTED)}."
    )


def fewest_words(fewest: Fewest, assumptions: Assumptions) -> str:
    if not fewest.count:
        return "no new PMU"
    size = counted(fewest.count, budget_unit(assumptions))
    if fewest.minimised == "cost":
        size, proof, floor = f"a cost of {money(fewest.cost)}", "the least", "no cost below"
    else:
        proof, floor = "the fewest", "no count below"
    proof = f"proven {proof}" if fewest.status == "optimal" else f"{floor} {money(fewest.lower_bound)} does"
    return f"{size} ({proof}{with_wiring(assumptions)})"
