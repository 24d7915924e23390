"""Charts: uncertainty bus by bus, and what each budget buys."""

import math
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pmuplace.report.document import Atlas, Deviations, Series, Unit
from pmuplace.report.render.drawing.scene import ACCENT, INK, MUTED, round_values
from pmuplace.report.render.drawing.sheet import box_of, text_width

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


def draw_deviations(axes: Axes, atlas: Atlas, before: Deviations, after: Deviations) -> None:
    """A small grid shows each bus's own pair; a large one, each state's values in falling order.

    What is unobservable leaves a gap.
    """
    has_value = ~np.isnan(after.values)
    old, new = (np.where(one.unobservable, np.nan, one.values)[has_value] for one in (before, after))
    is_by_number = after.by_link is None and len(new) <= _MOST_NAMED_BUSES
    if is_by_number:
        numbers = list(compress(atlas.diagram.numbers, has_value))
        places = np.arange(len(numbers))
        axes.vlines(places, new, old, color="#bbbbbb", linewidth=1)
        axes.plot(places, old, "o", color=MUTED, mfc="white", ms=4.5, label=atlas.short_labels[0], clip_on=False)
        axes.plot(places, new, "o", color=INK, ms=3.5, label=atlas.short_labels[1], clip_on=False)
        turned = 90 if max(len(str(number)) for number in numbers) > 2 else 0
        axes.set_xticks(places, [str(number) for number in numbers], rotation=turned, size=7)
        axes.set_xlabel("Bus (number)")
    else:
        shares = np.linspace(0, 100, len(new))
        axes.plot(shares, np.sort(old)[::-1], color=MUTED, linestyle="--", label=atlas.short_labels[0])
        axes.plot(shares, np.sort(new)[::-1], color=INK, label=atlas.short_labels[1])
        axes.set(xlabel=f"{after.places.capitalize()}, the least certain first (%)", xlim=(0, 100))
    axes.set_title(after.quantity.capitalize())
    if np.isnan(old).any():
        axes.set_xlabel(f"{axes.get_xlabel()}\nUnobservable {after.places} have no value.")
    if is_by_number and np.isnan(new).any():
        axes.set_xlim(-0.6, len(new) - 0.4)
    unknown = new[new > 0]
    typical = float(unknown.mean()) if len(unknown) else 0.0
    _deviation_axis(axes, after.unit, np.nan_to_num([old, new]).max(), typical, unknown.min(initial=typical))
    axes.legend(loc="lower right", bbox_to_anchor=(1.03, 0.98), ncols=2, columnspacing=0.8, handletextpad=0.3)


def draw_gain_curve(axes: Axes, atlas: Atlas, series: Series) -> None:
    chart = series.gains
    plans = atlas.maps[1:]
    amounts = [plan.amount for plan in plans]
    gains = [plan.gain for plan in plans]
    bounds = [plan.bound for plan in plans]
    proven = np.array(chart.is_proven)
    axes.plot([0, *amounts], [0, *gains], color=INK, linewidth=1.3)
    for chosen, label, fill in ((proven, chart.proven_label, INK), (~proven, chart.unproven_label, "white")):
        if chosen.any():
            points = np.array([amounts, gains])[:, chosen]
            axes.plot(*points, "o", color=INK, mfc=fill, ms=4.5, label=label, zorder=3, clip_on=False)
    axes.fill_between(amounts, gains, bounds, color=_BAND, linewidth=0, label=chart.band_label)
    axes.plot(np.array(amounts)[~proven], np.array(bounds)[~proven], "_", color=ACCENT, ms=8)
    lines = len(axes.get_legend_handles_labels()[0]) + 1 + bool(chart.legend_title)
    axes.set(ylabel=chart.gain_label, ylim=(0, _headroom(axes, lines) * max(bounds) or 1))
    axes.yaxis.set_major_formatter(_PLAIN)
    _budget_axis(axes, atlas, series, "What each budget gains")
    axes.legend(loc="upper left", title=chart.legend_title or None, title_fontsize=7.5, alignment="left", **_LEGEND)


def draw_marginal_gains(axes: Axes, atlas: Atlas, series: Series) -> None:
    """A bar spans the PMUs that a step adds, so its area is what they gain."""
    edges = np.array([shown.amount for shown in atlas.maps])
    heights = series.gains.added
    axes.bar(edges[:-1], heights, np.diff(edges), align="edge", color="#9db4d1", edgecolor=INK, linewidth=0.6)
    axes.set_ylabel(series.gains.added_label)
    axes.yaxis.set_major_formatter(_PLAIN)
    _budget_axis(axes, atlas, series, "What each step adds")


