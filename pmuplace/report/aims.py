"""The words and tables about aims, and about what is watched."""

from pmuplace.planning.results.records import Aim, Alternative, Apart, Context, Effect, Plan
from pmuplace.report import prior
from pmuplace.report.outline import Outline, Step, aim_of
from pmuplace.report.wiring import is_fixed, optimality, with_wiring
from pmuplace.report.wording import STOP_REASONS, counted, rounded_up, three_digits, three_digits_down

AIM_TITLES = {"information": "Most information", "worst": "Least worst error", "mean": "Least mean error"}
_ALTERNATIVES_LEAD = (
    "The same budget under each aim; the option --aim chooses one. The other aims' plans come from quick searches, "
    "and are not proven the best. Gains are in nats, and errors are the watched angles' standard deviations."
)
PAIRS_LEAD = "The standard deviation of the difference between two buses' angles, in degrees."


def watched_apart(result: Context, effect: Effect | None) -> Apart | None:
    """None where every bus was observable. An older result has only the figures of all buses alike."""
    watched = effect.watched if effect else result.watched_before
    if watched and watched.apart:
        return watched.apart
    if not prior.has_unobservable(result):
        return None
    return prior.angles_apart(result, effect.after if effect else result.before)


def metered_errors(result: Context, effect: Effect | None) -> prior.MeanAndWorst | None:
    """Of the watched angles, without the prior; None if none is observable. No `effect` is the state before."""
    apart = watched_apart(result, effect)
    return prior.shown_errors(apart) if apart else _all_errors(result, effect)


def angle_errors(result: Context, effect: Effect | None) -> prior.MeanAndWorst:
    """The metered errors. Where there are none, the prior's: a report takes `metered_errors`, and says so."""
    return metered_errors(result, effect) or _all_errors(result, effect)


def whose_errors(result: Context) -> str:
    """To follow the name of a metered error. Empty where it is that of all that is watched."""
    before = watched_apart(result, None)
    if not before or not before.unobservable_count:
        return ""
    return " of the buses observable before" if before.observable_before else " of the newly observable buses"


def scope_sentence(result: Context) -> str:
    """What the metered errors leave out."""
    before = watched_apart(result, None)
    if not before or not before.unobservable_count:
        return ""
    if not (kept := before.observable_before):
        lead = f"No {metered_word(result)}angle was observable before, so errors are of those that become observable."
    else:
        total = counted(kept.count + before.unobservable_count, f"{metered_word(result)}angle")
        lead = f"Mean and worst errors are of what was observable before: {kept.count:,} of the {total}."
    if result.assumptions.device.reference == "free":
        return f"{lead} An angle is observable only if it is determined against the reference bus."
    return lead


def _all_errors(result: Context, effect: Effect | None) -> prior.MeanAndWorst:
    watched = effect.watched if effect else result.watched_before
    if watched and result.assumptions.watched_count:
        return watched
    return (effect.after if effect else result.before).angle_std_deg


def watched_word(result: Context) -> str:
    """To stand before a noun, where not every bus counts alike."""
    return "watched " if result.assumptions.watched_count else ""


def metered_word(result: Context) -> str:
    """The same for the metered errors."""
    return watched_word(result) if prior.is_recorded(result) or not prior.has_unobservable(result) else ""


def error_name(result: Context, aim: Aim) -> str:
    """An aim counts all that is watched, unlike the metered errors."""
    name = f"{aim.name} {watched_word(result)}angle error"
    return f"{name} (over all buses, with the prior for any that stay unobservable)" if whose_errors(result) else name


def gap_percent(aim: Aim) -> str:
    """By how much of its value the aim could still fall."""
    return f"{rounded_up(100 * (1 - aim.lower_bound / aim.value) if aim.value else 0, 1)}%"


def widest_gap(plans: list[Plan]) -> Aim:
    return min((plan.aim for plan in plans if plan.aim), key=lambda aim: aim.lower_bound / (aim.value or 1))


