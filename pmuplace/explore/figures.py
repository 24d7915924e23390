"""The key figures of plans, side by side."""

from typing import Any

import numpy as np

from pmuplace.arrays import Flags
from pmuplace.planning.inputs.money import as_float, exact
from pmuplace.report import aims, prior, rows
from pmuplace.report.prior import unobservable_angles
from pmuplace.report.wording import counted, money, three_digits

_Figures = dict[str, float | None]


def are_alike(first: Any, second: Any) -> bool:
    """Gains can only be compared where they start from the same meters."""
    return bool(first.before == second.before)


def figures_of(plan: Any, before: bool = False) -> _Figures:
    errors, watched = aims.metered_errors(plan, None if before else plan), aims.metered_word(plan)
    mean, worst = (errors.mean, errors.worst) if errors else (None, None)
    figures = _with_errors(plan, {f"Mean {watched}error": mean, f"Worst {watched}error": worst})
    if not before:
        return figures
    return {name: value if "error" in name else None for name, value in figures.items()} | _left(plan, plan.before)


def like_for_like(first: Any, second: Any, watch_alike: bool) -> tuple[_Figures, _Figures, list[str]]:
    """The figures of two plans, with errors that are over the same buses; and what must be said of that."""
    buses = measured_buses(first, second)
    if watch_alike and _are_over_same_buses(first, second):
        return figures_of(first), figures_of(second), [*filter(None, [aims.scope_sentence(first)])]
    sentence = "The two weigh the buses differently. So these errors are over all buses alike"
    if left_out := len(buses) - len(first.assumptions.reference_buses) - int(buses.sum()):
        left = counted(left_out, "bus", "buses")
        sentence = f"These errors are over all buses alike, but for {left} that the meters may leave unobservable"

    def figures(plan: Any) -> _Figures:
        errors = np.array(plan.after.angle_std_deg.by_bus)[buses]
        mean, worst = (float(errors.mean()), float(errors.max())) if len(errors) else (None, None)
        return _with_errors(plan, {"Mean error": mean, "Worst error": worst})

    return figures(first), figures(second), [f"{sentence}."]


def _are_over_same_buses(first: Any, second: Any) -> bool:
    """Where nothing was observable before, a plan's errors are of the buses that it makes observable."""
    if aims.metered_errors(first, None) is None and unobservable_angles(first, first.after) != unobservable_angles(
        second, second.after
    ):
        return False
    return unobservable_angles(first, first.before) == unobservable_angles(second, second.before)


def measured_buses(first: Any, second: Any) -> Flags:
    """Those but the references whose angles were observable before in both plans; failing any, those that are now."""
    references = first.assumptions.reference_buses
    before = ~prior.flags_of(
        first, {*references, *unobservable_angles(first, first.before), *unobservable_angles(second, second.before)}
    )
    after = ~prior.flags_of(
        first, {*references, *unobservable_angles(first, first.after), *unobservable_angles(second, second.after)}
    )
    return before if before.any() else after


def _left(plan: Any, accuracy: Any) -> _Figures:
    return {"Unobservable": len(prior.unobservable_buses(plan, accuracy))}


def _with_errors(plan: Any, errors: _Figures) -> _Figures:
    rest = {"Buses observed": plan.observed_bus_count, **_left(plan, plan.after), "Gain (nats)": plan.gain}
    return {"New PMUs": len(plan.buses), "Cost": plan.cost, **errors, **rest}


def figure_rows(columns: dict[str, _Figures], with_gain: bool, with_change: bool = False) -> rows.Rows:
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
        if any(values) if name == "Unobservable" else any(value is not None for value in values):
            table.append(
                [name, *(shown(name, value) for value in values), *([change(name, *values)] if with_change else [])]
            )
    return table