def draw_accuracy_curve(axes: Axes, atlas: Atlas, series: Series) -> None:
    chart = series.errors
    amounts = [shown.amount for shown in atlas.maps]
    axes.plot(amounts, chart.worst, "s--", color=MUTED, ms=3.5, label=chart.worst_label, clip_on=False)
    if chart.has_mean:
        axes.plot(amounts, chart.mean, "o-", color=INK, ms=3.5, label="Mean", clip_on=False)
    typical = np.nan_to_num(chart.mean[-1])
    levels = [np.nan_to_num(chart.worst).max(), typical]
    if chart.target is not None:
        axes.axhline(chart.target, color=ACCENT, linestyle=":", label=f"Target {chart.target:g}{chart.unit.suffix}")
        levels.append(chart.target)
        # Where the curve crosses the target is not the least that meets it.
        if chart.planned and 0 < chart.planned <= amounts[-1]:
            label = "Planned for the target"
            axes.plot(chart.planned, chart.target, "*", color=ACCENT, ms=9, zorder=4, clip_on=False, label=label)
    width = box_of(axes).width
    entries = len(axes.get_legend_handles_labels()[0])
    columns = 4 if width > 370 else 2 if width > 185 else 1
    headroom = _headroom(axes, math.ceil(entries / columns) + bool(chart.legend_title))
    _deviation_axis(axes, chart.unit, max(levels), typical, min(levels), headroom)
    _budget_axis(axes, atlas, series, chart.title)
    axes.legend(loc="upper right", ncols=columns, title=chart.legend_title or None, title_fontsize=7.5, **_LEGEND)


def _headroom(axes: Axes, legend_lines: int) -> float:
    """The factor by which the axis must grow for the legend to stand above the curves."""
    return 1 / (1 - min((10.5 * legend_lines + 10) / box_of(axes).height, 0.6))


def tabulate_plans(axes: Axes, atlas: Atlas, series: Series) -> None:
    """In place of the budget axis's labels, under as many plans as there is room for. The featured one is bold."""
    amounts = [shown.amount for shown in atlas.maps]
    featured = atlas.maps.index(atlas.featured)
    scale = box_of(axes).width / axes.get_xlim()[1]
    halves = [max(text_width(cell, 8, "bold") for cell in row) / 2 + 2 for row in series.table.rows[1:]]
    shown: list[int] = []
    for place in (featured, len(amounts) - 1, 0, *range(1, len(amounts))):
        if all(scale * abs(amounts[place] - amounts[other]) > halves[place] + halves[other] for other in shown):
            shown.append(place)
    axes.set_title("")
    label = _with_unit(f"{series.errors.quantity.capitalize()} error", series.errors.unit)
    axes.set(xlabel="", ylabel=label, xticks=sorted(amounts[p] for p in shown), xticklabels=[])
    for row, column in enumerate(series.table.columns, 1):
        style: dict[str, Any] = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points", "size": 8}
        below = -3 - TABLE_ROW * row
        axes.annotate(column.title, (0, 0), (-26, below), ha="right", color="#444444", **style)
        for place in shown:
            weight = "bold" if place == featured else "normal"
            axes.annotate(column.cells[place], (amounts[place], 0), (0, below), ha="center", weight=weight, **style)


def _deviation_axis(
    axes: Axes, unit: Unit, highest: float, typical: float, lowest: float, headroom: float = 1.05
) -> None:
    """Logarithmic where the values after would lie flat on the axis."""
    if highest > 40 * typical > 0:
        low = lowest / 1.5
        high = highest * (1.5 * highest / lowest) ** (headroom - 1)
        axes.set(yscale="log", ylim=(low, high), yticks=round_values(low, high))
        axes.minorticks_off()
    else:
        axes.set_ylim(0, headroom * highest or 1)
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.set_ylabel(_with_unit("Standard deviation", unit))
    axes.grid(True, axis="y")


def _with_unit(name: str, unit: Unit) -> str:
    """A unit of several words would not fit the axis of a low chart."""
    return f"{name}\n({unit.name})" if " " in unit.name else f"{name} ({unit.name})"


def _budget_axis(axes: Axes, atlas: Atlas, series: Series, title: str) -> None:
    largest = atlas.maps[-1].amount or 1
    axes.set(title=title, xlabel=atlas.axis_label, xlim=(0, 1.04 * largest))
    ticks = 3 if largest >= 1e5 else 5 if largest >= 100 else 8
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=series.is_counted))
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.grid(True, axis="y")
