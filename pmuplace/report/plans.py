"""The planning commands' results as plain text. Nothing here is read as markup."""

import textwrap

from pmuplace.planning.commands.compare.record import Comparison
from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.commands.meet.answer import Attainment
from pmuplace.planning.commands.meters.answer import MeterPlan
from pmuplace.planning.commands.modes.answer import ModePlacement
from pmuplace.planning.commands.place.answer import Placement
from pmuplace.planning.commands.rollout.answer import Rollout
from pmuplace.planning.commands.split.answer import Split
from pmuplace.report import aims, answers, basis, prior, rows, targets, wording
from pmuplace.report.columns import listing, table
from pmuplace.report.outline import Drawable, Outline, aim_of, outline_of
from pmuplace.report.variants import content_of
from pmuplace.report.wiring import wiring_sentence
from pmuplace.report.wording import capitalised, counted, money, printable

_MOST_ROWS = 200


def summary_text(result: Drawable) -> str:
    outline, assumptions = outline_of(result), result.assumptions
    if isinstance(result, ModePlacement | Split | MeterPlan):
        parts, closing = _as_its_report(outline)
    else:
        parts, closing = _series(outline) if outline.is_series else _single(outline)
        parts.append(table(rows.pair_rows(outline)[:_MOST_ROWS]))
        closing += [*answers.certainty(outline), aims.better_aim_line(outline), content_of(outline).idealisation()]
    if isinstance(result, Placement | Attainment | ModePlacement | Split | MeterPlan):
        closing.append(wording.effort(result))
    closing += [basis.rules_sentence(assumptions), basis.substation_sentence(assumptions), wiring_sentence(assumptions)]
    closing += [basis.watch_sentence(assumptions)]
    closing += [basis.reference_sentence(assumptions), *map(printable, result.notes)]
    heading = f"{outline.title} ({assumptions.model} model, {counted(result.candidate_count, 'candidate')})"
    return "\n\n".join(filter(None, [heading, *parts, "\n".join(filter(None, closing))]))


def _as_its_report(outline: Outline) -> tuple[list[str], list[str]]:
    content = content_of(outline)
    sites = content.sites(outline.featured)
    rest = f"\n  and {len(sites) - _MOST_ROWS:,} more rows, which --report writes" * (len(sites) > _MOST_ROWS)
    lines = [textwrap.fill(line, 110) for _, lines in content.answers() for line in lines]
    return [table(sites[:_MOST_ROWS]) + rest, table(content.overview())], lines


def _single(outline: Outline) -> tuple[list[str], list[str]]:
    result, effect = outline.result, outline.featured.effect
    parts = [table(rows.site_rows(effect, result)), table(rows.overview_rows(outline))]
    if isinstance(result, Evaluation):
        parts.append(f"{answers.measurement_lead(result)}\n{table(rows.measurement_rows(result))}")
        parts.append(f"{answers.simulation_lead(result)}\n{table(rows.simulation_rows(result))}".strip())
    closing = [
        f"{capitalised(answers.angle_change(result, effect))}." if prior.has_unobservable(result) else "",
        answers.prior_sentences(outline),
        f"Information gain: {effect.gain:.4f} nats",
        "A PMU's loss is how far the gain falls if it alone fails." * bool(effect.sites),
        "" if effect.cost is None else f"Cost: {money(effect.cost)}",
        f"Buses that the PMUs alone observe: {effect.observed_bus_count:,} of {len(result.network.numbers):,}",
        *answers.shortfall_and_mandates(outline),
    ]
    return parts, closing


def _series(outline: Outline) -> tuple[list[str], list[str]]:
    result, names = outline.result, rows.step_names(outline)
    if isinstance(result, Rollout):
        buses = [listing(f"  Stage {name} adds:", s.added) for name, s in zip(names, result.placements, strict=True)]
    else:
        buses = [listing(f"  {name}:", step.effect.buses) for name, step in zip(names, outline.steps, strict=True)]
    angles = aims.metered_errors(result, None)
    accuracy = f"Accuracy is the standard deviation of {aims.metered_word(result)}angles and magnitudes."
    if angles:
        mean, worst = prior.mean_and_worst(angles, "°")
        accuracy += f" Without new PMUs, the angles' is {mean} on average and {worst} at worst."
    gap = "A gap is the most that could still be gained."
    if aim := aim_of(outline.featured.effect):
        gap = f"Bounds and gaps are on the {aims.error_name(result, aim)}."
    closing = [
        listing("Every plan keeps:", result.common_buses) if isinstance(result, Comparison) else "",
        accuracy,
        answers.prior_sentences(outline),
        answers.shortfall_and_mandates(outline)[-1],
        *targets.target_lines(outline),
        f"Gains are in nats, the marginal ones over the row above. {gap}",
    ]
    return [table(rows.budget_rows(outline)), "\n".join(buses)], closing
