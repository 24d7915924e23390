"""Charts: uncertainty bus by bus, and what each budget buys."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pmuplace.arrays import Floats
from pmuplace.planning.commands.compare.record import Comparison, Target
from pmuplace.planning.results.records import Plan
from pmuplace.report import prior
from pmuplace.report.aims import metered_errors, metered_word, whose_errors
from pmuplace.report.drawing.scene import ACCENT, INK, MUTED, round_values
from pmuplace.report.drawing.sheet import box_of, text_width
from pmuplace.report.outline import Outline, marginal_gains
from pmuplace.report.rows import step_names, unobservable_cells
from pmuplace.report.wiring import with_wiring
from pmuplace.report.wording import money, rounded_up, three_digits

TABLE_ROW = 11  # points
_MOST_NAMED_BUSES = 16
_BAND = "#f3b391"
_LEGEND: dict[str, Any] = {
    "fontsize": 7.5,
    "frameon": True,
    "edgecolor": "none",
    "borderaxespad": 0.1,
    "labelspacing": 0.3,
}
_LEGEND |= {"columnspacing": 0.9, "handlelength": 1.6, "handletextpad": 0.3}
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")


def draw_deviations(axes: Axes, outline: Outline, old: Floats, new: Floats, quantity: str, unit: str) -> None:
    """A small grid shows each bus's own pair; a large one, each state's values in falling order.

    An unobservable bus has NaN, and leaves a gap.
    """
    numbers = outline.result.network.numbers
    if len(numbers) <= _MOST_NAMED_BUSES:
        places = np.arange(len(numbers))
        axes.vlines(places, new, old, color="#bbbbbb", linewidth=1)
        axes.plot(places, old, "o", color=MUTED, mfc="white", ms=4.5, label=outline.states[0], clip_on=False)
        axes.plot(places, new, "o", color=INK, ms=3.5, label=outline.states[1], clip_on=False)
        turned = 90 * (max(len(str(number)) for number in numbers) > 2)
        axes.set_xticks(places, [str(number) for number in numbers], rotation=turned, size=7)
        axes.set_xlabel("Bus (number)")
    else:
        shares = np.linspace(0, 100, len(numbers))
        axes.plot(shares, np.sort(old)[::-1], color=MUTED, linestyle="--", label=outline.states[0])
        axes.plot(shares, np.sort(new)[::-1], color=INK, label=outline.states[1])
        axes.set(xlabel="Buses, the least certain first (%)", xlim=(0, 100))
    axes.set_title(quantity)
    if np.isnan(old).any():
        axes.set_xlabel(f"{axes.get_xlabel()}\nUnobservable buses have no value.")
    if len(numbers) <= _MOST_NAMED_BUSES and np.isnan(new).any():
        axes.set_xlim(-0.6, len(numbers) - 0.4)
    unknown = new[new > 0]
    typical = float(unknown.mean()) if len(unknown) else 0.0
    _deviation_axis(axes, unit, np.nan_to_num([old, new]).max(), typical, unknown.min(initial=typical))
    axes.legend(loc="lower right", bbox_to_anchor=(1.03, 0.98), ncols=2, columnspacing=0.8, handletextpad=0.3)


def draw_gain_curve(axes: Axes, outline: Outline) -> None:
    plans = [step.effect for step in outline.steps if isinstance(step.effect, Plan)]
    amounts = [step.amount for step in outline.steps]
    gains, bounds = [plan.gain for plan in plans], [plan.upper_bound for plan in plans]
    proven = np.array([plan.status == "optimal" for plan in plans])
    found = "Best found"
    if aim := plans[0].aim:
        proven, found = np.zeros_like(proven), f"Plans for the {aim.name} error"
    axes.plot([0, *amounts], [0, *gains], color=INK, linewidth=1.3)
    for chosen, label, fill in ((proven, "Proven optimal", INK), (~proven, found, "white")):
        if chosen.any():
            points = np.array([amounts, gains])[:, chosen]
            axes.plot(*points, "o", color=INK, mfc=fill, ms=4.5, label=label, zorder=3, clip_on=False)
    label = f"Proven band for the best gain:\nat most {rounded_up(max(plan.gap for plan in plans), 3)} nats wide"
    axes.fill_between(amounts, gains, bounds, color=_BAND, linewidth=0, label=label)
    axes.plot(np.array(amounts)[~proven], np.array(bounds)[~proven], "_", color=ACCENT, ms=8)
    wiring = with_wiring(outline.result.assumptions).strip().capitalize()
    lines = len(axes.get_legend_handles_labels()[0]) + 1 + bool(wiring)
    unit = "nats, from a prior" if prior.gain_rests_on_prior(outline.result) else "nats"
    axes.set(ylabel=f"Information gain ({unit})", ylim=(0, _headroom(axes, lines) * max(bounds) or 1))
    axes.yaxis.set_major_formatter(_PLAIN)
    _budget_axis(axes, outline, "What each budget gains")
    axes.legend(loc="upper left", title=wiring or None, title_fontsize=7.5, alignment="left", **_LEGEND)


def draw_marginal_gains(axes: Axes, outline: Outline) -> None:
    """A bar spans the PMUs that a step adds, so its area is what they gain."""
    edges = np.array([0, *(step.amount for step in outline.steps)])
    heights = [gain or 0 for gain in marginal_gains(outline)]
    axes.bar(edges[:-1], heights, np.diff(edges), align="edge", color="#9db4d1", edgecolor=INK, linewidth=0.6)
    axes.set_ylabel(f"Added gain (nats per {'unit of cost' if outline.by_cost else outline.unit})")
    axes.yaxis.set_major_formatter(_PLAIN)
    _budget_axis(axes, outline, "What each step adds")


def draw_accuracy_curve(axes: Axes, outline: Outline) -> None:
    result, amounts = outline.result, [0, *(step.amount for step in outline.steps)]
    spreads = [metered_errors(result, effect) for effect in (None, *(step.effect for step in outline.steps))]
    worst, mean = np.array([(one.worst, one.mean) if one else (np.nan, np.nan) for one in spreads]).T
    axes.plot(amounts, worst, "s--", color=MUTED, ms=3.5, label="Worst bus", clip_on=False)
    axes.plot(amounts, mean, "o-", color=INK, ms=3.5, label="Typical (mean)", clip_on=False)
    typical = np.nan_to_num(mean[-1])
    levels = [np.nan_to_num(worst).max(), typical]
    if isinstance(result, Comparison) and result.target:
        axes.axhline(
            result.target.angle_std_deg, color=ACCENT, linestyle=":", label=f"Target {result.target.angle_std_deg:g}°"
        )
        levels.append(result.target.angle_std_deg)
        _mark_fewest(axes, outline, result.target)
    width, entries = box_of(axes).width, len(axes.get_legend_handles_labels()[0])
    columns = 4 if width > 370 else 2 if width > 185 else 1
    whose = whose_errors(result).strip().capitalize()
    headroom = _headroom(axes, math.ceil(entries / columns) + bool(whose))
    _deviation_axis(axes, "degrees", max(levels), typical, min(levels), headroom)
    _budget_axis(axes, outline, f"How well the {metered_word(result)}angles are known")
    axes.legend(loc="upper right", ncols=columns, title=whose or None, title_fontsize=7.5, **_LEGEND)


def _headroom(axes: Axes, legend_lines: int) -> float:
    """The factor by which the axis must grow for the legend to stand above the curves."""
    return 1 / (1 - min((10.5 * legend_lines + 10) / box_of(axes).height, 0.6))


def plan_table(outline: Outline) -> dict[str, list[str]]:
    """By row: the state before, and then each step."""
    result, effects = outline.result, [step.effect for step in outline.steps]
    errors = [metered_errors(result, effect) for effect in (None, *effects)]
    amounts = step_names(outline) if outline.by_cost else [f"{step.amount:.0f}" for step in outline.steps]
    counts = [str(len(effect.buses)) for effect in effects]
    head = "Cost limit" if outline.by_cost else "Substations" if outline.unit != "PMU" else "Budget"
    rows = {head: ["now", *amounts], "New PMUs": ["", *counts]} if counts != amounts else {"New PMUs": ["now", *counts]}
    rows["Cost"] = ["", *(money(effect.cost) for effect in effects)]
    rows["Unobservable"] = unobservable_cells(result, [result.before, *(effect.after for effect in effects)])
    rows["Typical °"] = [three_digits(error.mean) if error else "–" for error in errors]
    rows["Worst °"] = [three_digits(error.worst) if error else "–" for error in errors]
    return {name: cells for name, cells in rows.items() if any(cells)}


def tabulate_plans(axes: Axes, outline: Outline) -> None:
    """In place of the budget axis's labels, under as many steps as there is room for. The featured one is bold."""
    table, amounts = plan_table(outline), [0, *(step.amount for step in outline.steps)]
    featured, scale = 1 + outline.steps.index(outline.featured), box_of(axes).width / axes.get_xlim()[1]
    halves = [
        max(text_width(cell, 8, "bold") for cell in column) / 2 + 2 for column in zip(*table.values(), strict=True)
    ]
    shown: list[int] = []
    for place in (featured, len(amounts) - 1, 0, *range(1, len(amounts))):
        if all(scale * abs(amounts[place] - amounts[other]) > halves[place] + halves[other] for other in shown):
            shown.append(place)
    axes.set_title("")
    axes.set(xlabel="", ylabel="Angle error (degrees)", xticks=sorted(amounts[p] for p in shown), xticklabels=[])
    for row, (name, cells) in enumerate(table.items(), 1):
        style: dict[str, Any] = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points", "size": 8}
        below = -3 - TABLE_ROW * row
        axes.annotate(name, (0, 0), (-26, below), ha="right", color="#444444", **style)
        for place in shown:
            weight = "bold" if place == featured else "normal"
            axes.annotate(cells[place], (amounts[place], 0), (0, below), ha="center", weight=weight, **style)


