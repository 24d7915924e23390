"""What the page shows of one plan, and of the change between two."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pmuplace.ddf import Progress
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.errors import brief_list
from pmuplace.explore.plans import Held
from pmuplace.planning.choosing.covering import CoverProgress
from pmuplace.planning.study.money import as_float, exact
from pmuplace.planning.study.what_if import Unproven
from pmuplace.report import aims, answers, rows, targets, wording
from pmuplace.report.drawing.scene import ACCENT, INK, MUTED, RING, WARNING, colour_range
from pmuplace.report.outline import outline_of
from pmuplace.report.repeating import repeat_sections
from pmuplace.report.variants import content_of
from pmuplace.report.web.maps import ANGLE_SCALE, colour_scale, rounded
from pmuplace.report.wiring import with_wiring
from pmuplace.report.wording import counted, money, printable, three_digits

_CHANGE_COLOURS, _BETTER = "RdBu_r", "#1a7f37"
_LEAST_CHANGE = 1.1  # the ratio at the ends of the colour scale of a change
_MOST_NAMED = 30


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
    columns = {"Before": _figures(plan, before=True), **({"Plan": _figures(plan)} if held.question else {})}
    columns |= {"Failed": _figures(working) | {"Cost": None}} if held.failed else {}
    view: dict[str, Any] = {
        "title": title_of(held),
        "scale": colour_scale(*colour_range([plan.before, working.after]), ANGLE_SCALE),
        "values": rounded(working.after.angle_std_deg.by_bus),
        "angles": [rounded(state.angle_std_deg.by_bus) for state in (plan.before, working.after)],
        "marks": [
            *mark("Failed PMU", held.failed, "X", ACCENT),
            *mark("New PMU", plan.buses, "^", ACCENT),
            *mark("Reference bus", plan.assumptions.reference_buses, "s", "#000000"),
            *mark("Misses a target", working.watched.missed_buses if working.watched else (), RING, WARNING),
        ],
        "figures": _table(columns, _are_alike(plan, working)),
        "lines": [*filter(None, [targets.missed_sentence(working)])],
        "warnings": [printable(line) for line in dict.fromkeys([*plan.warnings, *working.warnings])],
        "tables": [_titled("Sites", sites := rows.site_rows(plan, plan), answers.columns_meaning(sites))],
    }
    if isinstance(plan, Unproven):
        return view
    content = content_of(outline := outline_of(plan))
    better = aims.better_aim_line(outline)
    view["tables"].append(_titled("Wiring list", rows.wiring_rows(plan, plan)))
    view["tables"].append(_titled("Angle differences", rows.pair_rows(outline), aims.PAIRS_LEAD))
    return view | {
        "proof": " ".join(content.certainty()),
        "notes": [*filter(None, [better, content.idealisation()])],
        "basis": content.basis(),
        "commands": repeat_sections(plan),
    }


def change_view(*pins: tuple[str, Held]) -> dict[str, Any]:
    """Existing PMUs count too: the two may differ in them."""
    (earlier, first), (later, second) = pins
    old, new = first.working, second.working
    had, has = (held.pmus - set(held.failed) for held in (first, second))
    before, after = (np.array(plan.after.angle_std_deg.by_bus) for plan in (old, new))
    ratios = np.divide(after, before, out=np.ones(len(before)), where=(before > 0) & (after > 0))
    widest = max(float(np.exp(np.quantile(np.abs(np.log(ratios)), 0.98))), _LEAST_CHANGE)
    names_by_bus = dict(zip(old.network.numbers, old.network.names, strict=True))
    only = {earlier: sorted(had - has), later: sorted(has - had)}
    differing = sorted((bus, name) for name, buses in only.items() for bus in buses)
    listed = {"Bus": [str(bus) for bus, _ in differing], "Name": [printable(names_by_bus[bus]) for bus, _ in differing]}
    columns = {earlier: _figures(old) | {"Cost": first.plan.cost}, later: _figures(new) | {"Cost": second.plan.cost}}
    return {
        "title": f"From {earlier} to {later}",
        "isChange": True,
        "scale": colour_scale(
            1 / widest, widest, f"Angle error with {later}, over that with {earlier}", _CHANGE_COLOURS
        ),
        "values": rounded(ratios),
        "angles": [rounded(before), rounded(after)],
        "marks": [
            *mark(f"Only in {later}", only[later], "^", _BETTER),
            *mark(f"Only in {earlier}", only[earlier], "v", ACCENT),
            *mark("In both", sorted(had & has), "D", MUTED),
        ],
        "figures": _table(columns, _are_alike(old, new), with_change=True),
        "lines": [f"Only in {name}: {brief_list(buses, _MOST_NAMED)}." for name, buses in only.items() if buses]
        or ["The two have the same buses."],
        "proof": f"{earlier}: {title_of(first)}. {later}: {title_of(second)}.",
        "tables": [_titled("The buses that differ", rows.filled_rows(listed | {"Plan": [n for _, n in differing]}))],
    }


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
    if not isinstance(now, AimProgress | CoverProgress):
        share = max(now.upper_bound - now.value, 0) / now.value if now.value > 0 else 0.0
        more = (
            f"{wording.rounded_up(100 * share, 2)}%" if now.value > 0 else f"{wording.rounded_up(now.upper_bound)} nats"
        )
        return f"{rivals} gains over {more} more information.", share
    share = 1 - now.lower_bound / now.value if now.value else 0.0
    if isinstance(now, AimProgress):
        aim = f"{held.question and held.question.given['aim']} {aims.watched_word(held.plan)}angle error"
        return f"{rivals} gets the {aim} below {wording.three_digits_down(now.lower_bound)}°.", share
    if not now.lower_bound:
        return "Nothing is proven yet of how few would do.", share
    least = counted(round(now.lower_bound), wording.budget_unit(held.plan.assumptions))
    how = f"with fewer than {least}" if now.minimised == "count" else f"for less than {money(now.lower_bound)}"
    return f"{rivals} does it {how}.", share


def _titled(title: str, table: rows.Rows, lead: str = "") -> dict[str, Any]:
    return {"title": title, "lead": lead, "rows": table}


def _are_alike(first: Any, second: Any) -> bool:
    """Gains can only be compared where they start from the same meters."""
    return bool(first.before == second.before)


def _figures(plan: Any, before: bool = False) -> dict[str, float | None]:
    errors, watched = aims.angle_errors(plan, None if before else plan), aims.watched_word(plan)
    figures = {
        "New PMUs": len(plan.buses),
        "Cost": plan.cost,
        f"Mean {watched}error": errors.mean,
        f"Worst {watched}error": errors.worst,
        "Buses observed": plan.observed_bus_count,
        "Gain (nats)": plan.gain,
    }
    return {name: None if before and "error" not in name else value for name, value in figures.items()}


def _table(columns: dict[str, dict[str, float | None]], with_gain: bool, with_change: bool = False) -> rows.Rows:
    def shown(name: str, value: float | None) -> str:
        if value is None or name == "Cost":
            return money(value)
        return f"{three_digits(value)}°" if "error" in name else f"{value:,.2f}" if "Gain" in name else f"{value:,}"

    def change(name: str, old: float | None, new: float | None) -> str:
        if old is None or new is None or ("error" in name and not old):
            return ""
        if "error" in name:
            return f"{100 * (new / old - 1):+z.1f}%"
        size = as_float(abs(exact(new) - exact(old))) if name == "Cost" else abs(new - old)
        return f"{'+' if new > old else '−' * (new < old)}{shown(name, size)}"

    table = [["", *columns, *["Change"] * with_change]]
    for name in next(iter(columns.values())):
        values = [column.get(name) for column in columns.values()]
        if not with_gain and "Gain" in name:
            values = [None] * len(values) if with_change else [*values[:-1], None]
        if any(value is not None for value in values):
            table.append(
                [name, *(shown(name, value) for value in values), *([change(name, *values)] if with_change else [])]
            )
    return table