def aim_verdict(result: Context, plan: Plan, aim: Aim) -> str:
    own = f"{error_name(result, aim)} of {three_digits(aim.value)}°"
    if plan.status == "optimal":
        proven, wired = optimality(result.assumptions)
        return f"The result is {proven}: no allowed placement{wired} lowers its {own} by more than 0.1%."
    reason = f"{STOP_REASONS[plan.status]}: no" if plan.status in STOP_REASONS else "No"
    least = f"{three_digits_down(aim.lower_bound)}°, which is {gap_percent(aim)} less"
    return f"{reason} allowed placement{with_wiring(result.assumptions)} lowers its {own} below {least}."


def alternatives_lead(outline: Outline) -> str:
    left_out = any(step.effect.buses and not _alternatives(step) for step in outline.steps)
    sentences = [_ALTERNATIVES_LEAD, *(["There was no time for the plans that are left out."] if left_out else [])]
    if prior.has_unobservable(result := outline.result) and not prior.is_recorded(result):
        sentences.append("This older result holds their errors only with the prior in them, so they are left out.")
    elif whose_errors(result):
        sentences += [scope_sentence(result), "An aim counts the other angles too, so its row need not show the least."]
    return " ".join(sentences)


def missing_alternatives(outline: Outline) -> str:
    """Empty where some plan has them, or none could."""
    expected = outline.result.command in ("place", "compare") and outline.result.watched_before
    if not expected or not outline.steps[-1].effect.buses or any(map(_alternatives, outline.steps)):
        return ""
    return "No quick search for them was finished. The option --aim plans for the worst or the mean error."


def alternative_rows(outline: Outline) -> list[list[str]]:
    """Every row names its plan, as the rows may be sorted."""
    result, records = outline.result, []
    own = getattr(aim_of(outline.featured.effect), "name", "information")
    proven = "proven for the fixed wiring" if is_fixed(result.assumptions) else "proven"
    for step in outline.steps:
        for row in _alternatives(step):
            cells = {"Plan": step.label} if outline.is_series else {}
            cells |= {"Aim": AIM_TITLES[row.aim], "Gain": f"{row.gain:.2f}"}
            if row.apart or not prior.has_unobservable(result):
                errors = prior.shown_errors(row.apart) if row.apart else row
                cells["Mean °"], cells["Worst °"] = prior.mean_and_worst(errors)
            if row.apart:
                cells["Angles unobservable"] = f"{row.apart.unobservable_count:,}"
            search = "quick, unproven" if row.aim != own else f"this plan, {proven if row.proven else 'unproven'}"
            records.append(cells | {"Search": search})
    return (
        [list(records[0]), *([record.get(title, "") for title in records[0]] for record in records)] if records else []
    )


def better_aim_line(outline: Outline) -> str:
    """Empty unless another aim would at least halve the worst error, or leave fewer watched angles unobservable."""
    result = outline.result
    if prior.has_unobservable(result) and not prior.is_recorded(result):
        return ""
    for step in (outline.featured, *outline.steps[::-1]):
        own, rival = step.effect.watched, next((row for row in _alternatives(step) if row.aim == "worst"), None)
        if not (own and rival):
            continue
        left, rival_left = (errors.apart.unobservable_count if errors.apart else 0 for errors in (own, rival))
        if rival_left < left:
            angles = counted(rival_left, f"{watched_word(result)}angle")
            better = f"{angles} would stay unobservable instead of {left:,}"
        elif not (left or rival_left) and 0 < rival.worst <= own.worst / 2:
            name = f"worst {watched_word(result)}angle error{' of all buses' if whose_errors(result) else ''}"
            better = f"the {name} would be about {three_digits(rival.worst)}° instead of {three_digits(own.worst)}°"
        else:
            continue
        where = f"{step.label}: with" if outline.is_series else "With"
        return f"{where} --aim worst, {better}, at a gain of {rival.gain:.2f} nats."
    return ""


def _alternatives(step: Step) -> tuple[Alternative, ...]:
    return step.effect.alternatives if isinstance(step.effect, Plan) else ()
