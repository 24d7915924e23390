"""The three aims side by side."""

from collections.abc import Sequence

from pmuplace.planning.results.records import Context
from pmuplace.report import proof
from pmuplace.report.content import prior
from pmuplace.report.content.accuracy import error_column
from pmuplace.report.content.errors import STATISTICS, aimed_estimates, shown_errors
from pmuplace.report.content.proofs import proof_of
from pmuplace.report.content.steps import Step
from pmuplace.report.document import NATS, Column, Table, nats_column, text_column
from pmuplace.report.wording import counted

AIM_TITLES = {"information": "Most information", "worst": "Least worst error", "mean": "Least mean error"}


def alternatives_lead(result: Context, steps: Sequence[Step]) -> str:
    aimed = aimed_estimates(result)
    sentences = [
        "The same budget under each aim; the option --aim chooses one.",
        proof.QUICK_ALTERNATIVES,
        f"Gains are in nats, and errors are the watched {aimed.kind.name}s' standard deviations.",
    ]
    if any(step.effect.buses and not step.alternatives for step in steps):
        sentences.append("There was no time for the plans that are left out.")
    if prior.is_left_open(result):
        sentences.append("This older result holds their errors only with the prior in them, so they are left out.")
    elif aimed.whose:
        sentences += [
            aimed.scope_sentence(),
            f"An aim counts the other {aimed.kind.name}s too, so its row need not show the least.",
        ]
    return " ".join(sentences)


def missing_alternatives(result: Context, steps: Sequence[Step]) -> str:
    """For a command that looks for them. Empty where some plan has them, or none could."""
    if not result.watched_before or not steps[-1].effect.buses or any(step.alternatives for step in steps):
        return ""
    return "No quick search for them was finished. The option --aim plans for the worst or the mean error."


def alternatives_table(result: Context, steps: Sequence[Step], names_plans: bool) -> Table:
    """With `names_plans`, every row names its own, as the rows may be sorted."""
    aimed = aimed_estimates(result)
    rows = [(step, row) for step in steps for row in step.alternatives]
    has_errors = not prior.has_unobservable(result) or all(row.apart for _, row in rows)
    errors = [shown_errors(row.apart) if row.apart else row for _, row in rows if has_errors]
    searches = [
        proof.own_search_cell(proof_of(result, step.effect))
        if row.aim == (step.aim.name if step.aim else "information")
        else proof.QUICK_SEARCH
        for step, row in rows
    ]
    return Table.of(
        text_column("Plan", [step.label for step, _ in rows if names_plans]),
        text_column("Aim", [AIM_TITLES[row.aim] for _, row in rows]),
        nats_column("Gain", [NATS.digits(row.gain) for _, row in rows]),
        *(error_column(statistic, aimed.unit, errors) for statistic in STATISTICS),
        Column(
            f"{aimed.kind.name.capitalize()}s unobservable",
            [f"{row.apart.unobservable_count:,}" if row.apart and aimed.rests_on_prior else "" for _, row in rows],
        ),
        Column("Search", searches, align="left", is_minor=True),
    )


def better_aim_clause(result: Context, step: Step) -> str:
    """Empty unless another aim would at least halve the worst error, or leave less of what is watched unobservable."""
    own = step.effect.watched
    rival = next((row for row in step.alternatives if row.aim == "worst"), None)
    if not (own and rival) or prior.is_left_open(result):
        return ""
    aimed = aimed_estimates(result)
    left, rival_left = (errors.apart.unobservable_count if errors.apart else 0 for errors in (own, rival))
    if rival_left < left:
        better = (
            f"{counted(rival_left, aimed.watched_word + aimed.kind.name)} would stay unobservable instead of {left:,}"
        )
    elif not (left or rival_left) and 0 < rival.worst <= own.worst / 2:
        name = aimed.name("worst", f" of all {aimed.places}" if aimed.whose else "")
        better = f"the {name} would be about {aimed.written(rival.worst)} instead of {aimed.written(own.worst)}"
    else:
        return ""
    return f"with --aim worst, {better}, at a gain of {NATS.written(rival.gain)}"
