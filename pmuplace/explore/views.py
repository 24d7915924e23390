"""What the page shows of one plan."""

import math
from collections.abc import Iterable
from typing import Any

from pmuplace.ddf import Progress
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.errors import brief_list
from pmuplace.explore.figures import are_alike, figure_rows, figures_of
from pmuplace.explore.plans import Held
from pmuplace.planning.commands.what_if import Unproven
from pmuplace.planning.criteria.count_or_cost import CheapestProgress
from pmuplace.planning.results.records import Accuracy, Aim, Context
from pmuplace.report import aims, answers, prior, rows, targets, wording
from pmuplace.report.drawing.scene import ACCENT, CROSS, INK, MUTED, RING, WARNING, colour_range
from pmuplace.report.outline import outline_of
from pmuplace.report.repeating import repeat_sections
from pmuplace.report.variants import content_of
from pmuplace.report.web.maps import ANGLE_SCALE, colour_scale, rounded
from pmuplace.report.wiring import with_wiring
from pmuplace.report.wording import counted, money, printable

_INTACT = "The proof, the curve, the tables and the downloads are of the intact plan."


def mark(label: str, buses: Iterable[int], shape: str, colour: str) -> list[dict[str, Any]]:
    """Empty without buses. Numbers are text, as in the map's own list."""
    numbers = [str(bus) for bus in buses]
    return [{"label": label, "numbers": numbers, "shape": shape, "colour": colour}] * bool(numbers)


def title_of(held: Held) -> str:
    plan, aim = held.plan, held.question and held.question.given.get("aim", "information")
    if not held.question:
        return "Before any new PMU"
    title = counted(len(plan.buses), "new PMU")
    title += "" if plan.substation_count is None else f" in {counted(plan.substation_count, 'substation')}"
    title += "" if plan.cost is None else f" for {money(plan.cost)}"
    purposes = {"meet": "to meet the target", "observe": "for observability"}
    title += f", {purposes.get(held.question.name) or aims.AIM_TITLES[str(aim)].lower()}"
    return title + f"; failed: {brief_list(held.failed, 4)}" * bool(held.failed)


def plan_view(held: Held) -> dict[str, Any]:
    plan, working = held.plan, held.working
    columns = {"Before": figures_of(plan, before=True), **({"Plan": figures_of(plan)} if held.question else {})}
    columns |= {"Failed": figures_of(working) | {"Cost": None}} if held.failed else {}
    view: dict[str, Any] = {
        "title": title_of(held),
        "scale": colour_scale(*_steady_range(held), ANGLE_SCALE),
        "values": (after := metered_angles(working, working.after)),
        "angles": [metered_angles(plan, plan.before), after],
        "marks": [
            *mark("Failed PMU", held.failed, "X", ACCENT),
            *mark("New PMU", plan.buses, "^", ACCENT),
            *mark("Reference bus", plan.assumptions.reference_buses, "s", "#000000"),
            *mark("Misses a target", working.watched.missed_buses if working.watched else (), RING, WARNING),
            *mark("Unobservable", prior.unobservable_angles(working, working.after), CROSS, MUTED),
        ],
        "figures": figure_rows(columns, are_alike(plan, working)),
        "lines": [*filter(None, [*_scope(held), targets.missed_sentence(working), _INTACT * bool(held.failed)])],
        "warnings": [printable(line) for line in dict.fromkeys([*plan.warnings, *working.warnings])],
        "tables": [titled("Sites", sites := rows.site_rows(plan, plan), answers.columns_meaning(sites))],
    }
    if isinstance(plan, Unproven):
        return view
    content = content_of(outline := outline_of(plan))
    better = aims.better_aim_line(outline)
    view["tables"].append(titled("Wiring list", rows.wiring_rows(plan, plan)))
    view["tables"].append(titled("Angle differences", rows.pair_rows(outline), aims.PAIRS_LEAD))
    return view | {
        "proof": " ".join(content.certainty()),
        "notes": [*filter(None, [better, content.idealisation()])],
        "basis": content.basis(),
        "commands": repeat_sections(plan),
    }


def metered_angles(result: Context, accuracy: Accuracy) -> list[float | None]:
    """By bus. None for one that only the prior holds."""
    flags = prior.flags_of(result, prior.unobservable_angles(result, accuracy))
    return [None if flag else error for error, flag in zip(rounded(accuracy.angle_std_deg.by_bus), flags, strict=True)]


def _scope(held: Held) -> list[str]:
    """What the errors leave out. The failure of an existing PMU may add to that."""
    intact, damaged = aims.scope_sentence(held.plan), aims.scope_sentence(held.working)
    return [intact] if damaged == intact else [intact, f"With the failures: {damaged}"]


def rule_marks(ruled: dict[str, set[int]]) -> list[dict[str, Any]]:
    styles = {"existing": ("Existing PMU", "D", "#000000"), "require": ("Required", "frame", INK)}
    styles["exclude"] = ("Excluded", "x", "#000000")
    return [
        one | {"rule": rule}
        for rule, (label, *style) in styles.items()
        for one in mark(label, sorted(ruled[rule]), *style)
    ]


def gap_of(now: Progress, held: Held) -> tuple[str, float]:
    """What is proven of this interim plan, and its gap as a share."""
    rivals = f"No allowed placement{with_wiring(held.plan.assumptions)}"
    if not isinstance(now, AimProgress | CheapestProgress):
        share = max(now.upper_bound - now.value, 0) / now.value if now.value > 0 else 0.0
        more = (
            f"{wording.rounded_up(100 * share, 2)}%" if now.value > 0 else f"{wording.rounded_up(now.upper_bound)} nats"
        )
        if prior.gain_rests_on_prior(held.plan):
            more = f"{wording.rounded_up(max(now.upper_bound - now.value, 0))} nats"
        return f"{rivals} gains over {more} more information.", share
    share = 1 - now.lower_bound / now.value if now.value else 0.0
    if isinstance(now, AimProgress):
        assert held.question
        name = held.question.given["aim"]
        aim = aims.error_name(held.plan, Aim(name=name, value=now.value, lower_bound=now.lower_bound))
        return f"{rivals} gets the {aim} below {wording.three_digits_down(now.lower_bound)}°.", share
    if not now.lower_bound:
        return "Nothing is proven yet of how few would do.", share
    least = counted(round(now.lower_bound), wording.budget_unit(held.plan.assumptions))
    how = f"with fewer than {least}" if now.minimised == "count" else f"for less than {money(now.lower_bound)}"
    return f"{rivals} does it {how}.", share


def titled(title: str, table: rows.Rows, lead: str = "") -> dict[str, Any]:
    return {"title": title, "lead": lead, "rows": table}


def _steady_range(held: Held) -> tuple[float, float]:
    """Its low end moves in half decades, so that a colour mostly keeps its meaning from one plan to the next."""
    low, high = colour_range([held.plan.before, held.plan.after])
    highest = max(high, colour_range([held.working.after])[1]) if held.damaged else high
    return 10 ** (math.floor(2 * math.log10(low)) / 2), highest
