"""What the page shows of one plan."""

import math
from collections.abc import Iterable
from typing import Any

from pmuplace.ddf import Progress
from pmuplace.errors import brief_list
from pmuplace.explore.plans import Held, panel_of
from pmuplace.report import proof
from pmuplace.report.content.aims import AIM_TITLES
from pmuplace.report.content.proofs import proof_of
from pmuplace.report.content.side_by_side import are_alike, figure_table, figures_before, figures_of
from pmuplace.report.content.sites import new_pmus
from pmuplace.report.document import Deviations, Panel, Role, Table
from pmuplace.report.render.drawing.scene import ACCENT, INK, STYLES, colour_range
from pmuplace.report.render.web.maps import colour_scale, metered, section_data
from pmuplace.report.wording import money, said

_INTACT = "The proof, the curve, the tables and the downloads are of the intact plan."


def mark(label: str, buses: Iterable[int], shape: str, colour: str) -> list[dict[str, Any]]:
    """Empty without buses. Numbers are text, as in the map's own list."""
    numbers = [str(bus) for bus in buses]
    return [{"label": label, "numbers": numbers, "shape": shape, "colour": colour}] if numbers else []


def title_of(held: Held) -> str:
    if not (question := held.question):
        return "Before any new PMU"
    cost = "" if held.plan.cost is None else f" for {money(held.plan.cost)}"
    purposes = {"meet": "to meet the target", "observe": "for observability"}
    purpose = purposes.get(question.name) or AIM_TITLES[question.given.get("aim", "information")].lower()
    failed = f"; failed: {brief_list(held.failed, 4)}" if held.failed else ""
    return f"{new_pmus(held.plan)}{cost}, {purpose}{failed}"


def plan_view(held: Held) -> dict[str, Any]:
    intact = panel_of(held.plan)
    working = panel_of(held.damaged) if held.damaged else intact
    view: dict[str, Any] = {
        "title": title_of(held),
        "scale": colour_scale(*_steady_range(intact, working), working.after.title),
        "values": metered(working.after),
        **hover_data(intact.before, working.after),
        "marks": [
            *mark("Failed PMU", held.failed, "X", ACCENT),
            *_marks(intact, Role.CHOSEN, Role.REFERENCE),
            *_marks(working, Role.MISSING_TARGET, Role.UNOBSERVABLE),
        ],
        "figures": _figures(held).rows,
        "lines": said(*_error_scopes(intact, working), working.shortfall, _INTACT if held.failed else ""),
        "warnings": list(dict.fromkeys([*intact.warnings, *working.warnings])),
        "tables": [section_data(section) for section in intact.sections],
        "proof": intact.proof,
    }
    if not intact.repeat:
        return view
    basis = [(subject, line) for subject, lines in intact.basis for line in lines]
    return view | {"notes": intact.notes, "basis": basis, "commands": intact.repeat.commands()}


def hover_data(first: Deviations, second: Deviations) -> dict[str, Any]:
    """What a bus shows under the pointer."""
    errors = [metered(first), metered(second)]
    return {"quantity": second.quantity.capitalize(), "unit": second.unit.suffix, "errors": errors}


def _marks(panel: Panel, *roles: Role) -> list[dict[str, Any]]:
    return [one for label, buses, role in panel.marked if role in roles for one in mark(label, buses, *STYLES[role])]


def _figures(held: Held) -> Table:
    columns = {"Before": figures_before(held.plan)}
    if held.question:
        columns["Plan"] = figures_of(held.plan)
    if held.failed:
        gain = held.working.gain if are_alike(held.plan, held.working) else None
        columns["Failed"] = figures_of(held.working)._replace(cost=None, gain=gain)
    return figure_table(columns)


def _error_scopes(intact: Panel, working: Panel) -> list[str]:
    """What the errors leave out. The failure of an existing PMU may add to that."""
    if working.error_scope == intact.error_scope:
        return [intact.error_scope]
    return [intact.error_scope, f"With the failures: {working.error_scope}"]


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
    interim = proof_of(held.plan, now, aim=held.question.given.get("aim") if held.question else None)
    return proof.interim(interim), interim.first.gap_share


def _steady_range(intact: Panel, working: Panel) -> tuple[float, float]:
    """Its low end moves in half decades, so that a colour mostly keeps its meaning from one plan to the next."""
    low, high = colour_range([intact.before, intact.after])
    highest = high if working is intact else max(high, colour_range([working.after])[1])
    return 10 ** (math.floor(2 * math.log10(low)) / 2), highest