def _mark_fewest(axes: Axes, outline: Outline, target: Target) -> None:
    """Where the curve crosses the target is not the least that meets it."""
    fewest, largest = target.fewest, outline.steps[-1].amount
    if fewest and 0 < (amount := (fewest.cost or 0) if outline.by_cost else fewest.count) <= largest:
        label = "Planned for the target"
        axes.plot(amount, target.angle_std_deg, "*", color=ACCENT, ms=9, zorder=4, clip_on=False, label=label)


def _deviation_axis(
    axes: Axes, unit: str, highest: float, typical: float, lowest: float, headroom: float = 1.05
) -> None:
    """Logarithmic where the values after would lie flat on the axis."""
    if highest > 40 * typical > 0:
        low, high = lowest / 1.5, highest * (1.5 * highest / lowest) ** (headroom - 1)
        axes.set(yscale="log", ylim=(low, high), yticks=round_values(low, high))
        axes.minorticks_off()
    else:
        axes.set_ylim(0, headroom * highest or 1)
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.set_ylabel(f"Standard deviation ({unit})")
    axes.grid(True, axis="y")


def _budget_axis(axes: Axes, outline: Outline, title: str) -> None:
    largest = outline.steps[-1].amount or 1
    axes.set(title=title, xlabel=outline.axis_label, xlim=(0, 1.04 * largest))
    ticks = 3 if largest >= 1e5 else 5 if largest >= 100 else 8
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=not outline.by_cost))
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.grid(True, axis="y")
