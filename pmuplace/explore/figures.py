"""The key figures of plans, side by side."""

from typing import Any

from pmuplace.planning.study.money import as_float, exact
from pmuplace.report import aims, rows
from pmuplace.report.wording import money, three_digits


def are_alike(first: Any, second: Any) -> bool:
    """Gains can only be compared where they start from the same meters."""
    return bool(first.before == second.before)


def figures_of(plan: Any, before: bool = False) -> dict[str, float | None]:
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


def figure_rows(columns: dict[str, dict[str, float | None]], with_gain: bool, with_change: bool = False) -> rows.Rows:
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
