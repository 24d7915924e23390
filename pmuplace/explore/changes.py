"""What the page shows of the change between two plans."""

from typing import Any

import numpy as np

from pmuplace.errors import brief_list
from pmuplace.explore.figures import are_alike, figure_rows, like_for_like, measured_buses
from pmuplace.explore.plans import Held
from pmuplace.explore.tables import Tables
from pmuplace.explore.views import mark, metered_angles, title_of, titled
from pmuplace.report import rows
from pmuplace.report.drawing.scene import ACCENT, CROSS, MUTED
from pmuplace.report.shells import as_typed, flag_of
from pmuplace.report.web.maps import colour_scale, rounded
from pmuplace.report.wiring import optimality
from pmuplace.report.wording import printable

_CHANGE_COLOURS, _BETTER = "RdBu_r", "#1a7f37"
_LEAST_CHANGE = 1.1  # the ratio at the ends of the colour scale
_MOST_NAMED = 30


def change_view(first_pin: tuple[str, Held], second_pin: tuple[str, Held], tables: Tables) -> dict[str, Any]:
    """Existing PMUs count too: the two may differ in them."""
    (earlier, first), (later, second) = first_pin, second_pin
    old, new = first.working, second.working
    had, has = (held.pmus - set(held.failed) for held in (first, second))
    before, after = (np.array(plan.after.angle_std_deg.by_bus) for plan in (old, new))
    ratios = np.divide(after, before, out=np.ones(len(before)), where=(before > 0) & (after > 0))
    angles = [metered_angles(plan, plan.after) for plan in (old, new)]
    unobservable = [bus for bus, *both in zip(old.network.numbers, *angles, strict=True) if None in both]
    measured = measured_buses(old, new)
    changes = np.abs(np.log(ratios[measured] if measured.any() else ratios))
    widest = max(float(np.exp(np.quantile(changes, 0.98))), _LEAST_CHANGE)
    names_by_bus = dict(zip(old.network.numbers, old.network.names, strict=True))
    only = {earlier: sorted(had - has), later: sorted(has - had)}
    differing = sorted((bus, name) for name, buses in only.items() for bus in buses)
    listed = {"Bus": [str(bus) for bus, _ in differing], "Name": [printable(names_by_bus[bus]) for bus, _ in differing]}
    old_figures, new_figures, basis = like_for_like(old, new, _watch_of(first, tables) == _watch_of(second, tables))
    columns = {earlier: old_figures | {"Cost": first.plan.cost}, later: new_figures | {"Cost": second.plan.cost}}
    lines = [f"Only in {name}: {brief_list(buses, _MOST_NAMED)}." for name, buses in only.items() if buses]
    return {
        "title": f"From {earlier} to {later}",
        "isChange": True,
        "scale": colour_scale(
            1 / widest, widest, f"Angle error with {later}, over that with {earlier}", _CHANGE_COLOURS
        ),
        "values": [None if None in both else ratio for ratio, *both in zip(rounded(ratios), *angles, strict=True)],
        "angles": angles,
        "marks": [
            *mark(f"Only in {later}", only[later], "^", _BETTER),
            *mark(f"Only in {earlier}", only[earlier], "v", ACCENT),
            *mark("In both", sorted(had & has), "D", MUTED),
            *mark("Unobservable in either", unobservable, CROSS, MUTED),
        ],
        "figures": figure_rows(columns, are_alike(old, new), with_change=True),
        "lines": [*(lines or ["The two have the same buses."]), *basis],
        "proof": printable(f"{_description(earlier, first, second)} {_description(later, second, first)}"),
        "tables": [titled("The buses that differ", rows.filled_rows(listed | {"Plan": [n for _, n in differing]}))],
    }


def _watch_of(held: Held, tables: Tables) -> object:
    """All that decides whose errors count, and by how much. None where every bus counts alike."""
    own = held.plan.assumptions
    if not (held.question and own.watched_count):
        return None
    weights = tables.site_table(held.question.given.get("sites"))["weight"]
    return weights, own.watch.watch_kv, own.pair_table and own.pair_table.sha256


def _description(name: str, held: Held, other: Held) -> str:
    """With the options in which its question differs from the other's."""
    own, others = (one.question.given if one.question else {} for one in (held, other))
    differing = {key: value for key, value in own.items() if value != others.get(key)}
    options = " ".join(
        flag_of(key) + f" {as_typed(value)[:200]}" * (value is not True) for key, value in differing.items()
    )
    is_proven = getattr(held.plan, "status", "") == "optimal"
    proof = optimality(held.plan.assumptions)[0] if is_proven else "not proven optimal"
    return f"{name}: {title_of(held)}{f' ({options})' * bool(options)}; {proof}{' when intact' * bool(held.failed)}."
