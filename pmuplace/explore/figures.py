"""The key figures of plans, side by side."""

from typing import Any

import numpy as np

from pmuplace.arrays import Flags
from pmuplace.planning.study.money import as_float, exact
from pmuplace.report import aims, rows
from pmuplace.report.wording import counted, money, three_digits

_Figures = dict[str, float | None]


def are_alike(first: Any, second: Any) -> bool:
    """Gains can only be compared where they start from the same meters."""
    return bool(first.before == second.before)


def figures_of(plan: Any, before: bool = False) -> _Figures:
    errors, watched = aims.angle_errors(plan, None if before else plan), aims.watched_word(plan)
    figures = _with_errors(plan, {f"Mean {watched}error": errors.mean, f"Worst {watched}error": errors.worst})
    return {name: None if before and "error" not in name else value for name, value in figures.items()}


def like_for_like(first: Any, second: Any, watch_alike: bool) -> tuple[_Figures, _Figures, list[str]]:
    """The figures of two plans, with errors that are over the same buses; and what must be said of that."""
    if watch_alike and _unobservable(first) == _unobservable(second):
        return figures_of(first), figures_of(second), []
    buses = measured_buses(first, second)
    cause = "start from different meters" if watch_alike else "weigh the buses differently"
    which = "all buses alike"
    if not buses.any():
        buses = ~np.isin(first.network.numbers, first.assumptions.reference_buses)
        which += ", and rest on the weak prior where a bus stays unobservable"
    elif left_out := _unobservable(first) | _unobservable(second):
        which += f", but for {counted(len(left_out), 'bus', 'buses')} that the meters in service leave unobservable"

    def figures(plan: Any) -> _Figures:
        errors = np.array(plan.after.angle_std_deg.by_bus)[buses]
        return _with_errors(plan, {"Mean error": float(errors.mean()), "Worst error": float(errors.max())})

    return figures(first), figures(second), [f"The two {cause}. So these errors are over {which}."]


def measured_buses(first: Any, second: Any) -> Flags:
    """Those whose angle is in neither plan a reference, or held by the weak prior before there are new PMUs."""
    others = {*first.assumptions.reference_buses, *_unobservable(first), *_unobservable(second)}
    return ~np.isin(first.network.numbers, list(others))


def _unobservable(plan: Any) -> set[int]:
    return set(prior.angle_buses if (prior := plan.assumptions.weak_prior) else ())


def _with_errors(plan: Any, errors: _Figures) -> _Figures:
    rest = {"Buses observed": plan.observed_bus_count, "Gain (nats)": plan.gain}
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
        if any(value is not None for value in values):
            table.append(
                [name, *(shown(name, value) for value in values), *([change(name, *values)] if with_change else [])]
            )
    return table
