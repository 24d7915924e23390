"""The words and tables about aims, and about what is watched."""

from pmuplace.planning.study.results import Aim, Alternative, Context, Effect, Plan, Spread, WatchedErrors
from pmuplace.report.outline import Outline, Step, aim_of
from pmuplace.report.wiring import is_fixed, optimality, with_wiring
from pmuplace.report.wording import STOP_REASONS, rounded_up, three_digits, three_digits_down

AIM_TITLES = {"information": "Most information", "worst": "Least worst error", "mean": "Least mean error"}
_ALTERNATIVES_LEAD = (
    "The same budget under each aim; the option --aim chooses one. The other aims' plans come from quick searches, "
    "and are not proven the best. Gains are in nats, and errors are the watched angles' standard deviations."
)
PAIRS_LEAD = "The standard deviation of the difference between two buses' angles, in degrees."


def angle_errors(result: Context, effect: Effect | None) -> Spread | WatchedErrors:
    """Of what is watched. None is the state before."""
    watched = effect.watched if effect else result.watched_before
    if watched and result.assumptions.watched_count:
        return watched
    return (effect.after if effect else result.before).angle_std_deg


def watched_word(result: Context) -> str:
    """To stand before a noun, where not every bus counts alike."""
    return "watched " * bool(result.assumptions.watched_count)


def error_name(result: Context, aim: Aim) -> str:
    return f"{aim.name} {watched_word(result)}angle error"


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
    return _ALTERNATIVES_LEAD + " There was no time for the plans that are left out." * left_out


def missing_alternatives(outline: Outline) -> str:
    """Empty where some plan has them, or none could."""
    expected = outline.result.command in ("place", "compare") and outline.result.watched_before
    if not expected or not outline.steps[-1].effect.buses or any(map(_alternatives, outline.steps)):
        return ""
    return "No quick search for them was finished. The option --aim plans for the worst or the mean error."


def alternative_rows(outline: Outline) -> list[list[str]]:
    pairs = [(step, row) for step in outline.steps for row in _alternatives(step)]
    own = getattr(aim_of(outline.featured.effect), "name", "information")
    rows = [["Plan", "Aim", "Gain", "Mean °", "Worst °", "Search"]] if pairs else []
    for step, row in pairs:
        proven = "proven" + " for the fixed wiring" * is_fixed(outline.result.assumptions)
        search = "quick, unproven" if row.aim != own else f"this plan, {proven if row.proven else 'unproven'}"
        figures = f"{row.gain:.2f}", three_digits(row.mean), three_digits(row.worst)
        rows.append([step.label * (row is _alternatives(step)[0]), AIM_TITLES[row.aim], *figures, search])
    return [row[not outline.is_series :] for row in rows]


def better_aim_line(outline: Outline) -> str:
    """Empty unless another aim would at least halve the worst error."""
    for step in (outline.featured, *outline.steps[::-1]):
        own, rival = step.effect.watched, next((row for row in _alternatives(step) if row.aim == "worst"), None)
        if own and rival and 0 < rival.worst <= own.worst / 2:
            where = f"{step.label}: with" if outline.is_series else "With"
            return (
                f"{where} --aim worst, the worst {watched_word(outline.result)}angle error would be about "
                f"{three_digits(rival.worst)}° instead of {three_digits(own.worst)}°, "
                f"at a gain of {rival.gain:.2f} nats."
            )
    return ""


def _alternatives(step: Step) -> tuple[Alternative, ...]:
    return step.effect.alternatives if isinstance(step.effect, Plan) else ()
