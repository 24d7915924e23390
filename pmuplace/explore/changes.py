"""What the page shows of the change between two plans."""

from itertools import compress
from typing import Any

import numpy as np

from pmuplace.errors import brief_list
from pmuplace.explore.plans import Held
from pmuplace.explore.tables import Tables
from pmuplace.explore.views import hover_data, mark, title_of
from pmuplace.report import proof
from pmuplace.report.content.errors import Estimates
from pmuplace.report.content.proofs import proof_of
from pmuplace.report.content.side_by_side import are_alike, figure_table, like_for_like, measured_buses
from pmuplace.report.document import Column, Section, Table, text_column
from pmuplace.report.render.drawing.scene import ACCENT, CROSS, MUTED
from pmuplace.report.render.web.maps import colour_scale, rounded, section_data
from pmuplace.report.shells import as_typed, flag_of
from pmuplace.report.wording import printable

_CHANGE_COLOURS = "RdBu_r"
_BETTER = "#1a7f37"
_LEAST_CHANGE = 1.1  # the ratio at the ends of the colour scale
_MOST_NAMED = 30


def change_view(first_pin: tuple[str, Held], second_pin: tuple[str, Held], tables: Tables) -> dict[str, Any]:
    """Existing PMUs count too: the two may differ in them."""
    earlier, first = first_pin
    later, second = second_pin
    old = first.working
    new = second.working
    had, has = (held.pmus - set(held.failed) for held in (first, second))
    before, after = (Estimates(plan).deviations(plan) for plan in (old, new))
    is_known = (before.values > 0) & (after.values > 0)
    ratios = np.divide(after.values, before.values, out=np.ones(len(is_known)), where=is_known)
    is_blind = before.unobservable | after.unobservable
    unobservable = compress(old.network.numbers, is_blind)
    measured = measured_buses(old, new)
    changes = np.abs(np.log(ratios[measured] if measured.any() else ratios))
    widest = max(float(np.exp(np.quantile(changes, 0.98))), _LEAST_CHANGE)
    names_by_bus = dict(zip(old.network.numbers, old.network.names, strict=True))
    only = {earlier: sorted(had - has), later: sorted(has - had)}
    differing = sorted((bus, name) for name, buses in only.items() for bus in buses)
    listed = Table.of(
        Column("Bus", [str(bus) for bus, _ in differing]),
        text_column("Name", [printable(names_by_bus[bus]) for bus, _ in differing]),
        text_column("Plan", [name for _, name in differing]),
    )
    old_figures, new_figures, basis = like_for_like(old, new, _watch_of(first, tables) == _watch_of(second, tables))
    columns = {earlier: old_figures._replace(cost=first.plan.cost), later: new_figures._replace(cost=second.plan.cost)}
    if not are_alike(old, new):
        columns = {name: figures._replace(gain=None) for name, figures in columns.items()}
    title = f"{after.quantity.capitalize()} error with {later}, over that with {earlier}"
    lines = [f"Only in {name}: {brief_list(buses, _MOST_NAMED)}." for name, buses in only.items() if buses]
    return {
        "title": f"From {earlier} to {later}",
        "isChange": True,
        "scale": colour_scale(1 / widest, widest, title, _CHANGE_COLOURS),
        "values": [None if blind else ratio for ratio, blind in zip(rounded(ratios), is_blind, strict=True)],
        **hover_data(before, after),
        "marks": [
            *mark(f"Only in {later}", only[later], "^", _BETTER),
            *mark(f"Only in {earlier}", only[earlier], "v", ACCENT),
            *mark("In both", sorted(had & has), "D", MUTED),
            *mark("Unobservable in either", unobservable, CROSS, MUTED),
        ],
        "figures": figure_table(columns, with_change=True).rows,
        "lines": [*(lines or ["The two have the same buses."]), *basis],
        "proof": printable(f"{_description(earlier, first, second)} {_description(later, second, first)}"),
        "tables": [section_data(Section("The buses that differ", "", listed))],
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
        flag_of(key) if value is True else f"{flag_of(key)} {as_typed(value)[:200]}" for key, value in differing.items()
    )
    title = f"{title_of(held)} ({options})" if options else title_of(held)
    return f"{name}: {title}; {proof.label(proof_of(held.plan))}{' when intact' if held.failed else ''}."
